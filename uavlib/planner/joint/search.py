"""Try visiting orders on a coarse mesh, then refine the best and make a plan of it."""

import logging
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...errors import InfeasibleError
from ...plan import Plan
from ...routing.anneal import annealed_tour
from ...scenario import Scenario
from ..airspace.field import Airspace
from ..problem import NONE, TIMESHARE, Problem, Units, closest_knots, problem_of, squared_distances
from .anchors import anchors_for
from .descent import SHORTEST, Result, descend
from .detours import other_starts, start_for, start_near
from .finish import finish, slowed, to_plan
from .flight import Flight
from .hover import Hover, best_place, hover_at
from .mesh import chain, first_prices, one_link_a_slot, refined
from .orders import FEW_NODES, Stops, nearby_orders, shortest_orders, stops_for
from .rings import ring_starts

TDMA_FRAME_S = 0.01  # links that take turns need a period above 0, however short
ROUGH, COARSE, FINE = 0.03, 3e-3, 1e-3  # the barrier's weight at the end of each stage
HOPELESS, TIED = 1.05, 1.02  # against the leader: drop an order when rough, refine a runner-up too


class Effort(NamedTuple):
    """How hard to look. A Newton step costs slots × links², so large fields get fewer slots and orders."""

    slots_a_leg: int
    orders: int
    fine_slots: int
    final_gap: float

    @classmethod
    def of(cls, problem: Problem, stops: Stops) -> "Effort":
        count = len(stops.points)
        if count <= FEW_NODES:
            return cls(4, 7, max(40, 14 * count), 5e-5)
        if len(problem.demand) <= 100:
            return cls(3, 5, 14 * min(count, 60), 2e-4)
        return cls(2, 2, max(4 * count, 600), 1e-3)


log = logging.getLogger(__name__)


def solve_joint(
    scenario: Scenario,
    capacity: Hover,
    previous: Plan | None = None,
    airspace: Airspace | None = None,
    unhindered: Plan | None = None,
    power_curve: np.ndarray | None = None,
) -> Plan:
    """``capacity`` is the best that hovering among many places does. A periodic scenario must be within it.

    ``airspace`` is given if the scenario has no-fly zones, and with it any plan that was made ``unhindered`` by them.
    """
    problem = airspace.problem if airspace else problem_of(scenario)
    if power_curve is not None:
        problem = problem._replace(power_curve=np.array(power_curve, dtype=float))
    stops = stops_for(scenario, problem, airspace)
    if scenario.periodic:
        hover = best_place(problem, stops.points[0] if stops.pins[0] else None, airspace)
        if hover.share >= 1 and (plan := _hovering(scenario, problem, hover)).check().ok:
            return plan
        problem = problem._replace(deficit=max(1 - hover.share, 1e-4))
    results, tried = _search(scenario, problem, stops, capacity, previous, airspace, unhindered)
    if scenario.periodic and results and results[0].cost < SHORTEST:  # the loop shrank to a place that hovering missed
        hover = hover_at(problem, results[0].flight.knots[:1], pinned=True)
        if (plan := _hovering(scenario, problem, hover)).check().ok:
            return plan
    for plan in _plans(scenario, problem, stops, capacity, results, airspace):
        if plan.check().ok:
            return replace(plan, details={"orders_tried": tried, **plan.details})
    raise InfeasibleError("the joint planner found no plan that passes the check. That none exists is not proven")


