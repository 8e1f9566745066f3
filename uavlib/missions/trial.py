"""Try a course: give it a radio schedule, fly it in every way that it must withstand, and count the data."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ..plan import Plan
from ..scenario import DEMAND_KEY, Scenario
from .course import Course
from .flight import Autopilot
from .radio import Schedule, schedule_for

BRISKER = 1.1  # the demands must also be met with this much more acceleration and jerk, in case a model errs
SLOWER = 0.7  # and, in a one-time mission, at this share of the speed
MOST_EVENED = 100_000  # waypoints times flows, up to which the radio is allocated a second time


@dataclass(frozen=True, eq=False)
class Trial:
    """``share`` is the least that any flow gets of its demand, on any of the flights.

    ``plan`` is the flight of the slowest ``autopilot``, on which the schedule's steps begin at ``switches_s``.
    """

    course: Course
    schedule: Schedule
    autopilot: Autopilot
    plan: Plan
    switches_s: np.ndarray
    share: float


def try_course(scenario: Scenario, course: Course, autopilots: Sequence[Autopilot], laps: int) -> Trial:
    repeats = course.loop and laps > 1
    fly = course.lap if repeats else course.flight
    flights = [fly(autopilot) for autopilot in (*autopilots, *map(brisker, autopilots))]
    slowest = max(range(len(autopilots)), key=lambda i: flights[i].track.duration_s)
    if not course.loop:
        slowed = replace(course, speed_mps=SLOWER * course.speed_mps)
        flights += [slowed.flight(autopilot) for autopilot in autopilots]
    from_rest = [course.flight(autopilot) for autopilot in autopilots] if repeats else []

    def judged(schedule: Schedule) -> tuple[Trial, np.ndarray]:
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
        return Trial(course, schedule, autopilots[slowest], plan, switches_s, float(worst.min())), worst

    schedule, imagined = schedule_for(scenario, course, flights)
    trial, worst = judged(schedule)
    # The flights favour some flows more than the imagined one does. Ask for less of those, to the others' gain.
    favour = (worst + 1e-9) / (np.array(imagined.check().delivered) + 1e-9)
    is_quick = len(course.holds_s) * len(worst) <= MOST_EVENED
    if is_quick and favour.max() > 1.01 * favour.min():
        evened = scaled(scenario, np.clip(np.median(favour) / favour, 0.5, 2))
        trial = max(trial, judged(schedule_for(evened, course, flights)[0])[0], key=lambda each: each.share)
    return trial


def scaled(scenario: Scenario, factors: ArrayLike) -> Scenario:
    """The scenario with its demands multiplied by one factor, or by one each."""
    demands = np.clip(np.multiply([flow.demand for flow in scenario.flows], factors), 1e-9, 1e9).tolist()
    key = DEMAND_KEY[scenario.operation]
    flows = (replace(flow, **{key: demand}) for flow, demand in zip(scenario.flows, demands, strict=True))
    return replace(scenario, flows=tuple(flows))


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
