"""``export``: everything that a plan's user needs, written to one folder."""

import csv
import io
import warnings
from pathlib import Path

import numpy as np

from ..channel import links_of
from ..errors import InputError
from ..plan import Plan
from ..plan.file import plan_to_json
from ..safe_io import PathLike, as_text, write_together
from ..scenario import geo
from . import ground_station
from .waypoints import mission_for

LAPS = 10
MISSION_FILES = ("mission.json", "mission.plan", "mission.waypoints", "path.geojson")


def export(plan: Plan, out: PathLike, *, laps: int = LAPS) -> Plan:
    """Write plan.json, schedule.csv and plan.png to the folder ``out``, and return the plan that is to be flown.

    Where the users have latitudes and longitudes, also write mission.plan, mission.waypoints and path.geojson.
    They hold a thinned and rounded flight, which repeats ``laps`` times if periodic. Its checked plan goes to
    mission.json, is what schedule.csv follows, and is returned.
    """
    check_laps(laps)
    files, flown = {"plan.json": plan_to_json(plan)}, plan
    if plan.scenario.origin is not None:
        mission = mission_for(plan)
        items, flown = ground_station.mission_items(mission, laps), mission.plan
        files |= {
            "mission.json": plan_to_json(flown),
            "mission.plan": ground_station.qgc_plan(items, mission.speed_mps),
            "mission.waypoints": ground_station.waypoint_file(items),
            "path.geojson": ground_station.geojson(mission),
        }
    contents = {name: text.encode() for name, text in files.items()}
    # The byte-order mark makes Excel read names as UTF-8; it is left out where it is not needed.
    schedule = schedule_csv(flown)
    contents |= {
        "schedule.csv": schedule.encode("ascii" if schedule.isascii() else "utf-8-sig"),
        "plan.png": _png(plan),
    }
    write_together(Path(out), contents, outdated=MISSION_FILES)
    return flown


def check_laps(laps: int) -> None:
    if not isinstance(laps, int) or not 1 <= laps <= 32_767:
        raise InputError(f"laps must be a whole number from 1 to 32767, not {laps!r}")


def schedule_csv(plan: Plan) -> str:
    """A row for each interval and each link that is on in it. The position is that at the interval's start."""
    scenario, links, text = plan.scenario, links_of(plan.scenario), io.StringIO()
    places = {"x_m": plan.x_m.round(3), "y_m": plan.y_m.round(3)}
    if scenario.origin is not None:
        lat, lon = geo.to_degrees(scenario.origin, plan.x_m, plan.y_m)
        places |= {"lat": lat.round(8), "lon": lon.round(8)}
    writer = csv.writer(text)
    writer.writerow(["start_s", "end_s", *places, "flow", "direction", "user", "bandwidth_share", "power_w"])
    for n, k in np.argwhere(plan.bandwidth_share.T > 0):
        writer.writerow(
            [
                *plan.time_s[n : n + 2].round(9),
                *(values[n] for values in places.values()),
                links.flow[k],
                "up" if links.up[k] else "down",
                as_text(scenario.users[links.user[k]].name),
                f"{plan.bandwidth_share[k, n]:.8g}",
                f"{plan.power_w[k, n]:.8g}",
            ]
        )
    return text.getvalue()


def _png(plan: Plan) -> bytes:
    from ..plots import plot_plan

    picture = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        plot_plan(plan).savefig(picture, format="png", dpi=130)
    return picture.getvalue()