def _search(
    scenario: Scenario,
    problem: Problem,
    stops: Stops,
    capacity: Hover,
    previous: Plan | None,
    airspace: Airspace | None,
    unhindered: Plan | None,
) -> tuple[list[Result], int]:
    """Coarse flights, cheapest first, and the number of orders tried."""
    effort = Effort.of(problem, stops)
    tries = min(effort.orders, 3) if previous else effort.orders
    queue = shortest_orders(stops, np.zeros(len(stops.points)))[: 3 if len(stops.points) <= FEW_NODES else 1]
    if len(problem.ranges):  # with little to carry, the best order is that of the shortest tour through the ranges
        queue.insert(1, shortest_orders(stops, (stops.need > 0) * problem.ranges[0])[0])
    if previous is not None:
        queue = [_order_of(previous, scenario, stops), queue[0]]
    results: list[Result] = []
    seen: set[tuple[int, ...]] = set()
    leader = unexplored = best_order = None
    while len(seen) < tries and (queue or unexplored is not None):
        if unexplored is not None and (not queue or len(seen) >= 3):
            queue, unexplored = nearby_orders(stops, unexplored, _closest_approaches(results[0].flight, stops)), None
            continue
        order = queue.pop(0)
        if (key := _key(stops, order)) in seen:
            continue
        seen.add(key)
        log.info("joint planner: trying visiting order %d of at most %d", len(seen), tries)
        flight, prices = start_for(problem, stops, order, effort.slots_a_leg, airspace)
        if not _reaches_all(problem, flight):
            continue
        result = descend(problem, flight, prices, 0.3, ROUGH)
        if leader is None or result.cost < HOPELESS * leader:
            leader = min(result.cost, leader or np.inf)
            result = _continued(result, descend(problem, result.flight, result.prices, ROUGH / 5, COARSE))
            if not results or result.cost < 0.998 * results[0].cost:
                unexplored = best_order = order
            results = sorted([*results, result], key=lambda result: result.cost)
    if airspace and best_order is not None:
        starts = other_starts(problem, stops, best_order, effort.slots_a_leg, airspace)
        if guide := previous or unhindered:
            path, order = Units.of(scenario).place(guide.path_m), _order_of(guide, scenario, stops)
            starts.append(start_near(path, problem, stops, order, effort.slots_a_leg, airspace))
        results += [descend(problem, *start, 0.3, COARSE) for start in starts]
    elif best_order is not None:
        held = ring_starts(scenario, problem, stops, best_order, effort.slots_a_leg)
        results += [descend(*start, 0.3, COARSE) for start in held if _reaches_all(problem, start[1])]
    if scenario.periodic and stops.need.sum() > 0.8:
        flight = _capacity_tour(scenario, problem, stops, capacity)
        prices = first_prices(problem, len(flight.wait), flight.wait.sum() / max(capacity.share - 1, 1e-3))
        results.append(descend(problem, *refined(problem, flight, prices, 2 * len(flight.wait)), 0.1, COARSE))
    return sorted(results, key=lambda result: result.cost), len(seen)


def _plans(
    scenario: Scenario,
    problem: Problem,
    stops: Stops,
    capacity: Hover,
    results: list[Result],
    airspace: Airspace | None,
) -> Iterator[Plan]:
    """Plans from the best down, ending with a plain one that needs no descent."""
    effort, seconds = Effort.of(problem, stops), Units.of(scenario).seconds
    tied = len(stops.points) <= FEW_NODES and len(results) > 1
    rivals = 2 if tied and 1.001 * results[0].cost < results[1].cost < TIED * results[0].cost else 1
    for group in filter(None, (results[:rivals], *([result] for result in results[rivals:]))):
        log.info("joint planner: refining the best flight")
        result = min((_finer(problem, result, effort.fine_slots) for result in group), key=lambda result: result.cost)
        last, gap = problem._replace(ranges=result.ranges), max(2e-4, effort.final_gap)
        flight, prices = result.flight, result.prices
        if problem.access == TIMESHARE:
            (last, flight, prices), gap = one_link_a_slot(last, flight, prices), 1e-2
        result = _continued(result, descend(last, flight, prices, gap, effort.final_gap))
        if plan := finish(scenario, last, result, effort.final_gap):
            history_s = np.nan_to_num(result.history * seconds, posinf=0, neginf=0)
            yield replace(plan, details={"duration_history_s": history_s.round(3).tolist()})
    log.warning("the joint planner did not converge, and returns a plain plan that hovers for each user in turn")
    yield replace(_plain_plan(scenario, problem, stops, capacity, airspace), details={"fallback": True})


def _finer(problem: Problem, result: Result, slots: int) -> Result:
    problem = problem._replace(ranges=result.ranges)
    return _continued(result, descend(problem, *refined(problem, result.flight, result.prices, slots), COARSE, FINE))


