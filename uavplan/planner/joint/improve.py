"""Shorten a tour for any symmetric table of costs, where straight distances would mislead."""

import numpy as np

LONGEST_MOVED = 3


def improved_tour(order: np.ndarray, cost: np.ndarray, before: np.ndarray) -> np.ndarray:
    """Reverse stretches (2-opt) and move short ones (Or-opt) while that saves. Node 0 stays first."""
    earlier, later = np.nonzero(before)
    improved = True
    while improved:
        improved = False
        for first in range(1, len(order)):
            for other in _shorter_orders(order, cost, first):
                place = np.argsort(other)
                if (place[earlier] < place[later]).all():
                    order, improved = other, True
                    break
    return order


def _shorter_orders(order: np.ndarray, cost: np.ndarray, first: int) -> list[np.ndarray]:
    """The best few changes to a stretch that begins at place ``first``."""
    after = np.roll(order, -1)
    legs, left, head = cost[order, after], order[first - 1], order[first]
    least = 1e-9 * legs.sum()
    saving = (legs[first - 1] + legs - cost[left, order] - cost[head, after]) * (np.arange(len(order)) > first)
    orders = [
        np.concatenate([order[:first], order[first : last + 1][::-1], order[last + 1 :]])
        for last in _best(saving, least)
    ]
    for last in range(first, min(first + LONGEST_MOVED, len(order))):
        freed = legs[first - 1] + legs[last] - cost[left, after[last]]
        saving = freed + legs - cost[order, head] - cost[order[last], after]
        saving[first - 1 : last + 1] = 0
        stretch, rest = order[first : last + 1], np.delete(order, slice(first, last + 1))
        orders += [np.insert(rest, i + 1 - len(stretch) * (i > last), stretch) for i in _best(saving, least)]
    return orders


def _best(saving: np.ndarray, least: float) -> list[int]:
    return [i for i in np.argsort(-saving)[:3] if saving[i] > least]
