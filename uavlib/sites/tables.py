"""From a file's bytes to a header and rows of cells: delimited text, xlsx and GeoJSON."""

import csv
import io
import logging
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any, NamedTuple

from ..errors import InputError
from ..safe_io import decode, parse_json
from ..scenario import MOST_USERS
from .columns import Hints, has_positions

MOST_UNPACKED_MB = 50
MOST_COLUMNS = 500
TITLE_ROWS = 30  # rows in which the header is looked for
Row = tuple[int, list[Any]]

log = logging.getLogger(__name__)


class Table(NamedTuple):
    name: str
    headers: list[str]
    rows: list[Row]  # each with the number that its owner sees
    row_word: str = "row"
    usual_decimal: str = "."


def read_table(data: bytes, name: str, hints: Hints) -> Table:
    """The content, not the file's name, decides the format."""
    if data.startswith(b"PK\x03\x04"):
        return _workbook(data, name, hints)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{name} is an old or encrypted Excel file; save it as .xlsx or .csv")
    text = _text(data, name, hints.encoding)
    return _geojson(text, name) if text.lstrip().startswith("{") else _delimited(text, name, hints)


def filled(rows: Iterable[Iterable[Any]], most: int = MOST_USERS + 2 * TITLE_ROWS) -> list[Row]:
    """The first rows that hold anything, numbered from 1, with text trimmed and missing values as ""."""

    def cell(value: Any) -> Any:
        return value.strip().strip("\ufeff\u200b") if isinstance(value, str) else "" if value is None else value

    cleaned = ((number, [cell(v) for v in islice(row, MOST_COLUMNS)]) for number, row in enumerate(rows, 1))
    return list(islice((row for row in cleaned if any(value != "" for value in row[1])), most))


def _header_at(rows: list[Row], hints: Hints) -> int | None:
    return next((i for i, row in enumerate(rows[:TITLE_ROWS]) if has_positions(_headers(row), hints)), None)


def _headers(row: Row) -> list[str]:
    return [str(cell).lstrip("#% ") for cell in row[1]]


