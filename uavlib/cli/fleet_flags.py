"""The flags of ``uavlib plan`` that share the work among sorties and aircraft."""

import argparse
from typing import Any

from ..errors import InputError
from ..fleet.rules import SEPARATION_M, SWAP_S
from .values import flag_of

KEYS = ("uavs", "swap_s", "separation_m")
FOR_ONE_FLIGHT = {"method": "joint", "init": None, "compare": False, "objective": "time", "deadline_s": None}


def add_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("sorties and fleets").add_argument
    add("--sorties", action="store_true", help="split the work into flights that each fit --battery-wh")
    add("--uavs", type=int, metavar="N", help="share the work among N aircraft, and keep to any --battery-wh")
    add("--swap-s", type=float, metavar="X", help=f"time on the ground between two sorties (default: {SWAP_S:g})")
    add("--separation-m", type=float, metavar="X", help=f"between aircraft in the air (default: {SEPARATION_M:g})")


def fleet_of(args: argparse.Namespace) -> dict[str, Any] | None:
    """Keywords for ``solve_fleet``, or None if the flags ask for a single flight."""
    given = {key: getattr(args, key) for key in KEYS if getattr(args, key) is not None}
    if not args.sorties and args.uavs is None:
        if given:
            raise InputError(f"{flag_of(next(iter(given)))} needs --sorties or --uavs")
        return None
    if args.sorties and args.battery_wh is None:
        raise InputError("--sorties needs --battery-wh, to say how much a sortie may take")
    for key, default in FOR_ONE_FLIGHT.items():
        if getattr(args, key) != default:
            raise InputError(f"{flag_of(key)} is for a single flight, and does not go with --sorties or --uavs")
    return given | {"battery_wh": args.battery_wh, "clearance_m": args.clearance_m, "effort": args.effort}
