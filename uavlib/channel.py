"""The physics of Section II-A: links that share one band. The paper has free space, and docs/channels.md the rest."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .scenario import UAV, Radio, Scenario
from .scenario.radio import CURVE_KEYS, Table, clear_sight, ground_name, ground_table


def reference_snr(radio: Radio) -> float:
    """γ0 = λ0 / (B N0): the SNR of one watt over the whole band at 1 m, less any SNR gap."""
    noise_w = 10 ** (radio.noise_dbm_per_hz / 10 - 3) * radio.bandwidth_mhz * 1e6
    return 10 ** ((radio.gain_at_1m_db - radio.snr_gap_db) / 10) / noise_w


def path_loss(radio: Radio, altitude_m: float, ground_m: ArrayLike) -> np.ndarray:
    """How many times weaker the signal is at the ground distance d than at 1 m. In free space, H² + d²."""
    if radio.gain_db_by_distance:
        return 10 ** ((radio.gain_at_1m_db - _look_up(radio.gain_db_by_distance, ground_m)) / 10)
    loss = (altitude_m**2 + np.square(ground_m)) ** (radio.path_loss_exponent / 2)
    if sight := radio.line_of_sight:
        clear = clear_sight(sight.a, sight.b, altitude_m, ground_m)
        loss = loss / (clear + (1 - clear) * sight.kappa)
    return loss


def over_ground(scenario: Scenario, ground: str) -> Scenario:
    """The scenario over ``"suburban"``, ``"urban"`` or ``"dense urban"`` ground.

    Its channel becomes a ``gain_db_by_distance``: free space, less the extra loss averaged in decibels over clear
    and blocked sight. The table follows any later change of the altitude or of ``gain_at_1m_db``.
    """
    table = ground_table(ground_name(ground), scenario.uav.altitude_m, scenario.radio.gain_at_1m_db)
    channel: dict[str, Any] = {key: getattr(Radio, key) for key in CURVE_KEYS} | {"gain_db_by_distance": table}
    return replace(scenario, radio=replace(scenario.radio, **channel))


def rate_mbps(scenario: Scenario, share: ArrayLike, power_w: ArrayLike, ground_m: ArrayLike) -> np.ndarray:
    """B α log2(1 + P γ0 / (α L(d))) for bandwidth share α, power P, and the path loss L at the ground distance d.

    The arguments broadcast. A share of 0 gives 0. With a table of rates, it is α times the table, at any power.
    """
    radio = scenario.radio
    if radio.rate_mbps_by_distance:
        return np.maximum(share, 0) * measured_mbps(radio, ground_m) * np.ones(np.shape(power_w))
    alpha = np.maximum(share, 1e-200)
    snr = np.maximum(power_w, 0) * reference_snr(radio) / path_loss(radio, scenario.uav.altitude_m, ground_m)
    return radio.bandwidth_mhz * np.maximum(share, 0) * np.log1p(snr / alpha) / np.log(2)


def measured_mbps(radio: Radio, ground_m: ArrayLike) -> np.ndarray:
    """What a radio's ``rate_mbps_by_distance`` gives."""
    assert radio.rate_mbps_by_distance
    return _look_up(radio.rate_mbps_by_distance, ground_m, beyond=0.0)


def _look_up(table: Table, ground_m: ArrayLike, beyond: float | None = None) -> np.ndarray:
    distances_m, values = _columns(table)
    return np.asarray(np.interp(np.asarray(ground_m, dtype=float), distances_m, values, right=beyond))


@lru_cache(maxsize=16)
def _columns(table: Table) -> np.ndarray:
    return np.transpose(table).copy()


@dataclass(frozen=True, eq=False)
class Links:
    """A scenario's radio links as arrays, in the order of a plan's rows: by flow, up before down."""

    flow: np.ndarray  # index into scenario.flows
    up: np.ndarray  # True from a user to the UAV
    user: np.ndarray  # index into scenario.users
    position_m: np.ndarray  # (links, 2)
    demand: np.ndarray  # Mbit or Mbps
    sender: np.ndarray  # links with the same number share one power budget; numbered from 0 without gaps
    power_w: np.ndarray  # the whole budget of the link's sender
    relays: np.ndarray  # (relay flows, 2): the uplink and the downlink of each

    def __len__(self) -> int:
        return len(self.flow)


@lru_cache(maxsize=16)
def links_of(scenario: Scenario) -> Links:
    """One link for each collection or delivery, and two for each relay."""
    index = {user.name: i for i, user in enumerate(scenario.users)}
    rows = [
        (number, is_up, index[name])
        for number, flow in enumerate(scenario.flows)
        for is_up, name in ((True, flow.source), (False, flow.target))
        if name != UAV
    ]
    flow, up, user = (np.array(column) for column in zip(*rows, strict=True))
    uplinks = np.flatnonzero(flow[:-1] == flow[1:])
    return Links(
        flow=flow,
        up=up,
        user=user,
        position_m=scenario.positions_m[user],
        demand=np.array([f.demand for f in scenario.flows])[flow],
        sender=np.unique(np.where(up, user, -1), return_inverse=True)[1],
        power_w=np.where(up, np.array([u.power_w for u in scenario.users])[user], scenario.uav.power_w),
        relays=np.column_stack([uplinks, uplinks + 1]),
    )
