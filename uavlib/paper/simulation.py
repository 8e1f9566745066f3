"""The paper's simulation (Section VI): its layout and its scenarios."""

import json
from importlib import resources
from typing import Any

import numpy as np

from ..channel import rate_mbps
from ..scenario import DEMAND_KEY, OPERATIONS, Flow, Scenario, User, choice

NAMES = ("s1", "s2", "s3", "d1", "d2", "d3")
SIDE_M = 6000.0
USUAL_DEMAND = {"one-time": 300.0, "periodic": 2.0}  # of Figures 6 and 3

# The points of Figures 5 and 8. The paper does not list its own.
CURVES: dict[str, dict[str, Any]] = {
    "periodic": {"demands": (1.5, 2, 2.5, 3, 3.5, 4, 4.75, 5.5, 7, 9, 11, 12.5, 13.5), "starts": ("circle", "tsp")},
    "one-time": {"demands": (100, 200, 300, 500, 750, 1000, 2000, 3000), "starts": ("circle", "tsp", "pdp")},
}


def fitted_layouts() -> dict[str, Any]:
    """What ``scripts/recover_layout.py`` stored: its best few layouts, their times, and the one chosen."""
    return json.loads(resources.files("uavlib").joinpath("data/layouts.json").read_text(encoding="utf-8"))


def paper_layout() -> np.ndarray:
    """Positions (6, 2) in metres of s1, s2, s3, d1, d2, d3.

    The paper prints no coordinates. These are reconstructed from the numbers and statements in its text.
    """
    stored = fitted_layouts()
    return np.array(stored["fits"][stored["chosen"]]["layout_m"], dtype=float)


def paper_scenario(
    operation: str = "one-time", demand: float | None = None, layout: np.ndarray | None = None
) -> Scenario:
    """The paper's three relay pairs with Table I, each asking for ``demand`` Mbit, or Mbps if periodic.

    By default the demand is that of Figure 6, or of Figure 3 if periodic.
    """
    choice(operation, "operation", OPERATIONS)
    if demand is None:
        demand = USUAL_DEMAND[operation]
    points = paper_layout() if layout is None else layout
    users = tuple(User(name, x, y) for name, (x, y) in zip(NAMES, points, strict=True))
    flows = tuple(Flow(f"s{k}", f"d{k}", **{DEMAND_KEY[operation]: demand}) for k in (1, 2, 3))
    return Scenario(operation, users, flows)


def rate_in_turn_mbps() -> float:
    """What each of the six users gets if they are served in turn from overhead, and flying takes no time."""
    scenario = paper_scenario()
    return float(rate_mbps(scenario, 1, scenario.uav.power_w, 0)) / len(scenario.users)


def random_layout(seed: int, number: int) -> np.ndarray:
    """Layout ``number`` of a study: six users drawn uniformly in the paper's square, to the metre."""
    return np.random.default_rng([seed, number]).uniform(0, SIDE_M, (6, 2)).round()
