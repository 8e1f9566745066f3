"""Text in columns, with any of the usual separators."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable

from uavlib.errors import InputError

from ..cells import is_sure_point, is_value
from ..hints import Hints
from ..table import (
    MOST_ROWS,
    TITLE_ROWS,
    TOO_LONG,
    TOP_ROWS,
    Row,
    Table,
    filled,
    find_header,
    from_rows,
    is_comment,
    width,
)

MOST_LINES = 100_000
WIDE_SPACE, SPACE = "  ", " "
SEPARATORS = ("\t", ";", "|", ",", WIDE_SPACE, SPACE)  # the first wins a tie
_WORD = re.compile(r'"([^"]*)"|(\S+(?:\s[(\[][^\s\d()[\]]{1,20}[)\]])?)')  # "x (m)" is one word
_COMMENT = re.compile(r"\s*(#|%|//)+(?:\s+|$)(?i:(?:columns?|format|fields):\s*)?")


def read_delimited(text: str, name: str, hints: Hints) -> Table:
    lines = io.StringIO(text.rstrip("\x1a"), newline=None).readlines()
    while lines and not lines[-1].strip(" \t\n,;"):  # a spreadsheet may export a million empty rows
        lines.pop()
    if len(lines) > MOST_LINES:
        raise InputError(f"{name} has {len(lines):,} lines, too many for {TOO_LONG}")
    try:
        tops = {mark: _split(lines, mark, TOP_ROWS + TITLE_ROWS) for mark in SEPARATORS}
        mark = max(SEPARATORS, key=lambda mark: _score(tops[mark], hints))
        table = from_rows(name, _split(lines, mark, MOST_ROWS + 1), hints)
    except csv.Error as error:
        raise InputError(f"{name} cannot be read as a table: {error}") from None
    _check_shape(table, mark)
    return table._replace(usual_decimal="," if mark == ";" else ".")


def _split(lines: list[str], mark: str, most: int) -> list[Row]:
    """The first rows, without another separator that most lines end with."""
    ends = Counter(line.rstrip()[-1] for line in lines[:TOP_ROWS] if line.strip() and not _COMMENT.match(line))
    stray = "".join(end for end in ";," if end != mark and ends[end] >= max(ends.total() / 2, 1))
    trimmed = (line.rstrip().rstrip(stray) + "\n" if stray else line for line in lines)
    rows: Iterable[list[str]]
    if mark in (WIDE_SPACE, SPACE):
        rows = (_words(line, mark) for line in trimmed)
    else:
        rows = csv.reader(trimmed, delimiter=mark, skipinitialspace=True)
    return filled(enumerate(rows, 1), most)


def _words(line: str, mark: str) -> list[str]:
    comment = _COMMENT.match(line)
    line = re.sub(r"\s(//|#\s).*", "", line[comment.end() if comment else 0 :]).strip()
    words = re.split(r"\s{2,}", line) if mark == WIDE_SPACE else [a or b for a, b in _WORD.findall(line)]
    return ["# " + "".join(words[:1]), *words[1:]] if comment else words


def _score(rows: list[Row], hints: Hints) -> tuple[bool, int, int, bool, float]:
    """What speaks for a separator, the surest first.

    That is a plain header; rows with two fine coordinates, since words of an address may look like a header; any
    other header; values that could be positions; and rows that are cut evenly.
    """
    found = find_header(rows, hints)
    sureness = found.sureness if found else 0
    placed = sum(
        sum(map(_is_fine, cells[:50])) > 1 or any(map(is_sure_point, cells[:50])) for _, cells in rows[:TITLE_ROWS]
    )
    rows = rows[found.at :] if found else rows
    body = [row for row in rows if not is_comment(row)] or rows
    if not body:
        return False, 0, 0, False, 0
    typical = body[len(body) // 2]
    columns = len(rows[0][1]) if found else len(typical[1])
    evenness = sum(len(cells) == columns for _, cells in body) / len(body) if width(typical) > 1 else 0
    cells = [cell for _, cells in body[-5:] for cell in cells[:50]]
    has_positions = sum(map(is_value, cells)) > len(body[-5:]) or any(map(is_sure_point, cells))
    cuts_decimals = any(re.fullmatch(r"\d+ +-?\d+", cell) for cell in cells)  # "52,25 6,12" cut at its commas
    return sureness == 4, placed, sureness, has_positions and not cuts_decimals, evenness


def _is_fine(cell: str) -> bool:
    return bool(re.search(r"\.\d{3}|°", cell)) and not cell.endswith((",", ";")) and is_value(cell)


def _check_shape(table: Table, mark: str) -> None:
    """Refuse a row whose values may have slipped into the wrong columns."""
    columns = len(table.headers)
    for index, (_, cells) in enumerate(table.rows):
        if any(cells[columns:]) or (mark.isspace() and mark != "\t" and 1 < len(cells) < columns):
            raise InputError(
                f"{table.where(index)}: {len(cells)} values under {columns} columns. Fill every column, and put "
                "quotes around a value that holds the separator"
            )
        if any("\n" in cell and cell.count(mark) >= columns - 1 for cell in cells):
            raise InputError(f"{table.where(index)}: a quote is not closed, and swallows the rows after it")
