"""What the pictures and the explorer show of a plan, as plain numbers and words."""

import numpy as np

from ..channel import links_of
from ..plan import Plan
from ..plan.check import carried_mbit
from ..scenario import Scenario

COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#999999", "#F0E442")


def user_roles(scenario: Scenario) -> list[str]:
    sources, targets = {flow.source for flow in scenario.flows}, {flow.target for flow in scenario.flows}
    roles = ("idle", "source", "destination", "both")
    return [roles[(user.name in sources) + 2 * (user.name in targets)] for user in scenario.users]


def link_labels(scenario: Scenario) -> list[str]:
    links = links_of(scenario)
    return [f"{'from' if up else 'to'} {scenario.users[u].name}" for up, u in zip(links.up, links.user, strict=True)]


def hovers(plan: Plan) -> list[tuple[float, float, float]]:
    """(x_m, y_m, seconds) wherever the UAV lingers for a second or more beyond what flying takes."""
    uav, found = plan.scenario.uav, []
    waits = np.diff(plan.time_s) * (1 - plan.speed_mps / uav.max_speed_mps)
    middles = (plan.path_m[:-1] + plan.path_m[1:]) / 2
    while waits.max() > 0.01:
        centre = middles[waits.argmax()]
        near = np.hypot(*(middles - centre).T) <= 2 * uav.altitude_m
        if waits[near].sum() >= 1:
            found.append((float(centre[0]), float(centre[1]), float(waits[near].sum())))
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
