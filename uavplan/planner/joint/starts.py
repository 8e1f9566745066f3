"""First flights for a visiting order."""

import math

import numpy as np

from uavlib.plan.check import corners_m
from uavlib.scenario import Scenario

from ...sizes import FEW_STOPS
from ..airspace import Airspace
from ..annealing import pull_tight
from ..curve import upper_curve
from ..problem import Problem, Units, closest_knots, squared_distances
from ..rate import full_rates, relative_loss
from .flight import Flight
from .mesh import first_flight
from .orders import Stops, need_at

# --- First flights that go around the no-fly zones.
#
# The descent keeps out of the zones, so it rarely changes the side on which a flight passes one. The side is chosen
# here, together with the place from which each stop is served.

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


# --- First flights for a channel with steps or level stretches.
#
# On a level stretch the rate has no slope, so the descent seldom takes a path across a step. The side of each step from
# which a stop is served is chosen here, and an anchor holds it there.

INSIDE = 0.9  # a stop is served from this share of a step's distance
STEP = 1.1  # a corner is a step if the loss grows this many times within a hundredth of its distance
MOST_RINGS = 6
RING_HOVER_WEIGHTS = (1e6, 1.0)  # of a second of hovering against one of flying; the first keeps to the innermost ring


def ring_starts(
    scenario: Scenario, problem: Problem, stops: Stops, order: np.ndarray, per_leg: int
) -> list[tuple[Problem, Flight, np.ndarray]]:
    """First flights for this order, with their dual variables.

    Each has a problem that holds every link within its ring.
    """
    if not (scenario.radio.gain_db_by_distance or scenario.radio.rate_mbps_by_distance):
        return []
    corners = corners_m(scenario.radio, scenario.uav.altitude_m) / Units.of(scenario).metres
    outermost = scenario.radio.range_m / Units.of(scenario).metres
    exact = problem._replace(curve=upper_curve(scenario.radio, scenario.uav.altitude_m))
    before, after = (relative_loss(exact, 1 + (side * corners) ** 2) for side in (0.99, 1.01))
    steps = corners[(after > STEP * before) & (corners < INSIDE * outermost)]
    steps = steps[steps < INSIDE * np.append(steps[1:], np.inf)]
    steps = steps[:: 1 + len(steps) // MOST_RINGS]
    rings = np.append(steps, outermost)
    radii = np.append(0, np.minimum(INSIDE * rings, np.hypot(*np.ptp(problem.points, axis=0))))

    flown, starts = stops.flown(order), []
    for chosen in dict.fromkeys(
        tuple(_best_rings(problem, stops, order, radii, weight)) for weight in RING_HOVER_WEIGHTS
    ):
        if not len(steps) and (outermost < np.inf or not any(chosen)):
            continue  # the descent gets there from overhead
        places = _shortest_way(stops, order, np.array(chosen))[1]
        within = rings[np.searchsorted(rings, np.hypot(*(places[stops.of_link] - problem.users).T))]
        need = need_at(problem, places, stops.of_link)
        start = first_flight(problem, places[flown], need[flown], stops.pins, per_leg)
        starts.append((problem._replace(ranges=within), *start))
    return starts


def _best_rings(problem: Problem, stops: Stops, order: np.ndarray, radii: np.ndarray, weight: float) -> np.ndarray:
    """A radius for each stop, such that flying and hovering take little time: the best for all, then stop by stop."""

    def time(radius: np.ndarray) -> float:
        length, places = _shortest_way(stops, order, radius)
        hovering = weight * need_at(problem, places, stops.of_link).sum()
        if not stops.closed:
            return length + hovering
        return length / (1 - hovering) if hovering < 1 else np.inf

    served = stops.need > 0
    best = min((served * radius for radius in radii), key=time)
    for stop in np.flatnonzero(served) if len(order) <= FEW_STOPS else ():
        best = min([best, *(np.where(np.arange(len(best)) == stop, radius, best) for radius in radii)], key=time)
    return best


def _shortest_way(stops: Stops, order: np.ndarray, radius: np.ndarray) -> tuple[float, np.ndarray]:
    """The length of a short way through the stops' disks, and its place in each."""
    centres = stops.points @ [1, 1j]
    way = centres.copy()
    length = pull_tight(order, way, centres, radius, stops.closed, 10)
    return length, np.column_stack([way.real, way.imag])
