"""From a solved flight to a plan that holds in continuous time."""

from dataclasses import replace

import numpy as np

from ...channel import links_of
from ...plan import Plan
from ...plan.check import SHORTFALL
from ...plan.corners import cut_at_corners
from ...scenario import Scenario
from ..cost import slot_cost
from ..problem import FIXED, Problem, Units
from .descent import Result, descend
from .flight import Flight, evaluate
from .mesh import split

SOLVER = "uavlib interior point"
MARGIN = 5e-5


def finish(scenario: Scenario, problem: Problem, result: Result, gap: float) -> Plan | None:
    """The cheapest of a few corrections that passes the check, if one does.

    The slots' rates are a little off the true ones. So measure what each flow really gets, scale its demand by
    the difference, and take a few more steps.
    """
    plans, flows, margin = [], links_of(scenario).flow, MARGIN * scenario.periodic
    nearly = None
    for attempt in range(4):
        plan = to_plan(scenario, problem, result.flight)
        delivered = np.array(plan.check().delivered)
        if not delivered.min() > 0:
            break
        met = delivered.min()
        if not scenario.periodic or met >= 1:
            plans.append(slowed(plan, met))
            if attempt and met > 1 - 20 * gap:
                break
        elif met > 1 - SHORTFALL / 2:  # at the very limit of the radio, this may be all there is
            nearly = plan
        now = evaluate(problem, result.flight)
        cuts = now.rows[problem.link_rows :].reshape(len(problem.relays), len(now.duration) + 1)
        modelled = np.full(len(delivered), np.inf)
        np.minimum.at(modelled, flows, 1 + np.append(now.rows[: problem.link_rows], cuts.min(axis=1))[problem.row])
        correction = np.clip(modelled / delivered * (1 + margin * 3**attempt), 0.5, 2)
        problem = problem._replace(demand=problem.demand * correction[flows])
        result = descend(problem, result.flight, result.prices, gap, gap)
    return min(plans, key=lambda plan: _cost_of(problem, plan), default=nearly)


def _cost_of(problem: Problem, plan: Plan) -> float:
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
    carried = now.duration[:, None] * flight.share * now.efficiency
    on = (carried > 1e-3 * carried.mean(axis=0)) | (flight.share > 0.01)
    on[np.arange(len(on)), flight.share.argmax(axis=1)] = True
    share = flight.share if problem.access == FIXED else flight.share * on
    power = flight.power * (share > 0)
    spent = power @ (links.sender[:, None] == links.sender)
    flight = flight._replace(share=share / share.sum(axis=1, keepdims=True), power=power / (spent + 1e-300))

    # No interval is much longer than its distance to a user, so that any checker's samples resolve it.
    a, b = (flight.knots @ [1, 1j])[flight.ends].T[:, :, None]
    flight = flight._replace(wait=now.duration - problem.time_per_length * abs(b - a)[:, 0])
    users = problem.users @ [1, 1j]
    along = np.clip(((users - a) * np.conj(b - a)).real / (abs(b - a) ** 2 + 1e-300), 0, 1)
    pieces = 1 + (abs(b - a) / np.hypot(1, abs(a + along * (b - a) - users))).max(axis=1) // 3
    pieces = np.minimum(pieces, 64).astype(np.int64)
    flight = split(flight, np.repeat(np.arange(len(pieces)), pieces), np.repeat(1 / pieces, pieces))

    path = units.position_m(flight.knots[np.append(0, flight.ends[:, 1])])
    flying_s = problem.time_per_length * np.hypot(*np.diff(path, axis=0).T) / scenario.uav.max_speed_mps
    time_s = np.append(0, np.cumsum(flying_s + flight.wait * units.seconds))
    power_w = flight.power.T * links.power_w[:, None]
    return cut_at_corners(Plan(scenario, time_s, path[:, 0], path[:, 1], flight.share.T, power_w, "joint", SOLVER))
