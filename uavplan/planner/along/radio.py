"""The best radio for a track: its slots, the turns of links that share the time, and the steps for all others."""

import heapq
from collections.abc import Callable
from typing import TypeVar

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from uavlib.channel import Links, links_of, rate_mbps
from uavlib.errors import SolverError
from uavlib.plan import Plan
from uavlib.scenario import Scenario
from uavlib.scenario.zones import nearest_along

from ...sizes import FEW_SLOTS, HUGE_LINKS
from ..joint.fixed_path import allocate_along
from ..problem import scaled

# --- A track is a time and a place in each row, with straight and steady flight between rows.


def at_rows(values: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Times or places at row numbers that need not be whole. At a whole number, the value is the row's own."""
    before = rows.astype(int)
    after = np.minimum(before + 1, len(values) - 1)
    return values[before] + ((rows - before) * (values[after] - values[before]).T).T


def simplified_track(time_s: np.ndarray, path_m: np.ndarray, tolerance_m: float, most: float = np.inf) -> np.ndarray:
    """Few rows of a track such that, flying steadily between them, one is never further from it than the tolerance.

    The worst row is added first, so where ``most`` rows are too few, they are still well spent.
    """
    points = path_m @ [1, 1j]

    def span(first: int, last: int) -> tuple[float, int, int, int]:
        steady = np.interp(time_s[first:last], time_s[[first, last]], points[[first, last]])
        error_m = abs(points[first:last] - steady)
        return -error_m.max(), first, first + int(error_m.argmax()), last

    kept, spans = [0, len(time_s) - 1], [span(0, len(time_s) - 1)]
    while -spans[0][0] > tolerance_m and len(kept) < most:
        _, first, worst, last = heapq.heappop(spans)
        kept.append(worst)
        heapq.heappush(spans, span(first, worst))
        heapq.heappush(spans, span(worst, last))
    return np.unique(kept)


# --- Cut a track into slots within which no link's rate changes much, whatever the channel.

SLOTS = 600  # that are added where rates change fastest


def in_slots(scenario: Scenario, time_s: np.ndarray, path_m: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The same track with more rows. ``time_s`` must rise."""
    return _cut_where_rates_change(scenario, *_cut_at_range(scenario, time_s, path_m))


def _legs(links: Links, path_m: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """As complex numbers, each leg's start as seen from each user, (links, legs), and the legs themselves.

    Also the fraction of each leg at which its line is nearest to each user.
    """
    points = path_m @ [1, 1j]
    start, leg = points[:-1] - (links.position_m @ [1, 1j])[:, None], np.diff(points)
    return start, leg, nearest_along(0, start, start + leg)


def _rates_mbps(scenario: Scenario, ground_m: np.ndarray) -> np.ndarray:
    return rate_mbps(scenario, 1.0, links_of(scenario).power_w[:, None], ground_m)


def _cut_at_range(scenario: Scenario, time_s: np.ndarray, path_m: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Add a row wherever the path comes into or leaves a user's range."""
    start, leg, nearest = _legs(links_of(scenario), path_m)
    with np.errstate(invalid="ignore", divide="ignore"):  # a leg that stays outside, or still, has no crossing
        half_chord = np.sqrt(scenario.radio.range_m**2 - abs(start + nearest * leg) ** 2) / abs(leg)
    crossings = np.array([nearest - half_chord, nearest + half_chord])
    within = (crossings > 0) & (crossings < 1)
    rows = np.union1d(np.arange(len(time_s)), (np.arange(len(leg)) + crossings)[within])
    return at_rows(time_s, rows), at_rows(path_m, rows)


def _cut_where_rates_change(
    scenario: Scenario, time_s: np.ndarray, path_m: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Halve the slots in which most is at stake: the duration, times the largest change in a link's rate."""
    enough = len(time_s) + SLOTS
    while len(time_s) < enough:
        start, leg, nearest = _legs(links_of(scenario), path_m)
        ends = (1e-6, 1 - 1e-6)  # just inside, since a slot may end at the very edge of a range
        best = _rates_mbps(scenario, abs(start + np.clip(nearest, *ends) * leg))
        worst = _rates_mbps(scenario, np.maximum(*(abs(start + end * leg) for end in ends)))
        change = (best - worst) / np.maximum(best.max(axis=1, keepdims=True), 1e-300)
        stake = np.diff(time_s) * change.max(axis=0)
        if stake.max() < 1e-9 * time_s[-1]:
            break
        rows = np.union1d(np.arange(len(time_s)), np.flatnonzero(stake > stake.max() / 3) + 0.5)
        time_s, path_m = at_rows(time_s, rows), at_rows(path_m, rows)
    return time_s, path_m


def mbit_by_slot(scenario: Scenario, time_s: np.ndarray, path_m: np.ndarray) -> np.ndarray:
    """What each link would carry in each whole slot, (links, slots), by Gauss's rule."""
    start, leg, _ = _legs(links_of(scenario), path_m)
    rule = zip(*np.polynomial.legendre.leggauss(6), strict=True)
    rates = [weight / 2 * _rates_mbps(scenario, abs(start + (1 + node) / 2 * leg)) for node, weight in rule]
    return np.sum(rates, axis=0) * np.diff(time_s)


# --- Links that take turns along a fixed path. That is a linear program, whatever the channel.
#
# The path is cut into slots. With x[k, n] the part of slot n that link k gets, and c[k, n] what it would carry in the
# whole slot, maximise the share η such that
#
#     Σ over n of c[k, n] x[k, n] ≥ η · demand[k]    for each link,
#     Σ over k of x[k, n] ≤ 1                        for each slot,
#
# and a one-time relay's buffer is never negative. The flows that hold η down then keep their share, and it is raised
# again for the others, so a flow that is out of range starves no other.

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


# --- The planner's steps on a path that is held still, for a field of any size.

STRAY = 0.2  # in altitudes, how far from the path its outline may be

Found = TypeVar("Found")


def radio_for(scenario: Scenario, time_s: np.ndarray, path_m: np.ndarray) -> Plan:
    """A plan whose radio suits this path. Its own path may be an outline of it, on the same clock.

    A large field is served a few links at a time, in many slots. Uplinks from afar do better all at once, since each
    brings its own power. That is affordable only in few slots, so it is tried where the path has a simple outline.
    """
    plan, links = allocate_along(scenario, time_s, path_m), links_of(scenario)
    if len(links) > HUGE_LINKS and scenario.radio.access == "dynamic" and links.up.any():
        kept = simplified_track(time_s, path_m, STRAY * scenario.uav.altitude_m, most=FEW_SLOTS)
        if len(kept) < FEW_SLOTS:
            rival = allocate_along(scenario, time_s[kept], path_m[kept], all_at_once=True)
            return max(plan, rival, key=lambda each: min(each.check().delivered))
    return plan


def evened(scenario: Scenario, attempt: Callable[[Scenario], tuple[Found, np.ndarray]], even: float) -> Found:
    """The better of two attempts at a radio. Each returns what it found, and the share that each flow really gets.

    The rates that a radio is made for are a little off the true ones. So if the ratio of two shares is below ``even``,
    the second attempt asks for less of what got more.
    """
    first, shares = attempt(scenario)
    if not 0 < shares.min() < even * shares.max():
        return first
    second, other_shares = attempt(scaled(scenario, np.clip(np.median(shares) / shares, 0.5, 2)))
    return second if other_shares.min() > shares.min() else first
