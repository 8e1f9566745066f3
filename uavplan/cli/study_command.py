"""``uavlib study``."""

import argparse
from pathlib import Path

from uavlib.paper.simulation import paper_scenario
from uavlib.plan.summary import printable

from ..study import run_study
from .flags import add_objective_flags, add_radio_flags, objective_of, with_radio

EXAMPLES = """uavlib study --layouts 50 --seed 1 --out study
uavlib study --layouts 50 --ground urban --objective energy --out town
uavlib study --layouts 1000 --methods joint --out joint --scheduler tcp://127.0.0.1:8786"""
PASSED_ON = ("out", "seed", "quick", "rates_mbps", "data_mbit", "starts", "methods", "scheduler", "jobs")


def configure(parser: argparse.ArgumentParser) -> None:
    parser.set_defaults(run=run)
    add = parser.add_argument
    add("--out", type=Path, required=True, metavar="DIR", help="gets results.csv")
    add("--layouts", type=int, metavar="N", help="default: 50, or 2 with --quick")
    add("--seed", type=int, default=0, metavar="S")
    add("--quick", action="store_true", help="only the low demands and the proposed starts")
    add("--rates-mbps", type=float, nargs="*", metavar="X", help="periodic demands (default: 2 5.5)")
    add("--data-mbit", type=float, nargs="*", metavar="X", help="one-time demands (default: 300 1000)")
    add("--starts", nargs="+", metavar="NAME", help="of circle, tsp, pdp (the default) and proposed")
    add("--methods", nargs="+", metavar="NAME", help="of paper and joint (default: both, where they apply)")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    add_radio_flags(parser, "radio and channel")
    add_objective_flags(parser)


def run(args: argparse.Namespace) -> None:
    scenario = with_radio(paper_scenario(), args)
    if scenario.source:
        print(printable(scenario.source), flush=True)
    table = run_study(
        layouts=(2 if args.quick else 50) if args.layouts is None else args.layouts,
        radio=scenario.radio,
        **objective_of(args),
        **{key: getattr(args, key) for key in PASSED_ON},
    )
    column, title = ("energy_wh", "energy (Wh)") if args.objective == "energy" else ("duration_s", "duration (s)")
    medians = table.groupby(["operation", "demand", "method", "start"])[column].agg(["median", "count"])
    print(medians.round(1).set_axis([f"median {title}", "plans"], axis=1).to_string())
    statuses = ", ".join(f"{count} {status}" for status, count in table["status"].value_counts().items())
    print(f"Wrote {args.out / 'results.csv'}: {statuses}")
