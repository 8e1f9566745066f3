"""GeoJSON points, and plain JSON lists of records or of rows."""

from typing import Any

from ...errors import InputError
from ...safe_io import parse_json
from ..cells import Absent
from ..headers import parse_header
from ..hints import Hints
from ..table import MOST_ROWS, POINT_HEIGHT, Table, filled, from_records, from_rows
from .unread import JSON_KEYS, unread


def read_json(text: str, name: str, hints: Hints) -> Table:
    data = parse_json(text, name)
    if isinstance(data, list):
        items = data[: MOST_ROWS + 1]
        if all(isinstance(item, list) for item in items):
            return from_rows(name, filled(enumerate(items, 1)), hints)
        if not all(isinstance(item, dict) and "geometry" in item for item in items):
            return from_records(name, [item if isinstance(item, dict) else {} for item in items], "record")
        data = {"type": "FeatureCollection", "features": items}
    data = as_dict(data)
    for key in JSON_KEYS.keys() & data.keys():
        raise unread(name, *JSON_KEYS[key])
    features = data.get("features") if data.get("type") == "FeatureCollection" else [data]
    if not isinstance(features, list) or data.get("type") not in ("FeatureCollection", "Feature"):
        raise InputError(f"{name} is JSON, but neither a GeoJSON FeatureCollection nor a list of sites")
    records = [_record(as_dict(feature)) for feature in features[: MOST_ROWS + 1]]
    return from_records(name, records, "feature", crs_name(data.get("crs")))


def point_record(lon: Any, lat: Any, height: Any, properties: dict[str, Any]) -> dict[str, Any]:
    """A feature as a row. Its geometry is the position, whatever its properties say."""

    def competes(key: str) -> bool:
        return parse_header(key).plain and parse_header(key).role in ("lat", "lon", "x", "y")

    properties = {POINT_HEIGHT: height} | properties
    return {"lon": lon, "lat": lat} | {k: v for k, v in properties.items() if v is not None and not competes(k)}


def as_dict(value: Any) -> dict[str, Any]:
    return value if isinstance(value, dict) else {}


def _record(feature: dict[str, Any]) -> dict[str, Any]:
    geometry = as_dict(feature.get("geometry"))
    kind, point = geometry.get("type"), geometry.get("coordinates")
    if kind == "MultiPoint" and isinstance(point, list) and len(point) == 1:
        kind, point = "Point", point[0]
    if kind != "Point" or not isinstance(point, list) or len(point) < 2:
        point = [Absent("no point" if kind in (None, "Point") else f"a {str(kind)[:30]} is not a Point")] * 2
    properties = as_dict(feature.get("properties"))
    return point_record(
        point[0],
        point[1],
        point[2] if len(point) > 2 else None,
        properties | {"id": properties.get("id", feature.get("id"))},
    )


def crs_name(member: Any) -> str | None:
    """The system that the file names, in either form of the 2008 specification or as bare text."""
    if not member:
        return None
    properties = as_dict(as_dict(member).get("properties"))
    return f"EPSG:{properties['code']}" if "code" in properties else str(properties.get("name", member))
