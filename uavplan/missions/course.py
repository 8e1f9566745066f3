"""A list of waypoints, and places along it.

The radio is switched by place, not by the clock. A place is written as one number, the *progress*: the metres of
all legs and the seconds of all holds that lie before it.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import ArrayLike

from uavlib.errors import InfeasibleError, InputError
from uavlib.plan import Plan
from uavlib.scenario import Uav
from uavlib.scenario.zones import nearest_along

from .flight import PX4, ArduCopter, Autopilot, Track, fly

# A hold begins when the aircraft is this near to its waypoint, and this slow. The autopilot reports both.
AT_REST_M, AT_REST_MPS = 2.0, 0.2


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

    A loop for PX4 ``jumps_to_speed``: each lap begins with the speed item again, so a jump that lands one item late, as
    MAVSDK's does, skips no waypoint. ArduCopter cannot look past such a jump, and so stops between laps.
    """

    waypoints_m: np.ndarray
    holds_s: np.ndarray
    speed_mps: float
    loop: bool
    back: "Course | None" = None
    jumps_to_speed: bool = False

    @classmethod
    def of(cls, flown: Plan) -> tuple["Course", int]:
        """The course of a mission as ``export`` returns it, and its laps."""
        loop, record = flown.scenario.periodic, cast(Any, flown.details.get("mission"))
        if record is None and loop and flown.scenario.origin:
            return cls(flown.path_m[:1], np.zeros(1, int), 1.0, loop), 1
        try:
            waypoints_m, holds_s = np.reshape(record["waypoints_m"], (-1, 2)), np.array(record["holds_s"], int)
            jumps_to_speed = loop and record.get("jumps_to_speed", True)
            return cls(waypoints_m, holds_s, record["speed_mps"], loop, None, jumps_to_speed), int(record["laps"])
        except (LookupError, TypeError, ValueError):
            raise InputError("mission.json lacks the waypoints that export records in details.mission") from None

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
        holds_s = self.holds_s.astype(float)
        if self.jumps_to_speed and isinstance(autopilot, ArduCopter):
            holds_s[-1] = max(holds_s[-1], 1e-3)
        return autopilot.track(self.waypoints_m[order] @ [1, 1j], holds_s[order], self.speed_mps)

    def flight(self, autopilot: Autopilot, by_timer: bool = False) -> "FlownCourse":
        """The flight from rest to rest, with its progress."""
        return FlownCourse(self, self.track(autopilot), by_timer)

    def lap(self, autopilot: Autopilot, by_timer: bool = False) -> "FlownCourse":
        """A lap of a loop that is neither the first nor the last, with its progress."""
        track, legs = self.track(autopilot, laps=3), len(self.holds_s) - 1
        arrives_s, leaves_s = track.arrives_s[legs : 2 * legs + 1], track.leaves_s[legs : 2 * legs + 1]
        start_s = leaves_s[0]
        during = (track.time_s >= start_s) & (track.time_s <= leaves_s[-1])
        time_s, arrives_s = track.time_s[during] - start_s, np.maximum(arrives_s - start_s, 0)
        return FlownCourse(self, Track(time_s, track.path_m[during], arrives_s, leaves_s - start_s), by_timer)


def hold_begins_s(time_s: np.ndarray, places: np.ndarray, waypoint: complex) -> float:
    """When a track, whose ``places`` are x + iy, first rests at the waypoint; or else its end."""
    rests = (abs(np.diff(places)) < AT_REST_MPS * np.diff(time_s)) & (abs(places[:-1] - waypoint) <= AT_REST_M)
    return float(time_s[np.append(rests, True).argmax()])


class FlownCourse:
    """A track along a course, which knows when it comes to each place.

    A hold begins when the aircraft rests at its waypoint, or ``by_timer`` when the autopilot starts to count it.
    """

    def __init__(self, course: Course, track: Track, by_timer: bool = False) -> None:
        self.track, places = track, track.path_m @ [1, 1j]
        times: list[ArrayLike] = [[0.0, track.leaves_s[0]]]
        progress: list[ArrayLike] = [course.marks[1:3]]
        for i in range(1, len(course.holds_s)):
            (start, end), (leg, hold, done) = (
                course.waypoints_m[i - 1 : i + 1] @ [1, 1j],
                course.marks[2 * i : 2 * i + 3],
            )
            first, last = np.searchsorted(track.time_s, track.leaves_s[i - 1 : i + 1])
            begins_s, leaves_s = track.arrives_s[i], track.leaves_s[i]
            if done > hold and not by_timer:
                begins_s = hold_begins_s(track.time_s[first : last + 1], places[first : last + 1], end)
            last = np.searchsorted(track.time_s, begins_s)
            along = nearest_along(places[first : last + 1], start, end).clip(0, 1)
            along_m = np.maximum.accumulate(along) * (hold - leg)  # a place once passed stays passed
            held_s = np.clip(leaves_s - begins_s, 0, max(done - hold - 1e-6, 0))  # its last step lasts until it leaves
            times += [[track.leaves_s[i - 1]], track.time_s[first : last + 1], [begins_s, begins_s + held_s, leaves_s]]
            progress += [[leg], leg + along_m * (1 - 1e-9 * (done > hold)), [hold, hold + held_s, done]]
        self._time_s, self.progress = np.concatenate(times), np.concatenate(progress)

    def time_at(self, progress: np.ndarray) -> np.ndarray:
        """When the aircraft first comes to each of these places."""
        after = np.searchsorted(self.progress, progress).clip(1, len(self.progress) - 1)
        low, high = self.progress[after - 1], self.progress[after]
        part = (progress - low) / np.where(high > low, high - low, 1)
        return self._time_s[after - 1] + part * (self._time_s[after] - self._time_s[after - 1])


