"""The joint planner: path, bandwidth, power and duration move together, from several visiting orders.

``search`` tries the orders, ``descent`` improves the flight for each, and ``refine`` makes a plan of the best.
docs/derivation.md derives the descent, and says which module holds which step.
"""

import logging
from contextlib import suppress
from dataclasses import replace

import numpy as np

from uavlib.errors import InfeasibleError
from uavlib.plan import Plan
from uavlib.scenario import Scenario, without_zones

from ...geometry import clearance_from
from ...sizes import HUGE_LINKS
from ..airspace import Airspace
from ..problem import FIXED, problem_of
from .descent import SHORTEST
from .finish import cost_of
from .hover import best_place, capacity_of, hover_at
from .orders import stops_for
from .plain import hovering_plan
from .refine import plans_from
from .search import OrderSearch
from .sparse import with_relays_in_turn
from .task import Task, work_for

__all__ = ["capacity_of", "plan_jointly"]

log = logging.getLogger("uavlib.planner")


def plan_jointly(
    scenario: Scenario, previous: Plan | None = None, power_curve: np.ndarray | None = None, effort: str = "normal"
) -> tuple[Plan, float]:
    """The plan of least cost, and the radio bound on its duration. Zones that are not in the way change neither.

    The cost is the duration, unless a ``power_curve`` is given for ``cost.py``.
    """
    airspace = unhindered = None
    if scenario.forbidden:
        with suppress(InfeasibleError):  # the attempt with the zones will say how much can be met
            unhindered, radio_bound_s = plan_jointly(without_zones(scenario), previous, power_curve, effort)
        if unhindered and clearance_from(scenario.forbidden, unhindered.path_m).min() > 0:
            return replace(unhindered, scenario=scenario), radio_bound_s
        log.info("joint planner: finding ways around the no-fly zones")
        airspace = Airspace(scenario)
    log.info("joint planner: finding what the radio can carry")
    capacity, radio_bound_s = capacity_of(scenario, airspace, roughly=effort == "quick")

    problem = airspace.problem if airspace else problem_of(scenario)
    if power_curve is not None:
        problem = problem._replace(power_curve=np.array(power_curve, dtype=float))
    links = len(problem.demand)
    # Fixed shares cannot be switched off, so in a large field few slots must do.
    stops = stops_for(scenario, problem, airspace, merged=problem.access == FIXED and links > HUGE_LINKS)
    problem = with_relays_in_turn(problem)
    if scenario.periodic:
        hover = best_place(problem, stops.points[0] if stops.pins[0] else None, airspace)
        if hover.share >= 1 and (plan := hovering_plan(scenario, problem, hover)).check().ok:
            return plan, radio_bound_s
        problem = problem._replace(deficit=max(1 - hover.share, 1e-4))

    # A wider search usually wins. The normal one runs too, so that it never loses.
    efforts = ("normal", "thorough") if effort == "thorough" else (effort,)
    works = [work_for(each, len(stops.points), problem) for each in efforts]
    tasks = [Task(scenario, problem, stops, capacity, airspace, work) for work in works]
    plans = [_searched(task, previous, unhindered) for task in tasks]
    return min(plans, key=lambda plan: cost_of(problem, plan)), radio_bound_s


def _searched(task: Task, previous: Plan | None, unhindered: Plan | None) -> Plan:
    search = OrderSearch(task)
    search.run(previous, unhindered)
    results = search.results
    if task.scenario.periodic and results and results[0].cost < SHORTEST:  # it shrank to a place that hovering missed
        hover = hover_at(task.problem, results[0].flight.knots[:1], pinned=True)
        if (plan := hovering_plan(task.scenario, task.problem, hover)).check().ok:
            return plan
    for plan in plans_from(task, results):
        return replace(plan, details={"orders_tried": len(search.seen), **plan.details})
    raise InfeasibleError("the joint planner found no plan that passes the check. That none exists is not proven")
