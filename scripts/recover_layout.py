"""Reconstruct the paper's user positions, which it does not print, and store them in uavlib/data.

Six users have ten free numbers that matter: nine for the shape, and a turn that only the circle start feels.

1. Fit the six route figures from seeded random starts. That leaves three numbers of the shape free.
2. Group the fits by the orders of their three routes. Spend the three numbers of each group's best fit on four
   of the times, by the Gauss-Newton method on few slots.
3. Search at random about each of the best three shapes in the same way. Then search about the best that this finds,
   on all slots and seven of the times.
4. Try turns and mirror images for three times from the circle, and for what the text says of Figure 7a.
   Then search about the best turns once more, on all nine of those times.
5. Run the whole method on the best layouts, and choose the one that agrees with most of the text.

Up to step 4 a layout is judged by η at the paper's own T, which should be 1. That needs no search on T.
Figure 4a counts only in step 5: its time is far off, and would pull the shape away from all the others.
"""

import argparse
import json
import math
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from joblib import Parallel, delayed, parallel_config
from route_fit import free_directions, has_the_outliers, onto_routes, orders_of, placed, route_fits

from uavlib import InfeasibleError, paper_scenario
from uavlib.paper.model import MOST_SLOTS, Slots
from uavlib.paper.printed import AGREES, PRINTED_TIMES
from uavlib.paper.search import RULE, Rule, Run, alternate, as_plan, solve_paper
from uavlib.paper.simulation import SIDE_M
from uavlib.paper.starts import start_path
from uavlib.reproduction.tables import STATEMENTS
from uavlib.safe_io import write_text

STORE = Path(__file__).resolve().parents[1] / "uavlib" / "data" / "layouts.json"
CASES = {case.figure: case for case in PRINTED_TIMES}
FEEL_THE_TURN = ("3a", "6a", "7a")
FEEL_THE_SHAPE = ("3a", "3b", "4b", "6b", "6c", "7b", "7c")
MOST_TELLING = ("3a", "3b", "6b", "7b")  # the times that differ most between layouts that fit the routes
COARSE_SLOTS = 48
PROBE_M, LONGEST_STEP_M = 80.0, 500.0
RIVALS = 3  # groups that go on to step 3, since step 2 often stops short of a group's best
KEPT = 4  # shapes that the random search keeps
STATEMENT_WORTH = 0.02  # in step 4, a statement that fails counts like a time that is 2 % off


def each(function: Callable[[Any], Any], items: Iterable[Any]) -> list[Any]:
    return Parallel()(delayed(function)(item) for item in items)


def best(count: int, items: Sequence[Any], error: Callable[[Any], float]) -> list[Any]:
    return [items[index] for index in np.argsort(each(error, items), kind="stable")[:count]]


def run_at(layout: np.ndarray, figure: str, slots: int, stretch: float = 1) -> Run:
    """Algorithm 1 for one figure, at the paper's T times ``stretch``."""
    case = CASES[figure]
    grid = Slots.of(paper_scenario(case.operation, case.demand, layout), stretch * case.seconds, slots)
    # On few slots, 7b pauses before its detour begins, and would pass for converged.
    rule = Rule(eta_tolerance=0) if figure == "7b" and slots == COARSE_SLOTS else RULE
    return alternate(grid, start_path(grid, case.init), rule=rule)


def log_etas(layout: np.ndarray, figures: Sequence[str], slots: int, stretch: float = 1) -> np.ndarray:
    return np.log([run_at(layout, figure, slots, stretch).eta for figure in figures])


def screening_error(layout: np.ndarray) -> float:
    return float(np.linalg.norm(log_etas(layout, MOST_TELLING, COARSE_SLOTS)))


def slopes_at(layout: np.ndarray, figures: Sequence[str], slots: int, now: np.ndarray) -> np.ndarray:
    """Of log η against log T. Dividing by them turns an error in η into one in T."""
    least = 1 if slots == COARSE_SLOTS else 0.5  # a slope near 0 is noise, of which few slots give more
    return np.maximum(least, (log_etas(layout, figures, slots, stretch=1.1) - now) / math.log(1.1))


def refined(layout: np.ndarray) -> tuple[float, np.ndarray]:
    """Step 2: Gauss-Newton steps on the three free numbers. Returns the error that is left, and the layout."""
    now = log_etas(layout, MOST_TELLING, COARSE_SLOTS)
    slopes = slopes_at(layout, MOST_TELLING, COARSE_SLOTS, now)
    for _ in range(5):
        directions = free_directions(layout)
        probes = [log_etas(layout + PROBE_M * direction, MOST_TELLING, COARSE_SLOTS) for direction in directions]
        jacobian = ((np.array(probes) - now) / PROBE_M / slopes).T
        step = np.linalg.lstsq(jacobian, -now / slopes)[0]
        step *= min(1, LONGEST_STEP_M / np.linalg.norm(step))
        for size in (1, 0.4, 0.15):
            moved = onto_routes(layout + size * np.tensordot(step, directions, 1))
            if moved is None:
                continue
            after = log_etas(moved, MOST_TELLING, COARSE_SLOTS)
            if np.linalg.norm(after / slopes) < np.linalg.norm(now / slopes):
                layout, now = moved, after
                break
        else:
            break
    return float(np.linalg.norm(now / slopes)), layout


