"""What a flight costs, and how far it meets each demand (docs/derivation.md, section 2)."""

import math
from typing import NamedTuple

import numpy as np

from ...solvers.jit import inline, kernel
from ..cost import slot_cost
from ..problem import NONE, Problem
from ..rate import link_efficiency
from .anchors import anchor_logarithms
from .flight import Flight, Leg, Packed, leg_of, packed
from .mean_loss import mean_loss
from .zone_terms import zone_logarithms


class Outcome(NamedTuple):
    cost: float
    duration: np.ndarray  # (slots,)
    efficiency: np.ndarray  # (cells,): log(1 + SNR)
    mean_rate: np.ndarray  # (links,)
    rows: np.ndarray  # each demand constraint's value, got / asked - 1, which should be at least 0
    log_sum: float  # the sum of the logarithms of all that must stay positive; the barrier is -μ times this


def evaluate(problem: Problem, flight: Flight) -> Outcome:
    return outcome_of(problem, packed(flight))


def carried_by(flight: Flight, now: Outcome) -> np.ndarray:
    """(slots, links): what each link moves in each slot of a flight with the outcome ``now``."""
    carried = now.duration[:, None] * flight.share
    carried[flight.share > 0] *= now.efficiency
    return carried


@inline
def first_cut(problem: Problem, relay: int, slots: int) -> int:
    """Where a one-time relay's rows begin. It has one for each knot, and they follow the links' own rows."""
    return problem.link_rows + relay * (slots + 1)


@kernel
def outcome_of(problem: Problem, flight: Packed) -> Outcome:
    slots, links = len(flight.wait), len(problem.demand)
    duration, efficiency, carried = np.empty(slots), np.empty(len(flight.link)), np.zeros(links)
    rows = np.zeros(first_cut(problem, len(problem.relays), slots))
    cost, log_sum = 0.0, anchor_logarithms(problem, flight)
    for n in range(slots):
        leg = leg_of(flight, n)
        duration[n] = problem.time_per_length * leg.length + flight.wait[n]
        cost += slot_cost(problem, leg.length, duration[n])
        _carry(carried, rows, efficiency, problem, flight, n, leg, duration[n])
        log_sum = _add_logarithms(log_sum, problem, flight, n, duration[n])
        if len(problem.walls):
            log_sum += zone_logarithms(problem, flight.knots, flight.ends[n, 0], flight.ends[n, 1])

    total = duration.sum()
    for k in range(links):
        if problem.row[k] < problem.link_rows:
            rows[problem.row[k]] = carried[k] / problem.demand[k] / (total if problem.periodic else 1) - 1
    for relay in range(len(problem.relays)):
        _sum_cuts(rows, problem, relay, slots, carried)
    mean_rate = carried
    for k in range(links):
        mean_rate[k] /= total
    return Outcome(cost, duration, efficiency, mean_rate, rows, log_sum)


@inline
def _carry(
    carried: np.ndarray,
    rows: np.ndarray,
    efficiency: np.ndarray,
    problem: Problem,
    flight: Packed,
    n: int,
    leg: Leg,
    duration: float,
) -> None:
    """Fill in the ``efficiency`` of slot n's cells, and add what each link moves in the slot to ``carried``.

    A one-time relay's row for the knot after the slot gets what the slot adds to the relay's buffer.
    """
    for cell in range(flight.first[n], flight.first[n + 1]):
        k = flight.link[cell]
        loss = mean_loss(problem, leg.x - problem.points[k, 0], leg.y - problem.points[k, 1], leg.dx, leg.dy)
        efficiency[cell] = link_efficiency(problem, k, flight.share[cell], flight.power[cell], loss)
        moved = duration * flight.share[cell] * efficiency[cell]
        carried[k] += moved
        relay = problem.row[k] - problem.link_rows
        if relay >= 0:
            rows[first_cut(problem, relay, len(flight.wait)) + n + 1] += moved if problem.up[k] else -moved


@inline
def _add_logarithms(log_sum: float, problem: Problem, flight: Packed, n: int, duration: float) -> float:
    """Add slot n's log(wait), each log(share · duration), and each log(power · duration) of a shared budget."""
    product, factors = flight.wait[n], 0  # one logarithm of a product is quicker than many
    for cell in range(flight.first[n], flight.first[n + 1]):
        product = product * flight.share[cell] * flight.power[cell]
        factors += 1 if problem.budget[flight.link[cell]] == NONE else 2
        if product < 1e-150:
            log_sum, product = log_sum + math.log(product), 1.0
    return log_sum + (math.log(product) + factors * math.log(duration))


@inline
def _sum_cuts(rows: np.ndarray, problem: Problem, relay: int, slots: int, carried: np.ndarray) -> None:
    """A relay's row for knot m counts what goes up before m, plus what comes down after m.

    The least of these cuts is what the relay delivers, so they are the information causality of (P2).
    """
    down, first = problem.relays[relay, 1], first_cut(problem, relay, slots)
    rows[first] = carried[down] / problem.demand[down] - 1
    for row in range(first + 1, first + slots + 1):
        rows[row] = rows[row - 1] + rows[row] / problem.demand[down]
