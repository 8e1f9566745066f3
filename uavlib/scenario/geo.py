"""Latitude and longitude (WGS 84) to local metres and back.

The projection is azimuthal equidistant about an origin among the users, so it works at the poles and across
the date line. Within 50 km of the origin, distances are true to about 1 part in 100,000.
"""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .records import Point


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
