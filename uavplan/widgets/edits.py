"""What the explorer's controls do to a scenario, as plain functions."""

from dataclasses import replace
from itertools import count
from statistics import fmean
from typing import Any

import numpy as np

from uavlib.channel import links_of, over_ground
from uavlib.errors import InputError
from uavlib.paper.simulation import USUAL_DEMAND
from uavlib.scenario import DEMAND_KEY, UAV, Flow, LineOfSight, Radio, Scenario, User
from uavlib.scenario.radio import CURVE_KEYS, GROUNDS

SENDS, RECEIVES, IDLE, MIXED = "sends to the UAV", "receives from the UAV", "is idle", "has several flows"
RELAYS_TO, RELAYS_FROM = "relays to ", "is relayed to from "


def settings(scenario: Scenario) -> dict[str, float]:
    """The value that each slider stands at. Demands and users' powers are shown by their mean."""
    return {
        "demand": _rounded(fmean(flow.demand for flow in scenario.flows)),
        "max_speed_mps": scenario.uav.max_speed_mps,
        "altitude_m": scenario.uav.altitude_m,
        "uav_power_mw": 1000 * scenario.uav.power_w,
        "user_power_mw": _rounded(1000 * fmean(user.power_w for user in scenario.users)),
        "bandwidth_mhz": scenario.radio.bandwidth_mhz,
    }


def with_setting(scenario: Scenario, key: str, value: float) -> Scenario:
    """Unequal demands and powers keep their proportions."""
    if key == "demand":
        return with_operation(scenario, scenario.operation, value)
    if key == "user_power_mw":
        factor = value / settings(scenario)[key]
        return replace(scenario, users=tuple(replace(u, power_w=_rounded(u.power_w * factor)) for u in scenario.users))
    if key == "bandwidth_mhz":
        return replace(scenario, radio=replace(scenario.radio, bandwidth_mhz=value))
    change: dict = {"power_w": value / 1000} if key == "uav_power_mw" else {key: value}
    return replace(scenario, uav=replace(scenario.uav, **change))


def idle_settings(scenario: Scenario) -> set[str]:
    """The sliders that could change nothing. A table holds the effects of altitude, and one of rates the rest too."""
    radio, uplinks = scenario.radio, links_of(scenario).up
    rates = bool(radio.rate_mbps_by_distance)
    idle = {
        "uav_power_mw": rates or uplinks.all(),
        "user_power_mw": rates or not uplinks.any(),
        "bandwidth_mhz": rates,
        "altitude_m": rates or (radio.gain_db_by_distance and not radio.ground),
    }
    return {key for key in idle if idle[key]}


def with_operation(scenario: Scenario, operation: str, mean_demand: float | None = None) -> Scenario:
    key, old = DEMAND_KEY[operation], settings(scenario)["demand"]
    new = mean_demand or USUAL_DEMAND[operation]
    flows = tuple(Flow(flow.source, flow.target, **{key: _rounded(flow.demand / old * new)}) for flow in scenario.flows)
    return replace(scenario, operation=operation, flows=flows)


def move_user(scenario: Scenario, name: str, x_m: float, y_m: float) -> Scenario:
    return replace(scenario, users=tuple(replace(u, x_m=x_m, y_m=y_m) if u.name == name else u for u in scenario.users))


def add_user(scenario: Scenario, place_m: tuple[float, float] | None = None) -> Scenario:
    """A new user that sends to the UAV, by default in the emptiest part of the field."""
    points, taken = scenario.positions_m, {user.name for user in scenario.users}
    if place_m is None:
        grid = points.min(axis=0) + np.maximum(np.ptp(points, axis=0), 500) * np.indices((5, 5)).reshape(2, -1).T / 4
        place_m = grid[np.linalg.norm(grid[:, None] - points, axis=2).min(axis=1).argmax()].round()
    name = next(name for n in count(1) if (name := f"u{n}") not in taken)
    user = User(name, place_m[0], place_m[1], settings(scenario)["user_power_mw"] / 1000)
    return with_mode(replace(scenario, users=(*scenario.users, user)), name, SENDS)