def _headed(name: str, rows: list[Row], hints: Hints) -> Table:
    """Split at the header. Without a known one, the first full row is a header if it holds no number."""
    if not rows:
        raise InputError(f"{name} is empty")
    if (at := _header_at(rows, hints)) is None:
        width = sum(cell != "" for cell in rows[len(rows) // 2][1])
        at = next(i for i, (_, cells) in enumerate(rows) if sum(cell != "" for cell in cells) >= min(width, 2))
        if any(re.fullmatch(r"[-+\d.,]*\d", str(cell)) for cell in rows[at][1]):
            plain = len(rows[at][1]) == 2 and not any(map(hints.column, ("x", "y", "lat", "lon")))
            return Table(name, ["x", "y"] if plain else [""] * len(rows[at][1]), rows)
    return Table(name, _headers(rows[at]), rows[at + 1 :])


def _text(data: bytes, name: str, encoding: str | None) -> str:
    if encoding is None and data[:100].count(0) > 4 and data[:2] not in (b"\xff\xfe", b"\xfe\xff", b"\0\0"):
        encoding = "utf-16-be" if data[::2].count(0) > data[1::2].count(0) else "utf-16-le"
    if encoding is None:
        try:
            return decode(data, name)
        except InputError:
            encoding = _code_page(data)
            log.warning("%s is not UTF-8, and was read as %s; if names look wrong, give --encoding", name, encoding)
    try:
        return data.decode(str(encoding)).lstrip("\ufeff")
    except (LookupError, UnicodeError) as error:
        raise InputError(f"{name} cannot be read as {encoding} text ({error}); give --encoding") from None


def _code_page(data: bytes) -> str:
    """A few accents among ASCII cannot be told apart by statistics, and are most often Western."""
    from charset_normalizer import from_bytes

    if not re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", data):
        return "cp1252"
    pages = [f"cp{number}" for number in (*range(1250, 1259), 874, 932, 949, 950)] + ["gbk"]
    best = from_bytes(data, cp_isolation=pages).best()
    return best.encoding if best else "cp1252"


def _splits(text: str) -> Iterator[tuple[str, Iterable[list[str]]]]:
    for mark in "\t;,|":
        yield mark, csv.reader(io.StringIO(text, newline=None), delimiter=mark, skipinitialspace=True)
    lines = re.split(r"\r\n?|\n", text, maxsplit=100_000)
    yield " ", (re.split(r"\s{2,}", line.strip()) for line in lines)
    words = re.compile(r'"([^"]*)"|(\S+(?:\s[(\[]\w+[)\]])?)')
    yield " ", ([a or b for a, b in words.findall(re.sub(r"^\s*[#%]\s+", "#", line))] for line in lines)


def _delimited(text: str, name: str, hints: Hints) -> Table:
    """Of the usual separators, the one that shows a header, or else cuts the rows most evenly."""
    if "\0" in text:
        raise InputError(f"{name} is not a text table, an xlsx workbook or GeoJSON")
    options = []
    for mark, split in _splits(text):
        try:
            rows = filled(split)
        except csv.Error as error:
            raise InputError(f"{name} cannot be read as a table: {error}") from None
        at = _header_at(rows, hints)
        widths = [len(cells) for _, cells in rows[at or 0 :]] or [0]
        width = widths[0] if at is not None else widths[len(widths) // 2]
        options.append(((at is not None, widths.count(width) / len(widths) * (width > 1)), mark, rows))
    _, mark, rows = max(options, key=lambda option: option[0])
    table = _headed(name, rows, hints)
    # A comment holds no site: it starts with # and does not have the table's shape.
    rows = [r for r in table.rows if not str(r[1][0]).startswith("#") or len(r[1]) == len(table.headers)]
    for number, cells in rows:
        if any(cells[len(table.headers) :]) or (mark == " " and len(cells) < len(table.headers)):
            raise InputError(
                f"{name}, row {number}: {len(cells)} values under {len(table.headers)} columns. Fill every "
                "column, and put quotes around a value that holds the separator"
            )
        if any("\n" in cell and cell.count(mark) >= len(table.headers) - 1 for cell in cells):
            raise InputError(f"{name}, row {number}: a quote is not closed, and swallows the rows after it")
    return table._replace(rows=rows, usual_decimal="," if mark == ";" else ".")


def _workbook(data: bytes, name: str, hints: Hints) -> Table:
    import openpyxl

    try:
        if sum(item.file_size for item in zipfile.ZipFile(io.BytesIO(data)).infolist()) > MOST_UNPACKED_MB * 1e6:
            raise ValueError(f"it unpacks to more than the limit of {MOST_UNPACKED_MB} MB")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            sheets = {}
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # some programs store wrong ones
                sheets[sheet.title] = filled(sheet.iter_rows(values_only=True))
    except Exception as error:  # a damaged workbook fails in many ways
        raise InputError(f"{name} cannot be read as an xlsx workbook: {error}") from None
    if hints.sheet is not None:
        titles = [title for title in sheets if title.casefold() == str(hints.sheet).casefold()]
    else:
        titles = [title for title, rows in sheets.items() if _header_at(rows, hints) is not None]
        titles = titles or [title for title, rows in sheets.items() if rows] or list(sheets)[:1]
    if len(titles) != 1:
        raise InputError(f"{name} has the sheets {', '.join(map(repr, titles or sheets))}; choose one with --sheet")
    return _headed(name, sheets[titles[0]], hints)


def _geojson(text: str, name: str) -> Table:
    data = parse_json(text, name)
    features = data.get("features") if data.get("type") == "FeatureCollection" else [data]
    if not isinstance(features, list) or data.get("type") not in ("FeatureCollection", "Feature"):
        raise InputError(f"{name} is not a GeoJSON FeatureCollection")
    if data.get("crs") and not re.search(r"CRS84|4326|4979", str(data["crs"])):
        raise InputError(f"{name} declares a crs other than WGS 84; export it again as EPSG:4326")
    records = []
    for number, feature in enumerate(features[: MOST_USERS + 1], 1):
        geometry = feature.get("geometry") if isinstance(feature, dict) else None
        if not isinstance(geometry, dict):
            raise InputError(f"{name}, feature {number}: the position is missing")
        point = geometry.get("coordinates")
        if geometry.get("type") == "MultiPoint" and isinstance(point, list) and len(point) == 1:
            point = point[0]
        elif geometry.get("type") != "Point":
            raise InputError(f"{name}, feature {number}: a {geometry.get('type')} is not a Point")
        if not isinstance(point, list) or len(point) < 2:
            raise InputError(f"{name}, feature {number}: the position is missing")
        extra = feature.get("properties") if isinstance(feature.get("properties"), dict) else {}
        extra = {key: value for key, value in extra.items() if not _is_position(key)}
        records.append({"lon": point[0], "lat": point[1], **extra, "id": extra.get("id", feature.get("id"))})
    headers = list(dict.fromkeys(key for record in records for key in record)) or ["lon", "lat"]
    return Table(name, headers, filled([record.get(key) for key in headers] for record in records), "feature")


def _is_position(header: str) -> bool:
    return any(has_positions([header, other], Hints()) for other in ("lat", "lon", "x", "y"))
