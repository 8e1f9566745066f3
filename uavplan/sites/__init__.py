"""Read users' own files: site lists, scenarios, a radio's tables (curves) and zones.

A site list passes through four stages:

    format   formats/                    bytes to rows of cells
    table    table                       the header, a row of units, comments
    roles    columns, locate, pair       which column holds what, by the words in words.toml (words)
    values   positions, rows             degrees or metres, names, powers and demands (cells, systems)

``load`` and ``scenarios`` run them. A stage that would have to guess raises an error with its remedies, or warns.
"""
