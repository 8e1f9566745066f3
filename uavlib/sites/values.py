"""A column's cells as numbers in the library's units."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from ..errors import InputError
from .cells import TwoWaysError, Unreadable, decimal_marks, split_unit, to_number
from .columns import Column
from .hints import Hints
from .messages import Remedy, SiteListError
from .table import Table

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
