"""The approach bound: the radio limits how far from the users a path may stay, which makes the path long.

Let r_l be the path's closest approach to link l's user. Two things hold for every plan:

- Radio. Price the band at 1, and link l so that its surplus at r_l is s_l. Then in some cell c of the map,
  Σ λ_l(r_l) R_l - Σ s_l SNR_l(c) / SNR_l(r_l) ≤ 1, where a sender counts only its best link.
- Length. For the order of the closest approaches and any vectors u of length at most 1 along its legs,
  length ≥ Σ u · leg - Σ r_l |u_in - u_out|.

The length plus m times the radio's excess is a sum over links, so its least value over all r is quick to find.
The least over all orders is found by branch and bound. Any m and s give a valid bound; a search tunes them.
"""

import heapq
import math
from typing import NamedTuple

import numpy as np

from ...solvers.jit import kernel
from .field import Field, box_distances, ladder, spread_order

CELLS = 900
GROWTH = 0.03
NODES = 5000  # partial orders × points, for each pass
# The price at which a link's surplus is s, against log(SNR / s) in steps of _STEP, rounded down.
_X = np.geomspace(1e-5, 1e30, 40_000)
_LOW, _STEP = -23.0, 0.005
_AT = np.searchsorted(np.log((1 + _X) * np.log1p(_X) - _X), _LOW + _STEP * np.arange(18_000))
_PRICES = np.append(1 / (np.log1p(_X) - _X / (1 + _X))[_AT], 0)


class Map(NamedTuple):
    radii: np.ndarray  # the ladder of closest approaches
    slant: np.ndarray  # 1 + radius², at the inner edge of each step
    log_snr: np.ndarray  # (links, steps)
    cell_step: np.ndarray  # (links, cells): half the step of the ladder that holds the cell's distance
    prices: np.ndarray
    spread: np.ndarray  # the order in which branching takes up the points


class Terms(NamedTuple):
    """What a choice of m and s makes of each link."""

    multiplier: float
    cost: np.ndarray  # (links, steps): m λ(r) R
    surplus: np.ndarray  # m s
    stiffness: np.ndarray  # how hard each point draws the path towards itself


