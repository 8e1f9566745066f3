"""Latitude and longitude (WGS 84) to local metres and back, and from other coordinate reference systems.

The projection is azimuthal equidistant about an origin among the users, so it works at the poles and across
the date line. Within 50 km of the origin, distances are true to about 1 part in 100,000.
"""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from .values import Point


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


def as_pairs(points: np.ndarray) -> np.ndarray:
    """Complex numbers x + iy as rows (x, y)."""
    return np.column_stack([points.real, points.imag])


def describe(point: Point) -> str:
    """A (lat, lon) as people read it, such as 46.2018°N 7.3171°E."""
    lat, lon = point
    return f"{abs(lat):.4f}°{'S' if lat < 0 else 'N'} {abs(lon):.4f}°{'W' if lon < 0 else 'E'}"


def reference_system(name: Any) -> Any:
    """The ``pyproj.CRS`` for a code such as "EPSG:32632" or 32632, or for any other form that pyproj takes."""
    import pyproj

    try:
        crs = pyproj.CRS.from_user_input(name).to_2d()
        pyproj.Transformer.from_crs(crs, "EPSG:4326")
    except (pyproj.exceptions.ProjError, ValueError):
        raise InputError(f"the crs {str(name)[:80]!r} is not a known coordinate reference system on Earth") from None
    if not (crs.is_projected or (crs.is_geographic and crs.axis_info[0].unit_name.lower().startswith("degree"))):
        raise InputError(f"the crs {crs.name} is neither projected nor in degrees")
    return crs


def from_system(crs: Any, east: ArrayLike, north: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """Return (lat, lon) for coordinates in the system's own unit. They are infinite where it has no such point."""
    import pyproj

    lon, lat = pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True).transform(east, north)
    return np.asarray(lat), np.asarray(lon)


def degrees_outside(crs: Any, lat: np.ndarray, lon: np.ndarray) -> float:
    """How far the farthest point lies outside the area that the system is meant for."""
    if not np.isfinite([lat, lon]).all():
        return np.inf
    if crs.area_of_use is None:
        return 0.0
    west, south, east, north = crs.area_of_use.bounds
    half_width = ((east - west) % 360 or 360) / 2  # the area may cross the date line
    from_middle = np.abs((lon - west - half_width + 180) % 360 - 180)
    return float(np.max([(from_middle - half_width) * np.cos(np.radians(lat)), south - lat, lat - north]))
