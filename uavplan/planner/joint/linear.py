"""The Newton system's linear algebra."""

from typing import NamedTuple

import numpy as np

from ...jit import inline, kernel
from ...sizes import LARGE_LINKS
from ..problem import ASSIGNED, FIXED, NONE, Problem
from .flight import Packed

# --- Where each unknown sits in the Newton system (docs/derivation.md, section 6).
#
# Each slot has a block, with as many of these as it needs:
#
#     a multiplier for each shared power budget | the band's multiplier | duration | x, y |
#     a running dual variable for each relay
#
# A link's dual variable, and any fixed share, follow the block of the last slot in which the link is on. Then comes the
# rest:
#
#     each relay's total dual variable | the band's multiplier for fixed shares | the last knot's x, y |
#     the duration of rigid slots | the period's multiplier, and the period | the constant 1
#
# Where the links outnumber the slots' unknowns, their dual variables and fixed shares come first instead.

PINNED = -2  # the place of a pinned knot's x, such that its y has a negative place too


class Layout(NamedTuple):
    """Places in the system, with NONE for an unknown that does not exist."""

    knot: np.ndarray  # (knots,): of each x, which y follows
    duration: np.ndarray  # (slots,)
    band: np.ndarray  # (slots,): of the band's multiplier
    running: np.ndarray  # (slots,): of the first relay's running dual variable, which the others follow
    budget: np.ndarray  # (cells,): of the multiplier of the link's budget
    dual: np.ndarray  # (link constraints + relays,): of each link's own dual variable, and each relay's total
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
    dual, share = np.full(problem.link_constraints + relays, NONE), np.full(links, NONE)
    last_cell, budget_place, last_knot = np.full(links, NONE), np.full(links, NONE), flight.ends[-1, 1]
    if not _links_go_first(links, slots):
        for cell, k in enumerate(flight.link):
            last_cell[k] = cell

    free, multipliers = 0, problem.link_constraints + relays * (slots + 1)  # ``free`` is the next place
    for k in range(links):
        if last_cell[k] == NONE:
            free = _place_link(dual, share, problem, k, free)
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
                free = _place_link(dual, share, problem, flight.link[cell], free)

    border = free
    for relay in range(relays):
        dual[problem.link_constraints + relay], free = free, free + 1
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
    layout = Layout(knot, duration, band, running, budget, dual, share, period, free, multipliers, top)
    for n in range(slots):
        _raise_skyline(layout, problem, flight, n, begins[n])
    return layout


@inline
def _links_go_first(links: int, slots: int) -> bool:
    return links > max(LARGE_LINKS, 4 * slots)


@inline
def _place_link(dual: np.ndarray, share: np.ndarray, problem: Problem, k: int, free: int) -> int:
    """Give link k's own dual variable and its fixed share their places, if it has them. Return the next free place."""
    if problem.constraint[k] < problem.link_constraints:
        dual[problem.constraint[k]], free = free, free + 1
    if problem.access == FIXED:
        share[k], free = free, free + 1
    return free


@inline
def _raise_skyline(layout: Layout, problem: Problem, flight: Packed, n: int, begins: int) -> None:
    """Make room in ``layout.top`` for the terms of slot n, whose block ``begins`` at this place."""
    top, highest, relays = layout.top, begins, len(problem.relays)
    for cell in range(flight.first[n], flight.first[n + 1]):
        k = flight.link[cell]
        own = layout.dual[problem.constraint[k]]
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

    They are its fixed share, two whose difference is its dual variable, and the multipliers of the band and of its
    budget.
    """
    relay, plus, minus = problem.constraint[k] - problem.link_constraints, layout.dual[problem.constraint[k]], NONE
    if relay >= 0 and problem.up[k]:  # the constraints after this slot: the total less the running dual variable
        minus = layout.running[n] + relay
    elif relay >= 0:  # the constraints before it
        plus = layout.running[n] + relay
    return layout.share[k], plus, minus, layout.band[n], layout.budget[cell]


@inline
def constraint_places(layout: Layout, problem: Problem, constraint: int) -> tuple[int, int]:
    """The places of the two unknowns whose difference is the change in a constraint's dual variable."""
    if constraint < problem.link_constraints:
        return layout.dual[constraint], NONE
    slots = len(layout.duration)
    relay, knot = divmod(constraint - problem.link_constraints, slots + 1)
    through_this = layout.running[knot] + relay if knot < slots else layout.dual[problem.link_constraints + relay]
    before_this = layout.running[knot - 1] + relay if knot > 0 else NONE
    return through_this, before_this


