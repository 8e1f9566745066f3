"""Keep the aircraft apart."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import combinations
from typing import NamedTuple

import numpy as np

from uavlib.plan import Plan
from uavlib.scenario import Scenario
from uavlib.scenario.zones import to_segments

from .data import DESCENT_ROWS, FleetData, Rules, Sortie

# --- Keep aircraft apart by timing: each sortie in turn takes the earliest slot that is clear of those before it.

STEP_S, GROWTH = 1.0, 1.1  # the delays tried are a step apart at first, and then grow in proportion
HOLD_STEP_S = 5.0
SHORT_DELAY_S, CHOICES = 30.0, 4  # after a longer delay, an aircraft looks at this many of its other sorties

Tracks = list[np.ndarray]  # the ways in which a sortie may be flown, each as rows (t, x, y, z)


class SlotRequest(NamedTuple):
    """A sortie that needs a slot. ``tracks`` takes the seconds that it holds before landing, up to ``spare_s``."""

    uav: int
    tracks: Callable[[float], Tracks]
    spare_s: float = 0.0


class Slot(NamedTuple):
    """What is added to the times of a request's tracks, and its hold."""

    shift_s: float
    hold_s: float


def timetable(requests: Sequence[SlotRequest], rules: Rules) -> list[Slot]:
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
        ready_s[uav] = max(track[-1, 0] for track in tracks) + rules.swap_s + sum(rules.allowances_s)
        if not queues[uav]:
            del ready_s[uav]
    return [slots[index] for index in range(len(requests))]


def _earliest(request: SlotRequest, ready_s: float, booked: Tracks, separation_m: float) -> tuple[Slot, Tracks]:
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
            if not clear([track[: 1 - DESCENT_ROWS] for track in tracks]):
                break  # the hold itself is in the way, so a longer one would be too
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
    ground_m = apart_m(time_s, 1) + 1j * apart_m(time_s, 2)
    return bool((level & (to_segments(0, ground_m[:-1], ground_m[1:]) < least_m)).any())


# --- From planned sorties to a fleet whose aircraft keep apart.

LONGEST_HOLD_S = 3600.0
ROOM_M = 10.0  # between loops at one altitude, beyond the separation, since their missions stray a little
DIRECTIONS = np.exp(2j * np.pi * np.arange(72) / 72)


class UntimedSortie(NamedTuple):
    """A sortie that has no time yet."""

    uav: int
    plan: Plan
    flows: tuple[int, ...]


def arranged(scenario: Scenario, rules: Rules, flights: list[UntimedSortie]) -> FleetData | None:
    """The sorties in the order of their starts. Loops cannot give way, so there is no fleet if two may meet."""
    flights = sorted(flights, key=lambda flight: (flight.uav, -flight.plan.duration_s))
    if scenario.periodic:
        if not all(_apart(a.plan, b.plan, rules.separation_m) for a, b in combinations(flights, 2)):
            return None
        return FleetData(scenario, rules, tuple(Sortie(uav, 0.0, plan, flows) for uav, plan, flows in flights))

    def tracks(plan: Plan, hold_s: float) -> Tracks:
        return [rules.track(plan.time_s, plan.path_m, plan.scenario.uav.altitude_m, hold_s)]

    requests = []
    for uav, plan, _ in flights:
        spare_s = 3600 * (rules.capacity_wh - rules.energy_wh(plan)) / rules.hover_w
        requests.append(SlotRequest(uav, partial(tracks, plan), min(spare_s, LONGEST_HOLD_S)))
    sorties = [
        Sortie(uav, start_s, plan, flows, hold_s)
        for (uav, plan, flows), (start_s, hold_s) in zip(flights, timetable(requests, rules), strict=True)
    ]
    return FleetData(scenario, rules, tuple(sorted(sorties, key=lambda sortie: (sortie.start_s, sortie.uav))))


def _apart(one: Plan, other: Plan, separation_m: float) -> bool:
    """Whether two loops differ enough in altitude, or a wide strip runs between them.

    The strip must also part their users, since a mission may be planned again, and then passes them otherwise.
    """
    if abs(one.scenario.uav.altitude_m - other.scenario.uav.altitude_m) >= separation_m - 1e-6:
        return True
    along = [
        np.outer(np.vstack([plan.path_m, plan.scenario.positions_m]) @ [1, 1j], DIRECTIONS).real
        for plan in (one, other)
    ]
    return bool((along[0].min(axis=0) - along[1].max(axis=0)).max() >= separation_m + ROOM_M)
