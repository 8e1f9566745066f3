"""Scenarios as the dictionaries that TOML and JSON files hold."""

import logging
from collections.abc import Mapping
from dataclasses import asdict, fields
from typing import Any

import numpy as np

from .._released import forwarded
from ..errors import InputError
from . import geo
from .geo import POSITION_KEYS, degrees, position
from .radio import CURVE_KEYS, Radio, ground_name, ground_table
from .records import AREAS, DEMAND_KEY, MOST_USERS, OPERATIONS, UAV, Flow, Scenario, Uav, User
from .values import Point, choice, known_keys
from .zones import CircleZone, PolygonZone, Zone, corner_count, corner_pairs, distance_to, refuse_too_many

log = logging.getLogger(__name__)

MAX_FILE_MB = 5
MOST_ROWS = 2 * MOST_USERS


def top_table(data: Any) -> dict[str, Any]:
    """A scenario's outermost keys, with the operation checked."""
    optional = ("flows", "radio", "uav", "origin", "no_fly", *AREAS)
    top = known_keys(data, "the scenario", ("operation", "users"), optional)
    if isinstance(top["operation"], str):
        top["operation"] = top["operation"].strip().lower()
    choice(top["operation"], "operation", OPERATIONS)
    return top


def scenario_from_dict(data: Mapping[str, Any]) -> Scenario:
    """Make a scenario from the keys of a scenario file, with its users written out."""
    top = top_table(data)
    if "flows" not in top:
        raise InputError("the scenario lacks the key 'flows'")
    rows = [
        known_keys(row, f"users[{i}]", ("name",), (*POSITION_KEYS, "power_w"))
        for i, row in enumerate(_rows(top["users"], "users"))
    ]
    origin = _origin(top.get("origin"), rows)
    users = tuple(
        User(row["name"], *position(row, f"user {row['name']!r}", origin), row.get("power_w", User.power_w))
        for row in rows
    )
    flows: list[Flow] = []
    for i, row in enumerate(_rows(top["flows"], "flows")):
        flows += _flows(row, f"flows[{i}]", users)
        if len(flows) > MOST_ROWS:
            raise InputError(f"flows expands to more than the limit of {MOST_ROWS} entries")
    radio = known_keys(top.get("radio", {}), "radio", (), (*(field.name for field in fields(Radio)), "ground"))
    if "ground" in radio:  # the scenario makes its table, for its own altitude
        radio["gain_db_by_distance"] = ground_table(
            ground_name(radio.pop("ground")), Uav.altitude_m, Radio.gain_at_1m_db
        )
    uav = known_keys(top.get("uav", {}), "uav", (), (field.name for field in fields(Uav)))
    for key in ("start", "end"):
        if key in uav:
            uav[key] = position(known_keys(uav[key], f"uav.{key}", (), POSITION_KEYS), f"uav.{key}", origin)
    zones: dict[str, Any] = {key: zone_from_row(top[key], key, origin) for key in AREAS if top.get(key) is not None}
    zones["no_fly"] = zones_from_rows(top.get("no_fly", []), origin)
    return Scenario(top["operation"], users, tuple(flows), Radio(**radio), Uav(**uav), origin, **zones)


def scenario_to_dict(scenario: Scenario) -> dict[str, Any]:
    """The whole scenario in the keys of a scenario file, with every position in metres."""

    def place(x_m: float, y_m: float) -> dict[str, float]:
        if scenario.origin is None:
            return {"x_m": x_m, "y_m": y_m}
        lat, lon = geo.to_degrees(scenario.origin, x_m, y_m)
        return {"x_m": x_m, "y_m": y_m, "lat": round(lat, 9), "lon": round(lon, 9)}

    uav = {key: value for key, value in asdict(scenario.uav).items() if value is not None}
    demand_key = DEMAND_KEY[scenario.operation]
    data = {
        "operation": scenario.operation,
        "users": [{"name": u.name, **place(u.x_m, u.y_m), "power_w": u.power_w} for u in scenario.users],
        "flows": [{"from": f.source, "to": f.target, demand_key: f.demand} for f in scenario.flows],
        "radio": radio_to_dict(scenario.radio) | ({"ground": scenario.radio.ground} if scenario.radio.ground else {}),
        "uav": uav | {key: place(*uav[key]) for key in ("start", "end") if key in uav},
    }
    if scenario.origin is not None:
        data["origin"] = {"lat": scenario.origin[0], "lon": scenario.origin[1]}
    if scenario.no_fly:
        data["no_fly"] = [zone_to_row(zone) for zone in scenario.no_fly]
    return data | {key: zone_to_row(area) for key in AREAS if (area := getattr(scenario, key))}


