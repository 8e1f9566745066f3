"""``export``: everything that a plan's user needs, written to one folder."""

import io
import logging
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from ..errors import InputError
from ..plan import Plan
from ..plan.file import plan_to_json
from ..plan.progress import progress_shown
from ..plan.summary import late_line, slowed_line
from ..safe_io import PathLike, write_together
from ..scenario import number
from . import ground_station
from .clearance import CLEARANCE_M
from .flight import Autopilot, autopilots_for
from .limits import MissionTooLargeError, limit_warnings
from .mission import mission_for
from .schedule import mission_schedule, plan_schedule

LAPS = 10
SPREADSHEET_ROWS = 2**20
MISSION_FILES = ("mission.json", "mission.plan", "mission.waypoints", "path.geojson")

log = logging.getLogger(__name__)


class FlightFiles(NamedTuple):
    """The plan that is to be flown, the files that say how, and what their user should be told."""

    flown: Plan
    contents: dict[str, bytes]
    warnings: list[str]


def export(
    plan: Plan,
    out: PathLike,
    *,
    laps: int = LAPS,
    autopilot: str | Autopilot | None = None,
    clearance_m: float = CLEARANCE_M,
) -> Plan:
    """Write plan.json, schedule.csv and plan.png to the folder ``out``, and return the plan that is to be flown.

    Where the users have latitudes and longitudes, also write mission.plan, mission.waypoints and path.geojson.
    They hold a waypoint mission, which repeats ``laps`` times if periodic. It meets the demands on the models of
    both ArduCopter and PX4, or is tuned for the one ``autopilot`` given, as in ``fly``. Its modelled flight goes to
    mission.json, is what schedule.csv follows, and is returned.

    The mission keeps ``clearance_m`` from any no-fly zones and from the edge of a permitted area. They become the
    fence in mission.plan.
    """
    check_laps(laps)
    clearance_m = number(clearance_m, "clearance_m", 0.5, 1000)
    autopilots = autopilots_for(autopilot)
    with progress_shown(plan.scenario):
        if plan.scenario.origin is None and autopilot is not None:
            log.warning("no mission is written for the autopilot, because the users have no latitudes and longitudes")
        flight = flight_files(plan, autopilots, laps, clearance_m)
        for warning in flight.warnings:
            log.warning(warning)
        log.info("writing the plan and its picture")
        write_together(Path(out), flight.contents | plan_files(plan), outdated=MISSION_FILES)
    return flight.flown


def flight_files(plan: Plan, autopilots: Sequence[Autopilot], laps: int, clearance_m: float) -> FlightFiles:
    """The schedule, and the mission if the plan can have one."""
    if plan.scenario.origin is None:
        return _with_schedule(plan, plan_schedule(plan), {}, [])
    try:
        mission = mission_for(plan, autopilots, laps, clearance_m)
    except MissionTooLargeError as error:
        return _with_schedule(plan, plan_schedule(plan), {}, [f"the plan is written without a mission: {error}"])
    items, flown = ground_station.mission_items(mission), mission.plan
    over_limits = limit_warnings(mission.course, mission.autopilots, len(items) + 1)
    contents = {
        "mission.json": plan_to_json(flown).encode(),
        "mission.plan": ground_station.qgc_plan(items, mission).encode(),
        "mission.waypoints": ground_station.waypoint_file(items).encode(),
        "path.geojson": ground_station.geojson(mission).encode(),
    }
    notes = [*slowed_line(flown), *late_line(flown), *over_limits]
    return _with_schedule(flown, mission_schedule(mission), contents, notes)


def plan_files(plan: Plan) -> dict[str, bytes]:
    return {"plan.json": plan_to_json(plan).encode(), "plan.png": _png(plan)}


def _with_schedule(flown: Plan, schedule: str, contents: dict[str, bytes], notes: list[str]) -> FlightFiles:
    if (rows := schedule.count("\r\n")) > SPREADSHEET_ROWS:
        too_long = f"schedule.csv has {rows:,} rows, and a spreadsheet shows only the first {SPREADSHEET_ROWS:,}"
        notes = [*notes, too_long]
    # The byte-order mark makes Excel read names as UTF-8; it is left out where it is not needed.
    encoded = schedule.encode("ascii" if schedule.isascii() else "utf-8-sig")
    return FlightFiles(flown, contents | {"schedule.csv": encoded}, notes)


def check_laps(laps: int) -> None:
    if not isinstance(laps, int) or not 1 <= laps <= 32_767:
        raise InputError(f"laps must be a whole number from 1 to 32767, not {laps!r}")


def _png(plan: Plan) -> bytes:
    from ..plots import plot_plan

    picture = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        plot_plan(plan).savefig(picture, format="png", dpi=130)
    return picture.getvalue()