def approach_bound(field: Field, duration: float, order: np.ndarray, passes: int) -> float:
    """A bound, tuned to a known plan: its ``duration`` and the ``order`` in which it passes the points."""
    links, radii = len(field.gain), ladder(field, GROWTH)
    low, size = field.points.min(axis=0), np.ptp(field.points, axis=0) + 1e-9
    counts = np.clip(np.rint(np.sqrt(CELLS * size / size[::-1])), 1, CELLS // 4).astype(int)
    centres = low + (np.indices(counts).reshape(2, -1).T + 0.5) * size / counts
    step = np.searchsorted(radii, box_distances(field.points[:links], centres, size / counts / 2), "right") - 1
    slant, spread = 1 + radii[:-1] ** 2, spread_order(field)
    chart = Map(radii, slant, np.log(field.gain[:, None] / slant), step // 2, _PRICES, spread)

    # The tuning is log m, then log s for each link. One-time demands become rates over an assumed duration.
    first = np.log(np.append(0.15 * duration, np.full(links, 0.4)))
    tuning, assumed, best, orders = first.copy(), 0.8 * duration, 0.0, [order]
    terms = _terms(field, chart, tuning, assumed)
    for done in range(passes):
        for stride in 0.7**done * np.array([1, 0.7, 0.5]):
            lines = np.array([_line(field, order, terms.stiffness) for order in orders])
            assumed = _tune(field, chart, lines, tuning, assumed, stride)
            terms = _terms(field, chart, tuning, assumed)
        value, order = _branch(field, chart, terms, NODES // len(spread))
        last, best = best, max(best, value if field.periodic else min(value, assumed))
        if not any(np.array_equal(order, known) for known in orders):
            orders.append(order)
        elif best < 1.001 * last:
            break
    if best < 0.6 * duration:
        lines, tuning, assumed = _width_line(field)[None], first, 0.5 * duration
        for stride in np.geomspace(1.2, 0.2, 8):
            assumed = _tune(field, chart, lines, tuning, assumed, stride)
        value = _least(field, chart, lines, tuning, assumed, 0.0)
        best = max(best, value if field.periodic else min(value, assumed))
    return best


def _width_line(field: Field) -> np.ndarray:
    """A bound on the length for any order, which serves where there are too many users to branch on.

    A loop is at least as long as any polygon inscribed in its convex hull, which Cauchy's formula gives from its
    reach in each direction. That reach is at least any weighted mean of (a point's reach - r). Closing an open
    path at most doubles it.
    """
    angles = np.arange(32) * np.pi / 16
    reach = field.points @ [np.cos(angles), np.sin(angles)]
    weight = np.exp((reach - reach.max(axis=0)) / (0.04 * np.ptp(reach, axis=0).max() + 1e-300))
    weight *= 2 * np.sin(np.pi / 32) * (1 if field.periodic else 0.5) / weight.sum(axis=0)
    return np.append(weight.sum(axis=1), (weight * reach).sum())


@kernel
def _terms(field: Field, chart: Map, tuning: np.ndarray, assumed: float) -> Terms:
    links, steps = chart.log_snr.shape
    multiplier, cost, surplus = math.exp(tuning[0]), np.full((links, steps), 1e300), np.empty(links)
    stiffness = np.full(len(field.points), 1e9)
    for k in range(links):
        rate, settle = field.demand[k] / (1 if field.periodic else assumed), 0
        surplus[k], weakest = multiplier * math.exp(tuning[k + 1]), math.log(math.expm1(rate))
        for a in range(steps):
            if a and chart.log_snr[k, a] < weakest:  # from here, the whole band all the time is too little
                break
            place = int((chart.log_snr[k, a] - tuning[k + 1] - _LOW) / _STEP + 1)
            cost[k, a] = multiplier * rate * chart.prices[min(max(place, 0), len(chart.prices) - 1)]
            if cost[k, a] - chart.radii[a + 1] < cost[k, settle] - chart.radii[settle + 1]:
                settle = a
        stiffness[k] = 1 / chart.radii[settle + 1]
    return Terms(multiplier, cost, surplus, stiffness)


@kernel
def _line(field: Field, order: np.ndarray, stiffness: np.ndarray) -> np.ndarray:
    """The length bound as a line in r: each point's |u_in - u_out|, and last Σ u · leg.

    The u run along a string that springs draw towards the points.
    """
    n, points = len(order), field.points
    x, y, line = np.empty(n), np.empty(n), np.zeros(len(points) + 1)
    for i in range(n):
        x[i], y[i] = points[order[i], 0], points[order[i], 1]
    pull = np.zeros(n)  # pull[i] is 1 / length for the leg into waypoint i, and 0 where there is no such leg
    for sweep in range(26):
        for i in range(0 if field.periodic else 1, n):
            blur = 0.03 / max(stiffness[order[i]], stiffness[order[i - 1]])
            pull[i] = 1 / math.sqrt((x[i] - x[i - 1]) ** 2 + (y[i] - y[i - 1]) ** 2 + blur**2)
        for i in range(n if sweep < 25 else 0):
            j, own = i + 1 if i + 1 < n else 0, stiffness[order[i]]
            x[i] = (pull[i] * x[i - 1] + pull[j] * x[j] + own * points[order[i], 0]) / (pull[i] + pull[j] + own)
            y[i] = (pull[i] * y[i - 1] + pull[j] * y[j] + own * points[order[i], 1]) / (pull[i] + pull[j] + own)
    for i in range(n):
        j = i + 1 if i + 1 < n else 0
        bend_x = pull[i] * (x[i] - x[i - 1]) - pull[j] * (x[j] - x[i])
        bend_y = pull[i] * (y[i] - y[i - 1]) - pull[j] * (y[j] - y[i])
        line[-1] += bend_x * points[order[i], 0] + bend_y * points[order[i], 1]
        line[order[i]] = math.sqrt(bend_x**2 + bend_y**2)
    return line


@kernel
def _value(field: Field, chart: Map, terms: Terms, line: np.ndarray, softness: float) -> float:
    """The bound for paths whose length is above this line. ``softness`` blends the worst cells."""
    (links, cells), steps = chart.cell_step.shape, len(chart.slant)
    total = line[-1]
    gain, top, lower, relief = (
        np.zeros(cells),
        np.zeros(cells),
        np.empty(steps // 2 + 1),
        np.empty(steps // 2 + 1),
    )
    inverse = 1 / chart.slant[::2]
    for k in range(links):
        least, surplus = np.inf, terms.surplus[k]
        lower[:] = np.inf  # the link's least term, with its surplus in a cell at each distance
        for a in range(steps):
            term = terms.cost[k, a] - line[k] * chart.radii[a + 1]
            least = min(least, term)
            if term - surplus < least:
                for d in range(len(inverse)):
                    near = chart.slant[a] * inverse[d]
                    candidate = term - surplus * (near if near < 1 else 1.0)
                    lower[d] = candidate if candidate < lower[d] else lower[d]
        total += least
        for d in range(len(inverse)):
            relief[d] = least - lower[d]
        last = k + 1 == links or field.sender[k + 1] != field.sender[k]
        for c in range(cells):
            earned = max(top[c], relief[np.uint64(chart.cell_step[k, c])])
            gain[c], top[c] = gain[c] + (earned if last else 0.0), 0.0 if last else earned
    worst, blend = gain.max(), 0.0
    for c in range(cells if softness > 0 else 0):
        blend += max(0.0, gain[c] - worst + softness)
    return total - terms.multiplier - worst - (softness * math.log(blend / softness) / 4 if softness > 0 else 0)


@kernel
def _least(field: Field, chart: Map, lines: np.ndarray, tuning: np.ndarray, assumed: float, blend: float) -> float:
    terms, least = _terms(field, chart, tuning, assumed), np.inf
    for i in range(len(lines)):
        least = min(least, _value(field, chart, terms, lines[i], blend * terms.multiplier))
    return least


@kernel
def _tune(field: Field, chart: Map, lines: np.ndarray, tuning: np.ndarray, assumed: float, stride: float) -> float:
    """A round of pattern search on ``tuning``, in place. Returns the duration to assume: about the bound."""
    links = len(field.gain)
    trial = np.empty(links + 1)
    best = _least(field, chart, lines, tuning, assumed, 0.02 * stride)
    for move in range(3 + (links if links <= 24 else 0)):  # m; every s; m against every s; then each s
        for sign in (stride, -stride):
            trial[0] = tuning[0] + sign * (move == 0 or move == 2)
            for k in range(links):
                trial[k + 1] = tuning[k + 1] + sign * ((move == 1 or move == k + 3) - (move == 2))
            value = _least(field, chart, lines, trial, assumed, 0.02 * stride)
            if value > best:
                best = value
                for k in range(links + 1):
                    tuning[k] = trial[k]
                break
    for _ in range(0 if field.periodic else 2):  # Newton's method on value = assumed
        value = _least(field, chart, lines, tuning, assumed, 0.0)
        fall = 100 * (value - _least(field, chart, lines, tuning, 1.01 * assumed, 0.0))
        assumed *= 0.9995 + min(0.2, max(-0.2, (value - assumed) / (assumed + max(fall, 0.0))))
    return assumed


@kernel
def _branch(field: Field, chart: Map, terms: Terms, budget: int) -> tuple[float, np.ndarray]:
    """Insert the points one by one, in every place, always working on the partial order of least value.

    That value bounds all orders. Returns it, with its order, once the order is whole or the budget spent.
    """
    fixed = (field.start >= 0) + (field.end >= 0)
    orders, heap = [chart.spread[: max(fixed, 1)].copy()], [(-np.inf, 0)]
    while True:
        value, index = heapq.heappop(heap)
        order = orders[index]
        n = len(order)
        if n == len(chart.spread) or len(orders) > budget:
            return value, order
        # Where a flight may be reversed, one of the two mirror images is enough.
        low = 1 if field.periodic or field.start >= 0 or (fixed == 0 and n == 1) else 0
        high = n - 1 if field.end >= 0 or (field.periodic and n == 2) else n
        for place in range(low, high + 1):
            longer = np.empty(n + 1, np.int64)
            for i in range(n + 1):
                longer[i] = chart.spread[n] if i == place else order[i - (i > place)]
            score = _value(field, chart, terms, _line(field, longer, terms.stiffness), 0.0)
            heapq.heappush(heap, (max(value, score), len(orders)))
            orders.append(longer)
