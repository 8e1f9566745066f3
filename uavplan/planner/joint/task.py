"""What one search needs to know."""

from typing import NamedTuple

import numpy as np

from uavlib.scenario import Scenario

from ...sizes import FEW_STOPS, HUGE_LINKS, LARGE_LINKS
from ..airspace import Airspace
from ..curve import blurred_curve
from ..problem import Problem
from .descent import Result, descend
from .flight import Flight
from .hover import Hover
from .orders import Stops
from .sparse import Breadth, with_links_chosen

# --- How hard the joint planner looks, by the effort asked for and the size of the field.


class Work(NamedTuple):
    slots_a_leg: int  # in the coarse flight for each order
    orders: int  # the most that are tried
    fine_slots: int
    final_barrier: float  # the barrier's weight at the end, as a share of the cost
    corrections: int = 3  # the most times that demands are corrected by what the check measures
    hopeless: float = 1.05  # an order is dropped early if it costs this many times the best
    explores_all: bool = False  # whether to try the neighbours of every good order, or only those of the best


def work_for(effort: str, stops: int, problem: Problem) -> Work:
    links, periodic = len(problem.demand), problem.periodic
    if stops <= FEW_STOPS and links <= HUGE_LINKS:
        work = Work(4, 7, max(40, 14 * stops), 5e-5)
    else:  # these taper off, so that no field takes much longer than a larger one
        orders = min(max(1 + HUGE_LINKS // links, 2 if len(problem.in_turn) else 1), 5)  # relays gain from a second
        fine_slots = max(4 * stops, min(14 * stops, 600))
        final_barrier = min(max(2e-3 * links / HUGE_LINKS, 2e-4), 2e-3)
        slots_a_leg, corrections = 3 if links <= LARGE_LINKS else 2, 3 if links <= HUGE_LINKS else 1
        work = Work(slots_a_leg, orders, fine_slots, final_barrier, corrections)

    if effort == "quick":
        orders = 5 if stops <= FEW_STOPS else 1  # small fields spend little of their time on orders
        # A period is far more sensitive to the rates than a one-time mission is, so only that is corrected.
        slots_a_leg, fine_slots = max(work.slots_a_leg - 1, 2), max(work.fine_slots // 2, 3 * stops)
        return Work(slots_a_leg, orders, fine_slots, 3e-3, corrections=int(periodic), hopeless=1.03)
    if effort == "thorough" and stops <= FEW_STOPS:
        return work._replace(orders=60, fine_slots=2 * work.fine_slots, hopeless=1.15, explores_all=True)
    if effort == "thorough":
        return work._replace(orders=3 * work.orders, hopeless=1.1, explores_all=True)
    return work


# --- ``Task``: what every stage of one search needs to know.

FIRST, ROUGH, COARSE, FINE = 0.3, 0.03, 3e-3, 1e-3  # the barrier's weight at the start, and at the end of each stage
COMPARABLE = 0.01  # on a table, a heavier barrier says too little of where a descent will end
COARSE_BLUR, FINE_BLUR = 0.2, 0.06  # of a table, for the search and for the plan: about what their slots resolve


class Task(NamedTuple):
    scenario: Scenario
    problem: Problem
    stops: Stops
    capacity: Hover  # the best that hovering among many places does. A periodic scenario is within it.
    airspace: Airspace | None  # if the scenario has no-fly zones
    work: Work

    def continued(self, result: Result, barrier: float, final_barrier: float, breadth: Breadth) -> Result:
        """Descend further from ``result``, and keep its history."""
        flight = with_links_chosen(self.problem, result.flight, breadth)
        return joined(result, descend(self.problem, flight, result.duals, barrier, final_barrier))

    def descended(self, flight: Flight, duals: np.ndarray, barrier: float, final_barrier: float, blur: float) -> Result:
        """A descent. On a measured table, a second one begins on a blurred copy of it, and the better is returned."""
        problem, radio = self.problem, self.scenario.radio
        if radio.ground or not (radio.rate_mbps_by_distance or radio.gain_db_by_distance):
            return descend(problem, flight, duals, barrier, final_barrier)
        final_barrier = min(final_barrier, COMPARABLE)
        direct = descend(problem, flight, duals, barrier, final_barrier)
        curve = blurred_curve(radio, self.scenario.uav.altitude_m, float(np.median(problem.overhead_snr)), blur)
        eased = descend(problem._replace(curve=curve), flight, duals, max(barrier, COMPARABLE), final_barrier)
        eased = descend(problem, eased.flight, eased.duals, final_barrier, final_barrier)
        # A blur can make hovering seem enough. The loop then shrinks to nothing, and its cost with it.
        return eased if direct.cost / 2 < eased.cost < direct.cost or direct.cost == np.inf else direct


def joined(first: Result, second: Result) -> Result:
    """``second``, with the history of both."""
    return second._replace(history=np.append(first.history, second.history))
