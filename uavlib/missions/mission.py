"""``mission_for``: a plan as an autopilot can fly it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..plan import Plan
from ..planner.solve import solve
from .clearance import CLEARANCE_M, Clearance
from .course import Course
from .flight import Autopilot
from .radio import Schedule
from .search import Search
from .trip import trip


@dataclass(frozen=True, eq=False)
class Mission:
    """A course and a radio schedule that meet the demands on each of ``autopilots``.

    ``plan`` is the modelled flight of the slowest of them, on which the schedule's steps begin at ``switches_s``.
    """

    course: Course
    schedule: Schedule
    autopilots: Sequence[Autopilot]
    laps: int
    plan: Plan
    switches_s: np.ndarray


def mission_for(plan: Plan, autopilots: Sequence[Autopilot], laps: int, clearance_m: float = CLEARANCE_M) -> Mission:
    """The quickest mission found that holds on all of these autopilots. ``laps`` counts only for a loop."""
    scenario, laps = plan.scenario, laps if plan.scenario.periodic else 1
    planned_mps = _cruising_mps(plan)
    speed_mps = min(planned_mps, *(each.max_speed_mps for each in autopilots))
    clearance = Clearance(scenario, autopilots, clearance_m)
    source = clearance.plan_with_room(plan, speed_mps) if scenario.no_fly else plan
    if scenario.periodic and source.distance_m == 0:
        course = Course(source.path_m[:1], np.zeros(1, int), speed_mps, loop=True)
        schedule = Schedule(source.time_s, source.bandwidth_share, source.power_w)
        return Mission(course, schedule, autopilots, 1, replace(source, scenario=scenario), source.time_s)

    # Only a plan for the least time is planned again. Any other path is someone's choice, and is kept.
    too_fast = speed_mps < planned_mps
    least_time = plan.method in ("joint", "paper") and (planned_mps == scenario.uav.max_speed_mps or scenario.periodic)
    may_replan = least_time and (plan.method == "joint" or too_fast or scenario.periodic)
    flyable = replace(source.scenario, uav=replace(scenario.uav, max_speed_mps=speed_mps))
    if scenario.no_fly and source.scenario == flyable:  # it was made for this speed
        ideal = source
    elif too_fast and may_replan:
        ideal = solve(flyable)
    else:
        ideal = replace(plan, scenario=flyable, time_s=plan.time_s * planned_mps / speed_mps)
    best = Search(ideal, speed_mps, autopilots, laps, clearance).best(may_replan)

    record = {
        "autopilot": best.autopilot.label,
        "waypoints_m": best.course.waypoints_m.tolist(),
        "holds_s": best.course.holds_s.tolist(),
        "speed_mps": best.course.speed_mps,
        "laps": laps,
        "trips": {each.label: trip(best.course, scenario.uav, each, laps) for each in autopilots},
    }
    if scenario.no_fly:
        record["clearance"] = {"asked_m": clearance_m, "least_m": clearance.least_m(best.course)}
        record["way_home_m"] = best.course.back.waypoints_m[1:].tolist() if best.course.back else []
    if too_fast:
        record["slowed"] = {"from_mps": planned_mps, "to_mps": speed_mps, "ideal_s": ideal.duration_s}
    flown = replace(
        best.plan,
        scenario=scenario,
        method="joint" if may_replan else plan.method,
        solver=ideal.solver,
        lower_bound_s=plan.lower_bound_s,
        details={"mission": record},
    )
    return Mission(best.course, best.schedule, autopilots, laps, flown, best.switches_s)


def _cruising_mps(plan: Plan) -> float:
    """The speed that the plan keeps to for nine tenths of its distance: as a rule, the scenario's top speed."""
    top_mps = plan.scenario.uav.max_speed_mps
    if plan.distance_m < 1:
        return top_mps
    steps_m = np.hypot(*np.diff(plan.path_m, axis=0).T)
    speed_mps = float(np.quantile(plan.speed_mps, 0.9, weights=steps_m, method="inverted_cdf"))
    return top_mps if speed_mps > 0.95 * top_mps else min(max(speed_mps, 1.0), top_mps)
