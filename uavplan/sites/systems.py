"""Coordinate reference systems other than WGS 84, such as the zones of UTM."""

from functools import lru_cache
from typing import Any

import numpy as np
import pyproj
from numpy.typing import ArrayLike

from uavlib.errors import InputError


def reference_system(name: Any) -> Any:
    """The ``pyproj.CRS`` for a code such as "EPSG:32632" or 32632, or for any other form that pyproj takes."""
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
    lon, lat = _to_wgs84(crs).transform(east, north)
    return np.asarray(lat), np.asarray(lon)


@lru_cache(maxsize=8)
def _to_wgs84(crs: Any) -> Any:
    return pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True)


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
