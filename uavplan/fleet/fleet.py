"""``Fleet``, which ``solve_fleet`` returns, and its summary."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import wraps
from typing import TYPE_CHECKING, Any

import numpy as np

from uavlib.display import ShownText, card, listed
from uavlib.plan import Plan
from uavlib.plan.check import Report
from uavlib.plan.file import plan_from_dict, read_json
from uavlib.plan.summary import NO_MARGIN, printable
from uavlib.safe_io import PathLike, write_text
from uavlib.scenario import geo, outlines_of

from ..missions.export import LAPS
from ..missions.export import export as export_plan
from ..missions.flight import Autopilot, autopilots_for, in_wind
from ..progress import fleet_progress_shown
from .check import check
from .data import FleetData, Trip
from .export import export_fleet
from .file import FORMAT, fleet_from_dict, fleet_to_json

# --- A fleet in a few lines of text.

MOST_SORTIES = 20  # that get a line each
USUAL_CEILING_M = 120


def summarise_fleet(fleet: FleetData) -> str:
    scenario, rules, trips, report = fleet.scenario, fleet.rules, fleet.trips, check(fleet)
    aircraft = f"{len({trip.uav for trip in trips})} of {rules.uavs} aircraft"
    if scenario.periodic:
        lines = [f"Longest period {fleet.duration_s:.1f} s, with a loop each for {aircraft}"]
    else:
        sorties = f"{len(trips)} sortie{'s' * (len(trips) > 1)}"
        lines = [f"Duration {fleet.duration_s:.1f} s, in {sorties} by {aircraft}", _span(trips)]
    if home := scenario.uav.start:
        degrees = scenario.origin and "lat {:.6f}, lon {:.6f}".format(*geo.to_degrees(scenario.origin, *home))
        lines.append("Home is at " + (degrees or f"x = {home[0]:.1f} m, y = {home[1]:.1f} m"))
    for index, (sortie, trip) in enumerate(zip(fleet.sorties[:MOST_SORTIES], trips, strict=False)):
        plan, count = sortie.plan, len(sortie.flows)
        times = (
            f"period {plan.duration_s:.1f} s" if scenario.periodic else f"{sortie.start_s:.0f} to {sortie.end_s:.0f} s"
        )
        energy = "" if scenario.periodic else f", {trip.energy_wh:.1f} Wh"
        hold = f", waits {sortie.hold_s:g} s to land" if sortie.hold_s else ""
        lines.append(
            f"  sortie {index}, UAV {sortie.uav}: {times}, {count} flow{'s' * (count > 1)}, "
            f"{sortie.altitude_m:g} m high, up to {plan.scenario.uav.max_speed_mps:.3g} m/s{energy}{hold}"
        )
    lines += _more(len(trips))
    shared = Counter(flow for sortie in fleet.sorties for flow in sortie.flows)
    split = [
        f"{scenario.flows[i].source} -> {scenario.flows[i].target} ({n})" for i, n in sorted(shared.items()) if n > 1
    ]
    lines += [f"Split over several sorties: {listed(split)}"] * bool(split)

    several = len({trip.uav for trip in trips}) > 1
    held = ["every demand is met"]
    held += [f"each sortie fits {rules.capacity_wh:g} Wh"] * bool(rules.battery_wh)
    held += [f"aircraft stay {rules.separation_m:g} m apart"] * (several and rules.separation_m > 0)
    lines.append(f"Check: {', '.join(held)}" if report.ok else "Check: FAILS; " + "; ".join(report.faults))
    lines.append(NO_MARGIN)
    lines += ["Each aircraft has a channel of its own: interference is not modelled"] * (rules.uavs > 1)
    lines += ["Warning: separation_m is 0, so the aircraft may collide"] * (several and rules.separation_m == 0)
    highest_m = max(trip.altitude_m for trip in trips)
    if scenario.uav.altitude_m <= USUAL_CEILING_M < highest_m:
        lines.append(
            f"Warning: to keep apart, a sortie flies {highest_m:g} m high, and many countries allow {USUAL_CEILING_M} m"
        )
    fastest_mps = max(sortie.plan.speed_mps.max() for sortie in fleet.sorties)
    if rules.battery_wh and fastest_mps > rules.airframe.valid_to_mps * 1.001:
        lines.append(
            f"Warning: a sortie flies at {fastest_mps:.0f} m/s, and the energy model is meant for up to "
            f"{rules.airframe.valid_to_mps:g} m/s"
        )
    return "\n".join(map(printable, lines))


def timetable_lines(trips: Sequence[Trip]) -> list[str]:
    """The timetable of the exported missions."""
    lines = [f"Exported missions, which keep a timetable of their own. {_span(trips)}"]
    for index, trip in enumerate(trips[:MOST_SORTIES]):
        rest = f"has landed by {trip.landed_s:.0f} s, {trip.energy_wh:.1f} Wh"
        rest = rest if trip.landed_s < np.inf else "hovers until you end it"
        lines.append(f"  sortie {index}, UAV {trip.uav}: takes off at {trip.take_off_s:.0f} s, {rest}")
    return lines + _more(len(trips))


def _span(trips: Sequence[Trip]) -> str:
    seconds = max(trip.landed_s for trip in trips) - min(trip.take_off_s for trip in trips)
    if seconds == np.inf:
        return "Not all of them end"
    return f"From the first take-off to the last landing: {seconds:.0f} s, {sum(t.energy_wh for t in trips):.1f} Wh"


def _more(count: int) -> list[str]:
    return [f"  and {count - MOST_SORTIES} more"] * (count > MOST_SORTIES)


# --- ``Fleet``: what ``solve_fleet`` returns.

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
        text, scenario = ShownText(summarise_fleet(self)), self.scenario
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
        wind_mps: float | None = None,
    ) -> list[Trip]:
        """Write fleet.json, map.png, timeline.png, timeline.csv and a folder for each sortie, all or nothing.

        A sortie's folder is as ``uavplan.export`` writes it. Returns the timeline's rows, one for each sortie. Where
        there are missions, these are their times, which keep the separation on each autopilot.

        ``autopilot``, ``clearance_m`` and ``wind_mps`` are by default those given to ``solve_fleet``. With others, a
        mission may not fit the battery, and the export is then refused. Less wind does not make the missions faster.
        """
        rules, wind_mps = self.rules, self.rules.wind_mps if wind_mps is None else wind_mps
        own = rules.autopilots if autopilot is None else autopilots_for(autopilot)
        autopilots = tuple(in_wind(own, self.scenario.uav, wind_mps))
        clearance_m = rules.clearance_m if clearance_m is None else clearance_m
        rules = replace(rules, autopilots=autopilots, clearance_m=clearance_m, wind_mps=wind_mps, has_allowances=True)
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
    # This is ``uavplan.export``. It takes a fleet too, which the layer of the missions does not know.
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
