"""Bounds that need no search, for a field of any size.

Even with the radio to itself, a link meets its demand only if the path comes within some range of its user. A path
that does so for every link is at least as long as a tree that joins those disks, and must sweep their area.
"""

import math

import numpy as np

from ...routing.nodes import spanning_tree
from ..problem import Problem
from ..rate import full_rates, overhead_times, path_loss, snr_for, takes_turns
from .geometry import FEWEST_POINTS_FOR_AREA, ends_apart, farthest_first, radius_grid, squares_over
from .priced_rate import priced_rates

BAND_PRICES = np.linspace(0.1, 3, 30)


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
    times, band_prices = overhead_times(problem), BAND_PRICES[:0] if takes_turns(problem) else BAND_PRICES
    peak = priced_rates(problem.overhead_snr[:, None].copy(), 1 / full_rates(problem), problem.sender, band_prices)
    return max(times.max(), times.sum() / peak[0])


def _ranges(problem: Problem, duration: float) -> np.ndarray:
    """How near the path must come to each point, rounded up. It meets a fixed end."""
    radii = radius_grid(problem, 0.004)
    mean_rate = problem.demand / (1 if problem.periodic else max(duration, 1e-100))
    most_loss = problem.overhead_snr / snr_for(np.minimum(mean_rate, 500))
    too_far = np.searchsorted(path_loss(problem, 1 + radii**2), most_loss, "right")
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
