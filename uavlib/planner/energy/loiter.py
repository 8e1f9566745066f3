"""Keep flying where a plan would hover, since level flight at a moderate speed takes less power."""

from dataclasses import replace

import numpy as np

from ...plan import Plan
from ...scenario.geo import as_pairs
from .detours import SIDES, Detour, best_detour
from .power import PricedPower
from .stops import Stop, stops_of

MOST_KNOTS, MOST_KNOTS_TIMES_LINKS = 60_000, 1_500_000  # in all the loops of a plan


def with_loops(plan: Plan, power: PricedPower) -> tuple[Plan, np.ndarray]:
    """The plan with a detour at each stop where one fits and pays, and each interval's speed limit in one, or 0.

    The demands are then met only roughly, and ``pace.paced`` makes them hold again.
    """
    stops, limits_mps = stops_of(plan, power.loiter_mps), np.zeros(len(plan.time_s) - 1)
    most_laps = min(MOST_KNOTS, MOST_KNOTS_TIMES_LINKS / len(plan.power_w)) / SIDES
    all_spare_s = sum(stop.spare_s for stop in stops)
    for stop in reversed(stops):  # so that the knots of those to come keep their numbers
        if detour := best_detour(stop, power, most_laps * stop.spare_s / all_spare_s):
            plan, inside_mps = _flown(plan, stop, detour, power)
            limits_mps = np.concatenate([limits_mps[: stop.first], inside_mps, limits_mps[stop.last :]])
    return plan, limits_mps


def _flown(plan: Plan, stop: Stop, detour: Detour, power: PricedPower) -> tuple[Plan, np.ndarray]:
    """The plan with the detour in it, and the speed limits of the intervals that replace the stop's.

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
    step = first + np.searchsorted(switches_s, time_s[:-1], side="right") - 1
    steps = np.concatenate([np.arange(first), step, np.arange(last, len(plan.time_s) - 1)])
    all_seconds = np.concatenate([np.diff(plan.time_s[: first + 1]), np.diff(time_s), np.diff(plan.time_s[last:])])
    path_m = np.vstack([plan.path_m[:first], as_pairs(np.interp(time_s, knots_s, points)), plan.path_m[last + 1 :]])
    looped = replace(
        plan,
        time_s=np.append(0, all_seconds.cumsum()),
        x_m=path_m[:, 0],
        y_m=path_m[:, 1],
        bandwidth_share=plan.bandwidth_share[:, steps],
        power_w=plan.power_w[:, steps],
    )
    return looped, limits_mps[np.searchsorted(knots_s, time_s[:-1], side="right") - 1]
