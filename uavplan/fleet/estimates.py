"""What each stop adds to a sortie: first as if it were served from overhead, and then as plans have shown."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from uavlib.channel import rate_mbps
from uavlib.plan import Plan
from uavlib.routing.tours import distances
from uavlib.scenario import UAV, Scenario

from ..planner.airspace import Airspace
from ..planner.problem import Units
from .data import Rules
from .routes import BUSY, MISSION_J, PLAN_J, CostEstimate
from .sorties import CORNER_S, Planned, Speeds, Stop


def stops_of_flow(scenario: Scenario, index: int, numbers: dict[str, int]) -> list[Stop]:
    """The stops of a whole flow, source first. ``numbers`` has each user's place in the scenario."""
    names = [name for name in (scenario.flows[index].source, scenario.flows[index].target) if name != UAV]
    return [Stop(index, numbers[name], 1, name == names[0]) for name in names]


def best_rate_mbps(scenario: Scenario, stop: Stop, ground_m: np.ndarray | float) -> np.ndarray:
    """With the whole band and the sender's whole power."""
    user = scenario.users[stop.user]
    sender = user if scenario.flows[stop.flow].source == user.name else scenario.uav
    return rate_mbps(scenario, 1.0, sender.power_w, ground_m)


@dataclass(frozen=True, eq=False)
class Field:
    """The stops of a scenario, each with the place that a sortie must pass, and its loads as in ``CostEstimate``.

    Row 0 stands for home, and is no stop.
    """

    scenario: Scenario
    rules: Rules
    speeds: Speeds
    stops: list[Stop]
    places_m: np.ndarray
    loads: np.ndarray

    @classmethod
    def overhead(cls, scenario: Scenario, rules: Rules) -> "Field":
        """Every flow whole, and served from right above its users, or from as near as the zones allow."""
        numbers = {user.name: number for number, user in enumerate(scenario.users)}
        stops = [stop for index in range(len(scenario.flows)) for stop in stops_of_flow(scenario, index, numbers)]
        places_m = users_m = scenario.positions_m[[stop.user for stop in stops]]
        if scenario.forbidden:
            airspace = Airspace(scenario)
            places_m = airspace.units.position_m(airspace.places(airspace.nodes_near(airspace.units.place(users_m))))
        loads = np.zeros((1 + len(stops), 3))
        for row, (stop, ground_m) in enumerate(zip(stops, np.hypot(*(places_m - users_m).T), strict=True), 1):
            busy = scenario.flows[stop.flow].demand / max(float(best_rate_mbps(scenario, stop, ground_m)), 1e-12)
            loads[row] = busy, busy * rules.hover_w, (busy + CORNER_S) * rules.hover_w * bool(scenario.origin)
        places_m = np.vstack([scenario.uav.start or places_m[0], places_m])
        speeds = Speeds(scenario.uav.max_speed_mps, rules)
        return cls(scenario, rules, speeds, [Stop(-1, -1, 1, True), *stops], places_m, loads)

    @property
    def level_j(self) -> float:
        """What the battery holds beyond the climb and the descent."""
        return 3600 * (self.rules.capacity_wh - self.rules.vertical_wh(self.scenario.uav.altitude_m))

    @property
    def turnaround_s(self) -> float:
        return self.rules.turnaround_s(self.scenario.uav.altitude_m)

    @property
    def partner(self) -> np.ndarray:
        partner = np.arange(len(self.stops))
        second = np.flatnonzero([not stop.first_end for stop in self.stops])
        partner[second], partner[second - 1] = second - 1, second
        return partner

    def name(self, piece: Sequence[int]) -> str:
        """The stops of one flow, in words."""
        names = [repr(self.scenario.users[self.stops[row].user].name) for row in piece]
        return f"the relay from {names[0]} to {names[1]}" if len(piece) == 2 else f"site {names[0]}"

    def estimate(self, margin: float = 0.0) -> CostEstimate:
        """``margin`` is the share of the battery to leave unused."""
        scenario, speeds = self.scenario, self.speeds
        return CostEstimate(
            metres=self.metres(),
            loads=self.loads,
            partner=self.partner,
            joules_per_m=speeds.joules_per_m(speeds.mps),
            seconds_per_m=1 / speeds.mps,
            mission_joules_per_m=float(speeds.joules_per_m(speeds.mission_mps)) if scenario.origin else 0.0,
            battery_j=float(self.level_j * (1 - margin)),
            turnaround_s=self.turnaround_s if self.rules.battery_wh else 0.0,
            periodic=scenario.periodic,
            has_home=scenario.uav.start is not None,
        )

    def metres(self) -> np.ndarray:
        """The shortest way between each two places, around any zones."""
        if not self.scenario.forbidden:
            return distances(self.places_m)
        airspace = Airspace(self.scenario, Units.of(self.scenario).place(np.unique(self.places_m, axis=0)))
        return airspace.distances(airspace.nodes_near(airspace.units.place(self.places_m))) * airspace.units.metres

    def taught(self, sorties: Sequence[tuple[Sequence[int], Planned]]) -> "Field":
        """A field whose estimates agree with these plans, each given with the rows of its stops.

        A stop moves to where the plan comes nearest to its user. The time and energy that the way through these
        places leaves unexplained are shared among the stops, in proportion to their present loads.
        """
        places_m, loads = self.places_m.copy(), self.loads.copy()
        users_m, in_turn = self.scenario.positions_m, []
        for rows, planned in sorties:
            if planned.plan:
                knots = _nearest_knots(planned.plan, users_m[[self.stops[row].user for row in rows]])
                places_m[list(rows)] = planned.plan.path_m[knots]
                in_turn.append((np.take(rows, knots.argsort(kind="stable")), planned))
            elif self.scenario.periodic:  # the loop is busy for more than its whole period
                share = min((planned.error and planned.error.share) or 1, 0.95)
                loads[list(rows), BUSY] /= share * loads[list(rows), BUSY].sum()
        taught = replace(self, places_m=places_m, loads=loads)
        estimate = taught.estimate()
        for passed, planned in in_turn:
            tour = np.append(0, passed) if estimate.has_home else passed
            unexplained = self._unexplained(planned, estimate.metres[tour, np.roll(tour, 1)].sum(), estimate)
            weights = loads[passed, BUSY] + 1e-12
            loads[passed] = np.outer(weights / weights.sum(), unexplained)
        return taught

    def _unexplained(self, planned: Planned, metres: float, estimate: CostEstimate) -> np.ndarray:
        plan, loads = planned.plan, np.zeros(3)
        assert plan is not None
        speed_mps = plan.scenario.uav.max_speed_mps
        loads[BUSY] = plan.duration_s - metres / speed_mps
        if self.scenario.periodic:  # a loop that hardly moves says little, but that there is time for its flows
            loads[BUSY] = min(loads[BUSY] / plan.duration_s, 0.98) if metres > 1 else 0.5
        loads[PLAN_J] = 3600 * plan.energy_wh(self.rules.airframe) - metres * self.speeds.joules_per_m(speed_mps)
        if planned.duration_s < np.inf and planned.mission_wh:
            mission_wh = min(planned.mission_wh, 2 * self.rules.capacity_wh)
            level_wh = mission_wh - self.rules.vertical_wh(plan.scenario.uav.altitude_m)
            loads[MISSION_J] = 3600 * level_wh - metres * estimate.mission_joules_per_m
        return loads.clip(0)


def _nearest_knots(plan: Plan, users_m: np.ndarray) -> np.ndarray:
    return abs((plan.path_m @ [1, 1j])[:, None] - users_m @ [1, 1j]).argmin(axis=0)
