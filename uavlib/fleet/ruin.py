"""The random changes with which a move of the annealing in ``routes.py`` begins. Each works on a fleet's order."""

import numpy as np

from ..solvers.jit import inline

NEIGHBOURS = 30  # of each stop, and the most stops that a move takes out


@inline
def below(count: int) -> int:
    return int(np.random.random() * count)


@inline
def _place_of(order: np.ndarray, stop: int) -> int:
    place = 0
    while order[place] != stop:
        place += 1
    return place


@inline
def _opening(order: np.ndarray, place: int) -> int:
    """Where the sortie that holds this place opens."""
    while order[place] > 0:
        place -= 1
    return place


@inline
def _reverse(order: np.ndarray, first: int, last: int) -> None:
    while first < last:
        order[first], order[last] = order[last], order[first]
        first, last = first + 1, last - 1


@inline
def choose(order: np.ndarray, size: int, near: np.ndarray, taken: np.ndarray) -> None:
    """Mark the stops to take out: the first few in ``near``, or stretches of the order that pass through them."""
    stretches = below(4)
    for i in range(0 if stretches else 1 + below(len(near))):
        taken[near[i]] = True
    for stretch in range(stretches):
        length = 1 + below(NEIGHBOURS if stretches == 1 else NEIGHBOURS // 3)
        first = max(_place_of(order, near[below(len(near)) if stretch else 0]) - below(length), 0)
        for i in range(first, min(first + length, size)):
            taken[max(order[i], 0)] = True


@inline
def join(order: np.ndarray, size: int, one: int, other: int) -> None:
    """Make two stops follow each other by reversing all between them (2-opt). Two sorties so exchange their ends."""
    if below(2):  # a sortie may be flown either way round, and that decides which ends
        opens = last = _opening(order, _place_of(order, other))
        while last + 1 < size and order[last + 1] > 0:
            last += 1
        _reverse(order, opens + 1, last)
    a, b, shift = _place_of(order, one), _place_of(order, other), below(2)
    _reverse(order, min(a, b) + 1 - shift, max(a, b) - shift)


@inline
def hand_over(order: np.ndarray, size: int, uavs: int) -> None:
    """Give a whole sortie to another aircraft, or exchange two."""
    one, other = _opening(order, below(size)), _opening(order, below(size))
    if below(2):
        order[one] = -below(uavs)
    else:
        order[one], order[other] = order[other], order[one]


@inline
def take_out(order: np.ndarray, size: int, taken: np.ndarray, partner: np.ndarray) -> int:
    """Remove the taken stops, their partners, and sorties that are left empty. Returns the new size."""
    kept = 0
    for i in range(size):
        entry = order[i]
        if entry <= 0 and kept and order[kept - 1] <= 0:
            kept -= 1
        if entry <= 0 or not (taken[entry] or taken[partner[entry]]):
            order[kept], kept = entry, kept + 1
    return kept - 1 if kept and order[kept - 1] <= 0 else kept
