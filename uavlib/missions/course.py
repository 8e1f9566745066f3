"""A list of waypoints, and places along it.

The radio is switched by place, not by the clock. A place is written as one number, the *progress*: the metres of
all legs and the seconds of all holds that lie before it.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .flight import Autopilot, Track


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

    def flight(self, autopilot: Autopilot) -> "Flight":
        """The flight from rest to rest, with its progress."""
        return Flight(self, self.track(autopilot))

    def lap(self, autopilot: Autopilot) -> "Flight":
        """A lap of a loop that is neither the first nor the last, with its progress."""
        track, legs = self.track(autopilot, laps=3), len(self.holds_s) - 1
        arrives_s, leaves_s = track.arrives_s[legs : 2 * legs + 1], track.leaves_s[legs : 2 * legs + 1]
        start_s = leaves_s[0]
        during = (track.time_s >= start_s) & (track.time_s <= leaves_s[-1])
        time_s, arrives_s = track.time_s[during] - start_s, np.maximum(arrives_s - start_s, 0)
        return Flight(self, Track(time_s, track.path_m[during], arrives_s, leaves_s - start_s))


class Flight:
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
