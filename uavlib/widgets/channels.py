"""The channels in the explorer's menu. Each is a change to a scenario's radio."""

from dataclasses import replace
from typing import Any

from ..channel import over_ground
from ..scenario import LineOfSight, Radio, Scenario
from ..scenario.ground import GROUNDS
from ..scenario.radio import CURVE_KEYS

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
