"""Time and peak memory of the joint planner by the number of users, and of studies by workers and cases."""

import argparse
import resource
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from typing import Any

import numpy as np
from joblib.externals.loky import get_reusable_executor

import uavlib
import uavplan
from uavplan.warm_up import warm_up

KINDS = ("one-time collection", "periodic relays", "one-time relays")


def peak_mb(who: int = resource.RUSAGE_SELF) -> float:
    return resource.getrusage(who).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def plan_field(count: int, kind: str) -> str:
    """Users at random, 100 to each square of the paper's size, with 200 Mbit a flow or 45 Mbps among all."""
    points = np.random.default_rng(count).uniform(0, 600 * count**0.5, (count, 2))
    users = tuple(uavlib.User(f"u{i}", x, y) for i, (x, y) in enumerate(points))
    ends = [(f"u{i}", "uav") if "collection" in kind else (f"u{i}", f"u{i + 1}") for i in range(count)]
    flows = tuple(uavlib.Flow(a, b, 200) for a, b in ends[:: 1 if "collection" in kind else 2])
    scenario = uavlib.Scenario("one-time", users, flows)
    warm_up()
    began = time.process_time()
    plan = uavplan.solve(scenario.with_demand(45 / count, "periodic") if "periodic" in kind else scenario)
    return f"{time.process_time() - began:.1f} s, {peak_mb():.0f} MB, gap {plan.gap:.0%}"


def run_study(layouts: int, jobs: int, methods: list[str]) -> tuple[float, float, float]:
    """Seconds, and the peak memory of the coordinator and of its largest worker. A layout is two cases a method."""
    began = time.perf_counter()
    with tempfile.TemporaryDirectory() as folder:
        uavplan.run_study(folder, layouts, methods=methods, quick=True, jobs=jobs, progress=False)
    seconds = time.perf_counter() - began
    get_reusable_executor(1).shutdown()
    return seconds, peak_mb(), peak_mb(resource.RUSAGE_CHILDREN)


def alone(function: Callable[..., Any], *arguments: Any) -> Any:
    """Run in a new process, so that its peak memory is its own."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=("users", "study"))
    if parser.parse_args().what == "users":
        print(f"| Users | {' | '.join(KINDS)} |\n|---|---|---|---|")
        for count in (20, 100, 200, 1000, 2000):
            print(f"| {count} |", " | ".join(alone(plan_field, count, kind) for kind in KINDS), "|", flush=True)
        return
    for layouts in (50, 500):
        two_s, coordinator_mb, worker_mb = alone(run_study, layouts, 2, ["joint"])
        print(f"{2 * layouts} cases: coordinator {coordinator_mb:.0f} MB, worker {worker_mb:.0f} MB", flush=True)
    one_s = alone(run_study, 500, 1, ["joint"])[0]
    print(f"1000 cases: one worker {one_s:.1f} s, two {two_s:.1f} s, {one_s / two_s:.2f} times as fast")
