"""The lower bounds, against closed forms, brute force and good plans.

No search goes past the duration of the plan that steers it. That would hide a false bound, so slowed plans steer.
"""

import itertools
import math
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from helpers import OVERHEAD_MBPS, make
from random_scenarios import CHANNELS, random_scenario, with_random_channel, with_random_zones
from scipy.optimize import minimize_scalar
from scipy.spatial import KDTree

import uavlib
import uavplan
from uavlib.paper.simulation import random_layout
from uavplan.planner.bounds import lower_bound_s
from uavplan.planner.bounds.geometry import area_cut, width_cut
from uavplan.planner.bounds.lattice import Visits, cheapest_walk, lattice_over
from uavplan.planner.bounds.radio import weighted_rates
from uavplan.planner.problem import Units, problem_of


def bound_s(plan, slower=1.5, effort="normal"):
    return lower_bound_s(replace(plan, time_s=slower * plan.time_s), effort=effort)


def with_range(scenario, range_m, mbps=10):
    return replace(scenario, radio=uavlib.Radio(access="tdma", rate_mbps_by_distance=((0, mbps), (range_m, mbps))))


def grid_field(side, spacing_m, demand):
    """Sites in rows, listed in the order in which a mower would pass them."""
    points = spacing_m * np.array([(i, side - 1 - j if i % 2 else j) for i, j in np.ndindex(side, side)], float)
    users = tuple(uavlib.User(f"u{i}", x, y) for i, (x, y) in enumerate(points))
    return uavlib.Scenario("one-time", users, tuple(uavlib.Flow(user.name, "uav", demand) for user in users))


@pytest.mark.parametrize("seed", range(5))
def test_the_priced_rate_is_just_above_a_conic_solvers(seed):
    import cvxpy as cp

    rng = np.random.default_rng(seed)
    snr, duals, sender = 10 ** rng.uniform(-2, 2, 4), rng.uniform(0.1, 1, 4), np.array([0, 0, 1, 2])
    share, power = cp.Variable(4), cp.Variable(4, nonneg=True)
    earned = -duals @ cp.rel_entr(share, share + cp.multiply(snr, power))
    best = cp.Problem(cp.Maximize(earned), [sum(share) <= 1, power[0] + power[1] <= 1, power <= 1]).solve("CLARABEL")
    assert best - 1e-6 <= weighted_rates(snr[:, None], duals, sender, np.linspace(0, 5, 2000))[0] <= best * 1.001


@pytest.mark.parametrize("seed", range(4))
def test_the_cheapest_walk_is_a_little_below_the_shortest_path(seed):
    points = np.random.default_rng(seed).uniform(0, 100, (6, 2))
    lattice = lattice_over(points, points, 6000)
    holds, after = lattice.distance < 1e-9, np.arange(16) | 1 << np.arange(4)[:, None]
    walk = cheapest_walk(lattice, np.ones(len(lattice.corners)), Visits(holds[0], holds[5], holds[1:5], after), 1e9)[0]
    orders = ([0, *order, 5] for order in itertools.permutations(range(1, 5)))
    shortest = min(np.abs(np.diff(points[order] @ [1, 1j])).sum() for order in orders)
    assert 0.8 * shortest < walk <= shortest


def test_the_cheapest_walk_is_a_little_below_a_refracted_ray():
    points = np.array([(0, 0), (100, 0), (0, 60), (100, 60)], float)
    lattice = lattice_over(points, points[[0, 3]], 6000)
    cost = np.where(lattice.distance[0] < 50, 0.2, 1.0)  # cheap within 50 of the corner
    visits = Visits(
        lattice.distance[2] < 1e-9, lattice.distance[1] < 1e-9, np.empty((0, len(cost)), bool), np.empty((0, 1), int)
    )

    def ray(leaving):  # in at the best place, straight across the cheap disk, and out at the angle ``leaving``
        inside, out = 50 * np.exp(1j * np.linspace(0, np.pi / 2, 500)), 50 * np.exp(1j * leaving)
        return (np.abs(inside - 60j) + 0.2 * np.abs(inside - out)).min() + abs(out - 100)

    best = minimize_scalar(ray, bounds=(0, 1)).fun
    assert 0.8 * best < cheapest_walk(lattice, cost, visits, 1e9)[0] <= best


