"""The speeds that take least energy along a plan's path, with its radio settings left as they are.

What a stretch of the path carries is in proportion to the time spent on it. Its energy is taken as linear in that
time between a few speeds. That makes a linear program, which is solved again with the speeds closer together.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from ...channel import links_of
from ...plan import Plan
from ...plan.check import carried_mbit
from ...scenario import UAV, Flow
from ..joint.finish import slowed
from .power import PricedPower

SPACINGS = (1.25, 1.05, 1.01)  # of the speeds on offer in each round, as the ratio of one to the next
STEPS = np.arange(4, -5, -1)  # how many such ratios they are from the speed of the round before


class Paced(NamedTuple):
    plan: Plan
    price_w: float  # the energy that one more second of the deadline would save


def paced(plan: Plan, power: PricedPower, loop_mps: np.ndarray, deadline_s: float | None) -> Paced | None:
    """The plan at the best speeds that meet the demands and the deadline, if there are any.

    ``loop_mps`` is each interval's speed limit in a loop, or 0. The price in ``power`` only gives the first guess.
    """
    steps_m = np.hypot(*np.diff(plan.path_m, axis=0).T)
    stretch = _stretches(plan, loop_mps)
    lengths_m = np.bincount(stretch, steps_m)
    part = (steps_m + 1e-200) / np.bincount(stretch, steps_m + 1e-200)[stretch]  # of its stretch's time
    shares = _mean_mbps(plan) / links_of(plan.scenario).demand[:, None]  # of each link's demand, in a second
    rows = _demand_rows(plan, np.array([np.bincount(stretch, part * share) for share in shares]))
    top_mps = np.zeros(len(lengths_m))
    top_mps[stretch] = np.where(loop_mps > 0, loop_mps, power.top_mps if deadline_s else power.cruise_mps)

    seconds = np.maximum(np.bincount(stretch, np.diff(plan.time_s)), lengths_m / power.cruise_mps)
    slowest_mps = max(power.loiter_mps / 2, power.cruise_mps / 20)
    for spacing in SPACINGS:
        middle_mps = np.maximum(lengths_m / (seconds + 1e-200), slowest_mps)
        speeds_mps = np.column_stack([top_mps, np.minimum(np.outer(middle_mps, spacing**STEPS), top_mps[:, None])])
        if (found := _best_times(lengths_m, speeds_mps, power, rows, deadline_s, seconds.sum())) is None:
            return None
        seconds, price_w = found
        durations_s = seconds[stretch] * part
        carries = (shares * durations_s > 1e-7 * (shares @ durations_s)[:, None]).any(axis=0)
        timed = _retimed(plan, durations_s, carries | (steps_m > 1e-6))
        if not (delivered := min(timed.check().delivered)) > 0:
            return None
        rows = rows * min(delivered, 1)  # a relay's buffer may also run empty within a stretch
    return Paced(slowed(timed, delivered), price_w)


def _retimed(plan: Plan, durations_s: np.ndarray, kept: np.ndarray) -> Plan:
    """The plan with these durations. The intervals that are not ``kept`` go nowhere and carry nothing."""
    knots = np.append(True, kept)
    return replace(
        plan,
        time_s=np.append(0, durations_s.cumsum())[knots],
        x_m=plan.x_m[knots],
        y_m=plan.y_m[knots],
        bandwidth_share=plan.bandwidth_share[:, kept],
        power_w=plan.power_w[:, kept],
    )


def _stretches(plan: Plan, loop_mps: np.ndarray) -> np.ndarray:
    """For each interval, the stretch whose one speed it has. Only in a loop are there several in a stretch."""
    settings = np.vstack([loop_mps, plan.bandwidth_share, plan.power_w])
    begins = (np.diff(settings) != 0).any(axis=0) | (loop_mps[1:] == 0)
    return np.append(0, begins.cumsum())


def _mean_mbps(plan: Plan) -> np.ndarray:
    """(links, intervals): each link's mean rate, as if a relay always had something to forward."""
    links, users = links_of(plan.scenario), plan.scenario.users
    names = [users[user].name for user in links.user]
    flows = tuple(Flow(name, UAV, 1) if up else Flow(UAV, name, 1) for name, up in zip(names, links.up, strict=True))
    knots = np.arange(len(plan.time_s))  # a second for each interval
    time_s, mbit = carried_mbit(replace(plan, scenario=replace(plan.scenario, flows=flows), time_s=knots))
    return np.diff([np.interp(knots, time_s, carried) for carried in mbit]).clip(0)


def _demand_rows(plan: Plan, shares: np.ndarray) -> np.ndarray:
    """Rows whose product with the stretches' durations must be at least 1.

    A relay has one for each cut that can be its least: where its buffer turns from emptying to filling.
    """
    rows, stretches = [shares], np.arange(shares.shape[1])
    for up, down in links_of(plan.scenario).relays:
        changing = np.flatnonzero(shares[up] != shares[down])
        fills = shares[up, changing] > shares[down, changing]
        cuts = changing[1:][fills[1:] & ~fills[:-1]]
        cuts = np.union1d(cuts, [0, len(stretches)])
        rows.append(np.where(stretches < cuts[:, None], shares[up], shares[down]))
    return np.vstack(rows)


def _best_times(
    lengths_m: np.ndarray,
    speeds_mps: np.ndarray,
    power: PricedPower,
    rows: np.ndarray,
    deadline_s: float | None,
    unit_s: float,
) -> tuple[np.ndarray, float] | None:
    """Each stretch's duration, and the deadline's price. A stretch's ``speeds_mps`` fall from its limit.

    The unknowns are the durations, and then the time that each stretch adds from one speed to the next. Past the
    last speed, time costs what hovering does. Times are in units of ``unit_s``.
    """
    count, offers = speeds_mps.shape
    hover_w = float(power.airframe.power_w(0))
    added_s_per_m, added_j_per_m = np.diff(1 / speeds_mps), np.diff(power.airframe.power_w(speeds_mps) / speeds_mps)
    added_w = np.minimum(added_j_per_m / (added_s_per_m + 1e-200), hover_w)
    costs = np.append(np.zeros(count), np.column_stack([added_w / hover_w, np.ones(count)]))
    most = np.column_stack([lengths_m[:, None] * added_s_per_m / unit_s, np.full(count, np.inf)])
    quickest_s = lengths_m / speeds_mps[:, 0]

    limits, ceilings = -np.minimum(rows * unit_s, 1e9), -np.ones(len(rows))
    if deadline_s:
        limits, ceilings = np.vstack([limits, np.ones(count)]), np.append(ceilings, deadline_s / unit_s * (1 - 5e-5))
    identity = sparse.eye_array(count)
    result = linprog(
        costs,
        A_ub=sparse.hstack([sparse.csr_array(limits), sparse.csr_array((len(limits), count * offers))]),
        b_ub=ceilings,
        A_eq=sparse.hstack([identity, -sparse.kron(identity, np.ones((1, offers)))]),
        b_eq=quickest_s / unit_s,
        bounds=np.column_stack([np.zeros(len(costs)), np.append(np.full(count, np.inf), most)]),
    )
    if not result.success:
        return None
    price_w = max(-hover_w * float(result.ineqlin.marginals[-1]), 0.0) if deadline_s else 0.0
    return np.maximum(result.x[:count] * unit_s, quickest_s), price_w
