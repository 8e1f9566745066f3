"""Flights and plans that need no descent: a hover in one place, and a tour that hovers at many."""

from dataclasses import replace

import numpy as np

from uavlib.channel import links_of, rate_mbps
from uavlib.plan import Plan
from uavlib.scenario import Scenario

from ..airspace import Airspace
from ..annealing import annealed_tour
from ..problem import FIXED, TIMESHARE, Problem, Units
from .finish import SOLVER, slowed, to_plan
from .flight import Flight
from .hover import Hover
from .mesh import chain, first_duals, one_link_a_slot
from .orders import shortest_orders
from .starts import start_for
from .task import Task

TDMA_FRAME_S = 0.01  # links that take turns need a period above 0, however short


def hovering_plan(scenario: Scenario, problem: Problem, hover: Hover) -> Plan:
    """The periodic plan that stays in one place."""
    flight = hover.flight._replace(wait=np.array([TDMA_FRAME_S / Units.of(scenario).seconds]), smoothing=0.0)
    if problem.access == TIMESHARE and len(problem.demand) > 1:
        return to_plan(scenario, *one_link_a_slot(problem, flight, hover.duals)[:2])
    return replace(to_plan(scenario, problem, flight), time_s=np.zeros(2))


def capacity_tour(task: Task) -> Flight:
    """Visit the places of the task's capacity, and hover so long that the flying between them is paid for."""
    scenario, stops, capacity = task.scenario, task.stops, task.capacity
    places, wait, share, power = (getattr(capacity.flight, key) for key in ("knots", "wait", "share", "power"))
    points = np.vstack([stops.points[0] if stops.pins[0] else places[0], places])
    n = len(points)
    order = annealed_tour(points, np.zeros(n), np.zeros((n, n), bool), True, min(3 * n * n, 10_000))
    corners, at = points[order], np.arange(n)
    if scenario.forbidden:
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


def hover_and_fly(task: Task, order: np.ndarray) -> Plan:
    """Fly from stop to stop in silence, and at each give the whole radio to one link after another."""
    scenario, stops, units, links = task.scenario, task.stops, Units.of(task.scenario), links_of(task.scenario)
    flown = stops.flown(order)
    corners, at = stops.points[flown], np.arange(len(flown))
    if task.airspace:
        corners, at = task.airspace.route(task.airspace.nodes_near(corners), stops.closed)
    corners_m = units.position_m(np.vstack([corners, corners[: int(stops.closed)]]))
    corner_of_stop = np.zeros(len(stops.points), int)
    corner_of_stop[flown] = at
    corner = corner_of_stop[stops.of_link]  # where each link is served
    ground_m = np.hypot(*(corners_m[corner] - links.position_m).T)
    hover_s = (1 + 1e-9) * links.demand / rate_mbps(scenario, 1, links.power_w, ground_m)
    flying_s = np.hypot(*np.diff(corners_m, axis=0).T) / scenario.uav.max_speed_mps
    if stops.closed:
        hover_s *= flying_s.sum() / (1 - hover_s.sum())

    # The intervals are the hovers and the legs. At a corner the uplinks come first, and the leg onward last.
    begins_at = np.append(corner, np.arange(len(flying_s)))
    turn = np.lexsort((np.append(~links.up, np.full(len(flying_s), 2)), begins_at))
    time_s = np.append(0, np.append(hover_s, flying_s)[turn].cumsum())
    x_m, y_m = corners_m[np.append(begins_at[turn], -1)].T
    share = (np.arange(len(links))[:, None] == turn).astype(float)
    return Plan(scenario, time_s, x_m, y_m, share, share * links.power_w[:, None], "joint", SOLVER)


def plain_plan(task: Task) -> Plan:
    """A slow plan that hovers for each user in turn."""
    scenario, problem, stops = task.scenario, task.problem, task.stops
    order = next(shortest_orders(stops, np.zeros(len(stops.points))))
    has_time = not stops.closed or (stops.need.sum() < 1 and stops.cost.any())
    plans = [hover_and_fly(task, order)] if has_time and problem.access != FIXED else []
    if plans and not scenario.periodic:
        return plans[0]
    flight = capacity_tour(task) if scenario.periodic else start_for(problem, stops, order, 1, task.airspace)[0]
    if problem.access == TIMESHARE:
        problem, flight, _ = one_link_a_slot(problem, flight, first_duals(problem, len(flight.wait), 1.0), 0.0)
    plan = to_plan(scenario, problem, flight)
    plans.append(plan if scenario.periodic else slowed(plan, max(min(plan.check().delivered), 1e-12)))
    return min(plans, key=lambda plan: (not plan.check().ok, plan.duration_s))
