"""``check_flight``: score the log of a flight against the mission that was exported for it."""

import io
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from uavlib.channel import links_of
from uavlib.errors import InputError
from uavlib.plan import Plan, load_plan
from uavlib.plan.check import INTRUSION_M, MOST_SHOWN, Report, shortfalls
from uavlib.plan.summary import printable
from uavlib.safe_io import PathLike, decode, read_bytes
from uavlib.scenario import Scenario
from uavlib.scenario.zones import nearest_along

from ..geometry import as_pairs, clearance_from, edges_in_words
from ..planner.problem import radio_in
from .course import Course, hold_begins_s
from .ground_station import item_number
from .logs import MAX_LOG_MB, read_log
from .trial import Schedule

if TYPE_CHECKING:
    from matplotlib.axes import Axes

STEP_S = 0.01  # the log is filled in, since links may take turns that are shorter than its rows
MOST_CELLS = 2_000_000  # steps times links; a flight that would have more gets longer steps
LONGEST_GAP_S = 10.0  # in the log; across a longer one, the flight is not known and no data is counted
ASTRAY_M = 50.0  # an aircraft that leaves a waypoint so far off, beyond what it flies in a row of the log, has another


@dataclass(frozen=True, repr=False)
class FlightCheck(Report):
    """``duration_s`` runs from the first waypoint to the last. ``clearance_m`` is the nearest approach to a zone."""

    mission: Plan
    path_m: np.ndarray
    duration_s: float
    clearance_m: float

    def summary(self) -> str:
        scenario, laps = self.mission.scenario, self.mission.details.get("mission", {}).get("laps", 1)
        if not self.duration_s:
            return f"Check: FAILS; {self.faults[0]}"
        lines = [f"Flown in {self.duration_s:.1f} s; the model takes {laps * self.mission.duration_s:.1f} s"]
        for index in np.sort(np.argsort(self.delivered)[:MOST_SHOWN]):
            flow = scenario.flows[index]
            lines.append(f"  {flow.source} -> {flow.target}: {self.delivered[index]:.1%}")
        lines += [f"  and {len(scenario.flows) - MOST_SHOWN} more, with no less"] * (len(scenario.flows) > MOST_SHOWN)
        lines += [f"Nearest to {edges_in_words(scenario)}: {self.clearance_m:.1f} m"] * bool(scenario.forbidden)
        lines.append(
            "Check: the flight delivered" if self.ok else "Check: FAILS; " + "; ".join(self.faults[:MOST_SHOWN])
        )
        return "\n".join(map(printable, lines))

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The flown track, on the mission's modelled flight."""
        from uavlib.plots import plot_path

        ax = plot_path(self.mission, ax)
        ax.plot(*self.path_m.T, color="#E69F00", lw=4, alpha=0.7, label="flown")
        ax.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize=8, frameon=False)
        return ax


def check_flight(folder: PathLike, log: PathLike) -> FlightCheck:
    """Switch the schedule in ``folder`` by the places in a telemetry log or a CSV file, and count the data.

    The rates are the scenario's, at the logged positions. So this tests the flying, and not the radio.
    """
    if not (Path(folder) / "mission.json").is_file():
        raise InputError(f"{folder} holds no mission.json; give the folder of one exported mission, or of one sortie")
    mission = load_plan(Path(folder) / "mission.json")
    scenario, (course, laps) = mission.scenario, Course.of(mission)
    track = read_log(log, scenario)
    items = [item_number(course, waypoint) for waypoint in range(len(course.holds_s))]
    visits, faults = _visits(track, course, items, laps)
    path_m = as_pairs(track["place"].to_numpy())
    is_logged = np.diff(track["time_s"]) <= LONGEST_GAP_S
    clearance_m = float(clearance_from(scenario.forbidden, path_m)[is_logged].min(initial=np.inf))
    if not visits:
        return FlightCheck((0.0,) * len(scenario.flows), tuple(faults), mission, path_m, 0.0, clearance_m)

    flown = _flown(scenario, track, visits, course, _read_schedule(Path(folder), scenario, course, items))
    delivered = flown.check().delivered
    faults += [f"the flight crosses {edges_in_words(scenario)}"] * (clearance_m < -INTRUSION_M)
    faults += shortfalls(scenario, delivered)
    return FlightCheck(delivered, tuple(faults), mission, path_m, flown.duration_s, clearance_m)


Visit = tuple[int, float, float]  # a waypoint, and the times between which it is the current item


