"""The numbers that the paper prints in Section VI."""

from typing import NamedTuple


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
