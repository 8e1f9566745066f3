"""Keep aircraft apart by timing: each sortie in turn takes the earliest slot that is clear of those before it."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..scenario import CircleZone
from .rules import DESCENT_ROWS, Rules

STEP_S, GROWTH = 1.0, 1.1  # the delays tried are a step apart at first, and then grow in proportion
HOLD_STEP_S = 5.0
SHORT_DELAY_S, CHOICES = 30.0, 4  # after a longer delay, an aircraft looks at this many of its other sorties

Tracks = list[np.ndarray]  # the ways in which a sortie may be flown, each as rows (t, x, y, z)


class Request(NamedTuple):
    """A sortie that needs a slot. ``tracks`` takes the seconds that it holds before landing, up to ``spare_s``."""

    uav: int
    tracks: Callable[[float], Tracks]
    spare_s: float = 0.0


class Slot(NamedTuple):
    """What is added to the times of a request's tracks, and its hold."""

    shift_s: float
    hold_s: float


def timetable(requests: Sequence[Request], rules: Rules) -> list[Slot]:
    """The aircraft that is ready first chooses next. It keeps to the order given, unless that means a long wait."""
    slots: dict[int, Slot] = {}
    queues: dict[int, list[int]] = {}
    for index, request in enumerate(requests):
        queues.setdefault(request.uav, []).append(index)
    ready_s = dict.fromkeys(queues, -np.inf)  # for take-off
    booked: Tracks = []
    while ready_s:
        uav = min(ready_s, key=ready_s.__getitem__)
        offers = []
        for index in queues[uav][:CHOICES]:
            climb_s = -min(track[0, 0] for track in requests[index].tracks(0))
            soonest_s = max(float(ready_s[uav] + climb_s), 0.0)
            slot, tracks = _earliest(requests[index], soonest_s, booked, rules.separation_m)
            offers.append((slot.shift_s - soonest_s, index, slot, tracks))
            if offers[-1][0] <= SHORT_DELAY_S:
                break
        _, index, slot, tracks = min(offers, key=lambda offer: offer[0])
        slots[index] = slot
        booked += tracks
        queues[uav].remove(index)
        ready_s[uav] = max(track[-1, 0] for track in tracks) + rules.swap_s
        if not queues[uav]:
            del ready_s[uav]
    return [slots[index] for index in range(len(requests))]


def _earliest(request: Request, ready_s: float, booked: Tracks, separation_m: float) -> tuple[Slot, Tracks]:
    """Holding above home costs the fleet less than starting late, so every hold is tried before any delay."""
    plain = request.tracks(0)
    take_off_s = ready_s + min(track[0, 0] for track in plain)
    booked = [track for track in booked if track[-1, 0] > take_off_s and separation_m > 0]
    all_landed_s = max((track[-1, 0] for track in booked), default=take_off_s)

    def clear(tracks: Tracks) -> bool:
        return not any(_too_near(track, other, separation_m) for track in tracks for other in booked)

    for delay_s in _waits_s(STEP_S, all_landed_s - take_off_s):
        shift = [ready_s + delay_s, 0, 0, 0]
        if not clear([track[:-DESCENT_ROWS] + shift for track in plain]):  # no hold helps with what comes before it
            continue
        for hold_s in _waits_s(HOLD_STEP_S, request.spare_s):
            tracks = [track + shift for track in request.tracks(hold_s)]
            if clear(tracks):
                return Slot(ready_s + delay_s, hold_s), tracks
            if not clear(
                [track[: 1 - DESCENT_ROWS] for track in tracks]
            ):  # nor does a longer one, if the hold itself is in the way
                break
    shift_s = float(ready_s + all_landed_s - take_off_s)
    return Slot(shift_s, 0.0), [track + [shift_s, 0, 0, 0] for track in plain]


def _waits_s(step_s: float, most_s: float) -> Iterator[float]:
    wait_s = 0.0
    while wait_s <= most_s:
        yield wait_s
        wait_s = max(wait_s + step_s, float(round(wait_s * GROWTH)))


def _too_near(one: np.ndarray, other: np.ndarray, separation_m: float) -> bool:
    """Whether the aircraft are ever both too near in height and too near over the ground."""
    time_s = np.union1d(one[:, 0], other[:, 0])
    time_s = time_s[(time_s >= max(one[0, 0], other[0, 0])) & (time_s <= min(one[-1, 0], other[-1, 0]))]
    if len(time_s) < 2:
        return False

    def apart_m(times_s: np.ndarray, axis: int) -> np.ndarray:
        return np.interp(times_s, one[:, 0], one[:, axis]) - np.interp(times_s, other[:, 0], other[:, axis])

    # Add a knot wherever the difference in height passes the limit. Each interval is then within it, or not.
    least_m, heights_m = separation_m - 1e-6, apart_m(time_s, 3)
    with np.errstate(divide="ignore", invalid="ignore"):
        parts = (np.array([[-least_m], [least_m]]) - heights_m[:-1]) / np.diff(heights_m)
    time_s = np.union1d(time_s, (time_s[:-1] + parts * np.diff(time_s))[(parts > 0) & (parts < 1)])
    level = abs(apart_m((time_s[:-1] + time_s[1:]) / 2, 3)) < least_m
    ground_m = np.column_stack([apart_m(time_s, 1), apart_m(time_s, 2)])
    return bool((level & (CircleZone(0, 0, 1).clearance_m(ground_m) + 1 < least_m)).any())
