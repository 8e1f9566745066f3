"""A user's times and places, as lists, arrays or pandas objects, made into a track or refused with the row."""

from datetime import datetime, timedelta
from typing import Any

import numpy as np

from ...channel import links_of
from ...errors import InputError
from ...scenario import Scenario
from ...scenario.values import MAX_COORDINATE_M

LONGEST_S = 1e9
LEVEL_M = 0.01  # how far a third column may be from the scenario's altitude


def timed_path(scenario: Scenario, time_s: Any, path_m: Any) -> tuple[np.ndarray, np.ndarray]:
    """Times (n,) from 0, and places (n, 2). Errors count rows from 0."""
    time_s = _times(time_s)
    path_m = _places(path_m, len(time_s), scenario.uav.altitude_m)
    take_turns = scenario.radio.access == "tdma" and len(links_of(scenario)) > 1
    hovers = scenario.periodic and not take_turns and not np.ptp(path_m, axis=0).any()
    if time_s[-1] == 0 and not hovers:
        raise InputError("time_s never advances, so the flight takes no time; give the time of each row")
    return time_s, path_m


def _times(given: Any) -> np.ndarray:
    time_s = _numbers(_in_seconds(given), "time_s")
    if time_s.ndim != 1 or len(time_s) < 2:
        raise InputError(
            f"time_s must hold a time for each of two or more rows, but has shape {np.shape(given)}; "
            "for steps of equal length, give numpy.arange(len(path_m)) * step_s"
        )
    _refuse_not_finite(time_s, "time_s")
    if (falls := np.diff(time_s) < 0).any():
        row = int(falls.argmax()) + 1
        raise InputError(
            f"time_s, row {row}: the time falls from {time_s[row - 1]:.12g} to {time_s[row]:.12g}; "
            "give one flight at a time, in order"
        )
    if (span_s := time_s[-1] - time_s[0]) > LONGEST_S:
        raise InputError(f"time_s spans {span_s:g} s, and the limit is {LONGEST_S:g} s; give seconds")
    return time_s - time_s[0]


def _in_seconds(given: Any) -> Any:
    """Dates and time spans become seconds since the first of them. Anything else is left as it is."""
    first = next(iter(given), None) if np.iterable(given) else None
    if not isinstance(first, datetime | timedelta | np.datetime64 | np.timedelta64):
        return given
    import pandas as pd

    try:
        stamps = pd.Series(list(given))
        return (stamps - stamps[0]).dt.total_seconds()
    except (TypeError, ValueError, AttributeError):
        raise InputError("time_s mixes dates or time spans with other values") from None


def _places(given: Any, count: int, altitude_m: float) -> np.ndarray:
    path_m = _numbers(_position_columns(given), "path_m")
    if path_m.shape in ((2, count), (3, count)) and len(path_m) != count:
        path_m = path_m.T
    if path_m.ndim != 2 or path_m.shape[1] not in (2, 3):
        raise InputError(f"path_m must have a row (x, y) for each time, shape ({count}, 2), not {path_m.shape}")
    if len(path_m) != count:
        raise InputError(f"time_s has {count} rows and path_m has {len(path_m)}; give a time for each, the first too")
    _refuse_not_finite(path_m, "path_m")
    if (far := (abs(path_m) > MAX_COORDINATE_M).any(axis=1)).any():
        raise InputError(f"path_m, row {far.argmax()}: a coordinate is beyond the limit of {MAX_COORDINATE_M:g} m")
    if (off := (abs(path_m[:, 2:] - altitude_m) > LEVEL_M).any(axis=1)).any():
        raise InputError(
            f"path_m, row {off.argmax()}: the third column is a height of {path_m[off.argmax(), 2]:g} m, but the "
            f"scenario flies level at uav.altitude_m = {altitude_m:g}; set that, or give only x and y"
        )
    return path_m[:, :2]


def _position_columns(given: Any) -> Any:
    """Of a data frame or a dictionary, the columns x, y and any z. Columns that have no names count in order."""
    if not hasattr(given, "columns") and not isinstance(given, dict):
        return given
    names = list(getattr(given, "columns", given))
    if not any(isinstance(name, str) for name in names):
        return given
    by_axis = {str(name).strip().lower().removesuffix("_m"): name for name in names}
    if not {"x", "y"} <= by_axis.keys():
        raise InputError(
            f"path_m needs the columns x and y, or x_m and y_m, in the scenario's metres; it has {names[:12]}"
        )
    try:
        return list(zip(*(given[by_axis[axis]] for axis in "xyz" if axis in by_axis), strict=True))
    except (TypeError, ValueError):
        raise InputError("the columns of path_m differ in length, or are not lists") from None


def _numbers(given: Any, name: str) -> np.ndarray:
    """An array without axes of length 1, such as a batch of one. What is masked or None becomes NaN."""
    given = given.to_numpy() if hasattr(given, "to_numpy") else given
    if isinstance(given, np.ndarray) and (given.dtype == object or np.ma.isMaskedArray(given)):
        given = given.tolist()
    if (values := _as_floats(given)) is not None:
        return values.squeeze()
    for row, entry in enumerate(given if isinstance(given, list | tuple | np.ndarray) and np.iterable(given) else ()):
        if _as_floats(entry) is None:
            raise InputError(f"{name}, row {row}: {entry!r:.60} does not hold plain numbers")
        if np.shape(entry) != np.shape(given[0]):
            raise InputError(f"{name}, row {row}: {entry!r:.60} differs in length from the rows before it")
    raise InputError(f"{name} must be a list, an array or a pandas object of numbers, not {type(given).__name__}")


def _as_floats(given: Any) -> np.ndarray | None:
    try:
        values = np.asarray(given)
        return None if values.dtype.kind in "cmM" else values.astype(float)  # not complex numbers, nor dates
    except (TypeError, ValueError, OverflowError):
        return None


def _refuse_not_finite(values: np.ndarray, name: str) -> None:
    if (bad := ~np.isfinite(values.reshape(len(values), -1)).all(axis=1)).any():
        raise InputError(f"{name}, row {bad.argmax()}: {values[bad.argmax()].tolist()} is missing or not finite")
