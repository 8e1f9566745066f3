"""Keep flying where a plan would hover, since level flight at a moderate speed takes less power."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...plan import Plan
from ...plan.data import radio_in
from .detours import SIDES, Detour, best_detour
from .power import PricedPower
from .stops import Stop, stops_of

MOST_KNOTS, MOST_KNOTS_TIMES_LINKS = 60_000, 1_500_000  # in all the loops of a plan


class Stretch(NamedTuple):
    """Intervals of a plan with loops."""

    seconds: np.ndarray
    steps: np.ndarray  # the interval of the earlier plan whose radio each has
    limits_mps: np.ndarray


def with_loops(plan: Plan, power: PricedPower) -> tuple[Plan, np.ndarray]:
    """The plan with a detour at each stop where one fits and pays, and each interval's speed limit in one, or 0.

    The demands are then met only roughly, and ``pace.paced`` makes them hold again.
    """
    stops, seconds, points = stops_of(plan, power.loiter_mps), np.diff(plan.time_s), plan.path_m @ [1, 1j]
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
            path += [
                points[knots_done : stop.first],
                knots[int(knots_done > stop.first) :],
            ]  # two stops may share a knot
            done, knots_done = stop.last, stop.last + 1
    if not stretches:
        return plan, np.zeros(len(seconds))
    whole = Stretch(*map(np.concatenate, zip(*stretches, unchanged(done, len(seconds)), strict=True)))
    share, power_w = radio_in(whole.steps, plan.bandwidth_share, plan.power_w)
    time_s, knots = np.append(0, whole.seconds.cumsum()), np.concatenate([*path, points[knots_done:]])
    looped = replace(plan, time_s=time_s, x_m=knots.real, y_m=knots.imag, bandwidth_share=share, power_w=power_w)
    return looped, whole.limits_mps


def _flown(plan: Plan, stop: Stop, detour: Detour, power: PricedPower) -> tuple[Stretch, np.ndarray]:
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
