"""The ``uavlib`` command. ``EXAMPLES`` ends with its exit statuses."""

import argparse
import io
import logging
import sys
import time
from collections.abc import Sequence
from pathlib import Path

from uavlib._version import __version__
from uavlib.errors import InfeasibleError, InputError, UavlibError
from uavlib.plan.summary import printable

from . import check_command, plan_command, study_command

EXAMPLES = """examples:
  uavlib plan sites.csv --data-mbit 50 --out mission
  uavlib plan field.toml --out result --compare
  uavlib check result/plan.json
  uavlib reproduce --quick
  uavlib study --layouts 50 --seed 1 --out study

exit status: 0 done, 1 failed, 2 bad input, 3 no plan meets the demands or the plan fails its check,
  130 interrupted"""


class _Handler(logging.StreamHandler):
    """Says each warning once, marks those about the input, and drops the control characters of users' text."""

    def __init__(self) -> None:
        super().__init__()
        self.said: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno < logging.WARNING or record.getMessage() not in self.said:
            self.said.add(record.getMessage())
            super().emit(record)

    def format(self, record: logging.LogRecord) -> str:
        is_marked = record.levelno >= logging.WARNING and record.name.startswith(("uavlib.sites", "uavlib.scenario"))
        return "uavlib: warning: " * is_marked + printable(record.getMessage())


def main(argv: Sequence[str] | None = None) -> int:
    args = _parser().parse_args(argv)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    log, handler, began = logging.getLogger("uavlib"), _Handler(), time.monotonic()
    # Progress is shown only once the work proves long, or the command knows that it will be. A study has its own bar.
    args.quiet_s = 3 if args.command == "plan" else float("inf")
    handler.addFilter(lambda record: record.levelno > logging.INFO or time.monotonic() - began > args.quiet_s)
    log.addHandler(handler)
    level_before = log.level
    log.setLevel(logging.INFO)
    try:
        return args.run(args) or 0
    except (UavlibError, OSError) as error:
        print("uavlib:", *map(printable, str(error).splitlines()), file=sys.stderr)
        return 2 if isinstance(error, InputError) else 3 if isinstance(error, InfeasibleError) else 1
    except KeyboardInterrupt:
        print("\nuavlib: interrupted; what had finished is kept", file=sys.stderr)
        return 130
    finally:
        log.removeHandler(handler)
        log.setLevel(level_before)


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
    check_command.configure(command("check", "check a plan or fleet; exit with 3 if it fails", check_command.EXAMPLES))

    reproduce = command("reproduce", "run the notebooks and redraw every figure", "uavlib reproduce --quick")
    reproduce.add_argument("--out", type=Path, metavar="DIR", help="gets figures/ and notebooks/ (default: . or quick)")
    reproduce.add_argument("--quick", action="store_true", help="a coarse and shorter run")
    reproduce.add_argument("--only", choices=["paper"], help="run only notebooks 1 to 5, which hold the paper")
    reproduce.set_defaults(run=_reproduce)

    about = "compare starts and methods on random layouts; run it again to resume"
    study = command("study", about, study_command.EXAMPLES)
    study_command.configure(study)
    for parallel in (reproduce, study):
        parallel.add_argument("--jobs", type=int, metavar="N", help="local processes (default: one a core)")
    return parser


def _reproduce(args: argparse.Namespace) -> None:
    from ..reproduction.chain import reproduce

    reproduce(args.out or Path("quick" if args.quick else "."), args.quick, args.jobs, only_paper=args.only == "paper")
