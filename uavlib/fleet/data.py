"""The numbers that make up a fleet. ``Fleet`` adds the check, the summary and the files, which all read these."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..plan import Plan
from ..scenario import Scenario
from .rules import DESCENT_ROWS, Rules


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
        trips = []
        for sortie in self.sorties:
            take_off_s, landed_s = sortie.track(self.rules)[[0, -1], 0].tolist()
            times_s = (take_off_s, sortie.start_s, sortie.end_s, np.inf if self.scenario.periodic else landed_s)
            trips.append(
                Trip(sortie.uav, sortie.altitude_m, *times_s, self.rules.energy_wh(sortie.plan, sortie.hold_s))
            )
        return trips
