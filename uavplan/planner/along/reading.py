"""A user's times and places, as lists, arrays or pandas objects, made into a track or refused with the row."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from uavlib.channel import links_of
from uavlib.errors import InputError
from uavlib.scenario import Scenario, geo
from uavlib.scenario.values import MAX_COORDINATE_M

from ...geometry import describe
from ...sites.columns import METRES
from ...sites.pair import fit_degrees
from ...sites.words import WORDS, parse_header, split_words

LONGEST_S = 1e9
WOBBLE_M, WOBBLE = 5.0, 0.1  # a height may be off the altitude by so many metres, or by this share of it
DEGREE_M = 111_000
FLIGHT_MPS = (1, 500)  # the mean speed of any flight


def timed_path(scenario: Scenario, time_s: Any, path_m: Any) -> tuple[np.ndarray, np.ndarray]:
    """Times (n,) from 0, and places (n, 2). Errors count rows from 0."""
    time_s = _times(time_s)
    path_m = _places(path_m, time_s, scenario)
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


def _places(given: Any, time_s: np.ndarray, scenario: Scenario) -> np.ndarray:
    columns = _named_columns(given)
    axes, unit = _position_names(list(columns)) if columns else ([], None)
    path = _numbers(_side_by_side(columns, axes) if columns else given, "path_m")
    count = len(time_s)
    if path.shape in ((2, count), (3, count)) and len(path) != count:
        path = path.T
    if path.ndim != 2 or path.shape[1] not in (2, 3):
        raise InputError(f"path_m must have a row (x, y) for each time, shape ({count}, 2), not {path.shape}")
    if len(path) != count:
        raise InputError(f"time_s has {count} rows and path_m has {len(path)}; give a time for each, the first too")
    _refuse_not_finite(path, "path_m")
    if (far := (abs(path) > MAX_COORDINATE_M).any(axis=1)).any() and unit != "degrees":
        raise InputError(f"path_m, row {far.argmax()}: a coordinate is beyond the limit of {MAX_COORDINATE_M:g} m")
    heights_m = {"the third column": path[:, 2]} if path.shape[1] == 3 else dict(_heights_m(columns))
    _refuse_other_height(heights_m, scenario.uav.altitude_m)
    if unit == "degrees":
        return _from_degrees(path, scenario)
    if unit is None and _looks_like_degrees(path[:, :2], time_s[-1], scenario):
        raise InputError(
            'path_m looks like degrees. Give those by name, as {"lat": ..., "lon": ...} or in a data frame, with a '
            'scenario that is on the Earth; or if they are metres, as {"x_m": ..., "y_m": ...}'
        )
    return path[:, :2]


def _named_columns(given: Any) -> dict[str, Any]:
    """Those of a data frame, a dictionary or a structured array. Columns that have no names count in order."""
    names = getattr(getattr(given, "dtype", None), "names", None) or getattr(given, "columns", None)
    names = list(given if isinstance(given, dict) else () if names is None else names)
    return {str(name): given[name] for name in names} if any(isinstance(name, str) for name in names) else {}


def _position_names(names: list[str]) -> tuple[list[str], str | None]:
    """The columns to the east and to the north, and their unit if their names tell it."""
    by_word = {name.strip().lower(): name for name in names}
    x, y = (by_word.get(f"{axis}_m") or by_word.get(axis) for axis in "xy")
    if x and y:
        return [x, y], "metres" if {"x_m", "y_m"} <= by_word.keys() else None
    axes = []
    for role in ("lon", "lat"):
        found = [name for name in names if parse_header(name).role == role]
        axes += [name for name in found if parse_header(name).plain] or found
    if [parse_header(name).role for name in axes] != ["lon", "lat"]:
        raise InputError(
            "path_m needs the columns x and y, or x_m and y_m, in the scenario's metres, or else one of latitudes and "
            f"one of longitudes; it has {names[:12]}"
        )
    for name in axes:
        if (unit := parse_header(name).unit) not in (None, "deg"):
            raise InputError(f"path_m: the column {name!r} is in {unit}, and must be in degrees")
    return axes, "degrees"


def _side_by_side(columns: dict[str, Any], names: list[str]) -> list[tuple]:
    try:
        return list(zip(*(columns[name] for name in names), strict=True))
    except (TypeError, ValueError):
        raise InputError("the columns of path_m differ in length, or are not lists") from None


def _from_degrees(lon_lat: np.ndarray, scenario: Scenario) -> np.ndarray:
    if scenario.origin is None:
        raise InputError("path_m needs the columns x and y, not lat and lon: the users are in metres, with no origin")
    lon, lat = lon_lat.T
    if (bad := (abs(lat) > 90) | (lon < -180) | (lon > 360)).any():
        row = bad.argmax()
        raise InputError(f"path_m, row {row}: latitude {lat[row]:.9g} and longitude {lon[row]:.9g} are not degrees")
    path_m = np.column_stack(geo.to_metres(scenario.origin, lat, lon))
    field_m = np.hypot(*scenario.positions_m.T).max()
    if (far := np.hypot(*path_m.T) > 10 * DEGREE_M + field_m).any():
        raise InputError(
            f"path_m, row {far.argmax()}: {describe((lat[far.argmax()], lon[far.argmax()]))} is over 1,000 km "
            "from the users; are latitude and longitude swapped, or had the receiver no fix?"
        )
    return path_m


def _looks_like_degrees(points: np.ndarray, duration_s: float, scenario: Scenario) -> bool:
    """Whether the path makes sense as degrees, in either order, while as metres it would hardly move."""
    steps = (np.diff(points, axis=0) + 180) % 360 - 180
    mean_mps = DEGREE_M * np.hypot(*steps.T).sum() / max(duration_s, 1e-9)
    above_a_user = np.hypot(*(scenario.positions_m - points[0]).T).min() < 1
    for lon, lat in (points.T, points.T[::-1]):
        if not fit_degrees(lat, lon) or not (points % 0.5).any():
            continue
        if FLIGHT_MPS[0] < mean_mps < FLIGHT_MPS[1] and not above_a_user:
            return True
        if scenario.origin and np.hypot(*geo.to_metres(scenario.origin, lat, lon)).max() < DEGREE_M:
            return not above_a_user or mean_mps > FLIGHT_MPS[0]
    return False


def _heights_m(columns: dict[str, Any]) -> Iterator[tuple[str, np.ndarray]]:
    """The columns that hold a height above the ground. One above sea level cannot be held against the altitude."""
    for name, cells in columns.items():
        words, unit = set(split_words(name)), parse_header(name).unit or "m"
        if words & WORDS["height"] and not words & (WORDS["sea"] | WORDS["unrelated"]) and unit in METRES:
            heights_m = METRES[unit](1.0) * _numbers(cells, f"path_m, column {name!r}").ravel()
            yield f"the column {name!r}", heights_m


def _refuse_other_height(heights_m: dict[str, np.ndarray], altitude_m: float) -> None:
    """The path is scored as level. Of a log's several heights, one must agree with that."""
    wobble_m = max(WOBBLE_M, WOBBLE * altitude_m)
    off = {name: abs(values - altitude_m) > wobble_m for name, values in heights_m.items()}
    if off and all(rows.any() for rows in off.values()):
        name = min(off, key=lambda name: off[name].sum())
        raise InputError(
            f"path_m, row {(row := off[name].argmax())}: {name} is a height of {heights_m[name][row]:g} m, but the "
            f"scenario flies level at uav.altitude_m = {altitude_m:g}, give or take {wobble_m:g} m; set that, cut off "
            "the climb and the landing, or leave the heights out"
        )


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
