"""From the best coarse flights to a plan."""

import logging
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from uavlib.plan import Plan

from ...sizes import FEW_SLOTS, LARGE_LINKS
from ..problem import TIMESHARE, Units
from .descent import Result, descend
from .finish import finish
from .mesh import one_link_a_slot, refined
from .plain import plain_plan
from .sparse import WIDE, with_links_chosen
from .task import COARSE, FINE, FINE_BLUR, Task, joined

log = logging.getLogger("uavlib.planner")


def plans_from(task: Task, results: list[Result]) -> Iterator[Plan]:
    """Checked plans for coarse ``results`` from the best down, ending with a plain one that needs no descent."""
    for result in results:
        log.info("joint planner: refining the best flight")
        finer = _finer(task, result)
        log.info("joint planner: correcting and checking the plan")
        # Near the radio's limit a finer descent can lose its way, and the coarse flight is then the best there is.
        roughly = task._replace(work=task.work._replace(final_barrier=COARSE))
        if plan := _finished(task, finer) or _finished(roughly, result):
            yield plan
    log.warning("the joint planner did not converge, and returns a plain plan that hovers for each user in turn")
    if (plan := plain_plan(task)).check().ok:
        yield replace(plan, details={"fallback": True})


def _finer(task: Task, result: Result) -> Result:
    slots = task.work.fine_slots
    if len(task.problem.demand) > LARGE_LINKS and len(result.flight.wait) <= FEW_SLOTS:
        slots = min(slots, 3 * FEW_SLOTS // 4)  # few enough, after rounding, that every link stays on
    flight, duals = refined(task.problem, result.flight, result.duals, slots)
    barrier = max(FINE, task.work.final_barrier)
    flight = with_links_chosen(task.problem, flight, WIDE)
    return joined(result, task.descended(flight, duals, max(COARSE, 3 * barrier), barrier, FINE_BLUR))


def _finished(task: Task, result: Result) -> Plan | None:
    problem, flight, duals, work = task.problem, result.flight, result.duals, task.work
    if problem.access == TIMESHARE:
        problem, flight, duals = one_link_a_slot(problem, flight, duals)
        result = joined(result, descend(problem, flight, duals, 1e-2, work.final_barrier))
    elif work.final_barrier <= FINE:
        result = joined(result, descend(problem, flight, duals, max(2e-4, work.final_barrier), work.final_barrier))
    plan = finish(task.scenario, problem, result, work.final_barrier, work.corrections)
    if plan is None or not plan.check().ok:
        return None
    history_s = np.nan_to_num(result.history * Units.of(task.scenario).seconds, posinf=0, neginf=0)
    return replace(plan, details={"duration_history_s": history_s.round(3).tolist()})
