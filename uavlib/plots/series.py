"""What the pictures and the explorer show of a plan, as plain numbers and words."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ..channel import links_of
from ..display import short
from ..plan import Plan
from ..plan.check import carried_mbit
from ..scenario import Flow, Scenario

_OKABE_ITO = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#999999", "#F0E442")
COLOURS = (*_OKABE_ITO, "#6A51A3", "#A03060", "#99DDCC", "#77662B")


def user_roles(scenario: Scenario) -> list[str]:
    sources, targets = {flow.source for flow in scenario.flows}, {flow.target for flow in scenario.flows}
    roles = ("idle", "source", "destination", "both")
    return [roles[(user.name in sources) + 2 * (user.name in targets)] for user in scenario.users]


def link_labels(scenario: Scenario) -> list[str]:
    links, names = links_of(scenario), [short(user.name) for user in scenario.users]
    return [f"{'from' if up else 'to'} {names[user]}" for up, user in zip(links.up, links.user, strict=True)]


def flow_label(flow: Flow) -> str:
    return f"{short(flow.source)} → {short(flow.target)}"


class HoverMark(NamedTuple):
    x_m: float
    y_m: float
    seconds: float
    user: int | None  # the index of the user that it is at, if any


def waits_s(plan: Plan) -> np.ndarray:
    """The time in each interval that is spent waiting: beyond what flying at the plan's top speed takes.

    A plan for least energy waits by loitering, so there it is all time at the speed of least power or below.
    A path or a model of one's own may be slow for any reason, so there it is the time at a standstill.
    """
    seconds, speed_mps = np.diff(plan.time_s), plan.speed_mps
    top_mps = min(speed_mps.max(), plan.scenario.uav.max_speed_mps)
    if plan.method == "along" or plan.model:
        return seconds * (speed_mps <= top_mps / 100)
    if plan.objective == "energy":
        speeds_mps = np.linspace(0, top_mps, 200)
        loiter_mps = 1.02 * speeds_mps[plan.airframe.power_w(speeds_mps).argmin()]  # with room for the grid's step
        if loiter_mps < top_mps:
            return seconds * (speed_mps <= loiter_mps)
    return seconds * np.maximum(0, 1 - speed_mps / max(top_mps, 1e-6))


def hovers(plan: Plan) -> list[HoverMark]:
    """Where the UAV waits for a second or more.

    All the time at one user is added up, over every visit. "At" is within a twentieth of the map's width. A hover
    elsewhere counts only if it takes a hundredth of the flight.
    """
    uav, users = plan.scenario.uav, plan.scenario.positions_m
    waits = waits_s(plan)
    middles = (plan.path_m[:-1] + plan.path_m[1:]) / 2
    reach_m = max(np.ptp(np.vstack([users, middles]), axis=0).max() / 20, 1)
    distance_m, nearest = KDTree(users).query(middles)
    at_user = (distance_m <= reach_m) & (not (plan.model and plan.model.changes("user_positions_m")))
    totals = np.bincount(nearest[at_user], waits[at_user], len(users))
    found = [
        HoverMark(x, y, float(totals[user]), user) for user, (x, y) in enumerate(users.tolist()) if totals[user] >= 1
    ]

    waits = np.where(at_user, 0, waits)
    while waits.max() > 0.01:
        x_m, y_m = centre = middles[waits.argmax()]
        near = np.hypot(*(middles - centre).T) <= max(reach_m, 2 * uav.altitude_m)
        if (seconds := waits[near].sum()) >= max(1, plan.duration_s / 100):
            found.append(HoverMark(float(x_m), float(y_m), float(seconds), None))
        waits = np.where(near, 0, waits)
    return found


class Buffers(NamedTuple):
    time_s: np.ndarray
    title: str
    curves: dict[int, np.ndarray]  # in Mbit, by flow
    summed: int  # how many flows the one curve is the sum of, or 0 if each has its own


def buffers_mbit(plan: Plan) -> Buffers:
    """A curve for each relay's buffer, or without relays for each flow's running total. Many are shown by their sum.

    Radio to spare is not counted as data. A periodic relay's buffer starts with what the last period left.
    """
    links, (time_s, carried) = links_of(plan.scenario), carried_mbit(plan)
    count = len(links.relays) or len(links)
    summed = count if count > len(COLOURS) else 0

    def needed(mbit: np.ndarray, demand: float) -> np.ndarray:
        if plan.scenario.periodic:
            return mbit * min(1, demand * time_s[-1] / max(mbit[-1], 1e-100))
        return np.minimum(mbit, demand)

    totals, curves = map(needed, carried, links.demand), dict[int, np.ndarray]()
    for flow, its_links in enumerate(np.bincount(links.flow)):
        curve = next(totals)
        if its_links == 2:
            curve = curve - next(totals)
            curve -= curve.min()
        elif len(links.relays):
            continue
        key = 0 if summed else flow
        curves[key] = curves.get(key, 0) + curve
    return Buffers(time_s, "Relay buffer" if len(links.relays) else "Data moved", curves, summed)


def delivered_shares(plan: Plan, time_s: np.ndarray) -> np.ndarray:
    """The share of its demand that each link has moved by these times."""
    links, (ticks_s, carried) = links_of(plan.scenario), carried_mbit(plan)
    done = np.array([np.interp(time_s if plan.duration_s else time_s + 1, ticks_s, mbit) for mbit in carried])
    return np.minimum(done / links.demand[:, None] / (ticks_s[-1] if plan.scenario.periodic else 1), 1)
