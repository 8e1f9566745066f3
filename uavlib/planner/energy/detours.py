"""Ways to spend a stop's spare time in flight: a loop, or at a free end of the path a straight run.

A loop leaves its centre on a half circle, goes round the centre for as long as it must, and comes back on another
half circle. It has no corner, and comes back on the heading on which the path goes on.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...scenario.geo import as_pairs
from ...scenario.zones import clearance_from
from .power import PricedPower
from .stops import Stop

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


def best_detour(stop: Stop, power: PricedPower, most_laps: float) -> Detour | None:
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


def _is_clear(stop: Stop, detour: Detour) -> bool:
    return bool(clearance_from(stop.plan.scenario.forbidden, as_pairs(detour.points)).min() > 0)


def _straight_on(stop: Stop, power: PricedPower) -> Detour | None:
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


def _loops(stop: Stop, power: PricedPower, most_laps: float) -> Iterator[Loop]:
    """A wide loop can be flown at the speed of least power, and a tight one keeps nearer to the users.

    One beside the path may fit where one around the spot would enter a zone, or leave the radio's range.
    """
    tightest_m = max(power.loiter_mps**2 / TURN_MPS2, LEAST_RADIUS_M)
    for radius_m in tightest_m * np.array(RADII):
        if radius_m >= LEAST_RADIUS_M and _turning_s(radius_m, 0, power) < 2 * stop.spare_s:
            for aside in (0, *(1.2 * radius_m * _AROUND[::2])):
                yield from _loops_around(stop, aside, radius_m, power, most_laps)


def _loops_around(stop: Stop, aside: complex, radius_m: float, power: PricedPower, most_laps: float) -> Iterator[Loop]:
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


def _by_way_of(loop: Loop, stop: Stop, power: PricedPower) -> Detour:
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
