"""The objective: what one slot costs, with its derivatives. A flight costs the sum over its slots.

A slot is a straight leg of some length ℓ, flown at even speed v = ℓ / τ in some duration τ. For least time, its
cost is τ. For least energy it is τ Q(v), where Q is the propulsion power as a multiple of the least power:

    Q(v) = 1                                                                 up to the speed of least power,
    Q(v) = constant + square · v² + cube · v³ + induced · f(inflow · v²)     above it,

with f(x) = (√(1 + x²) + x)^-½. Slow flight really takes more than the least power. But counting that would make the
cost concave, and reward zigzags on the spot. ``energy.loiter`` earns the least power there by flying loops.
"""

import math
from typing import NamedTuple

from ..jit import inline
from .problem import Problem

FLAT_UP_TO, CONSTANT, SQUARE, CUBE, INDUCED, INFLOW = range(6)  # the entries of ``Problem.power_curve``


class CostDerivatives(NamedTuple):
    """∂c/∂ℓ and ∂c/∂τ, and then the second derivatives."""

    length: float
    duration: float
    length_length: float
    length_duration: float
    duration_duration: float


@inline
def slot_cost(problem: Problem, length: float, duration: float) -> float:
    """c(ℓ, τ), in natural units. It is never below τ."""
    if _costs_its_duration(problem, length, duration):
        return duration
    return duration * _power(problem, length / duration)[0]


@inline
def slot_cost_derivatives(problem: Problem, length: float, duration: float) -> CostDerivatives:
    if _costs_its_duration(problem, length, duration):
        return CostDerivatives(0.0, 1.0, 0.0, 0.0, 0.0)
    speed = length / duration
    power, slope, curvature = _power(problem, speed)
    bend = curvature / duration
    return CostDerivatives(slope, power - speed * slope, bend, -speed * bend, speed * speed * bend)


def least_cost(problem: Problem, length: float, duration: float) -> float:
    """The least that a flight costs if it is at least this long, and takes at least this time. The bounds use it."""
    return max(problem.time_per_length * length, duration)


@inline
def _costs_its_duration(problem: Problem, length: float, duration: float) -> bool:
    """True for least time, on the flat part of Q, and in the side problems where flying is free."""
    curve = problem.power_curve
    return len(curve) == 0 or problem.time_per_length * length <= curve[FLAT_UP_TO] * duration


@inline
def _power(problem: Problem, v: float) -> tuple[float, float, float]:
    """Q(v) above the speed of least power, and its first two derivatives."""
    curve = problem.power_curve
    x = curve[INFLOW] * v * v
    root = math.sqrt(1 + x * x)
    induced = curve[INDUCED] / math.sqrt(root + x)
    induced_slope = -induced * curve[INFLOW] * v / root
    induced_curvature = induced * curve[INFLOW] / root * (x / root + 2 * (x / root) ** 2 - 1)
    return (
        curve[CONSTANT] + curve[SQUARE] * v * v + curve[CUBE] * v**3 + induced,
        2 * curve[SQUARE] * v + 3 * curve[CUBE] * v * v + induced_slope,
        2 * curve[SQUARE] + 6 * curve[CUBE] * v + induced_curvature,
    )
