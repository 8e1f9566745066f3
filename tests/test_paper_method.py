import math

import cvxpy as cp
import numpy as np
import pytest
from helpers import OVERHEAD_MBPS, make, referee
from recover_layout import ROUTE_TIMES_S, follows_clues, route_times_s
from scipy.optimize import minimize_scalar

import uavlib
from uavlib.channel import rate_mbps
from uavlib.paper.model import Slots, allocate, move, rate_tangent
from uavlib.paper.printed import PRINTED_TIMES
from uavlib.paper.search import alternate
from uavlib.paper.simulation import fitted_layouts
from uavlib.paper.starts import start_path, visiting_order
from uavlib.routing.disks import disk_waypoints
from uavlib.routing.nodes import path_length
from uavlib.solvers import conic

CASES = [("periodic", 2, "circle"), ("periodic", 5.5, "tsp"), ("one-time", 300, "tsp"), ("one-time", 1000, "pdp")]


def begin(operation, demand, init):
    slots = Slots(uavlib.paper_scenario(operation, demand), 150, 40)
    return slots, start_path(slots, init)


@pytest.mark.parametrize("case", CASES)
def test_proposition_1_holds_and_touches(case):
    slots, start = begin(*case)
    allocation, rng = allocate(slots, start.path)[0], np.random.default_rng(0)
    level, slope = rate_tangent(slots, start.path, allocation)

    def excess(spread_m):
        path = start.path + rng.normal(0, spread_m, start.path.shape)
        return slots.rates_mbps(path, allocation) - (level - slope * slots.ground_m(path) ** 2)

    assert all(excess(spread_m).min() >= -1e-9 for spread_m in (1, 30, 1000, 10_000))
    assert excess(0.01).max() < 1e-5 < excess(300).max()  # the slopes agree too, so it is no loose bound


@pytest.mark.parametrize("case", CASES)
def test_eta_never_falls(case):
    slots, start = begin(*case)
    path, etas = start.path, []
    for _ in range(4):  # the raw steps, without the guard that Algorithm 1 has against round-off
        allocation = allocate(slots, path)[0]
        etas.append(slots.eta(path, allocation))
        path = move(slots, path, allocation)[0]
        etas.append(slots.eta(path, allocation))
    assert np.diff(etas).min() > -2e-4 and etas[-1] > etas[0]
    assert alternate(slots, start).history[:3] == pytest.approx(etas[:3], abs=2e-4)


def test_allocation_equals_a_scalar_search():
    slots = Slots(make([(0, 0), (700, 0)], [("a", "uav", 20), ("uav", "b", 5)], periodic=True), 10, 5)
    path, scenario = np.tile([200.0, 0], (5, 1)), slots.scenario
    best = minimize_scalar(
        lambda a: -min(rate_mbps(scenario, a, 0.01, 200) / 20, rate_mbps(scenario, 1 - a, 0.01, 500) / 5), bounds=(0, 1)
    )
    assert slots.eta(path, allocate(slots, path)[0]) == pytest.approx(-best.fun, rel=2e-4)


def test_no_relay_forwards_data_before_it_has_it():
    slots = Slots(make([(0, 0), (5000, 0)], [("a", "b", 500)]), 120, 40)
    towards = np.linspace((0, 0), (5000, 0), 40)
    etas = []
    for path in (towards, towards[::-1]):
        allocation = allocate(slots, path)[0]
        (up, down), buffer, forwarded = slots.rates_mbps(path, allocation) * slots.slot_s, 0, 0
        for n in range(1, 40):
            buffer += up[n - 1]
            sent = min(buffer, down[n])
            buffer, forwarded = buffer - sent, forwarded + sent
        etas.append(slots.eta(path, allocation))
        assert etas[-1] == pytest.approx(forwarded / 500)
    assert etas[1] < etas[0] / 5


def test_one_cone_program_equals_algorithm_2s_bisection():
    slots, start = begin("periodic", 2, "tsp")
    users, low, high = slots.scenario.positions_m[visiting_order(slots.scenario, False)], 0, 5000
    while high - low > 0.05:
        r = (low + high) / 2
        low, high = (r, high) if path_length(disk_waypoints(users, r, True), True) > 39 * slots.step_m else (low, r)
    assert start.radius_m == pytest.approx(high, abs=0.1)


