"""Latitude and longitude (WGS 84) to local metres and back.

The projection is azimuthal equidistant about an origin among the users, so it works at the poles and across
the date line. Within 50 km of the origin, distances are true to about 1 part in 100,000.
"""

import math
from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from .values import Point, number
from .zones import to_segments

POSITION_KEYS = ("x_m", "y_m", "lat", "lon")
EDGE_M = 0.25  # how far an edge that is straight in degrees may stray from its corners' chords in metres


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


def ring_in_metres(ring: np.ndarray, project: Callable[[np.ndarray], np.ndarray], in_degrees: bool) -> np.ndarray:
    """A ring of rows (east, north) as rows (x_m, y_m), by a function such as ``projector`` returns.

    Its edges are straight in its own coordinates, and so are curves in metres. They get corners enough to follow them.
    """
    ring = _closed(ring, in_degrees)
    for _ in range(3):  # the bend may be uneven along an edge
        if (pieces := _pieces_needed(ring, project, EDGE_M)).max() == 1:
            break
        ring = _subdivided(ring, pieces)
    return as_pairs(project(ring[:-1]))


def ring_in_degrees(origin: Point, ring_m: np.ndarray) -> np.ndarray:
    """The other way: a closed ring of rows (lon, lat). On the date line it stays in one piece, and passes 180°."""

    def in_degrees(points_m: np.ndarray) -> np.ndarray:
        return _closed(np.column_stack(to_degrees(origin, *points_m.T)[::-1]), in_degrees=True)

    pieces = _pieces_needed(in_degrees(ring_m), projector(origin), 2 * EDGE_M)  # a ring that was read needs none
    return in_degrees(_subdivided(_closed(ring_m), pieces)[:-1])


def projector(origin: Point) -> Callable[[np.ndarray], np.ndarray]:
    """A function from rows (lon, lat) to complex numbers x + iy in metres."""
    return lambda points: np.column_stack(to_metres(origin, points[:, 1], points[:, 0])) @ [1, 1j]


def _closed(ring: np.ndarray, in_degrees: bool = False) -> np.ndarray:
    """The ring with its first corner again at the end. An edge in degrees takes the short way over the date line."""
    ring = np.vstack([ring, ring[:1]])
    return np.column_stack([np.unwrap(ring[:, 0], period=360), ring[:, 1]]) if in_degrees else ring


def _pieces_needed(ring: np.ndarray, project: Callable[[np.ndarray], np.ndarray], tolerance_m: float) -> np.ndarray:
    """For each edge. Its bulge falls with the square of their number."""
    corners, pieces = project(ring), np.ones(len(ring) - 1, int)
    long = np.flatnonzero(abs(np.diff(corners)) > 100 * tolerance_m)  # a shorter edge bends that much only at a pole
    for part in (0.25, 0.5, 0.75):
        between = project(ring[long] + part * (ring[long + 1] - ring[long]))
        bulge_m = to_segments(between, corners[long], corners[long + 1])
        pieces[long] = np.maximum(pieces[long], np.ceil(np.sqrt(bulge_m / tolerance_m)))
    return pieces


def _subdivided(ring: np.ndarray, pieces: np.ndarray) -> np.ndarray:
    corner_numbers = np.append(0, pieces.cumsum())
    return np.column_stack([np.interp(np.arange(pieces.sum() + 1), corner_numbers, axis) for axis in ring.T])


def as_pairs(points: np.ndarray) -> np.ndarray:
    """Complex numbers x + iy as rows (x, y)."""
    return np.column_stack([points.real, points.imag])


def describe(point: Point) -> str:
    """A (lat, lon) as people read it, such as 46.2018°N 7.3171°E."""
    lat, lon = point
    return f"{abs(lat):.4f}°{'S' if lat < 0 else 'N'} {abs(lon):.4f}°{'W' if lon < 0 else 'E'}"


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
