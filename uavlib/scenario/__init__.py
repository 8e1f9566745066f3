"""What is asked: the frozen records of a scenario, its file format, and positions on the Earth."""

from .records import (
    ACCESS,
    DEMAND_KEY,
    MOST_USERS,
    OPERATIONS,
    UAV,
    Flow,
    Radio,
    Scenario,
    Uav,
    User,
)
from .values import Point, choice, number
from .zones import CircleZone, PolygonZone, Zone

__all__ = [
    "ACCESS",
    "DEMAND_KEY",
    "MOST_USERS",
    "OPERATIONS",
    "UAV",
    "CircleZone",
    "Flow",
    "Point",
    "PolygonZone",
    "Radio",
    "Scenario",
    "Uav",
    "User",
    "Zone",
    "choice",
    "number",
]
