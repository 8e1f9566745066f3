"""The barrier that keeps each slot's whole leg out of the no-fly zones (docs/derivation.md, section 8).

A leg and a wall that do not cross are nearest at an end of one of them. So each pair has three gaps to keep open:
from either knot to the wall, and from the wall's first end to the leg. Its second end is the next wall's first.
A leg within a permitted circle needs only the first two.
"""

import math

import numpy as np

from ...solvers.jit import inline
from ..airspace.walls import RADIUS, crosses, ends_of, foot, is_beyond, is_clear, norm
from ..problem import Problem

LEAST_WEIGHT, MOST_WEIGHT = 0.3, 100


@inline
def _knot(knots: np.ndarray, index: int) -> complex:
    return complex(knots[index, 0], knots[index, 1])


@inline
def _gap(
    which: int, p: complex, q: complex, a: complex, b: complex, radius: float, reach: float
) -> tuple[float, complex, complex]:
    """Gap 0, 1 or 2 of the leg from p to q, which is 0 on touching and 1 at the reach; and its gradients in p and q."""
    if which < 2:
        away, side = -foot(q if which else p, a, b)[1], -1.0 if radius < 0 else 1.0
        wider = away * (side / max(norm(away) * reach, 1e-300))
        return (side * norm(away) - radius) / reach, (1 - which) * wider, which * wider
    # A leg clears a disk if it is shorter than the tangents from its two knots together. Unlike the distance
    # between them, this measure stays smooth as the leg shrinks to a hover.
    u, v, scale = p - a, q - a, 1 / (2 * reach * (2 * radius + reach))
    from_p, from_q = math.sqrt(max(norm(u) ** 2 - radius**2, 1e-300)), math.sqrt(max(norm(v) ** 2 - radius**2, 1e-300))
    gap = from_p * from_q + (u * v.conjugate()).real - radius**2
    return gap * scale, (u * (from_q / from_p) + v) * scale, (v * (from_p / from_q) + u) * scale


@inline
def _weight(problem: Problem, wall: int, a: complex, b: complex) -> float:
    """A wall counts as much as a slot's wait and shares together, or a leg would come too near it to slide along.

    Short walls count for less, since a finely drawn zone has many.
    """
    size = (norm(b - a) + abs(problem.walls[wall, RADIUS])) / problem.reach
    return (1 + min(len(problem.demand), MOST_WEIGHT)) * min(1.0, max(LEAST_WEIGHT, size))


@inline
def zone_logarithms(problem: Problem, knots: np.ndarray, first: int, second: int) -> float:
    """The weighted sum of a leg's gaps' logarithms, each bent so that it fades out at ``problem.reach``."""
    p, q, total = _knot(knots, first), _knot(knots, second), 0.0
    for wall in range(len(problem.walls)):
        (a, b), radius = ends_of(problem.walls, wall), problem.walls[wall, RADIUS]
        if radius >= 0 and is_beyond(p, q, a, b, radius + problem.reach):
            continue
        for which in range(2 if radius < 0 else 3):
            x = _gap(which, p, q, a, b, radius, problem.reach)[0]
            if not x > 0:
                return -math.inf
            if x < 1:
                total += _weight(problem, wall, a, b) * (math.log(x) + (1 - x) * (3 - x) / 2)
        if crosses(p, q, a, b):
            return -math.inf
    return total


@inline
def add_zone_barrier(
    form: np.ndarray, problem: Problem, knots: np.ndarray, first: int, second: int, z: float, mu: float
) -> None:
    """Add the derivatives of -μ ``zone_logarithms`` to a slot's form, whose last column is the gradient.

    The Hessian has ``z`` in place of μ, and leaves out the curvature of the gaps themselves.
    """
    p, q = _knot(knots, first), _knot(knots, second)
    for wall in range(len(problem.walls)):
        (a, b), radius = ends_of(problem.walls, wall), problem.walls[wall, RADIUS]
        if radius >= 0 and is_beyond(p, q, a, b, radius + problem.reach):
            continue
        for which in range(2 if radius < 0 else 3):
            x, by_p, by_q = _gap(which, p, q, a, b, radius, problem.reach)
            if not 0 < x < 1:
                continue
            weight, wider = _weight(problem, wall, a, b), (by_p.real, by_p.imag, by_q.real, by_q.imag)
            for i in range(len(wider)):
                for j in range(i, len(wider)):
                    form[i, j] += z * weight * (1 / (x * x) - 1) * wider[i] * wider[j]
                form[i, -1] -= mu * weight * (1 - x) ** 2 / x * wider[i]


@inline
def jumps_a_wall(problem: Problem, before: np.ndarray, after: np.ndarray) -> bool:
    """Whether a step takes a knot through a wall. The gaps alone would not show that."""
    for index in range(len(before) if len(problem.walls) else 0):
        if not is_clear(problem.walls, _knot(before, index), _knot(after, index), 0.0):
            return True
    return False
