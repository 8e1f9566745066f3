"""``export``: everything that a plan's user needs, written to one folder."""

import csv
import io
import logging
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from uavlib.channel import links_of
from uavlib.plan import Plan
from uavlib.plan.file import plan_to_json
from uavlib.plan.summary import late_line
from uavlib.safe_io import PathLike
from uavlib.scenario import Scenario, geo, number
from uavlib.scenario.values import whole_number

from ..files import as_text, write_together
from ..progress import progress_shown
from . import ground_station
from .clearance import CLEARANCE_M
from .course import MissionTooLargeError, includes, limit_warnings
from .flight import ArduCopter, Autopilot, autopilots_for, in_wind
from .ground_station import item_number
from .mission import Mission, mission_for
from .summary import slowed_line
from .trial import Schedule, step_starts

if TYPE_CHECKING:
    from matplotlib.figure import Figure

log = logging.getLogger("uavlib.missions")

LAPS, MOST_LAPS = 10, 32_767
SPREADSHEET_ROWS = 2**20
MISSION_FILES = ("mission.json", "mission.plan", "mission.waypoints", "path.geojson", "arducopter.param", "flown.png")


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
    wind_mps: float = 0.0,
) -> Plan:
    """Write plan.json, schedule.csv and plan.png to the folder ``out``, and return the plan that is to be flown.

    Where the users have latitudes and longitudes, also write mission.plan, mission.waypoints and path.geojson.
    They hold a waypoint mission, which repeats ``laps`` times if periodic. It meets the demands on the models of
    both ArduCopter and PX4, or is tuned for the one ``autopilot`` given, as in ``fly``. Its modelled flight goes to
    mission.json, is what schedule.csv follows, and is returned.

    The mission keeps ``clearance_m`` from any no-fly zones and from the edge of a permitted area. They become the
    fence in mission.plan, which arducopter.param turns on.

    ``wind_mps`` is the most that may blow, from any side. The scenario's top speed then counts through the air, and the
    mission's energy is that in the worst direction.
    """
    laps = whole_number(laps, "laps", 1, MOST_LAPS)
    clearance_m = number(clearance_m, "clearance_m", 0.5, 1000)
    autopilots = in_wind(autopilots_for(autopilot), plan.scenario.uav, wind_mps)
    with progress_shown(plan.scenario):
        if plan.scenario.origin is None and (autopilot is not None or wind_mps):
            log.warning(
                "no mission is written for the autopilot or the wind: the users have no latitudes and longitudes"
            )
        flight = flight_files(plan, autopilots, laps, clearance_m, wind_mps)
        for warning in flight.warnings:
            log.warning(warning)
        log.info("writing the plan and its picture")
        write_together(Path(out), flight.contents | plan_files(plan), outdated=MISSION_FILES)
    return flight.flown


def flight_files(
    plan: Plan, autopilots: Sequence[Autopilot], laps: int, clearance_m: float, wind_mps: float = 0.0
) -> FlightFiles:
    """The schedule, and the mission if the plan can have one."""
    if plan.scenario.origin is None:
        return _with_schedule(plan, plan_schedule(plan), {}, [])
    if plan.model_name:
        why = f"it was made with the model {plan.model_name}, and missions know only the paper's"
        return _with_schedule(plan, plan_schedule(plan), {}, [f"the plan is written without a mission: {why}"])
    try:
        mission = mission_for(plan, autopilots, laps, clearance_m, wind_mps)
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
    notes = [*slowed_line(flown), *late_line(flown), *over_limits, *ground_station.fence_warnings(mission)]
    if (plan.scenario.no_fly or plan.scenario.keep_in) and includes(autopilots, ArduCopter):
        contents["arducopter.param"] = ground_station.FENCE_PARAMETERS.encode()
    return _with_schedule(flown, mission_schedule(mission), contents, notes)


def plan_files(plan: Plan) -> dict[str, bytes]:
    return {"plan.json": plan_to_json(plan).encode(), "plan.png": _png(plan)}


