"""``mission_for``: a plan as an autopilot can fly it."""

import logging
import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from functools import partial

import numpy as np

from uavlib.energy import Airframe
from uavlib.errors import InfeasibleError
from uavlib.plan import Plan

from ..planner.energy.power import PricedPower
from ..planner.energy.search import lower_bound_wh
from ..planner.joint import plan_jointly
from ..planner.problem import at_speed, scaled
from ..planner.shadowing import Margin
from ..sizes import is_large
from .clearance import CLEARANCE_M, Clearance
from .course import Course, trip
from .flight import Autopilot
from .search import CourseSearch
from .trial import Schedule
from .waypoints import with_margin

log = logging.getLogger("uavlib.missions")

MOST_MARGINS = 6  # for shadowing, tried until a mission keeps that of its plan
MOST_SPEEDS = 3  # below the top speed, tried until a mission for least energy meets its deadline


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


def mission_for(
    plan: Plan, autopilots: Sequence[Autopilot], laps: int, clearance_m: float = CLEARANCE_M, wind_mps: float = 0.0
) -> Mission:
    """The best mission found that holds on all of these autopilots. ``laps`` counts only for a loop.

    Its flight keeps the plan's objective, airframe, deadline and margin. It may miss the deadline, as its summary then
    says. The autopilots' speeds must already allow for the wind.
    """
    build = partial(_quickest, autopilots=autopilots, laps=laps, clearance_m=clearance_m, wind_mps=wind_mps)
    if plan.objective == "energy" and plan.method == "joint":
        build = partial(_for_least_energy, autopilots=autopilots, quickest=build)
    mission = _with_margin(plan, build) if "margin" in plan.details else build(plan)
    kept = ("scenario", "lower_bound_s", "objective", "airframe", "deadline_s", "lower_bound_wh")
    flown = replace(mission.plan, **{key: getattr(plan, key) for key in kept})
    if flown.is_late and flown.lower_bound_wh:  # that bound holds only within the deadline
        power = PricedPower(plan.airframe, plan.scenario.uav.max_speed_mps)
        flown = replace(flown, lower_bound_wh=lower_bound_wh(flown, power, 0.0, afresh=False))
    return replace(mission, plan=flown)


def _with_margin(plan: Plan, build: Callable[[Plan], Mission]) -> Mission:
    """A mission for the data that the plan carries, or for more if its own flight needs that under shadowing."""
    margin, factors = Margin(**plan.details["margin"]), np.array(plan.check().delivered)
    for _ in range(MOST_MARGINS):
        source = plan_jointly(scaled(plan.scenario, factors), plan)[0]
        mission = build(replace(source, airframe=plan.airframe, deadline_s=plan.deadline_s))
        # The modelled flight is the slowest. The others deliver less, though no less than was asked.
        assured = margin.assured(margin.shares(mission.plan) / mission.plan.check().delivered * factors)
        if assured >= 1:
            return replace(
                mission, plan=replace(mission.plan, details=mission.plan.details | {"margin": asdict(margin)})
            )
        factors = factors / assured * 1.01
    raise InfeasibleError("a plan exists, but no waypoint mission was found that keeps its margin for shadowing")


def _for_least_energy(plan: Plan, autopilots: Sequence[Autopilot], quickest: Callable[[Plan], Mission]) -> Mission:
    """The quickest mission at the top speed, unless one at a lower speed takes less energy and is in time."""
    top_mps = min(plan.scenario.uav.max_speed_mps, *(each.max_speed_mps for each in autopilots))
    ideal, deadline_s = plan_jointly(at_speed(plan.scenario, top_mps))[0], plan.deadline_s or np.inf
    best = quickest(replace(ideal, airframe=plan.airframe))
    speeds, delay = SpeedChoice(ideal, plan.airframe), best.plan.duration_s / ideal.duration_s
    for _ in range(MOST_SPEEDS):
        if (speed_mps := speeds.within(deadline_s / delay)) > 0.99 * top_mps:
            break
        slower = speeds.fastest_at(speed_mps)
        mission = quickest(replace(slower, airframe=plan.airframe))
        if mission.plan.duration_s <= deadline_s:
            if mission.plan.energy_wh(plan.airframe) < best.plan.energy_wh(plan.airframe):
                best, ideal = mission, slower
            break
        delay = 1.01 * max(delay, mission.plan.duration_s / slower.duration_s)

    record = best.plan.details["mission"] | {"ideal_wh": plan.energy_wh()}
    if (planned_mps := _cruising_mps(plan)) > top_mps:
        to_mps = ideal.scenario.uav.max_speed_mps
        record["slowed"] = {"from_mps": planned_mps, "to_mps": to_mps, "ideal_s": ideal.duration_s}
    return replace(best, plan=replace(best.plan, details={"mission": record}))


