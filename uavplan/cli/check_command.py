"""``uavlib check``."""

import argparse
from pathlib import Path

from uavlib.errors import InputError
from uavlib.plan import Plan
from uavlib.safe_io import write_bytes

from ..fleet.fleet import Fleet, load_plan_or_fleet
from ..missions.export import png

EXAMPLES = """uavlib check result/plan.json
uavlib check fleet/fleet.json
uavlib check mission --flown flight.tlog
uavlib check mine.json && echo it holds"""
FAILS = 3
ROUNDING = 1e-4  # of the check's own sums, with room to spare


def configure(parser: argparse.ArgumentParser) -> None:
    parser.set_defaults(run=run)
    parser.add_argument(
        "plan", type=Path, metavar="PLAN.json", help="a plan or a fleet, from uavlib or your own program"
    )
    parser.add_argument("--all-flows", action="store_true", help="list every flow of a plan, however many")
    parser.add_argument("--flown", type=Path, metavar="LOG", help="score this .tlog or CSV against a mission's folder")


def run(args: argparse.Namespace) -> int:
    if args.flown:
        return _score(args.plan, args.flown)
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


def _score(folder: Path, log: Path) -> int:
    from matplotlib.figure import Figure

    from ..missions.flown import check_flight

    check, figure = check_flight(folder, log), Figure((8, 5.5), layout="constrained")
    print(check.summary())
    check.plot(figure.subplots())
    try:
        write_bytes(folder / "flown.png", png(figure))
        print(f"Wrote {folder / 'flown.png'}")
    except InputError as error:  # the score stands without its picture
        print(f"Warning: {error}")
    return 0 if check.ok else FAILS


def _false_bounds(plan: Plan, delivered: float) -> list[str]:
    """The stored bounds that the plan itself beats. One that is a hair short of its demands proves nothing."""
    if delivered < (1 if plan.scenario.periodic else 1 - ROUNDING / 10):
        return []
    spent = {"lower_bound_s": plan.duration_s}
    if plan.deadline_s is None or plan.duration_s <= plan.deadline_s:  # the bound on energy is only for such plans
        spent["lower_bound_wh"] = plan.energy_wh()
    return [key for key in spent if getattr(plan, key) > spent[key] * (1 + ROUNDING)]
