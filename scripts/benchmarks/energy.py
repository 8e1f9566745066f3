"""Plans for least energy, beside Figure 4 of Zeng, Xu and Zhang (IEEE TWC 2019), and beside our fastest plans.

python3 scripts/run.py benchmark energy [--picture FILE] [--seeds 100]

Their users' positions were read from their picture, to about 5 m. Their figure marks when the aircraft is nearest to
each user. docs/measurements.md has the result.
"""

import argparse
import math
import time
from dataclasses import replace

import numpy as np
from random_scenarios import random_scenario, with_random_zones

import uavlib
import uavplan
from uavplan.planner.problem import at_speed

USERS_M = ((368, 111), (490, 491), (337, 901))
THEIR_NEAREST_S = (77.71, 161.31, 244.90)
SNR_AT_1M_DB, SENDING_W = 52.5, 5.0
NEAR_M = 60  # takes in a whole loop
SPEEDS_MPS = (7, 10.2, 12, 14, 16, 18.3)


def their_scenario() -> uavlib.Scenario:
    users = tuple(uavlib.User(f"user {i}", *position) for i, position in enumerate(USERS_M, 1))
    flows = tuple(uavlib.Flow("uav", user.name, data_mbit=200) for user in users)
    # 10 mW over the noise of 1 MHz at -170 dBm/Hz is 120 dB.
    radio = uavlib.Radio(1, -170, gain_at_1m_db=SNR_AT_1M_DB - 120, access="tdma", path_loss_exponent=2.3)
    uav = uavlib.Uav(altitude_m=100, max_speed_mps=30, power_w=0.01, start=(0, 0), end=(800, 800))
    return uavlib.Scenario("one-time", users, flows, radio, uav)


def with_constant_power(airframe: uavlib.Airframe, watts: float) -> uavlib.Airframe:
    """An airframe that takes so much more at every speed. The tip speed keeps the blades' term in V² as it was."""
    blade_w = airframe.blade_power_w + watts
    tip_mps = airframe.tip_speed_mps * math.sqrt(blade_w / airframe.blade_power_w)
    return replace(airframe, blade_power_w=blade_w, tip_speed_mps=tip_mps)


def describe(label: str, plan: uavlib.Plan) -> None:
    propulsion_kj = 3.6 * plan.energy_wh(uavlib.Airframe())
    total_kj = propulsion_kj + SENDING_W * plan.duration_s / 1000
    bound = f"; bound on its objective {3.6 * plan.lower_bound_wh:.2f} kJ" if plan.objective == "energy" else ""
    print(
        f"{label}: {plan.duration_s:.1f} s, propulsion {propulsion_kj:.2f} kJ, with the radio {total_kj:.2f} kJ{bound}"
    )
    time_s = np.linspace(0, plan.duration_s, 50_001)
    path = np.interp(time_s, plan.time_s, plan.path_m @ [1, 1j])
    for user, theirs_s in zip(plan.scenario.users, THEIR_NEAREST_S, strict=True):
        ground_m = abs(path - complex(user.x_m, user.y_m))
        near_s = time_s[ground_m < max(NEAR_M, ground_m.min() + 1)]
        print(
            f"  {user.name}: within {NEAR_M} m from {near_s[0]:.1f} to {near_s[-1]:.1f} s, "
            f"middle {near_s.mean():.1f} s; theirs is nearest at {theirs_s:.2f} s"
        )


def compare_with_fastest(seeds: int) -> None:
    """On the one-time random scenarios, a third of them with no-fly zones."""
    rows = []
    for seed in range(seeds):
        scenario = random_scenario(seed, extensions=True, most_users=8)
        if scenario.periodic:
            continue
        scenario = with_random_zones(scenario, seed) if seed % 3 == 0 else scenario
        began = time.process_time()
        fastest = uavplan.solve(scenario)
        between = time.process_time()
        plan = uavplan.solve(scenario, objective="energy")
        cost = (time.process_time() - between) / (between - began)
        speeds_mps = np.unique(np.minimum(SPEEDS_MPS, scenario.uav.max_speed_mps))
        one_speed_wh = min(uavplan.solve(at_speed(scenario, speed_mps)).energy_wh() for speed_mps in speeds_mps)
        rows.append((1 - plan.energy_wh() / fastest.energy_wh(), 1 - plan.energy_wh() / one_speed_wh, plan.gap, cost))
    print(f"{len(rows)} scenarios: least, median and most")
    labels = ("saving on the fastest plan", "saving on it at its best speed", "gap", "CPU time over the fastest plan's")
    for label, column in zip(labels, np.transpose(rows), strict=True):
        print(f"  {label:34}" + "".join(f"{value:10.5f}" for value in np.quantile(column, [0, 0.5, 1])))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--picture", metavar="FILE")
    parser.add_argument("--seeds", type=int, default=100)
    args = parser.parse_args()
    scenario = their_scenario()
    plan = uavplan.solve(scenario, objective="energy", airframe=with_constant_power(uavlib.Airframe(), SENDING_W))
    describe("Least energy, counting the radio", plan)
    describe("Least propulsion energy", uavplan.solve(scenario, objective="energy"))
    describe("Least time", uavplan.solve(scenario))
    if args.picture:
        uavlib.plots.plot_plan(plan).savefig(args.picture)
    if args.seeds:
        compare_with_fastest(args.seeds)
