"""One primal-dual Newton step on path, waits, bandwidth, power and prices together.

A link's share and power in a slot touch only that slot, and are eliminated there. What is left is banded in
time, with a border for the prices, so a step takes time linear in the number of slots. Positive quantities
are stepped in relative terms (dα / α and so on).
"""

import math
from typing import NamedTuple

import numpy as np

from ...solvers.jit import kernel
from .banded import add, factor, substitute
from .problem import ASSIGNED, FIXED, TIMESHARE, Flight, Outcome, Problem

# One link in one slot: its share, power, squared distance and duration; the prices of its demand, of the band
# and of its sender's power; and a constant 1, whose column is the gradient.
SHARE, POWER, RANGE, SPAN, PRICE, BAND, BUDGET, ONE = range(8)


class Duals(NamedTuple):
    """The price of each row, and for each positive variable its product with its multiplier."""

    rows: np.ndarray
    wait: np.ndarray
    share: np.ndarray
    power: np.ndarray


class Step(NamedTuple):
    knots: np.ndarray
    wait: np.ndarray
    share: np.ndarray
    power: np.ndarray
    rows: np.ndarray
    slope: float  # of the merit function along the step; NaN where the system was not that of a minimum


class Layout(NamedTuple):
    """Where each unknown sits. A slot's block: budget prices, band price, span, knot, relay prices."""

    block: int
    groups: int
    inner: int
    width: int
    knot: np.ndarray  # the index of each knot's x, or -2 if it is pinned
    span: np.ndarray  # the index of each slot's span
    shares: int  # with fixed access, the shares and then the band's price; they follow the rows' prices
    one: int


@kernel
def lay_out(problem: Problem, flight: Flight) -> Layout:
    slots, links = flight.share.shape
    groups, relays = problem.group.max() + 1, len(problem.relays)
    block = groups + 4 + relays
    inner = slots * block
    shares = inner + problem.plain + relays
    one = shares + (links + 1 if problem.access == FIXED else 0)
    knot = np.arange(len(flight.knots)) * block + groups + 2
    for k in range(len(knot)):
        if flight.pinned[k]:
            knot[k] = -2
        elif k == flight.ends[-1, 1]:  # the last knot, which in a loop is also the first, joins the border
            knot[k], one = one, one + 2
    span = np.full(slots, one) if problem.rigid else np.arange(slots) * block + groups + 1
    return Layout(block, groups, inner, block + groups + 4, knot, span, shares, one + problem.rigid)


