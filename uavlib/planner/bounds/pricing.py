"""Good prices for the lattice bound. Nothing here needs to be exact, since the bound holds for any prices.

Take the walk as given. The bound is then Σ λ C - ∫ φ dt + a constant, and φ may nowhere exceed 1. Replace that
limit by a stay at each likely peak that grows steeply with φ there. A price should then rise while its link carries
less than its demand, on the walk and in those stays together.
"""

import math
from typing import NamedTuple

import numpy as np

from ...solvers.jit import inline, kernel
from ..rate import efficiency_at
from .priced_rate import is_last_of_sender, surplus_per_snr

STEPS = 24
TRUST = 0.4  # beyond about this change in the logarithm of a price, another walk becomes the cheapest
FIRST_SOFTNESS, LAST_SOFTNESS = 0.06, 0.008  # the rise in φ at which a stay grows by the factor e


class Market(NamedTuple):
    """Who is paid for what. A row is a link, or a link while it is far from its user. Rows are sorted by sender."""

    pays: np.ndarray  # (rows, prices): 1 where a row earns a price, and else 0
    demand: np.ndarray  # (prices,): what each price must be paid for
    sender: np.ndarray  # (rows,)
    band_prices: np.ndarray  # as for ``priced_rates``


@kernel
def likely_peaks(phi: np.ndarray, rates: np.ndarray, row_prices: np.ndarray) -> np.ndarray:
    """The places where φ would peak if one row's price rose by a little, or by much. ``rates`` are for each alone."""
    peaks = np.zeros(2 * len(rates), np.int64)
    for i in range(len(peaks)):
        row, highest = i // 2, -np.inf
        rise = row_prices[row] * (1.5 if i % 2 else 0.15)
        for place in range(len(phi)):
            if phi[place] + rise * rates[row, place] > highest:
                highest, peaks[i] = phi[place] + rise * rates[row, place], place
    return peaks


@kernel
def tune_prices(market: Market, prices: np.ndarray, snr: np.ndarray, times: np.ndarray, duration: float) -> np.ndarray:
    """Improve ``prices`` in place, and return what each row then carries: in flight, and in the stays.

    ``snr`` has the shape (places, rows). The walk spends ``times`` at the first places; the rest are likely peaks.
    No price changes by more than the factor exp(``TRUST``).
    """
    places, rows = snr.shape
    first, row_prices, rates = prices.copy(), np.empty(rows), np.empty(rows)
    sigma, per_snr = np.empty((rows, len(market.band_prices))), np.empty((rows, len(market.band_prices)))
    totals, best = np.empty(len(market.band_prices)), np.empty(len(market.band_prices))
    carried, stiffness = np.zeros((2, rows)), np.zeros(rows)
    for step in range(STEPS):
        softness = FIRST_SOFTNESS * (LAST_SOFTNESS / FIRST_SOFTNESS) ** (step / (STEPS - 1))
        _price_rows(row_prices, sigma, per_snr, market, prices)
        carried[:], stiffness[:] = 0, 0
        for place in range(places):
            phi = _best_rates(rates, totals, best, market, row_prices, sigma, per_snr, snr[place])
            is_stay = place >= len(times)
            time = 0.02 * duration * math.exp(min((phi - 1) / softness, 6)) if is_stay else times[place]
            for row in range(rows):
                carried[int(is_stay), row] += time * rates[row]
                stiffness[row] += time * rates[row] * (phi / softness if is_stay else 1.0)
        for k in range(len(prices)):
            short, slope = market.demand[k], market.demand[k]
            for row in range(rows):
                short -= market.pays[row, k] * (carried[0, row] + carried[1, row])
                slope += market.pays[row, k] * stiffness[row]
            change = min(short / (slope + 1e-300), 2 * softness)
            change = change if change > -0.5 * softness else 2 * change
            prices[k] = min(max(prices[k] * math.exp(change), first[k] * math.exp(-TRUST)), first[k] * math.exp(TRUST))
    return carried


@inline
def _price_rows(
    row_prices: np.ndarray, sigma: np.ndarray, per_snr: np.ndarray, market: Market, prices: np.ndarray
) -> None:
    """Fill in each row's price, and at each price of the band its σ, and its rate for a unit of SNR."""
    for row in range(len(row_prices)):
        row_prices[row] = 0
        for k in range(len(prices)):
            row_prices[row] += market.pays[row, k] * prices[k]
        for j in range(len(market.band_prices)):
            sigma[row, j] = surplus_per_snr(row_prices[row], market.band_prices[j])
            t = min(sigma[row, j] / row_prices[row], 1 - 1e-9)
            per_snr[row, j] = t + t * market.band_prices[j] / row_prices[row] / (1 - t)


@inline
def _best_rates(
    rates: np.ndarray,
    totals: np.ndarray,
    best: np.ndarray,
    market: Market,
    row_prices: np.ndarray,
    sigma: np.ndarray,
    per_snr: np.ndarray,
    snr: np.ndarray,
) -> float:
    """Return φ at one place, and fill in the ``rates`` that earn it. ``totals`` and ``best`` are room to work in."""
    rows, turns = len(rates), len(totals) == 0
    for j in range(len(totals)):
        totals[j], best[j] = market.band_prices[j], 0
    for row in range(rows):
        is_last = is_last_of_sender(market.sender, row)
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
        worth = row_prices[row] * efficiency_at(snr[row]) if turns else sigma[row, band] * snr[row]
        if worth > most:
            winner, most = row, worth
        if row == rows - 1 or (not turns and is_last_of_sender(market.sender, row)):
            rates[winner] = efficiency_at(snr[winner]) if turns else per_snr[winner, band] * snr[winner]
            earned, most = earned + row_prices[winner] * rates[winner], -1.0
    phi = earned if turns else totals[band]
    for row in range(rows):  # the band's price is only the best of a few, so the shares do not quite add up to 1
        rates[row] *= phi / (earned + 1e-300)
    return phi
