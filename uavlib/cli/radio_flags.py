"""The flags for the radio and its channel, which ``uavlib plan`` and ``uavlib study`` share."""

import argparse
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..ground import GROUNDS, over_ground
from ..scenario import ACCESS, LineOfSight, Radio, Scenario
from ..scenario.radio import CURVE_KEYS
from ..sites.curves import UNITS, load_curve
from .values import flag_of, given, settings

NUMBERS = ("bandwidth_mhz", "noise_dbm_per_hz", "gain_at_1m_db", "snr_gap_db", "path_loss_exponent")
FORMULA = ("path_loss_exponent", "line_of_sight")


def add_flags(parser: argparse.ArgumentParser, title: str) -> None:
    add = parser.add_argument_group(title).add_argument
    add("--access", type=str.lower, choices=ACCESS)
    for key in NUMBERS:
        add(flag_of(key), type=float, metavar="X", help=f"default: {getattr(Radio, key):g}")
    add("--line-of-sight", metavar="A,B,KAPPA", help="sight may be blocked at low elevations; such as 10,0.6,0.2")
    grounds = [name.replace(" ", "-") for name in GROUNDS]
    add("--ground", type=lambda name: name.lower().replace(" ", "-"), choices=grounds, help="a ready-made channel")
    for key, unit in UNITS.items():
        about = f"two columns: metres along the ground, and {unit}" + "; implies --access tdma" * (unit == "Mbps")
        add(flag_of(key), type=Path, metavar="FILE", help=about)


def with_radio(scenario: Scenario, args: argparse.Namespace) -> Scenario:
    """The scenario with what the flags say of its radio. A channel in the flags replaces one of another kind."""
    changes = given(args, Radio)
    formula = [key for key in FORMULA if key in changes]
    channels = formula[:1] + [key for key in (*UNITS, "ground") if getattr(args, key) is not None]
    if len(channels) > 1:
        raise InputError(f"{' and '.join(map(flag_of, channels))} each describe the channel; give one of them")
    if "line_of_sight" in changes:
        changes["line_of_sight"] = _line_of_sight(args.line_of_sight)
    changes |= {key: load_curve(changes[key], key) for key in UNITS if key in changes}
    if "rate_mbps_by_distance" in changes:
        changes.setdefault("access", "tdma")
    replaced = UNITS if formula else CURVE_KEYS if channels else ()
    defaults: dict[str, Any] = {key: getattr(Radio, key) for key in replaced}
    scenario = replace(scenario, radio=replace(scenario.radio, **(defaults | changes)))
    return over_ground(scenario, args.ground) if args.ground else scenario


def _line_of_sight(text: str) -> LineOfSight:
    """Three numbers in order, or each with its name, as in a=10,b=0.6,kappa=0.2."""
    keys, parts = ("a", "b", "kappa"), text.replace(" ", "").split(",")
    named = [part if "=" in part else f"{key}={part}" for key, part in zip(keys, parts, strict=False)]
    values = settings(named, "--line-of-sight", LineOfSight)
    if not len(parts) == len(values) == len(keys):
        raise InputError(f"--line-of-sight must be the three numbers A,B,KAPPA, such as 10,0.6,0.2, not {text!r}")
    return LineOfSight(**values)
