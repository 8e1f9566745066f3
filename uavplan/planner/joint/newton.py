"""One primal-dual Newton step on path, durations, bandwidth, power and dual variables together.

docs/derivation.md derives it, in sections 4 to 6. A link's share and power in a slot touch only that slot, and
are eliminated there. What is left couples few slots, and the dual variables, so a step takes time linear in the slots.
"""

from typing import NamedTuple

import numpy as np

from ...jit import inline, kernel
from ..cost import slot_cost_derivatives
from ..problem import ASSIGNED, FIXED, NONE, Problem
from ..rate import RateGradient, RateHessian, rate_gradient, rate_hessian
from .barriers import add_contact_barrier, add_zone_barrier
from .flight import Leg, Packed, leg_of
from .linear import Layout, Skyline, add, constraint_places, empty_system, factor, link_places, slot_places, substitute
from .outcome import DualState, Merit, Outcome, expand_loss, first_causality, mean_squared_distance

# --- What one link in one slot adds to the Newton system (docs/derivation.md, sections 4 and 5).
#
# Its terms go into the link's form: the upper triangle of a symmetric 8 × 8 matrix. The link's power and share are
# eliminated there, and the rest is handed on to the slot's form and to the whole system.

# The form's unknowns. The first four are relative changes: of the link's power, its share, its mean path
# loss, and the slot's duration. Then come the change of the link's dual variable, the multipliers of the band and of
# its sender's budget, and the constant 1, whose column is the gradient.
POWER, SHARE, LOSS, DURATION, DUAL, BAND, BUDGET, ONE = range(8)
LINK_SIZE = 8
# Which of those each of ``layout.link_places`` stands for, and with which sign.
PLACED = (SHARE, DUAL, DUAL, BAND, BUDGET)
SIGNS = (1.0, 1.0, -1.0, 1.0, 1.0)


@inline
def set_rate_terms(
    form: np.ndarray, problem: Problem, dual: float, by_duration: float, gradient: RateGradient, hessian: RateHessian
) -> None:
    """Start the form with the derivatives of -``dual`` · g, where g is what the link adds to its constraint here.

    ``gradient`` and ``by_duration`` are the first derivatives of g, and ``hessian`` the second ones of dual variable ·
    g.
    """
    form[:] = 0
    for unknown, slope in ((POWER, gradient.power), (SHARE, gradient.share), (LOSS, gradient.loss)):
        form[unknown, DUAL], form[unknown, ONE] = -slope, -dual * slope
    form[DURATION, DUAL], form[DURATION, ONE] = -by_duration, -dual * by_duration

    form[POWER, POWER], form[POWER, SHARE] = -hessian.power_power, -hessian.share_power
    form[POWER, LOSS], form[SHARE, SHARE] = -hessian.power_loss, -hessian.share_share
    form[SHARE, LOSS], form[LOSS, LOSS] = -hessian.share_loss, -hessian.loss_loss
    form[LOSS, DURATION] = -dual * gradient.loss
    if problem.access == FIXED:  # otherwise the variable is share · duration, and this term cancels
        form[SHARE, DURATION] = -dual * gradient.share


@inline
def add_barrier(form: np.ndarray, unknown: int, z: float, mu: float, damping: float, as_product: bool) -> None:
    """Add -μ log(v · duration) for v the share or the power, with ``z`` for μ in the Hessian, and damp v's change.

    The variable is the product v · duration if ``as_product``, and otherwise v itself.
    """
    form[unknown, unknown] += z * (1 + 10 * damping)
    form[DURATION, DURATION] += z
    if as_product:
        form[unknown, DURATION] += z
    form[unknown, ONE] -= mu
    form[DURATION, ONE] -= mu


@inline
def eliminate(form: np.ndarray, pivot: int, solved: np.ndarray) -> None:
    """One step of Gaussian elimination. ``solved`` gets the pivot's unknown as a combination of the later ones."""
    for j in range(pivot + 1, LINK_SIZE):
        solved[j] = -form[pivot, j] / form[pivot, pivot]
    for i in range(pivot + 1, LINK_SIZE):
        for j in range(i, LINK_SIZE):
            form[i, j] += form[pivot, i] * solved[j]


@inline
def eliminate_radio(form: np.ndarray, problem: Problem, k: int, solved: np.ndarray) -> None:
    """Eliminate the power and the share, where this slot is free to choose them. ``solved`` is (2, 8)."""
    if problem.budget[k] != NONE:
        eliminate(form, POWER, solved[POWER])
    if problem.access != FIXED and problem.access != ASSIGNED:
        eliminate(form, SHARE, solved[SHARE])


