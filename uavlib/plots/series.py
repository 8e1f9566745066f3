"""What the pictures and the explorer show of a plan, as plain numbers and words."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ..channel import links_of
from ..display import short
from ..plan import Plan
from ..plan.check import carried_mbit
from ..scenario import Scenario

_OKABE_ITO = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#999999", "#F0E442")
COLOURS = (*_OKABE_ITO, "#6A51A3", "#A03060", "#99DDCC", "#77662B")


def user_roles(scenario: Scenario) -> list[str]:
    sources, targets = {flow.source for flow in scenario.flows}, {flow.target for flow in scenario.flows}
    roles = ("idle", "source", "destination", "both")
    return [roles[(user.name in sources) + 2 * (user.name in targets)] for user in scenario.users]


def link_labels(scenario: Scenario) -> list[str]:
    links, names = links_of(scenario), [short(user.name) for user in scenario.users]
    return [f"{'from' if up else 'to'} {names[user]}" for up, user in zip(links.up, links.user, strict=True)]


class Hover(NamedTuple):
    x_m: float
    y_m: float
    seconds: float
    user: int | None  # the index of the user that it is at, if any


def waits_s(plan: Plan) -> np.ndarray:
    """The time in each interval that is spent waiting: beyond what flying at the plan's top speed takes.

    A plan for least energy waits by loitering, so there it is all time at the speed of least power or below.
    A path of one's own may be slow for any reason, so there it is the time at a standstill.
    """
    seconds, speed_mps = np.diff(plan.time_s), plan.speed_mps
    top_mps = min(speed_mps.max(), plan.scenario.uav.max_speed_mps)
    if plan.method == "along":
        return seconds * (speed_mps <= top_mps / 100)
    if plan.objective == "energy":
        speeds_mps = np.linspace(0, top_mps, 200)
        loiter_mps = 1.02 * speeds_mps[plan.airframe.power_w(speeds_mps).argmin()]  # with room for the grid's step
        if loiter_mps < top_mps:
            return seconds * (speed_mps <= loiter_mps)
    return seconds * np.maximum(0, 1 - speed_mps / max(top_mps, 1e-6))


def hovers(plan: Plan) -> list[Hover]:
    """Where the UAV waits for a second or more.

    All the time at one user is added up, over every visit. "At" is within a twentieth of the map's width. A hover
    elsewhere counts only if it takes a hundredth of the flight.
    """
    uav, users = plan.scenario.uav, plan.scenario.positions_m
    waits = waits_s(plan)
    middles = (plan.path_m[:-1] + plan.path_m[1:]) / 2
    reach_m = max(np.ptp(np.vstack([users, middles]), axis=0).max() / 20, 1)
    distance_m, nearest = KDTree(users).query(middles)
    at_user = distance_m <= reach_m
    totals = np.bincount(nearest[at_user], waits[at_user], len(users))
    found = [Hover(x, y, float(totals[user]), user) for user, (x, y) in enumerate(users.tolist()) if totals[user] >= 1]

    waits = np.where(at_user, 0, waits)
    while waits.max() > 0.01:
        x_m, y_m = centre = middles[waits.argmax()]
        near = np.hypot(*(middles - centre).T) <= max(reach_m, 2 * uav.altitude_m)
        if (seconds := waits[near].sum()) >= max(1, plan.duration_s / 100):
            found.append(Hover(float(x_m), float(y_m), float(seconds), None))
        waits = np.where(near, 0, waits)
    return found


def buffers_mbit(plan: Plan) -> tuple[np.ndarray, str, dict[int, np.ndarray]]:
    """Times, a title, and a curve for each relay's buffer, or without relays for each flow's running total.

    Radio to spare is not counted as data. A periodic relay's buffer starts with what the last period left.
    """
    links, (time_s, mbit) = links_of(plan.scenario), carried_mbit(plan)
    if plan.scenario.periodic:
        mbit = mbit * np.minimum(1, links.demand * time_s[-1] / np.maximum(mbit[:, -1], 1e-300))[:, None]
    else:
        mbit = np.minimum(mbit, links.demand[:, None])
    if not len(links.relays):
        return time_s, "Data moved", dict(zip(links.flow.tolist(), mbit, strict=True))
    held = {int(links.flow[up]): mbit[up] - mbit[down] for up, down in links.relays}
    return time_s, "Relay buffer", {flow: curve - curve.min() for flow, curve in held.items()}
