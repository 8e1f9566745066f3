import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest
from helpers import OVERHEAD_MBPS, make, referee
from scipy.optimize import minimize_scalar

import uavlib
import uavplan
from uavlib.channel import rate_mbps
from uavlib.paper.model import TIE_BREAK, Slots, allocate, move, rate_tangent
from uavlib.paper.search import Rule, Trial, alternate, least_duration_s
from uavlib.paper.starts import start_path, visiting_order
from uavlib.routing.disks import disk_waypoints
from uavlib.routing.tours import path_length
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


@pytest.mark.parametrize("case", [*CASES, ("periodic", 5.5, "circle")])
def test_breaking_ties_gives_up_no_more_than_its_weight(case):
    slots, start = begin(*case)
    allocation = allocate(slots, start.path)[0]
    level, slope = rate_tangent(slots, start.path, allocation)

    def bound(tie_break):
        """The objective of (P1.5) or (P2.4): η, with the rates of Proposition 1."""
        path = move(slots, start.path, allocation, tie_break)[0]
        met = np.cumsum(slots.weight * (level - slope * slots.ground_m(path) ** 2), axis=1)
        owed = 0 if slots.scenario.periodic else np.minimum(0, (met[::2, :-1] - met[1::2, 1:]).min(axis=1))
        return min(met[:, -1].min(), (met[1::2, -1] + owed).min())

    assert bound(TIE_BREAK) == pytest.approx(bound(0), rel=TIE_BREAK)


def test_breaking_ties_frees_the_circle_in_a_few_rounds():
    slots = Slots(uavlib.paper_scenario("periodic", 5.5), 600, 100)
    ours, unbroken = (alternate(slots, start_path(slots, "circle"), rule=Rule(0, 6, 1, tie)) for tie in (TIE_BREAK, 0))
    assert ours.eta > 1.2 * unbroken.eta


def test_a_result_depends_neither_on_earlier_solves_nor_on_other_threads():
    def run(demand):
        return alternate(*begin("one-time", demand, "circle"), rule=Rule(0, 3)).history

    demands = [300, 1000, 200, 700]
    in_turn = [run(demand) for demand in demands]
    with ThreadPoolExecutor(4) as threads:
        assert list(threads.map(run, demands)) == in_turn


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
    plan = uavplan.solve(scenario, method="paper")
    assert min(referee(plan)) > 0.98 and plan.check().delivered == pytest.approx(referee(plan), abs=1e-3)
    assert plan.details["eta"][-1] >= 1 and plan.lower_bound_s <= plan.duration_s
    assert ("MOSEK" if conic.mosek_works() else "CLARABEL") in plan.solver
    if len(points) == 1:  # the last of 50 slots carries no uplink
        assert plan.duration_s == pytest.approx(0 if periodic else 400 / OVERHEAD_MBPS * 50 / 49, rel=0.006)


@pytest.mark.parametrize(("operation", "init"), [("periodic", "tsp"), ("one-time", "pdp")])
def test_the_default_start_is_the_papers_proposal_and_the_joint_planner_beats_it(operation, init):
    plan = uavplan.solve(uavlib.paper_scenario(operation, 5.5 if operation == "periodic" else 1000), method="paper")
    assert plan.details["init"] == init and uavplan.solve(plan.scenario).duration_s < plan.duration_s


@pytest.mark.parametrize("noise", [0, 0.02, None], ids=["smooth", "noisy", "no estimate"])
def test_the_search_ends_with_a_bracket_as_bisection_does(noise):
    rng, counts = np.random.default_rng(0), []
    for root_s, slope in zip(100 * 30 ** rng.uniform(-1, 1, 200), 10 ** rng.uniform(-1.5, 0.7, 200), strict=True):
        tried = {}

        def attempt(duration_s, root_s=root_s, slope=slope, tried=tried):
            eta = (duration_s / root_s) ** slope * (1 + (noise or 0) * rng.normal())
            tried[duration_s] = eta >= 1
            return Trial(duration_s, eta >= 1, [1.0 if noise is None else eta])

        found_s = least_duration_s(attempt, 100, 0.005)
        assert found_s == min(t for t, works in tried.items() if works)
        assert any(0.995 * found_s <= t < found_s for t in tried)
        assert noise or found_s == pytest.approx(root_s, rel=0.0051)
        counts.append(len(tried))
    assert max(counts) < 60 and (noise != 0 or np.median(counts) <= 7)  # bisection needs about 11


def test_runs_that_were_cut_short_are_completed_from_longer_ones():
    """Each run climbs from 0.6 to 1 times its final η, and stops at 1. So every success reports an η of about 1."""

    def trials(root_s, flagged):
        tried = []

        def attempt(duration_s):
            etas = np.linspace(0.6, 1, 24) * (duration_s / root_s) ** 1.3
            kept = etas[: np.searchsorted(etas, 1) + 1].tolist()
            tried.append(duration_s)
            return Trial(duration_s, kept[-1] >= 1, kept, cut_short=flagged and len(kept) < 24)

        assert least_duration_s(attempt, 100, 0.005) == pytest.approx(root_s, rel=0.0051)
        return len(tried)

    completed, plain = (sum(trials(root_s, flagged) for root_s in range(41, 300, 7)) for flagged in (True, False))
    assert completed < 0.9 * plain


def test_the_search_gives_up_at_both_extremes():
    assert least_duration_s(lambda t: Trial(t, False, [0.5]), 100, 0.005) is None
    assert least_duration_s(lambda t: Trial(t, True, [2.0]), 100, 0.005) < 1e-6


def test_each_part_of_the_stopping_rule_acts():
    slots, start = begin("periodic", 2, "circle")
    assert len(alternate(slots, start, rule=Rule(0, 3)).history) == 6
    assert len(alternate(slots, start, rule=Rule(0.5, 30)).history) == 3
    once, repeated = (alternate(slots, start, rule=Rule(1e-3, 1, moves)).eta for moves in (1, 10))
    assert repeated > 1.001 * once


@pytest.mark.parametrize(("options", "name"), [({"access": "tdma"}, "access"), ({"access": "fixed"}, "access")])
def test_options_that_the_method_lacks_are_refused_by_name(options, name):
    with pytest.raises(uavlib.InputError, match=name):
        uavplan.solve(make([(0, 0)], [("a", "uav", 1)], **options), method="paper")


def test_no_fly_zones_are_refused_by_name():
    scenario = replace(make([(0, 0)], [("a", "uav", 1)]), no_fly=(uavlib.CircleZone(500, 0, 100),))
    with pytest.raises(uavlib.InputError, match="no_fly"):
        uavplan.solve(scenario, method="paper")


@pytest.mark.parametrize(
    "channel", [{"line_of_sight": uavlib.LineOfSight(10, 0.6, 0.2)}, {"gain_db_by_distance": ((0, -80), (9, -90))}]
)
def test_other_channels_are_refused_by_name(channel):
    scenario = replace(make([(0, 0)], [("a", "uav", 1)]), radio=uavlib.Radio(**channel))
    with pytest.raises(uavlib.InputError, match=f"radio.{next(iter(channel))}"):
        uavplan.solve(scenario, method="paper")


def test_an_impossible_rate_is_refused_before_any_search(monkeypatch):
    monkeypatch.setattr("uavlib.paper.search.alternate", pytest.fail)
    with pytest.raises(uavlib.InfeasibleError, match="largest share"):
        uavplan.solve(uavlib.paper_scenario("periodic", 30), method="paper")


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