def evolved(
    shapes: list[np.ndarray], figures: Sequence[str], slots: int, spreads_m: Sequence[float], count: int, seed: int
) -> list[np.ndarray]:
    """Step 3: the best few shapes after a random search, with ``count`` new ones near them for each spread.

    On this scale η is too rough for derivatives, since Algorithm 1 stops a round sooner here and later there.
    """
    rng, slopes = np.random.default_rng(seed), slopes_at(shapes[0], figures, slots, log_etas(shapes[0], figures, slots))

    def judged(shape: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return -log_etas(shape, figures, slots) / slopes, shape

    kept = each(judged, shapes)
    for spread_m in spreads_m:
        parents = [kept[number % len(kept)][1] for number in range(count)]
        moved = [shape + np.tensordot(rng.normal(0, spread_m, 3), free_directions(shape), 1) for shape in parents]
        kept += each(judged, [shape for shape in map(onto_routes, moved) if shape is not None])
        kept = sorted(kept, key=lambda pair: np.linalg.norm(pair[0], 4))[:KEPT]  # the worst errors count most
        print(*(f"{figure} {error:+.1%} " for figure, error in zip(figures, kept[0][0], strict=True)), flush=True)
    return [shape for _, shape in kept]


def turn_error(layout: np.ndarray, slots: int, slopes: np.ndarray) -> float:
    """Step 4: how far Figures 3a, 6a and 7a are from the paper's times and words."""
    if layout.min() < 0 or layout.max() > SIDE_M:
        return math.inf
    runs = {figure: run_at(layout, figure, slots) for figure in FEEL_THE_TURN}
    about_7a = [statement for statement in STATEMENTS if statement.used_in_fit and statement.figures == ("7a",)]
    failing = sum(not statement.holds({"7a": as_plan(runs["7a"])}) for statement in about_7a)
    return float(np.abs(np.log([run.eta for run in runs.values()]) / slopes).sum()) + STATEMENT_WORTH * failing


def in_full(layout: np.ndarray) -> dict[str, Any]:
    """Step 5: the ten times, and how many of the statements that the fit uses hold."""
    plans = {}
    for case in PRINTED_TIMES:
        with suppress(InfeasibleError):
            plans[case.figure] = solve_paper(paper_scenario(case.operation, case.demand, layout), case.init)
    times = {figure: round(plans[figure].duration_s, 1) if figure in plans else None for figure in CASES}
    holding = sum(statement.holds(plans) for statement in STATEMENTS if statement.used_in_fit)
    print(times, holding, flush=True)
    return {"layout_m": layout.tolist(), "times_s": times, "statements_holding": holding}


def agreement(fit: dict[str, Any]) -> tuple[int, int, float]:
    """Most times that agree, then most statements that hold, then the least error in those that agree."""
    errors = np.abs([(fit["times_s"][case.figure] or math.inf) / case.seconds - 1 for case in PRINTED_TIMES])
    return int((errors <= AGREES).sum()), fit["statements_holding"], -float(errors[errors <= AGREES].sum())


def best_shape(seed: int, count: int) -> np.ndarray:
    print("1. Fitting the routes", flush=True)
    fits = list(filter(has_the_outliers, islice(route_fits(np.random.default_rng(seed)), count)))
    print("2. Refining the best fit of each group", flush=True)
    groups: dict[tuple[int, ...], np.ndarray] = {}
    for fit in best(len(fits), fits, screening_error):
        groups.setdefault(orders_of(fit), fit)
    leaders = sorted(each(refined, groups.values()), key=lambda result: result[0])[:RIVALS]
    shapes = []
    for _, shape in leaders:
        print("3. Searching near a leading shape, whose errors in T are about", flush=True)
        shapes += evolved([shape], MOST_TELLING, COARSE_SLOTS, (250, 250, 180, 120, 80), 24, seed)[:2]
    print("3. Searching near the best of those, on all slots", flush=True)
    return evolved(shapes, FEEL_THE_SHAPE, MOST_SLOTS, (80, 50, 30), 10, seed)[0]


def turned(shape: np.ndarray, count: int) -> list[np.ndarray]:
    print("4. Turning", flush=True)
    slopes = slopes_at(shape, FEEL_THE_TURN, MOST_SLOTS, log_etas(shape, FEEL_THE_TURN, MOST_SLOTS))
    turns = [(degrees, mirrored) for degrees in range(0, 360, 10) for mirrored in (False, True)]
    turns = best(4, turns, lambda turn: turn_error(placed(shape, *turn), COARSE_SLOTS, slopes))
    nearby = sorted({(degrees + extra, mirrored) for degrees, mirrored in turns for extra in range(-6, 7, 2)})
    layouts = [placed(shape, *turn) for turn in nearby]
    return best(count, layouts, lambda layout: turn_error(layout, MOST_SLOTS, slopes))


def polished(layouts: list[np.ndarray], seed: int) -> list[np.ndarray]:
    print("4. Searching near the best turns", flush=True)
    figures = sorted({*FEEL_THE_SHAPE, *FEEL_THE_TURN})
    return [placed(layout) for layout in evolved(layouts, figures, MOST_SLOTS, (40, 25), 10, seed)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument(
        "--fits", type=int, default=40, help="how many route fits to draw; fewer than about 20 may find none"
    )
    parser.add_argument("--finalists", type=int, default=KEPT, help="how many turns go on to the last search")
    parser.add_argument("--jobs", type=int, default=-1)
    parser.add_argument("--out", type=Path, default=STORE)
    args = parser.parse_args()

    with parallel_config(n_jobs=args.jobs):
        layouts = polished(turned(best_shape(args.seed, args.fits), args.finalists), args.seed)
        print("5. Running the whole method", flush=True)
        rows = sorted(each(in_full, layouts), key=agreement, reverse=True)
    head = json.dumps({"seed": args.seed, "fits_tried": args.fits, "chosen": 0})
    write_text(args.out, head[:-1] + ', "fits": [\n' + ",\n".join(map(json.dumps, rows)) + "\n]}\n")
    print(f"Wrote {args.out}. On its first layout, {agreement(rows[0])[0]} of the ten times agree with the paper's")


if __name__ == "__main__":
    main()
