"""Bandwidth and power for a flight whose path and timing are already settled."""

import numpy as np

from uavlib.channel import links_of
from uavlib.plan import Plan
from uavlib.plan.data import PlanData, frozen
from uavlib.scenario import Scenario

from ...sizes import FEW_SLOTS, HUGE_LINKS
from ..curve import SILENT
from ..problem import FIXED, NONE, TIMESHARE, Problem, Units, problem_of, squared_distances
from ..rate import efficiency_at, full_snr, takes_turns
from .descent import descend
from .finish import cut_at_corners, to_plan
from .flight import Flight
from .mesh import allocated, chain, first_duals, normalised, one_link_a_slot, refined
from .sparse import WIDE, homes_and_turns, with_links_chosen, with_relays_in_turn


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
    if len(demand) > HUGE_LINKS:
        problem = with_relays_in_turn(problem)
    knots, ends = units.place(path_m), chain(len(durations), closed=False)
    flight = allocated(problem, knots, np.zeros(len(knots), bool), ends, durations)
    slots = FEW_SLOTS if all_at_once else min(max(150, 20 * len(demand)), 900)
    flight, duals = refined(problem, flight, first_duals(problem, len(durations), durations.sum()), slots)
    flight = flight._replace(pinned=np.ones(len(flight.knots), bool))
    if all_at_once:
        flight = with_links_chosen(problem, flight, WIDE) if len(problem.in_turn) else flight  # for the relays' turns
    elif len(demand) > HUGE_LINKS and problem.access != FIXED:
        flight = balanced(problem, flight)
    flight, duals, *_ = descend(problem, flight, duals, 0.3, 1e-4)
    if problem.access == TIMESHARE:
        problem, flight, _ = one_link_a_slot(problem, flight, duals, least=1e-4)
    return to_plan(scenario, problem, flight._replace(wait=flight.wait * durations.sum() / flight.wait.sum()))


# --- Which links each slot serves, where a large field's path is fixed.
#
# The path cannot bend towards a user that is left short, so the choice must be about right from the start. Each link
# bids for each slot by its SNR there, times a weight. The weights of those that get too little rise, round by round.

ROUNDS = 30
SWAY, SWAY_SLOTS = 0.2, 32  # bids sway by this share, each link's at its own phase, so that alike slots differ


def balanced(problem: Problem, flight: Flight) -> Flight:
    """The flight with ``WIDE.nearest`` links on in each slot, and shares that meet about as much of every demand."""
    snr = full_snr(problem, slice(None), 1 + squared_distances(flight.knots[flight.ends].mean(axis=1), problem.users))
    slot, link = np.arange(len(snr))[:, None], np.arange(len(problem.demand))
    bids = (snr / snr.max(axis=0)).astype(np.float32) ** 2 + np.float32(1e-20)
    bids *= 1 + SWAY * np.cos(2 * np.pi * (slot / SWAY_SLOTS + link * (np.sqrt(5) - 1) / 2), dtype=np.float32)
    if len(problem.in_turn):
        appeal = bids * flight.wait[:, None]
        bids *= homes_and_turns(appeal / appeal.sum(axis=0), problem.in_turn)[1]
    # A link with a power budget of its own gains SNR in a narrower band.
    gains = (problem.budget == NONE) & (not takes_turns(problem))

    weight = np.ones(len(link), np.float32)
    for done in range(ROUNDS):
        on = np.argpartition(bids * -weight, WIDE.nearest, axis=1)[:, : WIDE.nearest]
        part = bids[slot, on].astype(float) * weight[on] + 1e-100
        part /= part.sum(axis=1, keepdims=True)
        moved = flight.wait[:, None] * part * efficiency_at(snr[slot, on] / np.where(gains[on], part, 1))
        met = np.bincount(on.ravel(), moved.ravel(), len(link)) / problem.demand + 1e-100
        weight *= np.clip(np.median(met) / met, 0.25, 4) ** (1 / (1 + done / 6))

    share, sliver = np.zeros(snr.shape), 0.03 / WIDE.nearest
    share[slot, on] = part + sliver
    share[bids.argmax(axis=0), link] += sliver  # no link is left out
    return normalised(problem, flight._replace(share=share, power=share))
