"""The reduced-cost bound: serving takes time, and so does flying where the band earns little.

Price link l at λ_l = 1 / (its best rate on the path). With φ scaled to at most 1, every plan has

    T ≥ Σ λ_l C_l + ∫ (1 - φ) dt,

where C_l is the demand, and 1 - φ is the reduced cost of a unit of time at a place. The integral is at least the
path's length outside the superlevel set φ > z, summed over the levels z. That set lies within disks about the
users, so the sum is at least a shortest tour that crosses those disks for free.

The tour must visit something. Probing finds what: if staying outside some radius of a user would take longer
than a target, then every plan within the target comes inside it.
"""

from typing import NamedTuple

import numpy as np

from ...routing.exact import exact_tour
from ...routing.nodes import distances
from ...solvers.jit import inline, kernel
from ..problem import Problem
from ..rate import efficiency_at, full_snr, takes_turns
from .geometry import farthest_first, radius_grid
from .priced_rate import priced_rates

MOST_VISITS = 9
LEVELS = 1 - (1 - np.linspace(0, 1, 17) ** 2) ** 1.2
BAND_PRICES = 1.05 * np.linspace(0, 1, 16) ** 0.8


class Rings(NamedTuple):
    """The map, cut into rings about the user that is nearest."""

    radii: np.ndarray  # (rings + 1,): the edges of the rings
    apart: np.ndarray  # (points, points): distances
    best_snr: np.ndarray  # (links, rings + 1): what each link has at each edge of its own rings
    snr: np.ndarray  # (links, links × rings): the most that each link has in each ring of each user
    band_prices: np.ndarray
    visits: np.ndarray  # the points that the tour takes in


def reduced_cost_bound(problem: Problem, duration: float, known: float) -> float:
    """The highest target, from ``duration`` down to ``known``, that no plan can meet; else 0."""
    rings, is_user = _rings_of(problem), np.arange(len(problem.points)) < len(problem.demand)
    # Each point's closest approach lies between radii[lower] and radii[upper]. What holds for the plans within one
    # target holds for those within a lower one, so ``upper`` only ever shrinks.
    upper = np.where(is_user, len(rings.radii) - 1, 0)
    return _first_refuted(problem, rings, upper, duration, known)


def _rings_of(problem: Problem) -> Rings:
    links, radii, apart = len(problem.demand), radius_grid(problem, 0.15), distances(problem.points)
    nearest = np.maximum(radii[:-1], apart[:links, :links, None] - radii[1:]).reshape(links, -1)
    snr = full_snr(problem, np.arange(links)[:, None], 1 + nearest**2)
    band_prices = BAND_PRICES[:0] if takes_turns(problem) else BAND_PRICES
    best_snr = full_snr(problem, np.arange(links)[:, None], 1 + radii**2)
    return Rings(radii, apart, best_snr, snr, band_prices, farthest_first(problem)[:MOST_VISITS])


def _first_refuted(problem: Problem, rings: Rings, upper: np.ndarray, target: float, floor: float) -> float:
    """Lower ``target`` by 2 % at a time, and return the first above ``floor`` that no plan can meet; else 0."""
    while target > floor:
        if _refutes(problem, rings, np.zeros_like(upper), upper, target):
            return target
        target *= 0.98
    return 0.0


@kernel
def _refutes(problem: Problem, rings: Rings, lower: np.ndarray, upper: np.ndarray, target: float) -> bool:
    """Whether probing shows that no plan with such closest approaches is within ``target``. It shrinks ``upper``."""
    shrunk, supposed = True, lower.copy()
    while shrunk:
        if _least_time(problem, rings, lower, upper, target) >= target:
            return True
        shrunk = False
        for k in rings.visits:
            supposed[k] = upper[k] - 1  # suppose that the path gets no nearer than the outermost ring that is left
            while supposed[k] > lower[k] and _least_time(problem, rings, supposed, upper, target) >= target:
                upper[k], supposed[k], shrunk = supposed[k], supposed[k] - 1, True
            supposed[k] = lower[k]
    return False


@kernel
def _least_time(problem: Problem, rings: Rings, lower: np.ndarray, upper: np.ndarray, target: float) -> float:
    """A bound for the plans within ``target`` whose closest approaches lie between ``lower`` and ``upper``."""
    allowed = 1.0 if problem.periodic else target  # periodic demands take a share of the period
    prices, snr = np.empty(len(problem.demand)), rings.snr.copy()
    serving = _price_links(prices, snr, problem, rings, lower, allowed)
    if serving == np.inf:
        return np.inf
    phi = priced_rates(snr, prices, problem.sender, rings.band_prices)
    peak = phi.max()
    serving /= peak
    if serving >= allowed:
        return np.inf
    flying = _least_tour(problem, rings, phi, peak, upper)
    return flying / (1 - serving) if problem.periodic else serving + flying


