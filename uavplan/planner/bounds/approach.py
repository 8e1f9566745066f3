"""The approach bound: the radio limits how far from the users a path may stay, which makes the path long.

``dual_value`` gives a bound for one order of passing the users, and for any multipliers. Here a pattern search
tunes the multipliers on the worst orders known so far, and branch and bound finds the worst order of all.
"""

import heapq
import math
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ...jit import inline, kernel
from ...sizes import FEW_STOPS, HUGE_LINKS, MANY_LINKS
from ..problem import NONE, Problem, closest_knots
from ..rate import full_snr, relative_loss, snr_for
from .geometry import FEWEST_POINTS_FOR_AREA, area_cut, box_distances, farthest_first, order_cut, radius_grid, width_cut
from .radio import DUAL_TABLE, dual_for_surplus, is_last_of_sender

# --- The dual function of the approach bound: its value for given multipliers and one cut on the length.
#
# Let r_l be the path's closest approach to link l's user, and R_l the link's rate. Give the band the dual variable 1,
# and link l the λ_l(r_l) that makes its surplus s_l there. Every plan then has a cell c of the map in which
#
#     X(r, c) = Σ λ_l(r_l) R_l - 1 - Σ over senders of the largest s_l · min(1, SNR_l(c) / SNR_l(r_l))
#
# is at most 0. So the least of cut(r) + m X(r, c), over all r and c, bounds the length for any multipliers m and s. For
# one cell that is a sum over links, and each r_l is found by a scan of its own.


class ApproachGrid(NamedTuple):
    """Closest approaches in steps, and the map in cells. The distances of cells take every second step."""

    radii: np.ndarray  # (steps + 1,): the edges of the steps
    loss: np.ndarray  # (steps,): the path loss at each step's inner edge
    log_snr: np.ndarray  # (links, steps): likewise
    cell_step: np.ndarray  # (links, cells): half the number of the step that holds the cell's least distance
    dual_table: np.ndarray


class RadioTerms(NamedTuple):
    """The parts of m X that do not depend on the cell."""

    multiplier: float  # m
    earnings: np.ndarray  # (links, steps): m λ(r) R; huge where r is too far for the rate
    surplus: np.ndarray  # (links,): m s
    weights: np.ndarray  # (points,): 1 / the closest approach that these terms favour, for ``order_cut``


