import itertools
import math

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.sparse.csgraph import minimum_spanning_tree

from uavlib import InputError, shortest_route
from uavlib.routing import cp_optimizer
from uavlib.routing.disks import disk_waypoints, smallest_radius
from uavlib.routing.tours import distances, tour_form
from uavplan.planner.annealing import annealed_tour
from uavplan.planner.bounds.geometry import spanning_tree

needs_cplex = pytest.mark.skipif(cp_optimizer.executable() is None, reason="the cplex extra is not installed")


def length(points, closed):
    points = list(points)
    return sum(map(math.dist, points, points[1:] + points[:1] * closed))


def orders(n, closed, pairs):
    every = (order for order in itertools.permutations(range(n)) if not closed or order[0] == 0)
    return [list(order) for order in every if all(order.index(a) < order.index(b) for a, b in pairs)]


@pytest.mark.parametrize("solver", ["free", pytest.param("cplex", marks=needs_cplex)])
@pytest.mark.parametrize("seed", range(12))
def test_routes_equal_brute_force(seed, solver):
    n, closed = 4 + seed % 4, seed % 2 == 0
    points, pairs = np.random.default_rng(seed).uniform(0, 6000, (n, 2)), [(3, 1), (1, 2)][: seed % 3]
    route = shortest_route(points, closed, pairs, solver=solver)
    assert route.order in orders(n, closed, pairs)
    assert route.length == pytest.approx(min(length(points[o], closed) for o in orders(n, closed, pairs)))
    assert route.optimal and route.solver == {"free": "dynamic programming", "cplex": "CP Optimizer"}[solver]


@needs_cplex
def test_past_cp_optimizers_size_limit_another_solver_takes_over():
    angles = np.random.default_rng(0).permutation(200) * 2 * np.pi / 200
    route = shortest_route(np.column_stack([np.cos(angles), np.sin(angles)]), solver="cplex")
    if route.solver == "CP Optimizer":
        pytest.skip("this CP Optimizer has a full licence")
    assert route.length == pytest.approx(400 * math.sin(math.pi / 200))


@pytest.mark.parametrize(("closed", "best"), [(True, 48), (False, 47)])
def test_a_large_grid_is_toured_in_unit_steps(closed, best):
    points = np.random.default_rng(1).permutation(np.indices((6, 8)).reshape(2, -1).T)
    route = shortest_route(points, closed)
    assert route.length == pytest.approx(best) and sorted(route.order) == list(range(48))
    assert not route.optimal and (not closed or route.order[0] == 0)


@pytest.mark.parametrize("closed", [True, False])
def test_annealing_finds_the_proven_optimum_under_precedence(closed):
    points, pairs = np.random.default_rng(2).uniform(0, 1, (15, 2)), [(i, i + 7) for i in range(1, 8)] + [(8, 2)]
    nodes, cost, before = tour_form(points, pairs, closed)
    tour = annealed_tour(nodes, np.zeros(len(nodes)), before, closed, 20_000)
    assert cost[tour, np.roll(tour, -1)].sum() == pytest.approx(shortest_route(points, closed, pairs).length)


def test_a_large_route_keeps_its_precedence():
    pairs = [(i, i + 10) for i in range(1, 11)]
    order = shortest_route(np.random.default_rng(3).random((21, 2)), precedence=pairs).order
    assert sorted(order) == list(range(21)) and all(order.index(a) < order.index(b) for a, b in pairs)


def test_disks_at_the_corners_of_a_square():
    square = np.array([(1, 1), (-1, -1), (1, -1), (-1, 1)]) * 1000.0 + 5e6
    assert shortest_route(square, radius=200 * math.sqrt(2)).length == pytest.approx(8 * 800)
    assert shortest_route(square, radius=1500).length == pytest.approx(0, abs=1e-3)
    assert smallest_radius(square[[0, 2, 1, 3]], 8 * 800, closed=True)[0] == pytest.approx(200 * math.sqrt(2))


@pytest.mark.parametrize("seed", range(4))
def test_disk_routes_equal_brute_force(seed):
    rng, closed, pairs = np.random.default_rng(seed), seed % 2 == 0, [(3, 1)]
    points, radii = rng.uniform(0, 10, (5, 2)), rng.uniform(0, 2, 5)
    route = shortest_route(points, closed, pairs, radii)
    best = min(length(disk_waypoints(points[o], radii[o], closed), closed) for o in orders(5, closed, pairs))
    assert route.length == pytest.approx(best, rel=1e-4)
    centres, r = points[route.order], radii[route.order]
    assert (np.linalg.norm(route.waypoints - centres, axis=1) <= r + 1e-9).all()
    inside = {"type": "ineq", "fun": lambda g: r**2 - ((g.reshape(5, 2) - centres) ** 2).sum(axis=1)}
    other = minimize(lambda g: length(g.reshape(5, 2), closed), centres.ravel(), constraints=inside, method="SLSQP")
    assert route.length <= other.fun + 1e-3


@pytest.mark.parametrize("closed", [True, False])
@pytest.mark.parametrize("radius", [0, 1])
@pytest.mark.parametrize("n", [1, 2, 3, 25])
def test_points_in_one_place(n, closed, radius):
    route = shortest_route(np.ones((n, 2)), closed, radius=radius)
    assert route.length == 0 and sorted(route.order) == list(range(n))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"points": [1, 2]}, "shape"),
        ({"points": np.zeros((1001, 2))}, "1000"),
        ({"points": [(0, 0), (1, np.nan)]}, r"points\[1\]"),
        ({"radius": -1}, "radius"),
        ({"radius": [1, 2]}, "radius"),
        ({"precedence": [(1, 7)]}, "indices"),
        ({"precedence": [(1, 2), (2, 1)]}, "circle"),
        ({"precedence": [(1, 0)]}, r"points\[0\]"),
        ({"solver": "best"}, "solver"),
    ],
)
def test_bad_routing_input_is_named(arguments, cause):
    with pytest.raises(InputError, match=cause):
        shortest_route(**{"points": np.eye(3, 2)} | arguments)


@pytest.mark.parametrize("count", [1, 2, 7, 40])
def test_the_tree_over_disks_equals_scipys(count):
    rng = np.random.default_rng(count)
    centres, radii = rng.uniform(0, 100, (count, 2)), rng.uniform(0, 8, count)
    gaps = np.maximum(distances(centres) - radii - radii[:, None], 0)
    expected = minimum_spanning_tree(gaps + 1).data - 1  # to SciPy, a length of 0 means no edge
    assert sorted(spanning_tree(centres, radii)) == pytest.approx(sorted(expected), abs=1e-9)
