"""The two steps of Algorithm 1 on N equal slots. The convex problems that they solve are in ``programs``.

Arrays have a row for each link and a column for each slot. Uplink rows hold the paper's α and downlink rows
its β. A path is an array (N, 2) in metres.
"""

from dataclasses import dataclass
from functools import cached_property
from threading import get_ident

import numpy as np

from ..channel import Links, links_of, rate_mbps, reference_snr
from ..scenario import Scenario
from .programs import Shape, allocation_program, move_program

SLOT_S = 1.0
FEWEST_SLOTS, MOST_SLOTS = 50, 300
TIE_BREAK = 1e-3  # many paths do as well for the worst-served link; a move takes the one that is best for the rest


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

    @property
    def shape(self) -> Shape:
        periodic, links = self.scenario.periodic, self.links
        relays = () if periodic else tuple((up, down) for up, down in links.relays)
        return Shape(periodic, self.count, tuple(links.sender), relays, get_ident())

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
    worth = slots.count * slots.weight * scenario.radio.bandwidth_mhz / np.log(2)  # of one nat a second and hertz
    c = 1 + 6 * snr  # keeps the two arguments of the entropy of like size, without which Clarabel often fails
    program, share, power = allocation_program(slots.shape)
    solver = program.solve(worth=worth, worth_log_c=worth * np.log(c), one_over_c=1 / c, snr_over_c=snr / c)

    # Take out the solver's round-off, so that the limits hold exactly.
    shares, powers = (np.maximum(np.asarray(found.value), 0) for found in (share, power))
    shares /= np.maximum(1, shares.sum(axis=0))
    powers /= np.maximum(1, (links.sender[:, None] == links.sender) @ powers)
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


def move(
    slots: Slots, path: np.ndarray, allocation: Allocation, tie_break: float = TIE_BREAK
) -> tuple[np.ndarray, str]:
    """(P1.5), or (P2.4): a better path for a fixed allocation. Also returns the solver's name.

    The variable is each slot's shift Δ from ``path``, in units of the altitude, which the solver handles best.
    The squared distance to a user at e then grows by 2 (path - e) · Δ + |Δ|².
    """
    unit_m, worth = slots.scenario.uav.altitude_m, slots.count * slots.weight
    from_user = (path - slots.links.position_m[:, None]) / unit_m  # (links, slots, 2)
    met = worth * slots.rates_mbps(path, allocation)
    slope = worth * rate_tangent(slots, path, allocation)[1] * unit_m**2
    program, shift = move_program(slots.shape, tie_break)
    solver = program.solve(
        met=met,
        total=met.sum(axis=1),
        per_x=2 * slope * from_user[..., 0],
        per_y=2 * slope * from_user[..., 1],
        per_square=slope,
        legs=np.diff(path, axis=0).T / unit_m,
        longest=np.full(slots.count - 1, slots.step_m / unit_m),
    )
    return flyable(slots, path + unit_m * np.asarray(shift.value).T), solver


def flyable(slots: Slots, path: np.ndarray) -> np.ndarray:
    """Close the loop and shrink away any excess speed that round-off left."""
    path = np.vstack([path[:-1], path[:1]]) if slots.scenario.periodic else path
    longest_m, middle = np.linalg.norm(np.diff(path, axis=0), axis=1).max(), path.mean(axis=0)
    return path if longest_m <= slots.step_m else middle + (path - middle) * slots.step_m / longest_m
