"""What the autopilots will not accept in a mission: avoided where that can be done, and else put into words."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..errors import InfeasibleError
from .course import Course
from .flight import PX4, ArduCopter, Autopilot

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


def refuse_too_large(course: Course, links: int) -> None:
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
