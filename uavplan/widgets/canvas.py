"""The explorer's picture. Python sends numbers, and the scripts beside this file draw and animate them as SVG."""

from pathlib import Path
from typing import Any

import anywidget
import numpy as np
import traitlets

from uavlib.channel import links_of
from uavlib.display import short
from uavlib.plan import Plan
from uavlib.plots.series import COLOURS, buffers_mbit, flow_label, hovers, link_labels, user_roles
from uavlib.scenario import Scenario, outlines_of
from uavlib.scenario.file import MAX_FILE_MB

from ..pictures import band_grid

SCRIPTS = ("drawing.js", "canvas.js")  # joined, because a widget is sent to the browser as one module
MOST_STACKED = 20  # links that the chart of the band stacks; more are drawn in rows
ROWS, COLUMNS = 40, 130  # of that chart
MOST_SERVED, LEAST_SHARE = 8, 0.02  # of the links that get a line to the UAV at one moment


class Canvas(anywidget.AnyWidget):
    _esm = "\n".join(Path(__file__).with_name(name).read_text(encoding="utf-8") for name in SCRIPTS)
    _css = Path(__file__).with_name("canvas.css")
    users: traitlets.List = traitlets.List().tag(sync=True)
    zones: traitlets.List = traitlets.List().tag(sync=True)  # the outline of each no-fly zone
    areas: traitlets.List = traitlets.List().tag(sync=True)  # and of any permitted area
    range_m = traitlets.Float(0).tag(sync=True)  # of the radio, or 0 if it has no limit
    scene = traitlets.Dict().tag(sync=True)
    selected = traitlets.Unicode().tag(sync=True)
    stale = traitlets.Bool(False).tag(sync=True)  # whether the scene is of earlier settings
    most_mb = traitlets.Float(MAX_FILE_MB).tag(sync=True)  # of an upload
    framing = traitlets.Int(0).tag(sync=True)  # a new number makes the map fit itself to the users again

    def show_field(self, scenario: Scenario) -> None:
        """What is on the map with or without a plan."""
        self.users = users_of(scenario)
        self.zones, self.areas = ([each.round(2).tolist() for each in kind] for kind in outlines_of(scenario))
        self.range_m = scenario.radio.range_m if scenario.radio.rate_mbps_by_distance else 0


def users_of(scenario: Scenario) -> list[dict[str, Any]]:
    roles = zip(scenario.users, user_roles(scenario), strict=True)
    return [
        {"name": user.name, "label": short(user.name), "x": user.x_m, "y": user.y_m, "role": role}
        for user, role in roles
    ]


def scene_of(plan: Plan, overlay: Plan | None = None) -> dict[str, Any]:
    links, (time_s, title, curves, summed) = links_of(plan.scenario), buffers_mbit(plan)
    ticks, paper = np.linspace(0, time_s[-1], 200), (overlay or plan).details
    labels, share, stacked = link_labels(plan.scenario), plan.bandwidth_share, len(links) <= MOST_STACKED
    knots_s = plan.time_s if plan.duration_s else np.linspace(0, 1, len(plan.time_s))
    return {
        "lasts": plan.duration_s > 0,
        "time": knots_s.tolist(),
        "path": plan.path_m.round(2).tolist(),
        "overlay": overlay.path_m.round(2).tolist() if overlay else [],
        "initial": paper.get("initial_path_m", []),
        "disks": plan.scenario.positions_m.tolist() if paper.get("initial_radius_m") else [],
        "radius": paper.get("initial_radius_m", 0),
        "hovers": hovers(plan),
        "links": [
            {
                "label": labels[k],
                "up": bool(links.up[k]),
                "place": links.position_m[k].tolist(),
                "colour": COLOURS[links.flow[k] % len(COLOURS)],
                "share": share[k].round(3).tolist() if stacked else [],
            }
            for k in range(len(links))
        ],
        "grid": [] if stacked else band_grid(share, knots_s, ROWS, COLUMNS)[0].round(3).tolist(),
        "served": [_served(column) for column in share.T],
        "bufferTitle": f"{title} (Mbit)" + f", all {summed} flows" * bool(summed),
        "buffers": [
            {
                "label": "all" if summed else flow_label(plan.scenario.flows[flow]),
                "colour": COLOURS[flow % len(COLOURS)],
                "mbit": np.interp(ticks, time_s, mbit).round(4).tolist(),
            }
            for flow, mbit in curves.items()
        ],
    }


def _served(share: np.ndarray) -> list[tuple[int, float]]:
    """The links with the most of one interval's band, the largest first, and their shares."""
    on = np.flatnonzero(share > LEAST_SHARE)
    return [(int(k), round(float(share[k]), 3)) for k in on[np.argsort(-share[on], kind="stable")[:MOST_SERVED]]]
