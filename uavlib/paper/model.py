"""The paper's convex subproblems on N equal slots, with the constraints in the paper's order.

Arrays have a row for each link and a column for each slot. Uplink rows hold the paper's α and downlink rows
its β. A path is an array (N, 2) in metres; the solver sees kilometres about the users' centre.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import cvxpy as cp
import numpy as np

from ..channel import Links, links_of, rate_mbps, reference_snr
from ..scenario import Scenario
from ..solvers.conic import solve_conic

SLOT_S = 1.0
FEWEST_SLOTS, MOST_SLOTS = 50, 300
KM = 1000.0


@dataclass(frozen=True, eq=False)
class Allocation:
    share: np.ndarray
    power_w: np.ndarray


@dataclass(frozen=True)
class Slots:
    """(P1.3) or (P2.2): the scenario at a given T, cut into ``count`` slots."""

    scenario: Scenario
    duration_s: float
    count: int

    @classmethod
    def of(cls, scenario: Scenario, duration_s: float, most: int = MOST_SLOTS) -> "Slots":
        """Slots of about a second, within the limits on their number."""
        count = min(most, max(FEWEST_SLOTS, round(duration_s / SLOT_S))) if duration_s else 2
        return cls(scenario, duration_s, count)

    @cached_property
    def links(self) -> Links:
        return links_of(self.scenario)

    @property
    def slot_s(self) -> float:
        """δt."""
        return self.duration_s / self.count

    @property
    def step_m(self) -> float:
        """Dmax."""
        return self.scenario.uav.max_speed_mps * self.slot_s

    @property
    def weight(self) -> np.ndarray:
        """The share of its link's demand that 1 Mbps in each slot provides."""
        if self.scenario.periodic:
            return np.full(self.count, 1 / self.count) / self.links.demand[:, None]
        weight = np.full(self.count, self.slot_s) / self.links.demand[:, None]
        weight[self.links.up, -1] = 0  # (P2.2) sums uplinks over n = 1..N-1
        weight[~self.links.up, 0] = 0  # and downlinks over n = 2..N
        return weight

    def ground_m(self, path: np.ndarray) -> np.ndarray:
        return np.linalg.norm(path - self.links.position_m[:, None], axis=2)

    def rates_mbps(self, path: np.ndarray, allocation: Allocation) -> np.ndarray:
        return rate_mbps(self.scenario, allocation.share, allocation.power_w, self.ground_m(path))

    def eta(self, path: np.ndarray, allocation: Allocation) -> float:
        """η: the least share of a demand that is met, worked out from the rates and not by a solver."""
        met = np.cumsum(self.weight * self.rates_mbps(path, allocation), axis=1)
        totals = met[:, -1].copy()
        if not self.scenario.periodic:
            for up, down in self.links.relays:
                totals[down] += min(0, (met[up, :-1] - met[down, 1:]).min())
        return float(totals.min())


def allocate(slots: Slots, path: np.ndarray) -> tuple[Allocation, str]:
    """(P1.4), or (P2.3): the best bandwidth and power for a fixed path. Also returns the solver's name."""
    links, scenario = slots.links, slots.scenario
    squared_m2 = scenario.uav.altitude_m**2 + slots.ground_m(path) ** 2
    snr = links.power_w[:, None] * reference_snr(scenario.radio) / squared_m2
    senders = (links.sender == np.unique(links.sender)[:, None]).astype(float)
    alone = senders.sum(axis=1)[links.sender] == 1  # a sender with one link uses all of its power

    share = cp.Variable(snr.shape, nonneg=True)
    power: Any = np.ones(snr.shape)  # as a fraction of the sender's budget
    limits = [cp.sum(share, axis=0) <= 1]
    if not alone.all():
        split = cp.Variable((int((~alone).sum()), slots.count), nonneg=True)
        power = power * alone[:, None] + np.eye(len(links))[:, ~alone] @ split
        limits.insert(0, senders[np.unique(links.sender[~alone])] @ power <= 1)
    # B α log2(1 + p γ / α) as a relative entropy. Any c > 0 gives the same function; this one keeps the two
    # arguments of like size, without which Clarabel often fails.
    c = 1 + 6 * snr
    nats = cp.multiply(np.log(c), share) - cp.rel_entr(share, (share + cp.multiply(snr, power)) / c)
    rates = nats * scenario.radio.bandwidth_mhz / np.log(2)
    solver = _maximise_eta(slots, rates, limits, "(P1.4)" if scenario.periodic else "(P2.3)")

    # Take out the solver's round-off, so that the limits hold exactly.
    shares = np.maximum(np.asarray(share.value), 0)
    powers = power if alone.all() else np.maximum(power.value, 0)
    shares /= np.maximum(1, shares.sum(axis=0))
    powers = powers / np.maximum(1, senders @ powers)[links.sender]
    return Allocation(shares, powers * links.power_w[:, None]), solver


