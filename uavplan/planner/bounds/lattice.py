"""A lattice of equilateral triangles over the field, and the cheapest walk on it that makes given visits.

Let a unit of length cost c in a triangle, and an edge √3/2 times its length times the lesser c of its two triangles.
Interpolate the least cost of reaching each vertex linearly across the triangles. Its slope is at most c √3/2 along
all three edges, and so at most c in every direction. No path in the plane is therefore cheaper than the cheapest walk.
"""

import math
from typing import NamedTuple

import numpy as np

from ...jit import inline, kernel

SIXTH_TURN = np.exp(1j * np.pi / 3)
EDGE_SHARE = math.sqrt(3) / 2
ROUNDING = 2e-4  # covers the error of single precision in a sum of some thousand edges
# Steps to a vertex's six neighbours, anticlockwise, along the lattice's two axes.
_STEPS = np.array([(1, 0), (0, 1), (-1, 1), (-1, 0), (0, -1), (1, -1)])


class Lattice(NamedTuple):
    """An edge that is missing leads back to its own vertex. A triangle that is missing has the index -1."""

    spacing: float
    corners: np.ndarray  # (triangles, 3): the vertices of each
    distance: np.ndarray  # (points, triangles): the least distance from each point to each triangle
    farthest: np.ndarray  # (points, triangles): the greatest
    neighbour: np.ndarray  # (vertices, 6)
    beside: np.ndarray  # (vertices, 6): the triangle between each edge and the next
    sweeps: np.ndarray  # (3, vertices): in order s, a vertex comes after its neighbours 2s + 3, 2s + 4 and 2s + 5


class Visits(NamedTuple):
    """What a walk must do. Its state says which visits it has made: it starts in state 0, and ends in the last."""

    start: np.ndarray  # (triangles,): whether it may start in each
    end: np.ndarray  # (triangles,): likewise
    places: np.ndarray  # (visits, triangles): where each visit can be made
    after: np.ndarray  # (visits, states): the state that each visit leads to, which is never a lower one


def lattice_over(points: np.ndarray, path: np.ndarray, triangles: int) -> Lattice:
    """About this many ``triangles`` that cover the points' convex hull.

    A walk loses nothing against a line that runs midway between two edges. So the lattice is turned until the legs
    of ``path`` do, as far as they can.
    """
    legs = np.diff(path @ [1, 1j])
    turn = np.angle(-(np.abs(legs) * np.exp(6j * np.angle(legs))).sum()) / 6
    z = (points - points.mean(axis=0)) @ [1, 1j] * np.exp(-1j * turn)
    normals = np.exp(2j * np.pi * np.arange(24) / 24)
    reach = (z[:, None] / normals).real.max(axis=0)
    radius = np.abs(z).max()

    def near_hull(places: np.ndarray, margin: float) -> np.ndarray:
        return np.all(
            [(places * normal.conjugate()).real <= far + margin for normal, far in zip(normals, reach, strict=True)],
            axis=0,
        )

    samples = radius * (np.linspace(-1, 1, 40)[:, None] + 1j * np.linspace(-1, 1, 40))
    area = near_hull(samples, radius / 32).mean() * 4 * radius**2
    spacing = math.sqrt(area / triangles / (EDGE_SHARE / 2))
    half = math.ceil(radius / spacing / EDGE_SHARE) + 4
    axis = np.arange(-half, half + 1)
    places = spacing * (axis[:, None] + SIXTH_TURN * axis)
    # A triangle that meets the hull has all its corners within one spacing of it.
    kept = np.argwhere(near_hull(places, 1.001 * spacing) & (np.abs(places) <= radius + 1.001 * spacing))
    number = np.full(places.shape, -1)
    number[tuple(kept.T)] = own = np.arange(len(kept))
    vertices, around = places[tuple(kept.T)], number[tuple((kept[:, None] + _STEPS).T)].T

    corners = np.vstack([np.column_stack([own, around[:, k], around[:, k + 1]]) for k in (0, 1)])
    first_edge = np.repeat([0, 1], len(own))
    whole = (corners >= 0).all(axis=1)
    corners, first_edge = corners[whole], first_edge[whole]
    beside = np.full(around.shape, -1)
    for corner in range(3):
        beside[corners[:, corner], first_edge + 2 * corner] = np.arange(len(corners))
    sweeps = np.array([np.argsort((vertices / SIXTH_TURN ** (2 * s + 1)).real, kind="stable") for s in range(3)])
    offsets = z[:, None, None] - vertices[corners]
    neighbour = np.ascontiguousarray(np.where(around < 0, own[:, None], around))
    return Lattice(spacing, corners, _distances(offsets), np.abs(offsets).max(axis=2), neighbour, beside, sweeps)


def _distances(offsets: np.ndarray) -> np.ndarray:
    """From points to triangles, given the ``offsets`` of each point from each triangle's corners, anticlockwise."""
    edges = offsets - np.roll(offsets, -1, axis=2)
    along = offsets / edges
    outside = (np.abs(along - along.real.clip(0, 1)) * np.abs(edges)).min(axis=2)
    return np.where((along.imag >= 0).all(axis=2), 0, outside)


