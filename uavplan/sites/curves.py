"""A radio's gain or rate by distance, from a file. Its headers and units are read like those of a site list."""

import re
from typing import NamedTuple

import numpy as np

from uavlib.errors import InputError
from uavlib.safe_io import PathLike, read_bytes
from uavlib.scenario import Radio
from uavlib.scenario.file import MAX_FILE_MB
from uavlib.scenario.radio import Table as Curve

from .columns import (
    DEMANDS,
    METRES,
    Column,
    Conversions,
    columns_of,
    listing,
    named_columns,
    only,
    read_numbers,
    times,
    written,
)
from .formats import read_table
from .hints import Hints, SiteListError, collected_warnings, warn
from .table import Table
from .words import UNITS as UNIT_WORDS
from .words import WORDS, split_words

SMALL_RISE, SMALL_RISE_DB = 0.1, 3.0  # as a share of the top rate, and of a gain: so much may be noise in a measurement
OTHER_QUANTITIES = {"rssi", "rsrp", "snr", "sinr", "slant"}  # headers that show a column to be something else


class Quantity(NamedTuple):
    role: str  # as in the flag that names its column
    name: str  # in words.toml
    units: Conversions


DISTANCE = Quantity("distance", "distance", METRES)
VALUES = {
    "gain_db_by_distance": Quantity("value", "gain", times(db=1.0)),
    "rate_mbps_by_distance": Quantity("value", "rate", DEMANDS["rate_mbps"] | times(bps=1e-6)),
}


def load_curve(
    path: PathLike, key: str, distance_column: str | int | None = None, value_column: str | int | None = None
) -> tuple[Curve, str]:
    """The rows for the ``Radio`` field ``key``, and a line that says what was read.

    The file is text or a workbook, with or without a header. Errors name the row as the file's owner sees it.
    """
    quantities = DISTANCE, VALUES[key]
    try:
        with collected_warnings():  # they are about the names and positions of sites
            table = read_table(read_bytes(path, MAX_FILE_MB), str(path), Hints(transpose=False))
    except SiteListError as error:  # its remedies are flags for the site list
        raise InputError(error.problem) from None
    columns = _columns(table, quantities, (distance_column, value_column))
    distances_m, values = (_numbers(table, *pair) for pair in zip(columns, quantities, strict=True))
    rows = np.column_stack([distances_m, _without_small_rises(table, values, quantities[1])])
    try:
        curve = getattr(Radio(access="tdma", **{key: rows}), key)  # type: ignore[arg-type]
    except InputError as error:
        if row := re.match(r"radio\.\w+\[(\d+)\] \(row \d+\)", str(error)):
            raise InputError(table.where(int(row[1])) + str(error)[row.end() :]) from None
        raise InputError(f"{path}: {error}") from None
    account = [
        f"{quantity.name} from {column}, in {written(column.unit or next(iter(quantity.units)))}"
        for column, quantity in zip(columns, quantities, strict=True)
    ]
    return curve, f"Read {len(rows)} row{'s' * (len(rows) > 1)} from {path}: {'; '.join(account)}"


def _columns(table: Table, quantities: tuple[Quantity, Quantity], wanted: tuple) -> list[Column]:
    """Those that are ``wanted``, or that their headers point to. Of just two columns, the distances come first."""
    if not table.rows:
        raise InputError(f"{table.name} has no rows of numbers")
    columns = [_with_bare_unit(column) for column in columns_of(table) if column.present]
    numeric = [column for column in columns if column.holds_values]
    left = numeric if len(numeric) >= 2 else columns
    chosen: dict[str, Column] = {}
    for quantity, name in sorted(zip(quantities, wanted, strict=True), key=lambda pair: pair[1] is None):
        found = _fitting(left, quantity) if name is None else named_columns(table, columns, quantity.role, str(name))
        if column := only(table, found, quantity.role, quantity.name):
            chosen[quantity.role], left = column, [other for other in left if other.place != column.place]
    missing = [quantity for quantity in quantities if quantity.role not in chosen]
    if missing and len(missing) != len(left):
        problem = f"{table.name} must have two columns, the distance and the {quantities[1].name}, or headers that"
        flags = " and ".join(f"--{quantity.role}-column" for quantity in missing)
        advice = f"Give {flags}" if len(left) > len(missing) else ""
        raise SiteListError(f"{problem} point them out; the columns are {listing(columns)}", advice=advice)
    chosen |= {quantity.role: column for quantity, column in zip(missing, left, strict=False)}
    return [chosen[quantity.role] for quantity in quantities]


def _with_bare_unit(column: Column) -> Column:
    """A header may begin with its unit, or be nothing else, as "kbps" is."""
    unit = column.meaning.unit or next(map(UNIT_WORDS.get, split_words(column.header)), None)
    return column._replace(meaning=column.meaning._replace(unit=unit))


def _fitting(columns: list[Column], quantity: Quantity) -> list[Column]:
    """A distance must be named as one, if any is: a log may hold heights and positions in metres too."""
    words = {column.place: set(split_words(column.header)) for column in columns}
    named = [c for c in columns if words[c.place] & WORDS[quantity.name]]
    if quantity is DISTANCE:  # "rate at this range (Mbps)" is none
        named = [c for c in named if c.unit in METRES] or [c for c in named if not words[c.place] & WORDS["rate"]]
        return named or [c for c in columns if c.unit in METRES and not words[c.place] & WORDS["height"]]
    others = OTHER_QUANTITIES if named else set()
    return [c for c in columns if c in named or (c.unit in quantity.units and not words[c.place] & others)]


def _numbers(table: Table, column: Column, quantity: Quantity) -> np.ndarray:
    unit = written(next(iter(quantity.units)))
    if other := OTHER_QUANTITIES.intersection(split_words(column.header)):
        wanted = "along the ground" if quantity is DISTANCE else f"in {unit}, as a {quantity.name}"
        raise InputError(f"{table.name}: the column {column} must be {wanted}, not {min(other)}; convert it")
    try:
        numbers = read_numbers(table, column, list(range(len(table.rows))), quantity.units, Hints(), quantity.role)
    except SiteListError as error:
        raise InputError(error.problem) from None
    if column.header and column.unit is None:
        warn(f"{table.name}: the column {column} names no unit, and is read as the {quantity.name} in {unit}")
    return np.array(numbers)


def _without_small_rises(table: Table, values: np.ndarray, quantity: Quantity) -> np.ndarray:
    """The running minimum errs on the safe side. A large rise stays, and is refused with its row."""
    lowest = np.minimum.accumulate(values)
    rises = values - lowest
    is_small = rises <= (SMALL_RISE_DB if quantity.name == "gain" else SMALL_RISE * values.max())
    if rises.any() and is_small.all():
        warn(
            f"{table.where(int(rises.argmax()))}: the {quantity.name} rises with distance, by "
            f"{rises.max():.3g} {written(next(iter(quantity.units)))} at most, so its running minimum is used"
        )
    return np.where(is_small, lowest, values)
