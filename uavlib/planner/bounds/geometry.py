"""Distances and orders that several bounds need."""

import math

import numpy as np

from ..problem import NONE, Problem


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
    order, apart = fixed or [int(np.abs(z).argmax())], np.abs(z[:, None] - z)
    np.fill_diagonal(apart, -1)
    nearest = apart[order].min(axis=0)
    while len(order) < len(z):
        order.append(int(nearest.argmax()))
        nearest = np.minimum(nearest, apart[order[-1]])
    return np.array(order)
