"""Zones as walls, and compiled distances to them.

A wall is a straight segment from a to b, thickened by a radius. A polygon has one for each edge, with the zone on
its left and the margin as its radius. A circle is one wall of no length. The outside of a circle is one
with a negative radius. Points are complex numbers x + iy.
"""

import math
from collections.abc import Sequence

import numpy as np

from uavlib.scenario import CircleZone, Forbidden, Outside

from ..jit import inline, kernel

A_X, A_Y, B_X, B_Y, RADIUS = range(5)  # the columns of an array of walls


def walls_of(zones: Sequence[Forbidden]) -> np.ndarray:
    """(walls, 5), in metres."""
    rows = [np.empty((0, 5))]
    for zone in zones:
        shape = zone.area if isinstance(zone, Outside) else zone
        if isinstance(shape, CircleZone):
            radius_m = shape.margin_m + shape.radius_m if shape is zone else min(shape.margin_m - shape.radius_m, -1e-9)
            rows.append(np.array([[shape.x_m, shape.y_m, shape.x_m, shape.y_m, radius_m]]))
        else:
            corners = shape.outline_m if shape is zone else shape.outline_m[::-1]
            rows.append(np.column_stack([corners, np.roll(corners, -1, axis=0), np.full(len(corners), shape.margin_m)]))
    return np.vstack(rows)


@inline
def ends_of(walls: np.ndarray, wall: int) -> tuple[complex, complex]:
    return complex(walls[wall, A_X], walls[wall, A_Y]), complex(walls[wall, B_X], walls[wall, B_Y])


@inline
def norm(step: complex) -> float:
    return math.sqrt(step.real * step.real + step.imag * step.imag)


@inline
def foot(point: complex, a: complex, b: complex) -> tuple[float, complex]:
    """How far from a to b, from 0 to 1, a segment is nearest to ``point``; and the step from the point to there."""
    line = b - a
    along = ((point - a) * line.conjugate()).real / (line.real * line.real + line.imag * line.imag + 1e-300)
    along = min(1.0, max(0.0, along))
    return along, a + along * line - point


@inline
def crosses(p: complex, q: complex, a: complex, b: complex) -> bool:
    leg, wall = (q - p).conjugate(), (b - a).conjugate()
    return (leg * (a - p)).imag * (leg * (b - p)).imag < 0 and (wall * (p - a)).imag * (wall * (q - a)).imag < 0


@inline
def is_beyond(p: complex, q: complex, a: complex, b: complex, distance: float) -> bool:
    """A quick test: whether the boxes around two segments are more than ``distance`` apart."""
    return (
        min(p.real, q.real) - max(a.real, b.real) > distance
        or min(a.real, b.real) - max(p.real, q.real) > distance
        or min(p.imag, q.imag) - max(a.imag, b.imag) > distance
        or min(a.imag, b.imag) - max(p.imag, q.imag) > distance
    )


@inline
def is_clear(walls: np.ndarray, p: complex, q: complex, room: float) -> bool:
    """Whether the leg from p to q keeps more than ``room`` from every wall. A leg deep inside a polygon does too."""
    for wall in range(len(walls)):
        (a, b), least = ends_of(walls, wall), walls[wall, RADIUS] + room
        if walls[wall, RADIUS] < 0:
            if max(norm(p - a), norm(q - a)) >= -least:
                return False
            continue
        if is_beyond(p, q, a, b, least):
            continue
        # A wall's end b is the next wall's a, so it gets its turn.
        if crosses(p, q, a, b) or min(norm(foot(a, p, q)[1]), norm(foot(p, a, b)[1]), norm(foot(q, a, b)[1])) <= least:
            return False
    return True


def clear_legs(walls: np.ndarray, starts: np.ndarray, ends: np.ndarray, room: np.ndarray | float = 0.0) -> np.ndarray:
    """``is_clear`` for arrays of legs, which are broadcast against each other."""
    starts, ends, rooms = np.broadcast_arrays(starts, ends, room)
    return _clear_legs(walls, starts.flatten(), ends.flatten(), rooms.flatten()).reshape(starts.shape)


@kernel
def _clear_legs(walls: np.ndarray, starts: np.ndarray, ends: np.ndarray, room: np.ndarray) -> np.ndarray:
    clear = np.empty(len(starts), np.bool_)
    for leg in range(len(clear)):
        clear[leg] = is_clear(walls, starts[leg], ends[leg], room[leg])
    return clear
