"""Loitering in place of hovering: where a plan has time to spare, and how to spend it in flight."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from uavlib.channel import Links, links_of, rate_mbps
from uavlib.plan import Plan

from ...geometry import as_pairs, clearance_from
from ..problem import radio_in
from .power import PricedPower

# --- Where a plan has time to spare: the stops at which it flies below the speed of least power.

SAME_SPOT_M = 1.0


class Pause:
    """The intervals from knot ``first`` to knot ``last``, in which a plan flies below the speed of least power.

    Their spare time is gathered at one ``spot``, where the path arrives at knot ``arrival`` and leaves at
    ``departure``. Points are complex numbers x + iy.
    """

    def __init__(self, plan: Plan, links: Links, points: np.ndarray, spares_s: np.ndarray, first: int) -> None:
        last = first + len(spares_s)
        self.plan, self.links, self.points, self.spares_s = plan, links, points, spares_s
        self.first, self.last = first, last
        self.spare_s = float(self.spares_s.sum())
        middle = first + int(np.searchsorted(self.spares_s.cumsum(), self.spare_s / 2))
        self.spot = complex(self.points[middle])
        away = np.flatnonzero(abs(self.points - self.spot) > SAME_SPOT_M)
        self.arrival = max(first, away[away < middle].max(initial=-1) + 1)
        self.departure = min(last, away[away > middle].min(initial=last + 1) - 1)
        # The headings on which the path arrives and leaves; 0 at its ends.
        self.inward = self.points[self.arrival] - self.points[max(self.arrival - 1, 0)]
        self.outward = self.points[min(self.departure + 1, len(self.points) - 1)] - self.points[self.departure]

        self._middles = (self.points[first:last] + self.points[first + 1 : last + 1]) / 2
        self._planned_mbit = self._mbit(self._middles[:, None], slice(None))
        part = self._planned_mbit / links.demand
        self._served = np.flatnonzero(part > 0.1 * part.max())

    def data_share(self, places: np.ndarray) -> float:
        """What the worst of the links served here keeps of its data, if the spare time is spread over ``places``."""
        kept = self._mbit(places[None], self._served) / self._planned_mbit[self._served]
        return float(kept.min()) if len(kept) else 1.0

    def parts(self) -> Iterator["Pause"]:
        """The stop, cut up until each part loses little by being gathered at one spot."""
        if self.last - self.first == 1 or self.data_share(np.array([self.spot])) > 0.98:
            yield self
            return
        along_m = abs(np.diff(self._middles, prepend=self._middles[0])).cumsum()
        cut = int(np.searchsorted(along_m, np.average(along_m, weights=self.spares_s)))
        cut = min(max(cut, 1), len(along_m) - 1)
        for first, spares_s in ((self.first, self.spares_s[:cut]), (self.first + cut, self.spares_s[cut:])):
            if spares_s.sum() > 0:
                yield from Pause(self.plan, self.links, self.points, spares_s, first).parts()

    def _mbit(self, places: np.ndarray, links: np.ndarray | slice) -> np.ndarray:
        """What ``links`` carry in the spare time. ``places`` has a row for each interval, or one for all."""
        plan, during = self.plan, slice(self.first, self.last)
        users = self.links.position_m[links] @ [1, 1j]
        share, power_w = plan.bandwidth_share[links, during, None], plan.power_w[links, during, None]
        return rate_mbps(plan.scenario, share, power_w, abs(places - users[:, None, None])).mean(axis=2) @ self.spares_s


def pauses_of(plan: Plan, loiter_mps: float) -> list[Pause]:
    """In the order of the flight."""
    spare_s = np.diff(plan.time_s) * (1 - plan.speed_mps / loiter_mps)
    slow = np.diff(plan.speed_mps < 0.9 * loiter_mps, prepend=False, append=False)
    runs = [(first, last) for first, last in np.flatnonzero(slow).reshape(-1, 2) if spare_s[first:last].sum() > 0]
    links, points = links_of(plan.scenario), plan.path_m @ [1, 1j]
    return [stop for first, last in runs for stop in Pause(plan, links, points, spare_s[first:last], first).parts()]


# --- Ways to spend a stop's spare time in flight: a loop, or at a free end of the path a straight run.
#
# A loop leaves its centre on a half circle, goes round the centre for as long as it must, and comes back on another
# half circle. It has no corner, and comes back on the heading on which the path goes on.

TURN_MPS2 = 4.0  # the sideways acceleration in a loop, which is a bank of 22°
SIDES = 16  # of the polygon that stands for a circle
RADII = (4, 2.8, 2, 1.4, 1, 0.5, 0.25)  # those tried, as multiples of the tightest turn at the speed of least power
LEAST_RADIUS_M = 6.0
WORTHWHILE = 0.97  # a detour must cost less than this share of hovering, and a loop beside the path of one on it

_AROUND = np.exp(2j * np.pi * np.arange(SIDES) / SIDES)


class Detour(NamedTuple):
    """A path that stands in place of a stop's, from its arrival to its departure."""

    points: np.ndarray
    limits_mps: np.ndarray  # on each of its legs
    seconds: float
    joules: float


