"""Distances, orders and cuts on the length of a path, which several bounds need."""

import math

import numpy as np
from scipy.spatial import KDTree

from ...jit import inline, kernel
from ..problem import NONE, Problem

# --- Distances and orders that several bounds need.

FEWEST_POINTS_FOR_AREA = 30  # with fewer, the area that a path must sweep says little about its length
SQUARES_PER_POINT = 16


def radius_grid(problem: Problem, growth: float) -> np.ndarray:
    """Rising distances from 0 to beyond the field's diagonal, each step ``growth`` of the slant range or so."""
    diagonal = float(np.hypot(*np.ptp(problem.points, axis=0)))
    base = min(1.0, max(diagonal, 1e-6))
    steps = math.ceil(math.log1p(diagonal / base) / growth) + 1
    return base * np.expm1(growth * np.arange(steps + 1))


def box_distances(users: np.ndarray, centres: np.ndarray, half: np.ndarray) -> np.ndarray:
    """(users, boxes): the least distance from each user to each box. ``half`` is half a box's width and height."""
    x, y = (np.maximum(0, np.abs(users[:, k, None] - centres[:, k]) - half[k]) for k in (0, 1))
    return np.sqrt(x * x + y * y)


def farthest_first(problem: Problem) -> np.ndarray:
    """The points, a fixed start and end first, each next one the farthest from those before it."""
    z, fixed = problem.points @ [1, 1j], [i for i in (problem.start, problem.end) if i != NONE]
    order, nearest = fixed or [int(np.abs(z).argmax())], np.full(len(z), np.inf)
    for count in range(1, len(z)):
        np.minimum(nearest, np.abs(z - z[order[count - 1]]), out=nearest)
        nearest[order[count - 1]] = -1
        if count == len(order):
            order.append(int(nearest.argmax()))
    return np.array(order)


