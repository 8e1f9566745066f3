"""The paper's problems (P1) and (P2), cut into N slots, as CVXPY code that a subclass can change.

Arrays have a row for each link and a column for each slot. The links are in the order of the scenario's flows, and a
relay's uplink comes before its downlink. A path is an array (N, 2) in metres.

    The paper             Here
    q[n]                  q, or path        where the UAV is in slot n
    α[n] and β[n]         share             of the band, for uplinks and for downlinks
    p[n] / Pv             power             as a share of the sender's budget
    B δt R[n]             mbit              what a link can carry in a slot
    B δt Rr[n]            forwarded         what a relay really delivers in it
    η                     eta               the least share of a demand that is met
"""

from dataclasses import dataclass
from functools import cached_property

import cvxpy as cp
import numpy as np

from ..channel import Links, links_of, path_loss
from ..scenario import Scenario
from .base import Allocation, ModelBase, named, nearest_path, optimise

SLOT_S = 1.0
FEWEST_SLOTS, MOST_SLOTS = 50, 300
SPARE_SPEED = 1e-4  # the share of the speed that a changed model keeps back, for the solver's round-off
TIE_BREAK = 1e-3  # many paths do as well for the worst-served link; a move takes the one that is best for the rest


class Model(ModelBase):
    """The paper's model of a ``scenario``. Override any of the first six methods, and pass it to ``solve_paper``.

    Those that return constraints get CVXPY expressions: variables while planning, and constants while a plan is
    checked. They may make variables of their own. ``settings`` replace class attributes of the same names.
    """

    # --- What a subclass may change.

    def user_positions_m(self, time_s: np.ndarray) -> np.ndarray:
        """Where the users are at these times: (users, times, 2), in the scenario's order."""
        return np.repeat(self.scenario.positions_m[:, None], len(time_s), axis=1)

    def gain(self, ground_m: np.ndarray) -> np.ndarray:
        """The channel's power gain h, not in dB, at distances along the ground: λ0 / (H² + d²) in free space."""
        radio = self.scenario.radio
        return 10 ** (radio.gain_at_1m_db / 10) / path_loss(radio, self.scenario.uav.altitude_m, ground_m)

    def speed_limit(self, velocity_mps: cp.Expression) -> list[cp.Constraint]:
        """Constraints on the velocity over the ground, which has a row for each leg."""
        return [cp.norm(velocity_mps, axis=1) <= self.scenario.uav.max_speed_mps]

    def path_constraints(self, q: cp.Expression, q_now: np.ndarray, slot_s: float) -> list[cp.Constraint]:
        """Further constraints on the path. One that is not convex can be replaced by its tangent at ``q_now``."""
        return []

    def sharing(self, share: cp.Expression, power: cp.Expression) -> list[cp.Constraint]:
        """In each slot, a sender's links share its power, and all links share the band."""
        sender = self.links.sender
        shared = [cp.sum(power[sender == each], axis=0) <= 1 for each in np.flatnonzero(np.bincount(sender) > 1)]
        return [*shared, cp.sum(share, axis=0) <= 1]

    def delivered(self, mbit: cp.Expression, duration_s: float) -> tuple[cp.Expression, list[cp.Constraint]]:
        """The Mbit that count towards each flow's demand, and the constraints that say so."""
        links, arrives = self.links, cp.Variable(len(self.scenario.flows))
        if self.scenario.periodic:
            return arrives, [arrives[links.flow] <= cp.sum(mbit, axis=1)]
        up, down = mbit[:, :-1], mbit[:, 1:]  # data goes up in slots 1 to N - 1, and comes down in slots 2 to N
        constraints, alone = [], np.bincount(links.flow)[links.flow] == 1
        for chosen, carried in ((alone & links.up, up), (alone & ~links.up, down)):  # collection, and delivery
            if chosen.any():
                constraints.append(arrives[links.flow[chosen]] <= cp.sum(carried[chosen], axis=1))
        if len(links.relays):
            source, target = links.relays.T
            forwarded = cp.Variable((len(target), down.shape[1]))
            unit = links.demand.mean() / 30  # any gives the same optimum; this saves the solver a fifth of its steps
            constraints += [
                arrives[links.flow[source]] <= cp.sum(forwarded, axis=1),
                forwarded <= down[target],
                cp.cumsum((up[source] - forwarded) / unit, axis=1) >= 0,  # information causality
            ]
        return arrives, constraints

    # --- The two steps of Algorithm 1. Each also returns the name of its solver.

    def allocate(self, slots: "Slots", path: np.ndarray) -> tuple[Allocation, str]:
        """(P1.4), or (P2.3): the best bandwidth and power for a fixed path."""
        gamma = self.snr(slots.ground_m(path))
        eta, share = cp.Variable(), cp.Variable(gamma.shape)  # rel_entr below keeps the shares from being negative
        power = self.power_variable(slots.count)

        # α ln(1 + p γ / α) = α ln c - rel_entr(α, (α + p γ) / c) for any c > 0. This c spares the solver huge numbers.
        c = 1 + 6 * gamma
        entropy = cp.rel_entr(share, cp.multiply(1 / c, share) + cp.multiply(gamma / c, power))
        mbit = self.scenario.radio.bandwidth_mhz * slots.each_s / np.log(2) * (cp.multiply(np.log(c), share) - entropy)

        met, constraints = self.shares_met(mbit, slots.total_s)
        constraints |= named("sharing", self.sharing(share, power))
        name = "(P1.4)" if self.scenario.periodic else "(P2.3)"
        # Any positive factor gives the same optimum. Clarabel takes fewest iterations with one of this size.
        solver = optimise(name, 30 * slots.count * eta, constraints, met >= eta, precise=self.changes("sharing"))
        return self.allocation_from(np.asarray(share.value), np.asarray(power.value)), solver

    def move(
        self, slots: "Slots", path: np.ndarray, allocation: Allocation, tie_break: float
    ) -> tuple[np.ndarray, str]:
        """(P1.5), or (P2.4): a better path for a fixed allocation, with each rate's bound of Proposition 1."""
        # The variable is the shift Δ from ``path``, in altitudes. The squared distance to a user at e then grows by
        # 2 (path - e) · Δ + |Δ|², and one bound on |Δ|² serves all links.
        unit_m = self.scenario.uav.altitude_m
        eta, shift, square = cp.Variable(), cp.Variable((slots.count, 2)), cp.Variable(slots.count)
        q, away = path + unit_m * shift, (path - slots.users_m) / unit_m
        slope = slots.each_s * unit_m**2 * rate_tangent(slots, path, allocation)[1]
        terms = zip((2 * away[..., 0], 2 * away[..., 1], 1), (shift[:, 0], shift[:, 1], square), strict=True)
        loss = sum(cp.multiply(slope * factor, variable[None]) for factor, variable in terms)
        mbit = slots.each_s * slots.rates_mbps(path, allocation) - loss

        met, constraints = self.shares_met(mbit, slots.total_s)
        constraints |= self.path_rules(q, path, slots.each_s, SPARE_SPEED * self.changes_the_path)
        # Beside η, a small weight goes to the mean of all shares: in a loop, those of the links. None counts above 2 η.
        periodic = self.scenario.periodic
        shares = cp.sum(mbit, axis=1) / (slots.total_s * self.links.demand) if periodic else met
        credit = cp.Variable(shares.shape)
        own = [met >= eta, credit <= shares, credit <= 2 * eta, cp.sum_squares(shift, axis=1) <= square]
        objective = 100 * slots.count * (eta + tie_break * cp.mean(credit))
        solver = optimise("(P1.5)" if periodic else "(P2.4)", objective, constraints, *own)
        return slots.flyable(np.asarray(q.value)), solver


