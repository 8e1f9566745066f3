"""Where each unknown sits in the Newton system (docs/derivation.md, section 6).

Each slot has a block, with as many of these as it needs:

    a multiplier for each shared power budget | the band's multiplier | duration | x, y | a running price for each relay

A link's price, and any fixed share, follow the block of the last slot in which the link is on. Then comes the rest:

    each relay's total price | the band's multiplier for fixed shares | the last knot's x, y |
    the duration of rigid slots | the period's multiplier, and the period | the constant 1

Where the links outnumber the slots' unknowns, their prices and fixed shares come first instead.
"""

from typing import NamedTuple

import numpy as np

from ...solvers.jit import inline, kernel
from ..problem import ASSIGNED, FIXED, NONE, Problem
from .flight import Packed

PINNED = -2  # the place of a pinned knot's x, such that its y has a negative place too
MANY_LINKS = 100  # fewer always follow the slots


class Layout(NamedTuple):
    """Places in the system, with NONE for an unknown that does not exist."""

    knot: np.ndarray  # (knots,): of each x, which y follows
    duration: np.ndarray  # (slots,)
    band: np.ndarray  # (slots,): of the band's multiplier
    running: np.ndarray  # (slots,): of the first relay's running price, which the others follow
    budget: np.ndarray  # (cells,): of the multiplier of the link's budget
    price: np.ndarray  # (link rows + relays,): of each link's own price, and each relay's total
    share: np.ndarray  # (links,): of each fixed share
    period: int  # of the period's multiplier, which the period follows
    one: int  # of the constant, which is the last
    multipliers: int  # how many unknowns are multipliers. The system of a minimum has as many negative eigenvalues.
    top: np.ndarray  # (one + 1,): for each place, the first that it may have a term with


@kernel
def lay_out(problem: Problem, flight: Packed) -> Layout:
    slots, links, relays = len(flight.wait), len(problem.demand), len(problem.relays)
    knot, duration, band = np.full(len(flight.knots), PINNED), np.full(slots, NONE), np.full(slots, NONE)
    running, budget, begins = np.full(slots, NONE), np.full(len(flight.link), NONE), np.full(slots, NONE)
    price, share = np.full(problem.link_rows + relays, NONE), np.full(links, NONE)
    last_cell, budget_place, last_knot = np.full(links, NONE), np.full(links, NONE), flight.ends[-1, 1]
    if not _links_go_first(links, slots):
        for cell, k in enumerate(flight.link):
            last_cell[k] = cell

    free, multipliers = 0, problem.link_rows + relays * (slots + 1)  # ``free`` is the next place
    for k in range(links):
        if last_cell[k] == NONE:
            free = _place_link(price, share, problem, k, free)
    for n in range(slots):
        begins[n] = free
        for cell in range(flight.first[n], flight.first[n + 1]):
            own = problem.budget[flight.link[cell]]
            if own != NONE:
                if budget_place[own] < begins[n]:
                    budget_place[own], free = free, free + 1
                budget[cell] = budget_place[own]
        if problem.access != FIXED and problem.access != ASSIGNED:
            band[n], free = free, free + 1
        multipliers += free - begins[n]
        if not problem.rigid:
            duration[n], free = free, free + 1
        if not flight.pinned[flight.ends[n, 0]] and flight.ends[n, 0] != last_knot:
            knot[flight.ends[n, 0]], free = free, free + 2
        running[n], free = free, free + relays
        for cell in range(flight.first[n], flight.first[n + 1]):
            if last_cell[flight.link[cell]] == cell:
                free = _place_link(price, share, problem, flight.link[cell], free)

    border = free
    for relay in range(relays):
        price[problem.link_rows + relay], free = free, free + 1
    if problem.access == FIXED:
        band[:], free, multipliers = free, free + 1, multipliers + 1
    if not flight.pinned[last_knot]:  # which in a loop is also the first
        knot[last_knot], free = free, free + 2
    if problem.rigid:
        duration[:], free = free, free + 1
    period = NONE
    if problem.periodic:
        period, free, multipliers = free, free + 2, multipliers + 1
    top = np.arange(free + 1)
    top[border:] = 0
    layout = Layout(knot, duration, band, running, budget, price, share, period, free, multipliers, top)
    for n in range(slots):
        _raise_skyline(layout, problem, flight, n, begins[n])
    return layout


@inline
def _links_go_first(links: int, slots: int) -> bool:
    return links > max(MANY_LINKS, 4 * slots)


@inline
def _place_link(price: np.ndarray, share: np.ndarray, problem: Problem, k: int, free: int) -> int:
    """Give link k's own price and its fixed share their places, if it has them. Return the next free place."""
    if problem.row[k] < problem.link_rows:
        price[problem.row[k]], free = free, free + 1
    if problem.access == FIXED:
        share[k], free = free, free + 1
    return free


@inline
def _raise_skyline(layout: Layout, problem: Problem, flight: Packed, n: int, begins: int) -> None:
    """Make room in ``layout.top`` for the terms of slot n, whose block ``begins`` at this place."""
    top, highest, relays = layout.top, begins, len(problem.relays)
    for cell in range(flight.first[n], flight.first[n + 1]):
        k = flight.link[cell]
        own = layout.price[problem.row[k]]
        for place in (own, layout.share[k]):
            if place != NONE:
                top[place], highest = min(top[place], begins, own), min(highest, place)
    for place in range(begins, layout.running[n] + relays):
        top[place] = min(top[place], highest)
    next_knot = layout.knot[flight.ends[n, 1]]
    for place in range(next_knot, next_knot + 2 * (next_knot != PINNED)):
        top[place] = min(top[place], highest)
    for relay in range(relays if n else 0):
        top[layout.running[n] + relay] = min(top[layout.running[n] + relay], layout.running[n - 1] + relay)


@inline
def slot_places(layout: Layout, flight: Packed, n: int) -> tuple[int, int, int, int, int, int]:
    """The places of slot n's own unknowns: the x and y of its two knots, its duration, and the constant."""
    a, b = layout.knot[flight.ends[n, 0]], layout.knot[flight.ends[n, 1]]
    return a, a + 1, b, b + 1, layout.duration[n], layout.one


@inline
def link_places(layout: Layout, problem: Problem, n: int, cell: int, k: int) -> tuple[int, int, int, int, int]:
    """The places of the other unknowns that link k meets in its ``cell`` of slot n.

    They are its fixed share, two whose difference is its price, and the multipliers of the band and of its budget.
    """
    relay, plus, minus = problem.row[k] - problem.link_rows, layout.price[problem.row[k]], NONE
    if relay >= 0 and problem.up[k]:  # the cuts after this slot: the total less the running price
        minus = layout.running[n] + relay
    elif relay >= 0:  # the cuts before it
        plus = layout.running[n] + relay
    return layout.share[k], plus, minus, layout.band[n], layout.budget[cell]


@inline
def row_places(layout: Layout, problem: Problem, row: int) -> tuple[int, int]:
    """The places of the two unknowns whose difference is the change in a row's price."""
    if row < problem.link_rows:
        return layout.price[row], NONE
    slots = len(layout.duration)
    relay, knot = divmod(row - problem.link_rows, slots + 1)
    through_this = layout.running[knot] + relay if knot < slots else layout.price[problem.link_rows + relay]
    before_this = layout.running[knot - 1] + relay if knot > 0 else NONE
    return through_this, before_this
