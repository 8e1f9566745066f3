"""Flights to start from, and finer ones made from them."""

import numpy as np

from ..problem import ASSIGNED, FIXED, NONE, Problem, squared_distances
from ..rate import full_rates, overhead_times
from ..walls import clear_legs
from .barriers import contacts_of
from .flight import Flight
from .outcome import carried_by, evaluate

PIECES_AT_A_ZONE = 3


def chain(slots: int, closed: bool) -> np.ndarray:
    """The ``ends`` of slots that follow one another."""
    ends = np.arange(slots)[:, None] + np.arange(2)
    return ends % slots if closed else ends


def allocated(problem: Problem, knots: np.ndarray, pinned: np.ndarray, ends: np.ndarray, wait: np.ndarray) -> Flight:
    """A flight whose radio favours the links that are near and have much to carry."""
    middle = knots[ends].mean(axis=1)
    squared = 1 + squared_distances(middle, problem.users)
    need = overhead_times(problem)
    share = need * (1.0 if problem.access == FIXED else (full_rates(problem, squared) / full_rates(problem)) ** 2)
    share = np.broadcast_to(share, squared.shape)
    share = 0.9 * share / share.sum(axis=1, keepdims=True) + 0.1 / len(need)
    return normalised(problem, Flight(knots, pinned, ends, wait, share, share))


def normalised(problem: Problem, flight: Flight) -> Flight:
    """Scale each slot's shares to add up to 1, and likewise the powers of each budget's links that are on."""
    share, power = flight.share / flight.share.sum(axis=1, keepdims=True), np.ones(flight.share.shape)
    slot, link = np.nonzero((share > 0) & (problem.budget != NONE))
    group = np.unique(slot * len(problem.budget) + problem.budget[link], return_inverse=True)[1]
    power[slot, link] = flight.power[slot, link] / np.bincount(group, flight.power[slot, link])[group]
    return flight._replace(share=share, power=power)


def first_flight(
    problem: Problem, corners: np.ndarray, need: np.ndarray, pins: tuple[bool, bool], per_leg: int | np.ndarray
) -> tuple[Flight, np.ndarray]:
    """Fly through the corners and wait at each in proportion to its ``need``. Also returns first dual variables.

    A leg has ``per_leg`` slots after the one for the wait. With 0, it is a single slot and has no wait.
    """
    closed = problem.periodic
    # The knots of a leg crowd towards its ends, where rates change fastest.
    after = np.roll(corners, -1, axis=0)
    slots = np.broadcast_to(per_leg, len(corners))
    leg, waits_at = np.repeat(np.arange(len(corners)), slots + 1), np.cumsum(slots + 1) - (slots + 1)
    step = np.maximum(np.arange(len(leg)) - waits_at[leg] - 1, 0)
    along = (1 - np.cos(step * np.pi / np.maximum(slots[leg], 1))) / 2
    knots = corners[leg] + along[:, None] * (after - corners)[leg]
    knots = knots if closed else knots[: waits_at[-1] + 2]
    ends = chain(len(knots) - (not closed), closed)
    length = np.hypot(*(knots[ends[:, 1]] - knots[ends[:, 0]]).T).sum()
    # In a loop, hovering must take the share ``serve`` of the period.
    serve = need.sum()
    hover = max(length, 1.0) * serve / max(1 - serve, 0.05) if closed else serve
    wait = np.full(len(ends), 0.05 * (length + hover) / len(ends))
    wait[waits_at] += hover * need / serve
    flight = allocated(problem, knots, _pinned(len(knots), *pins), ends, wait)
    return flight, first_duals(problem, len(ends), (hover + 0.3 * length) / (max(1 - serve, 0.05) if closed else 1))


def first_duals(problem: Problem, slots: int, total: float) -> np.ndarray:
    """Dual variables that add up to ``total``, in proportion to each link's time from overhead."""
    need = overhead_times(problem)
    need = need * total / need.sum()
    causality = np.zeros((len(problem.relays), slots + 1))
    causality[:, [-1, 0]] = need[problem.relays]
    return np.append(need[problem.constraint < problem.link_constraints], causality)


