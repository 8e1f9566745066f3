"""First flights for a channel with steps or level stretches.

On a level stretch the rate has no slope, so the descent seldom takes a path across a step. The side of each step
from which a stop is served is chosen here, and an anchor holds it there.
"""

import numpy as np

from ...plan.corners import corners_m
from ...routing.anneal import pull_tight
from ...scenario import Scenario
from ..curve import upper_curve
from ..problem import Problem, Units
from ..rate import path_loss
from .flight import Flight
from .mesh import first_flight
from .orders import Stops, need_at

INSIDE = 0.9  # a stop is served from this share of a step's distance
STEP = 1.1  # a corner is a step if the loss grows this many times within a hundredth of its distance
MOST_RINGS, MOST_STOPS = 6, 20
HOVER_WEIGHTS = (1e6, 1.0)  # of a second of hovering against one of flying; the first keeps to the innermost ring


def ring_starts(
    scenario: Scenario, problem: Problem, stops: Stops, order: np.ndarray, per_leg: int
) -> list[tuple[Problem, Flight, np.ndarray]]:
    """First flights for this order, with their prices. Each has a problem that holds every link within its ring."""
    if not (scenario.radio.gain_db_by_distance or scenario.radio.rate_mbps_by_distance):
        return []
    corners = corners_m(scenario.radio, scenario.uav.altitude_m) / Units.of(scenario).metres
    outermost = scenario.radio.range_m / Units.of(scenario).metres
    exact = problem._replace(curve=upper_curve(scenario.radio, scenario.uav.altitude_m))
    before, after = (path_loss(exact, 1 + (side * corners) ** 2) for side in (0.99, 1.01))
    steps = corners[(after > STEP * before) & (corners < INSIDE * outermost)]
    steps = steps[steps < INSIDE * np.append(steps[1:], np.inf)]
    steps = steps[:: 1 + len(steps) // MOST_RINGS]
    rings = np.append(steps, outermost)
    radii = np.append(0, np.minimum(INSIDE * rings, np.hypot(*np.ptp(problem.points, axis=0))))

    flown, starts = stops.flown(order), []
    for chosen in dict.fromkeys(tuple(_best_rings(problem, stops, order, radii, weight)) for weight in HOVER_WEIGHTS):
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
    for stop in np.flatnonzero(served) if len(order) <= MOST_STOPS else ():
        best = min([best, *(np.where(np.arange(len(best)) == stop, radius, best) for radius in radii)], key=time)
    return best


def _shortest_way(stops: Stops, order: np.ndarray, radius: np.ndarray) -> tuple[float, np.ndarray]:
    """The length of a short way through the stops' disks, and its place in each."""
    centres = stops.points @ [1, 1j]
    way = centres.copy()
    length = pull_tight(order, way, centres, radius, stops.closed, 10)
    return length, np.column_stack([way.real, way.imag])
