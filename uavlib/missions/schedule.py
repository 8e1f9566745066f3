"""schedule.csv: a row for each step of the radio and each link that is on in it."""

import csv
import io
from typing import Any

import numpy as np

from ..channel import links_of
from ..plan import Plan
from ..safe_io import as_text
from ..scenario import Scenario, geo
from .ground_station import item_number
from .mission import Mission
from .radio import Schedule


def plan_schedule(plan: Plan) -> str:
    """The steps are the plan's intervals."""
    return _table(plan.scenario, plan.time_s, plan.path_m, plan, {})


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
    return _table(plan.scenario, mission.switches_s, path_m, mission.schedule, columns)


def _table(
    scenario: Scenario, time_s: np.ndarray, path_m: np.ndarray, radio: Plan | Schedule, more: dict[str, list[Any]]
) -> str:
    links, text = links_of(scenario), io.StringIO()
    position = {"x_m": path_m[:, 0].round(3), "y_m": path_m[:, 1].round(3)}
    if scenario.origin is not None:
        lat, lon = geo.to_degrees(scenario.origin, *path_m.T)
        position |= {"lat": lat.round(8), "lon": lon.round(8)}
    writer = csv.writer(text)
    writer.writerow(["start_s", "end_s", *position, "flow", "direction", "user", "bandwidth_share", "power_w", *more])
    names = [as_text(scenario.users[user].name) for user in links.user]
    link_cells = list(zip(links.flow.tolist(), np.where(links.up, "up", "down").tolist(), names, strict=True))
    for n, (shares, powers_w) in enumerate(
        zip(radio.bandwidth_share.T.tolist(), radio.power_w.T.tolist(), strict=True)
    ):
        before = [*map(str, time_s[n : n + 2].round(9)), *(str(values[n]) for values in position.values())]
        after = [values[n] for values in more.values()]
        for link, share, power_w in zip(link_cells, shares, powers_w, strict=True):
            if share > 0:
                writer.writerow([*before, *link, f"{share:.8g}", f"{power_w:.8g}", *after])
    return text.getvalue()
