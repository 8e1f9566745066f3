"""Assemble the Newton system: the rows, and then each slot with its links (docs/derivation.md, sections 4 and 5)."""

from typing import NamedTuple

import numpy as np

from ...solvers.jit import inline, kernel
from ..problem import FIXED, NONE, Problem
from ..rate import rate_gradient, rate_hessian
from .anchors import add_anchor_barrier
from .flight import Packed, leg_of
from .layout import Layout, link_places, row_places, slot_places
from .link_terms import (
    BAND,
    BUDGET,
    POWER,
    SHARE,
    add_barrier,
    chain_to_slot,
    eliminate_radio,
    scatter_link,
    set_rate_terms,
)
from .mean_loss import expand_loss, mean_squared_distance
from .merit import Duals, Merit
from .outcome import Outcome, first_cut
from .skyline import Skyline, add
from .slot_terms import (
    MOVES,
    add_cost_and_speed_limit,
    add_knot_curvature,
    scatter_slot,
)
from .zone_terms import add_zone_barrier


class Workspace(NamedTuple):
    """The arrays that one Newton step works in."""

    link_form: np.ndarray  # (8, 8), used by one link after another
    slot_form: np.ndarray  # (6, 6), used by one slot after another
    loss_hessian: np.ndarray  # (4, 4), used by one link after another
    running_prices: np.ndarray  # (relays, slots + 1)
    loss_gradient: np.ndarray  # (cells, 4), kept for the back-substitution
    solved: np.ndarray  # (cells, 2, 8), likewise: each eliminated power and share


@kernel
def running_prices(problem: Problem, prices: np.ndarray, slots: int) -> np.ndarray:
    """(relays, slots + 1): the sum of a relay's prices up to each knot. As unknowns, these keep the system banded."""
    running = np.zeros((len(problem.relays), slots + 1))
    for relay in range(len(running)):
        first, total = first_cut(problem, relay, slots), 0.0
        for knot in range(slots + 1):
            total += prices[first + knot]
            running[relay, knot] = total
    return running


@inline
def _link_price(problem: Problem, prices: np.ndarray, running: np.ndarray, n: int, k: int) -> float:
    """The sum of the prices of the rows that link k adds to in slot n."""
    relay = problem.row[k] - problem.link_rows
    if relay < 0:
        return prices[problem.row[k]]
    return running[relay, -1] - running[relay, n] if problem.up[k] else running[relay, n]


@inline
def add_rows(system: Skyline, layout: Layout, problem: Problem, prices: np.ndarray, merit: Merit) -> None:
    """Add -½ D Δy² + D (π - y) Δy for each row, whose Δy is the difference of two unknowns."""
    for row in range(len(prices)):
        plus, minus = row_places(layout, problem, row)
        regularisation = merit.regularisation[row]
        add(system, plus, plus, -0.5 * regularisation)
        add(system, minus, minus, -0.5 * regularisation)
        add(system, plus, minus, regularisation)
        residual = regularisation * (merit.implied_prices[row] - prices[row])
        add(system, plus, layout.one, residual)
        add(system, minus, layout.one, -residual)


@inline
def add_period(system: Skyline, layout: Layout, problem: Problem, prices: np.ndarray, now: Outcome) -> None:
    """A longer period lowers every mean rate. Its relative change is an unknown, tied to those of the slots."""
    multiplier, period, total = layout.period, layout.period + 1, 0.0
    for duration in now.duration:
        total += duration
    add(system, multiplier, period, 1.0)
    for n in range(len(now.duration)):
        add(system, multiplier, layout.duration[n], -now.duration[n] / total)
    for row in range(len(prices)):
        add(system, period, layout.price[row], 1 + now.rows[row])
        add(system, period, layout.one, prices[row] * (1 + now.rows[row]))


@inline
def add_slot(
    system: Skyline,
    work: Workspace,
    layout: Layout,
    problem: Problem,
    flight: Packed,
    duals: Duals,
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
        price = _link_price(problem, duals.prices, work.running_prices, n, k)
        weight = duration * per_time / problem.demand[k]  # the link adds weight · rate to its row
        by_loss = _expand_rate(work.link_form, problem, flight, now, cell, loss, price, weight)
        if len(problem.curve):
            for i in range(MOVES):
                for j in range(i, MOVES):
                    form[i, j] += by_loss * work.loss_hessian[i, j]
        else:
            by_distance += by_loss
        nearest = min(nearest, mean_squared_distance(x, y, leg.dx, leg.dy))
        _add_radio_limits(work.link_form, problem, flight, duals, cell, mu, damping)
        eliminate_radio(work.link_form, problem, k, work.solved[cell])
        chain_to_slot(form, work.link_form, gradient)
        scatter_link(system, work.link_form, gradient, link_places(layout, problem, n, cell, k), places)

    add_cost_and_speed_limit(form, problem, leg, duration, flight.wait[n], duals.wait[n], mu, damping)
    add_knot_curvature(form, problem, leg, duration, flight.wait[n], duals.wait[n], damping, by_distance, nearest)
    z = max(duals.wait[n], mu)  # the gaps keep no multipliers of their own, and borrow the lag of the wait's
    if len(problem.walls):
        add_zone_barrier(form, problem, flight.knots, flight.ends[n, 0], flight.ends[n, 1], z, mu)
    if len(problem.anchors):
        add_anchor_barrier(form, problem, flight, n, z, mu)
    scatter_slot(system, form, places)


@inline
def _expand_rate(
    form: np.ndarray,
    problem: Problem,
    flight: Packed,
    now: Outcome,
    cell: int,
    loss: float,
    price: float,
    weight: float,
) -> float:
    """Start a link's form with its rate's terms. Return the Lagrangian's derivative by the mean path loss."""
    rate = flight.share[cell] * now.efficiency[cell]
    gradient = rate_gradient(problem, flight.link[cell], flight.share[cell], flight.power[cell], loss, rate, weight)
    set_rate_terms(form, problem, price, weight * rate, gradient, rate_hessian(problem, gradient, price))
    return -price * gradient.loss / loss


@inline
def _add_radio_limits(
    form: np.ndarray, problem: Problem, flight: Packed, duals: Duals, cell: int, mu: float, damping: float
) -> None:
    """Keep the share and any shared power positive, and tie each to the multiplier that keeps its sum at 1."""
    add_barrier(form, SHARE, duals.share[cell], mu, damping, problem.access != FIXED)
    form[SHARE, BAND] = flight.share[cell]
    if problem.budget[flight.link[cell]] != NONE:
        add_barrier(form, POWER, duals.power[cell], mu, damping, True)
        form[POWER, BUDGET] = flight.power[cell]
