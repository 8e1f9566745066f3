"""Read users' own site lists, and scenario files that name one.

A list passes through four stages:

    format   formats/                    bytes to rows of cells
    table    table                       the header, a row of units, comments
    roles    columns, locate             which column holds what, by the words in words.toml (words, headers)
    values   positions, values, rows     degrees or metres, names, powers and demands (cells)

``load`` and ``scenarios`` run them. A stage that would have to guess raises an error with its remedies, or warns.
"""