# --- Symmetric indefinite systems in skyline form, solved by LDLᵀ factorisation.
#
# Each column is stored from its first entry that may not be 0 down to its diagonal. Elimination fills nothing in above
# that. A system is held as the quadratic form ½ xᵀ M x, whose last unknown is the constant 1. So the last column of M
# is the gradient, and solving the system means making the form stationary.


class Skyline(NamedTuple):
    """The upper triangle of M. Its entry (i, j) is ``entries[base[j] + i]``, for i from ``top[j]`` to j."""

    entries: np.ndarray
    top: np.ndarray
    base: np.ndarray


@kernel
def empty_system(top: np.ndarray) -> Skyline:
    base, count = np.empty(len(top), np.int64), 0
    for j in range(len(top)):
        base[j] = count - top[j]
        count += j + 1 - top[j]
    return Skyline(np.zeros(count), top, base)


@inline
def add(system: Skyline, i: int, j: int, value: float) -> None:
    """Add value · x_i · x_j to the form. A negative index stands for a variable that is held at 0."""
    low, high = min(i, j), max(i, j)
    if low >= 0:
        system.entries[np.uint64(system.base[np.uint64(high)] + low)] += 2 * value if i == j else value


@kernel
def factor(system: Skyline) -> int:
    """Eliminate in place, without pivoting. Return the number of negative eigenvalues, or -1 on breakdown.

    Afterwards each column holds a row of L and its pivot. The last entry is twice the form's stationary value.
    """
    entries, top, base = system
    inverse_pivot, negative = np.empty(len(top)), 0
    for j in range(len(top)):
        for i in range(top[j] + 1, j):
            start = max(top[i], top[j])
            entries[np.uint64(base[j] + i)] -= _dot(entries, base[i] + start, base[j] + start, i - start)
        pivot = entries[base[j] + j]
        for i in range(top[j], j):
            entry = entries[np.uint64(base[j] + i)]
            entries[np.uint64(base[j] + i)] = entry * inverse_pivot[np.uint64(i)]
            pivot -= entry * entry * inverse_pivot[np.uint64(i)]
        entries[base[j] + j], inverse_pivot[j] = pivot, 1 / pivot
        if j < len(top) - 1:
            if not abs(pivot) > 1e-300:
                return -1
            negative += pivot < 0
    return negative


@inline
def _dot(values: np.ndarray, a: int, b: int, count: int) -> float:
    """Four sums run side by side, and unsigned indices spare the test for negative ones."""
    first = second = third = fourth = 0.0
    for k in range(0, count - 3, 4):
        first += values[np.uint64(a + k)] * values[np.uint64(b + k)]
        second += values[np.uint64(a + k + 1)] * values[np.uint64(b + k + 1)]
        third += values[np.uint64(a + k + 2)] * values[np.uint64(b + k + 2)]
        fourth += values[np.uint64(a + k + 3)] * values[np.uint64(b + k + 3)]
    for k in range(count - count % 4, count):
        first += values[np.uint64(a + k)] * values[np.uint64(b + k)]
    return (first + second) + (third + fourth)


@kernel
def substitute(system: Skyline) -> np.ndarray:
    """The x that makes a factored form stationary. Zeros follow it, so that a small negative index reads 0."""
    entries, top, base = system
    x = np.zeros(len(top) + 2)
    x[len(top) - 1] = 1
    for j in range(len(top) - 1, 0, -1):
        for i in range(top[j], j):
            x[np.uint64(i)] -= entries[np.uint64(base[j] + i)] * x[j]
    return x
