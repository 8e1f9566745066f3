"""One radio schedule, switched by place, for several flights of a course.

The radio is allocated for an imagined flight that is, on every stretch, as quick as the quickest of them. An
aircraft that takes longer over a stretch only moves more data there, so the schedule serves them all.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..plan import Plan
from ..plan.data import radio_in
from ..plan.progress import takes_long
from ..scenario import Scenario
from .course import Course, Flight

NEAR_M = 3.0  # this close to a waypoint, the autopilots differ on which leg they are flying
COARSE, FINE = 0.03, 0.004  # in altitudes, how far a thinned track may stray: to allocate on, and to check on


@dataclass(frozen=True, eq=False)
class Schedule:
    """Step n of the radio lasts from place ``progress[n]`` to ``progress[n + 1]``, within one leg or hold."""

    progress: np.ndarray
    bandwidth_share: np.ndarray
    power_w: np.ndarray

    def times_s(self, flight: Flight) -> np.ndarray:
        """When each step begins on this flight, and when the last one ends."""
        return np.append(flight.time_at(self.progress[:-1]), flight.track.duration_s)

    def flown(self, scenario: Scenario, flight: Flight) -> Plan:
        """What the aircraft and the radio do on this flight."""
        track, switches_s = flight.track, self.times_s(flight)
        kept = _thinned(track.time_s, track.path_m, FINE * scenario.uav.altitude_m)
        time_s = np.union1d(switches_s, track.time_s[kept])
        step = np.searchsorted(switches_s, time_s[:-1], side="right") - 1
        x_m, y_m = track.position_m(time_s).T
        return Plan(scenario, time_s, x_m, y_m, *radio_in(step, self.bandwidth_share, self.power_w))


def schedule_for(scenario: Scenario, course: Course, flights: Sequence[Flight]) -> tuple[Schedule, Plan]:
    """The schedule that meets the largest share of every demand, and the imagined flight that it was made for."""
    from ..planner.along.radio import radio_for

    progress, time_s, path_m = _quickest(course, flights, takes_turns=scenario.radio.access == "tdma")
    moving = np.flatnonzero(np.diff(time_s, prepend=-1) > 1e-9)
    kept = moving[_thinned(time_s[moving], path_m[moving], COARSE * scenario.uav.altitude_m)]
    plan = radio_for(scenario, time_s[kept], path_m[kept])

    starts = step_starts(plan)
    switches = np.append(0, np.interp(plan.time_s[starts[1:]], time_s, progress))
    on_a_mark = np.searchsorted(course.marks, switches - 1e-8) < np.searchsorted(course.marks, switches + 1e-8)
    apart = (np.diff(switches, prepend=0) > 1e-8) & ~on_a_mark
    places = np.union1d(switches[apart], course.marks)
    step = starts[np.searchsorted(switches, (places[:-1] + places[1:]) / 2, side="right") - 1]
    return Schedule(places, *radio_in(step, plan.bandwidth_share, plan.power_w)), plan


def step_starts(plan: Plan) -> np.ndarray:
    """The intervals that begin a step of the radio: all of them, or for a large field those in which it changes."""
    begins = np.full(len(plan.time_s) - 1, not takes_long(plan.scenario))
    begins[0] = True
    for row in (*plan.bandwidth_share, *plan.power_w):
        begins[1:] |= np.diff(row.astype(np.float32)) != 0  # round-off is no change
    return np.flatnonzero(begins)


def _quickest(
    course: Course, flights: Sequence[Flight], takes_turns: bool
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
    progress = np.unique(np.concatenate([course.marks[[0, -1]], holds.ravel(), edges, samples[in_mid_leg(samples)]]))
    times_s = [flight.time_at(progress) for flight in flights]
    seconds = np.diff(times_s).min(axis=0)
    if takes_turns:
        middles = (progress[:-1] + progress[1:]) / 2
        seconds *= in_mid_leg(middles) | (np.searchsorted(holds.ravel(), middles) % 2 == 1)
    paths_m = [flight.track.position_m(time_s) for flight, time_s in zip(flights, times_s, strict=True)]
    return progress, np.append(0, seconds.cumsum()), np.mean(paths_m, axis=0)


def _thinned(time_s: np.ndarray, path_m: np.ndarray, tolerance_m: float) -> np.ndarray:
    """Few samples of a track such that, flying steadily between them, one is never further from it than this."""
    points, kept, spans = path_m @ [1, 1j], [0, len(time_s) - 1], [(0, len(time_s) - 1)]
    while spans:
        first, last = spans.pop()
        error_m = abs(points[first:last] - np.interp(time_s[first:last], time_s[[first, last]], points[[first, last]]))
        if error_m.max(initial=0) > tolerance_m:
            worst = first + int(error_m.argmax())
            kept.append(worst)
            spans += [(first, worst), (worst, last)]
    return np.unique(kept)
