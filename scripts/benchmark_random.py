"""Plan many seeded random scenarios, and compare a sample of them with the paper's method."""

import argparse
import sys
from collections import Counter
from contextlib import suppress
from typing import Any

import numpy as np
from random_scenarios import random_scenario, with_random_zones

import uavlib
from uavlib.study.parallel import as_finished


def trial(task: tuple[int, bool, bool, bool]) -> dict[str, Any]:
    seed, extensions, zones, compare = task
    scenario, row = random_scenario(seed, extensions), dict[str, Any](seed=seed)
    if zones:
        scenario = with_random_zones(scenario, seed)
    try:
        plan = uavlib.solve(scenario)
    except uavlib.InfeasibleError as error:
        return row | {"outcome": "refused, with proof" if error.proven else "refused, without proof"}
    row["outcome"] = "fallback" if plan.details.get("fallback") else "planned" if plan.distance_m else "hovers"
    if not plan.check().ok or plan.lower_bound_s > plan.duration_s:
        row["outcome"] = "WRONG"
    if plan.duration_s and plan.distance_m:
        row["gap"] = plan.gap
    if compare:
        with suppress(uavlib.InfeasibleError):
            if (paper := uavlib.solve(scenario, "paper")).check().ok:
                row["ratio"] = (plan.duration_s + 1e-9) / (paper.duration_s + 1e-9)
    return row


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=1000)
    parser.add_argument("--compare", type=int, default=100, help="how many of them the paper's method solves too")
    parser.add_argument("--extensions", action="store_true", help="add fixed ends, several flows, TDMA and fixed FDMA")
    parser.add_argument("--zones", action="store_true", help="add no-fly zones")
    parser.add_argument("--jobs", type=int)
    args = parser.parse_args()
    compared = 0 if args.extensions or args.zones else args.compare
    tasks = [(seed, args.extensions, args.zones, seed < compared) for seed in range(args.count)]
    rows = list(as_finished(trial, tasks, args.jobs, label="scenarios"))
    outcomes = Counter(row["outcome"] for row in rows)
    print(dict(outcomes))
    print("Gap, quartiles:", np.percentile([row["gap"] for row in rows if "gap" in row], [25, 50, 75]).round(3))
    ratios = sorted((row["ratio"], row["seed"]) for row in rows if "ratio" in row)
    if ratios:
        print(f"Joint / paper, on {len(ratios)} paper plans that pass the check: ", end="")
        print(f"median {ratios[len(ratios) // 2][0]:.4f}, worst {ratios[-1][0]:.4f} (seed {ratios[-1][1]})")
    return int("WRONG" in outcomes or any(ratio > 1.01 for ratio, _ in ratios))


if __name__ == "__main__":
    sys.exit(main())
