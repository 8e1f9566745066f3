"""The records of a fleet: its rules, its sorties and their times."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from uavlib.energy import Airframe
from uavlib.errors import InputError
from uavlib.plan import Plan
from uavlib.scenario import Scenario
from uavlib.scenario.values import choice, keep_numbers, whole_number

from ..missions.flight import Autopilot
from ..missions.flight.autopilot import LANDING_M
from ..missions.summary import lift_wh, trip_wh
from ..planner.solve import EFFORTS

# --- What a fleet must keep to, and what a sortie takes from the ground and back to it.

MOST_UAVS = 100
DESCENT_ROWS = 3  # a track's last rows: where the hold, the descent and the landing end
SWAP_S, SEPARATION_M = 120.0, 10.0


@dataclass(frozen=True)
class Rules:
    """The arguments of ``solve_fleet``, checked. The missions must hold on each of ``autopilots``."""

    uavs: int
    battery_wh: float | None
    swap_s: float
    separation_m: float
    clearance_m: float
    airframe: Airframe
    autopilots: tuple[Autopilot, ...]
    effort: str
    wind_mps: float = 0.0
    has_allowances: bool = True  # a stored fleet may have been timed without any

    def __post_init__(self) -> None:
        object.__setattr__(self, "uavs", whole_number(self.uavs, "uavs", 1, MOST_UAVS))
        keep_numbers(self, "", swap_s=(0, 1e7), separation_m=(0, 1000), clearance_m=(0.5, 1000), wind_mps=(0, 100))
        choice(self.effort, "effort", EFFORTS)
        if self.battery_wh is not None:
            keep_numbers(self, "", battery_wh=(1e-9, 1e9))
        if not isinstance(self.airframe, Airframe):
            raise InputError(f"airframe must be an Airframe, not {type(self.airframe).__name__}")

    @property
    def capacity_wh(self) -> float:
        return self.battery_wh or np.inf

    @property
    def hover_w(self) -> float:
        return float(self.airframe.power_w(0))

    @property
    def mission_mps(self) -> float:
        """The top speed of a mission."""
        return min(autopilot.max_speed_mps for autopilot in self.autopilots)

    def vertical_s(self, altitude_m: float, autopilot: Autopilot | None = None) -> np.ndarray:
        """The seconds of the climb, the descent, and its slow last metres: by default, the most of any autopilot."""
        return np.max([each.vertical_s(altitude_m) for each in ([autopilot] if autopilot else self.autopilots)], axis=0)

    @property
    def allowances_s(self) -> tuple[float, float]:
        """Before and after a flight, at the power of a hover. Tracks leave them out, since all aircraft have them."""
        if not self.has_allowances:
            return 0.0, 0.0
        return max(each.take_off_s for each in self.autopilots), max(each.touch_down_s for each in self.autopilots)

    def turnaround_s(self, altitude_m: float) -> float:
        """Between two sorties of one aircraft: the descent, the swap and the climb."""
        return float(self.swap_s + self.vertical_s(altitude_m).sum() + sum(self.allowances_s))

    def vertical_wh(self, altitude_m: float) -> float:
        """The energy of the climb and the descent."""
        seconds = self.vertical_s(altitude_m).sum() + sum(self.allowances_s)
        return self.hover_w * seconds / 3600 + lift_wh(self.airframe, altitude_m)

    def energy_wh(self, plan: Plan, hold_s: float = 0.0) -> float:
        """A plan's energy from take-off to landing, with ``hold_s`` of hovering before the descent."""
        vertical_wh = self.vertical_wh(plan.scenario.uav.altitude_m)
        return float(plan.energy_wh(self.airframe) + vertical_wh + self.hover_w * hold_s / 3600)

    def mission_wh(self, flown: Plan) -> float:
        """The most that a mission, as ``export`` returns it, takes from take-off to landing on any autopilot."""
        return max(trip_wh(each, self.airframe, flown.scenario) for each in flown.details["mission"]["trips"].values())

    def track(
        self,
        time_s: np.ndarray,
        path_m: np.ndarray,
        altitude_m: float,
        hold_s: float = 0.0,
        autopilot: Autopilot | None = None,
    ) -> np.ndarray:
        """A level flight with its climb, hold and descent, as rows (t, x, y, z). The climb ends at ``time_s[0]``."""
        climb_s, descent_s, landing_s = self.vertical_s(altitude_m, autopilot)
        times_s = [time_s[0] - climb_s, *time_s, *(time_s[-1] + np.cumsum([hold_s, descent_s, landing_s]))]
        heights_m = [0, *[altitude_m] * (len(time_s) + 1), min(altitude_m, LANDING_M), 0]
        return np.column_stack([times_s, np.pad(path_m, ((1, DESCENT_ROWS), (0, 0)), mode="edge"), heights_m])


# --- The numbers that make up a fleet. ``Fleet`` adds the check, the summary and the files, which all read these.


@dataclass(frozen=True, eq=False)
class Sortie:
    """One flight of aircraft number ``uav``, counted from 0. Its ``plan`` begins at ``start_s``, after the climb.

    The plan's scenario has the sortie's own altitude, top speed and demands. Its flows are all or part of those
    numbered ``flows`` in the fleet's scenario. Back above home, it waits ``hold_s`` for its turn to land.
    """

    uav: int
    start_s: float
    plan: Plan
    flows: tuple[int, ...]
    hold_s: float = 0.0

    @property
    def end_s(self) -> float:
        """When it is back above home."""
        return self.start_s + self.plan.duration_s

    @property
    def altitude_m(self) -> float:
        return self.plan.scenario.uav.altitude_m

    def track(self, rules: Rules) -> np.ndarray:
        """Rows (t, x, y, z) from take-off to landing, on the fleet's clock. A loop has one lap, and no landing."""
        track = rules.track(self.start_s + self.plan.time_s, self.plan.path_m, self.altitude_m, self.hold_s)
        return track[:-DESCENT_ROWS] if self.plan.scenario.periodic else track


class Trip(NamedTuple):
    """A row of a timeline: a sortie from the ground and back to it. An endless flight has infinite times."""

    uav: int
    altitude_m: float
    take_off_s: float
    start_s: float
    end_s: float
    landed_s: float
    energy_wh: float


@dataclass(frozen=True, eq=False, repr=False)
class FleetData:
    """The fields of a ``Fleet``, which describes them."""

    scenario: Scenario
    rules: Rules
    sorties: tuple[Sortie, ...]

    @property
    def duration_s(self) -> float:
        """From the first sortie's start until the last is back above home; if periodic, the longest period."""
        return max(sortie.end_s for sortie in self.sorties)

    @property
    def trips(self) -> list[Trip]:
        """Each sortie's times and energy from take-off to landing. Those of a loop are for its first lap."""
        trips, (before_s, after_s) = [], self.rules.allowances_s
        for sortie in self.sorties:
            take_off_s, landed_s = (sortie.track(self.rules)[[0, -1], 0] + [-before_s, after_s]).tolist()
            times_s = (take_off_s, sortie.start_s, sortie.end_s, np.inf if self.scenario.periodic else landed_s)
            trips.append(
                Trip(sortie.uav, sortie.altitude_m, *times_s, self.rules.energy_wh(sortie.plan, sortie.hold_s))
            )
        return trips
