"""Where each unknown sits in the Newton system (docs/derivation.md, section 6).

Each slot has a block:

    a multiplier for each shared power budget | the band's multiplier | duration | x, y | a running price for each relay

The border follows the last block, and holds what the whole flight has in common:

    the links' prices | each relay's total price | fixed shares and their band's multiplier | the last knot's x, y |
    the duration of rigid slots | the constant 1
"""

from typing import NamedTuple

import numpy as np

from ...solvers.jit import inline, kernel
from ..problem import ASSIGNED, FIXED, NONE, Problem
from .flight import Flight

BAND, DURATION, KNOT, RELAYS = 0, 1, 2, 4  # places in a block, counted from the end of its budgets
PINNED = -2  # the place of a pinned knot's x, such that its y has a negative place too


class Layout(NamedTuple):
    budgets: int  # the number of shared power budgets
    block: int  # the size of a slot's block
    width: int  # of the band: a slot reaches from its own block to the knot in the next
    border: int  # the first place of the border
    fixed_shares: int  # the place of the first fixed share
    one: int  # the place of the constant, which is the last
    knot: np.ndarray  # (knots,): the place of each x, which y follows
    duration: np.ndarray  # (slots,): the place of each duration


@kernel
def lay_out(problem: Problem, flight: Flight) -> Layout:
    slots, links = flight.share.shape
    budgets, relays = problem.budget.max() + 1, len(problem.relays)
    block = budgets + RELAYS + relays
    border = slots * block
    fixed_shares = border + problem.link_rows + relays
    free = fixed_shares + (links + 1 if problem.access == FIXED else 0)  # the next place in the border

    knot, duration = np.empty(len(flight.knots), np.int64), np.empty(slots, np.int64)
    for k in range(len(knot)):
        if flight.pinned[k]:
            knot[k] = PINNED
        elif k == flight.ends[-1, 1]:  # the last knot, which in a loop is also the first
            knot[k], free = free, free + 2
        else:
            knot[k] = k * block + budgets + KNOT
    for n in range(slots):
        duration[n] = free if problem.rigid else n * block + budgets + DURATION
    one = free + 1 if problem.rigid else free
    return Layout(budgets, block, block + budgets + RELAYS, border, fixed_shares, one, knot, duration)


@inline
def slot_places(layout: Layout, flight: Flight, n: int) -> tuple[int, int, int, int, int, int]:
    """The places of slot n's own unknowns: the x and y of its two knots, its duration, and the constant."""
    a, b = layout.knot[flight.ends[n, 0]], layout.knot[flight.ends[n, 1]]
    return a, a + 1, b, b + 1, layout.duration[n], layout.one


@inline
def link_places(layout: Layout, problem: Problem, n: int, k: int) -> tuple[int, int, int, int, int]:
    """The places of the other unknowns that link k meets in slot n, with NONE for those that it does not have.

    They are its fixed share, two whose difference is its price, and the multipliers of the band and of its budget.
    """
    share, band = NONE, n * layout.block + layout.budgets + BAND
    if problem.access == FIXED:
        share, band = layout.fixed_shares + k, layout.fixed_shares + len(problem.demand)
    elif problem.access == ASSIGNED:
        band = NONE

    relay, plus, minus = problem.row[k] - problem.link_rows, layout.border + problem.row[k], NONE
    if relay >= 0 and problem.up[k]:  # the cuts after this slot: the total less the running price
        minus = _running_price_place(layout, n, relay)
    elif relay >= 0:  # the cuts before it
        plus = _running_price_place(layout, n, relay)
    budget = NONE if problem.budget[k] == NONE else n * layout.block + problem.budget[k]
    return share, plus, minus, band, budget


@inline
def row_places(layout: Layout, problem: Problem, row: int) -> tuple[int, int]:
    """The places of the two unknowns whose difference is the change in a row's price."""
    if row < problem.link_rows:
        return layout.border + row, NONE
    slots = len(layout.duration)
    relay, knot = divmod(row - problem.link_rows, slots + 1)
    total = layout.border + problem.link_rows + relay
    through_this = _running_price_place(layout, knot, relay) if knot < slots else total
    before_this = _running_price_place(layout, knot - 1, relay) if knot > 0 else NONE
    return through_this, before_this


@inline
def multiplier_count(layout: Layout, problem: Problem, rows: int) -> int:
    """How many unknowns are multipliers. The system of a minimum has just as many negative eigenvalues."""
    slots = len(layout.duration)
    bands = 0 if problem.access == ASSIGNED else 1 if problem.access == FIXED else slots
    return rows + slots * layout.budgets + bands


@inline
def _running_price_place(layout: Layout, n: int, relay: int) -> int:
    return n * layout.block + layout.budgets + RELAYS + relay
