"""The interior-point iteration: damped Newton steps with a line search, while the barrier's weight falls.

docs/derivation.md describes it in section 7.
"""

import math
from typing import NamedTuple

import numpy as np

from ...jit import inline, kernel
from ..problem import NONE, Problem
from .barriers import contacts_of, jumps_a_wall
from .flight import Flight, Packed, packed, unpacked
from .linear import lay_out
from .newton import Step, newton_step
from .outcome import DualState, inverse_penalties, merit_of, outcome_of

MOST_STEPS = 100
MOST_DAMPING = 1e8
# Two guards for curves, on which the Newton model can be far off. One-time duals end up adding to at most the cost.
MOST_SHORTFALL, MOST_DUALS = 0.2, 10
AMPLE = 1000  # a demand that is met this many times over is no constraint to speak of
SHORTEST = 1e-6  # a period below this is hovering


class Result(NamedTuple):
    flight: Flight
    duals: np.ndarray
    history: np.ndarray  # after each step, the cost corrected at these dual variables for any shortfall or surplus

    @property
    def cost(self) -> float:
        """Infinite where the dual variables ran away, which shows in a correction that is out of all proportion."""
        steps = np.diff(self.flight.knots[self.flight.ends], axis=1)
        flown = np.linalg.norm(steps, axis=2).sum() + self.flight.wait.sum()
        return float(self.history[-1]) if self.history[-1] > 0.7 * flown else math.inf


def descend(problem: Problem, flight: Flight, duals: np.ndarray, barrier: float, final_barrier: float) -> Result:
    """Improve a flight while ``barrier`` falls to ``final_barrier``.

    That is μ times the number of barrier terms, as a share of the cost: about what the barrier adds to it.
    """
    if len(problem.ranges) and not flight.pinned.all():
        problem = problem._replace(contacts=contacts_of(problem, flight))
    cells, duals, history = _descend(problem, packed(flight), duals, barrier, final_barrier)
    return Result(unpacked(cells, flight), duals, history)


@kernel
def _descend(
    problem: Problem, flight: Packed, duals: np.ndarray, barrier: float, final_barrier: float
) -> tuple[Packed, np.ndarray, np.ndarray]:
    slots, cells = len(flight.wait), len(flight.link)
    layout, now = lay_out(problem, flight), outcome_of(problem, flight)
    barriers = slots + cells + len(duals)
    for k in flight.link:
        barriers += problem.budget[k] != NONE
    cost, duration, history, damping = now.cost, now.duration.sum(), np.zeros(MOST_STEPS), 0.01
    mu = barrier * cost / barriers
    dual_state = DualState(
        _first_duals(duals, now.constraints, mu), np.full(slots, mu), np.full(cells, mu), np.full(cells, mu)
    )
    for count in range(MOST_STEPS):
        # μ, the smoothing and the penalties all follow the barrier's weight.
        mu, smoothing = barrier * cost / barriers, math.sqrt(barrier) * min(1.0, duration / slots)
        if not 0.7 * smoothing < flight.smoothing < 1.4 * smoothing:
            flight = Packed(*flight[:6], smoothing, flight.first, flight.link)
            now = outcome_of(problem, flight)
        rho = inverse_penalties(problem, dual_state.duals, cost, 0.3 * math.sqrt(barrier))
        merit = merit_of(now, dual_state.duals, rho, mu)

        # The problem is not convex: damp until the step leads towards a minimum.
        while True:
            step = newton_step(problem, flight, dual_state, now, layout, merit, mu, damping)
            if step.slope <= 0 or damping > MOST_DAMPING:
                break
            damping = max(4 * damping, 1e-5)

        # Backtrack until the merit falls by a hundredth of what its slope promises (Armijo's rule).
        size = 1.0
        while size > 1e-4:
            trial = advance(problem, flight, step, size)
            after = outcome_of(problem, trial)
            enough = merit.value + 0.01 * size * step.slope + 1e-12 * cost
            falls = merit_of(after, dual_state.duals, rho, mu).value <= enough
            falls = falls and not _drops_a_demand(problem, now.constraints, after.constraints)
            if falls and not jumps_a_wall(problem, flight.knots, trial.knots):
                flight, now = trial, after
                _advance_dual_state(dual_state, problem, flight, step, now.constraints, size, mu)
                break
            size *= 0.4
        damping = 0.4 * damping if size == 1 else (1.5 if size > 0.3 else 4) * damping + 1e-7

        # Lower the weight once little is left to gain at this one, and the demands are met as closely as it asks.
        cost, duration = now.cost, now.duration.sum()
        if len(problem.curve) and not problem.periodic:
            _limit_duals(dual_state.duals, MOST_DUALS * cost)
        history[count], shortfall = _corrected_cost(cost, now.constraints, dual_state.duals)
        settled = -step.slope < 0.3 * barrier * cost and shortfall * max(1.0, dual_state.duals.sum() / cost) < barrier
        hovering = problem.periodic and duration < SHORTEST / 2
        if (settled and barrier <= final_barrier) or damping > MOST_DAMPING or hovering:
            return flight, dual_state.duals, history[: count + 1]
        if settled:
            barrier = max(final_barrier, 0.2 * barrier)
    return flight, dual_state.duals, history


