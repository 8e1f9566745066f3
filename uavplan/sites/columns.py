"""A table's columns, and which of them hold the names, powers, demands and destinations."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from uavlib.errors import InputError
from uavlib.scenario import UAV

from .cells import TwoWaysError, Unreadable, decimal_marks, is_missing, is_value, label, split_unit, to_number, to_point
from .hints import Hints, Remedy, SiteListError
from .table import Table
from .words import SURE_NAME, Header, parse_header, sides_in

POWER_UNITS = ("w", "mw", "dbm")
DEMAND_UNITS = {"data_mbit": ("kbit", "mbit", "gbit"), "rate_mbps": ("kbps", "mbps", "gbps")}


class Column(NamedTuple):
    place: int  # from 0
    header: str
    meaning: Header
    cells: list[Any]
    is_unique: bool  # whether it has a header, and no other column has that

    def __str__(self) -> str:
        return repr(self.header) if self.is_unique else f"column {self.place + 1}"

    @property
    def key(self) -> str | int:
        """What a hint would name it by. Some characters cannot be quoted alike in every shell."""
        return self.header if self.is_unique and not re.search(r'["$%!`\\]|^-', self.header) else self.place + 1

    @property
    def present(self) -> list[Any]:
        return [cell for cell in self.cells if not is_missing(cell)]

    @property
    def unit(self) -> str | None:
        """The header's unit, or else the first that a cell names."""
        return self.meaning.unit or next((unit for cell in self.cells if (unit := split_unit(cell)[1])), None)

    @property
    def holds_only_words(self) -> bool:
        """As a column "power" does that says "mains" or "solar"."""
        cells = self.present
        return bool(cells) and not any(isinstance(cell, Unreadable) or re.search(r"\d", str(cell)) for cell in cells)

    @property
    def holds_values(self) -> bool:
        """Whether most cells are numbers or angles. A formula without a value may be one."""
        sample = self.present[:20]
        return sum(is_value(cell) or isinstance(cell, Unreadable) for cell in sample) > len(sample) / 2


def columns_of(table: Table) -> list[Column]:
    folded, columns = [header.casefold() for header in table.headers], []
    for place, header in enumerate(table.headers):
        meaning = parse_header(header)
        if below := "".join(table.units[place : place + 1]):
            unit = parse_header(f"{meaning.role} ({below})").unit
            meaning = meaning._replace(unit=unit or meaning.unit, sides=meaning.sides | sides_in(below))
        is_unique = bool(header) and folded.count(folded[place]) == 1
        columns.append(Column(place, header, meaning, table.cells(place), is_unique))
    return columns


def listing(columns: list[Column]) -> str:
    return ", ".join(repr(column.header) for column in columns if column.header) or f"numbered 1 to {len(columns)}"


def hinted(table: Table, columns: list[Column], role: str, hints: Hints) -> list[Column] | None:
    """The columns that the hint for this role names, or None if there is no such hint."""
    wanted = hints.column(role)
    return None if wanted is None else named_columns(table, columns, role, wanted)


def named_columns(table: Table, columns: list[Column], role: str, wanted: str) -> list[Column]:
    """``wanted`` is a header, a number from 1, or "none"."""
    found = [column for column in columns if column.header.casefold() == wanted.casefold()]
    found = found or [column for column in columns if str(column.place + 1) == wanted]
    if not found and wanted.casefold() != "none":
        problem = f"{table.name} has no column {wanted!r}; the columns are {listing(columns)}"
        raise SiteListError(problem, advice=f"Correct --{role}-column")
    return found


def only(table: Table, found: list[Column], role: str, what: str = "") -> Column | None:
    if len(found) > 1:
        names = " and ".join(f"{column.header!r} (column {column.place + 1})" for column in found)
        remedies = [Remedy({f"{role}_column": column.key}, f"to read {column}") for column in found]
        raise SiteListError(f"{table.name}: {names} could each be the {what or role}", remedies)
    return found[0] if found else None


def name_column(table: Table, columns: list[Column], hints: Hints) -> Column | None:
    if (named := hinted(table, columns, "name", hints)) is not None:
        return only(table, named, "name")
    if starts_with_names(columns) and not any(map(hints.column, ("lat", "x"))):
        return columns[0]
    ranked = [(rank, c.place, c) for c in columns if (rank := c.meaning.name_rank) is not None]
    for rank, _, column in sorted(ranked):
        if column.present and (rank <= SURE_NAME or _could_be_names(column)):
            return column
    return None


def starts_with_names(columns: list[Column]) -> bool:
    """Whether a list without a header starts each row with a text of its own."""
    if not columns or any(column.header for column in columns):
        return False
    cells = columns[0].cells
    return len(set(map(str, cells))) == len(cells) and not any(is_value(cell) or to_point(cell) for cell in cells)


def _could_be_names(column: Column) -> bool:
    """Names mostly differ, as those of a county would not, and are not measurements."""
    names = [label(cell) for cell in column.present]
    measured = all(is_value(name) for name in names) and any("." in name or "," in name for name in names)
    return len(set(names)) > len(names) / 2 and not measured


def power_column(table: Table, columns: list[Column], hints: Hints) -> Column | None:
    found = hinted(table, columns, "power", hints)
    if found is None:
        powers = [column for column in columns if column.meaning.role == "power"]
        found = [column for column in powers if column.meaning.plain and column.meaning.unit in (None, *POWER_UNITS)]
        found = found or [column for column in powers if _could_be_radio(column)]
    return only(table, found, "power")