def test_hovering_is_split_by_need():
    slots = Slots(make([(0, 0), (500, 0)], [("a", "uav", 300), ("uav", "b", 100)]), 210, 211)
    x_m = start_path(slots, "pdp").path[:, 0]
    assert [np.isclose(x_m, x).sum() for x in (0, 500)] == pytest.approx([150, 50], abs=1.5)


@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.parametrize(
    ("points", "ends"),
    [
        ([(5, 5)], [("a", "uav")]),
        ([(5, 5)] * 3, [("a", "b"), ("uav", "c")]),
        ([(0, 0), (900, 0)], [("a", "uav"), ("b", "uav")]),
        ([(0, 0), (900, 0)], [("uav", "a"), ("uav", "b")]),
        ([(0, 0), (900, 0)], [("a", "b"), ("b", "a")]),
    ],
    ids=["one user", "one place", "no downlinks", "no uplinks", "several flows"],
)
def test_edge_cases_work_and_report_what_is_delivered(points, ends, periodic):
    scenario = make(
        points, [(a, b, (18 if periodic else 400) / (1 + ("uav" not in (a, b)))) for a, b in ends], periodic
    )
    plan = uavlib.solve(scenario, method="paper")
    assert min(referee(plan)) > 0.98 and plan.check().delivered == pytest.approx(referee(plan), abs=1e-3)
    assert plan.details["eta"][-1] >= 1 and plan.lower_bound_s <= plan.duration_s
    assert ("MOSEK" if conic.mosek_works() else "CLARABEL") in plan.solver
    if len(points) == 1:  # the last of 50 slots carries no uplink
        assert plan.duration_s == pytest.approx(0 if periodic else 400 / OVERHEAD_MBPS * 50 / 49, rel=0.006)


@pytest.mark.parametrize("case", [case for case in PRINTED_TIMES if case.used_in_choice], ids=lambda c: c.figure)
def test_the_proposed_starts_come_within_3_percent_of_the_paper(case):
    plan = uavlib.solve(uavlib.paper_scenario(case.operation, case.demand), method="paper")
    assert plan.details["init"] == case.init and plan.duration_s == pytest.approx(case.seconds, rel=0.03)
    assert uavlib.solve(plan.scenario).duration_s < plan.duration_s


def test_every_stored_layout_fits_the_six_routes_and_the_clues():
    assert uavlib.paper_layout().shape == (6, 2)
    for fit in fitted_layouts()["fits"]:
        layout = np.array(fit["layout_m"])
        assert route_times_s(layout, exact=True) == pytest.approx(ROUTE_TIMES_S, abs=1) and follows_clues(layout)


@pytest.mark.parametrize(
    ("options", "name"), [({"access": "tdma"}, "access"), ({"access": "fixed"}, "access"), ({"end": (0, 0)}, "uav.end")]
)
def test_options_that_the_method_lacks_are_refused_by_name(options, name):
    with pytest.raises(uavlib.InputError, match=name):
        uavlib.solve(make([(0, 0)], [("a", "uav", 1)], **options), method="paper")


def test_an_impossible_rate_is_refused_before_any_search(monkeypatch):
    monkeypatch.setattr("uavlib.paper.search.alternate", pytest.fail)
    with pytest.raises(uavlib.InfeasibleError, match="largest share"):
        uavlib.solve(uavlib.paper_scenario("periodic", 30), method="paper")


def test_a_failing_solver_is_retried_and_then_named(monkeypatch):
    x = cp.Variable()
    problem, real, asked = cp.Problem(cp.Minimize(cp.exp(x) - x)), cp.Problem.solve, []

    def flaky(self, solver, **settings):
        asked.append(solver)
        if len(asked) < 3:
            raise RuntimeError("no licence, or no progress")
        return real(self, solver=solver, **settings)

    monkeypatch.setattr(conic, "mosek_works", lambda: True)
    monkeypatch.setattr(cp.Problem, "solve", flaky)
    assert conic.solve_conic(problem, "it") == "CLARABEL" and math.isclose(problem.value, 1, rel_tol=1e-4)
    assert asked == ["MOSEK", "CLARABEL", "CLARABEL"]
    with pytest.raises(uavlib.SolverError, match="P0"):
        conic.solve_conic(cp.Problem(cp.Minimize(x), [x >= 1, x <= 0]), "(P0)")