class Loop(NamedTuple):
    centre: complex
    radius_m: float
    heading: float  # on which it leaves the centre, in radians
    sense: int  # 1 for anticlockwise, and -1 for clockwise
    sweep: float  # the angle flown on the full radius
    seconds: float
    joules: float

    def points(self) -> np.ndarray:
        """From the centre back to it."""
        half = np.linspace(0, np.pi / 2, SIDES // 2 + 1)
        steps = np.arange(1, math.ceil(self.sweep * SIDES / (2 * np.pi) - 0.1)) * 2 * np.pi / SIDES
        back = half[0 if self.sweep > 0.1 else 1 :]
        angles = np.concatenate([half, np.pi / 2 + steps, np.pi / 2 + self.sweep + back])
        radii = np.concatenate([np.sin(half), np.ones(len(steps)), np.cos(back)])
        return self.centre + self.radius_m * radii * np.exp(1j * (self.heading + self.sense * angles))


def best_detour(stop: Pause, power: PricedPower, most_laps: float) -> Detour | None:
    """The cheapest that keeps out of the zones, if one is cheaper than hovering."""
    most_j = stop.spare_s * (WORTHWHILE * float(power.airframe.power_w(0)) + power.price_w)
    straight = _straight_on(stop, power)
    if straight and straight.joules < most_j and _is_clear(stop, straight):
        most_j = straight.joules
    else:
        straight = None
    loops = [loop for loop in _loops(stop, power, most_laps) if loop.joules < most_j]
    for loop in sorted(loops, key=lambda loop: loop.joules / (1 if loop.centre == stop.spot else WORTHWHILE)):
        two_laps = loop._replace(sweep=min(loop.sweep, loop.sweep % (2 * np.pi) + 2 * np.pi))
        if _is_clear(stop, _by_way_of(two_laps, stop, power)):
            return _by_way_of(loop, stop, power)
    return straight


def _is_clear(stop: Pause, detour: Detour) -> bool:
    return bool(clearance_from(stop.plan.scenario.forbidden, as_pairs(detour.points)).min() > 0)


def _straight_on(stop: Pause, power: PricedPower) -> Detour | None:
    """Begin the path earlier or end it later, where the scenario leaves that free."""
    uav = stop.plan.scenario.uav
    before, after = not (stop.inward or uav.start), not (stop.outward or uav.end)
    if not (before or after):
        return None
    heading = np.exp(1j * np.angle(stop.inward or stop.outward))
    along = heading * np.linspace(-1.0 * before, after, SIDES // 2 + 1) / (before + after)
    seconds = stop.spare_s
    for _ in range(3):  # a longer run loses more of the rate, and so must be longer still
        seconds = stop.spare_s / max(stop.data_share(stop.spot + along * seconds * power.loiter_mps), 1e-3)
    points = stop.spot + along * seconds * power.loiter_mps
    if not before:
        points[0] = stop.points[stop.arrival]
    if not after:
        points[-1] = stop.points[stop.departure]
    return Detour(points, np.full(len(points) - 1, power.loiter_mps), seconds, seconds * power.least_w)


def _loops(stop: Pause, power: PricedPower, most_laps: float) -> Iterator[Loop]:
    """A wide loop can be flown at the speed of least power, and a tight one keeps nearer to the users.

    One beside the path may fit where one around the spot would enter a zone, or leave the radio's range.
    """
    tightest_m = max(power.loiter_mps**2 / TURN_MPS2, LEAST_RADIUS_M)
    for radius_m in tightest_m * np.array(RADII):
        if radius_m >= LEAST_RADIUS_M and _turning_s(radius_m, 0, power) < 2 * stop.spare_s:
            for aside in (0, *(1.2 * radius_m * _AROUND[::2])):
                yield from _loops_around(stop, aside, radius_m, power, most_laps)


def _loops_around(stop: Pause, aside: complex, radius_m: float, power: PricedPower, most_laps: float) -> Iterator[Loop]:
    """The loop in either sense that best fills the time that the stop's data takes from there."""
    centre = stop.spot + aside
    inward, outward = (aside, -aside) if aside else (stop.inward, stop.outward)
    way_s = 2 * abs(aside) / power.loiter_mps
    halves_s, lap_s = _turning_s(radius_m, 0, power), 2 * np.pi * radius_m / _turning_mps(radius_m, power)
    # On the half circles, the mean squared distance from the centre is half of what it is on the full one.
    inner, outer = (stop.data_share(centre + radius * _AROUND) for radius in (radius_m / math.sqrt(2), radius_m))
    left_s = stop.spare_s - inner * (way_s + halves_s)
    seconds = way_s + halves_s + left_s / max(outer if left_s > 0 else inner, 1e-3)
    laps = min((seconds - way_s - halves_s) / lap_s, most_laps)
    for sense in (1, -1):
        if inward and outward:
            turn = sense * np.angle(outward / inward) / (2 * np.pi) % 1
            sweep = 2 * np.pi * (turn + max(math.floor(laps - turn), 0))
        else:
            sweep = 2 * np.pi * max(laps, 0)
        quickest_s = way_s + _turning_s(radius_m, sweep, power)
        stretch = max(seconds / quickest_s, 1)
        speeds_mps = np.array([power.loiter_mps, _turning_mps(radius_m / 2, power), _turning_mps(radius_m, power)])
        joules = stretch * power.watts(speeds_mps / stretch) @ [way_s, halves_s, quickest_s - way_s - halves_s]
        heading = np.angle(inward) if inward else np.angle(outward) - sense * sweep
        yield Loop(centre, radius_m, float(heading), sense, sweep, stretch * quickest_s, float(joules))


def _turning_mps(radius_m: float, power: PricedPower) -> float:
    return min(math.sqrt(TURN_MPS2 * radius_m), power.loiter_mps)


def _turning_s(radius_m: float, sweep: float, power: PricedPower) -> float:
    """The least time that a loop takes."""
    return radius_m * (np.pi / _turning_mps(radius_m / 2, power) + sweep / _turning_mps(radius_m, power))


def _by_way_of(loop: Loop, stop: Pause, power: PricedPower) -> Detour:
    points, arrival, departure = loop.points(), stop.points[stop.arrival], stop.points[stop.departure]
    half = SIDES // 2  # the legs that lead to the full circle, and those that lead back
    if loop.centre == stop.spot:  # the arrival and the departure are very near, and the half circles bend to them
        fade = np.linspace(1, 0, half)
        points[:half] += fade * (arrival - loop.centre)
        points[-half:] += fade[::-1] * (departure - loop.centre)
    else:
        points, half = np.concatenate([[arrival], points, [departure]]), half + 1
    limits_mps = np.full(len(points) - 1, _turning_mps(loop.radius_m, power))
    limits_mps[:half] = limits_mps[-half:] = _turning_mps(loop.radius_m / 2, power)
    return Detour(points, limits_mps, loop.seconds, loop.joules)


# --- Keep flying where a plan would hover, since level flight at a moderate speed takes less power.

MOST_KNOTS, MOST_KNOTS_TIMES_LINKS = 60_000, 1_500_000  # in all the loops of a plan


class Stretch(NamedTuple):
    """Intervals of a plan with loops."""

    seconds: np.ndarray
    steps: np.ndarray  # the interval of the earlier plan whose radio each has
    limits_mps: np.ndarray


def with_loops(plan: Plan, power: PricedPower) -> tuple[Plan, np.ndarray]:
    """The plan with a detour at each stop where one fits and pays, and each interval's speed limit in one, or 0.

    The demands are then met only roughly, and ``power.paced`` makes them hold again.
    """
    stops, seconds, points = pauses_of(plan, power.loiter_mps), np.diff(plan.time_s), plan.path_m @ [1, 1j]
    most_laps = min(MOST_KNOTS, MOST_KNOTS_TIMES_LINKS / len(plan.power_w)) / SIDES
    all_spare_s = sum(stop.spare_s for stop in stops)

    def unchanged(first: int, last: int) -> Stretch:
        return Stretch(seconds[first:last], np.arange(first, last), np.zeros(last - first))

    stretches, path = [], []
    done = knots_done = 0
    for stop in stops:
        if detour := best_detour(stop, power, most_laps * stop.spare_s / all_spare_s):
            stretch, knots = _flown(plan, stop, detour, power)
            stretches += [unchanged(done, stop.first), stretch]
            shares_a_knot = knots_done > stop.first  # with the stop before it
            path += [points[knots_done : stop.first], knots[int(shares_a_knot) :]]
            done, knots_done = stop.last, stop.last + 1
    if not stretches:
        return plan, np.zeros(len(seconds))
    whole = Stretch(*map(np.concatenate, zip(*stretches, unchanged(done, len(seconds)), strict=True)))
    share, power_w = radio_in(whole.steps, plan.bandwidth_share, plan.power_w)
    time_s, knots = np.append(0, whole.seconds.cumsum()), np.concatenate([*path, points[knots_done:]])
    looped = replace(plan, time_s=time_s, x_m=knots.real, y_m=knots.imag, bandwidth_share=share, power_w=power_w)
    return looped, whole.limits_mps


def _flown(plan: Plan, stop: Pause, detour: Detour, power: PricedPower) -> tuple[Stretch, np.ndarray]:
    """The intervals that replace the stop's, and their knots.

    The radio goes through the same steps as before, over the new duration.
    """
    first, last = stop.first, stop.last
    points = np.r_[stop.points[first : stop.arrival], detour.points, stop.points[stop.departure + 1 : last + 1]]
    limits_mps = np.pad(detour.limits_mps, (stop.arrival - first, last - stop.departure))
    seconds = abs(np.diff(points)) / np.where(limits_mps > 0, limits_mps, power.loiter_mps)
    seconds[limits_mps > 0] *= max(detour.seconds / seconds[limits_mps > 0].sum(), 1)

    knots_s = np.append(0, seconds.cumsum())
    switches_s = plan.time_s[first:last] - plan.time_s[first]
    switches_s *= knots_s[-1] / (plan.time_s[last] - plan.time_s[first])
    time_s = np.union1d(knots_s, switches_s)
    steps = first + np.searchsorted(switches_s, time_s[:-1], side="right") - 1
    legs = np.searchsorted(knots_s, time_s[:-1], side="right") - 1
    return Stretch(np.diff(time_s), steps, limits_mps[legs]), np.interp(time_s, knots_s, points)
