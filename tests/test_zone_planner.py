"""The joint planner among no-fly zones, against closed forms and an independent referee."""

import math
from dataclasses import replace

import numpy as np
import pytest
from helpers import SNR_OVERHEAD, make, referee
from random_scenarios import random_scenario, with_random_zones
from zone_helpers import box, least_distance_m

import uavplan
from uavlib import CircleZone, InfeasibleError, InputError, PolygonZone
from uavplan.planner.joint import refine
from uavplan.planner.joint.barriers import add_zone_barrier, zone_logarithms
from uavplan.planner.problem import problem_of
from uavplan.planner.walls import walls_of

POCKET = PolygonZone(
    ((-300, 300), (300, 300), (300, -300), (-300, -300), (-300, -200), (200, -200), (200, 200), (-300, 200))
)
COURTYARD = (box(-300, -300, 300, -200), box(-300, 200, 300, 300), box(-300, -300, -200, 300), box(200, -300, 300, 300))


def crossing(zones, start=(-1000, 0), end=(1000, 0)):
    """From start to end, with next to nothing to collect."""
    return replace(make([start], [("a", "uav", 1e-3)], start=start, end=end), no_fly=zones)


def solved(scenario, step_m=0.5):
    plan = uavplan.solve(scenario)
    assert min(referee(plan)) > 0.999
    assert least_distance_m(scenario.no_fly, plan.path_m, step_m) > -1e-3
    assert plan.lower_bound_s <= plan.duration_s
    return plan


def mbps_at(ground_m):
    return 10 * math.log2(1 + SNR_OVERHEAD / (1 + (ground_m / 50) ** 2))


def round_a_circle_m(radius_m):
    return 2 * math.sqrt(1000**2 - radius_m**2) + 2 * radius_m * math.asin(radius_m / 1000)


@pytest.mark.parametrize(
    ("scenario", "metres"),
    [
        (crossing([CircleZone(0, 0, 600)]), round_a_circle_m(600)),
        (crossing([CircleZone(0, 0, 500, margin_m=100)]), round_a_circle_m(600)),
        (crossing([box(-200, -300, 200, 700)]), 2 * math.hypot(800, 300) + 400),
        (crossing([box(-200, -700, 200, 300)]), 2 * math.hypot(800, 300) + 400),
        (crossing([box(-1, -900, 1, 0), box(-1, 0, 1, 500)]), 2 * math.hypot(999, 500) + 2),
        (crossing([box(-200, -900, 200, 99), box(-200, 100, 200, 900)]), 2 * math.hypot(800, 99) + 400),
        (crossing([POCKET], start=(100, 0)), math.hypot(400, 200) + 100 + 600 + math.hypot(700, 300)),
        (crossing([box(0, 0, 300, 500)], start=(0, 0), end=(300, 500)), 800),
    ],
    ids=["circle", "margin", "south", "north", "seam", "gap", "pocket", "from a corner"],
)
def test_a_detour_equals_its_closed_form(scenario, metres):
    assert 1 - 1e-6 <= solved(scenario).duration_s / (metres / 50) < 1.002


@pytest.mark.parametrize(
    ("zones", "ground_m"),
    [([CircleZone(100, 0, 400)], 300), ([CircleZone(0, 0, 400)], 400), ([box(-500, -150, 400, 600)], 150)],
)
def test_a_site_inside_is_served_from_the_nearest_edge(zones, ground_m):
    plan = solved(replace(make([(0, 0)], [("a", "uav", 500)]), no_fly=zones))
    assert plan.duration_s == pytest.approx(500 / mbps_at(ground_m), rel=2e-3)
    assert plan.gap < 0.01


def test_rates_for_a_site_inside_are_met_or_refused_with_proof():
    scenario = replace(make([(0, 0)], [("a", "uav", 1)], periodic=True), no_fly=[CircleZone(100, 0, 400)])
    assert solved(scenario.with_demand(0.99 * mbps_at(300))).duration_s == 0
    with pytest.raises(InfeasibleError, match="outside the no-fly zones") as refusal:
        uavplan.solve(scenario.with_demand(1.02 * mbps_at(300)))
    assert refusal.value.proven and refusal.value.share == pytest.approx(1 / 1.02, rel=1e-3)


def test_a_site_that_zones_enclose_is_served_from_outside_them():
    scenario = replace(make([(0, 0)], [("a", "uav", 500)], start=(300, 0)), no_fly=COURTYARD)
    assert solved(scenario).duration_s == pytest.approx(500 / mbps_at(300), rel=2e-3)


