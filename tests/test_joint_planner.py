import math
from dataclasses import replace

import numpy as np
import pytest
from helpers import OVERHEAD_MBPS, SNR_OVERHEAD, make, referee
from random_scenarios import random_scenario
from scipy.integrate import quad
from scipy.optimize import brentq, minimize_scalar

import uavlib
import uavplan
from uavplan.planner.bounds import lower_bound_s
from uavplan.planner.joint import refine


def mbps(ground_m):
    return 10 * math.log2(1 + SNR_OVERHEAD / (1 + (ground_m / 50) ** 2))


def assert_optimal(scenario, best_s, gap=1.0):
    plan = uavplan.solve(scenario)
    assert min(referee(plan)) > 0.9995
    assert plan.duration_s == pytest.approx(best_s, rel=2e-3)
    assert (1 - gap) * best_s <= plan.lower_bound_s <= best_s * (1 + 1e-9)


@pytest.mark.parametrize("access", ["dynamic", "tdma", "fixed"])
def test_one_user_is_served_from_overhead(access):
    assert_optimal(make([(4e5, 5e6)], [("a", "uav", 500)], access=access), 500 / OVERHEAD_MBPS, gap=0.005)


def test_sources_in_one_place_pool_their_power():
    scenario = make([(0, 0)] * 3, [(name, "uav", 100) for name in "abc"])
    assert_optimal(scenario, 300 / (10 * math.log2(1 + 3 * SNR_OVERHEAD)), gap=0.005)
    assert_optimal(replace(scenario, radio=uavlib.Radio(access="tdma")), 300 / OVERHEAD_MBPS, gap=0.005)


def test_a_small_demand_between_fixed_ends_is_a_straight_line():
    assert_optimal(make([(500, 300)], [("a", "uav", 1)], start=(0, 0), end=(3000, 4000)), 100, gap=0.005)


def test_from_a_fixed_start_the_uav_flies_in_and_hovers():
    on_the_way = quad(mbps, 0, 2000)[0] / 50
    assert_optimal(make([(0, 0)], [("a", "uav", 3000)], start=(2000, 0)), 40 + (3000 - on_the_way) / OVERHEAD_MBPS, 0.1)


@pytest.mark.parametrize("periodic", [False, True])
def test_two_users_in_turn_match_the_hover_fly_hover_optimum(periodic):
    def duration_s(inset_m):  # each user is served on its half of the line, and from a hover point
        flying_s, on_the_way = (1500 - inset_m) / 50, quad(mbps, inset_m, 1500)[0] / 50
        if periodic:  # rate × T = 2 on_the_way + (T / 2 - 2 flying_s) × hover rate
            return 2 * (flying_s * mbps(inset_m) - on_the_way) / (mbps(inset_m) / 2 - 30)
        return 2 * (flying_s + (2000 - on_the_way) / mbps(inset_m))

    flows = [(name, "uav", 30 if periodic else 2000) for name in "ab"]
    best_s = minimize_scalar(duration_s, bounds=(0, 60)).fun
    assert_optimal(make([(0, 0), (3000, 0)], flows, periodic, "tdma"), best_s, gap=0.2)


def test_six_users_in_one_place_exceed_the_papers_limit():
    def margin(share):
        up = share * math.log2(1 + SNR_OVERHEAD / share)
        return up - (1 / 3 - share) * math.log2(1 + SNR_OVERHEAD / 3 / (1 / 3 - share))

    share = brentq(margin, 0.01, 0.3)
    limit_mbps = 10 * share * math.log2(1 + SNR_OVERHEAD / share)
    assert limit_mbps == pytest.approx(16.71, abs=0.005)
    plan = uavplan.solve(uavlib.paper_scenario("periodic", 16.7, np.full((6, 2), 70.0)))
    assert plan.time_s.tolist() == [0, 0] and plan.path_m == pytest.approx(70, abs=0.1) and min(referee(plan)) > 1
    assert "hover at x = 70.0 m" in plan.summary()
    with pytest.raises(uavlib.InfeasibleError, match="This is proven") as refusal:
        uavplan.solve(plan.scenario.with_demand(20))
    assert refusal.value.proven and refusal.value.share == pytest.approx(limit_mbps / 20, rel=1e-4)


@pytest.mark.parametrize("access", ["dynamic", "tdma", "fixed"])
def test_the_share_in_a_refusal_can_be_met(access):
    scenario = replace(uavlib.paper_scenario("periodic", 20), radio=uavlib.Radio(access=access))
    with pytest.raises(uavlib.InfeasibleError) as refusal:
        uavplan.solve(scenario)
    assert min(referee(uavplan.solve(scenario.with_demand(20 * 0.995 * refusal.value.share)))) > 0.999
    with pytest.raises(uavlib.InfeasibleError):
        uavplan.solve(scenario.with_demand(20 * 1.01 * refusal.value.share))


