"""Plan many seeded random scenarios, check every plan and bound, and compare a sample with the paper's method."""

import argparse
import json
import runpy
import time
from collections import Counter
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
from random_scenarios import CHANNELS, random_scenario, with_random_channel, with_random_zones

import uavlib
import uavplan
from uavlib import Plan, Scenario
from uavlib.plan.file import plan_to_json
from uavlib.solvers.parallel import as_finished, with_progress_bar
from uavplan.planner.bounds import lower_bound_s

SLOWER = 1.5


class Case(NamedTuple):
    seed: int
    extensions: bool = False
    zones: bool = False
    channel: str = "free space"
    task: str = "time"  # or "energy", "deadline", "along", or "compare" with the paper's method
    effort: str = "normal"

    def scenario(self) -> Scenario:
        scenario = random_scenario(self.seed, self.extensions)
        if self.channel != "free space":
            scenario = with_random_channel(scenario, self.seed, self.channel)
        return with_random_zones(scenario, self.seed) if self.zones else scenario


def mixed_case(seed: int) -> Case:
    """A draw from all that ``solve`` and ``plan_along`` take."""
    rng = np.random.default_rng([seed, 4])
    extensions, zones = rng.random() < 0.5, rng.random() < 0.1
    channel = str(rng.choice(CHANNELS)) if rng.random() < 0.8 else "free space"
    task = str(rng.choice(["time", "energy", "deadline", "along"], p=[0.6, 0.2, 0.1, 0.1]))
    if task in ("energy", "deadline") and random_scenario(seed, extensions).periodic:
        task = "time"
    effort = str(rng.choice(["quick", "normal", "thorough"], p=[0.3, 0.69, 0.01]))
    return Case(seed, extensions, zones, channel, task, effort)


def trial(checker: str | None, case: Case) -> dict[str, Any]:
    began, row = time.process_time(), dict[str, Any](case=case, faults=[])
    try:
        row |= judged(case, checker)
    except uavlib.InfeasibleError as error:
        row["outcome"] = "refused, with proof" if error.proven else "refused, without proof"
    except Exception as error:
        row |= {"outcome": "crashed", "faults": [repr(error)]}
    return row | {"seconds": time.process_time() - began}


def judged(case: Case, checker: str | None) -> dict[str, Any]:
    scenario, rng = case.scenario(), np.random.default_rng([case.seed, 5])
    fastest = plan = uavplan.solve(scenario, effort=case.effort)
    faults, row = bound_faults(fastest, case.effort), dict[str, Any](duration_s=fastest.duration_s)
    if case.task in ("energy", "deadline"):
        deadline_s = fastest.duration_s * (1 + rng.random() ** 2) if case.task == "deadline" else None
        plan = uavplan.solve(scenario, objective="energy", deadline_s=deadline_s, effort=case.effort)
        faults += ["it is late"] * plan.is_late + ["false bound on energy"] * (plan.lower_bound_wh > plan.energy_wh())
        faults += ["it takes more energy than the fastest"] * (plan.energy_wh() > fastest.energy_wh() * (1 + 1e-9))
    elif case.task == "along":
        # Slower, so that the path is sure to allow a radio that meets the demands.
        plan = uavplan.plan_along(scenario, SLOWER * fastest.time_s, fastest.path_m)
        row["share"] = plan.details["share"] / min(fastest.check().delivered) / (1 if scenario.periodic else SLOWER)
    elif case.task == "compare":
        with suppress(uavlib.InfeasibleError):
            if (paper := uavplan.solve(scenario, "paper")).check().ok:
                row["ratio"] = (plan.duration_s + 1e-9) / (paper.duration_s + 1e-9)
    if case.task != "along" or plan.details["share"] >= 1:
        faults += [*plan.check().faults, *(outside_faults(plan, checker) if checker else ())]
    if fastest.duration_s and fastest.distance_m:
        row["gap"] = fastest.gap
    outcome = "fallback" if plan.details.get("fallback") else "planned" if plan.distance_m else "hovers"
    return row | {"outcome": outcome, "faults": faults}


def bound_faults(plan: Plan, effort: str) -> list[str]:
    """A bound never exceeds the plan that steers its search. So steer with a slower one, which a false bound could."""
    steered_s = lower_bound_s(replace(plan, time_s=SLOWER * plan.time_s), effort=effort)
    bound_s = max(plan.lower_bound_s, steered_s)
    return [f"false bound: {bound_s:.6g} s, for a plan of {plan.duration_s:.6g} s"] * (bound_s > plan.duration_s)


def outside_faults(plan: Plan, checker: str) -> list[str]:
    stored = json.loads(plan_to_json(plan))
    scenario = stored["scenario"] | {"users": {user["name"]: user for user in stored["scenario"]["users"]}}
    return [f"the other checker: {fault}" for fault in _loaded(checker)["faults"](scenario, stored)]


@cache
def _loaded(path: str) -> dict[str, Any]:
    return runpy.run_path(path)


def report(rows: list[dict[str, Any]]) -> None:
    print(dict(Counter(row["outcome"] for row in rows)))
    print("Tasks:", dict(Counter(row["case"].task for row in rows)))
    print(f"With faults: {sum(bool(row['faults']) for row in rows)} of {len(rows)}")
    print("Gap, quartiles:", np.percentile([row["gap"] for row in rows if "gap" in row], [25, 50, 75]).round(3))
    if shares := [row["share"] for row in rows if "share" in row]:
        print("plan_along on our own path, over our plan; least, 1 %, median:", np.percentile(shares, [0, 1, 50]))
    if ratios := sorted((row["ratio"], row["case"].seed) for row in rows if "ratio" in row):
        print(f"Joint / paper, on {len(ratios)} paper plans that pass the check: ", end="")
        print(f"median {ratios[len(ratios) // 2][0]:.4f}, worst {ratios[-1][0]:.4f} (seed {ratios[-1][1]})")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=1000)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--compare", type=int, default=100, help="how many of them the paper's method solves too")
    parser.add_argument("--extensions", action="store_true", help="add fixed ends, several flows, TDMA and fixed FDMA")
    parser.add_argument("--zones", action="store_true", help="add no-fly zones")
    parser.add_argument("--mixed", action="store_true", help="draw those, the channel, the task and the effort")
    parser.add_argument("--checker", help="a Python file whose faults(scenario, plan) checks each stored plan too")
    parser.add_argument("--jobs", type=int)
    args = parser.parse_args()
    seeds, compared = range(args.first, args.first + args.count), 0 if args.extensions or args.zones else args.compare
    cases = [Case(seed, args.extensions, args.zones, task="compare" if seed < compared else "time") for seed in seeds]
    cases, rows = [mixed_case(seed) for seed in seeds] if args.mixed else cases, []
    for row in with_progress_bar(as_finished(partial(trial, args.checker), cases, args.jobs), len(cases), "scenarios"):
        rows.append(row)
        if row["faults"]:
            print(row["case"], "; ".join(row["faults"]), flush=True)
    report(rows)
    return int(any(row["faults"] or row.get("ratio", 1) > 1.01 for row in rows))
