"""``solve``: picks a method, and stands behind what it returns."""

from typing import Any

from .errors import InputError
from .plan import Plan
from .scenario import Scenario, choice

METHODS = ("joint", "paper")


def solve(
    scenario: Scenario, method: str = "joint", *, init: Any = None, previous: Plan | None = None
) -> Plan:
    """Find a short mission, or period, that meets every demand of ``scenario``."""
    choice(method, "method", METHODS)
    if method == "joint":
        raise InputError('the joint planner is not available; use method="paper"')
    from .paper import solve_paper

    return solve_paper(scenario, init)