@dataclass(frozen=True)
class Slots:
    """(P1.3) or (P2.2): the scenario at a given T, cut into ``count`` slots. The model is by default the paper's."""

    scenario: Scenario
    duration_s: float
    count: int
    own_model: Model | None = None

    @classmethod
    def of(cls, scenario: Scenario | Model, duration_s: float, most: int = MOST_SLOTS) -> "Slots":
        """Slots of about a second, within the limits on their number."""
        count = min(most, max(FEWEST_SLOTS, round(duration_s / SLOT_S))) if duration_s else 2
        if isinstance(scenario, Scenario):
            return cls(scenario, duration_s, count)
        return cls(scenario.scenario, duration_s, count, None if type(scenario) is Model else scenario)

    @cached_property
    def model(self) -> Model:
        return self.own_model or Model(self.scenario)

    @property
    def links(self) -> Links:
        return links_of(self.scenario)

    @property
    def slot_s(self) -> float:
        """δt."""
        return self.duration_s / self.count

    @property
    def total_s(self) -> float:
        """T, but a period of 0 is a hover, whose data is counted over one second."""
        return self.duration_s or 1.0

    @property
    def each_s(self) -> float:
        return self.total_s / self.count

    @property
    def step_m(self) -> float:
        """Dmax."""
        return self.scenario.uav.max_speed_mps * self.slot_s

    @property
    def time_s(self) -> np.ndarray:
        """The middle of each slot."""
        return (np.arange(self.count) + 0.5) * self.slot_s

    @cached_property
    def users_m(self) -> np.ndarray:
        """Where each link's user is in each slot."""
        return self.model.users_m(self.time_s)[self.links.user]

    @property
    def weight(self) -> np.ndarray:
        """The share of its link's demand that 1 Mbps in each slot provides."""
        if self.scenario.periodic:
            return np.full(self.count, 1 / self.count) / self.links.demand[:, None]
        weight = np.full(self.count, self.slot_s) / self.links.demand[:, None]
        weight[self.links.up, -1] = weight[~self.links.up, 0] = 0
        return weight

    def ground_m(self, path: np.ndarray) -> np.ndarray:
        return np.linalg.norm(path - self.users_m, axis=2)

    def rates_mbps(self, path: np.ndarray, allocation: Allocation) -> np.ndarray:
        return self.model.rates_mbps(self.ground_m(path), allocation.share, allocation.power_w)

    def eta(self, path: np.ndarray, allocation: Allocation) -> float:
        """η: the least share of a demand that is met, from the true rates and not from their bounds."""
        rates = self.rates_mbps(path, allocation)
        if self.model.changes("delivered"):
            return float(self.model.best_shares(self.each_s * rates, self.total_s).min())
        met = np.cumsum(self.weight * rates, axis=1)
        totals = met[:, -1].copy()
        for up, down in () if self.scenario.periodic else self.links.relays:
            totals[down] += min(0, (met[up, :-1] - met[down, 1:]).min())
        return float(totals.min())

    def shrunk(self, path: np.ndarray) -> np.ndarray:
        """Close the loop, and shrink away any excess over the scenario's top speed."""
        path = np.vstack([path[:-1], path[:1]]) if self.scenario.periodic else path
        longest_m, middle = np.linalg.norm(np.diff(path, axis=0), axis=1).max(), path.mean(axis=0)
        return path if longest_m <= self.step_m else middle + (path - middle) * self.step_m / longest_m

    def flyable(self, path: np.ndarray) -> np.ndarray:
        """A path near this one that keeps all of the model's constraints."""
        if not self.model.changes_the_path:
            return self.shrunk(path)
        return nearest_path(path, self.scenario, lambda q, now: self.model.path_rules(q, now, self.each_s, SPARE_SPEED))


def rate_tangent(slots: Slots, path: np.ndarray, allocation: Allocation) -> tuple[np.ndarray, np.ndarray]:
    """Proposition 1: rate ≥ level - slope · (squared ground distance), with equality on ``path``.

    ``level`` is in Mbps, and ``slope``, the paper's B φ, in Mbps per m². It is a bound where the rate is convex in the
    squared distance, as for any path-loss exponent. For other gains it only suggests a move, which η then judges.
    """
    rates, ground_m2 = slots.rates_mbps(path, allocation), slots.ground_m(path) ** 2
    step_m2 = 1e-6 * (slots.scenario.uav.altitude_m**2 + ground_m2)
    farther = slots.model.rates_mbps(np.sqrt(ground_m2 + step_m2), allocation.share, allocation.power_w)
    slope = np.maximum(rates - farther, 0) / step_m2
    return rates + slope * ground_m2, slope


def allocate(slots: Slots, path: np.ndarray) -> tuple[Allocation, str]:
    return slots.model.allocate(slots, path)


def move(
    slots: Slots, path: np.ndarray, allocation: Allocation, tie_break: float = TIE_BREAK
) -> tuple[np.ndarray, str]:
    return slots.model.move(slots, path, allocation, tie_break)