# --- The whole trip from take-off to landing: the climb, the course with all its laps, the way home and the descent.

RETURN_PAUSE_S = 6.5  # ArduCopter waits for 5 s above home (RTL_LOIT_TIME), and settles before it sets off
WINDS = np.outer([0, 0.5, 1], np.exp(2j * np.pi * np.arange(36) / 36)).ravel()  # as shares of the most that may blow


def way_home(course: Course, uav: Uav, autopilot: Autopilot) -> Track:
    """Back to the first waypoint: straight, or around any zones. With a fixed end, it lands there instead."""
    if course.back:
        return course.back.track(autopilot)
    waypoints_m = course.waypoints_m[[-1] if uav.end else [-1, 0]]
    return fly(waypoints_m, np.zeros(len(waypoints_m)), autopilot.return_mps, autopilot)


def trip(course: Course, plan: Plan, autopilot: Autopilot, laps: int, wind_mps: float) -> dict[str, Any]:
    """The trip as the seconds spent at each airspeed, in the steady wind in which the plan's airframe takes most."""
    uav = plan.scenario.uav
    tracks = [(course.track(autopilot), 1), (way_home(course, uav, autopilot), 1)]
    if laps > 1:
        tracks.append((course.lap(autopilot).track, laps - 1))
    pauses_s = autopilot.take_off_s + (0 if uav.end else RETURN_PAUSE_S) + autopilot.touch_down_s
    hovering_s = sum(autopilot.vertical_s(uav.altitude_m)) + pauses_s
    seconds = np.concatenate([[hovering_s], *(times * np.diff(track.time_s) for track, times in tracks)])
    velocities = np.concatenate(
        [[0], *(np.diff(track.path_m @ [1, 1j]) / np.diff(track.time_s) for track, _ in tracks)]
    )
    wind = max(np.unique(wind_mps * WINDS), key=lambda wind: plan.airframe.power_w(abs(velocities - wind)) @ seconds)
    rounded_mps, which = np.unique(abs(velocities - wind).round(1), return_inverse=True)
    return {"speed_mps": rounded_mps.tolist(), "seconds": np.bincount(which, seconds).round(3).tolist()}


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
    if not includes(autopilots, PX4) or pieces.sum() + OTHER_ITEMS > PX4_ITEMS:
        pieces[:] = 1
    points, holds_s = [], []
    for i, (point, hold_s) in enumerate(zip(course.waypoints_m, course.holds_s, strict=True)):
        on_the_way = np.linspace(course.waypoints_m[i - 1], point, pieces[i] + 1)[1:-1]
        repeats = max(math.ceil(hold_s / LONGEST_HOLD_S), 1)
        points += [*on_the_way, *[point] * repeats]
        holds_s += [0] * len(on_the_way) + [LONGEST_HOLD_S] * (repeats - 1) + [hold_s - LONGEST_HOLD_S * (repeats - 1)]
    jumps_to_speed = course.loop and includes(autopilots, PX4)
    return replace(course, waypoints_m=np.array(points), holds_s=np.array(holds_s), jumps_to_speed=jumps_to_speed)


def limit_warnings(course: Course, autopilots: Sequence[Autopilot], items: int) -> list[str]:
    """The limits that a mission of this many items still breaks."""
    found = []
    if too_small := [f"{who} {most}" for kind, most, who in STORAGE if items > most and includes(autopilots, kind)]:
        found.append(
            f"the mission has {items} items, but {', and '.join(too_small)}. The files hold all of it, and such an "
            "autopilot cannot load them; split the field into sorties"
        )
    if course.legs_m.max() > LONGEST_LEG_M + 1e-6 and includes(autopilots, PX4):
        found.append(f"a leg is {course.legs_m.max():.0f} m long, which PX4 1.12 rejects unless MIS_DIST_WPS is raised")
    return found


def includes(autopilots: Sequence[Autopilot], kind: type[Autopilot]) -> bool:
    return any(isinstance(autopilot, kind) for autopilot in autopilots)
