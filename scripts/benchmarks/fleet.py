"""Measure ``solve_fleet``: its fleets against known optima, and its time.

    mtsp FOLDER      against mTSPLib's values; FOLDER has eil51.tsp and berlin52.tsp
    solvers FOLDER   the first split against PyVRP and OR-Tools, if you install them
    small            against every way to share six flows
    sizes            computing time on random fields

Times are processor seconds, with the kernels compiled.
"""

import argparse
import math
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import combinations, product
from pathlib import Path
from typing import Any

import numpy as np

import uavlib
import uavplan
from uavlib.routing.tours import distances
from uavplan.fleet.routes import CostEstimate, best_routes
from uavplan.fleet.search import HOT, WORK

# The least longest tour from the first point, by the number of vehicles: the best that we saw published.
MTSPLIB = {"eil51": {2: 222.73, 3: 159.57, 5: 118.13, 7: 112.07}, "berlin52": {2: 4110.21, 3: 3112.21, 5: 2440.92}}
SPAN_M, RANGE_M = 5000, 1  # each instance is scaled to this width, and the radio reaches this far
WHOLE = 100_000  # the longest distance, for the solvers that take whole numbers


def timed(function: Callable[..., Any], *arguments: Any, **keywords: Any) -> tuple[Any, float]:
    began = time.process_time()
    return function(*arguments, **keywords), time.process_time() - began


def instances(folder: Path) -> Iterator[tuple[str, np.ndarray, int, float]]:
    for name, values in MTSPLIB.items():
        points = uavplan.load_sites(folder / f"{name}.tsp", data_mbit=1).positions_m
        yield from ((name, points, uavs, value) for uavs, value in values.items())


def collection(points_m: np.ndarray, data_mbit: float, home_m: tuple[float, float]) -> uavlib.Scenario:
    users = tuple(uavlib.User(str(number), *point) for number, point in enumerate(points_m))
    flows = tuple(uavlib.Flow(user.name, "uav", data_mbit) for user in users)
    return uavlib.Scenario("one-time", users, flows, uav=uavlib.Uav(start=home_m, end=home_m))


def mtsp(folder: Path) -> None:
    radio = uavlib.Radio(access="tdma", rate_mbps_by_distance=((0, 100), (RANGE_M, 100)))
    for name, points, uavs, value in instances(folder):
        scale = SPAN_M / np.ptp(points, axis=0).max()
        scenario = replace(collection(scale * points[1:], 0.001, tuple(scale * points[0])), radio=radio)
        fleet, seconds = timed(uavplan.solve_fleet, scenario, uavs)
        length = fleet.duration_s * scenario.uav.max_speed_mps / scale
        print(f"| {name} | {uavs} | {value} | {length:.2f} | {length / value - 1:+.1%} | {seconds:.1f} s |", flush=True)


def ours(metres: np.ndarray, uavs: int) -> float:
    count, one = len(metres), np.ones(1)
    estimate = CostEstimate(metres, np.zeros((count, 3)), np.arange(count), one, one, 0.0, np.inf, 0.0, False, True)
    routes = best_routes(estimate, uavs, WORK["normal"].moves_a_stop * count, None, HOT)
    return max(metres[(0, *rows), (*rows, 0)].sum() for _, rows in routes)


def by_pyvrp(metres: np.ndarray, uavs: int) -> float:
    """It minimises the total, so bisect on a limit for each route: nine runs of 1,000 iterations."""
    import pyvrp

    whole = np.rint(metres / metres.max() * WHOLE).astype(int)
    places, clients = [pyvrp.Location(0, 0) for _ in whole], [pyvrp.Client(i) for i in range(1, len(whole))]

    def longest(limit: float) -> int:
        data = pyvrp.ProblemData(
            locations=places,
            clients=clients,
            depots=[pyvrp.Depot(0)],
            vehicle_types=[pyvrp.VehicleType(uavs, max_distance=int(limit))],
            distance_matrices=[whole],
            duration_matrices=[0 * whole],
        )
        best = pyvrp.solve(data, pyvrp.stop.MaxIterations(1000), collect_stats=False).best
        return max(route.distance() for route in best.routes())

    high = longest(whole.sum())
    low = max(high / uavs, 2 * whole[0].max())
    for _ in range(8):
        limit = (low + high) / 2
        found = longest(limit)
        low, high = limit if found > limit else low, min(high, found)
    return high * metres.max() / WHOLE


