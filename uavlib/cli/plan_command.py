"""``uavlib plan``."""

import argparse
import re
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from ..energy import Airframe
from ..errors import InfeasibleError, InputError
from ..missions.clearance import CLEARANCE_M
from ..missions.export import LAPS, check_laps, export
from ..missions.flight import AUTOPILOTS, Autopilot
from ..plan.summary import mission_lines, printable
from ..planner.solve import METHODS, solve
from ..safe_io import read_bytes
from ..scenario import ACCESS, Point, Radio, Scenario, Uav, geo, number
from ..scenario.file import MAX_FILE_MB
from ..sites.hints import CHOICES, ROLES, Hints
from ..sites.load import load_sites
from ..sites.scenarios import is_scenario, load_scenario
from ..sites.zones import load_zones

EXAMPLES = """uavlib plan sites.csv --data-mbit 50 --out mission
uavlib plan sites.xlsx --rate-mbps 0.5 --max-speed-mps 15 --start 52.24,6.85 --out loop
uavlib plan field.toml --out result --compare --battery-wh 90"""
NO_MISSION = (
    "Positions in metres give no mission. For one, name a site list's coordinate system with --crs (such as "
    "EPSG:32632 for UTM zone 32N), give latitudes and longitudes, or set a scenario's origin"
)


def configure(parser: argparse.ArgumentParser) -> None:
    parser.set_defaults(run=run)
    parser._negative_number_matcher = re.compile(r"-[\d.]")  # so that --start -33.9,151.2 is a value
    add = parser.add_argument
    add(
        "input",
        type=Path,
        help="a scenario (TOML, JSON) or a site list (CSV, text, xlsx, GeoJSON, KML, KMZ, GPX, MATLAB)",
    )
    add(
        "--out",
        type=Path,
        required=True,
        metavar="DIR",
        help="the folder for the plan, schedule, picture and mission",
    )
    add("--method", choices=METHODS, default="joint")
    add("--init", choices=("circle", "tsp", "pdp"), help="the start of the paper's method")
    add("--compare", action="store_true", help="also run the paper's method, and print the saving")

    add = parser.add_argument_group("the exported mission").add_argument
    add("--autopilot", type=str.lower, choices=AUTOPILOTS, help="tune it for one (default: it holds on both)")
    parameters = ", ".join(field.name for field in fields(Autopilot))
    add("--autopilot-parameter", action="append", default=[], metavar="KEY=X", help=f"set one of {parameters}")
    add(
        "--laps",
        type=int,
        default=LAPS,
        metavar="N",
        help=f"laps of an exported periodic mission (default: {LAPS})",
    )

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

    add = parser.add_argument_group("UAV and radio (these override a scenario's own)").add_argument
    for field in (*fields(Uav)[:3], *fields(Radio)[:3]):
        flag = "uav_power_w" if field.name == "power_w" else field.name
        add(
            f"--{flag.replace('_', '-')}",
            dest=field.name,
            type=float,
            metavar="X",
            help=f"default: {field.default:g}",
        )
    add("--access", type=str.lower, choices=ACCESS)
    for key in ("start", "end"):
        add(f"--{key}", metavar="A,B", help="LAT,LON where the sites are on the Earth, else X,Y in metres")

    add = parser.add_argument_group("no-fly zones").add_argument
    add(
        "--no-fly",
        type=Path,
        action="append",
        default=[],
        metavar="FILE",
        help="add the zones in a GeoJSON, KML, KMZ or QGroundControl file",
    )
    add(
        "--clearance-m",
        type=float,
        default=CLEARANCE_M,
        metavar="X",
        help=f"what the mission keeps from them (default: {CLEARANCE_M:g})",
    )

    add = parser.add_argument_group("energy").add_argument
    add("--battery-wh", type=float, metavar="X", help="warn if the flight, from take-off to landing, takes more")
    constants = ", ".join(field.name for field in fields(Airframe))
    add("--airframe", action="append", default=[], metavar="KEY=X", help=f"set one of {constants}")


