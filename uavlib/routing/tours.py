"""Tours over nodes: the form that all solvers share, and the exact solver."""

from collections.abc import Iterable

import numpy as np

from ..channel import Links
from ..errors import InputError

# --- From users and points to the nodes, costs and precedence that the tour solvers take.


MOST_NODES = 18  # of an exact tour: 2^17 sets of 17 end points take 18 MB and a tenth of a second


def path_length(points: np.ndarray, closed: bool = False) -> float:
    steps = np.diff(np.vstack([points, points[:1]]) if closed else points, axis=0)
    return float(np.hypot(*steps.T).sum())


def distances(points: np.ndarray) -> np.ndarray:
    x, y = points.T
    return np.hypot(x[:, None] - x, y[:, None] - y)


def tour_form(
    points: np.ndarray, pairs: Iterable[tuple[int, int]], closed: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the nodes, their costs and ``before``, closed transitively. An open path gains a dummy node 0."""
    shift = 0 if closed else 1
    nodes = np.vstack([points[:shift], points])
    cost = distances(nodes)
    cost[:shift], cost[:, :shift] = 0, 0
    before = np.zeros(cost.shape, bool)
    for a, b in pairs:
        before[a + shift, b + shift] = True
    for node in np.flatnonzero(before.any(axis=0) & before.any(axis=1)):
        before[before[:, node]] |= before[node]
    if before.diagonal().any():
        raise InputError(f"precedence runs in a circle through point {before.diagonal().argmax() - shift}")
    if before[:, 0].any():
        raise InputError("precedence puts a point before points[0], where a closed route starts")
    return nodes, cost, before


def stops_of(links: Links, causal: bool) -> tuple[np.ndarray, np.ndarray, list[tuple[int, int]]]:
    """Return each link's stop, the stops' positions, and the (source, destination) pairs among the stops.

    A user is one stop. Where relays are ``causal``, a user at both ends of relays is two, so that an order
    exists in which every source comes before its destination.
    """
    sends, receives = (np.isin(links.user, links.user[links.relays[:, end]]) for end in (0, 1))
    second = causal & sends & receives & ~links.up
    _, first, stop = np.unique(2 * links.user + second, return_index=True, return_inverse=True)
    pairs = sorted({(int(a), int(b)) for a, b in stop[links.relays]}) if causal else []
    return stop, links.position_m[first], pairs


def exact_tour(cost: np.ndarray, before: np.ndarray) -> np.ndarray:
    """The order of the cheapest closed tour from node 0, by dynamic programming over visited sets (Held and Karp).

    A set of the other nodes is a whole number, in which bit i stands for node i + 1.
    """
    count = len(cost) - 1
    sets, bits = np.arange(1 << count), 1 << np.arange(count)
    needs, sizes = bits @ before[1:, 1:], np.bitwise_count(sets)  # the set that must be visited before each node
    best = np.full((len(sets), count), np.inf)  # best[set, last]: the cheapest way from node 0 through the set
    best[bits, np.arange(count)] = np.where(needs == 0, cost[0, 1:], np.inf)
    for size in range(1, count):
        seen = sets[sizes == size]
        seen = seen[best[seen].min(axis=1) < np.inf]
        onward = np.full((len(seen), count), np.inf)
        for last, so_far in enumerate(best[seen].T):
            np.minimum(onward, so_far[:, None] + cost[last + 1, 1:], out=onward)
        row, node = np.nonzero((seen[:, None] & bits == 0) & (needs & ~seen[:, None] == 0))
        best[seen[row] | bits[node], node] = onward[row, node]
    order, left = [0], sets[-1]
    while left:  # from the end of the tour back to its start
        order.append(1 + (best[left] + cost[1:, order[-1]]).argmin())
        left ^= bits[order[-1] - 1]
    return np.array([0, *order[:0:-1]])
