"""The physics of Section II-A: free-space links that share one band."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from .scenario import UAV, Radio, Scenario


def reference_snr(radio: Radio) -> float:
    """γ0 = λ0 / (B N0): the SNR of one watt over the whole band at 1 m."""
    noise_w = 10 ** (radio.noise_dbm_per_hz / 10 - 3) * radio.bandwidth_mhz * 1e6
    return 10 ** (radio.gain_at_1m_db / 10) / noise_w


def rate_mbps(scenario: Scenario, share: ArrayLike, power_w: ArrayLike, ground_m: ArrayLike) -> np.ndarray:
    """B α log2(1 + P γ0 / (α (H² + d²))) for bandwidth share α, power P and ground distance d.

    The arguments broadcast. A share of 0 gives 0.
    """
    alpha = np.maximum(share, 1e-200)
    squared_m2 = scenario.uav.altitude_m**2 + np.square(ground_m)
    snr = np.maximum(power_w, 0) * reference_snr(scenario.radio) / squared_m2
    return scenario.radio.bandwidth_mhz * np.maximum(share, 0) * np.log1p(snr / alpha) / np.log(2)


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