def rate_tangent(slots: Slots, path: np.ndarray, allocation: Allocation) -> tuple[np.ndarray, np.ndarray]:
    """Proposition 1: rate ≥ level - slope · (squared ground distance), with equality on ``path``.

    ``level`` is in Mbps, and ``slope``, the paper's B φ, in Mbps per m².
    """
    scenario, ground_m2 = slots.scenario, slots.ground_m(path) ** 2
    squared_m2 = scenario.uav.altitude_m**2 + ground_m2
    epsilon = allocation.power_w * reference_snr(scenario.radio) / np.maximum(allocation.share, 1e-200)
    phi = allocation.share * np.log2(np.e) * epsilon / (squared_m2 * (squared_m2 + epsilon))
    slope = scenario.radio.bandwidth_mhz * phi
    return slots.rates_mbps(path, allocation) + slope * ground_m2, slope


def move(slots: Slots, path: np.ndarray, allocation: Allocation) -> tuple[np.ndarray, str]:
    """(P1.5), or (P2.4): a better path for a fixed allocation. Also returns the solver's name."""
    periodic, centre = slots.scenario.periodic, slots.links.position_m.mean(axis=0)
    users = (slots.links.position_m - centre) / KM
    level, slope = rate_tangent(slots, path, allocation)

    q = cp.Variable(path.shape)
    norm2 = cp.Variable((1, slots.count))  # at least |q|², which makes every squared distance affine
    ground_km2 = np.ones((len(users), 1)) @ norm2 - 2 * users @ q.T + (users**2).sum(axis=1, keepdims=True)
    rates = level - cp.multiply(slope * KM**2, ground_km2)
    limits = [
        cp.sum(cp.square(q), axis=1) <= norm2[0],
        cp.norm(cp.diff(q, axis=0), axis=1) <= slots.step_m / KM,
    ]
    if periodic:
        limits.append(q[0] == q[-1])
    solver = _maximise_eta(slots, rates, limits, "(P1.5)" if periodic else "(P2.4)")
    return flyable(slots, centre + KM * np.asarray(q.value)), solver


def flyable(slots: Slots, path: np.ndarray) -> np.ndarray:
    """Close the loop and shrink away any excess speed that round-off left."""
    path = np.vstack([path[:-1], path[:1]]) if slots.scenario.periodic else path
    longest_m, middle = np.linalg.norm(np.diff(path, axis=0), axis=1).max(), path.mean(axis=0)
    return path if longest_m <= slots.step_m else middle + (path - middle) * slots.step_m / longest_m


def _maximise_eta(slots: Slots, rates: cp.Expression, limits: list, name: str) -> str:
    """The demands, which both subproblems share. One-time relays add information causality."""
    eta, met = cp.Variable(), cp.multiply(slots.weight, rates)
    if slots.scenario.periodic or not len(slots.links.relays):
        demands = [cp.sum(met, axis=1) >= eta]
    else:
        up, down = slots.links.relays.T
        usable = cp.Variable(met.shape)  # on a relay's downlink, the paper's slack variable R^r
        demands = [
            cp.sum(usable, axis=1) / slots.count >= eta,
            usable <= met * slots.count,
            cp.cumsum(usable[down, 1:] - usable[up, :-1], axis=1) <= 0,
        ]
    return solve_conic(cp.Problem(cp.Maximize(slots.count * eta), demands + limits), name)
