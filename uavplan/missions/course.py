"""A list of waypoints, and places along it.

The radio is switched by place, not by the clock. A place is written as one number, the *progress*: the metres of
all legs and the seconds of all holds that lie before it.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from uavlib.errors import InfeasibleError
from uavlib.scenario import Uav

from .flight import PX4, ArduCopter, Autopilot, Track, fly


class Place(NamedTuple):
    """On the way to a waypoint, or in its hold."""

    waypoint: int
    holding: bool
    offset: float  # metres along the leg, or seconds into the hold


@dataclass(frozen=True, eq=False)
class Course:
    """Waypoints with holds of whole seconds, at one speed. A loop ends on its first waypoint, and holds there last.

    A loop of a single waypoint is an endless hover. ``back`` leads from the last waypoint home, where a straight
    return would pass a no-fly zone. The radio is off on it.
    """

    waypoints_m: np.ndarray
    holds_s: np.ndarray
    speed_mps: float
    loop: bool
    back: "Course | None" = None

    @cached_property
    def legs_m(self) -> np.ndarray:
        """The length of the leg that leads to each waypoint; 0 for the first."""
        return np.append(0, np.hypot(*np.diff(self.waypoints_m, axis=0).T))

    @cached_property
    def marks(self) -> np.ndarray:
        """The progress at which leg 0, hold 0, leg 1, hold 1 and so on begin, and then that at the end."""
        return np.append(0, np.column_stack([self.legs_m, self.holds_s]).cumsum())

    @property
    def trip_m(self) -> np.ndarray:
        """The waypoints, and then any that lead home."""
        return np.vstack([self.waypoints_m, self.back.waypoints_m[1:]]) if self.back else self.waypoints_m

    def place(self, progress: float) -> Place:
        part = min(int(np.searchsorted(self.marks, progress, side="right")) - 1, len(self.marks) - 2)
        return Place(part // 2, part % 2 == 1, progress - self.marks[part])

    def instant_time_s(self, progress: np.ndarray) -> np.ndarray:
        """When an aircraft with no inertia would be at these places."""
        parts_s = np.column_stack([self.legs_m / self.speed_mps, self.holds_s])
        return np.interp(progress, self.marks, np.append(0, parts_s.cumsum()))

    def track(self, autopilot: Autopilot, laps: int = 1) -> Track:
        """The flight from rest to rest."""
        order = np.append(0, np.tile(np.arange(1, len(self.holds_s)), laps))
        return autopilot.track(self.waypoints_m[order] @ [1, 1j], self.holds_s[order].astype(float), self.speed_mps)

    def flight(self, autopilot: Autopilot) -> "FlownCourse":
        """The flight from rest to rest, with its progress."""
        return FlownCourse(self, self.track(autopilot))

    def lap(self, autopilot: Autopilot) -> "FlownCourse":
        """A lap of a loop that is neither the first nor the last, with its progress."""
        track, legs = self.track(autopilot, laps=3), len(self.holds_s) - 1
        arrives_s, leaves_s = track.arrives_s[legs : 2 * legs + 1], track.leaves_s[legs : 2 * legs + 1]
        start_s = leaves_s[0]
        during = (track.time_s >= start_s) & (track.time_s <= leaves_s[-1])
        time_s, arrives_s = track.time_s[during] - start_s, np.maximum(arrives_s - start_s, 0)
        return FlownCourse(self, Track(time_s, track.path_m[during], arrives_s, leaves_s - start_s))


class FlownCourse:
    """A track along a course, which knows when it comes to each place."""

    def __init__(self, course: Course, track: Track) -> None:
        self.track = track
        times: list[ArrayLike] = [[0.0, track.leaves_s[0]]]
        progress = [course.marks[1:3]]
        for i in range(1, len(course.holds_s)):
            first, last = np.searchsorted(track.time_s, [track.leaves_s[i - 1], track.arrives_s[i]])
            start, end = course.waypoints_m[i - 1 : i + 1]
            along_m = (track.path_m[first : last + 1] - start) @ (end - start) / (course.legs_m[i] or 1)
            along_m = np.maximum.accumulate(along_m.clip(0, course.legs_m[i]))  # a place once passed stays passed
            times += [[track.leaves_s[i - 1]], track.time_s[first : last + 1], [track.arrives_s[i], track.leaves_s[i]]]
            progress += [course.marks[[2 * i]], course.marks[2 * i] + along_m, course.marks[2 * i + 1 : 2 * i + 3]]
        self._time_s, self.progress = np.concatenate(times), np.concatenate(progress)

    def time_at(self, progress: np.ndarray) -> np.ndarray:
        """When the aircraft first comes to each of these places."""
        after = np.searchsorted(self.progress, progress).clip(1, len(self.progress) - 1)
        low, high = self.progress[after - 1], self.progress[after]
        part = (progress - low) / np.where(high > low, high - low, 1)
        return self._time_s[after - 1] + part * (self._time_s[after] - self._time_s[after - 1])


# --- The whole trip from take-off to landing: the climb, the course with all its laps, the way home and the descent.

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


# --- What the autopilots will not accept in a mission: avoided where that can be done, and else put into words.

LONGEST_HOLD_S = 65_535  # ArduPilot stores a hold in 16 bits
LONGEST_LEG_M = 890  # PX4 1.12 rejects a leg of over 900 m
OTHER_ITEMS = 6  # home, take-off, two speeds, jump and return
PX4_ITEMS = 500
STORAGE = (
    (ArduCopter, 303, "ArduPilot boards with little storage hold"),
    (ArduCopter, 650, "most ArduPilot boards hold"),
    (PX4, PX4_ITEMS, "PX4 holds"),
)
MOST_WAYPOINTS_TIMES_LINKS = 2_500_000  # each takes about a kilobyte while the mission is checked


class MissionTooLargeError(InfeasibleError):
    """The plan stands, but its mission would not fit in memory, nor in an autopilot."""


def refuse_too_long(course: Course, links: int) -> None:
    if (waypoints := len(course.holds_s)) * links > MOST_WAYPOINTS_TIMES_LINKS:
        raise MissionTooLargeError(
            f"the mission needs {waypoints} waypoints, and with {links} links the limit is "
            f"{MOST_WAYPOINTS_TIMES_LINKS // links}; split the field into sorties"
        )


def within_limits(course: Course, autopilots: Sequence[Autopilot]) -> Course:
    """Repeat a waypoint whose hold is too long. Cut legs that are too long for PX4, if it has room for the pieces."""
    pieces = np.maximum(np.ceil(course.legs_m / LONGEST_LEG_M), 1).astype(int)
    if not _includes(autopilots, PX4) or pieces.sum() + OTHER_ITEMS > PX4_ITEMS:
        pieces[:] = 1
    points, holds_s = [], []
    for i, (point, hold_s) in enumerate(zip(course.waypoints_m, course.holds_s, strict=True)):
        on_the_way = np.linspace(course.waypoints_m[i - 1], point, pieces[i] + 1)[1:-1]
        repeats = max(math.ceil(hold_s / LONGEST_HOLD_S), 1)
        points += [*on_the_way, *[point] * repeats]
        holds_s += [0] * len(on_the_way) + [LONGEST_HOLD_S] * (repeats - 1) + [hold_s - LONGEST_HOLD_S * (repeats - 1)]
    return replace(course, waypoints_m=np.array(points), holds_s=np.array(holds_s))


def limit_warnings(course: Course, autopilots: Sequence[Autopilot], items: int) -> list[str]:
    """The limits that a mission of this many items still breaks."""
    found = []
    if too_small := [f"{who} {most}" for kind, most, who in STORAGE if items > most and _includes(autopilots, kind)]:
        found.append(
            f"the mission has {items} items, but {', and '.join(too_small)}. The files hold all of it, and such an "
            "autopilot cannot load them; split the field into sorties"
        )
    if course.legs_m.max() > LONGEST_LEG_M + 1e-6 and _includes(autopilots, PX4):
        found.append(f"a leg is {course.legs_m.max():.0f} m long, which PX4 1.12 rejects unless MIS_DIST_WPS is raised")
    return found


def _includes(autopilots: Sequence[Autopilot], kind: type[Autopilot]) -> bool:
    return any(isinstance(autopilot, kind) for autopilot in autopilots)
