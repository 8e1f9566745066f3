"""The lattice bound: split the plans by how near they come to each user, and bound each branch on its own.

``relaxation`` bounds one branch. The branch of least value is always split next, and that value bounds every plan.
"""

import heapq
import itertools
from typing import NamedTuple

import numpy as np

from ..problem import Problem
from .lattice import lattice_over
from .relaxation import EITHER, SOURCE_FIRST, TARGET_FIRST, Branch, Relaxation, Relaxed

# These weigh what a split is likely to gain. They steer the search, and any values give a true bound.
FLIGHT_SHARE = 0.2  # what a link earns in flight counts this much, beside what it earns in stays
OTHER_WALKS = 0.2  # the next walk may keep farther off than this one, by this share of what the branch allows
ORDER_SHARE = 0.2  # of what a relay earns, if the walk passes its users in the wrong order
MOST_RISE = 20  # in a price, from a branch to its part
MOST_REPRICINGS = 20


class LatticeWork(NamedTuple):
    triangles: int
    walks: int  # one for each branch
    states: int  # the most that a walk may have


def lattice_bound(problem: Problem, duration: float, path: np.ndarray, known: float, work: LatticeWork) -> float:
    """A bound between one that is ``known`` and the ``duration`` of a plan that flies this ``path``."""
    relaxation = Relaxation(problem, duration, lattice_over(problem.points, path, work.triangles), work.states)
    heap: list[tuple[float, int, Branch, Relaxed]] = []
    value, parts, walks = known, [relaxation.root()], itertools.count(1)
    unsplit = 0  # how often in a row the least branch has only got new prices
    while True:
        for part in parts:
            walked = next(walks)
            if relaxed := relaxation.relax(part, value):
                heapq.heappush(heap, (max(value, relaxed.value), walked, part, relaxed))
        if not heap:
            return duration
        value, _, branch, relaxed = heapq.heappop(heap)
        parts = _split(relaxation, branch._replace(prices=relaxed.prices), relaxed)
        unsplit = unsplit + 1 if len(parts) == 1 else 0
        if walked >= work.walks or unsplit > MOST_REPRICINGS:
            return value


def _split(relaxation: Relaxation, branch: Branch, relaxed: Relaxed) -> list[Branch]:
    """Two branches that hold all the plans of this one, or this one if no split is likely to gain anything."""
    passed = relaxation.lattice.distance[: relaxation.links, relaxed.walk]
    gains = _radius_gains(relaxation, branch, relaxed, passed.min(axis=1))
    k, middle = divmod(int(gains.argmax()), gains.shape[1])

    if len(relays := relaxation.problem.relays):
        source_at, target_at = passed.argmin(axis=1)[relays.T]
        earned = (relaxed.in_flight + relaxed.in_stays)[relays].min(axis=1)
        order_gains = ORDER_SHARE * earned * ((branch.first == EITHER) & (target_at < source_at))
        if order_gains.max() > gains[k, middle]:
            relay = int(order_gains.argmax())
            ahead, back = (branch._replace(first=_with(branch.first, relay, w)) for w in (SOURCE_FIRST, TARGET_FIRST))
            outer = _with(branch.outer, relaxation.links + 2 * relay, relaxation.widest_turn(relay))
            return [ahead, _tightened(back._replace(outer=outer), relays)]
    if not gains[k, middle] > 0:
        return [branch]

    # Farther off, a link's best rate is lower, so its price can rise in proportion.
    rates, price = relaxation.rate_at_radius[relaxation.link[k]], relaxation.own_price[k]
    risen = branch.prices[price] * min(rates[branch.inner[k]] / rates[middle], MOST_RISE)
    near = branch._replace(outer=_with(branch.outer, k, middle))
    far = branch._replace(inner=_with(branch.inner, k, middle), prices=_with(branch.prices, price, risen))
    return [_tightened(part, relays) for part in (near, far)] if len(relays) else [near, far]


def _radius_gains(relaxation: Relaxation, branch: Branch, relaxed: Relaxed, nearest: np.ndarray) -> np.ndarray:
    """(approaches, radii): the lesser of what the two parts would gain, if an approach were split at a radius.

    The near part must fly farther than the walk, which comes this ``nearest`` to each user. The far part takes
    longer to serve the link.
    """
    links, radii, rates = relaxation.links, relaxation.radii, relaxation.rate_at_radius[relaxation.link]
    reached = radii[branch.outer]
    reached[:links] -= (1 - OTHER_WALKS) * np.maximum(reached[:links] - nearest, 0)
    at_stake = relaxed.in_stays + FLIGHT_SHARE * relaxed.in_flight
    at_stake[links::2] += at_stake[links + 1 :: 2]  # a relay's two turning approaches are split together
    at_stake[links + 1 :: 2] = 0
    best_rates = relaxation.rate_at_radius[relaxation.link, branch.inner]
    gains = np.minimum(reached[:, None] - radii, at_stake[:, None] * (best_rates[:, None] / rates - 1))
    return np.where(np.arange(len(radii)) < branch.outer[:, None], gains, 0)


def _tightened(branch: Branch, relays: np.ndarray) -> Branch:
    """A relay's two turning approaches are equal, and are no nearer than the closest approaches to its users."""
    inner, outer, links = branch.inner.copy(), branch.outer.copy(), len(branch.inner) - relays.size
    inner[links:] = np.maximum(inner[links::2], inner[relays].max(axis=1)).repeat(2)
    outer[links:] = outer[links::2].repeat(2)
    outer[relays] = np.minimum(outer[relays], outer[links:].reshape(-1, 2))
    return branch._replace(inner=inner, outer=outer)


def _with(values: np.ndarray, index: int, value: float) -> np.ndarray:
    changed = values.copy()
    changed[index] = value
    return changed
