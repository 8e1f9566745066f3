"""Latitude and longitude (WGS 84) to local metres and back.

The projection is azimuthal equidistant about an origin among the users, so it works at the poles and across
the date line. Within 50 km of the origin, distances are true to about 1 part in 100,000.
"""

import math
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from .values import Point, number

POSITION_KEYS = ("x_m", "y_m", "lat", "lon")


@lru_cache(maxsize=8)
def _projection(origin: Point) -> Any:
    import pyproj

    return pyproj.Proj(proj="aeqd", lat_0=origin[0], lon_0=origin[1], datum="WGS84")


def centre(lat: ArrayLike, lon: ArrayLike) -> Point:
    """The (lat, lon) of the points' mean direction from the Earth's centre."""
    phi, lam = np.radians(lat), np.radians(lon)
    x, y, z = np.mean(np.cos(phi) * np.cos(lam)), np.mean(np.cos(phi) * np.sin(lam)), np.mean(np.sin(phi))
    lat_deg, lon_deg = np.degrees([np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)])
    return round(float(lat_deg), 6), round(float(lon_deg), 6)


def to_metres(origin: Point, lat: Any, lon: Any) -> tuple[Any, Any]:
    """Return (x_m, y_m), east and north of ``origin``, for numbers or arrays."""
    return _projection(origin)(lon, lat)


def to_degrees(origin: Point, x_m: Any, y_m: Any) -> tuple[Any, Any]:
    """Return (lat, lon) for numbers or arrays."""
    lon, lat = _projection(origin)(x_m, y_m, inverse=True)
    return lat, lon


def degrees(row: Mapping[str, Any], label: str) -> Point:
    for key in ("lat", "lon"):
        if key not in row:
            raise InputError(f"{label} lacks the key {key!r}")
    return number(row["lat"], f"{label}: lat", -90, 90), number(row["lon"], f"{label}: lon", -180, 360)


def position(row: Mapping[str, Any], label: str, origin: Point | None) -> Point:
    """The place in a file's table, which has x_m and y_m, or lat and lon, or both."""
    projected = None
    if "lat" in row or "lon" in row:
        if origin is None:
            raise InputError(f"{label} has lat and lon, but the users are in metres and there is no origin")
        projected = to_metres(origin, *degrees(row, label))
        if "x_m" not in row and "y_m" not in row:
            return projected
    for key in ("x_m", "y_m"):
        if key not in row:
            raise InputError(f"{label} lacks the key {key!r}")
    x_m, y_m = (number(row[key], f"{label}: {key}", -1e8, 1e8) for key in ("x_m", "y_m"))
    if projected is not None and math.dist((x_m, y_m), projected) > 0.1:
        raise InputError(f"{label}: x_m and y_m disagree with lat and lon; remove one of the pairs")
    return x_m, y_m