def squares_over(points: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
    """Squares over the points' box: their side, and for each centre, how far the nearest point is and its index."""
    low, size = points.min(axis=0), np.ptp(points, axis=0) + 1e-9
    squares = SQUARES_PER_POINT * len(points)
    side = max(math.sqrt(size.prod() / squares), size.max() / squares)
    centres = low + side * (np.indices(np.ceil(size / side).astype(int)).reshape(2, -1).T + 0.5)
    distance, nearest = KDTree(points).query(centres)
    return side, distance, nearest


def ends_apart(problem: Problem) -> float | None:
    """The distance from the fixed start to the fixed end, if there are both."""
    if NONE in (problem.start, problem.end):
        return None
    return math.dist(problem.points[problem.start], problem.points[problem.end])


# --- Cuts: lower bounds on a path's length that are linear in its closest approaches r to the points.
#
# A cut is an array with a slope for each point, and last a constant. It says that length ≥ cut[-1] - Σ cut[i] · r_i.

SWEEPS = 25


@kernel
def order_cut(problem: Problem, order: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """A cut for the paths that pass some of the points in this ``order``.

    For any vector u of length at most 1 for each leg, length ≥ Σ u · leg - Σ r |u_in - u_out|. Here the u run
    along a short path whose waypoints are drawn towards the points, each as hard as its entry in ``weights``.
    """
    n = len(order)
    way = np.empty((n, 2))
    for i in range(n):
        way[i, 0], way[i, 1] = problem.points[order[i], 0], problem.points[order[i], 1]
    inverse_length = np.zeros(n)  # of the leg into each waypoint, and 0 where there is no such leg
    for _ in range(SWEEPS):
        _measure_legs(inverse_length, way, order, weights, problem.periodic)
        _move_waypoints(way, inverse_length, problem.points, order, weights)
    _measure_legs(inverse_length, way, order, weights, problem.periodic)

    cut = np.zeros(len(problem.points) + 1)
    for i in range(n):
        j = i + 1 if i + 1 < n else 0
        turn_x = inverse_length[i] * (way[i, 0] - way[i - 1, 0]) - inverse_length[j] * (way[j, 0] - way[i, 0])
        turn_y = inverse_length[i] * (way[i, 1] - way[i - 1, 1]) - inverse_length[j] * (way[j, 1] - way[i, 1])
        cut[-1] += turn_x * problem.points[order[i], 0] + turn_y * problem.points[order[i], 1]
        cut[order[i]] = math.sqrt(turn_x**2 + turn_y**2)
    return cut


@inline
def _measure_legs(
    inverse_length: np.ndarray, way: np.ndarray, order: np.ndarray, weights: np.ndarray, closed: bool
) -> None:
    """Lengths are smoothed upwards, so that a leg times its inverse length is never longer than 1."""
    for i in range(0 if closed else 1, len(order)):
        smoothing = 0.03 / max(weights[order[i]], weights[order[i - 1]])
        dx, dy = way[i, 0] - way[i - 1, 0], way[i, 1] - way[i - 1, 1]
        inverse_length[i] = 1 / math.sqrt(dx**2 + dy**2 + smoothing**2)


@inline
def _move_waypoints(
    way: np.ndarray, inverse_length: np.ndarray, points: np.ndarray, order: np.ndarray, weights: np.ndarray
) -> None:
    """A sweep of Weiszfeld's iteration: each waypoint goes to a weighted mean of its neighbours and its point."""
    for i in range(len(order)):
        j = i + 1 if i + 1 < len(order) else 0
        before, after, own = inverse_length[i], inverse_length[j], weights[order[i]]
        for axis in range(2):
            weighted = before * way[i - 1, axis] + after * way[j, axis] + own * points[order[i], axis]
            way[i, axis] = weighted / (before + after + own)


def width_cut(problem: Problem) -> np.ndarray:
    """A cut for any order, which serves where there are too many users to branch on.

    A loop is at least as long as any polygon inscribed in its convex hull, which Cauchy's formula gives from its
    reach in each direction. That reach is at least any weighted mean of (a point's reach - r). Closing an open
    path at most doubles it, and between fixed ends adds just their distance.
    """
    angles = np.arange(32) * np.pi / 16
    reach = problem.points @ [np.cos(angles), np.sin(angles)]
    weight = np.exp((reach - reach.max(axis=0)) / (0.04 * np.ptp(reach, axis=0).max() + 1e-300))
    weight *= 2 * np.sin(np.pi / 32) / weight.sum(axis=0)
    cut, back = np.append(weight.sum(axis=1), (weight * reach).sum()), 0.0 if problem.periodic else ends_apart(problem)
    if back is None or back > cut[-1] / 3:
        return cut / 2
    cut[-1] -= back
    return cut


def area_cut(problem: Problem, reach: float) -> np.ndarray:
    """A cut for any order, which serves where many users fill the field.

    The places within ρ of a path of length L have an area of at most 2 ρ L + π ρ². Sum that over ρ up to the
    ``reach`` P: the integral of P - (distance to the path), over any part of the map, is at most P² L + π P³ / 3.
    A place is no farther from the path than its distance to a point plus that point's r.
    """
    side, distance, nearest = squares_over(problem.points)
    distance = np.sqrt(distance**2 + side**2 / 6)  # the root mean square over the square, which is above the mean
    near, weight = distance < reach / 2, (side / reach) ** 2
    slopes = weight * np.bincount(nearest[near], minlength=len(problem.points))
    return np.append(slopes, weight * (reach - distance[near]).sum() - np.pi * reach / 3)


def spanning_tree(centres: np.ndarray, radii: np.ndarray) -> np.ndarray:
    """The edges' lengths in the shortest tree that joins the disks (Prim). Disks that overlap are 0 apart."""
    z, radii = centres @ [1, 1j], radii.copy()
    gaps, edges, newest = np.full(len(z), np.inf), np.empty(len(z) - 1), 0
    for left in range(len(z) - 1, 0, -1):  # the disks that are not yet joined are kept in front
        centre, radius = z[newest], radii[newest]
        z[newest], radii[newest], gaps[newest] = z[left], radii[left], gaps[left]
        np.minimum(gaps[:left], np.abs(z[:left] - centre) - radii[:left] - radius, out=gaps[:left])
        newest = int(gaps[:left].argmin())
        edges[left - 1] = max(gaps[newest], 0.0)
    return edges