@inline
def _price_links(
    prices: np.ndarray, snr: np.ndarray, problem: Problem, rings: Rings, lower: np.ndarray, allowed: float
) -> float:
    """Fill in each λ, and cap each link's ``snr`` at its best on the path.

    Returns Σ λ C, or infinity if one link alone needs more time than is ``allowed``.
    """
    serving = 0.0
    for k in range(len(prices)):
        best_snr = rings.best_snr[k, lower[k]]
        prices[k] = 1 / efficiency_at(best_snr)
        if prices[k] * problem.demand[k] > allowed:
            return np.inf
        serving += prices[k] * problem.demand[k]
        if lower[k] > 0:
            for ring in range(snr.shape[1]):
                snr[k, ring] = min(snr[k, ring], best_snr)
    return serving


@kernel
def _least_tour(problem: Problem, rings: Rings, phi: np.ndarray, peak: float, upper: np.ndarray) -> float:
    """A bound on ∫ (1 - φ / peak) dt along any path that comes within radii[upper] of each point that is visited."""
    points, links, visits = len(problem.points), len(problem.demand), rings.visits
    first = 0 if problem.periodic else 1  # an open path is a tour through a dummy node 0
    cost = np.zeros((first + len(visits), first + len(visits)))
    free_radius, between, reach = np.zeros(points), np.empty((points, points)), np.empty(points)
    for level in range(1, len(LEVELS) - 1):
        _cover_superlevel_set(free_radius, phi, rings.radii, links, LEVELS[level] * peak)
        _distances_between_disks(between, rings.apart, free_radius, links)
        _add_legs(cost, reach, rings, upper, free_radius, between, LEVELS[level + 1] - LEVELS[level])

    before = np.zeros(cost.shape, np.bool_)
    if not problem.periodic:  # a fixed start comes before all others, and a fixed end after them
        for i in range(len(visits)):
            for j in range(len(visits)):
                before[1 + i, 1 + j] = i != j and (visits[i] == problem.start or visits[j] == problem.end)
    return exact_tour(cost, before)[0]


@inline
def _cover_superlevel_set(radius: np.ndarray, phi: np.ndarray, radii: np.ndarray, links: int, level: float) -> None:
    """Give each user's disk the ``radius`` of its outermost ring in which φ may exceed ``level``."""
    count = len(radii) - 1
    for k in range(links):
        ring = count
        while ring and phi[k * count + ring - 1] <= level:
            ring -= 1
        radius[k] = radii[ring]


@inline
def _distances_between_disks(between: np.ndarray, apart: np.ndarray, radius: np.ndarray, links: int) -> None:
    """The shortest way from each disk to each other, when crossing a disk is free (Floyd and Warshall)."""
    for a in range(len(apart)):
        for b in range(len(apart)):
            between[a, b] = max(0.0, apart[a, b] - radius[a] - radius[b])
    for via in range(links):
        for a in range(len(apart)):
            for b in range(len(apart)):
                between[a, b] = min(between[a, b], between[a, via] + between[via, b])


@inline
def _add_legs(
    cost: np.ndarray,
    reach: np.ndarray,
    rings: Rings,
    upper: np.ndarray,
    free_radius: np.ndarray,
    between: np.ndarray,
    weight: float,
) -> None:
    """Add to the ``cost`` of each leg ``weight`` times the least of its length that lies outside the free disks."""
    apart, visits, first = rings.apart, rings.visits, len(cost) - len(rings.visits)
    for i in range(len(visits)):
        a = visits[i]
        radius_a = max(free_radius[a], rings.radii[upper[a]])
        reach[:] = np.inf  # from visit i to each free disk
        for via in range(len(apart)):
            for b in range(len(apart)):
                reach[b] = min(reach[b], max(0.0, apart[a, via] - radius_a - free_radius[via]) + between[via, b])
        for j in range(i):
            b = visits[j]
            radius_b = max(free_radius[b], rings.radii[upper[b]])
            outside = max(0.0, apart[a, b] - radius_a - radius_b)
            for via in range(len(apart)):
                outside = min(outside, reach[via] + max(0.0, apart[via, b] - free_radius[via] - radius_b))
            cost[first + i, first + j] += outside * weight
            cost[first + j, first + i] = cost[first + i, first + j]