def _could_be_radio(column: Column) -> bool:
    """A header such as "Potencia (MW)" or "Leistung (W)" may tell what a power station makes."""
    if column.unit == "w":
        return all(re.match(r"\d?([.,]|\s*W?$)", label(cell)) for cell in column.present)  # under 10 W
    return column.unit in POWER_UNITS and "MW" not in column.header


def demand_column(table: Table, columns: list[Column], hints: Hints, demand_key: str | None) -> Column | None:
    """The one in the units of ``demand_key``, if there are several. A bare "data" or "rate" could be anything."""

    def is_sure(column: Column) -> bool:
        has_unit = demand_key_of(column) is not None or column.unit == "bits or bytes"
        return column.meaning.plain and (has_unit or (not column.meaning.unit and "demand" in column.header.casefold()))

    found = hinted(table, columns, "demand", hints)
    if found is None:
        demands = [column for column in columns if column.meaning.role == "demand"]
        keys = [demand_key] if demand_key else DEMAND_UNITS
        found = list(filter(is_sure, demands)) or [column for column in demands if demand_key_of(column) in keys]
    fitting = [column for column in found if demand_key_of(column) in (None, demand_key)]
    return only(table, (fitting or found) if demand_key else found, "demand")


def demand_key_of(column: Column) -> str | None:
    unit = column.unit
    return next((key for key, units in DEMAND_UNITS.items() if unit in units), None)


def destination_column(table: Table, columns: list[Column], hints: Hints, names: list[str]) -> Column | None:
    """A header that is not plain counts only over cells that name sites."""
    found = hinted(table, columns, "destination", hints)
    if found is None:
        known = {name.casefold() for name in (*names, UAV)}
        targets = [column for column in columns if column.meaning.role == "destination"]
        found = [column for column in targets if column.meaning.plain]
        found = found or [c for c in targets if any(label(cell).casefold() in known for cell in c.present)]
    return only(table, found, "destination")


# --- A column's cells as numbers in the library's units.

Conversions = dict[str, Callable[[float], float]]  # the first is the unit of a number that names none


def times(**sizes: float) -> Conversions:
    return {unit: size.__mul__ for unit, size in sizes.items()}


METRES = times(m=1.0, km=1000.0, cm=0.01, mm=0.001, ft=0.3048, yd=0.9144, mi=1609.344)
WATTS: Conversions = {
    "w": float,
    "mw": lambda value: value / 1000,
    "dbm": lambda value: 10 ** (min(value, 300) / 10 - 3),
}
DEMANDS = {"data_mbit": times(mbit=1.0, kbit=1e-3, gbit=1e3), "rate_mbps": times(mbps=1.0, kbps=1e-3, gbps=1e3)}


def written(unit: str) -> str:
    """A unit as it is usually written."""
    if unit.endswith(("bit", "bps")) and unit[0] in "mg":
        return unit.capitalize()
    return {"w": "W", "mw": "mW", "db": "dB", "dbm": "dBm", "m": "metres", "deg": "degrees"}.get(unit, unit)


def readable(table: Table, column: Column, index: int) -> Any:
    """A cell that is needed."""
    if isinstance(cell := column.cells[index], Unreadable):
        raise InputError(f"{table.where(index)}: {cell}")
    return cell


def _go_on_without(role: str) -> list[Remedy]:
    return [Remedy({f"{role}_column": "none"}, "to go on without that column")] if role in ("power", "demand") else []


@contextmanager
def blaming(table: Table, column: Column, index: int, role: str = "") -> Iterator[Any]:
    """Yields a cell, and turns a ``ValueError`` about it into an error that names its row and column."""
    cell = readable(table, column, index)
    try:
        yield cell
    except ValueError as error:
        problem = f"{table.where(index)}: the {column.header or column} {repr(cell)[:60]} {error}"
        marks = [Remedy({"decimal": mark}, f"if {mark!r} is the decimal mark") for mark in ".,"]
        raise SiteListError(problem, marks if isinstance(error, TwoWaysError) else _go_on_without(role)) from None


def read_numbers(
    table: Table, column: Column, indices: list[int], conversions: Conversions, hints: Hints, role: str
) -> list[float]:
    """The cells at ``indices``, each converted from its own unit, or else from the header's."""
    usual, allowed = next(iter(conversions)), ", ".join(map(written, conversions))
    unit = column.unit or usual
    if unit not in conversions:
        problem = (
            f"{table.name}: the column {column} is in {written(unit)}, and must be in one of {allowed}; convert it"
        )
        raise SiteListError(problem, _go_on_without(role))
    marks = decimal_marks(cell for _, cells in table.rows for cell in cells)
    marks = marks or decimal_marks(column.cells)
    decimal = hints.decimal or (marks.pop() if len(marks) == 1 else None)
    values = []
    for index in indices:
        with blaming(table, column, index, role) as cell:
            number, own_unit = split_unit(cell)
            if own_unit is None and column.meaning.unit is None and unit != usual:
                raise ValueError(f"names no unit, although other cells are in {written(unit)}")
            if (own_unit or unit) not in conversions:
                raise ValueError(f"must be in one of {allowed}")
            value = conversions[own_unit or unit](to_number(number, decimal, table.usual_decimal))
            if (role == "power" and value <= 0) or (role == "demand" and value < 0):
                raise ValueError("must be positive")
            values.append(value)
    return values
