"""The proven shortest tour by dynamic programming over visited sets (Held and Karp), with precedence."""

import numpy as np

from ..solvers.jit import kernel

MOST_NODES = 18  # 2^17 sets of 17 end points: 18 MB and a few hundredths of a second


@kernel
def exact_tour(cost: np.ndarray, before: np.ndarray) -> tuple[float, np.ndarray]:
    """Return the least cost of a closed tour from node 0, and its order."""
    n = len(cost) - 1
    order = np.zeros(n + 1, np.int64)
    needs = np.zeros(n, np.int64)
    for a in range(n):
        for b in range(n):
            if before[a + 1, b + 1]:
                needs[b] |= 1 << a
    best = np.full((1 << n, n), np.inf)  # best[set, last]: cheapest way from node 0 through the set
    for seen in range(1, 1 << n):
        for last in range(n):
            rest = seen ^ (1 << last)
            if rest < seen and needs[last] & ~rest == 0:
                least = cost[0, last + 1] if rest == 0 else np.inf
                for a in range(n):
                    least = min(least, best[rest, a] + cost[a + 1, last + 1])
                best[seen, last] = least
    seen, after, total = (1 << n) - 1, 0, 0.0
    for place in range(n, 0, -1):
        last = 0
        for a in range(n):
            if best[seen, a] + cost[a + 1, after] < best[seen, last] + cost[last + 1, after]:
                last = a
        total += cost[last + 1, after]
        order[place], seen, after = last + 1, seen ^ (1 << last), last + 1
    return total + cost[0, after], order
