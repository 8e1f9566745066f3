"""The solver's derivatives and Newton step, against a dense version of docs/derivation.md that shares no algebra."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import make
from scipy.linalg import null_space

from uavlib import Airframe, LineOfSight, Radio
from uavlib.channel import links_of, rate_mbps
from uavplan.planner import rate
from uavplan.planner.energy.power import PricedPower
from uavplan.planner.joint import linear as layout
from uavplan.planner.joint import linear as skyline
from uavplan.planner.joint.descent import advance
from uavplan.planner.joint.flight import Flight, packed
from uavplan.planner.joint.linear import lay_out
from uavplan.planner.joint.mesh import normalised
from uavplan.planner.joint.newton import newton_step
from uavplan.planner.joint.outcome import DualState, merit_of, outcome_of
from uavplan.planner.problem import ASSIGNED, DYNAMIC, FIXED, TIMESHARE, Units, problem_of, sorted_by_sender

ACCESS = {"dynamic": DYNAMIC, "fixed": FIXED, "time-shared": TIMESHARE, "assigned": ASSIGNED}
KINDS = ["periodic", "one-time", "rigid", "hovering"]
POINTS = [(0, 0), (400, 50), (150, 380), (-200, 200)]
# Two relays and a delivery. The UAV's three downlinks share its power, and user a's two uplinks share a's.
FLOWS = [("a", "b", 30), ("uav", "c", 50), ("a", "d", 20)]
SLOTS, MU = 5, 0.05


def random_point(access, kind, seed=0, **channel):
    """A problem, and a flight with dual variables that is nowhere near its solution."""
    rng, periodic = np.random.default_rng(seed), kind == "periodic"
    flows = [(a, b, demand / 10 if periodic else demand) for a, b, demand in FLOWS]
    scenario = make(POINTS, flows, periodic, access if access in ("dynamic", "fixed") else "tdma")
    problem = problem_of(replace(scenario, radio=replace(scenario.radio, **channel)))
    problem = problem._replace(access=ACCESS[access], rigid=kind == "rigid")
    if kind in ("rigid", "hovering"):
        problem = problem._replace(time_per_length=0.0)
    ends = np.arange(SLOTS)[:, None] + [0, kind != "hovering"]
    ends = ends % SLOTS if periodic else ends
    pinned = np.full(ends.max() + 1, kind == "rigid")
    pinned[0] |= seed % 2 == 1

    links = len(problem.demand)
    share, power = rng.dirichlet([3] * links, SLOTS), np.ones((SLOTS, links))
    share = {"fixed": share[[0] * SLOTS], "assigned": np.eye(links)}.get(access, share)
    for budget in range(problem.budget.max() + 1):
        power[:, problem.budget == budget] = rng.dirichlet([3] * (problem.budget == budget).sum(), SLOTS)
    flight = Flight(rng.normal(0, 3, (len(pinned), 2)), pinned, ends, rng.uniform(1, 3, SLOTS), share, power, 0.3)
    constraints = problem.link_constraints + len(problem.relays) * (SLOTS + 1)
    products = (MU * rng.uniform(0.5, 2, shape) for shape in (SLOTS, share.shape, share.shape))
    return problem, flight, DualState(rng.uniform(0.02, 0.1, constraints), *products), rng.uniform(0.5, 2, constraints)


def simpson(at):
    return (at[0] + 4 * at[1] + at[2]) / 6


class Dense:
    """The joint problem as functions of one vector x of changes, which may be complex."""

    def __init__(self, problem, flight, slot_cost=lambda length, duration: duration):
        self.problem, self.flight, self.slot_cost = problem, flight, slot_cost
        self.on, self.shared = flight.share > 0, (problem.budget >= 0) & (flight.share > 0)
        self.duration = problem.time_per_length * self.lengths(flight.knots) + flight.wait
        shares = {FIXED: len(problem.demand), ASSIGNED: 0}.get(problem.access, self.on.sum())
        sizes = [2 * (~flight.pinned).sum(), 1 if problem.rigid else SLOTS, shares, self.shared.sum()]
        self.cuts, self.size = np.cumsum(sizes)[:-1], sum(sizes)

    def lengths(self, knots):
        steps = knots[self.flight.ends[:, 1]] - knots[self.flight.ends[:, 0]]
        return np.sqrt((steps**2).sum(axis=1) + self.flight.smoothing**2)

    def variables(self, x):
        """Knots, durations, shares and powers. Beyond the knots, x holds relative changes of τ, α τ and p τ."""
        moves, longer, wider, louder = np.split(x, self.cuts)
        knots, share, power = (array + 0j for array in (self.flight.knots, self.flight.share, self.flight.power))
        knots[~self.flight.pinned] += moves.reshape(-1, 2)
        stretch = np.broadcast_to(1 + longer, SLOTS)[:, None]
        if self.problem.access == FIXED:
            share *= 1 + wider
        elif self.problem.access != ASSIGNED:
            share[self.on] *= 1 + wider
            share /= stretch
        power[self.shared] *= 1 + louder
        power /= np.where(self.shared, stretch, 1)
        return knots, self.duration * stretch[:, 0], share, power

    def squared(self, knots):
        """At each leg's start, middle and end. Simpson's rule is exact for the mean of a squared distance."""
        a, b = knots[self.flight.ends].transpose(1, 0, 2)
        return 1 + ((np.array([a, (a + b) / 2, b])[:, :, None] - self.problem.users) ** 2).sum(axis=3)

    def loss(self, knots):
        squared, curve = self.squared(knots), self.problem.curve
        if not len(curve):
            return simpson(squared)
        constraints = curve[np.searchsorted(curve[:, 0], squared.real, side="right") - 1]
        gain = sum(constraints[..., 1 + power] * (squared - constraints[..., 0]) ** power for power in range(4))
        return simpson(gain**-4) ** 0.25

    def cost(self, x):
        knots, duration, _, _ = self.variables(x)
        return self.slot_cost(self.lengths(knots), duration).sum()

    def constraints(self, x, period=None):
        problem, (knots, duration, share, power) = self.problem, self.variables(x)
        snr = problem.overhead_snr * power / self.loss(knots)
        met = duration[:, None] * share * np.log(1 + (snr if problem.access >= TIMESHARE else snr / (share + ~self.on)))
        met /= problem.demand * ((period or duration.sum()) if problem.periodic else 1)
        own = [met[:, k].sum() for k in range(len(problem.demand)) if k not in problem.relays]
        cuts = [met[:m, up].sum() + met[m:, down].sum() for up, down in problem.relays for m in range(SLOTS + 1)]
        return np.array(own + cuts) - 1

    def logs(self, x):
        """The logarithms of the waits, and of the products α τ and p τ."""
        knots, duration, share, power = self.variables(x)
        wait = duration - self.problem.time_per_length * self.lengths(knots)
        return np.log(np.r_[wait, (share * duration[:, None])[self.on], (power * duration[:, None])[self.shared]])

    def contact_logs(self, x):
        """For each contacted link, the weighted logarithms of its slot's two gaps."""
        problem, knots = self.problem, self.variables(x)[0]
        if not len(problem.contacts):
            return np.zeros(0)
        away = knots[self.flight.ends[problem.contacts]] - problem.users[:, None]
        logs = np.log(1 - (away**2).sum(axis=2) / problem.ranges[:, None] ** 2).sum(axis=1)
        return (1 + self.on[0].sum()) * logs

    def sums(self, x):
        _, _, share, power = self.variables(x)
        budgets = self.problem.budget[:, None] == np.arange(self.problem.budget.max() + 1)
        return np.r_[share.sum(axis=1), (power * self.on @ budgets).ravel()]

    def damped(self, x, dual_state):
        """What the damping multiplies, as a quadratic in x."""
        flight, (knots, duration, share, power) = self.flight, self.variables(x)
        a, b = (knots - flight.knots)[flight.ends].transpose(1, 0, 2)
        nearest = np.where(self.on, simpson(self.squared(flight.knots)), np.inf).min(axis=1)
        path = (duration - self.duration) ** 2 + self.problem.time_per_length * ((b - a) ** 2).sum(axis=1)
        path = path / self.duration + self.duration / nearest * (a**2 + b**2).sum(axis=1)
        radio = dual_state.share[self.on] @ (share[self.on] / flight.share[self.on] - 1) ** 2
        return (path.sum() + 10 * (radio + (dual_state.power * (power / flight.power - 1) ** 2).sum())) / 2

    def jacobian(self, function, at=0.0):
        """By complex steps, which are exact to rounding."""
        return np.array([function(at + 1e-30j * unit).imag * 1e30 for unit in np.eye(self.size)]).T

    def step(self, dual_state, merit, damping):
        """Δx, Δy, the merit function's slope, and whether the model has a minimum."""
        z, period = (
            np.r_[dual_state.wait, dual_state.share[self.on], dual_state.power[self.shared]],
            self.duration.sum(),
        )

        def lagrangian(x):
            terms = self.cost(x) - z @ self.logs(x) - dual_state.duals @ self.constraints(x, period)
            terms -= np.maximum(dual_state.wait, MU)[self.problem.contacts] @ self.contact_logs(x)
            return terms + damping * self.damped(x, dual_state)

        # Only changes that keep the sums at 1 are allowed, so work in a basis of those.
        basis, h = null_space(self.jacobian(self.sums)), 1e-5
        hessian = np.zeros((basis.shape[1],) * 2)
        for i, j in zip(*np.triu_indices(len(hessian)), strict=True):
            ahead, behind = (lagrangian(size * basis[:, i] + 1e-30j * basis[:, j]).imag * 1e30 for size in (h, -h))
            hessian[i, j] = hessian[j, i] = (ahead - behind) / (2 * h)
        constraints = self.jacobian(self.constraints) @ basis
        gradient = self.jacobian(lambda x: self.cost(x) - MU * (self.logs(x).sum() + self.contact_logs(x).sum()))
        gradient = gradient @ basis - merit.implied_duals @ constraints
        hessian += constraints.T @ (constraints / merit.regularisation[:, None])
        change = np.linalg.solve(hessian, -gradient)
        duals = merit.implied_duals - constraints @ change / merit.regularisation - dual_state.duals
        return basis @ change, duals, gradient @ change, np.linalg.eigvalsh(hessian).min() > 0


