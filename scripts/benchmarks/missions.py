"""How much longer a mission takes than its ideal plan, and how well the flight models match measured times.

python3 scripts/run.py benchmark missions [--fields 60] [--timings FILE] [--energy]

FILE is a JSON list of routes, each with waypoints_m, holds_s, speed_mps and, for each autopilot, leaves_s.
"""

import argparse
import json
import time
from pathlib import Path

import numpy as np

import uavlib
import uavplan
from uavplan.missions.flight import AUTOPILOTS, autopilots_for
from uavplan.missions.mission import mission_for
from uavplan.planner.problem import at_speed


def field(seed: int) -> uavlib.Scenario:
    """4 to 12 sites in a square of 1 to 5 km, at 12 m/s. Half mix in deliveries and relays; a quarter are loops."""
    rng = np.random.default_rng(seed)
    count, side_m = int(rng.integers(4, 13)), 1000 * 5 ** rng.random()
    users = tuple(uavlib.User(f"u{i}", *rng.uniform(0, side_m, 2)) for i in range(count))
    names, ends = [user.name for user in users], []
    while names:
        kind = rng.choice(["collect", "deliver", "relay"][: 1 + len(names)]) if seed % 2 else "collect"
        ends.append(("uav" if kind == "deliver" else names.pop(), "uav" if kind == "collect" else names.pop()))
    periodic = seed % 4 == 3
    demand = {"rate_mbps": rng.uniform(20, 60) / count} if periodic else {"data_mbit": 50 * 60 ** rng.random()}
    flows = tuple(uavlib.Flow(source, target, **demand) for source, target in ends)
    return uavlib.Scenario("periodic" if periodic else "one-time", users, flows, uav=uavlib.Uav(max_speed_mps=12))


def compare_with_plans(fields: int) -> None:
    uavplan.solve(field(0))  # compiles
    began = time.process_time()
    plans = [uavplan.solve(field(seed)) for seed in range(fields)]
    planning_s = time.process_time() - began
    plans = [plan for plan in plans if plan.duration_s > 0]
    print(f"{len(plans)} of {fields} fields need a mission; on the others, hovering meets the rates")
    for autopilot in (None, *AUTOPILOTS):
        began = time.process_time()
        missions = [mission_for(plan, autopilots_for(autopilot), laps=10) for plan in plans]
        cost = (time.process_time() - began) / planning_s
        longer = [mission.plan.duration_s / plan.duration_s - 1 for mission, plan in zip(missions, plans, strict=True)]
        waypoints = np.median([len(mission.course.holds_s) for mission in missions])
        print(
            f"{autopilot or 'both':10} longer by {np.median(longer):.1%} in the median, "
            f"{np.quantile(longer, 0.9):.1%} at the 90th percentile, {max(longer):.1%} at worst; "
            f"median {waypoints:g} waypoints; {cost:.1f} times the CPU time of planning"
        )


def compare_energies(fields: int) -> None:
    """Missions for least energy on ArduCopter, on the one-time fields with a top speed of 30 m/s."""
    ratios = []
    for scenario in (at_speed(field(seed), 30) for seed in range(fields)):
        if not scenario.periodic:
            plans = [uavplan.solve(scenario, objective=objective) for objective in ("energy", "time")]
            flown, quickest = (mission_for(plan, autopilots_for("arducopter"), laps=1).plan for plan in plans)
            ratios.append([flown.energy_wh() / other.energy_wh() for other in (plans[0], quickest)])
    for label, column in zip(("its plan's", "the quickest mission's"), np.transpose(ratios), strict=True):
        print(
            f"on {len(column)} fields, a mission's energy is {np.median(column):.3f} times {label} in the median, "
            f"and {column.max():.3f} at most"
        )


def compare_with_timings(path: Path) -> None:
    routes = json.loads(path.read_text())
    for name in AUTOPILOTS:
        errors = []
        for route in routes:
            track = uavplan.fly(route["waypoints_m"], route["holds_s"], route["speed_mps"], name)
            errors.append(abs(track.duration_s / route["leaves_s"][name][-1] - 1))
        print(
            f"{name:10} {len(routes)} routes: off by {np.median(errors):.2%} in the median, {max(errors):.2%} at worst"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--fields", type=int, default=60)
    parser.add_argument("--timings", type=Path, metavar="FILE")
    parser.add_argument("--energy", action="store_true", help="compare missions for least energy instead")
    args = parser.parse_args()
    if args.timings:
        compare_with_timings(args.timings)
    (compare_energies if args.energy else compare_with_plans)(args.fields)
