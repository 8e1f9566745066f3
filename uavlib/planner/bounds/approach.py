"""The approach bound: the radio limits how far from the users a path may stay, which makes the path long.

``approach_dual`` gives a bound for one order of passing the users, and for any multipliers. Here a pattern search
tunes the multipliers on the worst orders known so far, and branch and bound finds the worst order of all.
"""

import heapq
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ...solvers.jit import inline, kernel
from ..problem import NONE, Problem, closest_knots
from .approach_dual import Grid, RadioTerms, dual_value, grid_of, radio_terms
from .geometry import FEWEST_POINTS_FOR_AREA, farthest_first
from .length_cuts import area_cut, order_cut, width_cut

MOST_LINKS_TUNED_SINGLY = 24
MOST_POINTS_ORDERED = 300
FEW_POINTS = 12  # with up to this many, branching on orders usually beats the cuts that need no order
FULL_GRID_LINKS = 300  # with more, the grid gets coarser, so that time and memory grow more slowly than the links


class ApproachWork(NamedTuple):
    cells: int  # of the map
    growth: float  # from one closest approach to the next, as a share of the slant range
    passes: int  # of tuning and branching
    nodes: int  # partial orders × points, for each pass


def approach_bound(problem: Problem, duration: float, path: np.ndarray, work: ApproachWork) -> float:
    """A bound, tuned to a known plan: its ``duration`` and the order in which its ``path`` passes the points."""
    coarser = max(1, len(problem.demand) / FULL_GRID_LINKS) ** 0.5
    grid, best = grid_of(problem, int(work.cells / coarser), work.growth * coarser**0.5), 0.0
    if len(problem.points) <= min(MOST_POINTS_ORDERED, work.nodes // 20):
        order = np.argsort(closest_knots(path, problem.points), kind="stable")
        best = _bound_by_orders(problem, grid, duration, order, work)
    if best < 0.6 * duration or len(problem.points) > FEW_POINTS:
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


def _bound_by_orders(problem: Problem, grid: Grid, duration: float, order: np.ndarray, work: ApproachWork) -> float:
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


def _bound_by_cut(problem: Problem, grid: Grid, duration: float, cut: np.ndarray) -> float:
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
    problem: Problem, grid: Grid, cuts: np.ndarray, log_multipliers: np.ndarray, assumed: float, smoothing: float
) -> float:
    """The dual function's least value over the ``cuts``, of shape (orders, points + 1). ``smoothing`` is relative."""
    terms, least = radio_terms(problem, grid, log_multipliers, assumed), np.inf
    for i in range(len(cuts)):
        least = min(least, dual_value(problem, grid, terms, cuts[i], smoothing * terms.multiplier))
    return least


def _tune(
    problem: Problem, grid: Grid, cuts: np.ndarray, log_multipliers: np.ndarray, assumed: float, stride: float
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
    problem: Problem, grid: Grid, cuts: np.ndarray, log_multipliers: np.ndarray, assumed: float, stride: float
) -> None:
    """Try a ``stride`` each way along each direction, and keep in ``log_multipliers`` whatever raises the value."""
    links, smoothing = len(problem.demand), 0.02 * stride
    trial, best = np.empty(links + 1), _least_value(problem, grid, cuts, log_multipliers, assumed, smoothing)
    for direction in range(3 + (links if links <= MOST_LINKS_TUNED_SINGLY else 0)):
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
    problem: Problem, grid: Grid, terms: RadioTerms, insertion: np.ndarray, most_nodes: int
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