def of_cells(dual_state, on):
    return dual_state._replace(share=dual_state.share[on], power=dual_state.power[on])


def assert_matches_dense(dense, dual_state, rho, damping, lay_out=lay_out):
    problem, flight, zero = dense.problem, packed(dense.flight), np.zeros(dense.size)
    now = outcome_of(problem, flight)
    assert now.constraints == pytest.approx(dense.constraints(zero).real)
    log_sum = dense.logs(zero).sum() + dense.contact_logs(zero).sum()
    assert (now.cost, now.log_sum) == pytest.approx((dense.cost(zero).real, log_sum.real))

    merit = merit_of(now, dual_state.duals, rho, MU)
    step = newton_step(
        problem, flight, of_cells(dual_state, dense.on), now, lay_out(problem, flight), merit, MU, damping
    )
    change, duals, slope, is_minimum = dense.step(dual_state, merit, damping)
    shares = {FIXED: step.share[: len(problem.demand)], ASSIGNED: []}.get(problem.access, step.share)
    moves, _, wider, louder = np.split(change, dense.cuts)
    waits = dense.jacobian(dense.logs)[:SLOTS] @ change
    ours = np.r_[step.knots[~flight.pinned].ravel(), step.wait, shares, step.power[dense.shared[dense.on]], step.duals]
    assert ours == pytest.approx(np.r_[moves, waits, wider, louder, duals], rel=1e-5, abs=1e-6)
    assert not step.knots[flight.pinned].any()
    assert step.slope == pytest.approx(slope if is_minimum else np.nan, nan_ok=True)
    return is_minimum


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("access", ACCESS)
def test_the_step_equals_a_dense_solve(access, kind):
    problem, flight, dual_state, rho = random_point(access, kind, seed=KINDS.index(kind) + ACCESS[access])
    assert assert_matches_dense(Dense(problem, flight), dual_state, rho, damping=0.7)


