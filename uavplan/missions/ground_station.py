"""A mission as a QGroundControl plan, a QGC WPL 110 waypoint file and GeoJSON, and its fence."""

import json
import math
from typing import Any, NamedTuple

import numpy as np

from uavlib.scenario import CircleZone, Scenario, Zone, geo

from ..geometry import ring_in_degrees
from .course import Course, includes
from .flight import PX4, ArduCopter
from .mission import Mission

# MAVLink's MAV_CMD and MAV_FRAME numbers
WAYPOINT, LOITER, RETURN, LAND, TAKE_OFF, JUMP, SPEED = 16, 17, 20, 21, 22, 177, 178
GLOBAL, MISSION, ABOVE_HOME = 0, 2, 3
GENERIC_FIRMWARE = 0
FENCE_ITEMS = ((ArduCopter, 70), (PX4, 64))
FENCE_PARAMETERS = """\
# For ArduCopter. Upload the fence of mission.plan, load this file, and restart the autopilot.
# Turn the fence on:
FENCE_ENABLE,1
# Use only the uploaded polygons and circles. This turns off the usual circle of 300 m and the ceiling of 100 m:
FENCE_TYPE,4
# Find a way around the fence for a return to launch (Dijkstra's method):
OA_TYPE,2
# While doing so, still pass waypoints without stopping:
OA_OPTIONS,4
"""


class Item(NamedTuple):
    command: int
    params: tuple[float, float, float] = (0, 0, 0)
    place: tuple[float, float, float] | None = None  # lat, lon, metres above home


def _degrees(scenario: Scenario, points_m: np.ndarray) -> list[list[float]]:
    assert scenario.origin is not None
    return np.column_stack(geo.to_degrees(scenario.origin, *points_m.T)).round(8).tolist()


def mission_items(mission: Mission) -> list[Item]:
    """The items from number 1 on. Number 0 is home, which is where the first one takes off."""
    scenario, course = mission.plan.scenario, mission.course
    places = [(lat, lon, scenario.uav.altitude_m) for lat, lon in _degrees(scenario, course.waypoints_m)]
    speed = Item(SPEED, (1, course.speed_mps, -1))  # ground speed; same throttle
    items = [Item(TAKE_OFF, place=places[0]), speed]
    if course.loop and len(places) == 1:
        return [*items, Item(LOITER, place=places[0])]
    items += [Item(WAYPOINT, (int(hold), 0, 0), place) for hold, place in zip(course.holds_s, places, strict=True)]
    if course.loop:
        lap_start = item_number(course, 0) + 1
        if course.jumps_to_speed:
            items.insert(lap_start - 1, speed)
        if mission.laps > 1:
            items.append(Item(JUMP, (lap_start, mission.laps - 1, 0)))
    if course.back:
        way_home = zip(course.back.holds_s[1:], _degrees(scenario, course.back.waypoints_m[1:]), strict=True)
        items += [
            Item(WAYPOINT, (int(hold), 0, 0), (lat, lon, scenario.uav.altitude_m)) for hold, (lat, lon) in way_home
        ]
    return [*items, Item(LAND, place=(*places[-1][:2], 0)) if scenario.uav.end else Item(RETURN)]


def item_number(course: Course, waypoint: int) -> int:
    """A waypoint's number in ``mission_items``: after home, take-off and speed, and any second speed."""
    return 3 + waypoint + (course.jumps_to_speed and waypoint > 0)


def waypoint_file(items: list[Item]) -> str:
    assert items[0].place is not None
    lines = ["QGC WPL 110"]
    for number, item in enumerate([Item(WAYPOINT, place=(*items[0].place[:2], 0)), *items]):
        frame = GLOBAL if number == 0 else ABOVE_HOME if item.place else MISSION
        yaw = math.nan if frame == ABOVE_HOME else 0  # any heading, where 0 would be north
        numbers = (*item.params, yaw, *(item.place or (0, 0, 0)))
        values = ("NaN" if math.isnan(value) else f"{value:.8f}" for value in numbers)
        lines.append("\t".join(map(str, (number, int(number == 0), frame, item.command, *values, 1))))
    return "\n".join(lines) + "\n"


