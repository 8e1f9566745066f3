"""Good tours too large for a proof, with any mix of precedence and disks.

Simulated annealing in which a move takes a few stops out and puts each back where it costs least.
"""

import math

import numpy as np

from ..jit import inline, kernel

MOST_PARTNERS = 8


@inline
def _distance(a: complex, b: complex) -> float:
    return math.sqrt((a.real - b.real) ** 2 + (a.imag - b.imag) ** 2)


@kernel
def _touch(a: complex, b: complex, centre: complex, radius: float) -> complex:
    """A point of the disk for which the way from a to b is close to shortest."""
    if radius == 0:
        return centre
    step = b - a
    along = ((centre - a) * step.conjugate()).real / (step.real**2 + step.imag**2 + 1e-300)
    point = a + min(1.0, max(0.0, along)) * step
    if _distance(point, centre) <= radius:
        return point
    for _ in range(2):  # as in a mirror, the best point's normal halves the angle between a and b
        point = centre + (point - centre) * (radius / _distance(point, centre))
        to_a = _distance(point, a)
        point = a + step * (to_a / (to_a + _distance(point, b) + 1e-300))
    return centre + (point - centre) * (radius / _distance(point, centre))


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
        length += _distance(way[order[i - 1]], way[order[i]])
    return length


@kernel
def _insert(order: np.ndarray, low: int, high: int, node: int, way: np.ndarray, disk: tuple, closed: bool) -> None:
    """Put ``node`` at the cheapest place from ``low`` to ``high``. The order's last entry is spare room."""
    size, (centre, radius) = len(order) - 1, disk
    least, place, skip = np.inf, low, np.random.randint(0, 4 * size)
    way[node] = centre
    for i in range(low, high + 1):
        if i == skip or (size == 1 and not closed):  # passing over a place now and then adds variety
            continue
        a, b = _neighbours(order, way, i - 1, i if i < size else 0, closed)
        weight = 1.0 if closed or 1 < i < size else 0.5
        direct = _distance(a, b)
        if weight * (_distance(a, centre) + _distance(centre, b) - 2 * radius - direct) < least:
            point = _touch(a, b, centre, radius)
            extra = weight * (_distance(a, point) + _distance(point, b) - direct)
            if extra < least:
                least, place, way[node] = extra, i, point
    for i in range(size, place, -1):
        order[i] = order[i - 1]
    order[place] = node


@kernel
def _choose(order: np.ndarray, nearest: np.ndarray, ties: np.ndarray, move: int) -> np.ndarray:
    """The stops to take out: a stretch of the tour or a patch of the map, often with their partners."""
    n = len(order)
    taken = np.full(n, move == 0)
    focus = np.random.randint(1, n)
    for i in range(np.random.randint(1, min(n, 12 if move % 2 else 25))):
        taken[order[(focus + i) % n] if move % 2 else nearest[focus, i]] = True
    if move % 3:
        for a, b in ties:
            taken[a] = taken[b] = taken[a] or taken[b]
    return taken


@kernel
def _anneal(
    centre: np.ndarray,
    radius: np.ndarray,
    turn: np.ndarray,
    ties: np.ndarray,
    nearest: np.ndarray,
    closed: bool,
    moves: int,
    seed: int,
) -> np.ndarray:
    np.random.seed(seed)
    n, sweeps = len(centre), 2 if radius.max() > 0 else 0
    order, way, length = np.arange(n), centre.copy(), np.inf
    best, least, out = order, np.inf, np.zeros(n, np.int64)
    is_bound = np.array([row.any() for row in turn])
    for move in range(moves):
        taken = _choose(order, nearest, ties, move)
        trial, trial_way, size, count = order.copy(), way.copy(), 1, 0
        for node in order[1:]:
            if taken[node]:  # shuffled as they come
                j = np.random.randint(0, count + 1)
                out[count], out[j], count = out[j], node, count + 1
            else:
                trial[size], size = node, size + 1
        for node in out[:count]:
            low, high = 1, size
            for i in range(1, size if is_bound[node] else 0):
                if turn[node, trial[i]] < 0:
                    low = i + 1
                elif turn[node, trial[i]] > 0:
                    high = min(high, i)
            size += 1
            _insert(trial[:size], low, high, node, trial_way, (centre[node], radius[node]), closed)
        trial_length = pull_tight(trial, trial_way, centre, radius, closed, sweeps)
        heat = 0.0 if move == 0 else least / n * 0.02 ** (move / moves)
        if trial_length <= length - heat * math.log(np.random.random() + 1e-300):
            order, way, length = trial, trial_way, trial_length
            if length < least:
                best, least = order, length
    return best


def annealed_tour(
    points: np.ndarray, radius: np.ndarray, before: np.ndarray, closed: bool, moves: int, seed: int = 0
) -> np.ndarray:
    """Return an order from node 0. ``before`` must be transitively closed. A seed fixes the result."""
    centre = points[:, 0] + 1j * points[:, 1]
    nearest = np.argsort(np.abs(centre[:, None] - centre), axis=1, kind="stable")[:, :25].copy()
    # A node with many partners, such as a fixed start, would drag them all into every move.
    loose = (before | before.T).sum(axis=0) <= MOST_PARTNERS
    ties = np.ascontiguousarray(np.argwhere(before & loose & loose[:, None]))
    turn = np.ascontiguousarray(before.astype(np.int8) - before.T)  # 1 if the row's node goes first, -1 if last
    return _anneal(centre, radius, turn, ties, nearest, closed, moves, seed)
