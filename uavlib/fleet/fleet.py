"""``Fleet``: what ``solve_fleet`` returns."""

from dataclasses import dataclass, replace
from functools import wraps
from typing import TYPE_CHECKING, Any

import numpy as np

from ..display import ShownText, card
from ..missions.export import LAPS
from ..missions.export import export as export_plan
from ..missions.flight import Autopilot, autopilots_for
from ..plan import Plan
from ..plan.check import Report
from ..plan.file import plan_from_dict, read_json
from ..safe_io import PathLike, write_text
from ..scenario import outlines_of
from .check import check
from .data import FleetData, Trip
from .export import export_fleet
from .file import FORMAT, fleet_from_dict, fleet_to_json
from .progress import fleet_progress_shown
from .summary import summarise

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Fleet(FleetData):
    """``sorties``, in the order of their starts, that together meet the demands of ``scenario``.

    ``rules`` holds the other arguments of ``solve_fleet``. Like a plan's, the clock is at 0 after the first climb.
    """

    def check(self) -> Report:
        """Fly all sorties in continuous time, and report what each flow gets and any limit that is broken."""
        return check(self)

    def summary(self) -> ShownText:
        """A few lines on the duration, each sortie and the check, with any warnings."""
        text, scenario = ShownText(summarise(self)), self.scenario
        names, rows = [user.name for user in scenario.users], [[line] for line in text.splitlines()]
        paths_m = np.vstack([sortie.plan.path_m for sortie in self.sorties]) if scenario.uav.start else None
        text.html = card(rows, scenario.positions_m, names, paths_m, *outlines_of(scenario))
        return text

    def save(self, path: PathLike) -> None:
        """Write the fleet, with its scenario and plans, as JSON that ``load_fleet`` reads."""
        write_text(path, fleet_to_json(self))

    def export(
        self,
        out: PathLike,
        *,
        laps: int = LAPS,
        autopilot: str | Autopilot | None = None,
        clearance_m: float | None = None,
    ) -> list[Trip]:
        """Write fleet.json, map.png, timeline.png, timeline.csv and a folder for each sortie, all or nothing.

        A sortie's folder is as ``uavlib.export`` writes it. Returns the timeline's rows, one for each sortie. Where
        there are missions, these are their times, which keep the separation on each autopilot.

        ``autopilot`` and ``clearance_m`` are by default those given to ``solve_fleet``. With others, a mission may
        not fit the battery, and the export is then refused.
        """
        rules = self.rules if autopilot is None else replace(self.rules, autopilots=tuple(autopilots_for(autopilot)))
        rules = rules if clearance_m is None else replace(rules, clearance_m=clearance_m)
        with fleet_progress_shown(self.scenario):
            return export_fleet(self, out, laps, rules)

    def plot_map(self, ax: "Axes | None" = None) -> "Axes":
        """Every sortie's path, in its aircraft's colour."""
        from .plots import plot_map

        return plot_map(self, ax)

    def plot_timeline(self, ax: "Axes | None" = None) -> "Axes":
        """A row for each aircraft, with a bar for each of its sorties."""
        from .plots import plot_timeline

        return plot_timeline(self.trips, ax)

    def _repr_html_(self) -> str:
        return self.summary().html

    def __repr__(self) -> str:
        return f"<Fleet of {self.rules.uavs} aircraft: {self.duration_s:.1f} s, sorties: {len(self.sorties)}>"


@wraps(export_plan, assigned=["__doc__"])  # with its module too, it could not be pickled
def export(plan: Plan | Fleet, out: PathLike, **options: Any) -> Any:
    # This is ``uavlib.export``. It takes a fleet too, which the layer of the missions does not know.
    return plan.export(out, **options) if isinstance(plan, Fleet) else export_plan(plan, out, **options)


def load_fleet(path: PathLike) -> Fleet:
    """Read a fleet that ``Fleet.save`` or ``Fleet.export`` wrote."""
    return Fleet(**vars(read_json(path, fleet_from_dict)))


def load_plan_or_fleet(path: PathLike) -> Plan | Fleet:
    def either(data: Any) -> Plan | Fleet:
        if isinstance(data, dict) and data.get("format") == FORMAT:
            return Fleet(**vars(fleet_from_dict(data)))
        return Plan(**vars(plan_from_dict(data)))

    return read_json(path, either)
