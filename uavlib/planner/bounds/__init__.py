"""Proven limits on what any plan can do. docs/lower-bound.md gives the argument.

The bounds take a ``Problem`` whose links are sorted by sender, and work in its natural units.
"""

import math

import numpy as np

from ...plan import Plan
from ..cost import least_cost
from ..problem import NONE, Units, closest_knots, problem_of, sorted_by_sender
from ..rate import overhead_times
from .approach import approach_bound
from .radio import radio_limit
from .reduced_cost import reduced_cost_bound

__all__ = ["lower_bound_s", "radio_limit"]

MOST_LINKS_FOR_PROBING = 24
BUSY = 0.25  # the reduced-cost bound wins only where serving from overhead takes about this share of the time, or more


def lower_bound_s(plan: Plan, known_s: float = 0.0, thorough: bool = True, *, effort: str = "normal") -> float:
    """The best of ``known_s`` and our bounds. The plan only steers the search; they hold for every plan.

    ``effort`` is "quick", "normal" or "thorough". Unless ``thorough``, which is for planning again from a previous
    plan, the search is shorter and the bound may be a little lower.
    """
    problem, units = sorted_by_sender(problem_of(plan.scenario, smooth=False))[0], Units.of(plan.scenario)
    points, links, duration = problem.points, len(problem.demand), plan.duration_s / units.seconds
    straight = 0.0 if NONE in (problem.start, problem.end) else math.dist(points[problem.start], points[problem.end])
    best = least_cost(problem, straight, known_s / units.seconds)
    if best < 0.99 * duration and len(points) > 1:
        order = np.argsort(closest_knots(units.place(plan.path_m), points), kind="stable")
        passes = 1 if effort == "quick" else 5 if thorough else 2
        best = max(best, approach_bound(problem, duration, order, passes))
        busy = overhead_times(problem).sum() / (1 if problem.periodic else duration)
        if effort != "quick" and busy > BUSY and links <= MOST_LINKS_FOR_PROBING:
            best = max(best, reduced_cost_bound(problem, duration, max(best, 0.1 * duration)))
    return best * units.seconds * (1 - 1e-9)
