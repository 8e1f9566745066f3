"""What bare numbers look like: degrees, a count of the rows, or a matrix on its side."""

from contextlib import suppress
from itertools import islice
from typing import Any

import numpy as np

from ..scenario import MOST_USERS
from .cells import is_missing, to_angle, to_number
from .columns import Column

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