def _quickest(plan: Plan, autopilots: Sequence[Autopilot], laps: int, clearance_m: float, wind_mps: float) -> Mission:
    scenario, laps = plan.scenario, laps if plan.scenario.periodic else 1
    planned_mps = _cruising_mps(plan)
    speed_mps = min(planned_mps, *(each.max_speed_mps for each in autopilots))
    may_return = not wind_mps or all(each.return_mps <= each.max_speed_mps for each in autopilots)
    clearance = Clearance(scenario, autopilots, clearance_m, may_return)
    source = clearance.plan_with_room(plan, speed_mps) if scenario.forbidden else plan
    if scenario.periodic and source.distance_m == 0:
        course = Course(source.path_m[:1], np.zeros(1, int), speed_mps, loop=True)
        schedule = Schedule(source.time_s, source.bandwidth_share, source.power_w)
        return Mission(course, schedule, autopilots, 1, source, source.time_s)

    # Only a plan for the least time is planned again. Any other path is someone's choice, and is kept.
    too_fast = speed_mps < planned_mps
    least_time = plan.method in ("joint", "paper") and (planned_mps == scenario.uav.max_speed_mps or scenario.periodic)
    may_replan = least_time and (plan.method == "joint" or too_fast or scenario.periodic)
    flyable = at_speed(source.scenario, speed_mps)
    if scenario.forbidden and source.scenario == flyable:  # it was made for this speed
        ideal = source
    elif too_fast and may_replan:
        log.info("mission: planning again for the autopilot's %g m/s", speed_mps)
        ideal = plan_jointly(flyable)[0]
    else:
        ideal = replace(plan, scenario=flyable, time_s=plan.time_s * planned_mps / speed_mps)
    drawn_from = _with_reach_to_spare(ideal) if may_replan else ideal
    best = CourseSearch(flyable, drawn_from, autopilots, laps, clearance).best(may_replan)

    record = {
        "autopilot": best.autopilot.label,
        "waypoints_m": best.course.waypoints_m.tolist(),
        "holds_s": best.course.holds_s.tolist(),
        "speed_mps": best.course.speed_mps,
        "laps": laps,
        "trips": {each.label: trip(best.course, plan, each, laps, wind_mps) for each in autopilots},
        "way_home_m": best.course.back.waypoints_m[1:].tolist() if best.course.back else [],
        "jumps_to_speed": best.course.jumps_to_speed,
    }
    record |= {"wind_mps": wind_mps} if wind_mps else {}
    if scenario.forbidden:
        record["clearance"] = {"asked_m": clearance_m, "least_m": clearance.least_m(best.course)}
    if too_fast:
        record["slowed"] = {"from_mps": planned_mps, "to_mps": speed_mps, "ideal_s": ideal.duration_s}
    method = "joint" if may_replan else plan.method
    flown = replace(best.plan, method=method, solver=ideal.solver, details={"mission": record})
    return Mission(best.course, best.schedule, autopilots, laps, flown, best.switches_s)


def _with_reach_to_spare(ideal: Plan) -> Plan:
    """The plan again with a margin on its radio's table, if it has one and the demands can then still be met."""
    if (radio := with_margin(ideal.scenario.radio)) != ideal.scenario.radio:
        with suppress(InfeasibleError):
            plan = plan_jointly(replace(ideal.scenario, radio=radio), ideal)[0]
            return plan if plan.duration_s > 0 else ideal
    return ideal


def _cruising_mps(plan: Plan) -> float:
    """The speed that the plan keeps to for nine tenths of its distance: as a rule, the scenario's top speed."""
    top_mps = plan.scenario.uav.max_speed_mps
    if plan.distance_m < 1:
        return top_mps
    steps_m = np.hypot(*np.diff(plan.path_m, axis=0).T)
    speed_mps = float(np.quantile(plan.speed_mps, 0.9, weights=steps_m, method="inverted_cdf"))
    return top_mps if speed_mps > 0.95 * top_mps else min(max(speed_mps, 1.0), top_mps)


# --- The speed at which to fly for least energy. A mission has only one, and holds where a plan would loiter.

SPEED_STEP = 1.12  # the ratio of one speed that is tried to the next
MOST_SPEEDS_IF_LARGE = 3


class SpeedChoice:
    """The time and the energy of the fastest plan at each of a range of speeds, up to that of ``fastest``."""

    def __init__(self, fastest: Plan, airframe: Airframe) -> None:
        power = PricedPower(airframe, fastest.scenario.uav.max_speed_mps)
        low_mps = max(0.8 * power.loiter_mps, power.cruise_mps / 4, 0.01)
        count = 1 + math.ceil(math.log(power.top_mps / low_mps, SPEED_STEP))
        if is_large(fastest.scenario):
            count = min(count, MOST_SPEEDS_IF_LARGE)
        self.fastest, self.speeds_mps = fastest, np.geomspace(low_mps, power.top_mps, count)
        plans = [*map(self.fastest_at, self.speeds_mps[:-1]), fastest]
        self.durations_s = np.minimum.accumulate([plan.duration_s for plan in plans])
        self.best_mps = float(self.speeds_mps[np.argmin([plan.energy_wh(airframe) for plan in plans])])

    def fastest_at(self, speed_mps: float) -> Plan:
        log.info("mission: planning for %.1f m/s, in search of the least energy", speed_mps)
        return plan_jointly(at_speed(self.fastest.scenario, speed_mps), previous=self.fastest)[0]

    def within(self, duration_s: float) -> float:
        """The speed of least energy, raised as far as need be for the fastest plan to take no longer than this."""
        pace_s_per_m = np.interp(duration_s, self.durations_s[::-1], 1 / self.speeds_mps[::-1])
        return max(self.best_mps, 1 / float(pace_s_per_m))
