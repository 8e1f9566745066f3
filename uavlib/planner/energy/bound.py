"""A true lower bound on energy, made from the bound on time.

Let a second cost at least P, and a metre at least e, and let V = P / e. Then a leg of length ℓ and duration τ costs
at least P max(τ, ℓ / V), which is P times what it takes once it is slowed to at most V. Slowing down loses no data,
so any flight costs at least P times the least time at the top speed V. With a price λ on time, that cost is the
energy plus λ times the duration, and the duration is at most the deadline.
"""

from dataclasses import replace

import numpy as np

from ...plan import Plan
from ..bounds import lower_bound_s
from .power import PricedPower, at_speed


def lower_bound_wh(plan: Plan, power: PricedPower, radio_bound_s: float, afresh: bool, effort: str = "normal") -> float:
    """No plan for the scenario that meets the plan's deadline takes less. The plan only steers the search."""
    top_mps = max(power.least_w / power.least_j_per_m, 0.01)
    seconds = np.diff(plan.time_s) * np.maximum(plan.speed_mps / top_mps, 1)
    slower = replace(plan, scenario=at_speed(plan.scenario, top_mps), time_s=np.append(0, seconds.cumsum()))
    joules = power.least_w * lower_bound_s(slower, radio_bound_s, afresh, effort=effort)
    return (joules - power.price_w * (plan.deadline_s or 0)) / 3600
