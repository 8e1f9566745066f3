"""Plan one sortie with the joint planner, as fast as its battery allows."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from uavlib.channel import links_of
from uavlib.errors import InfeasibleError
from uavlib.plan import Plan
from uavlib.routing.tours import path_length
from uavlib.scenario import UAV, Scenario

from ..missions.mission import mission_for
from ..planner.joint import plan_jointly
from ..planner.problem import at_altitude, at_speed
from ..sizes import MANY_LINKS
from .data import Rules

AIM, FULL = 0.99, 0.97  # shares of the battery: what a lowered speed aims at, and what is near enough
SPEED_TRIES = 4
CORNER_S = 6.0  # about what a mission loses where it turns back
DOUBT = 0.05  # a mission that is estimated within this share of the battery is made, to see whether it fits


class Stop(NamedTuple):
    """One end of one of a flow's equal ``pieces``, at ``user``. A relay has two stops, and any other flow one."""

    flow: int
    user: int
    pieces: int
    first_end: bool


def silent_plan(scenario: Scenario, path_m: np.ndarray, duration_s: float) -> Plan:
    """A path with no radio, which can steer the planner or its bounds."""
    silent = np.zeros((len(links_of(scenario)), len(path_m) - 1))
    return Plan(scenario, np.linspace(0, duration_s, len(path_m)), path_m[:, 0], path_m[:, 1], silent, silent)


class Speeds:
    """The speeds that are worth flying: from that which goes furthest on a battery, up to the top speed."""

    def __init__(self, top_mps: float, rules: Rules) -> None:
        self.airframe = rules.airframe
        tried = np.geomspace(top_mps / 1000, top_mps, 2000)
        furthest_mps = tried[self.joules_per_m(tried).argmin()]
        self.mps = np.unique(np.geomspace(furthest_mps, top_mps, 24).clip(max=top_mps))
        self.mission_mps = min(top_mps, rules.mission_mps)

    def joules_per_m(self, speed_mps: np.ndarray | float) -> np.ndarray:
        return self.airframe.power_w(speed_mps) / speed_mps

    def fastest_mps(self, joules: float, metres: float) -> float:
        """The highest speed at which ``joules`` last for ``metres``, or else the one that goes furthest."""
        return float(np.interp(joules / (metres + 1e-9), self.joules_per_m(self.mps), self.mps))


@dataclass(eq=False)
class Planned:
    """The plan for some stops. If there is none, ``error`` says why.

    Missions are slow to make. So with ``estimates_missions``, its mission's energy is only estimated, unless that
    leaves a doubt.
    """

    plan: Plan | None
    flows: tuple[int, ...]
    rules: Rules
    estimates_missions: bool
    error: InfeasibleError | None = None

    @cached_property
    def energy_wh(self) -> float:
        return self.rules.energy_wh(self.plan) if self.plan else np.inf

    @property
    def duration_s(self) -> float:
        """Infinite unless the plan fits the battery."""
        return self.plan.duration_s if self.plan and self.energy_wh <= self.rules.capacity_wh else np.inf

    @cached_property
    def mission_wh(self) -> float:
        """What its mission takes. It is 0 where there is no mission or no battery."""
        if (
            self.estimates_missions
            and self.plan
            and self.plan.scenario.origin
            and self.rules.battery_wh
            and not self.rules.wind_mps
        ):
            about_wh = _about_wh(self.plan, self.rules)
            if abs(about_wh / self.rules.battery_wh - 1) > DOUBT:
                return about_wh
        return self.real_mission_wh

    @cached_property
    def real_mission_wh(self) -> float:
        if self.plan is None or self.plan.scenario.origin is None or self.rules.battery_wh is None:
            return 0.0
        try:
            rules = self.rules
            return rules.mission_wh(mission_for(self.plan, rules.autopilots, 1, rules.clearance_m, rules.wind_mps).plan)
        except InfeasibleError as error:
            self.error = error
            return np.inf

    @property
    def fits(self) -> bool:
        return self.duration_s < np.inf and self.mission_wh <= self.rules.capacity_wh


def _about_wh(plan: Plan, rules: Rules) -> float:
    """A mission takes about as much as a plan at the autopilots' speed, and a little more for each turn."""
    if plan.scenario.uav.max_speed_mps > rules.mission_mps:
        plan = plan_jointly(at_speed(plan.scenario, rules.mission_mps), plan, effort="quick")[0]
    steps = np.diff(plan.path_m @ [1, 1j])
    steps = steps[abs(steps) > 1]
    return rules.energy_wh(plan, CORNER_S * abs(np.angle(steps[1:] / steps[:-1])).sum() / np.pi)


