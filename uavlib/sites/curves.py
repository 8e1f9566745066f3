"""A radio's gain or rate by distance, from a file with two columns."""

import re

from ..errors import InputError
from ..safe_io import PathLike, read_bytes
from ..scenario import Radio
from ..scenario.file import MAX_FILE_MB
from ..scenario.radio import Table as Curve
from .cells import decimal_marks, to_number
from .formats import read_table
from .hints import Hints
from .messages import SiteListError, collected_warnings
from .table import Table

UNITS = {"gain_db_by_distance": "dB", "rate_mbps_by_distance": "Mbps"}  # of the second column
_VALUE = {"dB": "gain", "Mbps": "rate|throughput"}  # headers that pick it out among other columns
# Headers that show a column to be in another unit than the one wanted.
_OTHER_LENGTH = r"km|kilomet\w+|cm|ft|feet|yd|mi|miles?"
_OTHER_VALUE = {"dB": r"dbm|rssi|snr|[kmg]?bps|[kmg]?bits?", "Mbps": r"[kg]?bps|[kg]bits?|[kmg]?bytes?|dbm?"}


def load_curve(path: PathLike, key: str) -> Curve:
    """The rows for the ``Radio`` field ``key``: the distance along the ground in metres, and then the value.

    The file is text or a workbook, with or without a header. Errors name the row as the file's owner sees it.
    """
    try:
        with collected_warnings():  # they are about the names and positions of sites
            table = read_table(read_bytes(path, MAX_FILE_MB), str(path), Hints(transpose=False))
    except SiteListError as error:  # its remedies are flags for the site list
        raise InputError(error.problem) from None
    distances, values = _columns(table, UNITS[key])
    marks = decimal_marks(table.cells(distances) + table.cells(values))
    decimal = marks.pop() if len(marks) == 1 else None
    rows = [[_number(table, row, column, decimal) for column in (distances, values)] for row in range(len(table.rows))]
    try:
        return getattr(Radio(access="tdma", **{key: rows}), key)  # type: ignore[arg-type]
    except InputError as error:
        if row := re.match(r"radio\.\w+\[(\d+)\] \(row \d+\)", str(error)):
            raise InputError(table.where(int(row[1])) + str(error)[row.end() :]) from None
        raise InputError(f"{path}: {error}") from None


def _columns(table: Table, unit: str) -> list[int]:
    """The places of the distances and of the values. The distances come first, unless the header says otherwise."""
    places = [place for place in range(len(table.headers)) if any(cell != "" for cell in table.cells(place))]
    titles = {place: " ".join([table.headers[place], *table.units[place : place + 1]]) for place in places}
    distances = [place for place in places if re.search("dist|range", titles[place], re.IGNORECASE)]
    values = [place for place in places if re.search(_VALUE[unit], titles[place], re.IGNORECASE)]
    values = [place for place in values if place not in distances]
    if len(distances) == len(values) == 1:
        places = distances + values
    elif len(places) == 2:
        places.sort(key=lambda place: place not in distances)
    else:
        raise InputError(
            f"{table.name} must have two columns, the distance in metres and the value in {unit}, not {len(places)}"
        )
    for place, wanted, other in zip(places, ("metres", unit), (_OTHER_LENGTH, _OTHER_VALUE[unit]), strict=True):
        if re.search(rf"\b({other})\b", titles[place].replace("_", " "), re.IGNORECASE):
            raise InputError(f"{table.name}: the column {titles[place]!r} must be in {wanted}; convert it")
    return places


def _number(table: Table, row: int, column: int, decimal: str | None) -> float:
    cells = table.rows[row][1]
    cell = cells[column] if column < len(cells) else ""
    try:
        return to_number(cell, decimal, table.usual_decimal)
    except ValueError as cause:
        raise InputError(f"{table.where(row)}: {cell!r} {cause}") from None