def remove_user(scenario: Scenario, name: str) -> Scenario:
    return replace(with_mode(scenario, name, IDLE), users=tuple(u for u in scenario.users if u.name != name))


def mode_of(scenario: Scenario, name: str) -> str:
    flows = [flow for flow in scenario.flows if name in (flow.source, flow.target)]
    if len(flows) != 1:
        return MIXED if flows else IDLE
    if flows[0].source == name:
        return SENDS if flows[0].target == UAV else RELAYS_TO + flows[0].target
    return RECEIVES if flows[0].source == UAV else RELAYS_FROM + flows[0].source


def modes(scenario: Scenario, name: str) -> list[str]:
    relays = [RELAYS_TO + user.name for user in scenario.users if user.name != name]
    idle = [] if is_needed(scenario, name) else [IDLE]
    return list(dict.fromkeys([SENDS, RECEIVES, *relays, *idle, mode_of(scenario, name)]))


def is_needed(scenario: Scenario, name: str) -> bool:
    """Whether nobody would be left to serve without this user."""
    return all({flow.source, flow.target} == {name, UAV} for flow in scenario.flows)


def with_mode(scenario: Scenario, name: str, mode: str) -> Scenario:
    """Give a user one flow, or none. The other end of a relay that it leaves keeps its link to the UAV."""
    partner = mode.removeprefix(RELAYS_TO) if mode.startswith(RELAYS_TO) else None
    flows, key = [], DEMAND_KEY[scenario.operation]
    for flow in scenario.flows:
        source, target = (UAV if end == name else end for end in (flow.source, flow.target))
        if source != target and (source, target) != (UAV, partner):
            flows.append(replace(flow, source=source, target=target))
    if mode != IDLE:
        source, target = (UAV, name) if mode == RECEIVES else (name, partner or UAV)
        flows.append(Flow(source, target, **{key: settings(scenario)["demand"]}))
    if not flows:
        raise InputError("at least one user must send or receive")
    return replace(scenario, flows=tuple(flows))


def _rounded(value: float) -> float:
    """Without the round-off of scaling, so that a slider at 15 gives 15 and not 14.999999999999998."""
    return float(f"{value:.12g}")


# --- The channels in the explorer's menu. Each is a change to a scenario's radio.

FREE_SPACE, OWN = "free space, as in the paper", "the scenario's own"
_KEYS: dict[str, dict[str, Any]] = {
    FREE_SPACE: {},
    "blocked sight, exponent 2.3": {"path_loss_exponent": 2.3, "line_of_sight": LineOfSight(10, 0.6, 0.2)},
    "a radio with a range of 400 m": {"rate_mbps_by_distance": ((0, 40), (150, 20), (400, 2))},
}
READY_MADE = (FREE_SPACE, *GROUNDS, *list(_KEYS)[1:])


def with_channel(scenario: Scenario, name: str, own: Radio) -> Scenario:
    """``own`` is the radio that the scenario came with. Its access returns when a table of rates goes."""
    keys = {key: getattr(own, key) for key in CURVE_KEYS} if name == OWN else _KEYS.get(name, {})
    access = "tdma" if keys.get("rate_mbps_by_distance") else "dynamic" if own.rate_mbps_by_distance else own.access
    free_space = {key: getattr(Radio, key) for key in CURVE_KEYS}
    scenario = replace(scenario, radio=replace(scenario.radio, access=access, **(free_space | keys)))
    return over_ground(scenario, name) if name in GROUNDS else scenario


def channel_of(scenario: Scenario) -> str:
    """The ready-made channel that the scenario has, or else ``OWN``."""

    def has(name: str) -> bool:
        other = with_channel(scenario, name, scenario.radio).radio
        return all(getattr(other, key) == getattr(scenario.radio, key) for key in (*CURVE_KEYS, "ground"))

    return next(filter(has, READY_MADE), OWN)
