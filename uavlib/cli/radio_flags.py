"""The flags for the radio and its channel, which ``uavlib plan`` and ``uavlib study`` share."""

import argparse
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..channel import over_ground
from ..errors import InputError
from ..scenario import ACCESS, LineOfSight, Radio, Scenario
from ..scenario.ground import GROUNDS
from ..scenario.radio import CURVE_KEYS
from ..sites.curves import VALUES, load_curve
from ..sites.load import also_read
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
    for key, quantity in VALUES.items():
        about = f"a table of the {quantity.name} by distance along the ground"
        add(flag_of(key), type=Path, metavar="FILE", help=about + "; implies --access tdma" * (quantity.name == "rate"))
    for role in ("distance", "value"):
        add(f"--{role}-column", metavar="C", help="of such a table: a header, or a number from 1")


def with_radio(scenario: Scenario, args: argparse.Namespace) -> Scenario:
    """The scenario with what the flags say of its radio. A channel in the flags replaces one of another kind."""
    changes = given(args, Radio)
    formula = [key for key in FORMULA if key in changes]
    channels = formula[:1] + [key for key in (*VALUES, "ground") if getattr(args, key) is not None]
    if len(channels) > 1:
        raise InputError(f"{' and '.join(map(flag_of, channels))} each describe the channel; give one of them")
    if "line_of_sight" in changes:
        changes["line_of_sight"] = _line_of_sight(args.line_of_sight)
    for key in VALUES.keys() & changes.keys():
        changes[key], account = load_curve(changes[key], key, args.distance_column, args.value_column)
        scenario = also_read(scenario, [account])
    if not VALUES.keys() & changes.keys() and (args.distance_column or args.value_column):
        raise InputError(
            "--distance-column and --value-column go with a table that is given as a flag; in a scenario, write "
            'rate_mbps_by_distance = {file = "...", value_column = "..."}'
        )
    if "rate_mbps_by_distance" in changes:
        changes.setdefault("access", "tdma")
    replaced = VALUES if formula else CURVE_KEYS if channels else ()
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
