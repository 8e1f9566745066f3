"""The interior-point iteration: damped Newton steps with a line search, while the barrier's weight falls.

docs/derivation.md describes it in section 7.
"""

import math
from typing import NamedTuple

import numpy as np

from ...solvers.jit import inline, kernel
from ..problem import NONE, Problem
from .anchors import anchors_for
from .flight import Flight, Packed, packed, unpacked
from .layout import lay_out
from .merit import Duals, inverse_penalties, merit_of
from .newton import Step, newton_step
from .outcome import outcome_of
from .zone_terms import jumps_a_wall

MOST_STEPS = 100
MOST_DAMPING = 1e8
# Two guards for curves, on which the Newton model can be far off. One-time prices end up adding to at most the cost.
MOST_SHORTFALL, MOST_PRICES = 0.2, 10
AMPLE = 1000  # a demand that is met this many times over is no constraint to speak of
SHORTEST = 1e-6  # a period below this is hovering


class Result(NamedTuple):
    flight: Flight
    prices: np.ndarray
    history: np.ndarray  # after each step, the cost corrected at these prices for any shortfall or surplus
    ranges: np.ndarray  # those of the problem, which a first flight may have narrowed

    @property
    def cost(self) -> float:
        """Infinite where the prices ran away, which shows in a correction that is out of all proportion."""
        steps = np.diff(self.flight.knots[self.flight.ends], axis=1)
        flown = np.linalg.norm(steps, axis=2).sum() + self.flight.wait.sum()
        return float(self.history[-1]) if self.history[-1] > 0.7 * flown else math.inf


def descend(problem: Problem, flight: Flight, prices: np.ndarray, gap: float, final_gap: float) -> Result:
    """Improve a flight while ``gap`` falls to ``final_gap``.

    The gap is μ times the number of barrier terms, as a share of the cost: about what the barrier adds to it.
    """
    if len(problem.ranges) and not flight.pinned.all():
        problem = problem._replace(anchors=anchors_for(problem, flight))
    cells, prices, history = _descend(problem, packed(flight), prices, gap, final_gap)
    return Result(unpacked(cells, flight), prices, history, problem.ranges)


@kernel
def _descend(
    problem: Problem, flight: Packed, prices: np.ndarray, gap: float, final_gap: float
) -> tuple[Packed, np.ndarray, np.ndarray]:
    slots, cells = len(flight.wait), len(flight.link)
    layout, now = lay_out(problem, flight), outcome_of(problem, flight)
    barriers = slots + cells + len(prices)
    for k in flight.link:
        barriers += problem.budget[k] != NONE
    cost, duration, history, damping = now.cost, now.duration.sum(), np.zeros(MOST_STEPS), 0.01
    mu = gap * cost / barriers
    duals = Duals(_first_prices(prices, now.rows, mu), np.full(slots, mu), np.full(cells, mu), np.full(cells, mu))
    for count in range(MOST_STEPS):
        # The barrier, the smoothing and the penalties all follow the gap.
        mu, smoothing = gap * cost / barriers, math.sqrt(gap) * min(1.0, duration / slots)
        if not 0.7 * smoothing < flight.smoothing < 1.4 * smoothing:
            flight = Packed(*flight[:6], smoothing, flight.first, flight.link)
            now = outcome_of(problem, flight)
        rho = inverse_penalties(problem, duals.prices, cost, 0.3 * math.sqrt(gap))
        merit = merit_of(now, duals.prices, rho, mu)

        # The problem is not convex: damp until the step leads towards a minimum.
        while True:
            step = newton_step(problem, flight, duals, now, layout, merit, mu, damping)
            if step.slope <= 0 or damping > MOST_DAMPING:
                break
            damping = max(4 * damping, 1e-5)

        # Backtrack until the merit falls by a hundredth of what its slope promises (Armijo's rule).
        size = 1.0
        while size > 1e-4:
            trial = advance(problem, flight, step, size)
            after = outcome_of(problem, trial)
            enough = merit.value + 0.01 * size * step.slope + 1e-12 * cost
            falls = merit_of(after, duals.prices, rho, mu).value <= enough
            falls = falls and not _drops_a_demand(problem, now.rows, after.rows)
            if falls and not jumps_a_wall(problem, flight.knots, trial.knots):
                flight, now = trial, after
                _advance_duals(duals, problem, flight, step, now.rows, size, mu)
                break
            size *= 0.4
        damping = 0.4 * damping if size == 1 else (1.5 if size > 0.3 else 4) * damping + 1e-7

        # Lower the gap once little is left to gain at this one, and the demands are met as closely as it asks.
        cost, duration = now.cost, now.duration.sum()
        if len(problem.curve) and not problem.periodic:
            _limit_prices(duals.prices, MOST_PRICES * cost)
        history[count], shortfall = _corrected_cost(cost, now.rows, duals.prices)
        settled = -step.slope < 0.3 * gap * cost and shortfall * max(1.0, duals.prices.sum() / cost) < gap
        hovering = problem.periodic and duration < SHORTEST / 2
        if (settled and gap <= final_gap) or damping > MOST_DAMPING or hovering:
            return flight, duals.prices, history[: count + 1]
        if settled:
            gap = max(final_gap, 0.2 * gap)
    return flight, duals.prices, history


