"""Bandwidth and power for a flight whose path and timing are already settled."""

import numpy as np

from ...channel import links_of
from ...plan import Plan
from ...plan.corners import cut_at_corners
from ...plan.data import PlanData, frozen
from ...scenario import Scenario
from ..curve import SILENT
from ..problem import FIXED, TIMESHARE, Units, problem_of
from .balance import balanced
from .descent import descend
from .finish import to_plan
from .mesh import allocated, chain, first_prices, one_link_a_slot, refined
from .sparse import FEW_SLOTS, MOST_DENSE_LINKS, WIDE, thinned, untied


def allocate_along(scenario: Scenario, time_s: np.ndarray, path_m: np.ndarray, all_at_once: bool = False) -> Plan:
    """The radio that meets the largest share of every demand. Legs are cut into shorter intervals.

    Of a large field, only some links are on in each interval; with ``all_at_once``, all are, in fewer intervals.
    """
    units, problem = Units.of(scenario), problem_of(scenario, smooth=False)
    everywhere = frozen(np.ones((len(problem.demand), len(time_s) - 1)))
    cut = cut_at_corners(PlanData(scenario, time_s, path_m[:, 0], path_m[:, 1], everywhere, everywhere))
    time_s, path_m = cut.time_s, cut.path_m
    durations = np.diff(time_s) / units.seconds
    # The least common stretch of all slots that meets the demands is the inverse of the largest share.
    demand = problem.demand * (durations.sum() if scenario.periodic else 1)
    # A flow that is never in range must not starve the others.
    flows = links_of(scenario).flow
    demand[np.isin(flows, flows[~cut.bandwidth_share.any(axis=1)])] *= SILENT
    problem = problem._replace(demand=demand, periodic=False, time_per_length=0.0, rigid=True)
    if len(demand) > MOST_DENSE_LINKS:
        problem = untied(problem)
    knots, ends = units.place(path_m), chain(len(durations), closed=False)
    flight = allocated(problem, knots, np.zeros(len(knots), bool), ends, durations)
    slots = FEW_SLOTS if all_at_once else min(max(150, 20 * len(demand)), 900)
    flight, prices = refined(problem, flight, first_prices(problem, len(durations), durations.sum()), slots)
    flight = flight._replace(pinned=np.ones(len(flight.knots), bool))
    if all_at_once:
        flight = thinned(problem, flight, WIDE) if len(problem.in_turn) else flight  # for the relays' turns
    elif len(demand) > MOST_DENSE_LINKS and problem.access != FIXED:
        flight = balanced(problem, flight)
    flight, prices, *_ = descend(problem, flight, prices, 0.3, 1e-4)
    if problem.access == TIMESHARE:
        problem, flight, _ = one_link_a_slot(problem, flight, prices, least=1e-4)
    return to_plan(scenario, problem, flight._replace(wait=flight.wait * durations.sum() / flight.wait.sum()))