@inline
def chain_to_slot(slot_form: np.ndarray, form: np.ndarray, loss_gradient: np.ndarray) -> None:
    """Add the terms in loss and duration to the slot's form. The chain rule turns loss into the knots."""
    for i in range(MOVES):
        for j in range(i, MOVES):
            slot_form[i, j] += form[LOSS, LOSS] * loss_gradient[i] * loss_gradient[j]
        slot_form[i, SLOT_DURATION] += form[LOSS, DURATION] * loss_gradient[i]
        slot_form[i, SLOT_ONE] += form[LOSS, ONE] * loss_gradient[i]
    slot_form[SLOT_DURATION, SLOT_DURATION] += form[DURATION, DURATION]
    slot_form[SLOT_DURATION, SLOT_ONE] += form[DURATION, ONE]
    slot_form[SLOT_ONE, SLOT_ONE] += form[ONE, ONE]


@inline
def scatter_link(
    system: Skyline, form: np.ndarray, loss_gradient: np.ndarray, places: tuple[int, ...], slot: tuple[int, ...]
) -> None:
    """Add the terms in the link's other unknowns, at ``places``, to the system. ``slot`` has the slot's places."""
    for u in range(len(PLACED)):
        place, i, sign = places[u], PLACED[u], SIGNS[u]
        if place == NONE:
            continue
        with_loss = sign * form[min(i, LOSS), max(i, LOSS)]
        for move in range(MOVES):
            add(system, place, slot[move], with_loss * loss_gradient[move])
        add(system, place, slot[SLOT_DURATION], sign * form[min(i, DURATION), max(i, DURATION)])
        add(system, place, slot[SLOT_ONE], sign * form[i, ONE])
        for v in range(u, len(PLACED)):
            value = sign * SIGNS[v] * form[i, PLACED[v]]
            add(system, place, places[v], value / 2 if u == v else value)


@inline
def recover_radio(
    solved: np.ndarray, solution: np.ndarray, places: tuple[int, ...], loss: float, duration: float
) -> tuple[float, float]:
    """Undo ``eliminate_radio``: the relative changes of share and power, from those of loss and duration."""
    fixed_share, plus, minus, band, budget = places
    known = (loss, duration, solution[plus] - solution[minus], solution[band], solution[budget], 1.0)
    share, power = solution[fixed_share], 0.0
    for j in range(len(known)):
        share += solved[SHARE, LOSS + j] * known[j]
        power += solved[POWER, LOSS + j] * known[j]
    return share, power + solved[POWER, SHARE] * share


# --- What a slot adds to the Newton system apart from its links (docs/derivation.md, section 4).
#
# These are its cost, the barrier on its wait, and the damping. They go into the slot's form: the upper triangle of a
# symmetric 6 × 6 matrix. Its unknowns are the moves of the two knots (x and y of the first, then of the second), the
# relative change of the duration, and the constant 1, whose column is the gradient.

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


# --- Assemble the Newton system: the constraints, and then each slot with its links (docs/derivation.md, sections 4 and
# 5).


class Workspace(NamedTuple):
    """The arrays that one Newton step works in."""

    link_form: np.ndarray  # (8, 8), used by one link after another
    slot_form: np.ndarray  # (6, 6), used by one slot after another
    loss_hessian: np.ndarray  # (4, 4), used by one link after another
    running_duals: np.ndarray  # (relays, slots + 1)
    loss_gradient: np.ndarray  # (cells, 4), kept for the back-substitution
    solved: np.ndarray  # (cells, 2, 8), likewise: each eliminated power and share


@kernel
def running_duals(problem: Problem, duals: np.ndarray, slots: int) -> np.ndarray:
    """(relays, slots + 1): the sum of a relay's dual variables up to each knot.

    As unknowns, these keep the system banded.
    """
    running = np.zeros((len(problem.relays), slots + 1))
    for relay in range(len(running)):
        first, total = first_causality(problem, relay, slots), 0.0
        for knot in range(slots + 1):
            total += duals[first + knot]
            running[relay, knot] = total
    return running


@inline
def _link_dual(problem: Problem, duals: np.ndarray, running: np.ndarray, n: int, k: int) -> float:
    """The sum of the dual variables of the constraints that link k adds to in slot n."""
    relay = problem.constraint[k] - problem.link_constraints
    if relay < 0:
        return duals[problem.constraint[k]]
    return running[relay, -1] - running[relay, n] if problem.up[k] else running[relay, n]


@inline
def add_constraints(system: Skyline, layout: Layout, problem: Problem, duals: np.ndarray, merit: Merit) -> None:
    """Add -½ D Δy² + D (π - y) Δy for each constraint, whose Δy is the difference of two unknowns."""
    for constraint in range(len(duals)):
        plus, minus = constraint_places(layout, problem, constraint)
        regularisation = merit.regularisation[constraint]
        add(system, plus, plus, -0.5 * regularisation)
        add(system, minus, minus, -0.5 * regularisation)
        add(system, plus, minus, regularisation)
        residual = regularisation * (merit.implied_duals[constraint] - duals[constraint])
        add(system, plus, layout.one, residual)
        add(system, minus, layout.one, -residual)


