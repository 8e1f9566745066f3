"""Plan close-enough tours through ``solve``, and compare their lengths with the published ones.

A flat rate with a sharp range, and tiny demands, leave only the task of touching a disk about each user.
"""

import argparse
import re
import time
from pathlib import Path

import numpy as np

import uavplan
from uavlib import Flow, Radio, Scenario, Uav, User

# Mennell's instances, with the best known lengths.
PUBLISHED = {"concentricCircles1": 53.158, "rotatingDiamonds1": 32.389, "bubbles1": 349.135, "bubbles2": 428.279}
TINY = 1e-6


def close_enough(path: Path, operation: str) -> Scenario:
    """Rows hold x, y, z and the radius, which is the same for all. A comment holds the depot."""
    rows = np.loadtxt(path, comments="//")
    depot = re.search(r"Depot(?: is|:) *([-\d.]+), *([-\d.]+)", path.read_text())
    assert depot, f"{path} names no depot"
    home = (float(depot[1]), float(depot[2]))
    users = tuple(User(f"u{i}", x, y) for i, (x, y) in enumerate(rows[:, :2]))
    radio = Radio(access="tdma", rate_mbps_by_distance=((0, 10), (rows[0, 3], 10)))
    flows = tuple(Flow(user.name, "uav", TINY) for user in users)
    return Scenario("one-time", users, flows, radio, Uav(start=home, end=home)).with_demand(TINY, operation)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds " + ", ".join(f"{name}.txt" for name in PUBLISHED))
    folder, worst = parser.parse_args().folder, 0.0
    print("| Instance | Users | Operation | Published | Ours | Above | Gap | Takes |\n" + "|---" * 8 + "|")
    for name, published in PUBLISHED.items():
        for operation in ("one-time", "periodic"):
            scenario, began = close_enough(folder / f"{name}.txt", operation), time.process_time()
            plan = uavplan.solve(scenario)
            length = plan.duration_s * scenario.uav.max_speed_mps
            worst = max(worst, length / published - 1)
            print(
                f"| {name} | {len(scenario.users)} | {operation} | {published:.2f} | {length:.2f} | "
                f"{length / published - 1:.2%} | {plan.gap:.0%} | {time.process_time() - began:.1f} s |"
            )
    return int(worst > 0.03)
