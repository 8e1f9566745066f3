"""Share stops among aircraft and sorties so that, by an estimate of the times, the last one is home soonest.

This is the ruin and recreate of ``planner/annealing.py``, with a fleet's costs. A whole fleet is
one array, its *order*: the number -a opens a sortie of aircraft a, and the sortie's stops, numbered from 1, follow.
"""

import math
from typing import NamedTuple

import numpy as np

from ..jit import inline, kernel
from ..planner.annealing import accepts, below, choose, nearest_stops, place_of, put, shuffle, take_out

BUSY, PLAN_J, MISSION_J = range(3)  # the columns of ``CostEstimate.loads``
# A fleet costs its longest time plus a weight times its mean time, since shortening the others makes room for the last
# aircraft's stops. The weight fades as the search cools, and only breaks ties in choosing the best.
MEAN_WEIGHT, TIE_BREAK = 1.0, 1e-4
NEIGHBOURS = 30  # the most stops that a move takes out

Rows = tuple[int, ...]  # the stops of a sortie, in order
Routes = list[tuple[int, Rows]]  # each sortie's aircraft and stops


class CostEstimate(NamedTuple):
    """What a sortie costs, without planning it. Stop 0 is home."""

    metres: np.ndarray  # (stops, stops)
    loads: np.ndarray  # (stops, 3): what a stop adds to the flying: seconds or a share of the period, and joules
    partner: np.ndarray  # the other end of a relay, or the stop itself. The source has the lower number.
    joules_per_m: np.ndarray  # rising, from the speed that goes furthest to the top speed
    seconds_per_m: np.ndarray  # at those speeds
    mission_joules_per_m: float
    battery_j: float  # what is left of it after the climb and the descent
    turnaround_s: float  # between two sorties of one aircraft
    periodic: bool
    has_home: bool  # loops may have none


@inline
def sortie_s(estimate: CostEstimate, metres: float, busy: float, plan_j: float, mission_j: float, alone: bool) -> float:
    """Its time at the highest speed that the battery allows. One flow ``alone`` is known to fit."""
    joules, pace = estimate.joules_per_m, estimate.seconds_per_m
    if estimate.periodic:  # it flies only in the share that is not busy. A time of 0 would mean an idle aircraft.
        return (metres + 1e-6) * pace[-1] / max(1 - busy, 0.01) + 1e7 * max(busy - 0.99, 0.0)
    allowed = (estimate.battery_j - plan_j) / (metres + 1e-9)
    if not alone and (allowed < joules[0] or metres * estimate.mission_joules_per_m + mission_j > estimate.battery_j):
        return np.inf
    i = len(joules) - 1
    if allowed >= joules[i] or allowed <= joules[0]:
        return metres * pace[i if allowed >= joules[i] else 0] + busy + estimate.turnaround_s
    while joules[i - 1] > allowed:
        i -= 1
    part = (allowed - joules[i - 1]) / (joules[i] - joules[i - 1])
    return metres * (pace[i - 1] + part * (pace[i] - pace[i - 1])) + busy + estimate.turnaround_s


@inline
def _measure(estimate: CostEstimate, order: np.ndarray, size: int, sums: np.ndarray, times: np.ndarray) -> tuple:
    """Fill in each aircraft's time, and the length, loads and time of the sortie that opens at each place.

    Returns the longest and the mean of the aircraft's times.
    """
    for uav in range(len(times)):
        times[uav] = 0.0
    opens = 0
    while opens < size:
        end, metres, busy, plan_j, mission_j = opens + 1, 0.0, 0.0, 0.0, 0.0
        first = last = 0 if estimate.has_home else order[end]
        while end < size and order[end] > 0:
            stop = order[end]
            metres += estimate.metres[last, stop]
            busy += estimate.loads[stop, BUSY]
            plan_j += estimate.loads[stop, PLAN_J]
            mission_j += estimate.loads[stop, MISSION_J]
            last, end = stop, end + 1
        metres += estimate.metres[last, first]
        alone = end - opens == 2 + (estimate.partner[last] != last)
        sums[opens, 0], sums[opens, 1], sums[opens, 2], sums[opens, 3] = metres, busy, plan_j, mission_j
        sums[opens, 4] = sortie_s(estimate, metres, busy, plan_j, mission_j, alone)
        times[-order[opens]] += sums[opens, 4]
        opens = end
    longest = total = 0.0
    for seconds in times:
        longest, total = max(longest, seconds), total + seconds
    return longest, total / len(times)