@inline
def add_period(system: Skyline, layout: Layout, problem: Problem, duals: np.ndarray, now: Outcome) -> None:
    """A longer period lowers every mean rate. Its relative change is an unknown, tied to those of the slots."""
    multiplier, period, total = layout.period, layout.period + 1, 0.0
    for duration in now.duration:
        total += duration
    add(system, multiplier, period, 1.0)
    for n in range(len(now.duration)):
        add(system, multiplier, layout.duration[n], -now.duration[n] / total)
    for constraint in range(len(duals)):
        add(system, period, layout.dual[constraint], 1 + now.constraints[constraint])
        add(system, period, layout.one, duals[constraint] * (1 + now.constraints[constraint]))


@inline
def add_slot(
    system: Skyline,
    work: Workspace,
    layout: Layout,
    problem: Problem,
    flight: Packed,
    dual_state: DualState,
    now: Outcome,
    n: int,
    per_time: float,
    mu: float,
    damping: float,
) -> None:
    """Add slot n's links, and then its own terms. ``per_time`` is 1 / the period, or 1 for a one-time mission."""
    leg, places, duration, form = leg_of(flight, n), slot_places(layout, flight, n), now.duration[n], work.slot_form
    form[:] = 0
    by_distance, nearest = 0.0, np.inf
    for cell in range(flight.first[n], flight.first[n + 1]):
        k, gradient = flight.link[cell], work.loss_gradient[cell]
        x, y = leg.x - problem.points[k, 0], leg.y - problem.points[k, 1]
        loss = expand_loss(gradient, work.loss_hessian, problem, x, y, leg.dx, leg.dy)
        dual = _link_dual(problem, dual_state.duals, work.running_duals, n, k)
        weight = duration * per_time / problem.demand[k]  # the link adds weight · rate to its constraint
        by_loss = _expand_rate(work.link_form, problem, flight, now, cell, loss, dual, weight)
        if len(problem.curve):
            for i in range(MOVES):
                for j in range(i, MOVES):
                    form[i, j] += by_loss * work.loss_hessian[i, j]
        else:
            by_distance += by_loss
        nearest = min(nearest, mean_squared_distance(x, y, leg.dx, leg.dy))
        _add_radio_limits(work.link_form, problem, flight, dual_state, cell, mu, damping)
        eliminate_radio(work.link_form, problem, k, work.solved[cell])
        chain_to_slot(form, work.link_form, gradient)
        scatter_link(system, work.link_form, gradient, link_places(layout, problem, n, cell, k), places)

    add_cost_and_speed_limit(form, problem, leg, duration, flight.wait[n], dual_state.wait[n], mu, damping)
    add_knot_curvature(form, problem, leg, duration, flight.wait[n], dual_state.wait[n], damping, by_distance, nearest)
    z = max(dual_state.wait[n], mu)  # the walls keep no multipliers of their own, and borrow the lag of the wait's
    if len(problem.walls):
        add_zone_barrier(form, problem, flight.knots, flight.ends[n, 0], flight.ends[n, 1], z, mu)
    if len(problem.contacts):
        add_contact_barrier(form, problem, flight, n, z, mu)
    scatter_slot(system, form, places)


@inline
def _expand_rate(
    form: np.ndarray,
    problem: Problem,
    flight: Packed,
    now: Outcome,
    cell: int,
    loss: float,
    dual: float,
    weight: float,
) -> float:
    """Start a link's form with its rate's terms. Return the Lagrangian's derivative by the mean path loss."""
    rate = flight.share[cell] * now.efficiency[cell]
    gradient = rate_gradient(problem, flight.link[cell], flight.share[cell], flight.power[cell], loss, rate, weight)
    set_rate_terms(form, problem, dual, weight * rate, gradient, rate_hessian(problem, gradient, dual))
    return -dual * gradient.loss / loss


@inline
def _add_radio_limits(
    form: np.ndarray, problem: Problem, flight: Packed, dual_state: DualState, cell: int, mu: float, damping: float
) -> None:
    """Keep the share and any shared power positive, and tie each to the multiplier that keeps its sum at 1."""
    add_barrier(form, SHARE, dual_state.share[cell], mu, damping, problem.access != FIXED)
    form[SHARE, BAND] = flight.share[cell]
    if problem.budget[flight.link[cell]] != NONE:
        add_barrier(form, POWER, dual_state.power[cell], mu, damping, True)
        form[POWER, BUDGET] = flight.power[cell]


# --- The step.


