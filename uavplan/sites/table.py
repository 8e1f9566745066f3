"""From rows of cells to a table: find the header, a row of units and the comments."""

import re
from collections.abc import Iterable, Sequence
from itertools import islice, zip_longest
from typing import Any, NamedTuple

from uavlib.errors import InputError
from uavlib.scenario import MOST_USERS
from uavlib.scenario.radio import MOST_TABLE_ROWS

from .cells import is_missing, is_sure_point, is_value, label, to_point
from .hints import Hints, Remedy, SiteListError, warn
from .words import is_caption, parse_header

MOST_COLUMNS = 500
TITLE_ROWS = 30  # above the header, comments apart
TOP_ROWS = 200  # in which the header is looked for, comments included
MOST_ROWS = MOST_TABLE_ROWS + TOP_ROWS  # with comments and rows that hold no position
TOO_LONG = f"the limit of {MOST_USERS} sites, or of {MOST_TABLE_ROWS:,} rows in a radio's table"
POINT_HEIGHT = "z (m)"  # the column for the third coordinate of a map's points
Row = tuple[int, list[Any]]  # the number that the file's owner sees, and the cells


class Table(NamedTuple):
    """What every format is turned into."""

    name: str
    headers: list[str]  # each "" where the file has no header
    rows: list[Row]
    row_word: str = "row"
    usual_decimal: str = "."
    units: Sequence[str] = ()  # a row of units under the header
    crs: Any = None  # that the file declares
    in_memory: bool = False  # a program gave it, and may well have drawn a small field in metres

    def cells(self, place: int) -> list[Any]:
        return [cells[place] if place < len(cells) else "" for _, cells in self.rows]

    def where(self, index: int) -> str:
        return f"{self.name}, {self.row_word} {self.rows[index][0]}"


class Found(NamedTuple):
    """A header row: its place among the rows, and how sure it is, from 0 up."""

    at: int
    sureness: int


def filled(rows: Iterable[tuple[int, Iterable[Any]]], most: int = MOST_ROWS + 1) -> list[Row]:
    """The first of these numbered rows that hold anything, with text trimmed and None as ""."""

    def tidy(value: Any) -> Any:
        return value.strip().strip("\ufeff\u200b") if type(value) is str else "" if value is None else value

    cleaned = ((number, [tidy(value) for value in islice(row, MOST_COLUMNS)]) for number, row in rows)
    return list(islice((row for row in cleaned if width(row)), most))


def width(row: Row) -> int:
    return sum(cell != "" for cell in row[1])


def is_comment(row: Row) -> bool:
    """A spreadsheet's errors, such as #N/A and #REF!, start like comments."""
    return bool(re.match(r"//|%|#(?!N/A$|[A-Z/0]+[!?]$)", str(row[1][0])))


def from_records(name: str, records: list[dict[str, Any]], row_word: str, crs: Any = None) -> Table:
    """A table with a column for each key."""
    headers = list(islice(dict.fromkeys(key for record in records for key in record), MOST_COLUMNS))
    headers.sort(key=lambda key: key == POINT_HEIGHT)
    rows = ([record.get(key) for key in headers] for record in records)
    return Table(name, headers, filled(enumerate(rows, 1)), row_word, crs=crs)


def from_rows(name: str, rows: list[Row], hints: Hints) -> Table:
    """The table in a grid of cells, such as a sheet or a text file."""
    if not rows:
        raise InputError(f"{name} is empty")
    if len(rows) > MOST_ROWS:
        raise InputError(f"{name} has more than {TOO_LONG}")
    found, row_word = find_header(rows, hints), "row"
    if hints.transpose or (hints.transpose is None and not found and _has_side_header(rows, hints)):
        rows, row_word = _transposed(rows), "column"
        found = find_header(rows, hints)
    at = found.at if found else _unknown_header(rows)
    if at is None:
        body = _without_comments(name, rows)
        columns = max((len(row[1]) for row in body[:2]), default=0)
        return Table(name, [""] * columns, body, row_word)
    body = _without_comments(name, [row for row in rows[at + 1 :] if row[1] != rows[at][1]])
    table = Table(name, _headers(rows[at]), body, row_word)
    if body and _is_units_row(body[0], table.headers):
        return table._replace(rows=body[1:], units=[str(cell) for cell in body[0][1]])
    return table


def find_header(rows: list[Row], hints: Hints) -> Found | None:
    """The surest of the top rows that names the position's columns, and the first among equals."""
    top = rows[: TOP_ROWS + TITLE_ROWS]
    uncommented = [i for i, row in enumerate(top) if not is_comment(row)]
    options = []
    for at, row in enumerate(top[:TOP_ROWS]):
        below = [top[i] for i in uncommented if i > at][:TITLE_ROWS]
        if sum(i < at for i in uncommented) > TITLE_ROWS:
            break
        fits = not below or sum(len(cells) == len(row[1]) for _, cells in below) >= len(below) / 2
        if is_comment(row) and not (fits and _heads_values(row, below)):
            continue  # a remark, which may well mention x and y
        if sureness := _sureness(_headers(row), below or top[at + 1 :], hints):
            options.append((sureness, fits, -at))
    return Found(-max(options)[2], max(options)[0]) if options else None


def _heads_values(row: Row, below: list[Row]) -> bool:
    """Whether only values, or none, stand under this row's words for coordinates."""
    places = [i for i, header in enumerate(_headers(row)) if parse_header(header).role in ("lat", "lon", "x", "y")]
    under = (cells[i] for _, cells in below for i in places if i < len(cells))
    return all(is_value(cell) or is_missing(cell) or is_caption(str(cell)) for cell in under)