@inline
def _cheapest_places(estimate: CostEstimate, order: np.ndarray, size: int, opens: int, a: int, b: int) -> tuple:
    """The least extra metres for a and then b in one sortie, the places before which they go, and the sortie's end."""
    metres, end = estimate.metres, opens + 1
    while end < size and order[end] > 0:
        end += 1
    least, place_a, place_b, least_for_a, best_for_a = np.inf, end, end, np.inf, end
    left = 0 if estimate.has_home else order[end - 1]
    for place in range(opens + 1, end + 1):
        right = order[place] if place < end else 0 if estimate.has_home else order[opens + 1]
        direct = metres[left, right]
        together = metres[a, left] + metres[a, b] + metres[b, right] - direct
        if together < least:
            least, place_a, place_b = together, place, place
        if a != b:
            apart = least_for_a + metres[b, left] + metres[b, right] - direct
            if apart < least:
                least, place_a, place_b = apart, best_for_a, place
            for_a = metres[a, left] + metres[a, right] - direct
            if for_a < least_for_a:
                least_for_a, best_for_a = for_a, place
        left = right
    return least, place_a, place_b, end


@inline
def _insert(estimate: CostEstimate, order: np.ndarray, size: int, a: int, sums: np.ndarray, times: np.ndarray) -> int:
    """Put stop a and its partner where they cost least, which may be a new sortie. Returns the order's new size."""
    longest, _ = _measure(estimate, order, size, sums, times)
    b, loads, idlest = estimate.partner[a], estimate.loads, 0
    for uav in range(len(times)):
        idlest = uav if times[uav] < times[idlest] else idlest
    busy = loads[a, BUSY] + (a != b) * loads[b, BUSY]
    plan_j = loads[a, PLAN_J] + (a != b) * loads[b, PLAN_J]
    mission_j = loads[a, MISSION_J] + (a != b) * loads[b, MISSION_J]
    weight = MEAN_WEIGHT * np.random.random() ** 2 / len(times)  # at random, for variety
    least, place_a, place_b, opens = np.inf, -1, -1, 0
    if times[idlest] == 0 or estimate.battery_j < np.inf:
        home = 0 if estimate.has_home else a
        metres = estimate.metres[home, a] + estimate.metres[a, b] + estimate.metres[b, home]
        extra = sortie_s(estimate, metres, busy, plan_j, mission_j, True)
        least = max(longest, times[idlest] + extra) + weight * extra
    while opens < size:
        metres, at_a, at_b, end = _cheapest_places(estimate, order, size, opens, a, b)
        metres, before_s = sums[opens, 0] + metres, sums[opens, 4]
        after_s = sortie_s(
            estimate, metres, sums[opens, 1] + busy, sums[opens, 2] + plan_j, sums[opens, 3] + mission_j, False
        )
        cost = max(longest, times[-order[opens]] + after_s - before_s) + weight * (after_s - before_s)
        if cost < least:
            least, place_a, place_b = cost, at_a, at_b
        opens = end
    if place_a < 0:
        size = put(order, size, size, -idlest)
        place_a = place_b = size
    if a != b:
        size = put(order, size, place_b, b)
    return put(order, size, place_a, a)


@inline
def _opening(order: np.ndarray, place: int) -> int:
    """Where the sortie that holds this place opens."""
    while order[place] > 0:
        place -= 1
    return place


@inline
def _reverse(order: np.ndarray, first: int, last: int) -> None:
    while first < last:
        order[first], order[last] = order[last], order[first]
        first, last = first + 1, last - 1


@inline
def _join(order: np.ndarray, size: int, one: int, other: int) -> None:
    """Make two stops follow each other by reversing all between them (2-opt). Two sorties so exchange their ends."""
    if below(2):  # a sortie may be flown either way round, and that decides which ends
        opens = last = _opening(order, place_of(order, other))
        while last + 1 < size and order[last + 1] > 0:
            last += 1
        _reverse(order, opens + 1, last)
    a, b, shift = place_of(order, one), place_of(order, other), below(2)
    _reverse(order, min(a, b) + 1 - shift, max(a, b) - shift)


