"""First flights for a visiting order.

The descent keeps out of the no-fly zones, so it rarely changes the side on which a flight passes one. The side is
chosen here, together with the place from which each stop is served.
"""

import math

import numpy as np

from ..airspace import Airspace
from ..problem import Problem, closest_knots, squared_distances
from ..rate import full_rates
from .flight import Flight
from .mesh import first_flight
from .orders import Stops, need_at

# How much a second of hovering counts against a second of flying. Much is also served in passing, so the true
# weight is not known. Every order is tried with the first, and the best order with the others too.
HOVER_WEIGHTS = (3.0, 1e6, 0.5, 0.1)
# The pairs of nodes that one choice may compare. With many stops, each has only its nearest to choose from.
MOST_PAIRS = 10_000_000


def start_for(
    problem: Problem, stops: Stops, order: np.ndarray, per_leg: int, airspace: Airspace | None
) -> tuple[Flight, np.ndarray]:
    """The first flight for an order, and its dual variables."""
    if airspace:
        nodes = _serving_nodes(airspace, stops, order, HOVER_WEIGHTS[0])
        return _flight_through(problem, airspace, stops, order, nodes, per_leg)
    flown = stops.flown(order)
    return first_flight(problem, stops.points[flown], stops.need[flown], stops.pins, per_leg)


def other_starts(
    problem: Problem, stops: Stops, order: np.ndarray, per_leg: int, airspace: Airspace
) -> list[tuple[Flight, np.ndarray]]:
    """First flights for the same order that serve its stops from other places, and so may pass zones otherwise."""
    choices = dict.fromkeys(tuple(_serving_nodes(airspace, stops, order, weight)) for weight in HOVER_WEIGHTS)
    return [_flight_through(problem, airspace, stops, order, np.array(nodes), per_leg) for nodes in list(choices)[1:]]


def start_near(
    path: np.ndarray, problem: Problem, stops: Stops, order: np.ndarray, per_leg: int, airspace: Airspace
) -> tuple[Flight, np.ndarray]:
    """A first flight that serves each stop from where ``path``, which may cross zones, is nearest to it."""
    points = stops.points[stops.flown(order)]
    places = airspace.within_reach(path[closest_knots(path, points)])
    airspace = Airspace(airspace.scenario, places)
    for index, pinned in zip((0, -1), stops.pins, strict=True):
        if pinned:
            places[index] = points[index]
    return _flight_through(problem, airspace, stops, order, airspace.nodes_near(places), per_leg)


def _serving_nodes(airspace: Airspace, stops: Stops, order: np.ndarray, hover_weight: float) -> np.ndarray:
    """A node for each stop of the order, such that flying through them and hovering at each takes least time."""
    problem, flown, nodes = airspace.problem, stops.flown(order), airspace.candidates()
    apart = airspace.distances(nodes)
    slant = 1 + squared_distances(airspace.places(nodes), problem.users)
    link_times = problem.demand / full_rates(problem, slant)
    hovering = hover_weight * np.array([link_times[:, stops.of_link == stop].sum(axis=1) for stop in flown])
    if stops.closed:  # hovering is then a share of the period
        hovering *= max(stops.cost[order, np.roll(order, 1)].sum(), 1) / max(1 - stops.need.sum(), 0.05)
    for index, pinned in zip((0, -1), stops.pins, strict=True):
        if pinned:
            hovering[index] = np.where(nodes == airspace.nodes_near(stops.points[flown[[index]]]), 0, np.inf)
    if not stops.closed:
        return nodes[_cheapest_chain(apart, hovering)]

    # Cut the loop open at its first stop. Then cut it half-way round, so that the first stop may move too.
    chosen, indices = hovering.argmin(axis=1), np.arange(len(flown))
    for first in (0, len(flown) // 2):
        turned, held = np.roll(indices, -first), np.where(np.arange(len(nodes)) == chosen[first], 0, np.inf)
        chosen[turned] = _cheapest_chain(apart, np.vstack([held, hovering[turned[1:]], held]))[:-1]
    return nodes[chosen]


def _flight_through(
    problem: Problem, airspace: Airspace, stops: Stops, order: np.ndarray, nodes: np.ndarray, per_leg: int
) -> tuple[Flight, np.ndarray]:
    """As ``first_flight``, with the stops at these nodes, and the shortest ways between them."""
    corners, at = airspace.route(nodes, stops.closed)
    flown, places, need = stops.flown(order), stops.points.copy(), np.zeros(len(corners))
    places[flown] = corners[at]
    need[at] = need_at(problem, places, stops.of_link)[flown]
    # The slots of a leg are shared among the straight parts of its way.
    way = np.searchsorted(at, np.arange(len(corners)), side="right") - 1
    lengths = np.hypot(*(np.roll(corners, -1, axis=0) - corners).T) + 1e-12
    slots = np.rint(per_leg * lengths / np.bincount(way, lengths)[way]).astype(int)
    slots[at] = np.maximum(slots[at], 1)
    return first_flight(problem, corners, need, stops.pins, slots)


def _cheapest_chain(apart: np.ndarray, costs: np.ndarray) -> np.ndarray:
    """One node for each row of ``costs``, with the least sum of costs and distances. By dynamic programming."""
    rows = np.arange(len(costs))
    choices = np.sort(np.argsort(costs, axis=1)[:, : math.isqrt(MOST_PAIRS // len(costs))], axis=1)
    total, before = costs[0, choices[0]], []
    for row in rows[1:]:
        arriving = total[:, None] + apart[np.ix_(choices[row - 1], choices[row])]
        before.append(arriving.argmin(axis=0))
        total = arriving.min(axis=0) + costs[row, choices[row]]
    chain = [total.argmin()]
    for best in reversed(before):
        chain.append(best[chain[-1]])
    return choices[rows, chain[::-1]]
