"""The paper's simulation (Section VI): its layout, its scenarios and the numbers that it prints."""

import json
from importlib import resources
from typing import Any, NamedTuple

import numpy as np

from .scenario import DEMAND_KEY, OPERATIONS, Flow, Scenario, User, choice

NAMES = ("s1", "s2", "s3", "d1", "d2", "d3")
SIDE_M = 6000.0


class PrintedRoute(NamedTuple):
    name: str
    closed: bool
    precedence: tuple[tuple[int, int], ...]
    through_users_s: float
    radius_m: float
    through_disks_s: float


class PrintedTime(NamedTuple):
    figure: str
    operation: str
    demand: float
    init: str
    seconds: float
    used_in_choice: bool  # of the stored layout, from among those that fit the routes


# The paper's own numbers. They serve to reconstruct the layout and as labelled comparisons, and nowhere else.
PRINTED_ROUTES = (
    PrintedRoute("closed TSP", True, (), 239, 928, 139),
    PrintedRoute("open TSP", False, (), 166, 319, 127),
    PrintedRoute("PDP", False, ((0, 3), (1, 4), (2, 5)), 186, 485, 142),
)
PRINTED_TIMES = (
    PrintedTime("3a", "periodic", 2, "circle", 150, False),
    PrintedTime("3b", "periodic", 2, "tsp", 139, True),
    PrintedTime("4a", "periodic", 5.5, "circle", 935, False),
    PrintedTime("4b", "periodic", 5.5, "tsp", 257, True),
    PrintedTime("6a", "one-time", 300, "circle", 150, False),
    PrintedTime("6b", "one-time", 300, "tsp", 127, False),
    PrintedTime("6c", "one-time", 300, "pdp", 142, True),
    PrintedTime("7a", "one-time", 1000, "circle", 320, False),
    PrintedTime("7b", "one-time", 1000, "tsp", 284, False),
    PrintedTime("7c", "one-time", 1000, "pdp", 202, True),
)
PRINTED_RATE_LIMIT_MBPS, PRINTED_SECONDS_PER_100_MBIT = 13.86, 7.2

# The points of Figures 5 and 8. The paper does not list its own.
CURVES: dict[str, dict[str, Any]] = {
    "periodic": {"demands": (1.5, 2, 2.5, 3, 3.5, 4, 4.75, 5.5, 7, 9, 11, 12.5, 13.5), "starts": ("circle", "tsp")},
    "one-time": {"demands": (100, 200, 300, 500, 750, 1000, 2000, 3000), "starts": ("circle", "tsp", "pdp")},
}


def fitted_layouts() -> dict[str, Any]:
    """What ``scripts/recover_layout.py`` stored: every layout that fits, its times, and the one chosen."""
    return json.loads(resources.files("uavlib").joinpath("data/layouts.json").read_text(encoding="utf-8"))


def paper_layout() -> np.ndarray:
    """Positions (6, 2) in metres of s1, s2, s3, d1, d2, d3.

    The paper prints no coordinates. These are reconstructed from the route lengths in its text.
    """
    stored = fitted_layouts()
    return np.array(stored["fits"][stored["chosen"]]["layout_m"], dtype=float)


def paper_scenario(operation: str = "one-time", demand: float = 300, layout: np.ndarray | None = None) -> Scenario:
    """The paper's three relay pairs with Table I, each asking for ``demand`` Mbit, or Mbps if periodic."""
    choice(operation, "operation", OPERATIONS)
    points = paper_layout() if layout is None else layout
    users = tuple(User(name, x, y) for name, (x, y) in zip(NAMES, points, strict=True))
    flows = tuple(Flow(f"s{k}", f"d{k}", **{DEMAND_KEY[operation]: demand}) for k in (1, 2, 3))
    return Scenario(operation, users, flows)


def random_layout(seed: int, number: int) -> np.ndarray:
    """Layout ``number`` of a study: six users drawn uniformly in the paper's square, to the metre."""
    return np.random.default_rng([seed, number]).uniform(0, SIDE_M, (6, 2)).round()
