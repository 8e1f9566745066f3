"""``solve``: refuses what cannot be done, runs a method, and adds the lower bound."""

import logging
import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from uavlib.channel import links_of
from uavlib.energy import Airframe
from uavlib.errors import InfeasibleError, InputError
from uavlib.plan import Plan
from uavlib.plan.data import OBJECTIVES
from uavlib.scenario import MOST_USERS, Scenario, choice, number

from ..progress import progress_shown

METHODS = ("joint", "paper")
EFFORTS = ("quick", "normal", "thorough")
MOST_LINKS = 2 * MOST_USERS
MOST_FIXED_RELAY_LINKS = 300  # no link of these is ever off, so the planner's shortcuts for large fields do not apply
MOST_SPAN_M = 500_000

Init = str | Callable[[Scenario, float], np.ndarray] | None

log = logging.getLogger("uavlib.planner")


def solve(
    scenario: Scenario,
    method: str = "joint",
    init: Init = None,
    *,
    previous: Plan | None = None,
    objective: str = "time",
    airframe: Airframe | None = None,
    deadline_s: float | None = None,
    effort: str = "normal",
    shadowing_db: float | None = None,
    correlation_m: float = 50.0,
    confidence: float | None = None,
) -> Plan:
    """Find a short mission, or period, that meets every demand of ``scenario``.

    ``method="joint"`` returns only plans that pass ``Plan.check``. Give it the ``previous`` plan after a small
    change, and it searches near that plan's visiting order alone, and spends less time on the bound.

    ``method="paper"`` is the paper's alternation. It meets demands at its sample points; ``Plan.check`` tells
    what is really delivered. Its ``init`` is ``"circle"``, ``"tsp"`` or ``"pdp"`` (by default the paper's
    proposal), or a function of (scenario, duration_s) that returns positions evenly spaced in time.

    ``objective="energy"`` makes the joint planner minimise the propulsion energy of a one-time mission, for the
    ``airframe``, which is by default ``Airframe()``. With either objective, the plan keeps the airframe for its
    summary, and is refused if it takes longer than ``deadline_s``.

    ``effort`` is ``"quick"``, ``"normal"`` or ``"thorough"``: how long the joint planner searches, and how much goes
    into the lower bound. Each gives the same plan every time.

    With ``confidence``, a one-time plan meets all demands in that share of flights, under shadowing as in ``simulate``.

    Raises ``InputError`` for a bad request and ``InfeasibleError`` where no plan is found.
    """
    choice(method, "method", METHODS)
    choice(effort, "effort", EFFORTS)
    if not isinstance(scenario, Scenario):
        raise InputError(f"scenario must be a Scenario, as load_scenario returns, not {type(scenario).__name__}")
    if method == "joint" and init is not None:
        raise InputError('the joint planner does not take init, since it searches over orders; use method="paper"')
    if previous is not None and (method == "paper" or not isinstance(previous, Plan)):
        raise InputError("previous must be a Plan, and only the joint planner takes it")
    _refuse_bad_objective(scenario, method, objective, airframe)
    if deadline_s is not None:
        deadline_s = number(deadline_s, "deadline_s", 1e-9, 1e15)
    refuse_too_large(scenario)
    if (confidence, shadowing_db) != (None, None):
        from .shadowing import Margin

        if confidence is None or shadowing_db is None or method == "paper":
            raise InputError("confidence and shadowing_db go together, and only the joint planner takes them")
        planner = partial(
            solve, previous=previous, objective=objective, airframe=airframe, deadline_s=deadline_s, effort=effort
        )
        if (plan := Margin(shadowing_db, correlation_m, confidence).plan(scenario, planner)).is_late:
            raise _too_late(plan, deadline_s or 0)
        return plan
    # A loop's visiting order says little about a single flight's, or the other way round.
    guide = previous if previous and previous.scenario.periodic == scenario.periodic else None
    with progress_shown(scenario):
        plan, radio_bound_s = _fastest(scenario, method, init, guide, effort)
        plan = replace(plan, airframe=airframe or Airframe(), deadline_s=deadline_s)
        if deadline_s and plan.is_late:
            raise _too_late(plan, deadline_s)
        if objective == "time":
            return plan
        from .energy.search import least_energy

        return least_energy(plan, radio_bound_s, guide, effort)


def _fastest(scenario: Scenario, method: str, init: Init, guide: Plan | None, effort: str) -> tuple[Plan, float]:
    """The method's plan with its lower bound, and the bound that the radio alone gives."""
    from .bounds import lower_bound_s
    from .joint import capacity_of, plan_jointly

    if method == "paper":
        from uavlib.paper.search import refuse_unsupported, solve_paper

        refuse_unsupported(scenario)
        radio_bound_s = capacity_of(scenario)[1]
        plan = solve_paper(scenario, init)
    else:
        plan, radio_bound_s = plan_jointly(scenario, guide, effort=effort)
    log.info("finding the lower bound")
    bound_s = lower_bound_s(plan, radio_bound_s, afresh=guide is None, effort=effort)
    return replace(plan, lower_bound_s=bound_s), radio_bound_s


def _refuse_bad_objective(scenario: Scenario, method: str, objective: str, airframe: Airframe | None) -> None:
    choice(objective, "objective", OBJECTIVES)
    if airframe is not None and not isinstance(airframe, Airframe):
        raise InputError(f"airframe must be an Airframe, not {type(airframe).__name__}")
    if objective == "energy" and method == "paper":
        raise InputError('method="paper" minimises time, and does not take objective="energy"; use method="joint"')
    if objective == "energy" and scenario.periodic:
        raise InputError(
            'objective="energy" needs operation = "one-time": a periodic flight never ends, so it has no least energy'
        )


def _too_late(fastest: Plan, deadline_s: float) -> InfeasibleError:
    bound_s = fastest.lower_bound_s
    proven = bound_s > deadline_s
    verdict = (
        f"This is proven: no plan takes less than {bound_s:.6g} s"
        if proven
        else f"That none meets it is not proven: the lower bound is {bound_s:.6g} s"
    )
    shortest_s = math.ceil(10 * fastest.duration_s) / 10  # rounded up, so that it works as a deadline
    return InfeasibleError(
        f"no plan meets the deadline of {deadline_s:.10g} s. The shortest time found is {shortest_s:.1f} s. "
        f"{verdict}. Allow more time, or lower the demands",
        proven=proven,
    )


def refuse_too_large(scenario: Scenario) -> None:
    if (users := len(scenario.users)) > MOST_USERS:
        raise InputError(f"{users} users are more than the limit of {MOST_USERS}; split the field")
    links, fixed_and_one_time = links_of(scenario), scenario.radio.access == "fixed" and not scenario.periodic
    if len(links) > MOST_LINKS:
        raise InputError(f"{len(links)} links (a relay counts twice) are more than the limit of {MOST_LINKS}")
    if len(links) > MOST_FIXED_RELAY_LINKS and len(links.relays) and fixed_and_one_time:
        raise InputError(
            f'{len(links)} links are more than the limit of {MOST_FIXED_RELAY_LINKS} for radio.access = "fixed" with '
            'one-time relays; use "dynamic" or "tdma", or split the field'
        )
    points = np.vstack([links.position_m, *filter(None, (scenario.uav.start, scenario.uav.end))])
    if (span_m := np.ptp(points, axis=0).max()) > MOST_SPAN_M:
        raise InputError(
            f"the users, with any start and end, span {span_m / 1000:.0f} km, and the limit is "
            f"{MOST_SPAN_M / 1000:.0f} km; look for a wrong position or unit"
        )
