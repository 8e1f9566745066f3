"""Run shortest_route on published instances, beside CP Optimizer and the published value.

The folder holds tsplib/*.tsp (Reinelt), pickup-delivery/*.txt (Dumitrescu et al.) and close-enough/*.txt
(Mennell). Lengths follow each collection's rule: the first two round every edge to a whole number.
"""

import argparse
import re
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import uavlib

PUBLISHED = {
    **{"eil51": 426, "berlin52": 7542, "kroA100": 21282, "ch150": 6528, "a280": 2579},
    **{"prob5a": 3585, "prob5b": 2565, "prob10a": 4896, "prob10b": 4490},
    **{"prob15a": 5150, "prob20a": 5698, "prob25a": 7332, "prob35a": 7746},
    **{"concentricCircles1": 53.158, "rotatingDiamonds1": 32.389, "bubbles1": 349.135, "bubbles2": 428.279},
}


def instances(folder: Path) -> Iterator[tuple[str, dict[str, Any]]]:
    for name in PUBLISHED:
        for path in folder.glob(f"*/{name}.*"):
            text = path.read_text()
            lines = [line.split() for line in text.splitlines() if re.match(r"\s*-?\d\S*\s+\S+\s+\S", line)]
            rows = [[float(word) for word in line] for line in lines]
            if path.parent.name == "close-enough":
                depot = re.findall(r"Depot\D+?(-?[\d.]+),\s*(-?[\d.]+)", text)[0]
                points = [[float(word) for word in depot]] + [row[:2] for row in rows]
                yield name, {"points": points, "radius": [0] + [row[3] for row in rows]}
            else:
                pairs = [(i, int(row[4]) - 1) for i, row in enumerate(rows) if row[3:4] == [0]]
                yield name, {"points": [row[1:3] for row in rows], "precedence": pairs}


def measure(problem: dict[str, Any], solver: str) -> tuple[uavlib.Route, float, float]:
    began = time.perf_counter()
    route = uavlib.shortest_route(**problem, solver=solver)
    edges = np.linalg.norm(route.waypoints - np.roll(route.waypoints, 1, axis=0), axis=1)
    length = route.length if "radius" in problem else np.floor(edges + 0.5).sum()
    return route, length, time.perf_counter() - began


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--no-cplex", action="store_true", help="leave CP Optimizer out")
    args = parser.parse_args()
    problems = list(instances(args.folder))
    if not problems:
        parser.error(f"{args.folder} holds none of the instances")
    uavlib.shortest_route(np.random.default_rng(0).random((5, 2)), radius=0.1)  # compiles, if need be
    print("| Instance | Points | Published | Ours | Above | Seconds | Method | Proven | CP Optimizer |")
    print("|---" * 9 + "|")
    for name, problem in problems:
        route, length, seconds = measure(problem, "free")
        other = "-"
        if not args.no_cplex and "radius" not in problem:
            cp_route, cp_length, cp_seconds = measure(problem, "cplex")
            ran = cp_route.solver == "CP Optimizer"
            other = f"{cp_length:g} in {cp_seconds:.1f} s" if ran else "refused or missing"
        print(
            f"| {name} | {len(route.order)} | {PUBLISHED[name]} | {length:g} "
            f"| {round(length / PUBLISHED[name] - 1, 4) + 0:.2%} | {seconds:.1f} | {route.solver} "
            f"| {'yes' if route.optimal else 'no'} | {other} |",
            flush=True,
        )
