"""The paper's convex subproblems on N equal slots, with the constraints in the paper's order.

Arrays have a row for each link and a column for each slot. Uplink rows hold the paper's α and downlink rows
its β. A path is an array (N, 2) in metres.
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
    snr = links.power_w[:, None] * reference_snr(scenario.radio) / squared_m2  # with the sender's whole power
    senders = (links.sender == np.unique(links.sender)[:, None]).astype(float)  # a row for each, marking its links
    alone = senders.sum(axis=1)[links.sender] == 1  # a sender with one link uses all of its power

    share = cp.Variable(snr.shape)  # α and β; rel_entr below keeps them from being negative
    power: Any = np.ones(snr.shape)  # as a fraction of the sender's budget
    limits = []
    if not alone.all():
        split = cp.Variable((int((~alone).sum()), slots.count), nonneg=True)
        power = power * alone[:, None] + np.eye(len(links))[:, ~alone] @ split
        limits.append(senders[np.unique(links.sender[~alone])] @ power <= 1)
    limits.append(cp.sum(share, axis=0) <= 1)
    # α ln(1 + p γ / α) = α ln c - rel_entr(α, (α + p γ) / c) for any c > 0. This c keeps the two arguments
    # of like size, without which Clarabel often fails.
    c = 1 + 6 * snr
    nats = cp.multiply(np.log(c), share) - cp.rel_entr(share, cp.multiply(1 / c, share + cp.multiply(snr, power)))
    rates = nats * (scenario.radio.bandwidth_mhz / np.log(2))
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
    """(P1.5), or (P2.4): a better path for a fixed allocation. Also returns the solver's name.

    The variable is each slot's shift Δ from ``path``, in units of the altitude, which the solver handles best.
    The squared distance to a user at e then grows by 2 (path - e) · Δ + |Δ|².
    """
    periodic, unit_m = slots.scenario.periodic, slots.scenario.uav.altitude_m
    from_user = (path - slots.links.position_m[:, None]) / unit_m  # (links, slots, 2)
    slope = rate_tangent(slots, path, allocation)[1] * unit_m**2

    shift = cp.Variable((3, slots.count))  # Δx, Δy, and a bound on |Δ|² that makes every rate affine
    for_each_link = np.ones((len(slots.links), 1))
    dx, dy, squared = (for_each_link @ shift[row : row + 1] for row in range(3))
    growth = cp.multiply(2 * from_user[..., 0], dx) + cp.multiply(2 * from_user[..., 1], dy) + squared
    rates = slots.rates_mbps(path, allocation) - cp.multiply(slope, growth)  # Proposition 1

    q = path.T / unit_m + shift[:2]
    limits = [
        cp.sum_squares(shift[:2], axis=0) <= shift[2],
        cp.SOC(np.full(slots.count - 1, slots.step_m / unit_m), cp.diff(q, axis=1)),  # |q[n+1] - q[n]| ≤ Dmax
    ]
    if periodic:
        limits.append(q[:, 0] == q[:, -1])
    solver = _maximise_eta(slots, rates, limits, "(P1.5)" if periodic else "(P2.4)")
    return flyable(slots, unit_m * np.asarray(q.value).T), solver


def flyable(slots: Slots, path: np.ndarray) -> np.ndarray:
    """Close the loop and shrink away any excess speed that round-off left."""
    path = np.vstack([path[:-1], path[:1]]) if slots.scenario.periodic else path
    longest_m, middle = np.linalg.norm(np.diff(path, axis=0), axis=1).max(), path.mean(axis=0)
    return path if longest_m <= slots.step_m else middle + (path - middle) * slots.step_m / longest_m


def _maximise_eta(slots: Slots, rates: cp.Expression, limits: list, name: str) -> str:
    """The demands, which both subproblems share. One-time relays add information causality."""
    eta, count = cp.Variable(), slots.count
    met = cp.multiply(count * slots.weight, rates)  # a link meets its demand if its mean over the slots is 1
    relays = slots.links.relays[:0] if slots.scenario.periodic else slots.links.relays
    if not len(relays):
        demands = [cp.sum(met, axis=1) / count >= eta]
    else:
        up, down = relays.T
        forwarded = cp.Variable((len(relays), count - 1))  # the paper's slack variable R^r, for n = 2..N
        buffer = cp.Variable(forwarded.shape, nonneg=True)  # causality: what is on board is never negative
        before = cp.hstack([np.zeros((len(relays), 1)), buffer[:, :-1]])
        demands = [
            cp.sum(forwarded, axis=1) / count >= eta,
            forwarded <= met[down, 1:],
            buffer <= before + met[up, :-1] - forwarded,
        ]
        if len(others := np.setdiff1d(np.arange(len(slots.links)), relays)):
            demands.insert(0, cp.sum(met[others], axis=1) / count >= eta)
    # Any positive factor gives the same optimum. Clarabel takes fewest iterations with one of this size.
    return solve_conic(cp.Problem(cp.Maximize(10 * count * eta), demands + limits), name)
