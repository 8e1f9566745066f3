"""Assemble the Newton system: the rows, and then each slot with its links (docs/derivation.md, sections 4 and 5)."""

from typing import NamedTuple

import numpy as np

from ...solvers.jit import inline, kernel
from ..problem import ASSIGNED, FIXED, NONE, Problem
from ..rate import rate_gradient, rate_hessian
from .anchors import add_anchor_barrier
from .banded import Banded, add
from .flight import Flight, Outcome, first_cut, leg_of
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
from .slot_terms import (
    MOVES,
    SLOT_DURATION,
    SLOT_ONE,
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
    loss_gradient: np.ndarray  # (slots, links, 4), kept for the back-substitution
    solved: np.ndarray  # (slots, links, 2, 8), likewise: each eliminated power and share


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
def add_rows(system: Banded, layout: Layout, problem: Problem, prices: np.ndarray, merit: Merit) -> None:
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
def add_slot(
    system: Banded,
    work: Workspace,
    layout: Layout,
    problem: Problem,
    flight: Flight,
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
    by_distance, nearest, first = 0.0, np.inf, flight.ends[n, 0]
    middle_x, middle_y = flight.knots[first, 0] + leg.dx / 2, flight.knots[first, 1] + leg.dy / 2
    for k in range(len(problem.demand)):
        if flight.share[n, k] == 0:
            continue
        gradient = work.loss_gradient[n, k]
        x, y = middle_x - problem.points[k, 0], middle_y - problem.points[k, 1]
        loss = expand_loss(gradient, work.loss_hessian, problem, x, y, leg.dx, leg.dy)
        price = _link_price(problem, duals.prices, work.running_prices, n, k)
        by_loss = _expand_rate(work.link_form, problem, flight, now, n, k, loss, price, per_time)
        if len(problem.curve):
            for i in range(MOVES):
                for j in range(i, MOVES):
                    form[i, j] += by_loss * work.loss_hessian[i, j]
        else:
            by_distance += by_loss
        nearest = min(nearest, mean_squared_distance(x, y, leg.dx, leg.dy))
        _add_radio_limits(work.link_form, problem, flight, duals, n, k, mu, damping)
        eliminate_radio(work.link_form, problem, k, work.solved[n, k])
        chain_to_slot(form, work.link_form, gradient)
        scatter_link(system, work.link_form, gradient, link_places(layout, problem, n, k), places)
    if problem.periodic and problem.access == ASSIGNED:
        _add_silent_links(system, form, layout, problem, flight.share, duals.prices, now, n, per_time)

    add_cost_and_speed_limit(form, problem, leg, duration, flight.wait[n], duals.wait[n], mu, damping)
    add_knot_curvature(form, problem, leg, duration, flight.wait[n], duals.wait[n], damping, by_distance, nearest)
    z = max(duals.wait[n], mu)  # the gaps keep no multipliers of their own, and borrow the lag of the wait's
    if len(problem.walls):
        add_zone_barrier(form, problem, flight.knots, flight.ends[n, 0], flight.ends[n, 1], z, mu)
    add_anchor_barrier(form, problem, flight.knots, flight.ends, n, z, mu)
    scatter_slot(system, form, places)


@inline
def _expand_rate(
    form: np.ndarray,
    problem: Problem,
    flight: Flight,
    now: Outcome,
    n: int,
    k: int,
    loss: float,
    price: float,
    per_time: float,
) -> float:
    """Start link k's form with its rate's terms. Return the Lagrangian's derivative by the mean path loss."""
    weight = now.duration[n] * per_time / problem.demand[k]  # the link adds weight · rate to its row
    rate = flight.share[n, k] * now.efficiency[n, k]
    gradient = rate_gradient(problem, k, flight.share[n, k], flight.power[n, k], loss, rate, weight)
    # A longer slot makes a period longer too, so it raises a mean rate only by what it has above that mean.
    by_duration = weight * (rate - now.mean_rate[k] if problem.periodic else rate)
    set_rate_terms(form, problem, price, by_duration, gradient, rate_hessian(problem, gradient, price))
    return -price * gradient.loss / loss


@inline
def _add_radio_limits(
    form: np.ndarray, problem: Problem, flight: Flight, duals: Duals, n: int, k: int, mu: float, damping: float
) -> None:
    """Keep the share and any shared power positive, and tie each to the multiplier that keeps its sum at 1."""
    add_barrier(form, SHARE, duals.share[n, k], mu, damping, problem.access != FIXED)
    form[SHARE, BAND] = flight.share[n, k]
    if problem.budget[k] != NONE:
        add_barrier(form, POWER, duals.power[n, k], mu, damping, True)
        form[POWER, BUDGET] = flight.power[n, k]


@inline
def _add_silent_links(
    system: Banded,
    form: np.ndarray,
    layout: Layout,
    problem: Problem,
    share: np.ndarray,
    prices: np.ndarray,
    now: Outcome,
    n: int,
    per_time: float,
) -> None:
    """A longer slot makes the period longer, which lowers the mean rate of each link that is silent in it."""
    for k in range(len(problem.demand)):
        if share[n, k] == 0:
            fall = now.duration[n] * per_time * now.mean_rate[k] / problem.demand[k]
            add(system, layout.duration[n], layout.border + problem.row[k], fall)
            form[SLOT_DURATION, SLOT_ONE] += prices[problem.row[k]] * fall


@inline
def fill_unused_places(system: Banded) -> None:
    """A place that holds no unknown, such as that of a pinned knot, gets the equation x = 0."""
    for i in range(system.border):
        if system.entries[i, 0] == 0:
            system.entries[i, 0] = 1