@pytest.mark.parametrize("kind", ["periodic", "one-time"])
@pytest.mark.parametrize("access", ["dynamic", "time-shared"])
def test_the_step_where_links_are_on_in_some_slots_only(access, kind):
    problem, flight, dual_state, rho = random_point(access, kind)
    on = np.array([[1, 0, 1, 0, 0], [1, 1, 1, 1, 0], [0, 0, 0, 1, 0], [1, 1, 0, 0, 1], [0, 1, 0, 0, 1]])
    flight = normalised(problem, flight._replace(share=flight.share * on))
    assert assert_matches_dense(Dense(problem, flight), dual_state, rho, 2.0)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("access", ["dynamic", "fixed"])
def test_the_step_with_the_links_placed_first(access, kind, monkeypatch):
    monkeypatch.setattr(layout, "_links_go_first", lambda *_: True)
    problem, flight, dual_state, rho = random_point(access, kind)
    # The uncompiled function sees the change, and keeps it out of the cache.
    assert assert_matches_dense(Dense(problem, flight), dual_state, rho, 2.0, lay_out.py_func)


def test_a_saddle_is_reported():
    problem, flight, dual_state, rho = random_point("dynamic", "one-time")
    assert not assert_matches_dense(Dense(problem, flight), dual_state._replace(duals=100 * dual_state.duals), rho, 0.0)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("access", ACCESS)
