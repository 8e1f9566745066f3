"""The interior-point iteration: damped Newton steps with a line search, while the barrier fades.

Waits, shares and powers stay strictly inside their limits. The demands enter through an augmented Lagrangian,
so a flight may start short of them.
"""

import math
from typing import NamedTuple

import numpy as np

from ...solvers.jit import kernel
from .newton import Duals, Step, lay_out, newton_step
from .problem import Flight, Outcome, Problem, evaluate

MOST_STEPS = 100
SHORTEST = 1e-6  # a period below this is hovering


class Result(NamedTuple):
    flight: Flight
    prices: np.ndarray
    history: np.ndarray  # after each step, the duration corrected for any shortfall or surplus

    @property
    def duration(self) -> float:
        """Infinite where the prices ran away, which shows in a correction that is out of all proportion."""
        steps = np.diff(self.flight.knots[self.flight.ends], axis=1)
        flown = np.linalg.norm(steps, axis=2).sum() + self.flight.wait.sum()
        return float(self.history[-1]) if self.history[-1] > 0.7 * flown else math.inf


def descend(problem: Problem, flight: Flight, prices: np.ndarray, gap: float, final_gap: float) -> Result:
    """Improve a flight while the barrier's weight, as a share of the duration, falls to ``final_gap``."""
    return Result(*_descend(problem, flight, prices, gap, final_gap))


@kernel
def _descend(
    problem: Problem, flight: Flight, prices: np.ndarray, gap: float, final_gap: float
) -> tuple[Flight, np.ndarray, np.ndarray]:
    slots, layout, now = len(flight.wait), lay_out(problem, flight), evaluate(problem, flight)
    barriers = slots * (1 + (problem.group >= 0).sum()) + (flight.share > 0).sum() + len(prices)
    duration, history, damping = now.span.sum(), np.zeros(MOST_STEPS), 0.01
    mu, table = gap * duration / barriers, flight.share.shape
    duals = Duals(prices + mu, np.full(slots, mu), np.full(table, mu), np.full(table, mu))
    for count in range(MOST_STEPS):
        mu, blur = gap * duration / barriers, math.sqrt(gap) * min(1.0, duration / slots)
        if not 0.7 * blur < flight.blur < 1.4 * blur:
            flight = Flight(flight.knots, flight.pinned, flight.ends, flight.wait, flight.share, flight.power, blur)
            now = evaluate(problem, flight)
        soft = _softness(problem, duals.rows, duration, 0.3 * math.sqrt(gap))
        merit, pull, give = _merit(now, duals.rows, soft, mu)

        while True:  # the problem is not convex: damp until the step leads towards a minimum
            step = newton_step(problem, flight, duals, now, layout, pull, give, mu, damping)
            if step.slope <= 0 or damping > 1e8:
                break
            damping = max(4 * damping, 1e-5)
        size = 1.0
        while size > 1e-4:
            trial = _advance(problem, flight, step, size)
            after = evaluate(problem, trial)
            if _merit(after, duals.rows, soft, mu)[0] <= merit + 0.01 * size * step.slope + 1e-12 * duration:
                flight, now, duals = trial, after, _reprice(problem, duals, step, size, mu)
                break
            size *= 0.4
        damping = 0.4 * damping if size == 1 else (1.5 if size > 0.3 else 4) * damping + 1e-7

        duration, shortfall = now.span.sum(), 0.0
        history[count] = duration
        for row in range(len(pull)):
            shortfall = max(shortfall, -now.rows[row])
            history[count] -= duals.rows[row] * now.rows[row]
        settled = -step.slope < 0.3 * gap * duration and shortfall * max(1.0, duals.rows.sum() / duration) < gap
        if (settled and gap <= final_gap) or damping > 1e8 or (problem.periodic and duration < SHORTEST / 2):
            return flight, duals.rows, history[: count + 1]
        if settled:
            gap = max(final_gap, 0.2 * gap)
    return flight, duals.rows, history