def _png(plan: Plan) -> bytes:
    from uavlib.plots import plot_plan

    return png(plot_plan(plan))


def _with_schedule(flown: Plan, schedule: str, contents: dict[str, bytes], notes: list[str]) -> FlightFiles:
    if (rows := schedule.count("\r\n")) > SPREADSHEET_ROWS:
        too_long = f"schedule.csv has {rows:,} rows, and a spreadsheet shows only the first {SPREADSHEET_ROWS:,}"
        notes = [*notes, too_long]
    # The byte-order mark makes Excel read names as UTF-8; it is left out where it is not needed.
    encoded = schedule.encode("ascii" if schedule.isascii() else "utf-8-sig")
    return FlightFiles(flown, contents | {"schedule.csv": encoded}, notes)


def png(figure: "Figure") -> bytes:
    picture = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure.savefig(picture, format="png", dpi=130)
    return picture.getvalue()


# --- schedule.csv: a row for each step of the radio and each link that is on in it.


def plan_schedule(plan: Plan) -> str:
    """The steps are the plan's intervals. For a large field, those with the same radio are joined."""
    knots = np.append(step_starts(plan), len(plan.time_s) - 1)
    return _table(plan.scenario, plan.time_s[knots], plan.path_m[knots], plan, knots[:-1], {})


def mission_schedule(mission: Mission) -> str:
    """Each step also has its place in the mission. Its times and position are those of the modelled flight."""
    plan, course = mission.plan, mission.course
    columns: dict[str, list[Any]] = {"item": [], "leg_m": [], "hold_s": []}
    for place in map(course.place, mission.schedule.progress[:-1]):
        offset = f"{place.offset:.9f}".rstrip("0").rstrip(".")
        columns["item"].append(item_number(course, place.waypoint))
        columns["leg_m"].append("" if place.holding else offset)
        columns["hold_s"].append(offset if place.holding else "")
    path_m = np.column_stack([np.interp(mission.switches_s, plan.time_s, axis) for axis in plan.path_m.T])
    return _table(plan.scenario, mission.switches_s, path_m, mission.schedule, range(len(path_m) - 1), columns)


def _table(
    scenario: Scenario,
    time_s: np.ndarray,
    path_m: np.ndarray,
    radio: Plan | Schedule,
    steps: Iterable[int],
    more: dict[str, list[Any]],
) -> str:
    """``steps`` are the columns of ``radio`` that begin at ``time_s``."""
    links = links_of(scenario)
    position = {"x_m": path_m[:, 0].round(3), "y_m": path_m[:, 1].round(3)}
    if scenario.origin is not None:
        lat, lon = geo.to_degrees(scenario.origin, *path_m.T)
        position |= {"lat": lat.round(8), "lon": lon.round(8)}
    header = ["start_s", "end_s", *position, "flow", "direction", "user", "bandwidth_share", "power_w", *more]
    names = [as_text(scenario.users[user].name) for user in links.user]
    link_cells = list(map(_quoted, zip(links.flow, np.where(links.up, "up", "down"), names, strict=True)))
    parts = [",".join(header) + "\r\n"]
    for n, step in enumerate(steps):
        before = ",".join(map(str, [*time_s[n : n + 2].round(9), *(values[n] for values in position.values())]))
        after = "".join(f",{values[n]}" for values in more.values())
        on = np.flatnonzero(radio.bandwidth_share[:, step] > 0)
        rows = zip(on.tolist(), radio.bandwidth_share[on, step].tolist(), radio.power_w[on, step].tolist(), strict=True)
        parts.append(
            "".join(f"{before},{link_cells[k]},{share:.8g},{watts:.8g}{after}\r\n" for k, share, watts in rows)
        )
    return "".join(parts)


def _quoted(cells: Iterable[Any]) -> str:
    text = io.StringIO()
    csv.writer(text).writerow(cells)
    return text.getvalue().removesuffix("\r\n")
