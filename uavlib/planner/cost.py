"""The objective: what one slot costs, with its derivatives. A flight costs the sum over its slots.

A slot is a straight leg of some length ℓ, flown at even speed in some duration τ. Its cost is its duration.
"""

from typing import NamedTuple

from ..solvers.jit import inline
from .problem import Problem


class CostDerivatives(NamedTuple):
    """∂c/∂ℓ and ∂c/∂τ, and then the second derivatives."""

    length: float
    duration: float
    length_length: float
    length_duration: float
    duration_duration: float


@inline
def slot_cost(problem: Problem, length: float, duration: float) -> float:
    """c(ℓ, τ), in natural units."""
    return duration


@inline
def slot_cost_derivatives(problem: Problem, length: float, duration: float) -> CostDerivatives:
    return CostDerivatives(0.0, 1.0, 0.0, 0.0, 0.0)


def least_cost(problem: Problem, length: float, duration: float) -> float:
    """The least that a flight costs if it is at least this long, and takes at least this time. The bounds use it."""
    return max(problem.time_per_length * length, duration)
