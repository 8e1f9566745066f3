"""What the paper says in words about its paths and their ranking, as tests that code can run.

A test gets the plans by figure, such as ``plans["7a"]``.
"""

from collections.abc import Callable, Mapping
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ..paper.simulation import NAMES
from ..plan import Plan

REACH_M = 100.0  # the UAV "reaches" or "visits" a user when it comes this close on the map: two altitudes
AWAY_M = 300.0  # a visit ends when it is this far off again; paths this far apart differ; and a detour is this deep

Plans = Mapping[str, Plan]


class Statement(NamedTuple):
    figures: tuple[str, ...]
    text: str
    test: Callable[..., bool]  # takes the plans of ``figures``
    used_in_fit: bool

    def holds(self, plans: Plans) -> bool:
        return all(figure in plans for figure in self.figures) and bool(self.test(*map(plans.get, self.figures)))


def _finely(path_m: np.ndarray) -> np.ndarray:
    """The path in steps of at most 10 m."""
    along = np.append(0, np.linalg.norm(np.diff(path_m, axis=0), axis=1).cumsum())
    ticks = np.linspace(0, along[-1], int(along[-1] / 10) + 2)
    return np.column_stack([np.interp(ticks, along, axis) for axis in path_m.T])


def _distances_m(plan: Plan, path_m: np.ndarray) -> np.ndarray:
    """From each point of a path to each user, shape (points, users)."""
    return np.linalg.norm(path_m[:, None] - plan.scenario.positions_m, axis=2)


def visits(plan: Plan) -> list[str]:
    """The users that the UAV reaches, in order, and again each time that it comes back."""
    distances, found = _distances_m(plan, _finely(plan.path_m)), []
    visiting = np.zeros(len(NAMES), bool)
    for lap in range(1 + plan.scenario.periodic):  # a loop's first lap only tells where the second begins
        for apart in distances:
            arrived = (apart <= REACH_M) & ~visiting
            visiting = (visiting | arrived) & (apart <= AWAY_M)
            if lap == plan.scenario.periodic:
                found += [NAMES[user] for user in np.flatnonzero(arrived)]
    return found


def reaches_all(*plans: Plan) -> bool:
    return all(set(visits(plan)) == set(NAMES) for plan in plans)


def none_reaches_all(*plans: Plan) -> bool:
    return not any(reaches_all(plan) for plan in plans)


def loop_runs(plan: Plan, names: str) -> bool:
    """Whether a loop visits these users one after another. A loop is as good flown backwards."""
    twice = 2 * visits(plan)
    return any(names in " ".join(order) for order in (twice, twice[::-1]))


def paths_differ(*plans: Plan) -> bool:
    """Whether, of any two paths, one strays far from the other."""
    for a, b in combinations((_finely(plan.path_m) for plan in plans), 2):
        apart = np.linalg.norm(a[:, None] - b, axis=2)
        if max(apart.min(axis=0).max(), apart.min(axis=1).max()) < AWAY_M:
            return False
    return True


def orders_differ(*plans: Plan) -> bool:
    if plans[0].scenario.periodic:
        first, second = plans
        return len(visits(first)) != len(visits(second)) or not loop_runs(first, " ".join(visits(second)))
    return len({tuple(visits(plan)) for plan in plans}) == len(plans)


def hovers_unevenly(plan: Plan) -> bool:
    """Whether the UAV spends at least twice as long over one user as over another."""
    seconds = np.diff(plan.time_s) @ (_distances_m(plan, plan.path_m[1:]) <= REACH_M)
    return seconds.max() >= 2 * seconds.min()


def detours_to_s2(plan: Plan) -> bool:
    """Whether, before its closest approach to d2, the path comes much nearer to s2 than the initial path did."""
    nearest_m = []
    for path_m in (np.array(plan.details["initial_path_m"]), plan.path_m):
        s2, d2 = _distances_m(plan, _finely(path_m))[:, [NAMES.index("s2"), NAMES.index("d2")]].T
        nearest_m.append(s2[: d2.argmin() + 1].min())
    return nearest_m[1] < nearest_m[0] - AWAY_M


def sources_first(plan: Plan) -> bool:
    """Whether each source's closest approach comes before that of its destination."""
    closest = _distances_m(plan, _finely(plan.path_m)).argmin(axis=0)
    return bool((closest[:3] < closest[3:]).all())


def shortest_first(*plans: Plan) -> bool:
    return bool((np.diff([plan.duration_s for plan in plans]) > 0).all())


STATEMENTS = (
    Statement(("3a", "3b"), "Neither path flies over every user", none_reaches_all, False),
    Statement(("3a", "3b"), "The two paths differ", paths_differ, False),
    Statement(("3b", "3a"), "TSPN beats the circle", shortest_first, True),
    Statement(("4a", "4b"), "Both paths fly over every user", reaches_all, True),
    Statement(("4a", "4b"), "The two visiting orders differ", orders_differ, True),
    Statement(("4a",), "It runs d3, s1, s3, and then revisits s1", lambda plan: loop_runs(plan, "d3 s1 s3 s1"), True),
    Statement(("4a",), "It hovers longer over some users than others", hovers_unevenly, False),
    Statement(("4b",), "It runs d3, s1, s3, and then straight to d2", lambda p: loop_runs(p, "d3 s1 s3 d2"), True),
    Statement(("4b", "4a"), "TSP beats the circle", shortest_first, True),
    Statement(("6a", "6b", "6c"), "No path reaches every user", none_reaches_all, False),
    Statement(("6a", "6b", "6c"), "The three paths differ", paths_differ, False),
    Statement(("6b", "6c", "6a"), "TSPN beats PDPN, which beats the circle", shortest_first, True),
    Statement(("7a", "7b", "7c"), "The three visiting orders differ", orders_differ, False),
    Statement(("7a",), "It fails to reach s3 and d1", lambda plan: not {"s3", "d1"} & set(visits(plan)), True),
    Statement(("7a",), "It visits s1 twice", lambda plan: visits(plan).count("s1") == 2, True),
    Statement(("7a",), "It visits d3 twice", lambda plan: visits(plan).count("d3") == 2, True),
    Statement(("7a",), "It comes to a destination before its source", lambda plan: not sources_first(plan), False),
    Statement(("7b",), "It comes to a destination before its source", lambda plan: not sources_first(plan), True),
    Statement(("7b",), "It detours towards s2 before approaching d2", detours_to_s2, True),
    Statement(("7c",), "It visits every user, sources first", lambda p: reaches_all(p) and sources_first(p), False),
    Statement(("7c", "7b", "7a"), "PDP beats TSP, which beats the circle", shortest_first, True),
)