def qgc_plan(items: list[Item], mission: Mission) -> str:
    def entry(number: int, item: Item) -> dict[str, Any]:
        common = {"type": "SimpleItem", "autoContinue": True, "command": item.command, "doJumpId": number}
        if item.place is None:
            return common | {"frame": MISSION, "params": [*item.params, 0, 0, 0, 0]}
        height = {"Altitude": item.place[2], "AltitudeMode": 1, "AMSLAltAboveTerrain": None}
        return common | {"frame": ABOVE_HOME, "params": [*item.params, None, *item.place]} | height  # null: any yaw

    assert items[0].place is not None
    speed_mps, (autopilot, *others) = mission.course.speed_mps, mission.autopilots
    flight = {
        "version": 2,
        "firmwareType": GENERIC_FIRMWARE if others else autopilot.firmware_type,
        "vehicleType": 2,  # a quadrotor
        "globalPlanAltitudeMode": 1,
        "cruiseSpeed": speed_mps,
        "hoverSpeed": speed_mps,
        "plannedHomePosition": [*items[0].place[:2], 0],
        "items": [entry(number, item) for number, item in enumerate(items, 1)],
    }
    content = {
        "fileType": "Plan",
        "version": 1,
        "groundStation": "QGroundControl",
        "mission": flight,
        "geoFence": _fence(mission.plan.scenario),
        "rallyPoints": {"version": 2, "points": []},
    }
    return json.dumps(content, indent=1) + "\n"


def _fence(scenario: Scenario) -> dict[str, Any]:
    """The ``geoFence`` of a QGroundControl plan, whose polygons run clockwise. It has the zones without margins."""
    circles, polygons = [], []
    for zone, role, _ in _zones(scenario):
        kind = {"inclusion": role == "keep-in", "version": 1}
        if isinstance(zone, CircleZone):
            centre = _degrees(scenario, np.array([[zone.x_m, zone.y_m]]))[0]
            circles.append({"circle": {"center": centre, "radius": zone.radius_m}, **kind})
        else:
            clockwise = _ring(scenario, zone)[-2::-1]
            polygons.append({"polygon": [[lat, round((lon + 180) % 360 - 180, 8)] for lon, lat in clockwise], **kind})
    return {"version": 2, "circles": circles, "polygons": polygons}


def fence_warnings(mission: Mission) -> list[str]:
    """Each corner of the fence is an item, and so is each circle."""
    fence = _fence(mission.plan.scenario)
    items = len(fence["circles"]) + sum(len(each["polygon"]) for each in fence["polygons"])
    if too_small := [
        f"{kind.label} {most}" for kind, most in FENCE_ITEMS if items > most and includes(mission.autopilots, kind)
    ]:
        return [
            f"the fence has {items} items, which is more than an autopilot may store ({', '.join(too_small)}). "
            "The mission keeps clear without it, but a return in mid-flight does not; draw the near zones with fewer "
            "corners"
        ]
    return []


def _zones(scenario: Scenario) -> list[tuple[Zone, str, str]]:
    """The no-fly zones and any permitted area, each with its role and name."""
    zones = [(zone, "no-fly", f"no_fly[{index}]") for index, zone in enumerate(scenario.no_fly)]
    return [*zones, (scenario.keep_in, "keep-in", "keep_in")] if scenario.keep_in else zones


def _ring(scenario: Scenario, zone: Zone) -> list[list[float]]:
    assert scenario.origin is not None
    return ring_in_degrees(scenario.origin, zone.outline_m).round(8).tolist()


def geojson(mission: Mission) -> str:
    """The path, cut where it crosses the date line as RFC 7946 asks, then the sites and the zones."""
    scenario = mission.plan.scenario
    path = [[lon, lat] for lat, lon in _degrees(scenario, mission.course.trip_m)]
    lines = [path[:1]]
    for (lon0, lat0), (lon, lat) in zip(path, path[1:], strict=False):
        if abs(lon - lon0) > 180:
            edge = 180.0 if lon0 > 0 else -180.0
            crossing = lat0 + (lat - lat0) * (edge - lon0) / (lon + 2 * edge - lon0 or 1)
            lines[-1].append([edge, crossing])
            lines.append([[-edge, crossing]])
        lines[-1].append([lon, lat])
    shapes: list[tuple[str, Any, dict[str, Any]]] = [
        (
            "MultiLineString" if len(lines) > 1 else "LineString",
            lines if len(lines) > 1 else path * (1 + (len(path) == 1)),
            {"role": "path", "duration_s": mission.plan.duration_s, "altitude_m": scenario.uav.altitude_m},
        )
    ]
    sites = zip(scenario.users, _degrees(scenario, scenario.positions_m), strict=True)
    shapes += [("Point", [lon, lat], {"role": "site", "name": user.name}) for user, (lat, lon) in sites]
    for zone, role, name in _zones(scenario):
        shapes.append(("Polygon", [_ring(scenario, zone)], {"role": role, "name": name}))
    features = [
        {"type": "Feature", "geometry": {"type": kind, "coordinates": coordinates}, "properties": properties}
        for kind, coordinates, properties in shapes
    ]
    return json.dumps({"type": "FeatureCollection", "features": features}) + "\n"
