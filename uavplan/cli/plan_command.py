"""``uavlib plan``."""

import argparse
import re
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from uavlib.errors import InfeasibleError, InputError
from uavlib.plan import Plan
from uavlib.plan.summary import mission_lines, printable
from uavlib.scenario import number
from uavlib.scenario.values import whole_number

from ..fleet.data import SEPARATION_M, SWAP_S
from ..fleet.fleet import Fleet, timetable_lines
from ..fleet.solve import solve_fleet
from ..missions.clearance import CLEARANCE_M
from ..missions.export import LAPS, MOST_LAPS, export
from ..missions.flight import AUTOPILOTS, Autopilot, in_wind
from ..planner.solve import EFFORTS, METHODS, solve
from ..progress import takes_long
from .flags import add_objective_flags, add_scenario_flags, flag_of, key_values, objective_of, scenario_of

EXAMPLES = """uavlib plan sites.csv --data-mbit 50 --out mission
uavlib plan sites.xlsx --rate-mbps 0.5 --max-speed-mps 15 --start 52.24,6.85 --out loop
uavlib plan field.toml --out result --compare --battery-wh 90
uavlib plan sites.csv --data-mbit 50 --ground urban --objective energy --deadline-s 600 --out town
uavlib plan sites.csv --data-mbit 50 --start 52.24,6.85 --uavs 2 --battery-wh 90 --out fleet"""
FENCE = "arducopter.param turns on only this fence, with no circle or ceiling, and makes a return avoid the zones"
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
    add("--out", type=Path, required=True, metavar="DIR", help="the folder for the plan, schedule, picture and mission")
    add("--method", choices=METHODS, default="joint")
    add("--effort", type=str.lower, choices=EFFORTS, default="normal", help="how long to search (default: normal)")
    add("--init", choices=("circle", "tsp", "pdp"), help="the start of the paper's method")
    add("--compare", action="store_true", help="also run the paper's method, and print the saving")

    add = parser.add_argument_group("the exported mission").add_argument
    add("--autopilot", type=str.lower, choices=AUTOPILOTS, help="tune it for one (default: it holds on both)")
    parameters = ", ".join(field.name for field in fields(Autopilot))
    add("--autopilot-parameter", action="append", default=[], metavar="KEY=X", help=f"set one of {parameters}")
    add("--laps", type=int, default=LAPS, metavar="N", help=f"laps of an exported periodic mission (default: {LAPS})")
    add(
        "--clearance-m",
        type=float,
        default=CLEARANCE_M,
        metavar="X",
        help=f"what the mission keeps from no-fly zones (default: {CLEARANCE_M:g})",
    )

    add("--wind-mps", type=float, default=0.0, metavar="X", help="the most that may blow, from any side")

    add = parser.add_argument_group("a margin for shadowing").add_argument
    add("--confidence", type=float, metavar="X", help="the share of flights that must meet all demands, such as 0.95")
    add("--shadowing-db", type=float, metavar="X", help="the standard deviation of the signal about the channel")
    add("--correlation-m", type=float, default=50.0, metavar="X", help="how far it stays alike (default: 50)")

    add_scenario_flags(parser)

    add = add_objective_flags(parser).add_argument
    add("--battery-wh", type=float, metavar="X", help="warn if the flight, from take-off to landing, takes more")

    add_fleet_flags(parser)