class SortiePlanner:
    """Plans parts of ``scenario``, and remembers them. The first order in which it gets some stops guides the plan."""

    def __init__(self, scenario: Scenario, rules: Rules, estimates_missions: bool) -> None:
        self.scenario, self.rules, self.estimates_missions = scenario, rules, estimates_missions
        self.speeds = Speeds(scenario.uav.max_speed_mps, rules)
        self.links_planned = 0  # a measure of the work so far
        self.known: dict[tuple[tuple[Stop, ...], float], Planned] = {}

    def plan(self, stops: list[Stop], altitude_m: float | None = None) -> Planned:
        key = (tuple(sorted(stops)), altitude_m or self.scenario.uav.altitude_m)
        if key not in self.known:
            self.known[key] = self._plan(stops, key[1])
        return self.known[key]

    def _plan(self, stops: list[Stop], altitude_m: float) -> Planned:
        flows, part = self._part(stops, altitude_m)
        try:
            if altitude_m == self.scenario.uav.altitude_m or (low := self.plan(stops).plan) is None:
                plan = self._fastest(part, self._guide(part, stops))
            else:
                plan = self._raised(low, altitude_m) or self._fastest(part, low)
        except InfeasibleError as error:
            return Planned(None, flows, self.rules, self.estimates_missions, error)
        return Planned(plan, flows, self.rules, self.estimates_missions)

    def _part(self, stops: Iterable[Stop], altitude_m: float) -> tuple[tuple[int, ...], Scenario]:
        """The numbers of the stops' flows, and a scenario that holds these pieces of them and their users."""
        whole, counts = self.scenario, sorted(Counter(stop for stop in stops if stop.first_end).items())
        flows = []
        for stop, count in counts:
            flow = whole.flows[stop.flow]
            flows.append(flow if count == stop.pieces else replace(flow, data_mbit=flow.demand * count / stop.pieces))
        names = {name for flow in flows for name in (flow.source, flow.target)} - {UAV}
        users = tuple(user for user in whole.users if user.name in names)
        part = at_altitude(replace(whole, users=users, flows=tuple(flows)), altitude_m)
        return tuple(stop.flow for stop, _ in counts), part

    def _guide(self, part: Scenario, stops: list[Stop]) -> Plan:
        """A path through the users in turn. As ``previous``, it hands its order to the planner."""
        path_m = self.scenario.positions_m[[stop.user for stop in stops]]
        home_m = part.uav.start or path_m[0]
        return silent_plan(part, np.vstack([home_m, path_m, home_m]), len(stops) + 1)

    def _raised(self, plan: Plan, altitude_m: float) -> Plan | None:
        """The same flight higher up, if the radio goes by ground distance alone and the battery allows."""
        radio = plan.scenario.radio
        if radio.ground or not (radio.rate_mbps_by_distance or radio.gain_db_by_distance):
            return None
        raised = replace(plan, scenario=at_altitude(plan.scenario, altitude_m))
        return raised if self.rules.energy_wh(raised) <= self._usable_wh(altitude_m) else None

    def _usable_wh(self, altitude_m: float) -> float:
        """A higher sortie keeps a reserve, so that it can wait while those below it land."""
        landing_mps = min(autopilot.landing_mps for autopilot in self.rules.autopilots)
        wait_s = (altitude_m - self.scenario.uav.altitude_m) / landing_mps
        return max(self.rules.capacity_wh - self.rules.hover_w * wait_s / 3600, self.rules.capacity_wh / 2)

    def _fastest(self, part: Scenario, guide: Plan) -> Plan:
        """The quickest plan found that fits the battery, or else that at the speed which goes furthest."""
        rules, speeds, fitting = self.rules, self.speeds, []
        tried: list[tuple[float, float]] = []  # the share of the battery that was used, and the joules for a metre
        usable_wh = self._usable_wh(part.uav.altitude_m)
        level_j = 3600 * (AIM * usable_wh - rules.vertical_wh(part.uav.altitude_m))
        speed_mps = speeds.fastest_mps(level_j, path_length(guide.path_m))
        for attempt in range(SPEED_TRIES + 1):
            plan = self._solve(replace(part, uav=replace(part.uav, max_speed_mps=speed_mps)), guide)
            used = rules.energy_wh(plan) / usable_wh
            if used <= 1:
                fitting.append(plan)
            # Take all but the flying as fixed, and find the speed at which the flying uses up the rest.
            other_j = 3600 * plan.energy_wh(rules.airframe) - plan.distance_m * float(speeds.joules_per_m(speed_mps))
            next_mps = speeds.fastest_mps(level_j - other_j, plan.distance_m)
            tried.append((used, float(speeds.joules_per_m(speed_mps))))
            if min(tried)[0] <= AIM < max(tried)[0]:  # a faster plan also flies further, so go between the two kinds
                next_mps = speeds.fastest_mps(float(np.interp(AIM, *np.transpose(sorted(tried)))), metres=1)
            if attempt >= SPEED_TRIES - 1:
                next_mps = speed_mps if fitting else float(speeds.mps[0])
            if FULL <= used <= 1 or next_mps == speed_mps:
                break
            speed_mps, guide = next_mps, plan
        return min(fitting, key=lambda each: each.duration_s, default=plan)

    def _solve(self, part: Scenario, guide: Plan) -> Plan:
        """As ``solve``, but with only the cheap lower bound, since most of these plans are thrown away."""
        links, effort = len(links_of(part)), self.rules.effort
        self.links_planned += links
        quick = effort == "quick" or (effort == "normal" and links > MANY_LINKS)
        found = [plan_jointly(part, guide, effort="quick" if quick else "normal")]
        if (part.flows, part.uav) == (self.scenario.flows, self.scenario.uav):  # never slower than ``solve`` alone
            found.append(plan_jointly(part, effort=effort))
        plan, bound_s = min(found, key=lambda each: each[0].duration_s)
        return replace(plan, lower_bound_s=bound_s, airframe=self.rules.airframe)
