"""A link's path loss, averaged along a slot's leg, with its derivatives (docs/derivation.md, section 2).

In free space the mean has a closed form. On a curve it is taken from three points by Simpson's rule, and is the
mean of the fourth power, which leans to the worst point. The worst is always an end of the leg. So a long leg gains
little by having its middle near a user, and one that leaves the range is credited with nothing.
"""

import math

import numpy as np

from ...solvers.jit import inline
from ..problem import Problem
from ..rate import curve_loss

SIMPSON = ((0.0, 1 / 6), (0.5, 2 / 3), (1.0, 1 / 6))  # how far along the leg, and the weight


@inline
def mean_squared_distance(x: float, y: float, dx: float, dy: float) -> float:
    """The mean of d along a leg of the step (dx, dy), whose middle is (x, y) away from the user."""
    return 1 + x * x + y * y + (dx * dx + dy * dy) / 12


@inline
def mean_loss(problem: Problem, x: float, y: float, dx: float, dy: float) -> float:
    """The mean of L(d) along that leg."""
    if not len(problem.curve):
        return mean_squared_distance(x, y, dx, dy)
    mean = 0.0
    for along, weight in SIMPSON:
        east, north = x + (along - 0.5) * dx, y + (along - 0.5) * dy
        mean += weight * curve_loss(problem.curve, 1 + east * east + north * north)[0] ** 4
    return math.sqrt(math.sqrt(mean))


@inline
def expand_loss(
    gradient: np.ndarray, hessian: np.ndarray, problem: Problem, x: float, y: float, dx: float, dy: float
) -> float:
    """Return the mean loss. ``gradient`` gets that of its logarithm in the knots' four coordinates.

    On a curve, the upper triangle of ``hessian`` gets the mean's own. In free space that is a constant, and
    ``slot_terms.add_knot_curvature`` adds it for all of a slot's links at once.
    """
    if not len(problem.curve):
        mean = mean_squared_distance(x, y, dx, dy)
        gradient[0], gradient[1] = (x - dx / 6) / mean, (y - dy / 6) / mean
        gradient[2], gradient[3] = (x + dx / 6) / mean, (y + dy / 6) / mean
        return mean
    # First the mean m of L⁴, with a quarter of its gradient and of its Hessian.
    mean, gradient[:], hessian[:] = 0.0, 0.0, 0.0
    for along, weight in SIMPSON:
        east, north = x + (along - 0.5) * dx, y + (along - 0.5) * dy
        loss, slope, curvature = curve_loss(problem.curve, 1 + east * east + north * north)
        mean += weight * loss**4
        slope, curvature = weight * loss**3 * slope, weight * loss**2 * (3 * slope * slope + loss * curvature)
        follows = (1 - along, 1 - along, along, along)  # how far this point moves with each coordinate
        farther = (2 * east * follows[0], 2 * north * follows[1], 2 * east * follows[2], 2 * north * follows[3])
        for i in range(4):
            gradient[i] += slope * farther[i]
            for j in range(i, 4):
                bend = 2 * follows[i] * follows[j] if (j - i) % 2 == 0 else 0.0
                hessian[i, j] += curvature * farther[i] * farther[j] + slope * bend
    # Then its fourth root.
    root = math.sqrt(math.sqrt(mean))
    for i in range(4):
        gradient[i] /= mean
    for i in range(4):
        for j in range(i, 4):
            hessian[i, j] = root * (hessian[i, j] / mean - 3 * gradient[i] * gradient[j])
    return root