@kernel
def _first_duals(duals: np.ndarray, constraints: np.ndarray, mu: float) -> np.ndarray:
    """Positive dual variables.

    A tiny demand's constraint is huge, and any but the barrier's own dual variable for it would swamp the cost.
    """
    first = duals + mu
    for constraint in range(len(constraints)):
        if constraints[constraint] > AMPLE:
            first[constraint] = mu / constraints[constraint]
    return first


@inline
def _drops_a_demand(problem: Problem, before: np.ndarray, after: np.ndarray) -> bool:
    """Whether a step leaves a demand much shorter than it was. Past a step in a curve, there may be no way back."""
    for constraint in range(len(before) if len(problem.curve) else 0):
        if after[constraint] < -MOST_SHORTFALL and 1 + after[constraint] < (1 - MOST_SHORTFALL / 4) * (
            1 + before[constraint]
        ):
            return True
    return False


@inline
def _limit_duals(duals: np.ndarray, most: float) -> None:
    """Scale the dual variables down in place, if they add up to more than ``most``."""
    total = 0.0
    for dual in duals:
        total += dual
    for constraint in range(len(duals) if total > most else 0):
        duals[constraint] *= most / total


@inline
def _corrected_cost(cost: float, constraints: np.ndarray, duals: np.ndarray) -> tuple[float, float]:
    """The Lagrangian, which is about the cost of meeting the demands exactly; and the largest shortfall."""
    shortfall = 0.0
    for constraint in range(len(constraints)):
        cost -= duals[constraint] * constraints[constraint]
        shortfall = max(shortfall, -constraints[constraint])
    return cost, shortfall


@inline
def _growth(change: float) -> float:
    """1 + change, bent near 0 so that it stays positive: one small share need not shorten the whole step."""
    return 1 + change if change > -0.9 else 0.01 / (-0.8 - change)


@kernel
def advance(problem: Problem, flight: Packed, step: Step, size: float) -> Packed:
    """The flight after ``size`` times the step, with its shares and powers scaled to add up to 1 again."""
    knots, wait, share, power = flight.knots.copy(), flight.wait.copy(), flight.share.copy(), flight.power.copy()
    spent = np.empty(len(problem.budget))
    for k in range(len(knots)):
        for axis in range(2):
            knots[k, axis] += size * step.knots[k, axis]
    for n in range(len(wait)):
        wait[n] *= _growth(size * step.wait[n])
        cells, band = range(flight.first[n], flight.first[n + 1]), 0.0
        for cell in cells:
            spent[problem.budget[flight.link[cell]]] = 0.0
        for cell in cells:
            share[cell] *= _growth(size * step.share[cell])
            band += share[cell]
            budget = problem.budget[flight.link[cell]]
            if budget != NONE:
                power[cell] *= _growth(size * step.power[cell])
                spent[budget] += power[cell]
        for cell in cells:
            share[cell] /= band
            budget = problem.budget[flight.link[cell]]
            if budget != NONE:
                power[cell] /= spent[budget]
    return Packed(knots, flight.pinned, flight.ends, wait, share, power, flight.smoothing, flight.first, flight.link)


@inline
def _advance_dual_state(
    dual_state: DualState, problem: Problem, flight: Packed, step: Step, constraints: np.ndarray, size: float, mu: float
) -> None:
    """Take ``size`` times the step in the dual variables, in place."""
    duals = dual_state.duals
    for constraint in range(len(duals)):
        duals[constraint] = max(
            duals[constraint] * _growth(size * step.duals[constraint] / duals[constraint]),
            mu / max(AMPLE, constraints[constraint]),
        )
    for n in range(len(dual_state.wait)):
        dual_state.wait[n] = _next_z(dual_state.wait[n], step.wait[n], size, mu)
    for cell, k in enumerate(flight.link):
        dual_state.share[cell] = _next_z(dual_state.share[cell], step.share[cell], size, mu)
        if problem.budget[k] != NONE:
            dual_state.power[cell] = _next_z(dual_state.power[cell], step.power[cell], size, mu)


@inline
def _next_z(z: float, change: float, size: float, mu: float) -> float:
    """A variable times its multiplier, once the variable has made its relative ``change``.

    The multiplier's own change is Newton's step towards z = μ. The result is kept within sight of μ.
    """
    z *= _growth(size * change) * _growth(size * (mu / z - 1 - change))
    return min(max(z, 0.1 * mu), 100 * mu)
