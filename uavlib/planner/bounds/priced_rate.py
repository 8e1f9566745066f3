"""φ: the most that all links together can earn in a unit of time at one place, when link l earns λ_l a nat.

Let the band cost ν. A link's surplus is what it earns less what it pays for its share. At the best share that is
σ_l · SNR_l, with σ_l = λ_l t(ν / λ_l), where t(c) ≤ 1 solves t - log t = 1 + c. This is the conjugate of Shannon's
formula, and holds for any path loss. A sender gives its power to its best link. So for every ν ≥ 0,

    φ ≤ ν + Σ over senders of the largest σ_l · SNR_l,

and the best ν gives equality.
"""

import math

import numpy as np
from scipy.special import lambertw

from ...solvers.jit import inline, kernel
from ..rate import efficiency_at

# t(c), at even steps of √c.
_ROOT_STEP = 1 / 256
_C = (np.arange(2049) * _ROOT_STEP) ** 2
_T = np.append(1, -lambertw(-np.exp(-1 - _C[1:])).real)

# The other way round, for ν = 1: the price at which a link's surplus is s, at even steps of log(SNR / s).
_LOWEST, _STEP = -23.0, 0.005


def _price_table() -> np.ndarray:
    """With x = SNR / share, the best share has 1 / λ = log(1 + x) - x / (1 + x), and s = λ SNR / (1 + x)."""
    x = np.geomspace(1e-5, 1e30, 40_000)
    log_ratio = np.log((1 + x) * np.log1p(x) - x)
    at = np.searchsorted(log_ratio, _LOWEST + _STEP * np.arange(18_000))
    return np.append(1 / (np.log1p(x) - x / (1 + x))[at], 0)


PRICE_TABLE = _price_table()


@inline
def price_for_surplus(table: np.ndarray, log_snr: float, log_surplus: float) -> float:
    """The λ at which a link has this surplus when ν = 1, rounded down. ``table`` is ``PRICE_TABLE``."""
    place = int((log_snr - log_surplus - _LOWEST) / _STEP + 1)
    return table[min(max(place, 0), len(table) - 1)]


@inline
def surplus_per_snr(price: float, band_price: float) -> float:
    """σ. The function t is convex and falls, so its chords never understate it."""
    if not price > 0:
        return 0.0
    c = min(band_price / price, _C[-1])
    i = min(int(math.sqrt(c) / _ROOT_STEP), len(_C) - 2)
    return price * (_T[i] + (_T[i + 1] - _T[i]) * (c - _C[i]) / (_C[i + 1] - _C[i]))


@kernel
def priced_rates(snr: np.ndarray, prices: np.ndarray, sender: np.ndarray, band_prices: np.ndarray) -> np.ndarray:
    """Upper bounds on φ at each place, for ``snr`` of shape (links, places). Links must be sorted by sender.

    Each is the least over the ``band_prices``. With none of those, only one link may send at a time.
    """
    links, places = snr.shape
    if len(band_prices) == 0:
        phi = np.zeros(places)
        for k in range(links):
            for i in range(places):
                phi[i] = max(phi[i], prices[k] * efficiency_at(snr[k, i]))
        return phi
    phi, total, best_link = np.full(places, np.inf), np.zeros(places), np.zeros(places)
    for band_price in band_prices:
        _add_surpluses(total, best_link, snr, prices, sender, band_price)
        for i in range(places):
            phi[i] = total[i] + band_price if total[i] + band_price < phi[i] else phi[i]
            total[i] = 0
    return phi


@inline
def _add_surpluses(
    total: np.ndarray, best_link: np.ndarray, snr: np.ndarray, prices: np.ndarray, sender: np.ndarray, band_price: float
) -> None:
    """Add each sender's largest σ · SNR to ``total``, at each place. ``best_link`` is room to work in, kept at 0."""
    links, places = snr.shape
    for k in range(links):  # the comparisons are spelt out, since loops with max() do not vectorise
        sigma = surplus_per_snr(prices[k], band_price)
        if is_last_of_sender(sender, k):
            for i in range(places):
                surplus = sigma * snr[k, i]
                total[i] += surplus if surplus > best_link[i] else best_link[i]
                best_link[i] = 0
        else:
            for i in range(places):
                surplus = sigma * snr[k, i]
                best_link[i] = surplus if surplus > best_link[i] else best_link[i]


@inline
def is_last_of_sender(sender: np.ndarray, link: int) -> bool:
    return link + 1 == len(sender) or sender[link + 1] != sender[link]