def _sureness(headers: list[str], below: list[Row], hints: Hints) -> int:
    """4 for a plain pair of position headers over values, 3 for any other pair, 2 for one column of points.

    A plain pair over no values is 1, so that the error can be about those values.
    """

    def places(role: str) -> tuple[list[int], bool]:
        wanted = hints.column(role)
        if wanted is not None and not wanted.isdigit():
            return [i for i, header in enumerate(headers) if header.casefold() == wanted.casefold()], True
        fitting = [i for i, header in enumerate(headers) if parse_header(header).role == role]
        return fitting, any(parse_header(headers[i]).plain for i in fitting)

    def cells(columns: list[int]) -> Iterable[Any]:
        return (row[i] for _, row in below for i in columns[:4] if i < len(row))

    best = 0
    for (first, first_plain), (second, second_plain) in (map(places, pair) for pair in (("lat", "lon"), ("x", "y"))):
        if first and second:
            plain = first_plain and second_plain
            if any(map(is_value, cells(first))) and any(map(is_value, cells(second))):
                best = max(best, 4 if plain else 3 if sum(map(is_value, headers)) < len(headers) / 2 else 0)
            elif plain:
                best = max(best, 1)
    is_uncut = len(headers) == 1 and re.search(r"[,;|\t]", headers[0])  # "id,x,y" is no header of one column
    if (
        best < 2
        and not is_uncut
        and not any(map(is_sure_point, headers))
        and any(map(to_point, cells(places("position")[0])))
    ):
        return 2
    return best


def _headers(row: Row) -> list[str]:
    return [re.sub(r"^(//|[#%\s])+(?i:(columns?|format|fields):\s*)?", "", str(cell)) for cell in row[1]]


def _unknown_header(rows: list[Row]) -> int | None:
    """Without a known header, the first full row is one, unless it holds a value or stands for a missing one."""
    body = [i for i, row in enumerate(rows) if not is_comment(row)] or [0]
    full = min(width(rows[body[len(body) // 2]]), 2)
    at = next(i for i in body if width(rows[i]) >= full)
    cells = rows[at][1]
    if [label(cell) for cell in cells] == ["", *map(str, range(len(cells) - 1))]:
        return at  # as pandas writes an array
    has_position = any(is_value(cell) or is_sure_point(cell) for cell in cells)
    lacks_position = sum(cell != "" and is_missing(cell) for cell in cells) >= 2
    return None if has_position or lacks_position else at


def _transposed(rows: list[Row]) -> list[Row]:
    cells = [row[1] for row in rows if not is_comment(row)] or [row[1] for row in rows]
    return filled(enumerate(zip_longest(*cells, fillvalue=""), 1))


def _has_side_header(rows: list[Row], hints: Hints) -> bool:
    """Whether the headers run down the first column."""
    found = find_header(_transposed(rows)[:3], hints) if len(rows) < TITLE_ROWS else None
    return found is not None and found.at == 0 and found.sureness == 4


def _is_units_row(row: Row, headers: list[str]) -> bool:
    """Whether the cells under the position's headers hold units, or those headers again in another language."""
    cells = [str(cell) for cell in row[1]]
    if any(is_value(cell) or is_sure_point(cell) for cell in cells if cell != "1"):  # 1 is the unit of a count
        return False
    axes = ("lat", "lon", "x", "y", "position")
    under = [cell for header, cell in zip(headers, cells, strict=False) if parse_header(header).role in axes]
    if under and all(map(is_caption, under)):
        return True
    if not under:
        return sum(map(is_caption, cells)) >= 2
    # Units for other columns only, or a rule of dashes
    is_blank = all(not cell.strip("-=_[]() ") for cell in (cells[0], *under))
    return is_blank and all(is_caption(cell) or not cell.strip("-=_[]() ") for cell in cells)


def _without_comments(name: str, rows: list[Row]) -> list[Row]:
    """Drop the comments, and warn of those that hold a position. Among names, "#7" is a name or a colour."""
    others = [row for row in rows if not is_comment(row)]
    named = not others or not is_value(others[0][1][0])
    name_mark = r"#\d|#[0-9A-Fa-f]{6}$" if others else "#"  # a list is not commented out as a whole
    kept, skipped = [], []
    for row in rows:
        first = str(row[1][0])
        if not is_comment(row) or (named and len(row[1]) > 1 and re.match(name_mark, first)):
            kept.append(row)
            continue
        cells = [first.lstrip("#%/ "), *row[1][1:]]
        is_prose = bool(others) and len(cells) > len(others[0][1]) + 2
        if not is_prose and (sum(map(is_value, cells)) >= 2 or any(map(is_sure_point, cells))):
            skipped.append(f"row {row[0]} ({first[:30]!r})")
    if skipped:
        warn(f"{name}: skipped what is commented out, in {', '.join(skipped)}")
    return kept


def choose_sheet(name: str, sheets: Sequence[str], likely: Sequence[str], hints: Hints, word: str = "sheet") -> str:
    """The sheet that the hints name, or else the only ``likely`` one."""
    if hints.sheet is not None:
        wanted = str(hints.sheet)
        chosen = [title for title in sheets if title == wanted] or [
            t for t in sheets if t.casefold() == wanted.casefold()
        ]
        if chosen:
            return chosen[0]
        problem = f"{name} has no {word} {wanted!r}; it has {', '.join(map(repr, sheets))}"
    elif len(likely) == 1:
        return likely[0]
    else:
        problem = f"{name} has the {word}s {', '.join(map(repr, likely))}, and each could hold the sites"
    raise SiteListError(problem, [Remedy({"sheet": title}, f"to read {title!r}") for title in likely])
