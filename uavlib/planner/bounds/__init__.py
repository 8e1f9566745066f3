"""Proven limits on what any plan can do. docs/lower-bound.md gives the argument.

The bounds take a ``Problem`` whose links are sorted by sender, and work in its natural units.
"""

import numpy as np

from ...plan import Plan
from ..cost import least_cost
from ..problem import Problem, Units, problem_of, sorted_by_sender
from ..rate import overhead_times
from .approach import ApproachWork, approach_bound
from .branching import LatticeWork, lattice_bound
from .plain import plain_bound
from .radio import radio_limit

__all__ = ["lower_bound_s", "radio_limit"]

MOST_LATTICE_LINKS = 64
FEW_LINKS = 10  # up to here a plan takes so little time that normal effort can afford only one more search
IDLE = 0.02  # if serving from overhead takes less than this share of the time, length is nearly all that matters

# Work is counted, never timed, so a plan always gets the same bound.
ROUGH_APPROACH = ApproachWork(cells=150, growth=0.08, passes=1, nodes=800)
SHORT_APPROACH = ApproachWork(cells=500, growth=0.04, passes=3, nodes=2500)
USUAL_APPROACH = ApproachWork(cells=900, growth=0.03, passes=5, nodes=5000)
LONG_APPROACH = ApproachWork(cells=2500, growth=0.015, passes=6, nodes=40_000)
USUAL_LATTICE = LatticeWork(triangles=700, walks=60, states=32)
LONG_LATTICE = LatticeWork(triangles=3000, walks=1500, states=64)


def lower_bound_s(plan: Plan, known_s: float = 0.0, afresh: bool = True, *, effort: str = "normal") -> float:
    """The best of ``known_s`` and our bounds. The plan only steers the search; they hold for every plan.

    ``effort`` is "quick", "normal" or "thorough", and each does all that the one before it does. When
    planning again from a previous plan, and not ``afresh``, the search is shorter and the bound may be lower.
    """
    problem, units = sorted_by_sender(problem_of(plan.scenario, smooth=False))[0], Units.of(plan.scenario)
    duration, path = plan.duration_s / units.seconds, units.place(plan.path_m)
    best = least_cost(problem, plain_bound(problem, duration), known_s / units.seconds)
    for work in _searches(problem, duration, effort):
        if best >= 0.99 * duration:
            break
        if isinstance(work, ApproachWork):
            work = work if afresh else work._replace(passes=min(work.passes, 2))
            best = max(best, approach_bound(problem, duration, path, work))
        else:
            work = work if afresh else work._replace(walks=work.walks // 2)
            best = lattice_bound(problem, duration, path, best, work)
    return float(best * units.seconds * (1 - 1e-9))


def _searches(problem: Problem, duration: float, effort: str) -> list[ApproachWork | LatticeWork]:
    """The searches that are worth their time, in order."""
    if duration == 0 or np.ptp(problem.points, axis=0).max() < 1e-6:
        return []
    if effort == "quick":
        return [ROUGH_APPROACH]
    links, busy = len(problem.demand), overhead_times(problem).sum() / (1 if problem.periodic else duration)
    searches: list[ApproachWork | LatticeWork] = [ROUGH_APPROACH]
    if links > MOST_LATTICE_LINKS or busy <= IDLE:
        searches += [USUAL_APPROACH]
    else:
        searches += [USUAL_LATTICE] if links <= FEW_LINKS else [SHORT_APPROACH, USUAL_LATTICE]
    if effort == "thorough":
        searches += [LONG_APPROACH] if links > MOST_LATTICE_LINKS else [LONG_APPROACH, LONG_LATTICE]
    return searches
