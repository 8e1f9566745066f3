"""Proven limits on what any plan can do. docs/lower-bound.md gives the argument."""

import math

import numpy as np

from ...plan import Plan
from .approach import approach_bound
from .field import field_of
from .radio import radio_limit
from .waste import waste_bound

__all__ = ["lower_bound_s", "radio_limit"]

MOST_LINKS_FOR_WASTE, MOST_LINKS_FOR_DEPTH = 24, 6
DEEP_TARGET = 0.76  # a gap wider than this leaves is worth the dearer proof
BUSY = 0.25  # the waste bound wins only where serving from overhead takes about this share of the time, or more


def lower_bound_s(plan: Plan, known_s: float = 0.0, thorough: bool = True) -> float:
    """The best of ``known_s`` and our bounds. The plan only steers the search; they hold for every plan.

    Unless ``thorough``, the search is shorter and the bound may be a little lower.
    """
    field, _, units = field_of(plan.scenario)
    duration, best = plan.duration_s / units.seconds, known_s / units.seconds
    if field.start >= 0 and field.end >= 0:
        best = max(best, math.dist(field.points[field.start], field.points[field.end]))
    if best < 0.99 * duration and len(field.points) > 1:
        path = units.place(plan.path_m)
        passing = ((path[:, None] - field.points) ** 2).sum(axis=2).argmin(axis=0)
        best = max(best, approach_bound(field, duration, np.argsort(passing, kind="stable"), 5 if thorough else 2))
        serve = (field.demand / np.log1p(field.gain)).sum() / (1 if field.periodic else duration)
        if serve > BUSY and len(field.gain) <= MOST_LINKS_FOR_WASTE:
            deep = DEEP_TARGET * duration * (thorough and len(field.gain) <= MOST_LINKS_FOR_DEPTH)
            best = max(best, waste_bound(field, duration, max(best, 0.1 * duration), deep))
    return best * units.seconds * (1 - 1e-9)
