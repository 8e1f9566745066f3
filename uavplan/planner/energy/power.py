"""What flight costs at each speed, and the speeds that take least energy along a path."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.optimize import linprog, minimize_scalar

from uavlib.channel import links_of
from uavlib.energy import Airframe
from uavlib.plan import Plan
from uavlib.plan.check import carried_mbit
from uavlib.scenario import UAV, Flow

from ..joint.finish import slowed
from ..problem import radio_in

# --- What a second of flight costs at each speed, and the speeds that follow from it.


@dataclass(frozen=True)
class PricedPower:
    """The airframe's power up to ``top_mps``, plus a price on time, which is how a deadline enters.

    For any constants, the power falls to one minimum, which may be at rest, and is convex from there on.
    """

    airframe: Airframe
    top_mps: float
    price_w: float = 0.0

    def watts(self, speed_mps: ArrayLike) -> np.ndarray:
        return self.airframe.power_w(speed_mps) + self.price_w

    @cached_property
    def loiter_mps(self) -> float:
        """The speed at which a second costs least."""
        return self._best_speed(self.airframe.power_w)

    @cached_property
    def cruise_mps(self) -> float:
        """The speed at which a metre costs least. Flying faster never pays, since it also moves less data."""
        return self._best_speed(lambda speed_mps: self.watts(speed_mps) / speed_mps)

    @property
    def least_w(self) -> float:
        return float(self.watts(self.loiter_mps))

    @property
    def least_j_per_m(self) -> float:
        return float(self.watts(self.cruise_mps)) / self.cruise_mps

    def curve(self, unit_mps: float) -> np.ndarray:
        """``Problem.power_curve``, as cost.py reads it, for a problem whose top speed is ``unit_mps``."""
        airframe = self.airframe
        terms_w = [
            airframe.blade_power_w + self.price_w,
            3 * airframe.blade_power_w * (unit_mps / airframe.tip_speed_mps) ** 2,
            airframe.drag_kg_per_m * unit_mps**3,
            airframe.induced_power_w,
        ]
        inflow = (unit_mps / airframe.induced_speed_mps) ** 2 / 2
        return np.array([self.loiter_mps / unit_mps, *np.divide(terms_w, self.least_w), inflow])

    def _best_speed(self, cost: Callable[[Any], np.ndarray]) -> float:
        """A scan finds the valley, whatever its scale, and a search its floor."""
        speeds = self.top_mps * np.geomspace(1e-9, 1, 200)
        lowest = int(cost(speeds).argmin())
        valley = speeds[max(lowest - 1, 0)], speeds[min(lowest + 1, len(speeds) - 1)]
        found = minimize_scalar(cost, bounds=valley, method="bounded", options={"xatol": 1e-9 * valley[1]})
        return min(self.top_mps, float(found.x), key=lambda speed: float(cost(speed)))


# --- The speeds that take least energy along a plan's path, with its radio settings left as they are.
#
# What a stretch of the path carries is in proportion to the time spent on it. Its energy is taken as linear in that
# time between a few speeds. That makes a linear program, which is solved again with the speeds closer together.

SPACINGS = (1.25, 1.05, 1.01)  # of the speeds on offer in each round, as the ratio of one to the next
STEPS = np.arange(4, -5, -1)  # how many such ratios they are from the speed of the round before
MOST_SIMPLEX_ROWS = 100  # with more demands, the interior-point method is quicker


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
    shares = _shares_a_second(plan)
    rows = _demand_rows(plan, shares @ sparse.csr_array((part, (np.arange(len(part)), stretch))))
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
        kept, cells = steps_m > 1e-6, shares.tocoo()
        kept[cells.col[cells.data * durations_s[cells.col] > 1e-7 * (shares @ durations_s)[cells.row]]] = True
        timed = _retimed(plan, durations_s, kept)
        if not (delivered := min(timed.check().delivered)) > 0:
            return None
        rows = rows * min(delivered, 1)  # a relay's buffer may also run empty within a stretch
    return Paced(slowed(timed, delivered), price_w)


def _retimed(plan: Plan, durations_s: np.ndarray, kept: np.ndarray) -> Plan:
    """The plan with these durations. The intervals that are not ``kept`` go nowhere and carry nothing."""
    knots = np.append(True, kept)
    share, power_w = radio_in(np.flatnonzero(kept), plan.bandwidth_share, plan.power_w)
    time_s = np.append(0, durations_s.cumsum())[knots]
    return replace(
        plan, time_s=time_s, x_m=plan.x_m[knots], y_m=plan.y_m[knots], bandwidth_share=share, power_w=power_w
    )


def _stretches(plan: Plan, loop_mps: np.ndarray) -> np.ndarray:
    """For each interval, the stretch whose one speed it has. Only in a loop are there several in a stretch."""
    begins = loop_mps[1:] == 0
    for settings in (loop_mps[None], plan.bandwidth_share, plan.power_w):
        begins |= (settings[:, 1:] != settings[:, :-1]).any(axis=0)
    return np.append(0, begins.cumsum())


def _shares_a_second(plan: Plan) -> sparse.csr_array:
    """(links, intervals): each link's mean rate over its demand, as if a relay always had something to forward."""
    links, users = links_of(plan.scenario), plan.scenario.users
    names = [users[user].name for user in links.user]
    flows = tuple(Flow(name, UAV, 1) if up else Flow(UAV, name, 1) for name, up in zip(names, links.up, strict=True))
    knots = np.arange(len(plan.time_s))  # a second for each interval
    time_s, mbit = carried_mbit(replace(plan, scenario=replace(plan.scenario, flows=flows), time_s=knots))
    rows = (np.diff(np.interp(knots, time_s, each)) / demand for each, demand in zip(mbit, links.demand, strict=True))
    return sparse.vstack([sparse.csr_array(row.clip(0)[None]) for row in rows], format="csr")


