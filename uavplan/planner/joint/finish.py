"""From a solved flight to a plan that holds in continuous time."""

from dataclasses import replace
from typing import TypeVar

import numpy as np

from uavlib.channel import links_of
from uavlib.plan import Plan
from uavlib.plan.check import SHORTFALL, corner_places, corners_m
from uavlib.plan.data import PlanData, frozen
from uavlib.scenario import Scenario
from uavlib.scenario.zones import to_segments

from ..cost import slot_cost
from ..problem import FIXED, Problem, Units
from .descent import Result, descend
from .flight import Flight
from .mesh import normalised, split
from .outcome import carried_by, evaluate

SOLVER = "uavlib interior point"
MARGIN = 5e-5
MOST_CORRECTIONS = 3

AnyPlan = TypeVar("AnyPlan", bound=PlanData)


def finish(scenario: Scenario, problem: Problem, result: Result, barrier: float, corrections: int) -> Plan | None:
    """The cheapest of a few corrections that meets the demands, if one does.

    The slots' rates are a little off the true ones. So measure what each flow really gets, scale its demand by
    the difference, and take a few more steps.
    """
    flows, margin = links_of(scenario).flow, max(MARGIN, barrier / 10) * scenario.periodic
    best = nearly = None
    least_cost = np.inf
    for attempt in range(1 + MOST_CORRECTIONS):
        plan = to_plan(scenario, problem, result.flight)
        delivered = np.array(plan.check().delivered)
        met = delivered.min()
        if not met > 0:
            break
        if not scenario.periodic or met >= 1:
            plan = slowed(plan, met)
            cost, earlier_cost = cost_of(problem, plan), least_cost
            if cost < least_cost:
                best, least_cost = plan, cost
            # On a curve the slots' rates are further off, and each correction may gain more.
            gaining = len(problem.curve) and met > 1 + 20 * barrier and cost < (1 - 20 * barrier) * earlier_cost
            if attempt >= corrections or (attempt and met > 1 - 20 * barrier and not gaining):
                break
        elif met > 1 - SHORTFALL / 2:  # at the very limit of the radio, this may be all there is
            nearly = plan
        if attempt < MOST_CORRECTIONS:
            correction = np.clip(
                _modelled(problem, result.flight, flows) / delivered * (1 + margin * 3**attempt), 0.5, 2
            )
            problem = problem._replace(demand=problem.demand * correction[flows])
            result = descend(problem, result.flight, result.duals, barrier, barrier)
    return best or nearly


def _modelled(problem: Problem, flight: Flight, flows: np.ndarray) -> np.ndarray:
    """The share of its demand that each flow gets at the slots' rates. ``flows`` holds each link's flow."""
    constraints = evaluate(problem, flight).constraints
    causality = constraints[problem.link_constraints :].reshape(len(problem.relays), len(flight.wait) + 1)
    shares = np.full(flows[-1] + 1, np.inf)
    np.minimum.at(
        shares, flows, 1 + np.append(constraints[: problem.link_constraints], causality.min(axis=1))[problem.constraint]
    )
    return shares


def cost_of(problem: Problem, plan: Plan) -> float:
    """A number that ranks plans as the problem's cost does."""
    if not len(problem.power_curve):
        return plan.duration_s
    units = Units.of(plan.scenario)
    lengths, durations = np.hypot(*np.diff(plan.path_m, axis=0).T) / units.metres, np.diff(plan.time_s) / units.seconds
    return sum(slot_cost(problem, *slot) for slot in zip(lengths, durations, strict=True) if slot[1] > 0)


def slowed(plan: Plan, delivered: float) -> Plan:
    """A one-time plan flown slower delivers more of everything, in proportion."""
    return plan if delivered >= 1 else replace(plan, time_s=plan.time_s / delivered * (1 + 1e-9))


def to_plan(scenario: Scenario, problem: Problem, flight: Flight) -> Plan:
    """The flight in seconds, metres and watts."""
    units, links, now = Units.of(scenario), links_of(scenario), evaluate(problem, flight)

    # The barrier leaves every link a sliver of every slot. Switch off those that carry nothing to speak of.
    carried = carried_by(flight, now)
    on = (carried > 1e-3 * carried.mean(axis=0)) | (flight.share > 0.01)
    on[np.arange(len(on)), flight.share.argmax(axis=1)] = True
    share = flight.share if problem.access == FIXED else flight.share * on
    slot, link = np.nonzero(flight.share)
    flight = normalised(problem, flight._replace(share=share))

    # No interval is much longer than its distance to a user, so that any checker's samples resolve it.
    a, b = (flight.knots @ [1, 1j])[flight.ends].T
    flight = flight._replace(wait=now.duration - problem.time_per_length * abs(b - a))
    slant = np.hypot(1, to_segments((problem.users @ [1, 1j])[link], a[slot], b[slot]))
    pieces = np.ones(len(a), np.int64)
    np.maximum.at(pieces, slot, np.minimum(1 + abs(b - a)[slot] / slant // 3, 64).astype(int))
    flight = split(flight, np.repeat(np.arange(len(pieces)), pieces), np.repeat(1 / pieces, pieces))

    path = units.position_m(flight.knots[np.append(0, flight.ends[:, 1])])
    flying_s = problem.time_per_length * np.hypot(*np.diff(path, axis=0).T) / scenario.uav.max_speed_mps
    time_s = np.append(0, np.cumsum(flying_s + flight.wait * units.seconds))
    power_w = (flight.power * (flight.share > 0) * links.power_w).T
    return cut_at_corners(Plan(scenario, time_s, path[:, 0], path[:, 1], flight.share.T, power_w, "joint", SOLVER))


def cut_at_corners(plan: AnyPlan) -> AnyPlan:
    """The same plan with a knot at each of its ``corner_places``, and with links switched off while out of range."""
    if not len(corners_m(plan.scenario.radio, plan.scenario.uav.altitude_m)):
        return plan
    knots, places = np.arange(len(plan.time_s)), corner_places(plan)
    apart = np.minimum(np.diff(places, prepend=-1), np.abs(places - places.round()))
    cuts = np.union1d(knots, places[apart > 1e-9])
    time_s, x_m, y_m = (np.interp(cuts, knots, values) for values in (plan.time_s, plan.x_m, plan.y_m))
    share, power_w = (table.take(cuts[:-1].astype(int), axis=1) for table in (plan.bandwidth_share, plan.power_w))

    link, interval = np.nonzero(share)
    middles = (x_m[1:] + x_m[:-1]) / 2 + 1j * (y_m[1:] + y_m[:-1]) / 2
    users = links_of(plan.scenario).position_m @ [1, 1j]
    lost = np.abs(middles[interval] - users[link]) > plan.scenario.radio.range_m
    share[link[lost], interval[lost]] = power_w[link[lost], interval[lost]] = 0
    return replace(plan, time_s=time_s, x_m=x_m, y_m=y_m, bandwidth_share=frozen(share), power_w=frozen(power_w))
