"""The flags of ``uavlib plan`` that make a scenario of a site list, or change one from a file."""

import argparse
from dataclasses import replace
from pathlib import Path

from ..errors import InputError
from ..safe_io import read_bytes
from ..scenario import Point, Scenario, Uav, geo, number
from ..scenario.file import MAX_FILE_MB
from ..sites.hints import CHOICES, ROLES, Hints
from ..sites.load import load_sites
from ..sites.scenarios import is_scenario, parse_scenario
from ..sites.zones import with_zones
from . import radio_flags
from .values import flag_of, given


def add_flags(parser: argparse.ArgumentParser) -> None:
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

    radio_flags.add_flags(parser, "radio and channel (these override a scenario's own)")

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
        return radio_flags.with_radio(replace(scenario, uav=replace(scenario.uav, **uav)), args)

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
