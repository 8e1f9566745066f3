"""The two columns of a position, and what their numbers look like."""

from contextlib import suppress
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from uavlib.scenario import MOST_USERS, geo

from ..geometry import describe
from .cells import is_missing, to_angle, to_number
from .columns import Column
from .hints import Hints, Remedy

# --- What bare numbers look like: degrees, a count of the rows, or a matrix on its side.

NO_DATA = (-999, -9999, -99999, -999.9, -999.99)  # that stand for a missing number


def rough_points(first: Column, second: Column) -> np.ndarray:
    """The pairs that can be read, with shape (n, 2). They serve only to judge the columns by."""

    def rough(cell: Any) -> float:
        with suppress(ValueError):
            return to_angle(cell)[0]
        with suppress(ValueError):
            return to_number(cell, None, ".")
        return np.nan

    pairs = (pair for pair in zip(first.cells, second.cells, strict=True) if not any(map(is_missing, pair)))
    points = np.array([(rough(a), rough(b)) for a, b in islice(pairs, MOST_USERS)]).reshape(-1, 2)
    return points[np.isfinite(points).all(axis=1) & ~np.isin(points, NO_DATA).any(axis=1)]


def fit_degrees(lat: np.ndarray, lon: np.ndarray) -> bool:
    return bool(len(lat) and np.abs(lat).max() <= 90 and lon.min() >= -180 and lon.max() <= 360)


def could_be_degrees(points: np.ndarray) -> bool:
    """Within the range of angles in one order or the other, and finer than centimetres."""
    return _in_range(points) and _finer_than(points, 2)


def look_like_degrees(points: np.ndarray, only_if_close: bool = False) -> bool:
    """Within the range of angles, and unlike a field in metres, which is wider and starts near its origin."""
    if not _in_range(points) or not (points % 0.5).any():
        return False
    points = points[points.any(axis=1)]  # 0, 0 often stands for no position
    span = np.minimum(np.ptp(points, axis=0), np.ptp(points % 360, axis=0)).max()
    gap = np.maximum(points.min(axis=0), -points.max(axis=0)).max()  # from the origin to the sites
    if span < (5 if _finer_than(points, 2) else 2):
        return True
    # The more decimals, the less it takes to rule out metres.
    least_gap = span * (0.5 if _finer_than(points, 3) else 1.5 if _finer_than(points, 2) else 3)
    return bool(not only_if_close and gap > least_gap and points.max() <= 180)


def _finer_than(points: np.ndarray, decimals: int) -> bool:
    return not np.allclose(points, points.round(decimals), rtol=0, atol=1e-9)


def _in_range(points: np.ndarray) -> bool:
    return fit_degrees(*points.T) or fit_degrees(*points.T[::-1])


def counts_rows(column: Column) -> bool:
    """Whether the column holds whole numbers that rise by one."""
    values = rough_points(column, column)[:, 0]
    return len(values) > 1 and not values[0] % 1 and bool((np.diff(values) == 1).all())


def looks_transposed(columns: list[Column]) -> bool:
    """Two or three long rows of numbers, whose columns differ as much within themselves as from each other."""
    rows = len(columns[0].cells)
    if len(columns) < {2: 3, 3: 6}.get(rows, np.inf) or not all(column.holds_values for column in columns):
        return False
    values = [rough_points(column, column)[:, 0] for column in columns]
    if any(len(column) < rows for column in values) or counts_rows(columns[0]):
        return False
    if len(values) == 3 and not np.ptp(values[2]):  # x, y and one height
        return False
    matrix = np.array(values)
    return bool(np.median(np.ptp(matrix, axis=1)) > np.ptp(matrix, axis=0).min() / 20)


# --- The two columns of a position, and the ways to read them as degrees.

IN_METRES = Remedy({"units": "metres"}, "if they are metres")


class Pair(NamedTuple):
    east: Column  # x, or the longitude
    north: Column  # y, or the latitude
    angles: bool  # whether they are known as a longitude and a latitude
    crs: Any = None  # that the cells declare
    east_first: bool = True  # where both stand in one column

    @property
    def points(self) -> np.ndarray:
        return rough_points(self.east, self.north)

    @property
    def in_one_column(self) -> bool:
        return self.east.place == self.north.place

    @property
    def naming(self) -> dict[str, str | int]:
        """The hints that name these columns."""
        if self.angles:
            return {"lat_column": self.north.key, "lon_column": self.east.key}
        return {"x_column": self.east.key, "y_column": self.north.key}

    @property
    def marked_as_degrees(self) -> bool:
        return self.east.unit == "deg" or hemisphere(self.east) is not None

    def seems_degrees(self, hints: Hints) -> bool:
        if hints.units is not None:
            return hints.units == "degrees"
        return self.marked_as_degrees or look_like_degrees(self.points)

    def swapped(self) -> "Pair":
        return self._replace(east=self.north, north=self.east, east_first=not self.east_first)

    def as_degrees(self) -> list[Remedy]:
        """How to read ``north`` as the latitude and ``east`` as the longitude, unless they cannot be that."""
        lon, lat = self.points.T
        if not fit_degrees(lat, lon) or hemisphere(self.north) == "EW" or hemisphere(self.east) == "NS":
            return []
        where = f"if the sites lie near {describe(geo.centre(lat, lon))}"
        if self.in_one_column:
            return [Remedy({"order": "lon,lat" if self.east_first else "lat,lon"}, where)]
        return [Remedy(self._replace(angles=True).naming, where)]

    def orders(self) -> list["Pair"]:
        """Each order in which the two can be degrees, with the latitude first if it can be."""
        return [pair._replace(angles=True) for pair in (self.swapped(), self) if pair.as_degrees()]


def hemisphere(column: Column) -> str | None:
    """The axis, "NS" or "EW", if the first cell that has a position carries a letter."""
    with suppress(ValueError, IndexError):
        if letter := to_angle(column.present[0])[1]:
            return "NS" if letter in "NS" else "EW"
    return None
