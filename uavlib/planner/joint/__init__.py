"""The joint planner: path, bandwidth, power and duration move together, from several visiting orders.

``search`` tries the orders, and ``descent`` improves the flight for each. docs/derivation.md derives the descent,
and says which module holds which step.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from ...errors import InfeasibleError
from ...plan import Plan
from ...scenario import Scenario
from ...scenario.zones import clearance_from
from ..airspace.field import Airspace
from .capacity import capacity_of
from .search import solve_joint

__all__ = ["capacity_of", "plan_jointly"]


def plan_jointly(
    scenario: Scenario, previous: Plan | None = None, power_curve: np.ndarray | None = None
) -> tuple[Plan, float]:
    """The plan of least cost, and the radio bound on its duration. Zones that are not in the way change neither.

    The cost is the duration, unless a ``power_curve`` is given for ``cost.py``.
    """
    airspace = unhindered = None
    if scenario.no_fly:
        with suppress(InfeasibleError):  # the attempt with the zones will say how much can be met
            unhindered, radio_bound_s = plan_jointly(replace(scenario, no_fly=()), previous, power_curve)
        if unhindered and clearance_from(scenario.no_fly, unhindered.path_m).min() > 0:
            return replace(unhindered, scenario=scenario), radio_bound_s
        airspace = Airspace(scenario)
    capacity, radio_bound_s = capacity_of(scenario, airspace)
    return solve_joint(scenario, capacity, previous, airspace, unhindered, power_curve), radio_bound_s
