"""Everything that a fleet's user needs, written to one folder."""

import csv
import io
import logging
import re
from collections.abc import Sequence
from pathlib import Path

from ..errors import InfeasibleError, InputError
from ..missions.export import MISSION_FILES, FlightFiles, check_laps, flight_files, plan_files
from ..plan import Plan
from ..plan.summary import slowed_line
from ..safe_io import PathLike, write_together
from .check import check
from .data import FleetData, Trip
from .file import fleet_to_json
from .missions import mission_trips
from .rules import Rules

SORTIE_FOLDER = re.compile(r"sortie-\d+-uav-\d+")
SORTIE_FILES = ("plan.json", "plan.png", "schedule.csv", *MISSION_FILES)

log = logging.getLogger(__name__)


def export_fleet(fleet: FleetData, out: PathLike, laps: int, rules: Rules) -> list[Trip]:
    """``rules`` are the fleet's, with the autopilots and the clearance that the missions are for."""
    from .plots import pictures

    check_laps(laps)
    if faults := check(fleet).faults:
        raise InputError(f"the fleet fails its check, so nothing was written: {'; '.join(faults)}")
    out, on_the_earth = Path(out), fleet.scenario.origin is not None
    digits = len(str(len(fleet.sorties) - 1))
    folders = [f"sortie-{number:0{digits}}-uav-{sortie.uav}" for number, sortie in enumerate(fleet.sorties)]
    contents: dict[str, bytes] = {}
    made: dict[Plan, FlightFiles] = {}  # equal pieces of a flow share a plan
    for number, (folder, sortie) in enumerate(zip(folders, fleet.sorties, strict=True), 1):
        log.info("fleet: exporting sortie %d of %d", number, len(folders))
        if sortie.plan not in made:
            made[sortie.plan] = _exported(sortie.plan, laps, rules)
        if on_the_earth and "mission.json" not in made[sortie.plan].contents:  # the others' timetable depends on it
            raise InfeasibleError(
                f"{folder} is too large for a mission, so nothing was written; add aircraft, or give a battery"
            )
        contents |= {f"{folder}/{name}": content for name, content in made[sortie.plan].contents.items()}
        for warning in made[sortie.plan].warnings:
            log.warning("%s: %s", folder, warning)
    flown = [made[sortie.plan].flown for sortie in fleet.sorties]
    if slowed := sum(bool(slowed_line(plan)) for plan in flown):
        log.warning(
            "%d of the %d sorties are too fast for the autopilot, so their missions were planned again at %g m/s",
            *(slowed, len(flown), rules.mission_mps),
        )
    trips = mission_trips(fleet, flown, rules) if on_the_earth else fleet.trips
    contents["map.png"], contents["timeline.png"] = pictures(fleet, trips)
    contents |= {"timeline.csv": _table(folders, trips).encode(), "fleet.json": fleet_to_json(fleet).encode()}
    # A sortie of an earlier run must not be left to be flown by mistake.
    earlier = [path.name for path in out.glob("sortie-*") if SORTIE_FOLDER.fullmatch(path.name)]
    write_together(out, contents, outdated=[f"{folder}/{name}" for folder in earlier for name in SORTIE_FILES])
    return trips


def _exported(plan: Plan, laps: int, rules: Rules) -> FlightFiles:
    """One sortie's files. That it was slowed is left out of its warnings, since the fleet says so once for all."""
    flown, contents, warnings = flight_files(plan, rules.autopilots, laps, rules.clearance_m)
    warnings = [warning for warning in warnings if warning not in slowed_line(flown)]
    return FlightFiles(flown, contents | plan_files(plan), warnings)


def _table(folders: Sequence[str], trips: Sequence[Trip]) -> str:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(["folder", *Trip._fields])
    writer.writerows(
        [folder, *(round(value, 3) for value in trip)] for folder, trip in zip(folders, trips, strict=True)
    )
    return text.getvalue()
