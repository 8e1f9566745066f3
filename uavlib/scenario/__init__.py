"""What is asked: the frozen records of a scenario, its file format, and positions on the Earth."""

from .radio import ACCESS, LineOfSight, Radio
from .records import DEMAND_KEY, MOST_USERS, OPERATIONS, UAV, Flow, Scenario, Uav, User, outlines_of, without_zones
from .values import Point, choice, number
from .zones import CircleZone, Forbidden, Outside, PolygonZone, Zone

__all__ = [
    "ACCESS",
    "DEMAND_KEY",
    "MOST_USERS",
    "OPERATIONS",
    "UAV",
    "CircleZone",
    "Flow",
    "Forbidden",
    "LineOfSight",
    "Outside",
    "Point",
    "PolygonZone",
    "Radio",
    "Scenario",
    "Uav",
    "User",
    "Zone",
    "choice",
    "number",
    "outlines_of",
    "without_zones",
]