def run(args: argparse.Namespace) -> None:
    scenario, autopilot = scenario_of(args), _autopilot(args)
    objective, sharing = objective_of(args), fleet_of(args)
    whole_number(args.laps, "laps", 1, MOST_LAPS)
    if args.battery_wh is not None:
        number(args.battery_wh, "--battery-wh", 1e-9, 1e9)
    if any(path.exists() and not path.is_dir() for path in (args.out, *args.out.parents)):
        raise InputError(f"--out {args.out}: a file is in the way of this folder")
    compare = args.compare and args.method == "joint"
    if compare:
        from uavlib.paper.search import refuse_unsupported

        refuse_unsupported(scenario)
    print(*map(printable, scenario.source.split("\n")), sep="\n", flush=True)
    if takes_long(scenario):
        args.quiet_s = 0
    if sharing is not None:
        fleet = solve_fleet(scenario, **sharing, airframe=objective["airframe"], autopilot=autopilot)
        return _export_fleet(fleet, args)
    in_wind([], scenario.uav, args.wind_mps)  # refuses it before the planning
    margin = {key: getattr(args, key) for key in ("confidence", "shadowing_db", "correlation_m")}
    plan = solve(scenario, args.method, None if compare else args.init, effort=args.effort, **objective, **margin)
    lines: list[str] = [plan.summary(battery_wh=args.battery_wh if scenario.origin is None else None)]
    if compare:
        lines.append(_saving(plan, args.init))
    flown = export(
        plan, args.out, laps=args.laps, autopilot=autopilot, clearance_m=args.clearance_m, wind_mps=args.wind_mps
    )
    if scenario.origin is not None:
        if scenario.periodic and flown.distance_m == 0:
            lines.append("Exported mission: one endless hover, which you must end yourself")
        lines += mission_lines(flown, plan.airframe, args.battery_wh)
        lines += [FENCE] * (args.out / "arducopter.param").exists()
    else:
        lines.append(NO_MISSION)
    if not scenario.periodic and any("battery is too small" in line for line in lines):
        lines.append("To split the work into flights that each fit the battery, add --sorties")
    print(*lines, f"Wrote {args.out}", sep="\n")


def _export_fleet(fleet: Fleet, args: argparse.Namespace) -> None:
    trips = fleet.export(args.out, laps=args.laps)
    lines = timetable_lines(trips) if fleet.scenario.origin else [NO_MISSION]
    print(fleet.summary(), *lines, f"Wrote {args.out}", sep="\n")


def _saving(plan: Plan, init: str | None) -> str:
    """What the plan saves on the paper's method, in what it minimises."""
    try:
        paper = solve(plan.scenario, "paper", init)
    except InfeasibleError:
        return "The paper's method found no plan"
    if plan.objective == "energy":
        ours, theirs, unit = plan.energy_wh(), paper.energy_wh(plan.airframe), "Wh"
    else:
        ours, theirs, unit = plan.duration_s, paper.duration_s, "s"
    return f"The paper's method takes {theirs:.1f} {unit}; this plan saves {1 - ours / theirs if theirs else 0:.1%}"


def _autopilot(args: argparse.Namespace) -> Autopilot | None:
    parameters = key_values(args.autopilot_parameter, "--autopilot-parameter", Autopilot)
    if args.autopilot is None and parameters:
        raise InputError("--autopilot-parameter needs --autopilot, to say whose parameter it is")
    return replace(AUTOPILOTS[args.autopilot], **parameters) if args.autopilot else None


# --- The flags of ``uavlib plan`` that share the work among sorties and aircraft.

FLEET_KEYS = ("uavs", "swap_s", "separation_m")
FOR_ONE_FLIGHT = {"method": "joint", "init": None, "compare": False, "objective": "time", "deadline_s": None}
FOR_ONE_FLIGHT |= {"confidence": None, "shadowing_db": None}


def add_fleet_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("sorties and fleets").add_argument
    add("--sorties", action="store_true", help="split the work into flights that each fit --battery-wh")
    add("--uavs", type=int, metavar="N", help="share the work among N aircraft, and keep to any --battery-wh")
    add("--swap-s", type=float, metavar="X", help=f"time on the ground between two sorties (default: {SWAP_S:g})")
    add("--separation-m", type=float, metavar="X", help=f"between aircraft in the air (default: {SEPARATION_M:g})")


def fleet_of(args: argparse.Namespace) -> dict[str, Any] | None:
    """Keywords for ``solve_fleet``, or None if the flags ask for a single flight."""
    given = {key: getattr(args, key) for key in FLEET_KEYS if getattr(args, key) is not None}
    if not args.sorties and args.uavs is None:
        if given:
            raise InputError(f"{flag_of(next(iter(given)))} needs --sorties or --uavs")
        return None
    if args.sorties and args.battery_wh is None:
        raise InputError("--sorties needs --battery-wh, to say how much a sortie may take")
    for key, default in FOR_ONE_FLIGHT.items():
        if getattr(args, key) != default:
            raise InputError(f"{flag_of(key)} is for a single flight, and does not go with --sorties or --uavs")
    return given | {key: getattr(args, key) for key in ("battery_wh", "clearance_m", "wind_mps", "effort")}