@pytest.mark.parametrize("rows", [1, 3, 6, 12])
def test_no_cut_is_above_the_length_of_a_mowers_path(rows):
    scenario = grid_field(24, 100, 1)
    problem, units = problem_of(scenario), Units.of(scenario)
    along = np.linspace(0, 2300, 500)
    path = units.place([(2300 * (i + 0.5) / rows, y) for i in range(rows) for y in along[:: (-1) ** i]])
    length, nearest = np.abs(np.diff(path @ [1, 1j])).sum(), KDTree(path).query(problem.points)[0]
    cuts = [width_cut(problem), *(area_cut(problem, reach) for reach in np.geomspace(0.5, 50, 12))]
    assert 0.4 * length < max(cut[-1] - cut[:-1] @ nearest for cut in cuts) <= length


def test_serving_and_flying_are_added_up():
    # With a range of 200 m, the UAV crosses 2,600 m in silence, and hears each user for 100 s.
    plan = uavplan.solve(with_range(make([(0, 0), (3000, 0)], [("a", "uav", 1000), ("b", "uav", 1000)]), 200))
    assert 0.97 * 252 < bound_s(plan) <= 252


@pytest.mark.parametrize("effort", ["normal", "thorough"])
def test_a_relay_is_picked_up_before_it_is_delivered(effort):
    # From the target, fly 2,500 m to the source's range, and 2,000 m back. The other way round would take 54 s.
    plan = uavplan.solve(with_range(make([(0, 0), (3000, 0)], [("a", "b", 20)], start=(3000, 0)), 500))
    assert plan.duration_s == pytest.approx(94, rel=0.01) and 0.9 * 94 < bound_s(plan, effort=effort) <= 94


def test_a_loop_round_a_square_with_a_sharp_range():
    corners, flows = [(0, 0), (4000, 0), (4000, 4000), (0, 4000)], [(name, "uav", 1) for name in "abcd"]
    plan = uavplan.solve(with_range(make(corners, flows, periodic=True), 300))
    # Some plan turns at the edge of each range, and stays there for a tenth of the period.
    at_most_s = 4 * (4000 - 300 * math.sqrt(2)) / 50 / (1 - 0.4)
    assert 0.85 * plan.duration_s < bound_s(plan) <= min(plan.duration_s, at_most_s)


@pytest.mark.parametrize("mbit", [1e-6, 1e9])
@pytest.mark.parametrize("apart_m", [0, 1e-3, 5000])
def test_extreme_demands_and_distances(mbit, apart_m):
    plan = uavplan.solve(make([(0, 0), (apart_m, 0)], [("a", "uav", mbit), ("b", "uav", mbit)], access="tdma"))
    assert 0.999 * 2 * mbit / OVERHEAD_MBPS <= bound_s(plan) <= plan.duration_s


@pytest.mark.parametrize("seed", range(32))
def test_no_bound_is_above_a_plan_on_any_channel(seed):
    scenario = with_random_channel(random_scenario(seed, True, most_users=4), seed, CHANNELS[seed % len(CHANNELS)])
    try:
        plan = uavplan.solve(with_random_zones(scenario, seed) if seed % 5 == 0 else scenario, effort="quick")
    except uavlib.InfeasibleError as refusal:
        assert scenario.periodic or refusal.proven
        return
    assert 0 <= bound_s(plan, (1.1, 1.5, 4)[seed % 3]) <= plan.duration_s


def test_more_effort_proves_more_and_the_same_every_time():
    plan = uavplan.solve(uavlib.paper_scenario("one-time", 1000, random_layout(1, 0)))
    quick, normal, thorough = (bound_s(plan, 1.1, effort) for effort in ("quick", "normal", "thorough"))
    assert 0.4 * plan.duration_s < quick < normal < thorough <= plan.duration_s
    assert thorough > 0.8 * plan.duration_s and bound_s(plan, 1.1) == normal


def test_a_large_grid_with_a_short_range_needs_every_leg():
    scenario = with_range(grid_field(30, 1000, 1e-3), 10)
    mowing_s = 899 * 1000 / 50
    steer = SimpleNamespace(scenario=scenario, duration_s=2 * mowing_s, path_m=scenario.positions_m)
    assert 0.97 * mowing_s < lower_bound_s(steer, effort="quick") <= mowing_s


def test_a_field_that_is_served_from_afar_must_still_be_swept():
    plan = uavplan.solve(grid_field(9, 2500, 200), effort="quick")
    assert plan.duration_s / 3 < bound_s(plan, 1.1, "quick") <= plan.duration_s
