"""Outlines between degrees and metres, and how far a path keeps from them.

An edge that is straight in degrees is a curve in metres, and the other way round.
"""

from collections.abc import Callable, Sequence

import numpy as np

from uavlib.scenario import Scenario
from uavlib.scenario.geo import to_degrees, to_metres
from uavlib.scenario.values import Point
from uavlib.scenario.zones import Forbidden, to_segments

EDGE_M = 0.25  # how far an edge that is straight in degrees may stray from its corners' chords in metres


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


def corners_in_metres(origin: Point, corners: list[Point]) -> np.ndarray:
    """A polygon that a scenario gives as rows (lat, lon)."""
    return ring_in_metres(np.array(corners)[:, ::-1], projector(origin), in_degrees=True)


def clearance_from(zones: Sequence[Forbidden], path_m: np.ndarray) -> np.ndarray:
    """For each leg of a path, the least ``clearance_m`` of any zone."""
    return np.min([np.full(len(path_m) - 1, np.inf), *(zone.clearance_m(path_m) for zone in zones)], axis=0)


def edges_in_words(scenario: Scenario) -> str:
    """What a flight must keep away from."""
    zones, area = "the no-fly zones", "the edge of the permitted area"
    return zones if not scenario.keep_in else f"{zones} and {area}" if scenario.no_fly else area
