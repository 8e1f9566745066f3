"""``solve``: refuses what cannot be done, runs a method, and adds the lower bound."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..channel import links_of
from ..errors import InputError
from ..plan import Plan
from ..scenario import MOST_USERS, Scenario, choice

METHODS = ("joint", "paper")
MOST_LINKS = 300
MOST_SPAN_M = 500_000


def solve(
    scenario: Scenario,
    method: str = "joint",
    init: str | Callable[[Scenario, float], np.ndarray] | None = None,
    *,
    previous: Plan | None = None,
) -> Plan:
    """Find a short mission, or period, that meets every demand of ``scenario``.

    ``method="joint"`` returns only plans that pass ``Plan.check``. Give it the ``previous`` plan after a small
    change, and it searches near that plan's visiting order alone, and spends less time on the bound.

    ``method="paper"`` is the paper's alternation. It meets demands at its sample points; ``Plan.check`` tells
    what is really delivered. Its ``init`` is ``"circle"``, ``"tsp"`` or ``"pdp"`` (by default the paper's
    proposal), or a function of (scenario, duration_s) that returns positions evenly spaced in time.

    Raises ``InputError`` for a bad request and ``InfeasibleError`` where no plan is found.
    """
    choice(method, "method", METHODS)
    if not isinstance(scenario, Scenario):
        raise InputError(f"scenario must be a Scenario, as load_scenario returns, not {type(scenario).__name__}")
    if method == "joint" and init is not None:
        raise InputError('the joint planner does not take init, since it searches over orders; use method="paper"')
    if previous is not None and (method == "paper" or not isinstance(previous, Plan)):
        raise InputError("previous must be a Plan, and only the joint planner takes it")
    refuse_too_large(scenario)
    from .bounds import lower_bound_s
    from .joint import capacity_of, plan_jointly

    if method == "paper":
        from ..paper.search import refuse_unsupported, solve_paper

        refuse_unsupported(scenario)
        radio_bound_s = capacity_of(scenario)[1]
        plan = solve_paper(scenario, init)
    else:  # a loop's visiting order says little about a single flight's, or the other way round
        same_operation = previous is not None and previous.scenario.periodic == scenario.periodic
        plan, radio_bound_s = plan_jointly(scenario, previous if same_operation else None)
    return replace(plan, lower_bound_s=lower_bound_s(plan, radio_bound_s, thorough=previous is None))


def refuse_too_large(scenario: Scenario) -> None:
    if (users := len(scenario.users)) > MOST_USERS:
        raise InputError(f"{users} users are more than the limit of {MOST_USERS}; split the field")
    links = links_of(scenario)
    if len(links) > MOST_LINKS:
        raise InputError(f"{len(links)} links (a relay counts twice) are more than the limit of {MOST_LINKS}")
    points = np.vstack([links.position_m, *filter(None, (scenario.uav.start, scenario.uav.end))])
    if (span_m := np.ptp(points, axis=0).max()) > MOST_SPAN_M:
        raise InputError(
            f"the users, with any start and end, span {span_m / 1000:.0f} km, and the limit is "
            f"{MOST_SPAN_M / 1000:.0f} km; look for a wrong position or unit"
        )