def radio_to_dict(radio: Radio) -> dict[str, Any]:
    """The radio's keys. Those of other channels are left out unless they are in use."""
    data = asdict(radio)
    for key in (*CURVE_KEYS, "snr_gap_db"):
        if data[key] == getattr(Radio, key):
            del data[key]
        elif isinstance(data[key], tuple):
            data[key] = [list(row) for row in data[key]]
    return data


def _rows(value: Any, label: str) -> list[Any]:
    if not isinstance(value, list | tuple) or not value:
        raise InputError(f"{label} must be a list with at least one entry")
    if len(value) > MOST_ROWS:
        raise InputError(f"{label} has {len(value)} entries, and the limit is {MOST_ROWS}")
    return list(value)


def _origin(given: Any, rows: list[dict[str, Any]]) -> Point | None:
    if given is not None:
        return degrees(known_keys(given, "origin", ("lat", "lon"), ()), "origin")
    if not any("lat" in row or "lon" in row for row in rows):
        return None
    for row in rows:
        if "x_m" in row or "y_m" in row:
            raise InputError(
                f"user {row['name']!r} has x_m or y_m in a scenario that uses lat and lon; "
                "use one kind of position, or give the origin of the metres"
            )
    return geo.centre(*zip(*(degrees(row, f"user {row['name']!r}") for row in rows), strict=True))


def _flows(value: Any, label: str, users: tuple[User, ...]) -> list[Flow]:
    row = known_keys(value, label, ("from", "to"), DEMAND_KEY.values())
    source, target = row.pop("from"), row.pop("to")
    if source == target == "*":
        raise InputError(f'{label}: only one of from and to may be "*"')
    names = [user.name for user in users]
    for key, name in (("from", source), ("to", target)):
        if name not in (UAV, "*") and name not in names:
            raise InputError(f"{label}.{key}: unknown user {name!r}")
    sources = [name for name in names if name != target] if source == "*" else [source]
    targets = [name for name in names if name != source] if target == "*" else [target]
    return [Flow(a, b, **row) for a in sources for b in targets]


# --- Zones as a scenario file writes them, in ``no_fly`` and ``keep_in``.

FAR_M = 200_000


def zones_from_rows(rows: Any, origin: Point | None) -> tuple[Zone, ...]:
    if not isinstance(rows, list | tuple):
        raise InputError("no_fly must be a list of zones, or in a scenario read from disk, the name of a file")
    zones: list[Zone] = []
    for index, row in enumerate(rows):
        zones.append(zone_from_row(row, f"no_fly[{index}]", origin))
        refuse_too_many(len(rows), corner_count(zones))
    if any("corners" in row or "lat" in row for row in rows):
        warn_if_swapped(distance_to(zones, np.zeros((1, 2)))[0])
    return tuple(zones)


def warn_if_swapped(nearest_m: float) -> None:
    if nearest_m > FAR_M:
        log.warning("the nearest no-fly zone is %.0f km away; are latitude and longitude swapped?", nearest_m / 1000)


def zone_to_row(zone: Zone) -> dict[str, Any]:
    """The zone in metres."""
    row = asdict(zone)
    if isinstance(zone, PolygonZone):
        row["corners_m"] = [list(corner) for corner in zone.corners_m]
    if not zone.margin_m:
        del row["margin_m"]
    return row


def zone_from_row(value: Any, label: str, origin: Point | None) -> Zone:
    """``label`` names it in errors."""
    if isinstance(value, str):
        raise InputError(f"{label} must be a circle or a polygon; only a scenario read from disk may name a file")
    row = known_keys(value, label, (), (*POSITION_KEYS, "radius_m", "corners_m", "corners", "margin_m"))
    margin_m = row.pop("margin_m", 0.0)
    if "radius_m" in row and not row.keys() & {"corners_m", "corners"}:
        centre = position(row, label, origin)
    elif row.keys() != {"corners_m"} and row.keys() != {"corners"}:
        raise InputError(f"{label} must have either a centre and radius_m, or just one of corners_m and corners")
    try:
        if "radius_m" in row:
            return CircleZone(*centre, row["radius_m"], margin_m=margin_m)
        return PolygonZone(_corners_m(row, origin), margin_m=margin_m)
    except InputError as error:
        raise InputError(f"{label}: {error}") from None


def _corners_m(row: dict[str, Any], origin: Point | None) -> Any:
    if "corners_m" in row:
        return row["corners_m"]
    if origin is None:
        raise InputError("its corners are in degrees, but the users are in metres and there is no origin")
    corners = corner_pairs(row["corners"], "corners", lat=(-90, 90), lon=(-180, 360))
    return forwarded("corners_in_metres")(origin, corners) if corners else []
