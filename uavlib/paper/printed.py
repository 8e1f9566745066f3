"""The numbers that the paper prints in Section VI.

They serve to reconstruct its layout and as labelled comparisons. No model or method reads them.
"""

from typing import NamedTuple

AGREES = 0.03  # one of our numbers agrees with the paper's if it is within this share of it


class PrintedRoute(NamedTuple):
    """The time of a route through the users, and through disks of the printed radius."""

    name: str
    closed: bool
    precedence: tuple[tuple[int, int], ...]
    through_users_s: float
    radius_m: float
    through_disks_s: float


class PrintedTime(NamedTuple):
    """The period or completion time of one panel of Figures 3, 4, 6 and 7."""

    figure: str
    operation: str
    demand: float
    init: str
    seconds: float
    used_in_choice: bool = True  # whether our layout was fitted to it


PRINTED_ROUTES = (
    PrintedRoute("closed TSP", True, (), 239, 928, 139),
    PrintedRoute("open TSP", False, (), 166, 319, 127),
    PrintedRoute("PDP", False, ((0, 3), (1, 4), (2, 5)), 186, 485, 142),
)
PRINTED_TIMES = (
    PrintedTime("3a", "periodic", 2, "circle", 150),
    PrintedTime("3b", "periodic", 2, "tsp", 139),
    PrintedTime("4a", "periodic", 5.5, "circle", 935),
    PrintedTime("4b", "periodic", 5.5, "tsp", 257),
    PrintedTime("6a", "one-time", 300, "circle", 150),
    PrintedTime("6b", "one-time", 300, "tsp", 127),
    PrintedTime("6c", "one-time", 300, "pdp", 142),
    PrintedTime("7a", "one-time", 1000, "circle", 320),
    PrintedTime("7b", "one-time", 1000, "tsp", 284),
    PrintedTime("7c", "one-time", 1000, "pdp", 202),
)
PRINTED_RATE_LIMIT_MBPS, PRINTED_SECONDS_PER_100_MBIT = 13.86, 7.2