def _visits(track: pd.DataFrame, course: Course, items: list[int], laps: int) -> tuple[list[Visit], list[str]]:
    """The visits in the log, and what is wrong with it. There are none if it is of another mission."""
    time_s, place, item = (track[key].to_numpy() for key in ("time_s", "place", "item"))
    firsts = np.flatnonzero(np.diff(item, prepend=-1))
    visits: list[Visit] = []
    waypoints, left_last = course.waypoints_m @ [1, 1j], False
    for first, last in zip(firsts, [*firsts[1:], len(item) - 1], strict=True):
        if item[first] not in items:
            if left_last := bool(visits) and (item[first] > items[-1] or item[first] == 0):
                break
            continue
        visits.append((waypoint := items.index(item[first]), time_s[first], time_s[last]))
        off_m, is_left = abs(place[last] - waypoints[waypoint]), item[last] > 0 and item[last] != item[first]
        if (is_left or len(items) == 1) and off_m > ASTRAY_M + abs(place[last] - place[last - 1]):
            return [], [
                f"the log is of another mission: it leaves item {item[first]} at {off_m:.0f} m from its waypoint"
            ]
    if not visits:
        return [], [f"the log is cut short, or of another mission: it never comes to items {items[0]} to {items[-1]}"]
    done, begin, end = sum(visit[0] == len(items) - 1 for visit in visits), visits[0][0], visits[-1][0]
    held_s = visits[0][2] - visits[0][1] if begin == 0 else 0
    set_off_m = abs(place[np.searchsorted(time_s, visits[0][1])] - waypoints[0]) if begin else 0
    if begin > 1 or held_s < course.holds_s[0] - 1 or set_off_m > ASTRAY_M:
        return visits, [f"the log is cut short: it begins at item {items[begin]}"]
    if (done < laps or not left_last) and not (course.loop and len(items) == 1):
        return visits, [
            f"the log is cut short: it ends at item {items[end]}" + f" of lap {done + 1}" * (done + 1 <= laps > 1)
        ]
    return visits, []


def _flown(scenario: Scenario, track: pd.DataFrame, visits: list[Visit], course: Course, schedule: Schedule) -> Plan:
    """The flight from the first waypoint to the last, with the step of the radio that each of its places calls for."""
    logged_s, waypoints = track["time_s"].to_numpy(), course.waypoints_m @ [1, 1j]
    times_s, progress = [], []
    step_s = max(STEP_S, (visits[-1][2] - visits[0][1]) * max(len(schedule.power_w), 8) / MOST_CELLS)
    for waypoint, start_s, end_s in visits:
        hold_s, (leg, hold) = course.holds_s[waypoint], course.marks[2 * waypoint : 2 * waypoint + 2]
        if waypoint == 0 and not (course.loop and len(waypoints) == 1):  # the end of the climb is not yet the mission
            start_s = max(start_s, end_s - hold_s)
        time_s = np.linspace(start_s, end_s, 2 + int((end_s - start_s) / step_s))
        middles_s = (time_s[:-1] + time_s[1:]) / 2
        place = np.interp(middles_s, logged_s, track["place"])
        along = nearest_along(place, waypoints[max(waypoint - 1, 0)], waypoints[waypoint]).clip(0, 1)
        on_the_leg = leg + np.maximum.accumulate(along) * max(course.legs_m[waypoint] - 1e-6, 0)
        held_s = middles_s - hold_begins_s(time_s, np.interp(time_s, logged_s, track["place"]), waypoints[waypoint])
        reached = np.where((held_s >= 0) & (hold_s > 0), hold + np.minimum(held_s, hold_s - 1e-6), on_the_leg)
        if course.loop and len(waypoints) == 1:  # an endless hover repeats its rows, so sample those evenly
            reached = np.arange(len(middles_s)) * (np.sqrt(5) - 1) / 2 % 1 * schedule.progress[-1]
        times_s.append(time_s[:-1])
        progress.append(reached)
    time_s = np.append(np.concatenate(times_s), visits[-1][2])
    step = np.searchsorted(schedule.progress[:-1], np.concatenate(progress), side="right") - 1
    share, power_w = radio_in(step.clip(0), schedule.bandwidth_share, schedule.power_w)
    known = np.diff(logged_s)[np.searchsorted(logged_s, time_s[:-1], side="right").clip(1, len(logged_s) - 1) - 1]
    x_m, y_m = as_pairs(np.interp(time_s, logged_s, track["place"])).T
    altitude_m = max(float(np.interp(time_s, logged_s, track["height_m"]).mean()), 1.0)
    scenario = replace(scenario, uav=replace(scenario.uav, altitude_m=altitude_m))
    return Plan(scenario, time_s - time_s[0], x_m, y_m, share * (known <= LONGEST_GAP_S), power_w)


def _read_schedule(folder: Path, scenario: Scenario, course: Course, items: list[int]) -> Schedule:
    """Its last place is the schedule's duration, which only an endless hover needs."""
    path, links = folder / "schedule.csv", links_of(scenario)
    numbers: dict[Any, int] = {
        key: k for k, key in enumerate(zip(links.flow, np.where(links.up, "up", "down"), strict=True))
    }
    try:
        rows = pd.read_csv(io.StringIO(decode(read_bytes(path, MAX_LOG_MB), str(path))))
        part = 2 * np.array([items.index(item) for item in rows["item"]]) + rows["hold_s"].notna()
        places, step = np.unique(
            course.marks[part] + rows["hold_s"].fillna(rows["leg_m"]).astype(float), return_inverse=True
        )
        link = [numbers[key] for key in zip(rows["flow"], rows["direction"], strict=True)]
        share, power_w = np.zeros((2, len(links), len(places)))
        share[link, step], power_w[link, step] = rows["bandwidth_share"], rows["power_w"]
        return Schedule(np.append(places, rows["end_s"].max()), share, power_w)
    except (ValueError, KeyError, IndexError) as error:
        raise InputError(f"{path} is not the schedule that was exported with mission.json: {error!r}") from None
