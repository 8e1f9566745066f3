"""The flags for what to minimise, which ``uavlib plan`` and ``uavlib study`` share."""

import argparse
from dataclasses import fields
from typing import Any

from ..energy import Airframe
from ..plan.data import OBJECTIVES
from .values import settings


def add_flags(parser: argparse.ArgumentParser) -> argparse._ArgumentGroup:
    group = parser.add_argument_group("objective and energy")
    add = group.add_argument
    add("--objective", type=str.lower, choices=OBJECTIVES, default="time", help="what to minimise (default: time)")
    add("--deadline-s", type=float, metavar="X", help="the longest that the flight may take")
    constants = ", ".join(field.name for field in fields(Airframe))
    add("--airframe", action="append", default=[], metavar="KEY=X", help=f"set one of {constants}")
    return group


def objective_of(args: argparse.Namespace) -> dict[str, Any]:
    """Keywords for ``solve`` and ``run_study``."""
    airframe = Airframe(**settings(args.airframe, "--airframe", Airframe)) if args.airframe else None
    return {"objective": args.objective, "airframe": airframe, "deadline_s": args.deadline_s}