@kernel
def _first_prices(prices: np.ndarray, rows: np.ndarray, mu: float) -> np.ndarray:
    """Positive prices. A tiny demand's row is huge, and any but the barrier's own price for it would swamp the cost."""
    first = prices + mu
    for row in range(len(rows)):
        if rows[row] > AMPLE:
            first[row] = mu / rows[row]
    return first


@inline
def _drops_a_demand(problem: Problem, before: np.ndarray, after: np.ndarray) -> bool:
    """Whether a step leaves a demand much shorter than it was. Past a step in a curve, there may be no way back."""
    for row in range(len(before) if len(problem.curve) else 0):
        if after[row] < -MOST_SHORTFALL and 1 + after[row] < (1 - MOST_SHORTFALL / 4) * (1 + before[row]):
            return True
    return False


@inline
def _limit_prices(prices: np.ndarray, most: float) -> None:
    """Scale the prices down in place, if they add up to more than ``most``."""
    total = 0.0
    for price in prices:
        total += price
    for row in range(len(prices) if total > most else 0):
        prices[row] *= most / total


@inline
def _corrected_cost(cost: float, rows: np.ndarray, prices: np.ndarray) -> tuple[float, float]:
    """The Lagrangian, which is about the cost of meeting the demands exactly; and the largest shortfall."""
    shortfall = 0.0
    for row in range(len(rows)):
        cost -= prices[row] * rows[row]
        shortfall = max(shortfall, -rows[row])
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
def _advance_duals(
    duals: Duals, problem: Problem, flight: Packed, step: Step, rows: np.ndarray, size: float, mu: float
) -> None:
    """Take ``size`` times the step in the dual variables, in place."""
    prices = duals.prices
    for row in range(len(prices)):
        prices[row] = max(prices[row] * _growth(size * step.prices[row] / prices[row]), mu / max(AMPLE, rows[row]))
    for n in range(len(duals.wait)):
        duals.wait[n] = _next_z(duals.wait[n], step.wait[n], size, mu)
    for cell, k in enumerate(flight.link):
        duals.share[cell] = _next_z(duals.share[cell], step.share[cell], size, mu)
        if problem.budget[k] != NONE:
            duals.power[cell] = _next_z(duals.power[cell], step.power[cell], size, mu)


@inline
def _next_z(z: float, change: float, size: float, mu: float) -> float:
    """A variable times its multiplier, once the variable has made its relative ``change``.

    The multiplier's own change is Newton's step towards z = μ. The result is kept within sight of μ.
    """
    z *= _growth(size * change) * _growth(size * (mu / z - 1 - change))
    return min(max(z, 0.1 * mu), 100 * mu)
