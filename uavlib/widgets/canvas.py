"""The explorer's picture. Python sends numbers, and canvas.js draws and animates them as SVG."""

from pathlib import Path
from typing import Any

import anywidget
import numpy as np
import traitlets

from ..channel import links_of
from ..plan import Plan
from ..plots.series import COLOURS, buffers_mbit, hovers, link_labels, user_roles
from ..scenario import Scenario

FRAMES = 300


class Canvas(anywidget.AnyWidget):
    _esm = Path(__file__).with_name("canvas.js")
    _css = Path(__file__).with_name("canvas.css")
    users: traitlets.List = traitlets.List().tag(sync=True)
    scene = traitlets.Dict().tag(sync=True)
    selected = traitlets.Unicode().tag(sync=True)
    frame = traitlets.Int(0).tag(sync=True)


def users_of(scenario: Scenario) -> list[dict[str, Any]]:
    roles = zip(scenario.users, user_roles(scenario), strict=True)
    return [{"name": user.name, "x": user.x_m, "y": user.y_m, "role": role} for user, role in roles]


def scene_of(plan: Plan, overlay: Plan | None = None) -> dict[str, Any]:
    links, (time_s, title, curves) = links_of(plan.scenario), buffers_mbit(plan)
    ticks, paper = np.linspace(0, time_s[-1], 200), (overlay or plan).details
    labels = link_labels(plan.scenario)
    return {
        "frames": FRAMES,
        "time": (plan.time_s if plan.duration_s else np.linspace(0, 1, len(plan.time_s))).tolist(),
        "path": plan.path_m.round(2).tolist(),
        "overlay": overlay.path_m.round(2).tolist() if overlay else [],
        "initial": paper.get("initial_path_m", []),
        "radius": paper.get("initial_radius_m", 0),
        "hovers": hovers(plan),
        "links": [
            {
                "label": labels[k],
                "up": bool(links.up[k]),
                "place": links.position_m[k].tolist(),
                "colour": COLOURS[links.flow[k] % len(COLOURS)],
                "share": plan.bandwidth_share[k].round(3).tolist(),
            }
            for k in range(len(links))
        ],
        "bufferTitle": f"{title} (Mbit)",
        "buffers": [
            {"colour": COLOURS[flow % len(COLOURS)], "mbit": np.interp(ticks, time_s, mbit).round(4).tolist()}
            for flow, mbit in curves.items()
        ],
    }
