"""The barriers on where the path may go."""

import math

import numpy as np

from ...jit import inline
from ..problem import NONE, Problem, squared_distances
from ..walls import RADIUS, crosses, ends_of, foot, is_beyond, is_clear, norm
from .flight import Flight, Packed

# --- The barrier that keeps each slot's whole leg out of the no-fly zones (docs/derivation.md, section 8).
#
# A leg and a wall that do not cross are nearest at an end of one of them. So each pair has three kinds of room to keep:
# from either knot to the wall, and from the wall's first end to the leg. Its second end is the next wall's first. A leg
# within a permitted circle needs only the first two.

LEAST_WEIGHT, MOST_WEIGHT = 0.3, 100


@inline
def _knot(knots: np.ndarray, index: int) -> complex:
    return complex(knots[index, 0], knots[index, 1])


@inline
def _wall_room(
    which: int, p: complex, q: complex, a: complex, b: complex, radius: float, reach: float
) -> tuple[float, complex, complex]:
    """Room of kind 0, 1 or 2 for the leg from p to q: 0 on touching and 1 at the reach. Also its gradients in p, q."""
    if which < 2:
        away, side = -foot(q if which else p, a, b)[1], -1.0 if radius < 0 else 1.0
        wider = away * (side / max(norm(away) * reach, 1e-300))
        return (side * norm(away) - radius) / reach, (1 - which) * wider, which * wider
    # A leg clears a disk if it is shorter than the tangents from its two knots together. Unlike the distance
    # between them, this measure stays smooth as the leg shrinks to a hover.
    u, v, scale = p - a, q - a, 1 / (2 * reach * (2 * radius + reach))
    from_p, from_q = math.sqrt(max(norm(u) ** 2 - radius**2, 1e-300)), math.sqrt(max(norm(v) ** 2 - radius**2, 1e-300))
    room = from_p * from_q + (u * v.conjugate()).real - radius**2
    return room * scale, (u * (from_q / from_p) + v) * scale, (v * (from_p / from_q) + u) * scale


@inline
def _wall_weight(problem: Problem, wall: int, a: complex, b: complex) -> float:
    """A wall counts as much as a slot's wait and shares together, or a leg would come too near it to slide along.

    Short walls count for less, since a finely drawn zone has many.
    """
    size = (norm(b - a) + abs(problem.walls[wall, RADIUS])) / problem.reach
    return (1 + min(len(problem.demand), MOST_WEIGHT)) * min(1.0, max(LEAST_WEIGHT, size))


@inline
def zone_logarithms(problem: Problem, knots: np.ndarray, first: int, second: int) -> float:
    """The weighted sum of a leg's rooms' logarithms, each bent so that it fades out at ``problem.reach``."""
    p, q, total = _knot(knots, first), _knot(knots, second), 0.0
    for wall in range(len(problem.walls)):
        (a, b), radius = ends_of(problem.walls, wall), problem.walls[wall, RADIUS]
        if radius >= 0 and is_beyond(p, q, a, b, radius + problem.reach):
            continue
        for which in range(2 if radius < 0 else 3):
            x = _wall_room(which, p, q, a, b, radius, problem.reach)[0]
            if not x > 0:
                return -math.inf
            if x < 1:
                total += _wall_weight(problem, wall, a, b) * (math.log(x) + (1 - x) * (3 - x) / 2)
        if crosses(p, q, a, b):
            return -math.inf
    return total


@inline
def add_zone_barrier(
    form: np.ndarray, problem: Problem, knots: np.ndarray, first: int, second: int, z: float, mu: float
) -> None:
    """Add the derivatives of -μ ``zone_logarithms`` to a slot's form, whose last column is the gradient.

    The Hessian has ``z`` in place of μ, and leaves out the curvature of the rooms themselves.
    """
    p, q = _knot(knots, first), _knot(knots, second)
    for wall in range(len(problem.walls)):
        (a, b), radius = ends_of(problem.walls, wall), problem.walls[wall, RADIUS]
        if radius >= 0 and is_beyond(p, q, a, b, radius + problem.reach):
            continue
        for which in range(2 if radius < 0 else 3):
            x, by_p, by_q = _wall_room(which, p, q, a, b, radius, problem.reach)
            if not 0 < x < 1:
                continue
            weight, wider = _wall_weight(problem, wall, a, b), (by_p.real, by_p.imag, by_q.real, by_q.imag)
            for i in range(len(wider)):
                for j in range(i, len(wider)):
                    form[i, j] += z * weight * (1 / (x * x) - 1) * wider[i] * wider[j]
                form[i, -1] -= mu * weight * (1 - x) ** 2 / x * wider[i]


