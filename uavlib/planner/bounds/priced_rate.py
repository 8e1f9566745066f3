"""φ: the most that all links together can earn in a second at one place, when link l earns λ_l a nat.

Let the band cost ν. A link's best surplus is then σ_l · SNR_l, with σ_l = λ_l t(ν / λ_l) where t solves
t - log t = 1 + c. A sender gives its power to its best link. So for every ν ≥ 0,

    φ ≤ ν + Σ over senders of the largest σ_l · SNR_l,

and the best ν gives equality.
"""

import math

import numpy as np
from scipy.special import lambertw

from ...solvers.jit import kernel

_ROOT_STEP = 1 / 256
_C = (np.arange(2049) * _ROOT_STEP) ** 2
_T = np.append(1, -lambertw(-np.exp(-1 - _C[1:])).real)


@kernel
def surplus(prices: np.ndarray, band_prices: np.ndarray) -> np.ndarray:
    """σ, shape (links, band prices). t is convex and falls, so its chords never understate it."""
    table = np.zeros((len(prices), len(band_prices)))
    for k, price in enumerate(prices):
        for j in range(len(band_prices) if price > 0 else 0):
            c = min(band_prices[j] / price, _C[-1])
            i = min(int(math.sqrt(c) / _ROOT_STEP), len(_C) - 2)
            table[k, j] = price * (_T[i] + (_T[i + 1] - _T[i]) * (c - _C[i]) / (_C[i + 1] - _C[i]))
    return table


@kernel
def priced_rates(snr: np.ndarray, prices: np.ndarray, sender: np.ndarray, band_prices: np.ndarray) -> np.ndarray:
    """Upper bounds on φ for ``snr`` of shape (links, places). Links must be sorted by sender.

    With no band prices, only one link may send at a time.
    """
    links, places = snr.shape
    best = np.zeros(places) if len(band_prices) == 0 else np.full(places, np.inf)
    for k in range(links if len(band_prices) == 0 else 0):
        for i in range(places):
            best[i] = max(best[i], prices[k] * math.log1p(snr[k, i]))
    sigma, total, top = surplus(prices, band_prices), np.zeros(places), np.zeros(places)
    for j in range(len(band_prices)):
        for k in range(links):
            weight = sigma[k, j]
            if k + 1 < links and sender[k + 1] == sender[k]:
                for i in range(places):
                    earned = weight * snr[k, i]
                    top[i] = earned if earned > top[i] else top[i]
            else:
                for i in range(places):
                    earned = weight * snr[k, i]
                    total[i] += earned if earned > top[i] else top[i]
                    top[i] = 0
        price = band_prices[j]
        for i in range(places):
            best[i] = total[i] + price if total[i] + price < best[i] else best[i]
            total[i] = 0
    return best
