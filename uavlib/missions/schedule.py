"""schedule.csv: a row for each step of the radio and each link that is on in it."""

import csv
import io
from collections.abc import Iterable
from typing import Any

import numpy as np

from ..channel import links_of
from ..plan import Plan
from ..safe_io import as_text
from ..scenario import Scenario, geo
from .ground_station import item_number
from .mission import Mission
from .radio import Schedule, step_starts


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
