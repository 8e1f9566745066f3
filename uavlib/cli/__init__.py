"""The ``uavlib`` command. Exit status: 0 done, 1 failed, 2 bad input, 3 no plan meets the demands."""

import argparse
import io
import logging
import sys
import time
from collections.abc import Sequence
from pathlib import Path

from .._version import __version__
from ..errors import InfeasibleError, InputError, UavlibError
from ..plan.summary import printable
from . import plan_command

EXAMPLES = """examples:
  uavlib plan sites.csv --data-mbit 50 --out mission
  uavlib plan field.toml --out result --compare
  uavlib reproduce --quick
  uavlib study --layouts 50 --seed 1 --out study

exit status: 0 done, 1 failed, 2 bad input, 3 no plan meets the demands, 130 interrupted"""


class _Formatter(logging.Formatter):
    """Marks warnings about a site list, and drops the control characters that users' text may hold."""

    def format(self, record: logging.LogRecord) -> str:
        mark = "uavlib: warning: " if record.name == "uavlib.sites" else ""
        return mark + printable(record.getMessage())


def main(argv: Sequence[str] | None = None) -> int:
    args = _parser().parse_args(argv)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    log, handler, began = logging.getLogger("uavlib"), logging.StreamHandler(), time.monotonic()
    # Progress is shown only once the work proves long. A study has its own bar.
    quiet_s = 3 if args.command == "plan" else float("inf")
    handler.addFilter(lambda record: record.levelno > logging.INFO or time.monotonic() - began > quiet_s)
    handler.setFormatter(_Formatter())
    log.addHandler(handler)
    level_before = log.level
    log.setLevel(logging.INFO)
    try:
        args.run(args)
    except (UavlibError, OSError) as error:
        print("uavlib:", *map(printable, str(error).splitlines()), file=sys.stderr)
        return 2 if isinstance(error, InputError) else 3 if isinstance(error, InfeasibleError) else 1
    except KeyboardInterrupt:
        print("\nuavlib: interrupted; what had finished is kept", file=sys.stderr)
        return 130
    finally:
        log.removeHandler(handler)
        log.setLevel(level_before)
    return 0


def _parser() -> argparse.ArgumentParser:
    raw = argparse.RawDescriptionHelpFormatter
    parser = argparse.ArgumentParser(
        "uavlib", description="Plan a UAV's path, bandwidth and power.", epilog=EXAMPLES, formatter_class=raw
    )
    parser.add_argument("--version", action="version", version=f"uavlib {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)

    def command(name: str, about: str, examples: str) -> argparse.ArgumentParser:
        epilog = "examples:\n  " + examples.replace("\n", "\n  ")
        return commands.add_parser(
            name, help=about, description=about, epilog=epilog, formatter_class=raw, allow_abbrev=False
        )

    plan_command.configure(command("plan", "plan a flight for a scenario or a site list", plan_command.EXAMPLES))

    reproduce = command("reproduce", "run the notebooks and redraw every figure", "uavlib reproduce --quick")
    reproduce.add_argument("--out", type=Path, metavar="DIR", help="gets figures/ and notebooks/ (default: . or quick)")
    reproduce.add_argument("--quick", action="store_true", help="a coarse and shorter run")
    reproduce.add_argument("--only", choices=["paper"], help="run only notebooks 1 to 5, which hold the paper")
    reproduce.set_defaults(run=_reproduce)

    study = command(
        "study",
        "compare starts and methods on random layouts; run it again to resume",
        "uavlib study --layouts 50 --seed 1 --out study\n"
        "uavlib study --layouts 1000 --methods joint --out joint --scheduler tcp://127.0.0.1:8786",
    )
    study.add_argument("--out", type=Path, required=True, metavar="DIR", help="gets results.csv")
    study.add_argument("--layouts", type=int, metavar="N", help="default: 50, or 2 with --quick")
    study.add_argument("--seed", type=int, default=0, metavar="S")
    study.add_argument("--quick", action="store_true", help="only the low demands and the proposed starts")
    study.add_argument("--rates-mbps", type=float, nargs="*", metavar="X", help="periodic demands (default: 2 5.5)")
    study.add_argument("--data-mbit", type=float, nargs="*", metavar="X", help="one-time demands (default: 300 1000)")
    study.add_argument("--starts", nargs="+", metavar="NAME", help="of circle, tsp, pdp (the default) and proposed")
    study.add_argument("--methods", nargs="+", default=["paper", "joint"], metavar="NAME", help="of paper and joint")
    study.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    study.set_defaults(run=_study)
    for parallel in (reproduce, study):
        parallel.add_argument("--jobs", type=int, metavar="N", help="local processes (default: one a core)")
    return parser


def _reproduce(args: argparse.Namespace) -> None:
    from ..reproduction.chain import reproduce

    reproduce(args.out or Path("quick" if args.quick else "."), args.quick, args.jobs, only_paper=args.only == "paper")


def _study(args: argparse.Namespace) -> None:
    from ..study import run_study

    options = {key: value for key, value in vars(args).items() if key not in ("command", "run", "layouts")}
    table = run_study(layouts=(2 if args.quick else 50) if args.layouts is None else args.layouts, **options)
    medians = table.groupby(["operation", "demand", "method", "start"])["duration_s"].agg(["median", "count"])
    print(medians.round(1).set_axis(["median duration (s)", "plans"], axis=1).to_string())
    statuses = ", ".join(f"{count} {status}" for status, count in table["status"].value_counts().items())
    print(f"Wrote {args.out / 'results.csv'}: {statuses}")
