"""What each effort and each channel costs, against the default, on a folder of scenarios and on one core."""

import argparse
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
from random_scenarios import benchmark_scenarios
from threadpoolctl import threadpool_limits

import uavlib
import uavplan
from uavlib import LineOfSight, Plan, Scenario
from uavplan.planner.solve import EFFORTS
from uavplan.warm_up import warm_up


def with_radio(**keys: object) -> Callable[[Scenario], Scenario]:
    return lambda scenario: replace(scenario, radio=replace(scenario.radio, **keys))  # type: ignore[arg-type]


CHANNELS = {
    "Exponent 2.3": with_radio(path_loss_exponent=2.3),
    "SNR gap of 7 dB": with_radio(snr_gap_db=7),
    "Line of sight": with_radio(line_of_sight=LineOfSight(10, 0.6, 0.2)),
    "Urban ground": lambda scenario: uavlib.over_ground(scenario, "urban"),
    "Gain table": with_radio(gain_db_by_distance=((0, -84), (400, -103), (2000, -130))),
    "Rate table": with_radio(access="tdma", rate_mbps_by_distance=((0, 80), (150, 40), (400, 4))),
}


def timed(scenario: Scenario, effort: str = "normal") -> tuple[Plan, float]:
    """The plan, and the least processor time of a few runs."""
    seconds = []
    for _ in range(1 if effort == "thorough" else 3):
        began = time.process_time()
        plan = uavplan.solve(scenario, effort=effort)
        seconds.append(time.process_time() - began)
    return plan, min(seconds)


def efforts(scenarios: list[Scenario]) -> None:
    runs = [[timed(scenario, effort) for effort in EFFORTS] for scenario in scenarios]
    table = np.array([[(plan.duration_s, plan.gap, seconds) for plan, seconds in row] for row in runs])
    duration_s, gap, seconds = table.transpose(2, 1, 0)
    above = duration_s / duration_s.min(axis=0) - 1
    print("| Effort | Takes, median | Against normal | Above the best plan, median | At worst | Gap, median |")
    print("|---" * 6 + "|")
    for i, effort in enumerate(EFFORTS):
        print(
            f"| {effort} | {1000 * np.median(seconds[i]):.0f} ms | {np.median(seconds[i] / seconds[1]):.2f} × | "
            f"{np.median(above[i]):.2%} | {above[i].max():.2%} | {np.median(gap[i]):.0%} |"
        )


def channels(scenarios: list[Scenario]) -> None:
    print("| Channel | Scenarios that it can serve | Takes, against free space: median | At worst |\n|---|---|---|---|")
    for name, changed in CHANNELS.items():
        ratios = []
        for scenario in scenarios:
            try:
                ratios.append(timed(changed(scenario))[1] / timed(scenario)[1])
            except uavlib.InfeasibleError:
                continue
        print(f"| {name} | {len(ratios)} | {np.median(ratios):.1f} × | {max(ratios):.1f} × |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=("effort", "channel"))
    parser.add_argument("folder", type=Path, nargs="?", help="by default, twelve scenarios of the stored study")
    args = parser.parse_args()
    scenarios = list(benchmark_scenarios(args.folder).values())
    warm_up()
    threadpool_limits(1)
    (efforts if args.what == "effort" else channels)(scenarios)
