"""A course's radio schedule, and its trial on the flight models."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from uavlib.plan import Plan
from uavlib.scenario import Scenario

from ..planner.along.radio import evened, radio_for, simplified_track
from ..planner.problem import radio_in
from ..sizes import MANY_WAYPOINT_FLOWS, is_large
from .course import Course, FlownCourse
from .flight import Autopilot

# --- One radio schedule, switched by place, for several flights of a course.
#
# The radio is allocated for an imagined flight that is, on every stretch, as quick as the quickest of them. An aircraft
# that takes longer over a stretch only moves more data there, so the schedule serves them all.

NEAR_M = 3.0  # this close to a waypoint, the autopilots differ on which leg they are flying
COARSE, FINE = 0.03, 0.004  # in altitudes, how far a simplified track may stray: to allocate on, and to check on


@dataclass(frozen=True, eq=False)
class Schedule:
    """Step n of the radio lasts from place ``progress[n]`` to ``progress[n + 1]``, within one leg or hold."""

    progress: np.ndarray
    bandwidth_share: np.ndarray
    power_w: np.ndarray

    def times_s(self, flight: FlownCourse) -> np.ndarray:
        """When each step begins on this flight, and when the last one ends."""
        return np.append(flight.time_at(self.progress[:-1]), flight.track.duration_s)

    def flown(self, scenario: Scenario, flight: FlownCourse) -> Plan:
        """What the aircraft and the radio do on this flight."""
        track, switches_s = flight.track, self.times_s(flight)
        kept = simplified_track(track.time_s, track.path_m, FINE * scenario.uav.altitude_m)
        time_s = np.union1d(switches_s, track.time_s[kept])
        step = np.searchsorted(switches_s, time_s[:-1], side="right") - 1
        x_m, y_m = track.position_m(time_s).T
        return Plan(scenario, time_s, x_m, y_m, *radio_in(step, self.bandwidth_share, self.power_w))


def schedule_for(scenario: Scenario, course: Course, flights: Sequence[FlownCourse]) -> Schedule:
    """The schedule that meets the largest share of every demand on the imagined flight."""
    progress, time_s, path_m = _quickest(course, flights, takes_turns=scenario.radio.access == "tdma")
    moving = np.flatnonzero(np.diff(time_s, prepend=-1) > 1e-9)
    kept = moving[simplified_track(time_s[moving], path_m[moving], COARSE * scenario.uav.altitude_m)]
    plan = radio_for(scenario, time_s[kept], path_m[kept])

    starts = step_starts(plan)
    switches = np.append(0, np.interp(plan.time_s[starts[1:]], time_s, progress))
    on_a_mark = np.searchsorted(course.marks, switches - 1e-8) < np.searchsorted(course.marks, switches + 1e-8)
    apart = (np.diff(switches, prepend=0) > 1e-8) & ~on_a_mark
    places = np.union1d(switches[apart], course.marks)
    step = starts[np.searchsorted(switches, (places[:-1] + places[1:]) / 2, side="right") - 1]
    return Schedule(places, *radio_in(step, plan.bandwidth_share, plan.power_w))


def step_starts(plan: Plan) -> np.ndarray:
    """The intervals that begin a step of the radio: all of them, or for a large field those in which it changes."""
    begins = np.full(len(plan.time_s) - 1, not is_large(plan.scenario))
    begins[0] = True
    for row in (*plan.bandwidth_share, *plan.power_w):
        begins[1:] |= np.diff(row.astype(np.float32)) != 0  # round-off is no change
    return np.flatnonzero(begins)


def _quickest(
    course: Course, flights: Sequence[FlownCourse], takes_turns: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Places along the course, with the times and positions at which the imagined flight passes them.

    The metres around a waypoint count as one stretch. Links that take turns are given no time there at all,
    since a short turn might be skipped.
    """
    starts, ends = course.marks[0:-1:2], course.marks[1::2]
    near_m = np.minimum(NEAR_M, course.legs_m / 2.5)
    edges = np.column_stack([starts + near_m, ends - near_m]).ravel()

    def in_mid_leg(progress: np.ndarray) -> np.ndarray:
        return np.searchsorted(edges, progress) % 2 == 1

    samples = np.concatenate([flight.progress for flight in flights])
    holds = course.marks[1:].reshape(-1, 2)[course.holds_s > 0]

    def in_a_hold(progress: np.ndarray) -> np.ndarray:
        return np.searchsorted(holds.ravel(), progress) % 2 == 1

    samples = samples[in_mid_leg(samples) | in_a_hold(samples)]
    progress = np.unique(np.concatenate([course.marks[[0, -1]], holds.ravel(), edges, samples]))
    times_s = [flight.time_at(progress) for flight in flights]
    seconds = np.diff(times_s).min(axis=0)
    if takes_turns:
        middles = (progress[:-1] + progress[1:]) / 2
        seconds *= in_mid_leg(middles) | in_a_hold(middles)
    paths_m = [flight.track.position_m(time_s) for flight, time_s in zip(flights, times_s, strict=True)]
    return progress, np.append(0, seconds.cumsum()), np.mean(paths_m, axis=0)


