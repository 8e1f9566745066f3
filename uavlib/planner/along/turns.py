"""Links that take turns along a fixed path. That is a linear program, whatever the channel.

The path is cut into slots. With x[k, n] the part of slot n that link k gets, and c[k, n] what it would carry in
the whole slot, maximise the share η such that

    Σ over n of c[k, n] x[k, n] ≥ η · demand[k]    for each link,
    Σ over k of x[k, n] ≤ 1                        for each slot,

and a one-time relay's buffer is never negative. The flows that hold η down then keep their share, and it is
raised again for the others, so a flow that is out of range starves no other.
"""

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from ...channel import links_of
from ...errors import SolverError
from ...plan import Plan
from ...scenario import Scenario
from .slots import mbit_by_slot
from .track import at_rows

LEAST_NEED = 1e-5  # of all that a flow could carry alone; a smaller need would vanish in the solver's tolerance


def take_turns(scenario: Scenario, time_s: np.ndarray, path_m: np.ndarray) -> Plan:
    """The turns that meet the largest share of every demand, on a track that ``in_slots`` has cut."""
    links = links_of(scenario)
    # A turn within a slot does not have quite the slot's mean rate. So each becomes a slot, for a second round.
    for _ in range(2):
        demand_mbit = links.demand * (time_s[-1] if scenario.periodic else 1)
        relays = links.relays[:0] if scenario.periodic else links.relays
        parts = _fair_parts(mbit_by_slot(scenario, time_s, path_m), demand_mbit, links.flow, relays)
        rows, served = _one_after_another(parts)
        time_s, path_m = at_rows(time_s, rows), at_rows(path_m, rows)
    share = (served == np.arange(len(links))[:, None]).astype(float)
    return Plan(scenario, time_s, path_m[:, 0], path_m[:, 1], share, share * links.power_w[:, None], solver="HiGHS")


def _fair_parts(slot_mbit: np.ndarray, demand_mbit: np.ndarray, flow: np.ndarray, relays: np.ndarray) -> np.ndarray:
    """x, (links, slots). The variables are the x of links in range, each relay's buffer after each slot, and η."""
    links, slots = slot_mbit.shape
    # Data is counted in units of the most that the link's flow could move.
    most_mbit = np.array([slot_mbit[flow == own].sum(axis=1).min() for own in flow])
    link, slot = np.nonzero(slot_mbit * most_mbit[:, None])
    carried, column = slot_mbit[link, slot] / most_mbit[link], np.arange(len(link))
    width = len(link) + len(relays) * slots + 1
    time_used = sparse.csr_array((np.ones(len(link)), (slot, column)), (slots, width))
    totals = sparse.csr_array((carried, (link, column)), (links, width))
    by_slot = sparse.csr_array((carried, (link * slots + slot, column)), (links * slots, width))
    up, down = ((side[:, None] * slots + np.arange(slots)).ravel() for side in relays.T)
    buffer = sparse.eye_array(len(up), width, k=len(link))
    growth = sparse.kron(sparse.eye_array(len(relays)), sparse.eye_array(slots) - sparse.eye_array(slots, k=-1))
    balance = growth @ buffer - by_slot[up] + by_slot[down]

    cost = np.append(np.zeros(width - 1), -1)
    parts, granted, rising = np.zeros((links, slots)), np.zeros(links), most_mbit > 0
    while rising.any():
        ceiling = (most_mbit / demand_mbit)[rising].min()  # η is counted in units of this
        need = rising * np.maximum(ceiling * demand_mbit / np.maximum(most_mbit, 1e-200), LEAST_NEED)
        asked = sparse.csr_array((need, (np.arange(links), np.full(links, width - 1))), (links, width))
        limits, room = sparse.vstack([asked - totals, time_used]), np.append(-granted, np.ones(slots))
        result = linprog(cost, limits, room, balance, np.zeros(len(up)), method="highs-ipm")
        if not result.success:
            raise SolverError(f"the linear program for the turns failed: {result.message}")
        parts[link, slot], eta = result.x[: len(link)], result.x[-1]
        if eta * ceiling >= 1:
            break
        holds_down = -result.ineqlin.marginals[:links] * need > 1e-7
        settled = rising & np.isin(flow, flow[holds_down])
        granted[settled] = eta * need[settled] * (1 - 1e-5)
        rising &= ~settled
    return parts


def _one_after_another(parts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Row numbers at which turns begin and end, and the link of each turn, which is -1 in an idle slot.

    A slot's turns fill it, in the order of the links, so a relay's uplink goes before its downlink.
    """
    parts = np.where(parts > 1e-9, parts, 0)
    parts = np.vstack([~parts.any(axis=0), parts])
    parts /= parts.sum(axis=0)
    slot, link = np.nonzero(parts.T)
    begins = (parts.cumsum(axis=0) - parts)[link, slot]
    return np.append(slot + begins, parts.shape[1]), link - 1
