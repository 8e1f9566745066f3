"""Proven limits on what any plan can do. docs/lower-bound.md gives the argument.

The bounds take a ``Problem`` whose links are sorted by sender, and work in its natural units.
"""

import math

import numpy as np

from uavlib.plan import Plan

from ...sizes import FEW_LINKS
from ..cost import least_cost
from ..problem import Problem, Units, problem_of, sorted_by_sender
from ..rate import full_rates, overhead_times, relative_loss, snr_for, takes_turns
from .approach import ApproachWork, approach_bound
from .branching import LatticeWork, lattice_bound
from .geometry import FEWEST_POINTS_FOR_AREA, ends_apart, farthest_first, radius_grid, spanning_tree, squares_over
from .radio import radio_limit, weighted_rates

__all__ = ["lower_bound_s", "radio_limit"]

MOST_LATTICE_LINKS = 64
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


# --- Bounds that need no search, for a field of any size.
#
# Even with the radio to itself, a link meets its demand only if the path comes within some range of its user. A path
# that does so for every link is at least as long as a tree that joins those disks, and must sweep their area.

BAND_DUALS = np.linspace(0.1, 3, 30)


def plain_bound(problem: Problem, duration: float) -> float:
    """The best of them. Ranges hold for the plans within ``duration``, and the others take longer than that."""
    ranges = _ranges(problem, duration)
    length = _tree_length(problem, ranges)
    if len(ranges) >= FEWEST_POINTS_FOR_AREA:
        length = max(length, _sweep_length(problem.points, ranges))
    return max(min(length, duration), ends_apart(problem) or 0.0, _serving_time(problem))


def _serving_time(problem: Problem) -> float:
    """What the data takes if every user were right below the UAV."""
    if problem.periodic:
        return 0.0
    times, band_duals = overhead_times(problem), BAND_DUALS[:0] if takes_turns(problem) else BAND_DUALS
    peak = weighted_rates(problem.overhead_snr[:, None].copy(), 1 / full_rates(problem), problem.sender, band_duals)
    return max(times.max(), times.sum() / peak[0])


def _ranges(problem: Problem, duration: float) -> np.ndarray:
    """How near the path must come to each point, rounded up. It meets a fixed end."""
    radii = radius_grid(problem, 0.004)
    mean_rate = problem.demand / (1 if problem.periodic else max(duration, 1e-100))
    most_loss = problem.overhead_snr / snr_for(np.minimum(mean_rate, 500))
    too_far = np.searchsorted(relative_loss(problem, 1 + radii**2), most_loss, "right")
    return np.append(radii[np.minimum(too_far, len(radii) - 1)], np.zeros(len(problem.points) - len(problem.demand)))


def _tree_length(problem: Problem, ranges: np.ndarray) -> float:
    """The path's legs from disk to disk form a tree. Disks that overlap add nothing, so thinner sets are tried too."""
    order, back = farthest_first(problem), 0.0 if problem.periodic else ends_apart(problem)
    points, ranges = problem.points[order], ranges[order]
    best, count = 0.0, len(order)
    while count > 1:
        edges = spanning_tree(points[:count], ranges[:count])
        # A way back makes the path a loop, which is still a tree without its longest leg.
        closing = 0.0 if back is None else max(0.0, edges.max() - back)
        best, count = max(best, edges.sum() + closing), 2 * count // 3
    return float(best)


def _sweep_length(points: np.ndarray, ranges: np.ndarray) -> float:
    """The places within ρ of a path of length L have an area of at most 2 ρ L + π ρ². Count squares among them."""
    side, distance, nearest = squares_over(points)
    within = np.sort(distance + ranges[nearest] + side / math.sqrt(2))
    area = side**2 * np.arange(1, len(within) + 1)
    return float(((area - np.pi * within**2) / (2 * within)).max())
