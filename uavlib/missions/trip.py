"""The whole trip from take-off to landing: the climb, the course with all its laps, the way home and the descent."""

from typing import Any

import numpy as np

from ..scenario import Uav
from .course import Course
from .flight import Autopilot, Track, fly

LANDING_M = 10  # the last metres of the descent are at the landing speed


def way_home(course: Course, uav: Uav, autopilot: Autopilot) -> Track:
    """Back to the first waypoint: straight, or around any zones. With a fixed end, it lands there instead."""
    if course.back:
        return course.back.track(autopilot)
    waypoints_m = course.waypoints_m[[-1] if uav.end else [-1, 0]]
    return fly(waypoints_m, np.zeros(len(waypoints_m)), autopilot.return_mps, autopilot)


def trip(course: Course, uav: Uav, autopilot: Autopilot, laps: int) -> dict[str, Any]:
    """The trip as the seconds spent at each ground speed, from which any airframe's energy follows."""
    landing_m = min(uav.altitude_m, LANDING_M)
    climb_s = uav.altitude_m / autopilot.climb_mps
    descent_s = (uav.altitude_m - landing_m) / autopilot.descent_mps + landing_m / autopilot.landing_mps
    tracks = [(course.track(autopilot), 1), (way_home(course, uav, autopilot), 1)]
    if laps > 1:
        tracks.append((course.lap(autopilot).track, laps - 1))
    speeds_mps, seconds = [np.zeros(1)], [np.array([climb_s + descent_s])]
    for track, times in tracks:
        speeds_mps.append(track.speed_mps)
        seconds.append(times * np.diff(track.time_s))
    rounded_mps, which = np.unique(np.concatenate(speeds_mps).round(1), return_inverse=True)
    return {"speed_mps": rounded_mps.tolist(), "seconds": np.bincount(which, np.concatenate(seconds)).round(3).tolist()}