@kernel
def newton_step(
    problem: Problem,
    flight: Flight,
    duals: Duals,
    now: Outcome,
    layout: Layout,
    pull: np.ndarray,
    give: np.ndarray,
    mu: float,
    damping: float,
) -> Step:
    """The step for barrier weight ``mu``. Row i's new price is pull[i] - (its change) / give[i]."""
    slots, links = flight.share.shape
    block, groups, inner, width, knot, spans, shares, one = layout
    plain, relays, access = problem.plain, len(problem.relays), problem.access
    knots, users, share, power = flight.knots, problem.users, flight.share, flight.power
    matrix = np.zeros((one + 1, width + one + 1 - inner))
    kept = np.zeros((slots, links, 2, 8))  # the eliminated rows, for the way back
    towards = np.zeros((slots, links, 4))  # the gradient of log(squared distance) in the slot's two knots
    heading, places = np.zeros((slots, 4)), np.zeros((slots, links, 6), np.int64)
    local, path, index = np.zeros((8, 8)), np.zeros((6, 6)), np.zeros(6, np.int64)
    scale = 1 / now.span.sum() if problem.periodic else 1.0
    stiff = 1 + 10 * damping  # what damping does to shares and powers

    # The rows. A relay's unknowns are the running sums of its cuts' prices, which keeps them in the band.
    running = np.zeros((relays, slots + 1))
    for row in range(len(pull)):
        relay, m = divmod(row - plain, slots + 1)
        i, j = _row_places(row, plain, slots, layout)
        if row >= plain:
            running[relay, m] = duals.rows[row] + (running[relay, m - 1] if m else 0)
        for a, b, value in ((i, i, -0.5), (j, j, -0.5), (i, j, 1.0)):
            add(matrix, inner, width, a, b, value * give[row])
        add(matrix, inner, width, i, one, give[row] * (pull[row] - duals.rows[row]))
        add(matrix, inner, width, j, one, -give[row] * (pull[row] - duals.rows[row]))

    for n in range(slots):
        a, b, span, base = flight.ends[n, 0], flight.ends[n, 1], now.span[n], n * block
        index[0], index[1], index[2], index[3] = knot[a], knot[a] + 1, knot[b], knot[b] + 1
        index[4], index[5] = spans[n], one
        path[:] = 0  # the form in the two knots, the span and the constant
        dx, dy = knots[b, 0] - knots[a, 0], knots[b, 1] - knots[a, 1]
        bowl, nearest = 0.0, np.inf
        for k in range(links):
            if share[n, k] == 0:
                continue
            x, y = knots[a, 0] + dx / 2 - users[k, 0], knots[a, 1] + dy / 2 - users[k, 1]
            squared = 1 + x * x + y * y + (dx * dx + dy * dy) / 12
            towards[n, k, 0], towards[n, k, 1] = (x - dx / 6) / squared, (y - dy / 6) / squared
            towards[n, k, 2], towards[n, k, 3] = (x + dx / 6) / squared, (y + dy / 6) / squared
            nearest = min(nearest, squared)

            # The link's price is the unknown `plus`, less the unknown `minus`.
            relay, plus, minus = problem.price[k] - plain, inner + problem.price[k], -1
            if relay < 0:
                price = duals.rows[problem.price[k]]
            elif problem.up[k]:
                price, minus = running[relay, slots] - running[relay, n], base + groups + 4 + relay
            else:
                price, plus = running[relay, n], base + groups + 4 + relay
            snr = problem.gain[k] / squared * (1 if access >= TIMESHARE else power[n, k] / share[n, k])
            fill, rate = snr / (1 + snr), share[n, k] * now.nats[n, k]
            worth = span * scale / problem.demand[k]
            steep = worth * share[n, k] * fill  # how the row changes with log(SNR)
            widen = worth * rate - (0 if access >= TIMESHARE else steep)
            linger = worth * (rate - (now.mean[k] if problem.periodic else 0))
            bend, z, split = price * steep * fill, duals.share[n, k], problem.group[k] >= 0
            bowl += price * steep / squared

            local[:] = 0
            local[RANGE, RANGE], local[RANGE, SPAN] = bend - 2 * price * steep, price * steep
            local[RANGE, PRICE], local[RANGE, ONE] = steep, price * steep
            local[SPAN, SPAN], local[SPAN, PRICE], local[SPAN, ONE] = z, -linger, -price * linger - mu
            local[SHARE, SHARE] = z * stiff + (0 if access >= TIMESHARE else bend)
            local[SHARE, RANGE] = price * steep if access >= TIMESHARE else bend
            local[SHARE, SPAN] = -price * widen if access == FIXED else z
            local[SHARE, PRICE], local[SHARE, ONE], local[SHARE, BAND] = (
                -widen,
                -price * widen - mu,
                share[n, k],
            )
            if split:
                z = duals.power[n, k]
                local[SPAN, SPAN] += z
                local[SPAN, ONE] -= mu
                local[POWER, POWER], local[POWER, RANGE] = bend + z * stiff, price * steep - bend
                local[POWER, SHARE], local[POWER, SPAN], local[POWER, BUDGET] = -bend, z, power[n, k]
                local[POWER, PRICE], local[POWER, ONE] = -steep, -price * steep - mu
                for j in range(8):
                    kept[n, k, POWER, j] = 0 if j == POWER else -local[POWER, j] / local[POWER, POWER]
                for i in range(8):
                    for j in range(i, 8):
                        local[i, j] += 0 if i == POWER else local[POWER, i] * kept[n, k, POWER, j]
            if access != FIXED and access != ASSIGNED:
                for j in range(RANGE, 8):
                    kept[n, k, SHARE, j] = -local[SHARE, j] / local[SHARE, SHARE]
                for i in range(RANGE, 8):
                    for j in range(i, 8):
                        local[i, j] += local[SHARE, i] * kept[n, k, SHARE, j]

            for i in range(4):
                for j in range(i, 4):
                    path[i, j] += local[RANGE, RANGE] * towards[n, k, i] * towards[n, k, j]
                path[i, 4] += local[RANGE, SPAN] * towards[n, k, i]
                path[i, 5] += local[RANGE, ONE] * towards[n, k, i]
            path[4, 4] += local[SPAN, SPAN]
            path[4, 5] += local[SPAN, ONE]
            path[5, 5] += local[ONE, ONE]
            band = -1 if access == ASSIGNED else shares + links if access == FIXED else base + groups
            others = (
                (shares + k if access == FIXED else -1, SHARE, 1.0),
                (plus, PRICE, 1.0),
                (minus, PRICE, -1.0),
                (band, BAND, 1.0),
                (base + problem.group[k] if split else -1, BUDGET, 1.0),
            )
            for u in range(5):
                place, i, sign = others[u]
                places[n, k, u] = place
                if place >= 0:
                    reach = sign * local[min(i, RANGE), max(i, RANGE)]
                    for j in range(4):
                        add(matrix, inner, width, place, index[j], reach * towards[n, k, j])
                    add(matrix, inner, width, place, index[4], sign * local[min(i, SPAN), max(i, SPAN)])
                    add(matrix, inner, width, place, one, sign * local[i, ONE])
                    for v in range(u, 5):
                        second, j, other_sign = others[v]
                        add(
                            matrix,
                            inner,
                            width,
                            place,
                            second,
                            sign * other_sign * local[i, j] / (1 + (u == v)),
                        )
        if problem.periodic and access == ASSIGNED:  # a longer period dilutes the links that are silent, too
            for k in range(links):
                if share[n, k] == 0:
                    dilute = span * scale * now.mean[k] / problem.demand[k]
                    add(matrix, inner, width, index[4], inner + k, dilute)
                    path[4, 5] += duals.rows[k] * dilute

        # The objective, the barrier on the wait, the curvature of length and distance, and the damping.
        length, wait, z = math.sqrt(dx * dx + dy * dy + flight.blur**2), flight.wait[n], duals.wait[n]
        for i, value in enumerate((dx, dy, -dx, -dy)):
            heading[n, i] = problem.pace * value / length
        path[4, 4] += z * (span / wait) ** 2 + damping * span
        path[4, 5] += span - mu * span / wait
        taut = problem.pace * (z / wait / length + damping / span)
        for i in range(4):
            for j in range(i, 4):
                path[i, j] += heading[n, i] * heading[n, j] * z / wait * (1 / wait - 1 / length)
            path[i, 4] += heading[n, i] * z * span / wait**2
            path[i, 5] -= heading[n, i] * mu / wait
            path[i, i] += taut + 2 / 3 * bowl + damping * span / nearest
            if i < 2:
                path[i, i + 2] += bowl / 3 - taut
        for i in range(6):
            for j in range(i, 6):
                add(matrix, inner, width, index[i], index[j], path[i, j] / (1 + (i == j)))

    for i in range(inner):  # places that hold no unknown
        if matrix[i, 0] == 0:
            matrix[i, 0] = 1
    bands = 0 if access == ASSIGNED else 1 if access == FIXED else slots
    minimum = factor(matrix, inner, width) == len(pull) + slots * groups + bands
    solution = substitute(matrix, inner, width)

    step = Step(np.zeros(knots.shape), np.zeros(slots), np.zeros(share.shape), np.zeros(share.shape), pull.copy(), 0.0)
    slope = matrix[-1, -1]
    for row in range(len(pull)):
        i, j = _row_places(row, plain, slots, layout)
        step.rows[row] = solution[i] - solution[j]
        slope -= give[row] * (pull[row] - duals.rows[row]) ** 2
    for k in range(len(knots)):
        step.knots[k, 0], step.knots[k, 1] = solution[knot[k]], solution[knot[k] + 1]
    for n in range(slots):
        a, b, span = flight.ends[n, 0], flight.ends[n, 1], solution[spans[n]]
        moves = (step.knots[a, 0], step.knots[a, 1], step.knots[b, 0], step.knots[b, 1])
        step.wait[n] = span * now.span[n] / flight.wait[n]
        for i in range(4):
            step.wait[n] += heading[n, i] * moves[i] / flight.wait[n]
        for k in range(links if access != ASSIGNED else 0):
            distance = 0.0
            for i in range(4):
                distance += towards[n, k, i] * moves[i]
            price = solution[places[n, k, 1]] - solution[places[n, k, 2]]
            values = (distance, span, price, solution[places[n, k, 3]], solution[places[n, k, 4]], 1.0)
            wider, louder = solution[places[n, k, 0]], 0.0
            for j in range(6):
                wider += kept[n, k, SHARE, RANGE + j] * values[j]
                louder += kept[n, k, POWER, RANGE + j] * values[j]
            # Bandwidth-time and energy are what the rates are concave in, so the span's change is added.
            step.share[n, k] = wider + (0 if access == FIXED else span)
            step.power[n, k] = louder + kept[n, k, POWER, SHARE] * wider + span
    return Step(step.knots, step.wait, step.share, step.power, step.rows, slope if minimum else np.nan)


@kernel
def _row_places(row: int, plain: int, slots: int, layout: Layout) -> tuple[int, int]:
    """The two unknowns whose difference is the change in a row's price."""
    if row < plain:
        return layout.inner + row, -1
    relay, m = divmod(row - plain, slots + 1)
    place = m * layout.block + layout.groups + 4 + relay
    return place if m < slots else layout.inner + plain + relay, place - layout.block if m else -1
