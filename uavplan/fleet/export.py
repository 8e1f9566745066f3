"""Everything that a fleet's user needs, written to one folder."""

import csv
import io
import logging
import re
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np

from uavlib.errors import InfeasibleError, InputError
from uavlib.plan import Plan
from uavlib.safe_io import PathLike
from uavlib.scenario.values import whole_number

from ..files import write_together
from ..missions.course import Course
from ..missions.export import MISSION_FILES, MOST_LAPS, FlightFiles, flight_files, plan_files
from ..missions.summary import slowed_line
from .check import check, flight_faults
from .data import DESCENT_ROWS, FleetData, Rules, Trip
from .file import fleet_to_json
from .timetable import SlotRequest, Tracks, timetable

log = logging.getLogger("uavlib.fleet")

SORTIE_FOLDER = re.compile(r"sortie-\d+-uav-\d+")
SORTIE_FILES = ("plan.json", "plan.png", "schedule.csv", *MISSION_FILES)


def export_fleet(fleet: FleetData, out: PathLike, laps: int, rules: Rules) -> list[Trip]:
    """``rules`` are the fleet's, with the autopilots and the clearance that the missions are for."""
    from .plots import pictures

    whole_number(laps, "laps", 1, MOST_LAPS)
    if faults := check(fleet).faults:
        raise InputError(f"the fleet fails its check, so nothing was written: {'; '.join(faults)}")
    out, on_the_earth = Path(out), fleet.scenario.origin is not None
    digits = len(str(len(fleet.sorties) - 1))
    folders = [f"sortie-{number:0{digits}}-uav-{sortie.uav}" for number, sortie in enumerate(fleet.sorties)]
    contents: dict[str, bytes] = {}
    made: dict[Plan, FlightFiles] = {}  # equal pieces of a flow share a plan
    for number, (folder, sortie) in enumerate(zip(folders, fleet.sorties, strict=True), 1):
        log.info("fleet: exporting sortie %d of %d", number, len(folders))
        if sortie.plan not in made:
            made[sortie.plan] = _exported(sortie.plan, laps, rules)
        if on_the_earth and "mission.json" not in made[sortie.plan].contents:  # the others' timetable depends on it
            raise InfeasibleError(
                f"{folder} is too large for a mission, so nothing was written; add aircraft, or give a battery"
            )
        contents |= {f"{folder}/{name}": content for name, content in made[sortie.plan].contents.items()}
        for warning in made[sortie.plan].warnings:
            log.warning("%s: %s", folder, warning)
    flown = [made[sortie.plan].flown for sortie in fleet.sorties]
    if slowed := sum(bool(slowed_line(plan)) for plan in flown):
        log.warning(
            "%d of the %d sorties are too fast for the autopilot%s, so their missions were planned again at %g m/s",
            *(slowed, len(flown), " or the wind" * bool(rules.wind_mps), rules.mission_mps),
        )
    trips = mission_trips(fleet, flown, rules) if on_the_earth else fleet.trips
    contents["map.png"], contents["timeline.png"] = pictures(fleet, trips)
    contents |= {"timeline.csv": _table(folders, trips).encode(), "fleet.json": fleet_to_json(fleet).encode()}
    # A sortie of an earlier run must not be left to be flown by mistake.
    earlier = [path.name for path in out.glob("sortie-*") if SORTIE_FOLDER.fullmatch(path.name)]
    write_together(out, contents, outdated=[f"{folder}/{name}" for folder in earlier for name in SORTIE_FILES])
    return trips


def _exported(plan: Plan, laps: int, rules: Rules) -> FlightFiles:
    """One sortie's files. That it was slowed is left out of its warnings, since the fleet says so once for all."""
    flown, contents, warnings = flight_files(plan, rules.autopilots, laps, rules.clearance_m, rules.wind_mps)
    warnings = [warning for warning in warnings if warning not in slowed_line(flown)]
    return FlightFiles(flown, contents | plan_files(plan), warnings)


def _table(folders: Sequence[str], trips: Sequence[Trip]) -> str:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(["folder", *Trip._fields])
    writer.writerows(
        [folder, *(round(value, 3) for value in trip)] for folder, trip in zip(folders, trips, strict=True)
    )
    return text.getvalue()


# --- A timetable for a fleet's missions. They are slower than the plans, so the plans' times would not keep them apart.

ENDLESS_S = 1e9


def mission_trips(fleet: FleetData, flown: Sequence[Plan], rules: Rules) -> list[Trip]:
    """When each mission, as ``export`` returns it, takes off; and its latest other times on any autopilot.

    The aircraft keep apart whichever autopilot each one has. A mission cannot hold for others, so it only starts late.
    """
    sorties, periodic = fleet.sorties, fleet.scenario.periodic
    tracks = [_tracks(plan, rules) for plan in flown]
    # Higher aircraft go first, since they must climb through the others' altitudes.
    highest_m = {sortie.uav: max(each.altitude_m for each in sorties if each.uav == sortie.uav) for sortie in sorties}
    order = sorted(range(len(sorties)), key=lambda i: (-highest_m[sorties[i].uav], sorties[i].start_s))
    slots = timetable([SlotRequest(sorties[i].uav, partial(_without_hold, tracks[i])) for i in order], rules)
    for i, slot in zip(order, slots, strict=True):
        tracks[i] = [track + [slot.shift_s, 0, 0, 0] for track in tracks[i]]

    trips, (before_s, after_s) = [], rules.allowances_s
    for sortie, plan, ways in zip(sorties, flown, tracks, strict=True):
        times_s = np.max([track[[0, 1, -1 - DESCENT_ROWS, -1], 0] for track in ways], axis=0)
        times_s += [0, before_s, before_s, before_s + after_s]
        times_s[times_s >= ENDLESS_S] = np.inf
        energy_wh = rules.mission_wh(plan) if "mission" in plan.details else np.inf
        take_off_s, start_s, end_s, landed_s = times_s.tolist()
        trips.append(Trip(sortie.uav, sortie.altitude_m, take_off_s, start_s, end_s, landed_s, energy_wh))
    if faults := flight_faults(trips, tracks, rules, periodic):
        raise InfeasibleError(f"the missions do not hold, so nothing was written: {'; '.join(faults)}")
    return trips


def _without_hold(tracks: Tracks, hold_s: float) -> Tracks:
    return tracks


def _tracks(flown: Plan, rules: Rules) -> Tracks:
    """The mission on each autopilot, with take-off at time 0."""
    tracks, (course, laps) = [], Course.of(flown)
    for autopilot in rules.autopilots:
        if "mission" not in flown.details:  # an endless hover
            time_s, path_m = np.array([0, ENDLESS_S]), flown.path_m[[0, 0]]
        else:  # the model stops within a radius of the last waypoint, and the aircraft lands right on it
            level = course.track(autopilot, laps)
            time_s, path_m = (
                np.append(level.time_s, level.duration_s + 1),
                np.vstack([level.path_m, course.waypoints_m[-1]]),
            )
        track = rules.track(time_s, path_m, flown.scenario.uav.altitude_m, autopilot=autopilot)
        tracks.append(track - [track[0, 0], 0, 0, 0])
    return tracks