@kernel
def cheapest_walk(lattice: Lattice, cost: np.ndarray, visits: Visits, most: float) -> tuple[float, np.ndarray]:
    """The least cost of a walk, and the triangles that it runs along. If all cost ``most`` or more, there are none.

    ``cost`` is for a unit of length in each triangle: above 0, and infinite where no path may go.
    """
    vertices, states = len(lattice.neighbour), visits.after.shape[1]
    edge_cost = np.empty((vertices, 6), np.float32)
    for vertex in range(vertices):
        for k in range(6):
            side = _cheaper_side(lattice, cost, vertex, k)
            edge_cost[vertex, k] = EDGE_SHARE * lattice.spacing * cost[side] if side >= 0 else np.inf

    ceiling = np.float32(most * (1 + ROUNDING))
    least = np.full((vertices, states), ceiling)
    can_visit, can_end = np.zeros(vertices, np.int64), np.zeros(vertices, np.bool_)  # the first has a bit for each
    for triangle in range(len(cost)):
        if cost[triangle] < np.inf:
            bits = 0
            for visit in range(len(visits.places)):
                bits |= visits.places[visit, triangle] << visit
            for corner in range(3):
                vertex = lattice.corners[triangle, corner]
                can_visit[vertex] |= bits
                can_end[vertex] |= visits.end[triangle]
                if visits.start[triangle]:
                    least[vertex, 0] = 0
    _settle(least, lattice, edge_cost, can_visit, visits.after)

    total, last = ceiling, -1
    for vertex in range(vertices):
        if can_end[vertex] and least[vertex, -1] < total:
            total, last = least[vertex, -1], vertex
    walk = np.empty(vertices, np.int64)
    steps = _trace_back(walk, least, lattice, cost, edge_cost, can_visit, visits.after, last) if last >= 0 else 0
    return float(total) / (1 + ROUNDING), walk[:steps][::-1]


@inline
def _cheaper_side(lattice: Lattice, cost: np.ndarray, vertex: int, edge: int) -> int:
    left, right = lattice.beside[vertex, edge], lattice.beside[vertex, edge - 1]
    return left if right < 0 or (left >= 0 and cost[left] < cost[right]) else right


@kernel
def _settle(
    least: np.ndarray, lattice: Lattice, edge_cost: np.ndarray, can_visit: np.ndarray, after: np.ndarray
) -> None:
    """Lower ``least``, of shape (vertices, states), by sweeps in three directions until nothing changes (Bellman)."""
    vertices, states = least.shape
    changed_in = np.zeros(vertices, np.int64)  # the sweep in which each vertex last changed
    for vertex in range(vertices):
        _make_visits(least, vertex, can_visit[vertex], after)
    row, sweep, last_change = np.empty(states, np.float32), 0, 0
    while sweep < last_change + 3:
        sweep += 1
        i, j, k = (2 * sweep + 3) % 6, (2 * sweep + 4) % 6, (2 * sweep + 5) % 6
        for vertex in lattice.sweeps[sweep % 3]:
            a, b, c = lattice.neighbour[vertex, i], lattice.neighbour[vertex, j], lattice.neighbour[vertex, k]
            if max(changed_in[a], changed_in[b], changed_in[c]) <= sweep - 3 and sweep > 3:
                continue
            from_a, from_b, from_c = edge_cost[vertex, i], edge_cost[vertex, j], edge_cost[vertex, k]
            lowered = False
            for state in range(states):  # the comparisons are spelt out, so that the loop vectorises
                x, y, z = least[a, state] + from_a, least[b, state] + from_b, least[c, state] + from_c
                x = x if x < y else y
                x = x if x < z else z
                lowered |= x < least[vertex, state]
                row[state] = x if x < least[vertex, state] else least[vertex, state]
            if lowered:
                for state in range(states):
                    least[vertex, state] = row[state]
                _make_visits(least, vertex, can_visit[vertex], after)
                changed_in[vertex] = last_change = sweep


@inline
def _make_visits(least: np.ndarray, vertex: int, bits: int, after: np.ndarray) -> None:
    """Visits that must come in some order are numbered in that order, so one pass makes any number of them."""
    for visit in range(len(after)):
        if bits >> visit & 1:
            for state in range(after.shape[1]):
                then = np.uint64(after[visit, state])
                least[vertex, then] = min(least[vertex, then], least[vertex, state])


@inline
def _trace_back(
    walk: np.ndarray,
    least: np.ndarray,
    lattice: Lattice,
    cost: np.ndarray,
    edge_cost: np.ndarray,
    can_visit: np.ndarray,
    after: np.ndarray,
    vertex: int,
) -> int:
    """Fill ``walk`` from its end at ``vertex``, and return the number of its steps, which is at least 1."""
    state, steps = least.shape[1] - 1, 0
    while steps == 0 or (least[vertex, state] > 0 and steps < len(walk)):
        for visit in range(len(after) - 1, -1, -1):
            if can_visit[vertex] >> visit & 1:
                for before in range(state):
                    if after[visit, before] == state and least[vertex, before] <= least[vertex, state]:
                        state = before
        best, edge = np.inf, 0
        for k in range(6):
            arriving = least[lattice.neighbour[vertex, k], state] + edge_cost[vertex, k]
            if arriving < best:
                best, edge = arriving, k
        walk[steps] = _cheaper_side(lattice, cost, vertex, edge)
        vertex, steps = lattice.neighbour[vertex, edge], steps + 1
    return steps
