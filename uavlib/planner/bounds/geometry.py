"""Distances and orders that several bounds need."""

import math

import numpy as np
from scipy.spatial import KDTree

from ..problem import NONE, Problem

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
