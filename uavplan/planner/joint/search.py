"""Try visiting orders, and other first flights, on a coarse mesh."""

import logging
from collections.abc import Iterator
from itertools import islice

import numpy as np

from uavlib.plan import Plan
from uavlib.scenario import Scenario

from ...sizes import FEW_STOPS, HUGE_LINKS
from ..problem import NONE, Units, closest_knots, squared_distances
from .barriers import contacts_of
from .descent import Result, descend
from .flight import Flight
from .mesh import first_duals, refined
from .orders import MERGED_STOPS, Stops, nearby_orders, shortest_orders, stops_for
from .plain import capacity_tour
from .sparse import NARROW, with_links_chosen
from .starts import other_starts, start_for, start_near
from .task import COARSE, COARSE_BLUR, FIRST, ROUGH, Task

FIRST_ORDERS = 3  # tried before any neighbour of the best, and the most that are tried near a previous plan
NEAR_CAPACITY = 0.8  # of a period. If serving from overhead takes more, the loop of the capacity is tried too.

log = logging.getLogger("uavlib.planner")


class OrderSearch:
    """``results`` holds the coarse flights so far, cheapest first, and ``seen`` the orders tried."""

    def __init__(self, task: Task) -> None:
        self.task = task
        self.results: list[Result] = []
        self.seen: set[tuple[int, ...]] = set()
        self._best_rough = np.inf

    def run(self, previous: Plan | None, unhindered: Plan | None) -> None:
        """Search near a ``previous`` plan if there is one. ``unhindered`` is any plan that ignores the zones."""
        scenario, problem, stops, capacity, airspace, work = self.task
        order = self._try_orders(previous)
        if order is not None and airspace:
            few = len(stops.points) <= HUGE_LINKS
            starts = other_starts(problem, stops, order, work.slots_a_leg, airspace) if few else []
            if guide := previous or unhindered:
                path, order = Units.of(scenario).place(guide.path_m), _order_of(guide, scenario, stops)
                starts.append(start_near(path, problem, stops, order, work.slots_a_leg, airspace))
            for flight, duals in starts:
                self._keep(descend(problem, with_links_chosen(problem, flight, NARROW), duals, FIRST, COARSE))
        if len(problem.demand) > HUGE_LINKS and len(stops.points) > 2 * MERGED_STOPS and not len(problem.ranges):
            log.info("joint planner: trying a short flight that serves all users all the way")
            merged = stops_for(scenario, problem, airspace, merged=True)
            order = next(shortest_orders(merged, np.zeros(len(merged.points))))
            self._try(*start_for(problem, merged, order, work.slots_a_leg, airspace))
        if scenario.periodic and max(stops.need.sum(), 1 / capacity.share) > NEAR_CAPACITY:
            log.info("joint planner: trying a loop that hovers long, as the rates are near the radio's limit")
            flight = capacity_tour(self.task)
            duals = first_duals(problem, len(flight.wait), flight.wait.sum() / max(capacity.share - 1, 1e-3))
            flight, duals = refined(problem, flight, duals, 2 * len(flight.wait))
            self._keep(descend(problem, with_links_chosen(problem, flight, NARROW), duals, 0.1, COARSE))

    def _try_orders(self, previous: Plan | None) -> np.ndarray | None:
        """Try the first orders, and then the neighbours of whichever is best. Return the best."""
        _, problem, stops, _, airspace, work = self.task
        most = min(work.orders, FIRST_ORDERS) if previous else work.orders
        queue, best = self._first_orders(previous), None
        unexplored: list[tuple[np.ndarray, Result]] = []  # the best order's neighbours come first, then the others'
        improved = False
        while len(self.seen) < most:
            order = None if improved and len(self.seen) >= FIRST_ORDERS else next(queue, None)
            if order is None:
                if not unexplored or not (improved or work.explores_all):
                    break
                around, result = unexplored.pop(0)
                guide = self.results[0] if improved else result
                queue, improved = nearby_orders(stops, around, _closest_approaches(guide.flight, stops)), False
            elif (key := _key(stops, order)) not in self.seen:
                self.seen.add(key)
                log.info("joint planner: trying visiting order %d of at most %d", len(self.seen), most)
                cheapest = self.results[0].cost if self.results else None
                if tried := self._try(*start_for(problem, stops, order, work.slots_a_leg, airspace)):
                    if cheapest is None or tried.cost < 0.998 * cheapest:
                        best, improved = order, True
                    unexplored.insert(0 if best is order else len(unexplored), (order, tried))
        return best

    def _first_orders(self, previous: Plan | None) -> Iterator[np.ndarray]:
        scenario, problem, stops = self.task.scenario, self.task.problem, self.task.stops
        if previous is not None:
            yield _order_of(previous, scenario, stops)
        if len(problem.ranges):  # with little to carry, the shortest tour through the ranges is best
            yield next(shortest_orders(stops, (stops.need > 0) * problem.ranges[0]))
        few = previous is None and len(stops.points) <= FEW_STOPS
        yield from islice(shortest_orders(stops, np.zeros(len(stops.points))), FIRST_ORDERS if few else 1)

    def _try(self, flight: Flight, duals: np.ndarray) -> Result | None:
        """Descend from a first flight, unless it soon turns out hopeless."""
        problem = self.task.problem
        flight = with_links_chosen(problem, flight, NARROW)
        if len(problem.ranges) and NONE in contacts_of(problem, flight):
            return None  # it misses a user's range, or reaches a relay's destination only before its source
        rough = self.task.descended(flight, duals, FIRST, ROUGH, COARSE_BLUR)
        if self.results and not rough.cost < self.task.work.hopeless * self._best_rough:
            return None
        self._best_rough = min(self._best_rough, rough.cost)
        return self._keep(self.task.continued(rough, ROUGH / 5, max(COARSE, self.task.work.final_barrier), NARROW))

    def _keep(self, result: Result) -> Result:
        self.results = sorted([*self.results, result], key=lambda each: each.cost)
        return result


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
