"""Everything that a fleet's user needs, written to one folder."""

import csv
import io
import logging
import re
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

from ..errors import InputError
from ..missions.export import MISSION_FILES, check_laps, export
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
    autopilot = rules.autopilots[0] if len(rules.autopilots) == 1 and on_the_earth else None
    digits = len(str(len(fleet.sorties) - 1))
    folders = [f"sortie-{number:0{digits}}-uav-{sortie.uav}" for number, sortie in enumerate(fleet.sorties)]
    contents: dict[str, bytes] = {}
    flown = []
    for number, (folder, sortie) in enumerate(zip(folders, fleet.sorties, strict=True), 1):
        log.info("fleet: exporting sortie %d of %d", number, len(folders))
        with TemporaryDirectory() as scratch:
            flown.append(export(sortie.plan, scratch, laps=laps, autopilot=autopilot, clearance_m=rules.clearance_m))
            contents |= {f"{folder}/{path.name}": path.read_bytes() for path in sorted(Path(scratch).iterdir())}
    trips = mission_trips(fleet, flown, rules) if on_the_earth else fleet.trips
    contents["map.png"], contents["timeline.png"] = pictures(fleet, trips)
    contents |= {"timeline.csv": _table(folders, trips).encode(), "fleet.json": fleet_to_json(fleet).encode()}
    # A sortie of an earlier run must not be left to be flown by mistake.
    earlier = [path.name for path in out.glob("sortie-*") if SORTIE_FOLDER.fullmatch(path.name)]
    write_together(out, contents, outdated=[f"{folder}/{name}" for folder in earlier for name in SORTIE_FILES])
    return trips


def _table(folders: Sequence[str], trips: Sequence[Trip]) -> str:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(["folder", *Trip._fields])
    writer.writerows(
        [folder, *(round(value, 3) for value in trip)] for folder, trip in zip(folders, trips, strict=True)
    )
    return text.getvalue()
