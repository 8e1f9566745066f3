"""The channel: a link's rate as a function of its path loss, and that loss as a function of distance.

With the share α of the band, the share p of its sender's power, and the path loss L, link k carries

    r = α log(1 + SNR),    SNR = overhead_snr[k] · p / (α · L).

Where links take turns, α is a share of the time, and the SNR is not divided by it.

L is 1 overhead. It is a function of d = 1 + (distance along the ground)², which in free space is the squared slant
distance, and there L = d. Otherwise L = 1 / G(d), with G from ``curve.py``. Called from Python, the functions with
arguments of type ``Any`` also take arrays.
"""

from typing import Any, NamedTuple

import numpy as np

from ..jit import inline, kernel
from .curve import SILENT
from .problem import ASSIGNED, TIMESHARE, Problem


@inline
def curve_loss(curve: np.ndarray, squared: float) -> tuple[float, float, float]:
    """L(d), and its first two derivatives."""
    row, rows = 0, len(curve)
    while rows > 1:  # bisect
        half = rows // 2
        row, rows = row + half * (curve[row + half, 0] <= squared), rows - half
    t, c1, c2, c3 = squared - curve[row, 0], curve[row, 2], curve[row, 3], curve[row, 4]
    loss = 1 / max(curve[row, 1] + t * (c1 + t * (c2 + t * c3)), SILENT)
    fall = -loss * (c1 + t * (2 * c2 + 3 * t * c3))  # -G' / G
    return loss, loss * fall, loss * (2 * fall * fall - loss * (2 * c2 + 6 * t * c3))


def relative_loss(problem: Problem, squared: np.ndarray | float) -> Any:
    """L(d) for each d."""
    if not len(problem.curve):
        return squared
    return _curve_losses(problem.curve, np.ravel(squared).astype(float)).reshape(np.shape(squared))


@kernel
def _curve_losses(curve: np.ndarray, squared: np.ndarray) -> np.ndarray:
    losses = np.empty(len(squared))
    for i in range(len(squared)):
        losses[i] = curve_loss(curve, squared[i])[0]
    return losses


def full_snr(problem: Problem, link: Any, squared: np.ndarray | float) -> Any:
    """The SNR of a link that has the whole band, and its sender's whole power."""
    return problem.overhead_snr[link] / relative_loss(problem, squared)


@inline
def efficiency_at(snr: Any) -> Any:
    """Shannon's spectral efficiency, in nats a second for each hertz. ``bounds/radio.py`` holds its conjugate."""
    return np.log1p(snr)


@inline
def snr_for(efficiency: Any) -> Any:
    """The inverse of ``efficiency_at``."""
    return np.expm1(efficiency)


def full_rates(problem: Problem, squared: np.ndarray | float = 1.0) -> np.ndarray:
    """Each link's rate with the radio to itself: from overhead, or at squared distances of shape (…, links)."""
    return efficiency_at(full_snr(problem, slice(None), squared))


def overhead_times(problem: Problem) -> np.ndarray:
    """The time that each link's demand takes alone and from overhead; if periodic, as a share of the period."""
    return problem.demand / full_rates(problem)


@inline
def takes_turns(problem: Problem) -> bool:
    return problem.access == TIMESHARE or problem.access == ASSIGNED


@inline
def link_efficiency(problem: Problem, link: int, share: float, power: float, loss: float) -> float:
    """r / α."""
    band = 1.0 if takes_turns(problem) else share
    return efficiency_at(problem.overhead_snr[link] / loss * power / band)


class RateGradient(NamedTuple):
    """Derivatives by relative changes: ``share`` is α ∂r/∂α, ``power`` is p ∂r/∂p, and ``loss`` is L ∂r/∂L."""

    share: float
    power: float
    loss: float
    saturation: float  # SNR / (1 + SNR), which the second derivatives need too


class RateHessian(NamedTuple):
    """Second derivatives by relative changes: ``share_power`` is α p ∂²r/∂α∂p, and so on."""

    share_share: float
    share_power: float
    share_loss: float
    power_power: float
    power_loss: float
    loss_loss: float


@inline
def rate_gradient(
    problem: Problem, link: int, share: float, power: float, loss: float, rate: float, weight: float
) -> RateGradient:
    """The first derivatives of ``weight`` · r, given that r is ``rate``."""
    band = 1.0 if takes_turns(problem) else share
    snr = problem.overhead_snr[link] / loss * (power / band)
    saturation = snr / (1 + snr)
    by_power = weight * share * saturation
    # More of the band carries more, but thins the power out. More of the time does not.
    by_share = weight * rate - (0.0 if takes_turns(problem) else by_power)
    return RateGradient(by_share, by_power, -by_power, saturation)


@inline
def rate_hessian(problem: Problem, gradient: RateGradient, dual: float) -> RateHessian:
    """The second derivatives of ``dual`` times the weighted rate that ``gradient`` belongs to."""
    slope = dual * gradient.power  # p ∂r/∂p
    curvature = slope * gradient.saturation  # -p² ∂²r/∂p²
    share_share, share_power = (0.0, slope) if takes_turns(problem) else (-curvature, curvature)
    # The rate depends on p / L, so the chain rule gives the rest.
    return RateHessian(share_share, share_power, -share_power, -curvature, curvature - slope, 2 * slope - curvature)