def run(args: argparse.Namespace) -> None:
    scenario, autopilot = _scenario(args), _autopilot(args)
    airframe = Airframe(**_settings(args.airframe, "--airframe", Airframe))
    check_laps(args.laps)
    if args.battery_wh is not None:
        number(args.battery_wh, "--battery-wh", 1e-9, 1e9)
    if any(path.exists() and not path.is_dir() for path in (args.out, *args.out.parents)):
        raise InputError(f"--out {args.out}: a file is in the way of this folder")
    compare = args.compare and args.method == "joint"
    if compare:
        from ..paper.search import refuse_unsupported

        refuse_unsupported(scenario)
    print(printable(scenario.source), flush=True)
    plan = solve(scenario, args.method, None if compare else args.init)
    lines: list[str] = [plan.summary(airframe, args.battery_wh if scenario.origin is None else None)]
    if compare:
        try:
            paper_s = solve(scenario, "paper", args.init).duration_s
            saving = 1 - plan.duration_s / paper_s if paper_s else 0
            lines.append(f"The paper's method takes {paper_s:.1f} s; this plan saves {saving:.1%}")
        except InfeasibleError:
            lines.append("The paper's method found no plan")
    flown = export(plan, args.out, laps=args.laps, autopilot=autopilot, clearance_m=args.clearance_m)
    if scenario.origin is not None:
        if scenario.periodic and flown.distance_m == 0:
            lines.append("Exported mission: one endless hover, which you must end yourself")
        lines += mission_lines(flown, airframe, args.battery_wh)
    else:
        lines.append(NO_MISSION)
    print(*lines, f"Wrote {args.out}", sep="\n")


def _given(args: argparse.Namespace, record: Any) -> dict[str, Any]:
    return {field.name: value for field in fields(record) if (value := getattr(args, field.name)) is not None}


def _scenario(args: argparse.Namespace) -> Scenario:
    demands = {"data_mbit": args.data_mbit, "rate_mbps": args.rate_mbps, "power_w": args.user_power_w}
    options = _given(args, Hints) | {key: value for key, value in demands.items() if value is not None}
    if not is_scenario(read_bytes(args.input, MAX_FILE_MB), args.input.name):
        scenario = load_sites(args.input, **options)
    elif options:
        flag = next(iter(options)).replace("power_w", "user_power_w").replace("_", "-")
        raise InputError(f"--{flag} is for site lists; {args.input} is a scenario, so set it there")
    else:
        scenario = load_scenario(args.input)
    uav = _given(args, Uav)
    uav |= {key: _point(uav[key], key, scenario) for key in ("start", "end") if key in uav}
    zones = scenario.no_fly + tuple(zone for path in args.no_fly for zone in load_zones(path, scenario.origin))
    radio = replace(scenario.radio, **_given(args, Radio))
    return replace(scenario, uav=replace(scenario.uav, **uav), radio=radio, no_fly=zones)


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


def _autopilot(args: argparse.Namespace) -> Autopilot | None:
    parameters = _settings(args.autopilot_parameter, "--autopilot-parameter", Autopilot)
    if args.autopilot is None and parameters:
        raise InputError("--autopilot-parameter needs --autopilot, to say whose parameter it is")
    return replace(AUTOPILOTS[args.autopilot], **parameters) if args.autopilot else None


def _settings(settings: list[str], flag: str, record: Any) -> dict[str, float]:
    """Read KEY=X settings, whose keys are the fields of the dataclass ``record``."""
    known, values = [field.name for field in fields(record)], {}
    for setting in settings:
        key, _, value = setting.partition("=")
        if key not in known:
            raise InputError(f"{flag} {setting}: the keys are {', '.join(known)}")
        try:
            values[key] = float(value)
        except ValueError:
            raise InputError(f"{flag} {setting}: the value must be a number") from None
    return values
