"""Where a flight meets a corner of a table's curve: a step, a sharp bend, or the end of the range.

Samples of the rate would miss what happens there, so intervals are cut at those places first.
"""

from dataclasses import replace
from functools import lru_cache
from typing import TypeVar

import numpy as np

from ..channel import links_of
from ..scenario import Radio
from .data import PlanData, frozen

SHARP = 0.02  # a bend is a corner if it changes the gain or rate by this share, within half an altitude
MOST_GENTLE, VERY_SHARP = 8, 0.25  # a table with more such bends traces a curve, and only very sharp ones count
PAIRS_AT_ONCE = 1_000_000  # of a link and an interval, in memory

AnyPlan = TypeVar("AnyPlan", bound=PlanData)


@lru_cache(maxsize=16)
def corners_m(radio: Radio, altitude_m: float) -> np.ndarray:
    """The distances along the ground, rising, at which the curve has a corner. A formula has none."""
    if not (rows := radio.rate_mbps_by_distance or radio.gain_db_by_distance):
        return np.empty(0)
    distance_m, value = np.transpose(rows)
    slope = np.diff(value) / np.maximum(np.diff(distance_m), 1e-12)
    bend = np.abs(np.diff(slope, prepend=0, append=0)) * altitude_m / 2
    scale = value if radio.rate_mbps_by_distance else 10 / np.log(10)  # a change of 100 %, at this slope
    sharp = bend > SHARP * scale
    if sharp.sum() > MOST_GENTLE:
        sharp = bend > VERY_SHARP * scale
    return np.unique(distance_m[(sharp | (distance_m == radio.range_m)) & (distance_m > 0)])


def corner_places(plan: PlanData) -> np.ndarray:
    """Where a link in use meets a corner, rising. Each place is an interval's number plus the share of it flown.

    A link's closest approach counts too, since a table may come to a point overhead.
    """
    radii_m = corners_m(plan.scenario.radio, plan.scenario.uav.altitude_m)
    if not len(radii_m):
        return np.empty(0)
    at_once = max(1, PAIRS_AT_ONCE // len(plan.time_s))
    firsts = range(0, len(plan.bandwidth_share), at_once)
    return np.unique(np.concatenate([_places(plan, slice(first, first + at_once), radii_m) for first in firsts]))


def _places(plan: PlanData, links: slice, radii_m: np.ndarray) -> np.ndarray:
    knots = plan.path_m @ [1, 1j]
    link, interval = np.nonzero((plan.bandwidth_share[links] > 0) & (np.diff(knots) != 0))
    step = np.diff(knots)[interval]
    length_m = np.abs(step)
    # The user, seen from the interval's start: so far ahead, and so far to the side.
    seen = ((links_of(plan.scenario).position_m[links] @ [1, 1j])[link] - knots[interval]) * step.conj() / length_m
    ahead_m, aside_m = seen.real, np.abs(seen.imag)
    nearest_m = np.hypot(ahead_m - ahead_m.clip(0, length_m), aside_m)
    farthest_m = np.hypot(np.maximum(ahead_m, length_m - ahead_m), aside_m)

    first, last = np.searchsorted(radii_m, [nearest_m, farthest_m])
    pair = np.repeat(np.arange(len(link)), last - first)  # once for each corner that the pair meets
    corner = np.arange(len(pair)) - (np.cumsum(last - first) - last)[pair]
    half_chord_m = np.sqrt(np.maximum(radii_m[corner] ** 2 - aside_m[pair] ** 2, 0))
    passing = np.flatnonzero(aside_m < plan.scenario.uav.altitude_m)
    along_m = np.concatenate([ahead_m[pair] - half_chord_m, ahead_m[pair] + half_chord_m, ahead_m[passing]])
    pair = np.concatenate([pair, pair, passing])
    along = along_m / length_m[pair]
    return (interval[pair] + along)[(along > 0) & (along < 1)]


def cut_at_corners(plan: AnyPlan) -> AnyPlan:
    """The same plan with a knot at each of its ``corner_places``, and with links switched off while out of range."""
    if not len(corners_m(plan.scenario.radio, plan.scenario.uav.altitude_m)):
        return plan
    knots, places = np.arange(len(plan.time_s)), corner_places(plan)
    apart = np.minimum(np.diff(places, prepend=-1), np.abs(places - places.round()))
    cuts = np.union1d(knots, places[apart > 1e-9])
    time_s, x_m, y_m = (np.interp(cuts, knots, values) for values in (plan.time_s, plan.x_m, plan.y_m))
    share, power_w = (table.take(cuts[:-1].astype(int), axis=1) for table in (plan.bandwidth_share, plan.power_w))

    link, interval = np.nonzero(share)
    middles = (x_m[1:] + x_m[:-1]) / 2 + 1j * (y_m[1:] + y_m[:-1]) / 2
    users = links_of(plan.scenario).position_m @ [1, 1j]
    lost = np.abs(middles[interval] - users[link]) > plan.scenario.radio.range_m
    share[link[lost], interval[lost]] = power_w[link[lost], interval[lost]] = 0
    return replace(plan, time_s=time_s, x_m=x_m, y_m=y_m, bandwidth_share=frozen(share), power_w=frozen(power_w))
