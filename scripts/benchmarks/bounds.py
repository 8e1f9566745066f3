"""Measure the lower bound on one core: its gap and time by effort, its cost on large fields, and its truth."""

import argparse
import time
import tracemalloc
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np
from random_scenarios import random_scenario, with_random_channel, with_random_zones
from threadpoolctl import threadpool_limits

import uavlib
import uavplan
from uavlib.paper.simulation import SIDE_M, random_layout
from uavplan.planner.bounds import lower_bound_s
from uavplan.planner.solve import EFFORTS
from uavplan.warm_up import warm_up

STUDY = (("periodic", 2), ("periodic", 5.5), ("one-time", 300), ("one-time", 1000))


def gaps_and_times(plan: uavlib.Plan, known_s: float) -> list[tuple[float, float]]:
    """The gap and the processor seconds of each effort's bound, for one and the same plan."""
    rows = []
    for effort in EFFORTS:
        began = time.process_time()
        bound_s = lower_bound_s(plan, known_s, effort=effort)
        rows.append((1 - bound_s / plan.duration_s if plan.duration_s else 0.0, time.process_time() - began))
    return rows


def print_row(label: str, medians: Iterable[tuple[float, float]], *more: str) -> None:
    cells = [f"{gap:.1%}, " + (f"{1000 * s:.0f} ms" if s < 1 else f"{s:.1f} s") for gap, s in medians]
    print("|", " | ".join([label, *cells, *more]), "|", flush=True)


def compare_efforts(groups: dict[str, list[uavlib.Scenario]]) -> None:
    """Plans are those of normal effort. The quick solve supplies the radio bound, which comes with planning."""
    print(f"| Scenarios | {' | '.join(EFFORTS)} |\n|---|---|---|---|")
    everything = []
    for label, scenarios in groups.items():
        rows = [gaps_and_times(uavplan.solve(s), uavplan.solve(s, effort="quick").lower_bound_s) for s in scenarios]
        print_row(label, np.median(rows, axis=0))
        everything += rows
    print_row(f"All {len(everything)}", np.median(everything, axis=0))


def large_fields(counts: list[int]) -> None:
    """Sites as dense as the paper's six, with 200 Mbit to collect from each. Plans are those of quick effort."""
    print(f"| Sites | {' | '.join(EFFORTS)} | Memory |\n|---|---|---|---|---|")
    for count in counts:
        points = np.random.default_rng(count).uniform(0, SIDE_M * (count / 6) ** 0.5, (count, 2))
        users = tuple(uavlib.User(f"u{i}", x, y) for i, (x, y) in enumerate(points))
        flows = tuple(uavlib.Flow(user.name, "uav", 200) for user in users)
        plan = uavplan.solve(uavlib.Scenario("one-time", users, flows), effort="quick")
        rows = gaps_and_times(plan, plan.lower_bound_s)
        tracemalloc.start()
        lower_bound_s(plan)
        print_row(str(count), rows, f"{tracemalloc.get_traced_memory()[1] / 1e6:.0f} MB")
        tracemalloc.stop()


def false_bounds(seeds: range, effort: str, most_users: int) -> int:
    """Count the bounds above a checked plan's duration.

    No search goes past the duration of the plan that steers it. That would hide a false bound, so a slowed copy steers.
    """
    ratios = {}
    for seed in seeds:
        scenario = random_scenario(seed, seed % 4 > 0, most_users)
        scenario = with_random_channel(scenario, seed) if seed % 3 else scenario
        scenario = with_random_zones(scenario, seed) if seed % 5 == 0 else scenario
        try:
            plan = uavplan.solve(scenario)
        except uavlib.InfeasibleError:
            continue
        slowed = replace(plan, time_s=plan.time_s * (1.1, 1.5, 4)[seed // 3 % 3])
        if plan.duration_s:
            ratios[seed] = max(plan.lower_bound_s, lower_bound_s(slowed, effort=effort)) / plan.duration_s
    false = {seed: ratio for seed, ratio in ratios.items() if not ratio <= 1}
    tight = sum(ratio > 0.95 for ratio in ratios.values())
    print(f"{len(ratios)} flights. The bound is within 5 % of {tight}, and above {len(false)}: {false}")
    return len(false)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    modes = parser.add_subparsers(dest="mode", required=True)
    modes.add_parser("study", help="the study's first layouts").add_argument("--layouts", type=int, default=50)
    modes.add_parser("files", help="scenario files").add_argument("paths", type=Path, nargs="+")
    modes.add_parser("large", help="fields of many sites").add_argument("counts", type=int, nargs="+")
    truth = modes.add_parser("truth", help="random scenarios of every kind")
    truth.add_argument("--count", type=int, default=1000)
    truth.add_argument("--first", type=int, default=0, help="the first seed")
    truth.add_argument("--users", type=int, default=12, help="the most in a scenario")
    truth.add_argument("--effort", choices=EFFORTS, default="normal")
    args = parser.parse_args()
    warm_up()
    threadpool_limits(1)
    if args.mode == "truth":
        return int(false_bounds(range(args.first, args.first + args.count), args.effort, args.users) > 0)
    if args.mode == "large":
        large_fields(args.counts)
    elif args.mode == "files":
        compare_efforts({path.stem: [uavplan.load_scenario(path)] for path in args.paths})
    else:
        layouts = [random_layout(1, number) for number in range(args.layouts)]
        compare_efforts({f"{o}, {d}": [uavlib.paper_scenario(o, d, each) for each in layouts] for o, d in STUDY})
    return 0
