"""Run the joint planner and the paper's method side by side, on one core, on a folder of scenarios.

A reference.csv in the folder (scenario, paper_method_s, best_known_s) is compared with, if it is there.
"""

import argparse
import csv
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path
from statistics import median
from typing import Any

from random_scenarios import benchmark_scenarios
from threadpoolctl import threadpool_limits

import uavlib
import uavplan

FIRST_PLAN = "import uavlib, uavplan; uavplan.solve(uavlib.paper_scenario('one-time', 3000))"


def timed(repeats: int, *arguments: Any, **options: Any) -> tuple[uavlib.Plan, float]:
    seconds = []
    for _ in range(repeats):
        began = time.process_time()
        plan = uavplan.solve(*arguments, **options)
        seconds.append(time.process_time() - began)
    return plan, median(seconds)


def start_up() -> None:
    with tempfile.TemporaryDirectory() as cache:
        for label in ("compiling, once for each installation", "from then on"):
            began = time.perf_counter()
            subprocess.run([sys.executable, "-c", FIRST_PLAN], env=os.environ | {"NUMBA_CACHE_DIR": cache}, check=True)
            print(f"A new process to its first plan, {label}: {time.perf_counter() - began:.1f} s")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, nargs="?", help="by default, twelve scenarios of the stored study")
    scenarios = benchmark_scenarios(folder := parser.parse_args().folder)
    lines = (
        (folder / "reference.csv").read_text().splitlines() if folder and (folder / "reference.csv").exists() else []
    )
    reference = {row["scenario"]: row for row in csv.DictReader(lines)}
    for method in ("joint", "paper"):
        uavplan.solve(uavlib.paper_scenario("one-time", 3000), method)
    threadpool_limits(1)
    print(
        "| Scenario | Paper (s) | To reference | Joint (s) | To best known | Gap | Paper takes | Joint takes | Again |"
    )
    print("|---" * 9 + "|")
    faster, again_faster, gaps = [], [], []
    for name, scenario in scenarios.items():
        known = reference.get(name, {})
        paper, paper_s = timed(1, scenario, "paper")
        joint, joint_s = timed(5, scenario)
        first, *rest = scenario.users  # the small change: one user moves 50 m
        _, again_s = timed(5, replace(scenario, users=(replace(first, x_m=first.x_m + 50), *rest)), previous=joint)
        faster.append(paper_s / joint_s)
        again_faster.append(paper_s / again_s)
        gaps.append(joint.gap)
        to_paper, to_best = (
            f"{plan.duration_s / float(known[key]) - 1:+.2%}" if known else "-"
            for plan, key in ((paper, "paper_method_s"), (joint, "best_known_s"))
        )
        print(
            f"| {name} | {paper.duration_s:.1f} | {to_paper} | {joint.duration_s:.1f} | {to_best} "
            f"| {joint.gap:.0%} | {paper_s:.1f} s | {1000 * joint_s:.0f} ms | {1000 * again_s:.0f} ms |",
            flush=True,
        )
    print(
        f"\nMedians: {median(faster):.0f} times faster, {median(again_faster):.0f} times when planning again, ", end=""
    )
    print(f"gap {median(gaps):.1%}")
    start_up()
