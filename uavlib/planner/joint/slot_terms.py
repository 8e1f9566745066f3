"""What a slot adds to the Newton system apart from its links (docs/derivation.md, section 4).

These are its cost, the barrier on its wait, and the damping. They go into the slot's form: the upper triangle of a
symmetric 6 × 6 matrix. Its unknowns are the moves of the two knots (x and y of the first, then of the second), the
relative change of the duration, and the constant 1, whose column is the gradient.
"""

import numpy as np

from ...solvers.jit import inline
from ..cost import slot_cost_derivatives
from ..problem import Problem
from .flight import Leg
from .skyline import Skyline, add

MOVES = 4  # the number of the knots' coordinates, which come first
SLOT_DURATION, SLOT_ONE, SLOT_SIZE = 4, 5, 6


@inline
def length_gradient(leg: Leg) -> tuple[float, float, float, float]:
    """The gradient of a leg's length in its knots' four coordinates."""
    x, y = leg.dx / leg.length, leg.dy / leg.length
    return -x, -y, x, y


@inline
def add_cost_and_speed_limit(
    form: np.ndarray, problem: Problem, leg: Leg, duration: float, wait: float, z: float, mu: float, damping: float
) -> None:
    """Add the derivatives of c(ℓ, τ) - μ log(wait), where wait = τ - time_per_length · ℓ, and damp the change of τ.

    Being primal-dual, the barrier's Hessian has the wait's ``z`` in place of μ. The length's Hessian is
    (I - u uᵀ) / ℓ in the leg's step, for the leg's direction u. Its first part is left to ``add_knot_curvature``.
    """
    cost = slot_cost_derivatives(problem, leg.length, duration)
    form[SLOT_DURATION, SLOT_DURATION] += z * (duration / wait) ** 2 + damping * duration
    form[SLOT_DURATION, SLOT_DURATION] += cost.duration_duration * duration * duration
    form[SLOT_DURATION, SLOT_ONE] += cost.duration * duration - mu * duration / wait

    longer = length_gradient(leg)
    for i in range(MOVES):
        flying = problem.time_per_length * longer[i]  # how much of the wait this move uses up
        for j in range(i, MOVES):
            form[i, j] += flying * (problem.time_per_length * longer[j]) * z / wait * (1 / wait - 1 / leg.length)
            form[i, j] += longer[i] * longer[j] * (cost.length_length - cost.length / leg.length)
        form[i, SLOT_DURATION] += longer[i] * cost.length_duration * duration - flying * z * duration / wait**2
        form[i, SLOT_ONE] += longer[i] * cost.length + flying * mu / wait


@inline
def add_knot_curvature(
    form: np.ndarray,
    problem: Problem,
    leg: Leg,
    duration: float,
    wait: float,
    z: float,
    damping: float,
    by_distance: float,
    nearest: float,
) -> None:
    """Add the second derivatives in the knots that are the same in every direction.

    A mean squared distance has the Hessian [[2/3, 1/3], [1/3, 2/3]] in the two knots. ``by_distance`` is the
    Lagrangian's derivative by that distance, summed over the slot's links, in free space. Damping resists a change
    of the leg's step, and a move that is large beside the squared distance of the ``nearest`` user.
    """
    cost = slot_cost_derivatives(problem, leg.length, duration)
    on_step = problem.time_per_length * (z / wait / leg.length + damping / duration) + cost.length / leg.length
    for i in range(MOVES):
        form[i, i] += on_step + 2 / 3 * by_distance + damping * duration / nearest
    for axis in range(2):
        form[axis, axis + 2] += by_distance / 3 - on_step


@inline
def scatter_slot(system: Skyline, form: np.ndarray, places: tuple[int, ...]) -> None:
    """Add a slot's form to the whole system, where its unknowns have these ``places``."""
    for i in range(SLOT_SIZE):
        for j in range(i, SLOT_SIZE):
            add(system, places[i], places[j], form[i, j] / 2 if i == j else form[i, j])
