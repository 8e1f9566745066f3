"""A course for a plan: its corners as waypoints, and holds only where they pay for their stop."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..plan import Plan
from ..scenario.geo import as_pairs
from .corners import Allows, corners_among, knots_of, stops_among
from .course import Course
from .flight.autopilot import Autopilot
from .limits import within_limits

ON_THE_SPOT_M = 10  # on a course no wider than this, the legs take next to no time


class Style(NamedTuple):
    """How readily a course gives up detail of its plan."""

    corner_s: float  # the time that a waypoint must save
    least_wait_s: float  # the wait that is worth a stop, beyond the time that the corner takes anyway


def course_for(
    plan: Plan,
    speed_mps: float,
    autopilots: Sequence[Autopilot],
    style: Style,
    stretch: float,
    allows: Allows | None = None,
) -> Course:
    """A course that follows the plan, and takes ``stretch`` times as long over every part of it."""
    plan = replace(plan, time_s=plan.time_s * stretch)
    speed_mps = max(math.floor(100 * speed_mps / stretch + 1e-9) / 100, 0.01)
    knots = knots_of(plan, speed_mps)
    spacing_m = max(autopilot.spacing_m(speed_mps) for autopilot in autopilots)
    kept = corners_among(knots, stops_among(knots, style.least_wait_s), speed_mps, spacing_m, style.corner_s, allows)
    kept_m = knots.along_m[kept]
    nearest = np.searchsorted((kept_m[:-1] + kept_m[1:]) / 2, knots.along_m)
    waits_s = np.bincount(nearest, knots.waits_s, len(kept))

    course = Course(as_pairs(knots.points[kept]), np.zeros(len(kept), int), speed_mps, plan.scenario.periodic)
    if np.ptp(course.waypoints_m, axis=0).max() < ON_THE_SPOT_M:
        return within_limits(_on_the_spot(course, waits_s, plan), autopilots)
    waits_s = _joined(course, waits_s)
    pays = waits_s - _delays_s(course, autopilots, hold_s=0) > style.least_wait_s
    holds_s = np.maximum(np.rint(waits_s - _delays_s(course, autopilots, hold_s=1)), 1)
    return within_limits(replace(course, holds_s=(pays * holds_s).astype(int)), autopilots)


def _on_the_spot(course: Course, waits_s: np.ndarray, plan: Plan) -> Course:
    """Spend the plan's whole duration in holds: at a single waypoint, if that is as good and its ends allow it."""
    uav, weights = plan.scenario.uav, waits_s + 1e-9
    ends = {uav.start, uav.end} - {None}
    if not course.loop and len(ends) < 2 and course.legs_m.sum() < 0.05 * uav.altitude_m:
        spot_m = ends.pop() if ends else np.average(course.waypoints_m, axis=0, weights=weights)
        course, weights = replace(course, waypoints_m=np.array([spot_m])), np.ones(1)
    holds_s = _joined(course, max(plan.duration_s, 1e-9) * weights / weights.sum())
    return replace(course, holds_s=np.diff(np.ceil(holds_s.cumsum()), prepend=0).astype(int))


def _delays_s(course: Course, autopilots: Sequence[Autopilot], hold_s: int) -> np.ndarray:
    """The time that inertia costs around each waypoint if all have this hold, on the autopilot that loses least."""
    course = replace(course, holds_s=_joined(course, np.full(len(course.holds_s), hold_s)))
    mid_legs = np.append(course.marks[0:-1:2] + course.legs_m / 2, course.marks[-1])
    flights = [course.lap(autopilot) if course.loop else course.flight(autopilot) for autopilot in autopilots]
    late_s = [flight.time_at(mid_legs) - course.instant_time_s(mid_legs) for flight in flights]
    return _joined(course, np.diff(late_s).min(axis=0))


def _joined(course: Course, seconds: np.ndarray) -> np.ndarray:
    """A loop's first waypoint is also its last, and all time there is counted at the last."""
    return np.concatenate([[0], seconds[1:-1], seconds[:1] + seconds[-1]]) if course.loop else seconds