class Step(NamedTuple):
    """Changes to a ``Packed`` flight's arrays and to the dual variables.

    Those to wait, share and power are relative.
    """

    knots: np.ndarray
    wait: np.ndarray
    share: np.ndarray  # of share · duration, or with fixed access of the share itself
    power: np.ndarray  # of power · duration
    duals: np.ndarray
    slope: float  # of the merit function along the step; NaN where the system was not that of a minimum


@kernel
def newton_step(
    problem: Problem,
    flight: Packed,
    dual_state: DualState,
    now: Outcome,
    layout: Layout,
    merit: Merit,
    mu: float,
    damping: float,
) -> Step:
    """The step from ``flight``, whose outcome is ``now``, for the barrier weight ``mu``. It solves

        [  H   -Jᵀ   Aᵀ ] [ Δx ]     [ ∇(cost + barrier) - Jᵀ y ]
        [ -J   -D    0  ] [ Δy ] = - [ D (π - y)                ]
        [  A    0    0  ] [ ν  ]     [ 0                        ]

    H is the Lagrangian's damped Hessian, and J the Jacobian of the constraints. A Δx = 0 keeps the sums of the shares
    and of the powers at 1, with multipliers ν. The dual variables y are in ``dual_state``, and π and D in ``merit``.
    """
    slots, cells, constraints = len(flight.wait), len(flight.link), len(dual_state.duals)
    system = empty_system(layout.top)
    work = Workspace(
        np.zeros((LINK_SIZE, LINK_SIZE)),
        np.zeros((SLOT_SIZE, SLOT_SIZE)),
        np.zeros((MOVES, MOVES)),
        running_duals(problem, dual_state.duals, slots),
        np.zeros((cells, MOVES)),
        np.zeros((cells, 2, LINK_SIZE)),
    )

    # Assemble the system, eliminating each link's share and power on the way.
    add_constraints(system, layout, problem, dual_state.duals, merit)
    if problem.periodic:
        add_period(system, layout, problem, dual_state.duals, now)
    per_time = 1 / now.duration.sum() if problem.periodic else 1.0
    for n in range(slots):
        add_slot(system, work, layout, problem, flight, dual_state, now, n, per_time, mu, damping)

    # Solve it, and count its negative eigenvalues.
    is_minimum = factor(system) == layout.multipliers
    solution = substitute(system)

    # Recover the eliminated unknowns.
    slope = _merit_slope(system, dual_state.duals, merit) if is_minimum else np.nan
    step = Step(
        np.zeros(flight.knots.shape), np.zeros(slots), np.zeros(cells), np.zeros(cells), np.zeros(constraints), slope
    )
    _read_knots_and_duals(step, solution, layout, problem)
    for n in range(slots):
        _back_substitute_slot(step, solution, work, layout, problem, flight, now, n)
    return step


@inline
def _merit_slope(factored: Skyline, duals: np.ndarray, merit: Merit) -> float:
    """∇Mᵀ Δx, which is twice the form's stationary value, less Σ D (π - y)²."""
    slope = factored.entries[-1]
    for constraint in range(len(duals)):
        slope -= merit.regularisation[constraint] * (merit.implied_duals[constraint] - duals[constraint]) ** 2
    return slope


@inline
def _read_knots_and_duals(step: Step, solution: np.ndarray, layout: Layout, problem: Problem) -> None:
    for k in range(len(step.knots)):
        step.knots[k, 0], step.knots[k, 1] = solution[layout.knot[k]], solution[layout.knot[k] + 1]
    for constraint in range(len(step.duals)):
        plus, minus = constraint_places(layout, problem, constraint)
        step.duals[constraint] = solution[plus] - solution[minus]


@inline
def _back_substitute_slot(
    step: Step,
    solution: np.ndarray,
    work: Workspace,
    layout: Layout,
    problem: Problem,
    flight: Packed,
    now: Outcome,
    n: int,
) -> None:
    """Fill in the changes to slot n's wait, shares and powers, which follow from the system's unknowns."""
    places, longer = slot_places(layout, flight, n), length_gradient(leg_of(flight, n))
    duration = solution[places[SLOT_DURATION]]
    step.wait[n] = duration * now.duration[n] / flight.wait[n]
    for i in range(MOVES):
        step.wait[n] -= problem.time_per_length * longer[i] * solution[places[i]] / flight.wait[n]
    if problem.access == ASSIGNED:
        return
    for cell in range(flight.first[n], flight.first[n + 1]):
        loss = 0.0
        for i in range(MOVES):
            loss += work.loss_gradient[cell, i] * solution[places[i]]
        others = link_places(layout, problem, n, cell, flight.link[cell])
        share, power = recover_radio(work.solved[cell], solution, others, loss, duration)
        step.share[cell] = share if problem.access == FIXED else share + duration
        step.power[cell] = power + duration