def grid_of(problem: Problem, cells: int, growth: float) -> ApproachGrid:
    """About this many ``cells``, and steps that each add ``growth`` to the slant range."""
    radii, links = radius_grid(problem, growth), np.arange(len(problem.demand))[:, None]
    low, size = problem.points.min(axis=0), np.ptp(problem.points, axis=0) + 1e-9
    counts = np.clip(np.rint(np.sqrt(cells * size / size[::-1])), 1, cells // 4).astype(int)
    centres = low + (np.indices(counts).reshape(2, -1).T + 0.5) * size / counts
    step = np.searchsorted(radii, box_distances(problem.users, centres, size / counts / 2), "right") - 1
    squared = 1 + radii[:-1] ** 2
    return ApproachGrid(
        radii, relative_loss(problem, squared), np.log(full_snr(problem, links, squared)), step // 2, DUAL_TABLE
    )


@kernel
def radio_terms(problem: Problem, grid: ApproachGrid, log_multipliers: np.ndarray, assumed: float) -> RadioTerms:
    """``log_multipliers`` holds log m and then each log s. One-time demands are spread over the ``assumed`` time."""
    links, steps = grid.log_snr.shape
    multiplier, earnings, surplus = math.exp(log_multipliers[0]), np.full((links, steps), 1e300), np.empty(links)
    weights = np.full(len(problem.points), 1e9)  # a fixed end is met exactly
    for k in range(links):
        rate, log_surplus = problem.demand[k] / (1 if problem.periodic else assumed), log_multipliers[k + 1]
        surplus[k] = multiplier * math.exp(log_surplus)
        weakest, favoured = math.log(snr_for(rate)), 0
        for step in range(steps):
            if step and grid.log_snr[k, step] < weakest:  # from here, the whole band all the time is too little
                break
            dual = dual_for_surplus(grid.dual_table, grid.log_snr[k, step], log_surplus)
            earnings[k, step] = multiplier * rate * dual
            if earnings[k, step] - grid.radii[step + 1] < earnings[k, favoured] - grid.radii[favoured + 1]:
                favoured = step
        weights[k] = 1 / grid.radii[favoured + 1]
    return RadioTerms(multiplier, earnings, surplus, weights)


@kernel
def dual_value(problem: Problem, grid: ApproachGrid, terms: RadioTerms, cut: np.ndarray, smoothing: float) -> float:
    """The least of cut(r) + m X(r, c): a bound for the paths that obey ``cut``.

    A ``smoothing`` above 0 lowers it a little, and rounds off the kinks where the worst cell changes.
    """
    links, cells = grid.cell_step.shape
    cell_gain = 1 / grid.loss[::2]
    saving_at, saving, best_link = np.empty(len(cell_gain)), np.zeros(cells), np.zeros(cells)
    total = cut[-1]
    for k in range(links):
        total += _minimise_link(saving_at, grid, cell_gain, terms.earnings[k], terms.surplus[k], cut[k])
        _add_to_cells(saving, best_link, saving_at, grid.cell_step[k], is_last_of_sender(problem.sender, k))
    worst = saving.max()
    return total - terms.multiplier - worst - _soft_excess(saving, worst, smoothing)


@inline
def _minimise_link(
    saving_at: np.ndarray, grid: ApproachGrid, cell_gain: np.ndarray, earnings: np.ndarray, surplus: float, slope: float
) -> float:
    """Return the least over r of one link's m λ(r) R - slope · r.

    ``saving_at`` gets, for a cell at each distance, how much lower that least is once the link's surplus counts.
    """
    least = np.inf
    with_surplus = saving_at
    with_surplus[:] = np.inf
    for step in range(len(earnings)):
        term = earnings[step] - slope * grid.radii[step + 1]
        least = min(least, term)
        if term - surplus < least:
            for d in range(len(cell_gain)):  # the comparisons are spelt out, so that the loop vectorises
                snr_ratio = grid.loss[step] * cell_gain[d]
                candidate = term - surplus * (snr_ratio if snr_ratio < 1 else 1.0)
                with_surplus[d] = candidate if candidate < with_surplus[d] else with_surplus[d]
    for d in range(len(cell_gain)):
        saving_at[d] = least - with_surplus[d]
    return least


@inline
def _add_to_cells(
    saving: np.ndarray, best_link: np.ndarray, saving_at: np.ndarray, cell_step: np.ndarray, is_last: bool
) -> None:
    """Keep the best saving among a sender's links for each cell, and add it to ``saving`` after the last of them."""
    for cell in range(len(saving)):
        best = max(best_link[cell], saving_at[np.uint64(cell_step[cell])])
        saving[cell] += best if is_last else 0.0
        best_link[cell] = 0.0 if is_last else best


@inline
def _soft_excess(values: np.ndarray, largest: float, smoothing: float) -> float:
    """What a soft maximum adds to the ``largest`` value. It grows with the values within ``smoothing`` of that."""
    if not smoothing > 0:
        return 0.0
    near = 0.0
    for i in range(len(values)):
        near += max(0.0, values[i] - largest + smoothing)
    return smoothing * math.log(near / smoothing) / 4


# --- The search for good multipliers.

MOST_POINTS_ORDERED = 300


class ApproachWork(NamedTuple):
    cells: int  # of the map
    growth: float  # from one closest approach to the next, as a share of the slant range
    passes: int  # of tuning and branching
    nodes: int  # partial orders × points, for each pass


def approach_bound(problem: Problem, duration: float, path: np.ndarray, work: ApproachWork) -> float:
    """A bound, tuned to a known plan: its ``duration`` and the order in which its ``path`` passes the points."""
    coarser = max(1, len(problem.demand) / HUGE_LINKS) ** 0.5  # so that time grows more slowly than the links
    grid, best = grid_of(problem, int(work.cells / coarser), work.growth * coarser**0.5), 0.0
    if len(problem.points) <= min(MOST_POINTS_ORDERED, work.nodes // 20):
        order = np.argsort(closest_knots(path, problem.points), kind="stable")
        best = _bound_by_orders(problem, grid, duration, order, work)
    if best < 0.6 * duration or len(problem.points) > FEW_STOPS:  # with few, the orders usually do better
        for cut in [*_area_cuts(problem, path), width_cut(problem)]:
            if cut[-1] > best:
                best = max(best, _bound_by_cut(problem, grid, duration, cut))
    return best


def _area_cuts(problem: Problem, path: np.ndarray) -> list[np.ndarray]:
    """The best reach is twice the mean distance from a place to the path. A shorter path than ours is farther off."""
    if len(problem.points) < FEWEST_POINTS_FOR_AREA:
        return []
    places = np.unique(problem.points, axis=0)
    apart = np.median(KDTree(places).query(places, 2)[0][:, 1])
    distance = apart + KDTree(path).query(places)[0].mean()
    return [area_cut(problem, factor * distance) for factor in (3.2, 2.0)]


def _bound_by_orders(
    problem: Problem, grid: ApproachGrid, duration: float, order: np.ndarray, work: ApproachWork
) -> float:
    log_multipliers, assumed = _first_multipliers(problem, duration), 0.8 * duration
    best, orders, insertion = 0.0, [order], farthest_first(problem)
    terms = radio_terms(problem, grid, log_multipliers, assumed)
    for done in range(work.passes):
        for stride in 0.7**done * np.array([1, 0.7, 0.5]):
            cuts = np.array([order_cut(problem, order, terms.weights) for order in orders])
            assumed = _tune(problem, grid, cuts, log_multipliers, assumed, stride)
            terms = radio_terms(problem, grid, log_multipliers, assumed)
        value, order = _branch_and_bound(problem, grid, terms, insertion, work.nodes // len(insertion))
        last, best = best, max(best, _proven(problem, value, assumed))
        if not any(np.array_equal(order, known) for known in orders):
            orders.append(order)
        elif best < 1.001 * last:
            break
    return best


def _bound_by_cut(problem: Problem, grid: ApproachGrid, duration: float, cut: np.ndarray) -> float:
    cuts, log_multipliers, assumed = cut[None], _first_multipliers(problem, duration), 0.5 * duration
    for stride in np.geomspace(1.2, 0.2, 8):
        assumed = _tune(problem, grid, cuts, log_multipliers, assumed, stride)
    return _proven(problem, _least_value(problem, grid, cuts, log_multipliers, assumed, 0.0), assumed)


def _first_multipliers(problem: Problem, duration: float) -> np.ndarray:
    """log m, and then log s for each link."""
    return np.log(np.append(0.15 * duration, np.full(len(problem.demand), 0.4)))


def _proven(problem: Problem, value: float, assumed: float) -> float:
    """A one-time value holds for the missions that take at most the ``assumed`` time. The others take longer."""
    return value if problem.periodic else min(value, assumed)


@kernel
def _least_value(
    problem: Problem,
    grid: ApproachGrid,
    cuts: np.ndarray,
    log_multipliers: np.ndarray,
    assumed: float,
    smoothing: float,
) -> float:
    """The dual function's least value over the ``cuts``, of shape (orders, points + 1). ``smoothing`` is relative."""
    terms, least = radio_terms(problem, grid, log_multipliers, assumed), np.inf
    for i in range(len(cuts)):
        least = min(least, dual_value(problem, grid, terms, cuts[i], smoothing * terms.multiplier))
    return least


def _tune(
    problem: Problem, grid: ApproachGrid, cuts: np.ndarray, log_multipliers: np.ndarray, assumed: float, stride: float
) -> float:
    """Improve ``log_multipliers`` in place. Return the time to assume next, which is best where it equals the bound."""
    _pattern_search(problem, grid, cuts, log_multipliers, assumed, stride)
    for _ in range(0 if problem.periodic else 2):  # Newton's method on value = assumed, aiming a little low
        value = _least_value(problem, grid, cuts, log_multipliers, assumed, 0.0)
        fall = 100 * (value - _least_value(problem, grid, cuts, log_multipliers, 1.01 * assumed, 0.0))
        assumed *= 0.9995 + min(0.2, max(-0.2, (value - assumed) / (assumed + max(fall, 0.0))))
    return assumed


@kernel
def _pattern_search(
    problem: Problem, grid: ApproachGrid, cuts: np.ndarray, log_multipliers: np.ndarray, assumed: float, stride: float
) -> None:
    """Try a ``stride`` each way along each direction, and keep in ``log_multipliers`` whatever raises the value."""
    links, smoothing = len(problem.demand), 0.02 * stride
    trial, best = np.empty(links + 1), _least_value(problem, grid, cuts, log_multipliers, assumed, smoothing)
    for direction in range(3 + (links if links <= MANY_LINKS else 0)):
        for step in (stride, -stride):
            for i in range(links + 1):
                trial[i] = log_multipliers[i] + step * _direction_entry(direction, i)
            value = _least_value(problem, grid, cuts, trial, assumed, smoothing)
            if value > best:
                best = value
                for i in range(links + 1):
                    log_multipliers[i] = trial[i]
                break


@inline
def _direction_entry(direction: int, i: int) -> int:
    """Entry i of a search direction. They are: m; every s; m against every s; and then each s alone."""
    if direction >= 3:
        return 1 if i == direction - 2 else 0
    return (1, 0, 1)[direction] if i == 0 else (0, 1, -1)[direction]


@kernel
def _branch_and_bound(
    problem: Problem, grid: ApproachGrid, terms: RadioTerms, insertion: np.ndarray, most_nodes: int
) -> tuple[float, np.ndarray]:
    """Insert the points, taken from ``insertion``, in every place, always in the partial order of least value.

    That value bounds all orders. Returns it, with its order, once the order is whole or the nodes are used up.
    """
    fixed_ends = (problem.start != NONE) + (problem.end != NONE)
    orders, heap = [insertion[: max(fixed_ends, 1)].copy()], [(-np.inf, 0)]
    while True:
        value, index = heapq.heappop(heap)
        order = orders[index]
        n = len(order)
        if n == len(insertion) or len(orders) > most_nodes:
            return value, order
        first, last = _insertion_range(problem, n)
        for place in range(first, last + 1):
            longer = np.empty(n + 1, np.int64)
            for i in range(n + 1):
                longer[i] = insertion[n] if i == place else order[i - (i > place)]
            own_value = dual_value(problem, grid, terms, order_cut(problem, longer, terms.weights), 0.0)
            heapq.heappush(heap, (max(value, own_value), len(orders)))
            orders.append(longer)


@inline
def _insertion_range(problem: Problem, n: int) -> tuple[int, int]:
    """The first and last place for a new point in an order of n. Of two mirror images, one is enough."""
    has_start, has_end = problem.start != NONE, problem.end != NONE
    first = 1 if problem.periodic or has_start or (n == 1 and not has_end) else 0
    last = n - 1 if has_end or (problem.periodic and n == 2) else n
    if has_start and has_end and n == 3 and _same_place(problem, problem.start, problem.end):
        last = first
    return first, last


@inline
def _same_place(problem: Problem, a: int, b: int) -> bool:
    return problem.points[a, 0] == problem.points[b, 0] and problem.points[a, 1] == problem.points[b, 1]