@pytest.mark.parametrize("seed", range(4))
def test_the_slope_is_that_of_the_merit_function(access, kind, seed):
    problem, flight, dual_state, rho = random_point(access, kind, seed)
    flight, dual_state = packed(flight), of_cells(dual_state, flight.share > 0)
    now = outcome_of(problem, flight)
    merit = merit_of(now, dual_state.duals, rho, MU)
    step = newton_step(problem, flight, dual_state, now, lay_out(problem, flight), merit, MU, 3.0)
    ahead, behind = (outcome_of(problem, advance(problem, flight, step, size)) for size in (1e-5, -1e-5))
    rise = merit_of(ahead, dual_state.duals, rho, MU).value - merit_of(behind, dual_state.duals, rho, MU).value
    assert step.slope < 0 and step.slope == pytest.approx(rise / 2e-5, rel=1e-6)


@pytest.mark.parametrize("access", ACCESS)
@pytest.mark.parametrize("kind", ["periodic", "one-time"])
def test_the_step_on_a_curve_with_contacts(access, kind):
    channel = {"path_loss_exponent": 2.3, "line_of_sight": LineOfSight(10, 0.6, 0.2)}
    problem, flight, dual_state, rho = random_point(access, kind, **channel)
    contacts = np.arange(5) if access == "assigned" else np.array([0, 3, 3, 4, 1])
    problem = problem._replace(contacts=contacts, ranges=np.linspace(16, 20, 5))
    assert assert_matches_dense(Dense(problem, flight), dual_state, rho, 3.0)


@pytest.mark.parametrize("access", ACCESS)
def test_the_step_for_least_energy(access):
    frame, top_mps = Airframe(), 20.0
    speeds = np.linspace(0, top_mps, 200_001)
    least_w, slowest = frame.power_w(speeds).min(), speeds[frame.power_w(speeds).argmin()]

    def energy(length, duration):
        v = top_mps * length / duration
        induced = np.sqrt(np.sqrt(1 + v**4 / (4 * 4.03**4)) - v**2 / (2 * 4.03**2))
        power_w = 79.86 * (1 + 3 * v**2 / 120**2) + 88.63 * induced + 0.5 * 0.6 * 1.225 * 0.05 * 0.503 * v**3
        return duration * np.where(v.real > slowest, power_w / least_w, 1)

    problem, flight, dual_state, rho = random_point(access, "one-time")
    problem = problem._replace(power_curve=PricedPower(frame, top_mps).curve(top_mps))
    assert assert_matches_dense(Dense(problem, flight, energy), dual_state, rho, 0.7)


@pytest.mark.parametrize(
    "radio",
    [
        Radio(),
        Radio(path_loss_exponent=2.7, snr_gap_db=5, line_of_sight=LineOfSight(10, 0.6, 0.2)),
        Radio(gain_db_by_distance=((0, -84), (400, -103), (2000, -130))),
        Radio(access="tdma", rate_mbps_by_distance=((0, 40), (150, 20), (400, 2))),
    ],
)
def test_the_planners_rate_is_the_checks(radio):
    scenario = make(POINTS, FLOWS, altitude_m=80, max_speed_mps=20)
    scenario = replace(scenario, radio=radio, users=(replace(scenario.users[0], power_w=0.03), *scenario.users[1:]))
    (problem, order), links = sorted_by_sender(problem_of(scenario, smooth=False)), links_of(scenario)
    units = Units.of(scenario)
    assert units.position_m(problem.users) == pytest.approx(links.position_m[order])
    assert (order[problem.relays] == links.relays).all()
    power = 1.0 if radio.access == "tdma" else 0.6  # a link that takes turns has the whole of it
    loss = float(rate.relative_loss(problem, 1 + (250 / units.metres) ** 2))
    for k, link in enumerate(order):
        time = problem.demand[k] / (0.3 * rate.link_efficiency(problem, k, 0.3, power, loss))
        mbps = rate_mbps(scenario, 0.3, power * links.power_w[link], 250)
        rounding = 3e-3 if radio.beyond_paper else 1e-9  # a curve is rounded up, to steps of 0.1 % of the distance
        assert 1 - rounding < time * units.seconds / (links.demand[link] / mbps) < 1 + 1e-9


def test_the_skyline_solver_equals_a_dense_one():
    rng, size = np.random.default_rng(0), 30
    top = np.append(rng.integers(0, np.arange(size) + 1), 0)
    dense, system = np.zeros((size + 1, size + 1)), skyline.empty_system(top)
    for i, j in zip(*np.triu_indices(size + 1), strict=True):
        if i >= top[j]:
            dense[i, j] = dense[j, i] = rng.normal() + (i == j) * rng.choice([-6, 6])
            skyline.add(system, i, j, dense[i, j] / (1 + (i == j)))
    assert skyline.factor(system) == (np.linalg.eigvalsh(dense[:-1, :-1]) < 0).sum()
    assert skyline.substitute(system)[:size] == pytest.approx(np.linalg.solve(dense[:-1, :-1], -dense[:-1, -1]))