@pytest.mark.parametrize("extensions", [False, True])
@pytest.mark.parametrize("seed", range(40))
def test_random_plans_hold_and_respect_their_bound(seed, extensions):
    scenario = random_scenario(seed, extensions)
    try:
        plan = uavplan.solve(scenario)
    except uavlib.InfeasibleError as refusal:
        assert scenario.periodic and refusal.share < 1
        return
    assert min(referee(plan)) > 0.999 and "fallback" not in plan.details
    assert 0 <= plan.lower_bound_s <= plan.duration_s
    # A bound that a poor plan has steered is a bound on the good one too.
    assert lower_bound_s(replace(plan, time_s=3 * plan.time_s)) <= plan.duration_s


def test_restricting_access_never_helps():
    scenario = uavlib.paper_scenario()
    free = uavplan.solve(scenario).duration_s
    for access in ("tdma", "fixed"):
        assert uavplan.solve(replace(scenario, radio=uavlib.Radio(access=access))).duration_s > free


def test_the_same_input_gives_the_same_plan():
    scenario = random_scenario(3, most_users=20)
    first, _, second = (uavplan.solve(s) for s in (scenario, uavlib.paper_scenario(), scenario))
    assert np.array_equal(first.path_m, second.path_m) and np.array_equal(first.power_w, second.power_w)


def test_twenty_users_on_a_circle_are_served_in_order():
    angles = np.random.default_rng(0).permutation(20) * np.pi / 10
    points = 5000 * np.column_stack([np.cos(angles), np.sin(angles)])
    plan = uavplan.solve(make(points, [(chr(97 + i), "uav", 2.5) for i in range(20)], periodic=True))
    assert min(referee(plan)) > 0.999 and plan.distance_m < 2 * np.pi * 5000


@pytest.mark.parametrize("earlier", [("one-time", 300), ("periodic", 2), ("periodic", 0.1)])
def test_planning_again_matches_planning_afresh(earlier):
    previous, scenario = uavplan.solve(uavlib.paper_scenario(*earlier)), uavlib.paper_scenario("one-time", 320)
    again = uavplan.solve(scenario, previous=previous)
    assert again.check().ok and again.duration_s == pytest.approx(uavplan.solve(scenario).duration_s, rel=0.01)


@pytest.mark.parametrize("access", ["dynamic", "tdma", "fixed"])
@pytest.mark.parametrize("case", [("one-time", 300), ("periodic", 2)])
def test_a_failed_descent_falls_back_to_a_plan_that_holds(monkeypatch, case, access):
    monkeypatch.setattr(refine, "finish", lambda *_: None)
    scenario = replace(uavlib.paper_scenario(*case), radio=uavlib.Radio(access=access), uav=uavlib.Uav(start=(0, 0)))
    plan = uavplan.solve(scenario)
    assert plan.details["fallback"] and min(referee(plan)) > 0.999


def test_a_tiny_reach_is_no_worse_than_hovering_at_each_user():
    """The users are corners of a square, 20,000 altitudes wide."""
    corners, flows = [(2e4, 0), (2e4, 2e4), (0, 2e4)], [(name, "uav", 0.01) for name in "abc"]
    scenario = make(corners, flows, altitude_m=1, start=(0, 0), end=(0, 0))
    plan = uavplan.solve(replace(scenario, radio=uavlib.Radio(gain_at_1m_db=-110)))
    assert plan.check().ok and plan.duration_s <= 4 * 2e4 / 50 + 0.01


def test_a_bad_plan_is_never_returned(monkeypatch):
    bad = uavplan.solve(uavlib.paper_scenario())
    bad = replace(bad, time_s=bad.time_s / 2)
    monkeypatch.setattr(refine, "finish", lambda *_: bad)
    monkeypatch.setattr(refine, "plain_plan", lambda *_: bad)
    with pytest.raises(uavlib.InfeasibleError, match="not proven"):
        uavplan.solve(bad.scenario)


def test_limits_and_unknown_options_are_refused():
    users = tuple(uavlib.User(f"u{i}", i, 0) for i in range(2001))
    with pytest.raises(uavlib.InputError, match="limit of 2000"):
        uavplan.solve(uavlib.Scenario("one-time", users, (uavlib.Flow("u0", "uav", 1),)))
    with pytest.raises(uavlib.InputError, match="span"):
        uavplan.solve(make([(0, 0), (1e6, 0)], [("a", "b", 1)]))
    for options, name in (({"init": "tsp"}, "init"), ({"method": "best"}, "method"), ({"previous": 1}, "previous")):
        with pytest.raises(uavlib.InputError, match=name):
            uavplan.solve(uavlib.paper_scenario(), **options)


def test_a_tiny_flow_does_not_spoil_a_proof():
    points = [(2357, 1198), (1928, 115), (1434, 1256), (10, 3161), (367, 2781), (2982, 2771)]
    flows = [
        ("a", "uav", 11),
        ("b", "uav", 14),
        ("uav", "c", 6),
        ("uav", "d", 15),
        ("uav", "e", 0.01),
        ("uav", "f", 15),
    ]
    with pytest.raises(uavlib.InfeasibleError, match="This is proven"):
        uavplan.solve(make(points, flows, periodic=True, altitude_m=143))


def test_tdma_keeps_an_uplink_before_each_downlink():
    assert "fallback" not in uavplan.solve(random_scenario(648, extensions=True)).details