# --- Try a course: give it a radio schedule, fly it in every way that it must withstand, and count the data.

BRISKER = 1.1  # the demands must also be met with this much more acceleration and jerk, in case a model errs
SLOWER = 0.7  # and, in a one-time mission, at this share of the speed
EVEN = 0.99  # shares whose ratio is above this need no correction


@dataclass(frozen=True, eq=False)
class CourseTrial:
    """``share`` is the least that any flow gets of its demand, on any of the flights.

    ``plan`` is the flight of the slowest ``autopilot``, on which the schedule's steps begin at ``switches_s``.
    """

    course: Course
    schedule: Schedule
    autopilot: Autopilot
    plan: Plan
    switches_s: np.ndarray
    share: float


def try_course(scenario: Scenario, course: Course, autopilots: Sequence[Autopilot], laps: int) -> CourseTrial:
    repeats = course.loop and laps > 1
    fly = course.lap if repeats else course.flight
    # The brisker flights also time their holds as the autopilot does, in case a radio is told of that.
    flights = [fly(autopilot) for autopilot in autopilots] + [fly(brisker(each), by_timer=True) for each in autopilots]
    slowest = max(range(len(autopilots)), key=lambda i: flights[i].track.duration_s)
    if not course.loop:
        slowed = replace(course, speed_mps=SLOWER * course.speed_mps)
        flights += [slowed.flight(autopilot) for autopilot in autopilots]
    from_rest = [course.flight(autopilot) for autopilot in autopilots] if repeats else []

    def judged(asked: Scenario) -> tuple[CourseTrial, np.ndarray]:
        schedule = schedule_for(asked, course, flights)
        # One plan at a time, since that of a large field takes hundreds of MB.
        shares = [np.array(schedule.flown(scenario, flight).check().delivered) for flight in flights]
        modelled = schedule.flown(scenario, flights[slowest])
        plan = _with_exact_ends(modelled, course)
        shares.append(np.array(plan.check().delivered))
        # The first and the last lap together are one steady lap and one from rest to rest.
        for i, flight in enumerate(from_rest):
            seconds = [(laps - 1) * flights[i].track.duration_s, flight.track.duration_s]
            once = schedule.flown(scenario, flight).check().delivered
            shares.append(np.average([shares[i], once], axis=0, weights=seconds))
        worst = np.min(shares, axis=0)
        switches_s = np.interp(schedule.times_s(flights[slowest]), modelled.time_s, plan.time_s)
        return CourseTrial(course, schedule, autopilots[slowest], plan, switches_s, float(worst.min())), worst

    # The flights favour some flows more than the imagined one does.
    return evened(scenario, judged, EVEN if len(course.holds_s) * len(scenario.flows) <= MANY_WAYPOINT_FLOWS else 0)


def brisker(autopilot: Autopilot) -> Autopilot:
    acceleration_mps2, jerk_mps3 = BRISKER * autopilot.acceleration_mps2, BRISKER * autopilot.jerk_mps3
    return replace(autopilot, acceleration_mps2=min(acceleration_mps2, 100), jerk_mps3=min(jerk_mps3, 100))


def _with_exact_ends(plan: Plan, course: Course) -> Plan:
    """An autopilot only comes within a radius of a waypoint, but a plan must close its loop and meet fixed ends."""
    uav, path_m = plan.scenario.uav, plan.path_m
    if uav.start or (uav.end and course.loop):
        path_m[0] = course.waypoints_m[0]
    if uav.end or course.loop:
        path_m[-1] = path_m[0] if course.loop else course.waypoints_m[-1]
    seconds = np.maximum(np.diff(plan.time_s), np.hypot(*np.diff(path_m, axis=0).T) / uav.max_speed_mps)
    return replace(plan, time_s=np.append(0, seconds.cumsum()), x_m=path_m[:, 0], y_m=path_m[:, 1])
