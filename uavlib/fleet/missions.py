"""A timetable for a fleet's missions. They are slower than the plans, so the plans' times would not keep them apart."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from ..errors import InfeasibleError
from ..missions.course import Course
from ..plan import Plan
from .check import flight_faults
from .data import FleetData, Trip
from .rules import DESCENT_ROWS, Rules
from .timetable import Request, Tracks, timetable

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
    slots = timetable([Request(sorties[i].uav, partial(_without_hold, tracks[i])) for i in order], rules)
    for i, slot in zip(order, slots, strict=True):
        tracks[i] = [track + [slot.shift_s, 0, 0, 0] for track in tracks[i]]

    trips = []
    for sortie, plan, ways in zip(sorties, flown, tracks, strict=True):
        times_s = np.max([track[[0, 1, -1 - DESCENT_ROWS, -1], 0] for track in ways], axis=0)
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
    tracks, record = [], flown.details.get("mission")
    for autopilot in rules.autopilots:
        if record is None:  # an endless hover
            time_s, path_m = np.array([0, ENDLESS_S]), flown.path_m[[0, 0]]
        else:
            waypoints_m, holds_s = np.array(record["waypoints_m"]), np.array(record["holds_s"])
            level = Course(waypoints_m, holds_s, record["speed_mps"], flown.scenario.periodic).track(
                autopilot, record["laps"]
            )
            # The model stops within a radius of the last waypoint, and the aircraft lands right on it.
            time_s, path_m = np.append(level.time_s, level.duration_s + 1), np.vstack([level.path_m, waypoints_m[-1]])
        track = rules.track(time_s, path_m, flown.scenario.uav.altitude_m, autopilot=autopilot)
        tracks.append(track - [track[0, 0], 0, 0, 0])
    return tracks
