"""The flags that describe a scenario, its radio and what to minimise."""

import argparse
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from uavlib.channel import over_ground
from uavlib.energy import Airframe
from uavlib.errors import InputError
from uavlib.plan.data import OBJECTIVES
from uavlib.safe_io import read_bytes
from uavlib.scenario import ACCESS, LineOfSight, Point, Radio, Scenario, Uav, geo, number
from uavlib.scenario.file import MAX_FILE_MB
from uavlib.scenario.radio import CURVE_KEYS, GROUNDS

from ..sites.curves import VALUES, load_curve
from ..sites.hints import CHOICES, ROLES, Hints
from ..sites.load import also_read, load_sites
from ..sites.scenarios import is_scenario, parse_scenario
from ..sites.zones import with_zones

# --- From flags to the fields of records, and back.


def flag_of(key: str) -> str:
    return "--" + key.replace("_", "-")


def given(args: argparse.Namespace, record: Any) -> dict[str, Any]:
    """The fields of the dataclass ``record`` whose flags were given."""
    return {field.name: value for field in fields(record) if (value := getattr(args, field.name)) is not None}


def key_values(texts: list[str], flag: str, record: Any) -> dict[str, float]:
    """Read KEY=X settings, whose keys are the fields of the dataclass ``record``."""
    known, values = [field.name for field in fields(record)], {}
    for setting in texts:
        key, _, value = setting.partition("=")
        if key not in known:
            raise InputError(f"{flag} {setting}: the keys are {', '.join(known)}")
        try:
            values[key] = float(value)
        except ValueError:
            raise InputError(f"{flag} {setting}: the value must be a number") from None
    return values


# --- The flags for what to minimise, which ``uavlib plan`` and ``uavlib study`` share.


def add_objective_flags(parser: argparse.ArgumentParser) -> argparse._ArgumentGroup:
    group = parser.add_argument_group("objective and energy")
    add = group.add_argument
    add("--objective", type=str.lower, choices=OBJECTIVES, default="time", help="what to minimise (default: time)")
    add("--deadline-s", type=float, metavar="X", help="the longest that the flight may take")
    constants = ", ".join(field.name for field in fields(Airframe))
    add("--airframe", action="append", default=[], metavar="KEY=X", help=f"set one of {constants}")
    return group


def objective_of(args: argparse.Namespace) -> dict[str, Any]:
    """Keywords for ``solve`` and ``run_study``."""
    airframe = Airframe(**key_values(args.airframe, "--airframe", Airframe)) if args.airframe else None
    return {"objective": args.objective, "airframe": airframe, "deadline_s": args.deadline_s}


# --- The flags for the radio and its channel, which ``uavlib plan`` and ``uavlib study`` share.

NUMBERS = ("bandwidth_mhz", "noise_dbm_per_hz", "gain_at_1m_db", "snr_gap_db", "path_loss_exponent")
FORMULA = ("path_loss_exponent", "line_of_sight")


def add_radio_flags(parser: argparse.ArgumentParser, title: str) -> None:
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
    values = key_values(named, "--line-of-sight", LineOfSight)
    if not len(parts) == len(values) == len(keys):
        raise InputError(f"--line-of-sight must be the three numbers A,B,KAPPA, such as 10,0.6,0.2, not {text!r}")
    return LineOfSight(**values)


# --- The flags of ``uavlib plan`` that make a scenario of a site list, or change one from a file.


def add_scenario_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("site lists").add_argument
    add("--data-mbit", type=float, metavar="X", help="one mission, in which each site sends this much")
    add(
        "--rate-mbps",
        type=float,
        metavar="X",
        help="a periodic flight, in which each site sends at this rate",
    )
    add("--user-power-w", type=float, metavar="X", help="each site's transmit power (default: 0.01)")
    add("--crs", metavar="CODE", help="the coordinate reference system of the positions, such as EPSG:32632")
    add("--skip-missing", action="store_true", default=None, help="go on without the rows that have no position")
    add("--units", type=str.lower, choices=CHOICES["units"], help="of the positions")
    add(
        "--order", type=str.lower, choices=CHOICES["order"], metavar="A,B", help="lat,lon or lon,lat, within one column"
    )
    add("--transpose", action=argparse.BooleanOptionalAction, help="whether each column, not each row, is a site")
    add("--decimal", choices=CHOICES["decimal"], metavar="MARK", help="the decimal mark, . or ,")
    add("--encoding", metavar="NAME", help="such as cp1250")
    add("--sheet", metavar="NAME", help="of a workbook, or the variable of a MATLAB file")
    for role in ROLES:
        add(
            f"--{role}-column",
            metavar="C",
            help={"lat": "a header, a number from 1, or none", "position": "holds both coordinates"}.get(role),
        )

    add = parser.add_argument_group("UAV (these override a scenario's own)").add_argument
    for key in ("altitude_m", "max_speed_mps", "power_w"):
        flag = flag_of(key.replace("power_w", "uav_power_w"))
        add(flag, dest=key, type=float, metavar="X", help=f"default: {getattr(Uav, key):g}")
    for key in ("start", "end"):
        add(f"--{key}", metavar="A,B", help="LAT,LON where the sites are on the Earth, else X,Y in metres")

    add_radio_flags(parser, "radio and channel (these override a scenario's own)")

    add = parser.add_argument_group("zones (GeoJSON, ED-318, ED-269, KML, KMZ or a QGroundControl plan)").add_argument
    for flag, about in (("--no-fly", "add the no-fly zones in this file"), ("--keep-in", "never leave its area")):
        add(flag, type=Path, action="append", default=[], metavar="FILE", help=about)


def scenario_of(args: argparse.Namespace) -> Scenario:
    demands = {"data_mbit": args.data_mbit, "rate_mbps": args.rate_mbps, "power_w": args.user_power_w}
    options = given(args, Hints) | {key: value for key, value in demands.items() if value is not None}
    content, zone_files = read_bytes(args.input, MAX_FILE_MB), {"no_fly": args.no_fly, "keep_in": args.keep_in}

    def changed(scenario: Scenario) -> Scenario:
        uav = given(args, Uav)
        uav |= {key: _point(uav[key], key, scenario) for key in ("start", "end") if key in uav}
        return with_radio(replace(scenario, uav=replace(scenario.uav, **uav)), args)

    if not is_scenario(content, args.input.name):
        uav = Uav() if args.altitude_m is None else Uav(args.altitude_m)
        return with_zones(changed(load_sites(args.input, uav=uav, **options)), **zone_files)
    if options:
        flag = flag_of(next(iter(options)).replace("power_w", "user_power_w"))
        raise InputError(f"{flag} is for site lists; {args.input} is a scenario, so set it there")
    return parse_scenario(content, str(args.input), args.input.parent, changed, zone_files)


def _point(text: str, key: str, scenario: Scenario) -> Point:
    try:
        a, b = map(float, text.split(","))
    except ValueError:
        raise InputError(f"--{key} must be two numbers with a comma between them, not {text!r}") from None
    if scenario.origin is None:
        return a, b
    return geo.to_metres(
        scenario.origin, number(a, f"--{key} latitude", -90, 90), number(b, f"--{key} longitude", -180, 360)
    )
