"""What is asked: the frozen records of a scenario, its file format, and positions on the Earth."""

from .records import (
    ACCESS,
    DEMAND_KEY,
    MOST_USERS,
    OPERATIONS,
    UAV,
    Flow,
    Point,
    Radio,
    Scenario,
    Uav,
    User,
    choice,
    number,
)

__all__ = [
    "ACCESS",
    "DEMAND_KEY",
    "MOST_USERS",
    "OPERATIONS",
    "UAV",
    "Flow",
    "Point",
    "Radio",
    "Scenario",
    "Uav",
    "User",
    "choice",
    "number",
]
