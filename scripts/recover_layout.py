"""Reconstruct the paper's user positions, which it does not print, and store them in uavlib/data.

From seeded random starts, least squares fits the six route times in the paper's text. A fit is kept if all
six hold within 0.5 s and its routes agree with the text's clues on their order. The first fit on which the
paper's method comes within 2 % of the four times of the proposed starts is chosen. All ten times are stored
for it and for the first few fits, chosen or not, to show how far they spread.
"""

import argparse
import json
from collections.abc import Iterator
from itertools import chain, islice
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed
from scipy.optimize import least_squares
from tqdm import tqdm

from uavlib import InfeasibleError, Uav, shortest_route
from uavlib.paper.printed import PRINTED_ROUTES, PRINTED_TIMES, PrintedTime
from uavlib.paper.search import solve_paper
from uavlib.paper.simulation import NAMES, SIDE_M, paper_scenario
from uavlib.paper.starts import visiting_order
from uavlib.routing.anneal import pull_tight
from uavlib.routing.disks import disk_waypoints
from uavlib.routing.nodes import path_length
from uavlib.safe_io import write_text

ROUTE_TIMES_S = np.ravel([(route.through_users_s, route.through_disks_s) for route in PRINTED_ROUTES])
STORE = Path(__file__).resolve().parents[1] / "uavlib" / "data" / "layouts.json"


def route_times_s(layout: np.ndarray, exact: bool) -> np.ndarray:
    """The six times. The fit itself pulls the waypoints tight one by one, which is far quicker than (P3.1)."""
    lengths = []
    for printed in PRINTED_ROUTES:
        route = shortest_route(layout, printed.closed, printed.precedence, solver="free")
        if exact:
            waypoints = disk_waypoints(route.waypoints, printed.radius_m, printed.closed)
            lengths += [route.length, path_length(waypoints, printed.closed)]
        else:
            centres = np.append([] if printed.closed else [0], route.waypoints @ [1, 1j])
            order, radii = np.arange(len(centres)), np.full(len(centres), float(printed.radius_m))
            lengths += [route.length, pull_tight(order, centres.copy(), centres, radii, printed.closed, 100)]
    return np.array(lengths) / Uav.max_speed_mps


def follows_clues(layout: np.ndarray) -> bool:
    """The closed tour runs d3, s1, s3, d2 (Figure 4), and the open one meets d2 before s2 (Figure 7b)."""
    tour = "".join(2 * [NAMES[i] for i in shortest_route(layout, solver="free").order])
    if "d3s1s3d2" not in tour and "d2s3s1d3" not in tour:
        return False
    flown = [NAMES[i] for i in visiting_order(paper_scenario(layout=layout), precedence=False)]
    return flown.index("d2") < flown.index("s2")


def fits(seed: int) -> Iterator[np.ndarray]:
    rng = np.random.default_rng(seed)
    while True:
        start = rng.uniform(0, SIDE_M, (6, 2))
        if not follows_clues(start):
            continue
        found = least_squares(
            lambda flat: route_times_s(flat.reshape(6, 2), exact=False) - ROUTE_TIMES_S,
            start.ravel(),
            bounds=(0, SIDE_M),
            diff_step=1e-4,
            max_nfev=40,
        )
        layout = found.x.reshape(6, 2).round()
        if found.cost < 1 and follows_clues(layout):
            error_s = np.abs(route_times_s(layout, exact=True) - ROUTE_TIMES_S).max()
            if error_s <= 0.5:
                yield layout


def time_s(layout: np.ndarray, case: PrintedTime) -> float | None:
    try:
        return round(solve_paper(paper_scenario(case.operation, case.demand, layout), case.init).duration_s, 1)
    except InfeasibleError:
        return None


def is_close(layout: np.ndarray) -> bool:
    cases = (case for case in PRINTED_TIMES if case.used_in_choice)
    return all(abs((time_s(layout, case) or 0) / case.seconds - 1) <= 0.02 for case in cases)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--fits", type=int, default=20, help="how many to store for the spread")
    parser.add_argument("--jobs", type=int, default=-1)
    parser.add_argument("--out", type=Path, default=STORE)
    args = parser.parse_args()
    stream = fits(args.seed)
    layouts = list(tqdm(islice(stream, args.fits), "fitting", args.fits))
    draw, chosen = next(pair for pair in enumerate(tqdm(chain(layouts, stream), "choosing")) if is_close(pair[1]))
    layouts += [chosen] * (draw >= args.fits)
    cases = [delayed(time_s)(layout, case) for layout in layouts for case in PRINTED_TIMES]
    times = iter(list(tqdm(Parallel(args.jobs, return_as="generator")(cases), "solving", len(cases))))
    rows = [
        {"layout_m": layout.tolist(), "times_s": {case.figure: next(times) for case in PRINTED_TIMES}}
        for layout in layouts
    ]
    head = json.dumps({"seed": args.seed, "fits_tried": draw + 1, "chosen": min(draw, args.fits)})
    write_text(args.out, head[:-1] + ', "fits": [\n' + ",\n".join(map(json.dumps, rows)) + "\n]}\n")
    print(f"Chose fit {draw + 1}, and wrote {args.out}")


if __name__ == "__main__":
    main()