@inline
def jumps_a_wall(problem: Problem, before: np.ndarray, after: np.ndarray) -> bool:
    """Whether a step takes a knot through a wall. The rooms alone would not show that."""
    for index in range(len(before) if len(problem.walls) else 0):
        if not is_clear(problem.walls, _knot(before, index), _knot(after, index), 0.0):
            return True
    return False


# --- The barrier that keeps every link in range somewhere (docs/derivation.md, section 9).
#
# Out of range a rate has no slope, so nothing would draw the path back to a user that it had lost. Each link therefore
# has a contact: one slot, both of whose knots must stay in range of its user.


def contacts_of(problem: Problem, flight: Flight) -> np.ndarray:
    """For each link, the slot deepest in range among those in which it is on; NONE if none is in range.

    A one-time relay gets a pair of slots, with the uplink's not after the downlink's.
    """
    squared = squared_distances(flight.knots, problem.users)
    depth = 1 - np.maximum(squared[flight.ends[:, 0]], squared[flight.ends[:, 1]]) / problem.ranges**2
    depth[flight.share == 0] = -np.inf
    contacts = depth.argmax(axis=0)
    found = depth.max(axis=0) > 0
    for up, down in problem.relays:
        both = np.minimum(np.maximum.accumulate(depth[:, up]), depth[:, down])
        contacts[down] = both.argmax()
        contacts[up] = depth[: contacts[down] + 1, up].argmax()
        found[[up, down]] = both.max() > 0
    return np.where(found, contacts, NONE)


@inline
def _range_room(problem: Problem, knots: np.ndarray, knot: int, link: int) -> tuple[float, float, float]:
    """1 - (distance / range)², and its gradient in the knot."""
    x = (knots[knot, 0] - problem.points[link, 0]) / problem.ranges[link]
    y = (knots[knot, 1] - problem.points[link, 1]) / problem.ranges[link]
    return 1 - x * x - y * y, -2 * x / problem.ranges[link], -2 * y / problem.ranges[link]


@inline
def contact_logarithms(problem: Problem, flight: Packed) -> float:
    """The weighted sum of the logarithms of all contacts' rooms."""
    total = 0.0
    for link, slot in enumerate(problem.contacts):
        for end in range(0 if slot == NONE else 2):
            room = _range_room(problem, flight.knots, flight.ends[slot, end], link)[0]
            total += math.log(room) if room > 0 else -math.inf
    return _range_weight(flight) * total


@inline
def add_contact_barrier(form: np.ndarray, problem: Problem, flight: Packed, slot: int, z: float, mu: float) -> None:
    """Add the derivatives of -μ ``contact_logarithms`` to a slot's form. The Hessian has ``z`` in place of μ."""
    weight = _range_weight(flight)
    for cell in range(flight.first[slot], flight.first[slot + 1]):
        link = flight.link[cell]
        for end in range(2 if problem.contacts[link] == slot else 0):
            room, by_x, by_y = _range_room(problem, flight.knots, flight.ends[slot, end], link)
            wider, first = (by_x / room, by_y / room), 2 * end
            for i in range(2):
                form[first + i, -1] -= mu * weight * wider[i]
                form[first + i, first + i] += z * weight * 2 / (room * problem.ranges[link] ** 2)
                for j in range(i, 2):
                    form[first + i, first + j] += z * weight * wider[i] * wider[j]


@inline
def _range_weight(flight: Packed) -> float:
    """A contact counts as much as a slot's wait and shares together, as a zone's wall does."""
    return 1 + len(flight.link) / len(flight.wait)
