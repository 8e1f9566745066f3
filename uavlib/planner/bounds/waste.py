"""The waste bound: serving takes time, and so does flying where the band earns little.

Price link l at λ_l = 1 / (its best rate on the path). With φ scaled to at most 1, every plan has

    T ≥ Σ λ_l C_l + ∫ (1 - φ) dt.

The integral is at least the path's length outside the region φ > z, summed over z. That region lies within
disks about the users, so each term is a shortest tour that crosses those disks for free. The tour is forced by
probing: if staying outside a user's disk would cost more than a target, any plan within the target enters it.
"""

import math
from typing import NamedTuple

import numpy as np

from ...routing.exact import exact_tour
from ...routing.nodes import distances
from ...solvers.jit import kernel
from .field import Field, ladder, spread_order
from .priced_rate import priced_rates

MOST_VISITS = 9
LEVELS = 1 - (1 - np.linspace(0, 1, 17) ** 2) ** 1.2
BAND_PRICES = 1.05 * np.linspace(0, 1, 16) ** 0.8


class Rings(NamedTuple):
    radii: np.ndarray  # the ladder of distances
    apart: np.ndarray  # between the points
    snr: np.ndarray  # (links, links × rings): each link's most in each ring about the user that is nearest
    band_prices: np.ndarray
    visits: np.ndarray  # the points that the tour takes in


def waste_bound(field: Field, duration: float, known: float, deep_target: float) -> float:
    """The highest target, from ``duration`` down to ``known``, that no plan can meet; else 0.

    If plain probing falls short of ``deep_target``, probes within probes, which cost far more, try for that.
    """
    links, radii, apart = len(field.gain), ladder(field, 0.15), distances(field.points)
    near = np.maximum(radii[:-1], apart[:links, :links, None] - radii[1:]).reshape(links, -1)
    snr, visits = field.gain[:, None] / (1 + near**2), spread_order(field)[:MOST_VISITS]
    chart = Rings(radii, apart, snr, BAND_PRICES[: 0 if field.tdma else None], visits)
    # Each point's closest approach lies between the steps ``kept`` and ``forced`` of the ladder.
    forced = np.where(np.arange(len(apart)) < links, len(radii) - 1, 0)
    kept, target = np.zeros_like(forced), duration
    while target > max(known, deep_target):
        if _refutes(field, chart, kept, forced, target):
            return target
        target *= 0.98
    if deep_target <= known:
        return 0.0
    target = deep_target
    while not _refutes(field, chart, kept, forced, deep_target):
        moved = False
        for k in visits[forced[visits] > 1]:
            outside = np.where(np.arange(len(kept)) == k, forced - 1, 0)
            if _refutes(field, chart, outside, forced.copy(), deep_target):
                forced[k], moved = forced[k] - 1, True
        if not moved:
            break
    else:
        return deep_target
    while (target := 0.98 * target) > known:
        if _refutes(field, chart, kept, forced, target):
            return target
    return 0.0


@kernel
def _refutes(field: Field, chart: Rings, kept: np.ndarray, forced: np.ndarray, target: float) -> bool:
    """Whether probing shows that no such plan is within ``target``. It shrinks ``forced`` in place."""
    moved, outside = True, kept.copy()
    while moved:
        if _least_time(field, chart, kept, forced, target) >= target:
            return True
        moved = False
        for k in chart.visits:
            outside[k] = forced[k] - 1
            while outside[k] > kept[k] and _least_time(field, chart, outside, forced, target) >= target:
                forced[k], outside[k], moved = outside[k], outside[k] - 1, True
            outside[k] = kept[k]
    return False


@kernel
def _least_time(field: Field, chart: Rings, kept: np.ndarray, forced: np.ndarray, target: float) -> float:
    """For plans within ``target`` that enter each ``forced`` disk, and no ``kept`` one."""
    radii, apart, snr, band_prices, visits = chart
    links, rings = len(field.gain), len(radii) - 1
    prices, capped, serve = np.empty(links), snr.copy(), 0.0
    for k in range(links):
        best = field.gain[k] / (1 + radii[kept[k]] ** 2)
        prices[k] = 1 / math.log1p(best)
        serve += prices[k] * field.demand[k]
        if prices[k] * field.demand[k] > (1 if field.periodic else target):
            return np.inf
        for i in range(snr.shape[1] if kept[k] else 0):
            capped[k, i] = min(capped[k, i], best)
    phi = priced_rates(capped, prices, field.sender, band_prices)
    peak, n, first = phi.max(), len(visits), 0 if field.periodic else 1
    serve /= peak
    if serve >= (1 if field.periodic else target):
        return np.inf

    cost, gaps = np.zeros((n + first, n + first)), np.empty((len(apart), len(apart)))
    bright, reach = np.zeros(len(apart)), np.empty(len(apart))
    for level in range(1, len(LEVELS) - 1):
        for k in range(links):
            ring = rings
            while ring and phi[k * rings + ring - 1] <= LEVELS[level] * peak:
                ring -= 1
            bright[k] = radii[ring]
        for a in range(len(apart)):
            for b in range(len(apart)):
                gaps[a, b] = max(0.0, apart[a, b] - bright[a] - bright[b])
        for via in range(links):
            for a in range(len(apart)):
                for b in range(len(apart)):
                    gaps[a, b] = min(gaps[a, b], gaps[a, via] + gaps[via, b])
        for i in range(n):
            a, own = visits[i], max(bright[visits[i]], radii[forced[visits[i]]])
            reach[:] = np.inf  # from a's forced disk to each bright one
            for via in range(len(apart)):
                for b in range(len(apart)):
                    reach[b] = min(reach[b], max(0.0, apart[a, via] - own - bright[via]) + gaps[via, b])
            for j in range(i):
                b, other = visits[j], max(bright[visits[j]], radii[forced[visits[j]]])
                dark = max(0.0, apart[a, b] - own - other)
                for via in range(len(apart)):
                    dark = min(dark, reach[via] + max(0.0, apart[via, b] - bright[via] - other))
                cost[first + i, first + j] += dark * (LEVELS[level + 1] - LEVELS[level])
                cost[first + j, first + i] = cost[first + i, first + j]
    before = np.zeros(cost.shape, np.bool_)
    for i in range(n if first else 0):
        for j in range(n):
            before[1 + i, 1 + j] = i != j and (visits[i] == field.start or visits[j] == field.end)
    waste = exact_tour(cost, before)[0]
    return waste / (1 - serve) if field.periodic else serve + waste
