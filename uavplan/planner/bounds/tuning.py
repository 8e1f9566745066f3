"""Good dual variables for the lattice bound.

Nothing here needs to be exact, since the bound holds for any dual variables.
Take the walk as given. The bound is then Σ λ C - ∫ φ dt + a constant, and φ may nowhere exceed 1. Replace that
limit by a stay at each likely peak that grows steeply with φ there. A dual variable should then rise while its link
carries less than its demand, on the walk and in those stays together.
"""

import math
from typing import NamedTuple

import numpy as np

from ...jit import inline, kernel
from ..rate import efficiency_at
from .radio import is_last_of_sender, surplus_per_snr

STEPS = 24
TRUST = 0.4  # beyond about this change in the logarithm of a dual variable, another walk becomes the cheapest
FIRST_SOFTNESS, LAST_SOFTNESS = 0.06, 0.008  # the rise in φ at which a stay grows by the factor e


class DualProblem(NamedTuple):
    """Who is paid for what. A row is a link, or a link while it is far from its user. Rows are sorted by sender."""

    pays: np.ndarray  # (rows, dual variables): 1 where a row earns a dual variable, and else 0
    demand: np.ndarray  # (dual variables,): what each dual variable must be paid for
    sender: np.ndarray  # (rows,)
    band_duals: np.ndarray  # as for ``weighted_rates``


def likely_peaks(phi: np.ndarray, rates: np.ndarray, row_duals: np.ndarray) -> np.ndarray:
    """The places where φ would peak if one row's dual variable rose by a little, or by much.

    ``rates`` are for each alone.
    """
    return np.concatenate([(phi + rise * row_duals[:, None] * rates).argmax(axis=1) for rise in (0.15, 1.5)])


@kernel
def tune_duals(
    dual_problem: DualProblem, duals: np.ndarray, snr: np.ndarray, times: np.ndarray, duration: float
) -> np.ndarray:
    """Improve ``duals`` in place, and return what each row then carries: in flight, and in the stays.

    ``snr`` has the shape (places, rows). The walk spends ``times`` at the first places; the rest are likely peaks.
    No dual variable changes by more than the factor exp(``TRUST``).
    """
    places, rows = snr.shape
    first, row_duals, rates = duals.copy(), np.empty(rows), np.empty(rows)
    sigma, per_snr = np.empty((rows, len(dual_problem.band_duals))), np.empty((rows, len(dual_problem.band_duals)))
    totals, best = np.empty(len(dual_problem.band_duals)), np.empty(len(dual_problem.band_duals))
    carried, stiffness = np.zeros((2, rows)), np.zeros(rows)
    for step in range(STEPS):
        softness = FIRST_SOFTNESS * (LAST_SOFTNESS / FIRST_SOFTNESS) ** (step / (STEPS - 1))
        _fill_row_duals(row_duals, sigma, per_snr, dual_problem, duals)
        carried[:], stiffness[:] = 0, 0
        for place in range(places):
            phi = _best_rates(rates, totals, best, dual_problem, row_duals, sigma, per_snr, snr[place])
            is_stay = place >= len(times)
            time = 0.02 * duration * math.exp(min((phi - 1) / softness, 6)) if is_stay else times[place]
            for row in range(rows):
                carried[int(is_stay), row] += time * rates[row]
                stiffness[row] += time * rates[row] * (phi / softness if is_stay else 1.0)
        for k in range(len(duals)):
            short, slope = dual_problem.demand[k], dual_problem.demand[k]
            for row in range(rows):
                short -= dual_problem.pays[row, k] * (carried[0, row] + carried[1, row])
                slope += dual_problem.pays[row, k] * stiffness[row]
            change = min(short / (slope + 1e-300), 2 * softness)
            change = change if change > -0.5 * softness else 2 * change
            duals[k] = min(max(duals[k] * math.exp(change), first[k] * math.exp(-TRUST)), first[k] * math.exp(TRUST))
    return carried


@inline
def _fill_row_duals(
    row_duals: np.ndarray, sigma: np.ndarray, per_snr: np.ndarray, dual_problem: DualProblem, duals: np.ndarray
) -> None:
    """Fill in each row's dual variable, and at each dual variable of the band its σ, and its rate for a unit of SNR."""
    for row in range(len(row_duals)):
        row_duals[row] = 0
        for k in range(len(duals)):
            row_duals[row] += dual_problem.pays[row, k] * duals[k]
        for j in range(len(dual_problem.band_duals)):
            sigma[row, j] = surplus_per_snr(row_duals[row], dual_problem.band_duals[j])
            t = min(sigma[row, j] / row_duals[row], 1 - 1e-9)
            per_snr[row, j] = t + t * dual_problem.band_duals[j] / row_duals[row] / (1 - t)


@inline
def _best_rates(
    rates: np.ndarray,
    totals: np.ndarray,
    best: np.ndarray,
    dual_problem: DualProblem,
    row_duals: np.ndarray,
    sigma: np.ndarray,
    per_snr: np.ndarray,
    snr: np.ndarray,
) -> float:
    """Return φ at one place, and fill in the ``rates`` that earn it. ``totals`` and ``best`` are room to work in."""
    rows, turns = len(rates), len(totals) == 0
    for j in range(len(totals)):
        totals[j], best[j] = dual_problem.band_duals[j], 0
    for row in range(rows):
        is_last = is_last_of_sender(dual_problem.sender, row)
        for j in range(len(totals)):
            surplus = sigma[row, j] * snr[row]
            surplus = surplus if surplus > best[j] else best[j]
            totals[j] += surplus if is_last else 0.0
            best[j] = 0.0 if is_last else surplus
    band = 0
    for j in range(len(totals)):
        band = j if totals[j] < totals[band] else band

    earned, winner, most = 0.0, 0, -1.0
    for row in range(rows):  # each sender serves its best row; where links take turns, only the best of all is served
        rates[row] = 0
        worth = row_duals[row] * efficiency_at(snr[row]) if turns else sigma[row, band] * snr[row]
        if worth > most:
            winner, most = row, worth
        if row == rows - 1 or (not turns and is_last_of_sender(dual_problem.sender, row)):
            rates[winner] = efficiency_at(snr[winner]) if turns else per_snr[winner, band] * snr[winner]
            earned, most = earned + row_duals[winner] * rates[winner], -1.0
    phi = earned if turns else totals[band]
    # The band's dual variable is only the best of a few, so the shares do not quite add up to 1.
    for row in range(rows):
        rates[row] *= phi / (earned + 1e-300)
    return phi