@inline
def _hand_over(order: np.ndarray, size: int, uavs: int) -> None:
    """Give a whole sortie to another aircraft, or exchange two."""
    one, other = _opening(order, below(size)), _opening(order, below(size))
    if below(2):
        order[one] = -below(uavs)
    else:
        order[one], order[other] = order[other], order[one]


@kernel
def _anneal(
    estimate: CostEstimate, nearest: np.ndarray, best: np.ndarray, size: int, times: np.ndarray, moves: int, heat: float
) -> int:
    """Improve the first ``size`` entries of ``best``, add the stops that they lack, and return the new size."""
    np.random.seed(0)
    stops, partner = len(nearest), estimate.partner
    order, trial, waiting, sums = best.copy(), best.copy(), best.copy(), np.zeros((len(best), 5))
    taken, best_size, least = np.zeros(stops, np.bool_), size, np.inf
    longest = mean = np.inf
    reversible = True  # unless a source must come before its destination
    for stop in range(stops):
        reversible &= partner[stop] == stop
    for move in range(moves):
        for stop in range(stops):
            taken[stop] = move == 0
        for i in range(size):
            trial[i], taken[max(order[i], 0)] = order[i], False
        near = nearest[1 + below(stops - 1)]
        if move % 10 == 9 and estimate.battery_j < np.inf:
            _hand_over(trial, size, len(times))
        elif move:
            if move % 2 and reversible:
                _join(trial, size, near[0], near[below(min(len(near), 10))])
            choose(trial, size, near, taken)
        trial_size, count = take_out(trial, size, taken, partner), shuffle(taken, partner, waiting)
        for i in range(count):
            first = partner[waiting[i]] if estimate.periodic and below(2) else waiting[i]  # in a loop, either end
            trial_size = _insert(estimate, trial, trial_size, first, sums, times)
        trial_longest, trial_mean = _measure(estimate, trial, trial_size, sums, times)
        if move == 0 or trial_longest + TIE_BREAK * trial_mean < least:
            least, best_size = trial_longest + TIE_BREAK * trial_mean, trial_size
            for i in range(trial_size):
                best[i] = trial[i]
        cooled = 0.01 ** (move / moves)
        worse = trial_longest - longest + MEAN_WEIGHT * math.sqrt(cooled) * (trial_mean - mean)
        if move == 0 or accepts(worse, heat * cooled * least / stops):
            order, trial, size, longest, mean = trial, order, trial_size, trial_longest, trial_mean
    return best_size


def best_routes(estimate: CostEstimate, uavs: int, moves: int, start: Routes | None, heat: float) -> Routes:
    """The same arguments give the same routes. ``start`` may lack stops, but its sorties must fit the battery."""
    nearest = nearest_stops(estimate.metres, NEIGHBOURS)
    entries = [entry for uav, stops in start or [] for entry in (-uav, *stops)]
    order = np.zeros(2 * len(nearest), np.int64)
    order[: len(entries)] = entries
    order = order[: _anneal(estimate, nearest, order, len(entries), np.zeros(uavs), moves, heat)]
    parts = np.split(order, np.flatnonzero(order <= 0)[1:])
    return [(-int(part[0]), tuple(part[1:].tolist())) for part in parts]


def estimated_cost(estimate: CostEstimate, routes: Routes, uavs: int) -> float:
    """About when the last aircraft is home; infinite if a sortie does not fit the battery."""
    order, times = np.array([entry for uav, stops in routes for entry in (-uav, *stops)]), np.zeros(uavs)
    longest, mean = _measure(estimate, order, len(order), np.zeros((len(order), 5)), times)
    return float(longest + TIE_BREAK * (mean - longest) - estimate.turnaround_s) if longest < np.inf else np.inf


def pieces_in(rows: Rows, partner: np.ndarray) -> list[Rows]:
    """The stops, grouped into those that must stay together."""
    return [tuple(sorted({row, int(partner[row])})) for row in rows if row <= partner[row]]


def exchanged(rows: Rows, out: Rows, new: Rows, estimate: CostEstimate) -> Rows:
    """``rows`` without ``out``, and with the one or two stops of ``new`` where they add least."""
    order = [0, *(row for row in rows if row not in out)]
    if len(order) == 1 or not new:
        return (*order[1:], *new)
    places = _cheapest_places(estimate, np.array(order), len(order), 0, new[0], new[-1])[1:3]
    return tuple(np.insert(order, places[: len(new)], new)[1:].tolist())
