"""The two steps of Algorithm 1 on N equal slots. The convex problems that they solve are in ``programs``.

Arrays have a row for each link and a column for each slot. Uplink rows hold the paper's α and downlink rows
its β. A path is an array (N, 2) in metres.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from threading import get_ident
from typing import NamedTuple

import cvxpy as cp
import numpy as np

from ..channel import Links, links_of, rate_mbps, reference_snr
from ..scenario import Scenario
from ..solvers.template import Template

# --- (P1.4), (P1.5), (P2.3) and (P2.4) in CVXPY, with the constraints in the paper's order.
#
# Each is written once for a ``ProblemShape``, with parameters in place of its numbers. The steps below work those
# out. Arrays have a row for each link and a column for each slot. ``met`` is a link's rate as a multiple of the mean
# rate that would meet its demand.


class ProblemShape(NamedTuple):
    """All that a subproblem's form depends on."""

    periodic: bool
    slots: int
    sender: tuple[int, ...]  # of each link
    relays: tuple[tuple[int, int], ...]  # the uplink and downlink of each flow that must obey information causality
    thread: int  # a program holds its last answer, so threads must not share one


@lru_cache(maxsize=4)
def allocation_program(shape: ProblemShape) -> tuple[Template, cp.Variable, cp.Expression]:
    """(P1.4) or (P2.3), with its shares of the band, and its powers as fractions of the sender's budget."""
    sender, size = np.array(shape.sender), (len(shape.sender), shape.slots)
    senders = (sender == np.unique(sender)[:, None]).astype(float)  # a row for each, marking its links
    alone = senders.sum(axis=1)[sender] == 1  # a sender with one link uses all of its power
    data = {key: cp.Parameter(size, nonneg=True) for key in ("worth", "worth_log_c", "one_over_c", "snr_over_c")}

    share = cp.Variable(size)  # α and β; rel_entr below keeps them from being negative
    power: cp.Expression = cp.Constant(np.ones(size) * alone[:, None])
    limits = []
    if not alone.all():
        power = power + np.eye(len(sender))[:, ~alone] @ cp.Variable((int((~alone).sum()), shape.slots), nonneg=True)
        limits.append(senders[np.unique(sender[~alone])] @ power <= 1)
    limits.append(cp.sum(share, axis=0) <= 1)
    # α ln(1 + p γ / α) = α ln c - rel_entr(α, (α + p γ) / c) for any c > 0
    entropy = cp.rel_entr(share, cp.multiply(data["one_over_c"], share) + cp.multiply(data["snr_over_c"], power))
    met = cp.multiply(data["worth_log_c"], share) - cp.multiply(data["worth"], entropy)

    eta = cp.Variable()
    totals, causality = _delivered(shape, met, cp.sum(met, axis=1))
    # Any positive factor gives the same optimum. Clarabel takes fewest iterations with one of this size.
    problem = cp.Problem(cp.Maximize(30 * shape.slots * eta), [totals >= shape.slots * eta, *causality, *limits])
    return Template("(P1.4)" if shape.periodic else "(P2.3)", problem, data), share, power


@lru_cache(maxsize=4)
def move_program(shape: ProblemShape, tie_break: float) -> tuple[Template, cp.Expression]:
    """(P1.5) or (P2.4), with its shift Δ of each slot from the present path, shape (2, slots).

    Beside η, the objective gives the weight ``tie_break`` to the mean of all demands. That costs at most the same
    share of η, because no demand is credited with more than 2 η.
    """
    links, count = len(shape.sender), shape.slots
    data = {key: cp.Parameter((links, count)) for key in ("met", "per_x", "per_y", "per_square")}
    data |= {"total": cp.Parameter(links), "legs": cp.Parameter((2, count - 1)), "longest": cp.Parameter(count - 1)}

    variables = cp.Variable((3, count))  # Δx, Δy, and a bound on |Δ|² that makes every rate affine
    shift, for_each_link = variables[:2], np.ones((links, 1))
    dx, dy, square = (for_each_link @ variables[row : row + 1] for row in range(3))
    loss = cp.multiply(data["per_x"], dx) + cp.multiply(data["per_y"], dy) + cp.multiply(data["per_square"], square)
    squares = cp.Variable((1, count))
    limits = [
        cp.SOC(1 + squares[0], cp.vstack([1 - squares, 2 * shift])),  # |Δ|² ≤ squares, as a cone
        squares[0] <= variables[2],
        cp.SOC(data["longest"], data["legs"] + cp.diff(shift, axis=1)),  # |q[n+1] - q[n]| ≤ Dmax
    ]
    if shape.periodic:
        limits.append(shift[:, 0] == shift[:, -1])

    totals, causality = _delivered(shape, data["met"] - loss, data["total"] - cp.sum(loss, axis=1))  # Proposition 1
    eta, credit = cp.Variable(), cp.Variable(totals.shape)
    demands = [totals >= count * credit, credit >= eta, credit <= 2 * eta]
    # The large factor makes Clarabel go on until it has settled the tie too.
    objective = cp.Maximize(100 * count * (eta + tie_break * cp.mean(credit)))
    problem = cp.Problem(objective, [*demands, *causality, *limits])
    return Template("(P1.5)" if shape.periodic else "(P2.4)", problem, data), shift


def _delivered(
    shape: ProblemShape, met: cp.Expression, sums: cp.Expression
) -> tuple[cp.Expression, list[cp.Constraint]]:
    """What counts towards each demand, given ``met`` and its ``sums`` over the slots. Relays add causality."""
    if not shape.relays:
        return sums, []
    up, down = np.transpose(shape.relays)
    forwarded = cp.Variable((len(up), shape.slots - 1))  # the paper's slack variable R^r, for n = 2..N
    # Causality: what is on board is never negative. The factor only sets a unit that suits Clarabel.
    buffer = shape.slots / 10 * cp.Variable(forwarded.shape, nonneg=True)
    before = cp.hstack([np.zeros((len(up), 1)), buffer[:, :-1]])
    causality = [forwarded <= met[down, 1:], buffer <= before + met[up, :-1] - forwarded]
    totals, others = cp.sum(forwarded, axis=1), np.setdiff1d(np.arange(len(shape.sender)), shape.relays)
    return cp.hstack([sums[others], totals]) if len(others) else totals, causality


# --- The slots, and the two steps.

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
    def shape(self) -> ProblemShape:
        periodic, links = self.scenario.periodic, self.links
        relays = () if periodic else tuple((up, down) for up, down in links.relays)
        return ProblemShape(periodic, self.count, tuple(links.sender), relays, get_ident())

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