def _reaches_all(problem: Problem, flight: Flight) -> bool:
    """Whether the flight comes in range of every user, and of a one-time relay's source before its destination."""
    return not len(problem.ranges) or NONE not in anchors_for(problem, flight.knots, flight.ends, flight.share > 0)


def _continued(first: Result, second: Result) -> Result:
    """``second``, with the history of both."""
    return second._replace(history=np.append(first.history, second.history))


def _key(stops: Stops, order: np.ndarray) -> tuple[int, ...]:
    """Without precedence, an order and its reverse are the same flight."""
    forward = tuple(order[1:].tolist())
    return forward if stops.before[1:].any() else min(forward, forward[::-1])


def _closest_approaches(flight: Flight, stops: Stops) -> np.ndarray:
    path = np.vstack([flight.knots, flight.knots[flight.ends].mean(axis=1)])
    return np.sqrt(squared_distances(path, stops.points).min(axis=0))


def _order_of(previous: Plan, scenario: Scenario, stops: Stops) -> np.ndarray:
    """The order in which an earlier plan passes today's stops."""
    path = Units.of(scenario).place(previous.path_m)
    passing = closest_knots(path, stops.points)
    if stops.closed:
        passing = (passing - passing[0]) % len(path)
    rank = np.lexsort((stops.before.sum(axis=0)[1:], passing[1:], stops.ends.sum(axis=0)[1:]))
    return np.append(0, 1 + rank)


def _hovering(scenario: Scenario, problem: Problem, hover: Hover) -> Plan:
    """The periodic plan that stays in one place."""
    flight = hover.flight._replace(wait=np.array([TDMA_FRAME_S / Units.of(scenario).seconds]), smoothing=0.0)
    if problem.access == TIMESHARE and len(problem.demand) > 1:
        return to_plan(scenario, *one_link_a_slot(problem, flight, hover.prices)[:2])
    return replace(to_plan(scenario, problem, flight), time_s=np.zeros(2))


def _capacity_tour(scenario: Scenario, problem: Problem, stops: Stops, capacity: Hover) -> Flight:
    """Visit the places of ``capacity``, and hover so long that the flying between them is paid for."""
    places, wait, share, power = (getattr(capacity.flight, key) for key in ("knots", "wait", "share", "power"))
    points = np.vstack([stops.points[0] if stops.pins[0] else places[0], places])
    n = len(points)
    order = annealed_tour(points, np.zeros(n), np.zeros((n, n), bool), True, min(3 * n * n, 10_000))
    corners, at = points[order], np.arange(n)
    if scenario.no_fly:
        airspace = Airspace(scenario, places)
        corners, at = airspace.route(airspace.nodes_near(corners), closed=True)
    n, slot = len(corners), np.zeros(len(corners), int)
    slot[at] = (order - 1).clip(0)
    knots, slot, hovers = corners.repeat(2, axis=0), slot.repeat(2), 2 * at[1:]
    length = np.hypot(*(knots - np.roll(knots, 1, axis=0)).T).sum() + 1e-3
    waits = np.full(2 * n, 1e-6 * length / n)
    waits[hovers] += wait[slot[hovers]] / wait.sum() * 1.01 * length / max(capacity.share - 1, 1e-4)
    pinned = (np.arange(2 * n) == 0) & stops.pins[0]
    return Flight(knots, pinned, chain(2 * n, True), waits, share[slot], power[slot])


def _plain_plan(scenario: Scenario, problem: Problem, stops: Stops, capacity: Hover, airspace: Airspace | None) -> Plan:
    """A slow plan that needs no descent: it hovers for each user in turn."""
    if scenario.periodic:
        flight = _capacity_tour(scenario, problem, stops, capacity)
    else:
        flight = start_for(problem, stops, shortest_orders(stops, np.zeros(len(stops.points)))[0], 1, airspace)[0]
    if problem.access == TIMESHARE:
        problem, flight, _ = one_link_a_slot(problem, flight, first_prices(problem, len(flight.wait), 1.0), 0.0)
    plan = to_plan(scenario, problem, flight)
    return plan if scenario.periodic else slowed(plan, max(min(plan.check().delivered), 1e-12))