@kernel
def _softness(problem: Problem, prices: np.ndarray, duration: float, tolerance: float) -> np.ndarray:
    """For each row, the shortfall for each unit by which its price rises: the inverse of the penalty."""
    plain, relays, total = problem.plain, len(problem.relays), prices.sum()
    cuts, soft = (len(prices) - plain) // max(relays, 1), np.empty(len(prices))
    for flow in range(plain + relays):
        first = flow if flow < plain else plain + (flow - plain) * cuts
        last = first + (1 if flow < plain else cuts)
        level = prices[first:last].sum() + 0.1 * total / (plain + relays)
        soft[first:last] = tolerance * min(1.0, max(0.01, duration / total)) / level
        if problem.periodic:  # or shrinking the loop to a point, and missing the rates, would look cheap
            soft[first] = min(soft[first], 0.3 * problem.deficit**2 / duration)
    return soft


@kernel
def _merit(now: Outcome, prices: np.ndarray, soft: np.ndarray, mu: float) -> tuple[float, np.ndarray, np.ndarray]:
    """The merit function, with each row's slack at its best; the prices that its slope implies; their give."""
    merit, pull, give = now.span.sum() - mu * now.logs, np.empty(len(soft)), np.empty(len(soft))
    for row in range(len(soft)):
        room = now.rows[row] - soft[row] * prices[row]
        root = math.sqrt(room * room + 4 * mu * soft[row])
        slack = (room + root) / 2 if room > 0 else 2 * mu * soft[row] / (root - room)
        miss = now.rows[row] - slack
        merit += miss * (miss / (2 * soft[row]) - prices[row]) - mu * math.log(slack)
        pull[row] = mu / slack
        give[row] = soft[row] + slack / max(prices[row], pull[row])
    return merit, pull, give


@kernel
def _factor(change: float) -> float:
    """1 + change, bent near 0 so that it stays positive: one small share need not shorten the whole step."""
    return 1 + change if change > -0.9 else 0.01 / (-0.8 - change)


@kernel
def _advance(problem: Problem, flight: Flight, step: Step, size: float) -> Flight:
    knots, wait, share, power = (
        flight.knots.copy(),
        flight.wait.copy(),
        flight.share.copy(),
        flight.power.copy(),
    )
    spent = np.empty(len(problem.group))
    for k in range(len(knots)):
        for axis in range(2):
            knots[k, axis] += size * step.knots[k, axis]
    for n in range(len(wait)):
        wait[n] *= _factor(size * step.wait[n])
        band, spent[:] = 0.0, 0.0
        for k, group in enumerate(problem.group):
            share[n, k] *= _factor(size * step.share[n, k])
            band += share[n, k]
            if group >= 0:
                power[n, k] *= _factor(size * step.power[n, k])
                spent[group] += power[n, k]
        for k, group in enumerate(problem.group):
            share[n, k] /= band
            if group >= 0:
                power[n, k] /= spent[group]
    return Flight(knots, flight.pinned, flight.ends, wait, share, power, flight.blur)


@kernel
def _product(product: float, change: float, size: float, mu: float) -> float:
    """A variable times its multiplier, after both have stepped."""
    product *= _factor(size * change) * _factor(size * (mu / product - 1 - change))
    return min(max(product, 0.1 * mu), 100 * mu)


@kernel
def _reprice(problem: Problem, duals: Duals, step: Step, size: float, mu: float) -> Duals:
    for row in range(len(duals.rows)):
        duals.rows[row] = max(duals.rows[row] * _factor(size * step.rows[row] / duals.rows[row]), 1e-3 * mu)
    for n in range(len(duals.wait)):
        duals.wait[n] = _product(duals.wait[n], step.wait[n], size, mu)
        for k, group in enumerate(problem.group):
            duals.share[n, k] = _product(duals.share[n, k], step.share[n, k], size, mu)
            if group >= 0:
                duals.power[n, k] = _product(duals.power[n, k], step.power[n, k], size, mu)
    return duals
