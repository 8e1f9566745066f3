"""The dual function of the approach bound: its value for given multipliers and one cut on the length.

Let r_l be the path's closest approach to link l's user, and R_l the link's rate. Price the band at 1, and link l
at the λ_l(r_l) that makes its surplus s_l there. Every plan then has a cell c of the map in which

    X(r, c) = Σ λ_l(r_l) R_l - 1 - Σ over senders of the largest s_l · min(1, SNR_l(c) / SNR_l(r_l))

is at most 0. So the least of cut(r) + m X(r, c), over all r and c, bounds the length for any multipliers m and s.
For one cell that is a sum over links, and each r_l is found by a scan of its own.
"""

import math
from typing import NamedTuple

import numpy as np

from ...solvers.jit import inline, kernel
from ..problem import Problem
from ..rate import full_snr, path_loss, snr_for
from .geometry import box_distances, radius_grid
from .priced_rate import PRICE_TABLE, is_last_of_sender, price_for_surplus


class Grid(NamedTuple):
    """Closest approaches in steps, and the map in cells. The distances of cells take every second step."""

    radii: np.ndarray  # (steps + 1,): the edges of the steps
    loss: np.ndarray  # (steps,): the path loss at each step's inner edge
    log_snr: np.ndarray  # (links, steps): likewise
    cell_step: np.ndarray  # (links, cells): half the number of the step that holds the cell's least distance
    price_table: np.ndarray


class RadioTerms(NamedTuple):
    """The parts of m X that do not depend on the cell."""

    multiplier: float  # m
    earnings: np.ndarray  # (links, steps): m λ(r) R; huge where r is too far for the rate
    surplus: np.ndarray  # (links,): m s
    weights: np.ndarray  # (points,): 1 / the closest approach that these terms favour, for ``order_cut``


def grid_of(problem: Problem, cells: int, growth: float) -> Grid:
    """About this many ``cells``, and steps that each add ``growth`` to the slant range."""
    radii, links = radius_grid(problem, growth), np.arange(len(problem.demand))[:, None]
    low, size = problem.points.min(axis=0), np.ptp(problem.points, axis=0) + 1e-9
    counts = np.clip(np.rint(np.sqrt(cells * size / size[::-1])), 1, cells // 4).astype(int)
    centres = low + (np.indices(counts).reshape(2, -1).T + 0.5) * size / counts
    step = np.searchsorted(radii, box_distances(problem.users, centres, size / counts / 2), "right") - 1
    squared = 1 + radii[:-1] ** 2
    return Grid(radii, path_loss(problem, squared), np.log(full_snr(problem, links, squared)), step // 2, PRICE_TABLE)


@kernel
def radio_terms(problem: Problem, grid: Grid, log_multipliers: np.ndarray, assumed: float) -> RadioTerms:
    """``log_multipliers`` holds log m and then each log s. One-time demands are spread over the ``assumed`` time."""
    links, steps = grid.log_snr.shape
    multiplier, earnings, surplus = math.exp(log_multipliers[0]), np.full((links, steps), 1e300), np.empty(links)
    weights = np.full(len(problem.points), 1e9)  # a fixed end is met exactly
    for k in range(links):
        rate, log_surplus = problem.demand[k] / (1 if problem.periodic else assumed), log_multipliers[k + 1]
        surplus[k] = multiplier * math.exp(log_surplus)
        weakest, favoured = math.log(snr_for(rate)), 0
        for step in range(steps):
            if step and grid.log_snr[k, step] < weakest:  # from here, the whole band all the time is too little
                break
            price = price_for_surplus(grid.price_table, grid.log_snr[k, step], log_surplus)
            earnings[k, step] = multiplier * rate * price
            if earnings[k, step] - grid.radii[step + 1] < earnings[k, favoured] - grid.radii[favoured + 1]:
                favoured = step
        weights[k] = 1 / grid.radii[favoured + 1]
    return RadioTerms(multiplier, earnings, surplus, weights)


@kernel
def dual_value(problem: Problem, grid: Grid, terms: RadioTerms, cut: np.ndarray, smoothing: float) -> float:
    """The least of cut(r) + m X(r, c): a bound for the paths that obey ``cut``.

    A ``smoothing`` above 0 lowers it a little, and rounds off the kinks where the worst cell changes.
    """
    links, cells = grid.cell_step.shape
    cell_gain = 1 / grid.loss[::2]
    saving_at, saving, best_link = np.empty(len(cell_gain)), np.zeros(cells), np.zeros(cells)
    total = cut[-1]
    for k in range(links):
        total += _minimise_link(saving_at, grid, cell_gain, terms.earnings[k], terms.surplus[k], cut[k])
        _add_to_cells(saving, best_link, saving_at, grid.cell_step[k], is_last_of_sender(problem.sender, k))
    worst = saving.max()
    return total - terms.multiplier - worst - _soft_excess(saving, worst, smoothing)


@inline
def _minimise_link(
    saving_at: np.ndarray, grid: Grid, cell_gain: np.ndarray, earnings: np.ndarray, surplus: float, slope: float
) -> float:
    """Return the least over r of one link's m λ(r) R - slope · r.

    ``saving_at`` gets, for a cell at each distance, how much lower that least is once the link's surplus counts.
    """
    least = np.inf
    with_surplus = saving_at
    with_surplus[:] = np.inf
    for step in range(len(earnings)):
        term = earnings[step] - slope * grid.radii[step + 1]
        least = min(least, term)
        if term - surplus < least:
            for d in range(len(cell_gain)):  # the comparisons are spelt out, so that the loop vectorises
                snr_ratio = grid.loss[step] * cell_gain[d]
                candidate = term - surplus * (snr_ratio if snr_ratio < 1 else 1.0)
                with_surplus[d] = candidate if candidate < with_surplus[d] else with_surplus[d]
    for d in range(len(cell_gain)):
        saving_at[d] = least - with_surplus[d]
    return least


@inline
def _add_to_cells(
    saving: np.ndarray, best_link: np.ndarray, saving_at: np.ndarray, cell_step: np.ndarray, is_last: bool
) -> None:
    """Keep the best saving among a sender's links for each cell, and add it to ``saving`` after the last of them."""
    for cell in range(len(saving)):
        best = max(best_link[cell], saving_at[np.uint64(cell_step[cell])])
        saving[cell] += best if is_last else 0.0
        best_link[cell] = 0.0 if is_last else best


@inline
def _soft_excess(values: np.ndarray, largest: float, smoothing: float) -> float:
    """What a soft maximum adds to the ``largest`` value. It grows with the values within ``smoothing`` of that."""
    if not smoothing > 0:
        return 0.0
    near = 0.0
    for i in range(len(values)):
        near += max(0.0, values[i] - largest + smoothing)
    return smoothing * math.log(near / smoothing) / 4
