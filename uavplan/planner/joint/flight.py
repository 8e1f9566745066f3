"""The variables of the joint problem (docs/derivation.md, section 1).

A flight is a chain of slots. Slot n is a straight leg from knot ``ends[n, 0]`` to knot ``ends[n, 1]``. It lasts
as long as the leg takes at top speed, plus a positive wait, so the speed limit always holds.
"""

import math
from typing import NamedTuple

import numpy as np

from ...jit import inline


class Flight(NamedTuple):
    knots: np.ndarray  # (knots, 2)
    pinned: np.ndarray  # (knots,): True for those that may not move
    ends: np.ndarray  # (slots, 2)
    wait: np.ndarray  # (slots,)
    share: np.ndarray  # (slots, links): shares of the band, adding up to 1 in each slot. A share of 0 stays 0.
    power: np.ndarray  # (slots, links): shares of the sender's power budget
    smoothing: float = 0.0  # a leg's length counts as hypot(length, smoothing), which has a slope at 0


class Packed(NamedTuple):
    """A flight as the kernels take it. Its radio has an entry for each *cell*: a link in a slot, with a share above 0.

    The cells of slot n are those from ``first[n]`` up to ``first[n + 1]``.
    """

    knots: np.ndarray
    pinned: np.ndarray
    ends: np.ndarray
    wait: np.ndarray
    share: np.ndarray  # (cells,)
    power: np.ndarray  # (cells,)
    smoothing: float
    first: np.ndarray  # (slots + 1,)
    link: np.ndarray  # (cells,)


def packed(flight: Flight) -> Packed:
    on = flight.share > 0
    first, link = np.append(0, on.sum(axis=1).cumsum()), np.flatnonzero(on) % on.shape[1]
    share, power, smoothing = flight.share[on], flight.power[on], float(flight.smoothing)
    return Packed(flight.knots, flight.pinned, flight.ends, flight.wait, share, power, smoothing, first, link)


def unpacked(cells: Packed, like: Flight) -> Flight:
    """The inverse of ``packed``, for cells that came from the flight ``like``."""
    on, share, power = like.share > 0, np.zeros(like.share.shape), like.power.copy()
    share[on], power[on] = cells.share, cells.power
    return Flight(cells.knots, cells.pinned, cells.ends, cells.wait, share, power, cells.smoothing)


class Leg(NamedTuple):
    """A slot's middle, the step from its first knot to its second, and its smoothed length."""

    x: float
    y: float
    dx: float
    dy: float
    length: float


@inline
def leg_of(flight: Packed, slot: int) -> Leg:
    knots, a, b = flight.knots, flight.ends[slot, 0], flight.ends[slot, 1]
    dx, dy = knots[b, 0] - knots[a, 0], knots[b, 1] - knots[a, 1]
    length = math.sqrt(dx * dx + dy * dy + flight.smoothing**2)
    return Leg((knots[a, 0] + knots[b, 0]) / 2, (knots[a, 1] + knots[b, 1]) / 2, dx, dy, length)
