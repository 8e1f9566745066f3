"""Ruin and recreate: annealing in which a move takes a few stops out, and puts each back where it costs least.

The moves serve a fleet's routes too. Here they find good tours too large for a proof, with any mix of precedence,
disks and detours.
"""

import math
from typing import NamedTuple

import numpy as np

from uavlib.routing.tours import distances

from ..jit import inline, kernel
from .walls import foot, norm

# --- The parts of a move. An *order* is an array of stops, numbered from 1. An entry of 0 or less opens a tour.


def nearest_stops(cost: np.ndarray, count: int) -> np.ndarray:
    """For each stop, itself and then the nearest others: ``count`` in all, the most that a move takes out."""
    apart = cost[:, 1:] - np.eye(len(cost))[:, 1:]
    return 1 + np.ascontiguousarray(np.argsort(apart, axis=1, kind="stable")[:, :count])


@inline
def below(count: int) -> int:
    return int(np.random.random() * count)


@inline
def place_of(order: np.ndarray, stop: int) -> int:
    place = 0
    while order[place] != stop:
        place += 1
    return place


@inline
def choose(order: np.ndarray, size: int, near: np.ndarray, taken: np.ndarray) -> None:
    """Mark the stops to take out: the first few in ``near``, or stretches of the order that pass through them."""
    stretches = below(4)
    for i in range(0 if stretches else 1 + below(len(near))):
        taken[near[i]] = True
    for stretch in range(stretches):
        length = 1 + below(len(near) if stretches == 1 else len(near) // 3)
        first = max(place_of(order, near[below(len(near)) if stretch else 0]) - below(length), 0)
        for i in range(first, min(first + length, size)):
            taken[max(order[i], 0)] = True


@inline
def take_out(order: np.ndarray, size: int, taken: np.ndarray, partner: np.ndarray) -> int:
    """Remove the taken stops, their partners, and tours that are left empty. Returns the new size."""
    kept = 0
    for i in range(size):
        entry = order[i]
        if entry <= 0 and kept and order[kept - 1] <= 0:
            kept -= 1
        if entry <= 0 or not (taken[entry] or taken[partner[entry]]):
            order[kept], kept = entry, kept + 1
    return kept - 1 if kept and order[kept - 1] <= 0 else kept


@inline
def shuffle(taken: np.ndarray, partner: np.ndarray, waiting: np.ndarray) -> int:
    """Fill ``waiting`` with the stops that were taken out, one of each pair of partners. Returns their number."""
    count = 0
    for stop in range(1, len(taken)):
        if stop <= partner[stop] and (taken[stop] or taken[partner[stop]]):
            i = below(count + 1)
            waiting[count], waiting[i], count = waiting[i], stop, count + 1
    return count


@inline
def put(order: np.ndarray, size: int, place: int, entry: int) -> int:
    for i in range(size, place, -1):
        order[i] = order[i - 1]
    order[place] = entry
    return size + 1


@inline
def accepts(worse: float, heat: float) -> bool:
    """Metropolis's rule: the hotter the search, the likelier that it takes a move which is ``worse`` by so much."""
    return worse <= -heat * math.log(np.random.random() + 1e-300)


# --- One tour. Points are complex numbers x + iy, and ``way`` holds each stop's waypoint in its disk.

NEIGHBOURS, MOST_PARTNERS = 20, 8


@kernel
def _touch(a: complex, b: complex, centre: complex, radius: float) -> complex:
    """A point of the disk for which the way from a to b is close to shortest."""
    if radius == 0:
        return centre
    point = centre + foot(centre, a, b)[1]
    if norm(point - centre) <= radius:
        return point
    for _ in range(2):  # as in a mirror, the best point's normal halves the angle between a and b
        point = centre + (point - centre) * (radius / norm(point - centre))
        to_a = norm(point - a)
        point = a + (b - a) * (to_a / (to_a + norm(point - b) + 1e-300))
    return centre + (point - centre) * (radius / norm(point - centre))


@inline
def _neighbours(order: np.ndarray, way: np.ndarray, left: int, right: int, closed: bool) -> tuple:
    """The waypoints at two places of the order. On an open path the dummy stands where the other one is."""
    a, b = order[left], order[right]
    return way[a if closed or a else b], way[b if closed or b else a]


@kernel
def pull_tight(
    order: np.ndarray, way: np.ndarray, centre: np.ndarray, radius: np.ndarray, closed: bool, sweeps: int
) -> float:
    """Move each waypoint in turn to shorten the tour, and return the tour's length."""
    n, first = len(order), 0 if closed else 1
    for _ in range(sweeps if n > first + 1 else 0):
        for i in range(first, n):
            a, b = _neighbours(order, way, i - 1, (i + 1) % n, closed)
            way[order[i]] = _touch(a, b, centre[order[i]], radius[order[i]])
    length = 0.0
    for i in range(2 * first, n):
        length += norm(way[order[i - 1]] - way[order[i]])
    return length


class Tour(NamedTuple):
    """What is asked of a tour. Arrays have an entry for each stop, or for each two."""

    centre: np.ndarray
    radius: np.ndarray
    turn: np.ndarray  # 1 if the row's stop must come first, and -1 if last
    detour: np.ndarray  # what a leg costs beyond its length; empty for nothing
    closed: bool


@kernel
def _insert(tour: Tour, order: np.ndarray, size: int, stop: int, is_bound: bool, way: np.ndarray) -> None:
    """Put ``stop`` at the cheapest place that precedence allows."""
    centre, radius, closed, low, high = tour.centre[stop], tour.radius[stop], tour.closed, 1, size
    for i in range(1, size if is_bound else 0):
        if tour.turn[stop, order[i]] < 0:
            low = i + 1
        elif tour.turn[stop, order[i]] > 0:
            high = min(high, i)
    least, place, skip, detour = np.inf, low, below(4 * size), tour.detour
    way[stop] = centre
    for i in range(low, high + 1):
        if i == skip or (size == 1 and not closed):  # passing over a place now and then adds variety
            continue
        a, b = _neighbours(order, way, i - 1, i if i < size else 0, closed)
        left, right = order[i - 1], order[i if i < size else 0]
        around = detour[left, stop] + detour[stop, right] - detour[left, right] if len(detour) else 0.0
        weight, direct = 1.0 if closed or 1 < i < size else 0.5, norm(a - b)
        if around + weight * (norm(a - centre) + norm(centre - b) - 2 * radius - direct) < least:
            point = _touch(a, b, centre, radius)
            extra = around + weight * (norm(a - point) + norm(point - b) - direct)
            if extra < least:
                least, place, way[stop] = extra, i, point
    put(order, size, place, stop)


@kernel
def _anneal(tour: Tour, ties: np.ndarray, nearest: np.ndarray, moves: int, seed: int) -> np.ndarray:
    np.random.seed(seed)
    n, sweeps = len(tour.centre), 2 if tour.radius.max() > 0 else 0
    order, way, length = np.arange(n), tour.centre.copy(), np.inf
    best, least, alone, waiting = order, np.inf, np.arange(n), np.arange(n)
    is_bound = np.array([row.any() for row in tour.turn])
    for move in range(moves):
        trial, trial_way, taken = order.copy(), way.copy(), np.full(n, move == 0)
        choose(order, n, nearest[1 + below(n - 1)], taken)
        for a, b in ties[: len(ties) if move % 3 else 0]:  # often, partners go too
            taken[a] = taken[b] = taken[a] or taken[b]
        size = max(take_out(trial, n, taken, alone), 1)
        for i in range(shuffle(taken, alone, waiting)):
            _insert(tour, trial, size + i, waiting[i], is_bound[waiting[i]], trial_way)
        trial_length = pull_tight(trial, trial_way, tour.centre, tour.radius, tour.closed, sweeps)
        for i in range(len(tour.detour)):
            trial_length += tour.detour[trial[i - 1], trial[i]]
        if move == 0 or accepts(trial_length - length, least / n * 0.02 ** (move / moves)):
            order, way, length = trial, trial_way, trial_length
            if length < least:
                best, least = order, length
    return best


def annealed_tour(
    points: np.ndarray,
    radius: np.ndarray,
    before: np.ndarray,
    closed: bool,
    moves: int,
    seed: int = 0,
    detour: np.ndarray | None = None,
) -> np.ndarray:
    """Return an order from node 0. ``before`` must be transitively closed. A seed fixes the result."""
    # A node with many partners, such as a fixed start, would drag them all into every move.
    loose = (before | before.T).sum(axis=0) <= MOST_PARTNERS
    ties = np.ascontiguousarray(np.argwhere(before & loose & loose[:, None]))
    turn = np.ascontiguousarray(before.astype(np.int8) - before.T)
    tour = Tour(points @ [1, 1j], radius, turn, np.empty((0, 0)) if detour is None else detour, closed)
    return _anneal(tour, ties, nearest_stops(distances(points), NEIGHBOURS), moves, seed)


def annealed_tours(nodes: np.ndarray, radii: np.ndarray, before: np.ndarray, closed: bool, moves: int) -> list:
    """Tours from several seeds, for ``shortest_route``. Very few or very many nodes get fewer moves."""
    n = len(nodes)
    moves = int(min(moves * min(1, 80 / n), 5 * n**3))
    return [annealed_tour(nodes, radii, before, closed, moves, seed) for seed in range(8 if n <= 100 else 2)]
