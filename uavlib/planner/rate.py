"""The channel: a link's rate as a function of distance, with its derivatives.

With the share α of the band, the share p of its sender's power, and at the squared distance d, link k carries

    r = α log(1 + SNR),    SNR = overhead_snr[k] · p / (α · L(d)),

where L is the path loss. Where links take turns, α is a share of the time, and the SNR is not divided by it.
Distances are slant and in altitudes, so d = 1 + (distance along the ground)².

The planner and the bounds learn L only from the first two functions here. Called from Python, the functions
with arguments of type ``Any`` also take arrays.
"""

from typing import Any, NamedTuple

import numpy as np

from ..solvers.jit import inline
from .problem import ASSIGNED, TIMESHARE, Problem


@inline
def path_loss(problem: Problem, squared: Any) -> Any:
    """L(d): how many times weaker the signal is than from overhead. It must not fall with d. This is free space."""
    return squared


@inline
def path_loss_derivatives(problem: Problem, squared: float) -> tuple[float, float]:
    """d L'(d) / L(d), and d² L''(d) / L(d)."""
    return 1.0, 0.0


@inline
def full_snr(problem: Problem, link: Any, squared: Any) -> Any:
    """The SNR of a link that has the whole band, and its sender's whole power."""
    return problem.overhead_snr[link] / path_loss(problem, squared)


@inline
def efficiency_at(snr: Any) -> Any:
    """Shannon's spectral efficiency, in nats a second for each hertz. ``bounds.priced_rate`` holds its conjugate."""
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
def link_efficiency(problem: Problem, link: int, share: float, power: float, squared: float) -> float:
    """r / α."""
    band = 1.0 if takes_turns(problem) else share
    return efficiency_at(full_snr(problem, link, squared) * power / band)


class RateGradient(NamedTuple):
    """Derivatives by relative changes: ``share`` is α ∂r/∂α, ``power`` is p ∂r/∂p, and ``distance`` is d ∂r/∂d."""

    share: float
    power: float
    distance: float
    saturation: float  # SNR / (1 + SNR), which the second derivatives need too


class RateHessian(NamedTuple):
    """Second derivatives by relative changes: ``share_power`` is α p ∂²r/∂α∂p, and so on."""

    share_share: float
    share_power: float
    share_distance: float
    power_power: float
    power_distance: float
    distance_distance: float


@inline
def rate_gradient(
    problem: Problem, link: int, share: float, power: float, squared: float, rate: float, weight: float
) -> RateGradient:
    """The first derivatives of ``weight`` · r, given that r is ``rate``."""
    band = 1.0 if takes_turns(problem) else share
    snr = full_snr(problem, link, squared) * (power / band)
    saturation = snr / (1 + snr)
    by_power = weight * share * saturation
    # More of the band carries more, but thins the power out. More of the time does not.
    by_share = weight * rate - (0.0 if takes_turns(problem) else by_power)
    loss_slope, _ = path_loss_derivatives(problem, squared)
    return RateGradient(by_share, by_power, -loss_slope * by_power, saturation)


@inline
def rate_hessian(problem: Problem, squared: float, gradient: RateGradient, price: float) -> RateHessian:
    """The second derivatives of ``price`` times the weighted rate that ``gradient`` belongs to."""
    slope = price * gradient.power  # p ∂r/∂p
    curvature = slope * gradient.saturation  # -p² ∂²r/∂p²
    share_share, share_power = (0.0, slope) if takes_turns(problem) else (-curvature, curvature)
    # Distance acts as a loss of power does, so the chain rule gives the rest.
    loss_slope, loss_curvature = path_loss_derivatives(problem, squared)
    return RateHessian(
        share_share,
        share_power,
        -loss_slope * share_power,
        -curvature,
        -loss_slope * (slope - curvature),
        (2 * loss_slope * loss_slope - loss_curvature) * slope - loss_slope * loss_slope * curvature,
    )
