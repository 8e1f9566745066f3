"""A referee for a fleet's routes, on a few stops: dynamic programming over their subsets.

A subset is a whole number, in which bit i stands for stop i.
"""

from collections.abc import Iterator
from functools import cache

import numpy as np

from uavplan.fleet.routes import CostEstimate, Routes, Rows, sortie_s


def exact_routes(estimate: CostEstimate, uavs: int) -> Routes:
    sorties = {}  # each subset that keeps the relays whole, with its time and order as one sortie
    for subset, (metres, rows) in _shortest_tours(estimate).items():
        if set(estimate.partner[list(rows)]) == set(rows):
            busy, plan_j, mission_j = estimate.loads[list(rows)].sum(axis=0)
            alone = set(rows) == {rows[0], estimate.partner[rows[0]]}
            sorties[subset] = sortie_s(estimate, metres, busy, plan_j, mission_j, alone), rows

    def parts(subset: int) -> Iterator[int]:
        """Those that hold its lowest stop, since some sortie must."""
        return (part for part in sorties if part & subset == part and part & subset & -subset)

    @cache
    def by_one(subset: int) -> tuple[float, list[Rows]]:
        """The least time that one aircraft takes, and its sorties."""
        ways = [(sorties[subset][0], [sorties[subset][1]])]
        for part in parts(subset) if estimate.battery_j < np.inf else ():
            if part != subset:
                seconds, others = by_one(subset - part)
                ways.append((sorties[part][0] + seconds, [sorties[part][1], *others]))
        return min(ways)

    @cache
    def by_many(subset: int, count: int) -> tuple[float, float, Routes]:
        """The least longest time of ``count`` aircraft, their total time to break ties, and their sorties."""
        if not subset:
            return 0.0, 0.0, []
        ways = []
        for part in parts(subset) if count > 1 else [subset]:
            (seconds, own), (longest_s, total_s, others) = by_one(part), by_many(subset - part, count - 1)
            ways.append((max(seconds, longest_s), seconds + total_s, [(uavs - count, rows) for rows in own] + others))
        return min(ways)

    return by_many(max(sorties), uavs)[2]


def _shortest_tours(estimate: CostEstimate) -> dict[int, tuple[float, Rows]]:
    """Held and Karp's method. A relay's source comes first, except in a loop, where that means nothing."""
    metres, partner, stops = estimate.metres.tolist(), estimate.partner.tolist(), range(1, len(estimate.metres))

    def may_follow(stop: int, rows: Rows) -> bool:
        in_turn = estimate.periodic or partner[stop] >= stop or partner[stop] in rows
        return stop not in rows and in_turn and (estimate.has_home or not rows or stop > rows[0])

    tours: dict[int, tuple[float, Rows]] = {}
    paths: dict[tuple[int, int], tuple[float, Rows]] = {(0, 0): (0.0, ())}  # by their stops, and the last of them
    while paths:
        longer: dict[tuple[int, int], tuple[float, Rows]] = {}
        for (subset, last), (length, rows) in paths.items():
            for stop in (stop for stop in stops if may_follow(stop, rows)):
                key = subset | 1 << stop, stop
                path = (length + metres[last][stop] if rows or estimate.has_home else 0.0), (*rows, stop)
                longer[key] = min(path, longer.get(key, path))
        for (subset, last), (length, rows) in longer.items():
            tour = length + metres[last][0 if estimate.has_home else rows[0]], rows
            tours[subset] = min(tour, tours.get(subset, tour))
        paths = longer
    return tours
