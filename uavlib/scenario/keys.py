"""The tables of a scenario file: their keys, and the positions in them."""

import difflib
import math
from collections.abc import Iterable, Mapping
from typing import Any

from ..errors import InputError
from . import geo
from .values import Point, number

POSITION_KEYS = ("x_m", "y_m", "lat", "lon")


def known_keys(value: Any, label: str, required: Iterable[str], optional: Iterable[str]) -> dict[str, Any]:
    """``value`` as a dictionary that has every required key and no unknown one."""
    if not isinstance(value, Mapping):
        raise InputError(f"{label} must be a table of keys and values, not {type(value).__name__}")
    known = [*required, *optional]
    for key in value:
        if key not in known:
            near = difflib.get_close_matches(str(key).lower(), known, n=1)
            hint = f"did you mean {near[0]!r}?" if near else f"the keys are {', '.join(known)}"
            raise InputError(f"{label} has an unknown key {key!r}; {hint}")
    for key in required:
        if key not in value:
            raise InputError(f"{label} lacks the key {key!r}")
    return dict(value)


def degrees(row: Mapping[str, Any], label: str) -> Point:
    for key in ("lat", "lon"):
        if key not in row:
            raise InputError(f"{label} lacks the key {key!r}")
    return number(row["lat"], f"{label}: lat", -90, 90), number(row["lon"], f"{label}: lon", -180, 360)


def position(row: Mapping[str, Any], label: str, origin: Point | None) -> Point:
    projected = None
    if "lat" in row or "lon" in row:
        if origin is None:
            raise InputError(f"{label} has lat and lon, but the users are in metres and there is no origin")
        projected = geo.to_metres(origin, *degrees(row, label))
        if "x_m" not in row and "y_m" not in row:
            return projected
    for key in ("x_m", "y_m"):
        if key not in row:
            raise InputError(f"{label} lacks the key {key!r}")
    x_m, y_m = (number(row[key], f"{label}: {key}", -1e8, 1e8) for key in ("x_m", "y_m"))
    if projected is not None and math.dist((x_m, y_m), projected) > 0.1:
        raise InputError(f"{label}: x_m and y_m disagree with lat and lon; remove one of the pairs")
    return x_m, y_m