def by_ortools(metres: np.ndarray, uavs: int) -> float:
    """A cost on the longest route, with guided local search for 400 solutions."""
    from ortools.constraint_solver import pywrapcp, routing_enums_pb2

    whole = np.rint(metres / metres.max() * WHOLE).astype(int)
    manager = pywrapcp.RoutingIndexManager(len(whole), uavs, 0)
    model = pywrapcp.RoutingModel(manager)
    legs = model.RegisterTransitMatrix(whole.tolist())
    model.SetArcCostEvaluatorOfAllVehicles(legs)
    model.AddDimension(legs, 0, int(whole.sum()), True, "length")
    length = model.GetDimensionOrDie("length")
    length.SetGlobalSpanCostCoefficient(100)
    settings = pywrapcp.DefaultRoutingSearchParameters()
    settings.local_search_metaheuristic = routing_enums_pb2.LocalSearchMetaheuristic.GUIDED_LOCAL_SEARCH
    settings.solution_limit = 400
    best = model.SolveWithParameters(settings)
    return max(best.Min(length.CumulVar(model.End(uav))) for uav in range(uavs)) * metres.max() / WHOLE


def solvers(folder: Path) -> None:
    for solver in (ours, by_pyvrp, by_ortools):
        runs = [(*timed(solver, distances(points), uavs), value) for _, points, uavs, value in instances(folder)]
        excess, seconds = [length / value - 1 for length, _, value in runs], np.mean([run[1] for run in runs])
        print(f"| {solver.__name__} | {np.mean(excess):+.1%} | {max(excess):+.1%} | {seconds:.2f} s |", flush=True)


def least_s(scenario: uavlib.Scenario) -> dict[int, float]:
    """For 2 and 3 aircraft, the best of all ways to share the flows, each share planned by ``solve``."""
    flows = scenario.flows
    seconds: dict[tuple[int, ...], float] = {}
    for part in (part for size in range(1, len(flows) + 1) for part in combinations(range(len(flows)), size)):
        try:
            seconds[part] = uavplan.solve(replace(scenario, flows=tuple(flows[i] for i in part))).duration_s
        except uavlib.InfeasibleError:
            seconds[part] = math.inf

    def longest_s(owners: tuple[int, ...]) -> float:
        return max(seconds[tuple(i for i, owner in enumerate(owners) if owner == uav)] for uav in set(owners))

    return {uavs: min(map(longest_s, product(range(uavs), repeat=len(flows)))) for uavs in (2, 3)}


def small() -> None:
    excess = []
    demands = [(mbit, "one-time") for mbit in (50, 400, 1500)] + [(mbps, "periodic") for mbps in (8, 12)]
    for seed, (demand, operation) in enumerate(2 * demands):
        points_m = np.random.default_rng(seed).uniform(-3000, 3000, (6, 2))
        scenario = collection(points_m, 1, (0, 0)).with_demand(demand, operation)
        for uavs, best_s in least_s(scenario).items():
            excess.append(uavplan.solve_fleet(scenario, uavs, separation_m=0).duration_s / best_s - 1)
    print(f"{len(excess)} cases: median {np.median(excess):+.2%}, worst {max(excess):+.2%}")


def sizes() -> None:
    for sites, battery_wh in ((10, 15), (50, 20), (200, 30), (1000, 60)):
        points_m = np.random.default_rng(0).uniform(-3000, 3000, (sites, 2))
        scenario = collection(points_m, 500, (0, 0))
        scenario = replace(scenario, uav=replace(scenario.uav, max_speed_mps=18))
        fleet, seconds = timed(uavplan.solve_fleet, scenario, 3, battery_wh)
        print(f"| {sites} | {battery_wh} Wh | {len(fleet.sorties)} | {fleet.duration_s:.0f} s | {seconds:.1f} s |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("what", choices=["mtsp", "solvers", "small", "sizes"])
    parser.add_argument("folder", type=Path, nargs="?", default=Path())
    args = parser.parse_args()
    uavplan.solve_fleet(collection(np.arange(20).reshape(10, 2) * 100.0, 100, (0, 0)), 2)  # loads the kernels
    if args.what in ("mtsp", "solvers"):
        (mtsp if args.what == "mtsp" else solvers)(args.folder)
    else:
        (small if args.what == "small" else sizes)()
