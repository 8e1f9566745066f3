"""Zones as a scenario file writes them, in ``no_fly`` and ``keep_in``."""

import logging
from dataclasses import asdict
from typing import Any

import numpy as np

from ..errors import InputError
from . import geo
from .keys import POSITION_KEYS, known_keys, position
from .values import Point
from .zones import CircleZone, PolygonZone, Zone, corner_count, corner_pairs, distance_to, refuse_too_many

FAR_M = 200_000

log = logging.getLogger(__name__)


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
    return geo.ring_in_metres(origin, np.array(corners)[:, ::-1]) if corners else []