@pytest.mark.parametrize("rows", [3, 9])
def test_the_order_goes_round_a_wall_once(rows):
    points = [(x, 600 * row) for row in range(rows) for x in (-250, 250)]
    scenario = make(points, [(chr(97 + i), "uav", 20) for i in range(len(points))])
    weak = replace(scenario.radio, gain_at_1m_db=-75)
    plan = solved(replace(scenario, radio=weak, no_fly=[box(-5, -3000, 5, 600 * rows)]))
    assert (np.diff(np.sign(plan.x_m)) != 0).sum() == 1


def test_no_way_through_and_an_end_inside_are_errors():
    with pytest.raises(InfeasibleError, match="no way through") as refusal:
        uavplan.solve(crossing(COURTYARD, start=(0, 0)))
    assert not refusal.value.proven
    with pytest.raises(InputError, match=r"uav.end lies 50 m inside the zone no_fly\[1\]"):
        crossing([CircleZone(0, 0, 5), CircleZone(1000, 0, 50)])


def test_a_zone_out_of_the_way_changes_nothing():
    scenario = make([(0, 0), (900, 0)], [("a", "b", 500)])
    plan = uavplan.solve(replace(scenario, no_fly=[CircleZone(400, 300, 200)]))
    assert plan.scenario.no_fly and np.array_equal(plan.path_m, uavplan.solve(scenario).path_m)


@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.parametrize("access", ["dynamic", "tdma", "fixed"])
def test_the_fallback_keeps_out_too(periodic, access, monkeypatch):
    monkeypatch.setattr(refine, "finish", lambda *_: None)
    flows = [("a", "uav", 8), ("uav", "b", 8)]
    scenario = make([(0, 0), (3000, 0)], flows, periodic, access, start=(-900, 0))
    assert solved(replace(scenario, no_fly=[POCKET, CircleZone(2950, 0, 100)])).details["fallback"]


@pytest.mark.parametrize("seed", range(40))
def test_random_plans_keep_out(seed):
    scenario = with_random_zones(random_scenario(seed, extensions=seed % 2 == 1, most_users=6), seed)
    try:
        assert "fallback" not in solved(scenario, step_m=2).details
    except InfeasibleError as refusal:
        assert scenario.periodic and refusal.share < 1


def test_the_barriers_gradient_is_that_of_its_value():
    walls = walls_of([CircleZone(0, 0, 1), PolygonZone(((3, 0), (5, 1), (3, 1)), margin_m=0.1)])
    problem = problem_of(make([(0, 0)], [("a", "uav", 5)]))._replace(walls=walls, reach=2.0)
    knots, form = np.array([[-0.8, 1.2], [4, 1.6]]), np.zeros((6, 6))
    add_zone_barrier(form, problem, knots, 0, 1, 1.0, 1.0)
    steps = 1e-6 * np.eye(4).reshape(4, 2, 2)
    falls = [zone_logarithms(problem, knots - d, 0, 1) - zone_logarithms(problem, knots + d, 0, 1) for d in steps]
    assert form[:4, -1] == pytest.approx(np.array(falls) / 2e-6, rel=1e-5)


def test_the_check_sees_a_leg_that_enters_between_its_knots():
    straight = uavplan.solve(crossing([]))
    path = {"time_s": np.array([0, 40.0]), "x_m": np.array([-1000.0, 1000]), "y_m": np.zeros(2)}
    plan = replace(straight, **path, bandwidth_share=np.ones((1, 1)), power_w=np.full((1, 1), 0.01))
    diamond = PolygonZone(((-5, 0), (0, 5), (5, 0), (0, -5)))  # entered and left through its corners
    for zone in (CircleZone(0, 10, 10.02), box(7, -5, 7.1, 5), diamond, replace(box(0, 1, 5, 5), margin_m=2)):
        assert replace(plan, scenario=crossing([zone])).check().faults == ("interval 0 enters the zone no_fly[0]",)
    for zone in (CircleZone(0, 10, 10), box(0, 0, 5, 5)):
        assert replace(plan, scenario=crossing([zone])).check().ok


@pytest.mark.parametrize("seed", range(10))
def test_clearances_equal_the_referees(seed):
    scenario = with_random_zones(make([(0, 0), (200, 200)], [("a", "b", 1)]), seed)
    path_m = np.random.default_rng(seed).uniform(0, 200, (12, 2))
    for zone in scenario.no_fly:
        expected = [least_distance_m([zone], path_m[i : i + 2], 0.02) for i in range(11)]
        assert np.maximum(zone.clearance_m(path_m), -0.05) == pytest.approx(np.maximum(expected, -0.05), abs=0.02)
