"""The barrier that keeps every link in range somewhere (docs/derivation.md, section 9).

Out of range a rate has no slope, so nothing would draw the path back to a user that it had lost. Each link
therefore has an anchor: one slot, both of whose knots must stay in range of its user.
"""

import math

import numpy as np

from ...solvers.jit import inline
from ..problem import NONE, Problem, squared_distances
from .flight import Flight, Packed


def anchors_for(problem: Problem, flight: Flight) -> np.ndarray:
    """For each link, the slot deepest in range among those in which it is on; NONE if none is in range.

    A one-time relay gets a pair of slots, with the uplink's not after the downlink's.
    """
    squared = squared_distances(flight.knots, problem.users)
    depth = 1 - np.maximum(squared[flight.ends[:, 0]], squared[flight.ends[:, 1]]) / problem.ranges**2
    depth[flight.share == 0] = -np.inf
    anchors = depth.argmax(axis=0)
    found = depth.max(axis=0) > 0
    for up, down in problem.relays:
        both = np.minimum(np.maximum.accumulate(depth[:, up]), depth[:, down])
        anchors[down] = both.argmax()
        anchors[up] = depth[: anchors[down] + 1, up].argmax()
        found[[up, down]] = both.max() > 0
    return np.where(found, anchors, NONE)


@inline
def _gap(problem: Problem, knots: np.ndarray, knot: int, link: int) -> tuple[float, float, float]:
    """1 - (distance / range)², and its gradient in the knot."""
    x = (knots[knot, 0] - problem.points[link, 0]) / problem.ranges[link]
    y = (knots[knot, 1] - problem.points[link, 1]) / problem.ranges[link]
    return 1 - x * x - y * y, -2 * x / problem.ranges[link], -2 * y / problem.ranges[link]


@inline
def anchor_logarithms(problem: Problem, flight: Packed) -> float:
    """The weighted sum of the logarithms of all anchors' gaps."""
    total = 0.0
    for link, slot in enumerate(problem.anchors):
        for end in range(0 if slot == NONE else 2):
            gap = _gap(problem, flight.knots, flight.ends[slot, end], link)[0]
            total += math.log(gap) if gap > 0 else -math.inf
    return _weight(flight) * total


@inline
def add_anchor_barrier(form: np.ndarray, problem: Problem, flight: Packed, slot: int, z: float, mu: float) -> None:
    """Add the derivatives of -μ ``anchor_logarithms`` to a slot's form. The Hessian has ``z`` in place of μ."""
    weight = _weight(flight)
    for cell in range(flight.first[slot], flight.first[slot + 1]):
        link = flight.link[cell]
        for end in range(2 if problem.anchors[link] == slot else 0):
            gap, by_x, by_y = _gap(problem, flight.knots, flight.ends[slot, end], link)
            wider, first = (by_x / gap, by_y / gap), 2 * end
            for i in range(2):
                form[first + i, -1] -= mu * weight * wider[i]
                form[first + i, first + i] += z * weight * 2 / (gap * problem.ranges[link] ** 2)
                for j in range(i, 2):
                    form[first + i, first + j] += z * weight * wider[i] * wider[j]


@inline
def _weight(flight: Packed) -> float:
    """An anchor counts as much as a slot's wait and shares together, as a zone's wall does."""
    return 1 + len(flight.link) / len(flight.wait)
