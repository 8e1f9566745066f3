"""Visiting orders worth trying. The descent bends a path but cannot reorder it, so each order is a fresh start."""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from uavlib.channel import links_of
from uavlib.routing.tours import distances, exact_tour, stops_of, tour_form
from uavlib.scenario import Scenario

from ...jit import kernel
from ...sizes import FEW_STOPS
from ..airspace import Airspace
from ..annealing import annealed_tour, pull_tight
from ..problem import NONE, Problem, Units
from ..rate import full_rates, overhead_times

MERGED_STOPS = 32


class Stops(NamedTuple):
    """The nodes of a tour: the users' stops, any fixed ends, and for an open path the dummy node 0."""

    points: np.ndarray
    need: np.ndarray  # the time, or share of the period, that serving each from overhead takes
    cost: np.ndarray
    ends: np.ndarray  # the precedence that fixed ends impose
    before: np.ndarray  # and with it, sources before their destinations
    pins: tuple[bool, bool]
    closed: bool
    of_link: np.ndarray  # each link's stop
    detour: np.ndarray | None = None  # the part of each cost that is due to no-fly zones

    def flown(self, order: np.ndarray) -> np.ndarray:
        return order if self.closed else order[1:]


def stops_for(scenario: Scenario, problem: Problem, airspace: Airspace | None = None, merged: bool = False) -> Stops:
    """A stop for each user, or if ``merged`` a few for all of them.

    With zones, a stop is the nearest place to its user that can be reached, and costs go around the zones.
    """
    closed, start, end = problem.periodic, problem.start != NONE, problem.end != NONE
    stop, users_m, pairs = stops_of(links_of(scenario), not closed)
    if merged:
        stop, users_m, pairs = *_merged(stop, users_m), []
    first = [problem.points[problem.start]] if start else []
    last = [problem.points[problem.end]] if end else []
    points, shift = np.vstack([*first, Units.of(scenario).place(users_m), *last]), len(first)
    n = len(points)
    fixed = [(0, i) for i in range(1, n) if start] + [(i, n - 1) for i in range(n - 1) if end]
    nodes, cost, ends = tour_form(points, fixed, closed)
    before = tour_form(points, fixed + [(a + shift, b + shift) for a, b in pairs], closed)[2]
    of_link = stop + shift + (not closed)
    if airspace is None:
        need = np.bincount(of_link, overhead_times(problem), len(nodes))
        return Stops(nodes, need, cost, ends, before, (start, end), closed, of_link)
    nearest = airspace.nodes_near(nodes)
    nodes, cost = airspace.places(nearest), airspace.distances(nearest)
    detour = cost - distances(nodes)
    if not closed:
        cost[0] = cost[:, 0] = detour[0] = detour[:, 0] = 0
    return Stops(nodes, need_at(problem, nodes, of_link), cost, ends, before, (start, end), closed, of_link, detour)


def _merged(stop: np.ndarray, users_m: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A few well-spread stops, and each link's nearest."""
    apart, chosen = distances(users_m), [0]
    while len(chosen) < MERGED_STOPS and (gaps := apart[chosen].min(axis=0)).any():
        chosen.append(int(gaps.argmax()))
    return apart[chosen].argmin(axis=0)[stop], users_m[chosen]


def need_at(problem: Problem, places: np.ndarray, of_link: np.ndarray) -> np.ndarray:
    """The time, or share of the period, that each stop takes if its links are served from its one of ``places``."""
    slant = 1 + ((places[of_link] - problem.users) ** 2).sum(axis=1)
    return np.bincount(of_link, problem.demand / full_rates(problem, slant), len(places))


def shortest_orders(stops: Stops, radius: np.ndarray) -> Iterator[np.ndarray]:
    """The shortest order that keeps sources first, then the shortest of all, in each allowed direction."""
    n, causal = len(stops.points), (stops.before != stops.ends).any()
    for before in (stops.before, stops.ends)[: 1 + causal]:
        if n <= 2 or (n <= FEW_STOPS and not radius.any()):
            order = exact_tour(stops.cost, before)
        else:
            moves = min(3 * n * n, 30_000)
            order = annealed_tour(stops.points, radius, before, stops.closed, moves, detour=stops.detour)
        yield order
    if causal and not any(stops.pins):
        yield np.append(0, order[:0:-1])


def nearby_orders(stops: Stops, order: np.ndarray, radius: np.ndarray) -> Iterator[np.ndarray]:
    """Orders one move or one reversal away whose route through the disks is about as short, best first.

    Those that put no more destinations before their sources alternate with those that do.
    """
    n = len(order)
    if not 2 < n <= FEW_STOPS:
        return islice(shortest_orders(stops, radius), 2)
    orders, lengths, wrong = _neighbours(order, stops.points @ [1, 1j], radius, stops.ends, stops.before, stops.closed)
    if stops.detour is not None:
        lengths += stops.detour[orders, np.roll(orders, 1, axis=1)].sum(axis=1)
    queues = []
    for chosen in (wrong <= wrong[0], wrong > wrong[0]):
        rank = np.flatnonzero(chosen & (lengths <= 1.12 * lengths[0]))
        rank = rank[np.argsort(lengths[rank] * (1 + 0.02 * wrong[rank]), kind="stable")]
        # Orders whose routes are equally long differ only in users that are served in passing.
        keys = np.round(lengths[rank] / (0.003 * lengths[0] + 1e-12)) + 1e6 * wrong[rank]
        rank = rank[np.sort(np.unique(keys, return_index=True)[1])]
        queues.append(rank[rank > 0][:4])
    mixed = sorted((place + kind / 2, i) for kind, queue in enumerate(queues) for place, i in enumerate(queue))
    return (orders[i] for _, i in mixed)


@kernel
def _neighbours(
    order: np.ndarray,
    centre: np.ndarray,
    radius: np.ndarray,
    ends: np.ndarray,
    before: np.ndarray,
    closed: bool,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """``order`` and its neighbours, their lengths, and how many precedences each breaks."""
    n, count = len(order), 0
    orders = np.empty((3 * n * n, n), np.int64)
    lengths, wrong = np.empty(len(orders)), np.zeros(len(orders), np.int64)
    for low in range(1, n):
        for high in range(low + (low > 1), n):
            size = high - low + 1
            for turn in range(size):  # reverse the stretch, or move one or two stops across it
                if 2 < turn < size - 2:
                    continue
                new, allowed = orders[count], True
                for i in range(n):
                    inside = low + (i - low + turn) % size if turn else high + low - i
                    new[i] = order[inside if low <= i <= high else i]
                wrong[count] = 0
                for i in range(n):
                    for j in range(i):
                        wrong[count] += before[new[i], new[j]]
                        allowed &= not ends[new[i], new[j]]
                if allowed:
                    lengths[count] = pull_tight(new, centre.copy(), centre, radius, closed, 4)
                    count += 1
    return orders[:count], lengths[:count], wrong[:count]
