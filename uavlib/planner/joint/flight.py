"""The variables of the joint problem, and what they achieve (docs/derivation.md, sections 1 and 2).

A flight is a chain of slots. Slot n is a straight leg from knot ``ends[n, 0]`` to knot ``ends[n, 1]``. It lasts
as long as the leg takes at top speed, plus a positive wait, so the speed limit always holds.
"""

import math
from typing import NamedTuple

import numpy as np

from ...solvers.jit import inline, kernel
from ..cost import slot_cost
from ..problem import NONE, Problem
from ..rate import link_efficiency
from .anchors import anchor_logarithms
from .mean_loss import mean_loss
from .zone_terms import zone_logarithms


class Flight(NamedTuple):
    knots: np.ndarray  # (knots, 2)
    pinned: np.ndarray  # (knots,): True for those that may not move
    ends: np.ndarray  # (slots, 2)
    wait: np.ndarray  # (slots,)
    share: np.ndarray  # (slots, links): shares of the band, adding up to 1 in each slot
    power: np.ndarray  # (slots, links): shares of the sender's power budget
    smoothing: float = 0.0  # a leg's length counts as hypot(length, smoothing), which has a slope at 0


class Outcome(NamedTuple):
    cost: float
    duration: np.ndarray  # (slots,)
    efficiency: np.ndarray  # (slots, links): log(1 + SNR)
    mean_rate: np.ndarray  # (links,)
    rows: np.ndarray  # each demand constraint's value, got / asked - 1, which should be at least 0
    log_sum: float  # the sum of the logarithms of all that must stay positive; the barrier is -μ times this


class Leg(NamedTuple):
    """The step from a slot's first knot to its second, and its smoothed length."""

    dx: float
    dy: float
    length: float


@inline
def leg_of(flight: Flight, slot: int) -> Leg:
    a, b = flight.ends[slot, 0], flight.ends[slot, 1]
    dx, dy = flight.knots[b, 0] - flight.knots[a, 0], flight.knots[b, 1] - flight.knots[a, 1]
    return Leg(dx, dy, math.sqrt(dx * dx + dy * dy + flight.smoothing**2))


@inline
def first_cut(problem: Problem, relay: int, slots: int) -> int:
    """Where a one-time relay's rows begin. It has one for each knot, and they follow the links' own rows."""
    return problem.link_rows + relay * (slots + 1)


@kernel
def evaluate(problem: Problem, flight: Flight) -> Outcome:
    """What a flight costs, and how far it meets each demand."""
    slots, links = flight.share.shape
    duration, efficiency, carried = np.empty(slots), np.zeros((slots, links)), np.zeros(links)
    cost, log_sum = 0.0, anchor_logarithms(problem, flight.knots, flight.ends)
    for n in range(slots):
        leg = leg_of(flight, n)
        duration[n] = problem.time_per_length * leg.length + flight.wait[n]
        cost += slot_cost(problem, leg.length, duration[n])
        _carry(carried, efficiency, problem, flight, n, leg, duration[n])
        log_sum = _add_logarithms(log_sum, problem, flight, n, duration[n])
        if len(problem.walls):
            log_sum += zone_logarithms(problem, flight.knots, flight.ends[n, 0], flight.ends[n, 1])

    total, rows = duration.sum(), np.empty(first_cut(problem, len(problem.relays), slots))
    for k in range(links):
        if problem.row[k] < problem.link_rows:
            rows[problem.row[k]] = carried[k] / problem.demand[k] / (total if problem.periodic else 1) - 1
    for relay in range(len(problem.relays)):
        _fill_cuts(rows, problem, relay, flight.share, efficiency, duration, carried)
    mean_rate = carried
    for k in range(links):
        mean_rate[k] /= total
    return Outcome(cost, duration, efficiency, mean_rate, rows, log_sum)


@inline
def _carry(
    carried: np.ndarray, efficiency: np.ndarray, problem: Problem, flight: Flight, n: int, leg: Leg, duration: float
) -> None:
    """Fill in slot n's ``efficiency``, and add what each link moves in the slot to ``carried``."""
    a, b = flight.ends[n, 0], flight.ends[n, 1]
    x, y = (flight.knots[a, 0] + flight.knots[b, 0]) / 2, (flight.knots[a, 1] + flight.knots[b, 1]) / 2
    for k in range(len(carried)):
        if flight.share[n, k] > 0:
            loss = mean_loss(problem, x - problem.points[k, 0], y - problem.points[k, 1], leg.dx, leg.dy)
            efficiency[n, k] = link_efficiency(problem, k, flight.share[n, k], flight.power[n, k], loss)
            carried[k] += duration * flight.share[n, k] * efficiency[n, k]


@inline
def _add_logarithms(log_sum: float, problem: Problem, flight: Flight, n: int, duration: float) -> float:
    """Add slot n's log(wait), each log(share · duration), and each log(power · duration) of a shared budget."""
    product, factors = flight.wait[n], 0  # one logarithm of a product is quicker than many
    for k in range(len(problem.budget)):
        if flight.share[n, k] > 0:
            product = product * flight.share[n, k] * flight.power[n, k]
            factors += 1 if problem.budget[k] == NONE else 2
            if product < 1e-150:
                log_sum, product = log_sum + math.log(product), 1.0
    return log_sum + (math.log(product) + factors * math.log(duration))


@inline
def _fill_cuts(
    rows: np.ndarray,
    problem: Problem,
    relay: int,
    share: np.ndarray,
    efficiency: np.ndarray,
    duration: np.ndarray,
    carried: np.ndarray,
) -> None:
    """A relay's row for knot m counts what goes up before m, plus what comes down after m.

    The least of these cuts is what the relay delivers, so they are the information causality of (P2).
    """
    up, down = problem.relays[relay, 0], problem.relays[relay, 1]
    first = first_cut(problem, relay, len(duration))
    rows[first] = carried[down] / problem.demand[down] - 1
    for n in range(len(duration)):
        stored = duration[n] * (share[n, up] * efficiency[n, up] - share[n, down] * efficiency[n, down])
        rows[first + n + 1] = rows[first + n] + stored / problem.demand[down]