def _demand_rows(plan: Plan, shares: sparse.csr_array) -> sparse.csr_array:
    """Rows whose product with the stretches' durations must be at least 1.

    A relay has one for each cut that can be its least: where its buffer turns from emptying to filling.
    """
    rows, stretches = [shares], np.arange(shares.shape[1])
    for relay in links_of(plan.scenario).relays:
        up, down = shares[relay].toarray()
        changing = np.flatnonzero(up != down)
        fills = up[changing] > down[changing]
        cuts = np.union1d(changing[1:][fills[1:] & ~fills[:-1]], [0, len(stretches)])
        rows.append(sparse.csr_array(np.where(stretches < cuts[:, None], up, down)))
    return sparse.vstack(rows, format="csr")


def _best_times(
    lengths_m: np.ndarray,
    speeds_mps: np.ndarray,
    power: PricedPower,
    rows: sparse.csr_array,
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

    limits, ceilings = -(rows * unit_s).minimum(1e9), -np.ones(rows.shape[0])
    if deadline_s:
        limits = sparse.vstack([limits, sparse.csr_array(np.ones((1, count)))])
        ceilings = np.append(ceilings, deadline_s / unit_s * (1 - 5e-5))
    identity = sparse.eye_array(count)
    result = linprog(
        costs,
        A_ub=sparse.hstack([limits, sparse.csr_array((len(ceilings), count * offers))]),
        b_ub=ceilings,
        A_eq=sparse.hstack([identity, -sparse.kron(identity, np.ones((1, offers)))]),
        b_eq=quickest_s / unit_s,
        method="highs-ipm" if len(ceilings) > MOST_SIMPLEX_ROWS else "highs",
        bounds=np.column_stack([np.zeros(len(costs)), np.append(np.full(count, np.inf), most)]),
    )
    if not result.success:
        return None
    price_w = max(-hover_w * float(result.ineqlin.marginals[-1]), 0.0) if deadline_s else 0.0
    return np.maximum(result.x[:count] * unit_s, quickest_s), price_w
