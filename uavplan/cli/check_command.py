"""``uavlib check``."""

import argparse
from pathlib import Path

from uavlib.plan import Plan

from ..fleet.fleet import Fleet, load_plan_or_fleet

EXAMPLES = """uavlib check result/plan.json
uavlib check fleet/fleet.json
uavlib check mine.json && echo it holds"""
FAILS = 3
ROUNDING = 1e-4  # of the check's own sums, with room to spare


def configure(parser: argparse.ArgumentParser) -> None:
    parser.set_defaults(run=run)
    parser.add_argument(
        "plan", type=Path, metavar="PLAN.json", help="a plan or a fleet, from uavlib or your own program"
    )
    parser.add_argument("--all-flows", action="store_true", help="list every flow of a plan, however many")


def run(args: argparse.Namespace) -> int:
    plan = load_plan_or_fleet(args.plan)
    report = plan.check()
    print(plan.summary() if isinstance(plan, Fleet) else plan.summary(all_flows=args.all_flows))
    if not report.ok:
        return FAILS
    if isinstance(plan, Fleet):
        return 0
    for key in _false_bounds(plan, min(report.delivered)):
        print(f"Warning: the file's {key}, {getattr(plan, key):g}, is false, since this plan does better")
    return 0


def _false_bounds(plan: Plan, delivered: float) -> list[str]:
    """The stored bounds that the plan itself beats. One that is a hair short of its demands proves nothing."""
    if delivered < (1 if plan.scenario.periodic else 1 - ROUNDING / 10):
        return []
    spent = {"lower_bound_s": plan.duration_s}
    if plan.deadline_s is None or plan.duration_s <= plan.deadline_s:  # the bound on energy is only for such plans
        spent["lower_bound_wh"] = plan.energy_wh()
    return [key for key in spent if getattr(plan, key) > spent[key] * (1 + ROUNDING)]