def refined(problem: Problem, flight: Flight, duals: np.ndarray, slots: int) -> tuple[Flight, np.ndarray]:
    """Cut slots into equal pieces, about ``slots`` in all: most where the served users' distances change."""
    a, b = flight.knots[flight.ends].transpose(1, 0, 2)
    duration = evaluate(problem, flight).duration
    squared = 1 + squared_distances((a + b) / 2, problem.users)
    error = duration * ((b - a) ** 2).sum(axis=1) * (flight.share / squared).sum(axis=1)
    weight = np.cbrt(error / duration.sum()) + 1e-6
    pieces = np.maximum(1, np.rint(slots * weight / weight.sum())).astype(np.int64)
    if len(problem.walls):  # a leg that grazes a zone may want to bend around it
        grazes = ~clear_legs(problem.walls, a @ [1, 1j], b @ [1, 1j], 0.1 * np.hypot(*(b - a).T))
        pieces[grazes] = np.maximum(pieces[grazes], PIECES_AT_A_ZONE)
    finer = split(flight, np.repeat(np.arange(len(pieces)), pieces), np.repeat(1 / pieces, pieces))
    return finer, split_duals(problem, duals, pieces)


def split(flight: Flight, parent: np.ndarray, part: np.ndarray) -> Flight:
    """The same flight in more slots: new slot i is the fraction ``part[i]`` of old slot ``parent[i]``."""
    closed = flight.ends[-1, 1] == 0
    begun = np.cumsum(part) - part - parent
    a, b = flight.knots[flight.ends[parent]].transpose(1, 0, 2)
    knots = a + begun[:, None] * (b - a)
    knots = knots if closed else np.vstack([knots, flight.knots[-1:]])
    pinned = _pinned(len(knots), flight.pinned[0], flight.pinned[-1] and not closed)
    ends = chain(len(parent), closed)
    return Flight(
        knots,
        pinned,
        ends,
        flight.wait[parent] * part,
        flight.share[parent],
        flight.power[parent],
        flight.smoothing,
    )


def split_duals(problem: Problem, duals: np.ndarray, pieces: np.ndarray) -> np.ndarray:
    """The dual variables once each slot is cut into so many ``pieces``.

    Those of a relay's causality at the new knots start at 0.
    """
    causality = np.zeros((len(problem.relays), pieces.sum() + 1))
    causality[:, np.append(0, pieces.cumsum())] = duals[problem.link_constraints :].reshape(
        len(causality), len(pieces) + 1
    )
    return np.append(duals[: problem.link_constraints], causality)


def one_link_a_slot(
    problem: Problem, flight: Flight, duals: np.ndarray, least: float = 0.01
) -> tuple[Problem, Flight, np.ndarray]:
    """Turn shares of time into slots of their own, leaving out those with less than ``least`` of their link's data."""
    now = evaluate(problem, flight)
    carried = carried_by(flight, now)
    wanted = (carried >= least * carried.sum(axis=0)) | (carried >= 0.9 * carried.max(axis=0))
    wanted[np.arange(len(wanted)), flight.share.argmax(axis=1)] = True
    for up, down in problem.relays:  # whatever is left out, a relay keeps an uplink before a downlink
        through = np.minimum(carried[:, up].cumsum(), carried[::-1, down].cumsum()[::-1])
        wanted[through.argmax(), [up, down]] = True
    if len(problem.ranges):
        contacts = contacts_of(problem, flight)
        wanted[contacts[contacts != NONE], np.flatnonzero(contacts != NONE)] = True
    parent, link = np.nonzero(wanted | (flight.share > 0.2))
    # Within a slot, a relay's uplink goes before its downlink, and users behind before users ahead.
    a, b = flight.knots[flight.ends[parent]].transpose(1, 0, 2)
    ahead = (problem.users[link] - (a + b) / 2) / (1 + ((problem.users[link] - a) ** 2).sum(axis=1))[:, None]
    order = np.lexsort(((ahead * (b - a)).sum(axis=1), np.isin(link, problem.relays[:, 1]), parent))
    link = link[order]
    part = flight.share[parent, link]
    cut = split(flight, parent, part / np.bincount(parent, part)[parent])
    cut = cut._replace(share=np.eye(len(problem.demand))[link])
    return problem._replace(access=ASSIGNED), cut, split_duals(problem, duals, np.bincount(parent))


def _pinned(knots: int, first: bool, last: bool) -> np.ndarray:
    pinned = np.zeros(knots, bool)
    pinned[0] = first
    pinned[-1] |= last
    return pinned
