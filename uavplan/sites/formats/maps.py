"""The points in map files, and plain JSON."""

import io
import re
from typing import Any
from xml.etree.ElementTree import Element, ParseError
from zipfile import ZipFile

from uavlib.errors import InputError
from uavlib.safe_io import parse_json
from uavlib.scenario.file import MAX_FILE_MB

from ..cells import Absent
from ..hints import Hints, warn
from ..table import MOST_ROWS, POINT_HEIGHT, Table, choose_sheet, filled, from_records, from_rows
from ..words import parse_header
from .encoding import to_text
from .unread import JSON_KEYS, XML_ROOTS, unread

# --- GeoJSON points, and plain JSON lists of records or of rows.


def read_json_sites(text: str, name: str, hints: Hints) -> Table:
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


# --- The points in KML, KMZ and GPX files.

MOST_NESTING = 100


def read_kmz(archive: ZipFile, name: str, hints: Hints) -> Table:
    members = kml_members(archive)
    likely = [member for member in members if member.lower() == "doc.kml"] or members
    [data] = unpacked_kml(archive, [choose_sheet(name, members, likely, hints, "KML file")], name, MAX_FILE_MB)
    return read_xml(to_text(data, name, hints.encoding), name)


def kml_members(archive: ZipFile) -> list[str]:
    """Only these are ever unpacked, not the pictures beside them."""
    return [m for m in archive.namelist() if m.lower().endswith(".kml") and not m.startswith("__MACOSX")]


def unpacked_kml(archive: ZipFile, members: list[str], name: str, limit_mb: float) -> list[bytes]:
    sizes = [archive.getinfo(member).file_size for member in members]
    if sum(sizes) > limit_mb * 1e6:
        raise InputError(f"{name} unpacks to more than the limit of {limit_mb} MB")
    try:
        return [archive.open(member).read(size + 1) for member, size in zip(members, sizes, strict=True)]
    except Exception as error:  # a damaged archive fails in many ways
        raise InputError(f"{name} is a damaged KMZ file: {error}") from None


def read_xml(text: str, name: str) -> Table:
    if re.match(r"\s*<(!doctype html|html|table)", text, re.IGNORECASE):
        raise unread(name, *XML_ROOTS["html"])
    root = parse_xml(text, name)
    if root.tag in ("kml", "Document", "Folder"):
        return _kml(root, name)
    if root.tag == "gpx":
        return _gpx(root, name)
    raise unread(name, *XML_ROOTS.get(root.tag, [f"an XML file of <{root.tag[:30]}>, not KML or GPX"]))


def parse_xml(text: str, name: str) -> Element:
    """The tree, with no namespaces in its tags. Entities are refused, since they can expand without end."""
    from defusedxml import DefusedXmlException
    from defusedxml.ElementTree import iterparse

    depth = 0
    try:
        for event, element in iterparse(io.StringIO(text.lstrip()), events=("start", "end")):
            element.tag = element.tag.rpartition("}")[2]
            depth += 1 if event == "start" else -1
            if depth > MOST_NESTING:
                raise InputError(f"{name} nests its XML deeper than the limit of {MOST_NESTING} levels")
    except DefusedXmlException:
        raise InputError(f"{name} defines XML entities, which are not read; remove its DOCTYPE") from None
    except ParseError as error:
        raise InputError(f"{name} is not valid XML, as KML and GPX must be: {error}") from None
    return element


def _kml(root: Element, name: str) -> Table:
    records, shapes = [], []
    for placemark in root.iter("Placemark"):
        if placemark.find(".//Placemark") is not None:
            raise InputError(f"{name} is not valid KML: a Placemark lies inside another")
        points = placemark.findall(".//Point")
        if not points and any(part.tag in ("coordinates", "coord", "Model") for part in placemark.iter()):
            shapes.append(repr((placemark.findtext("name") or "unnamed").strip()))
            continue
        properties = {"name": placemark.findtext("name")}
        properties |= {data.get("name", ""): data.findtext("value") for data in placemark.iter("Data")}
        properties |= {data.get("name", ""): data.text for data in placemark.iter("SimpleData")}
        for point in points[:MOST_ROWS] or [placemark]:
            records.append(point_record(*_kml_position(point.findtext("coordinates") or ""), properties))
            if len(records) > MOST_ROWS:
                return from_records(name, records, "placemark")
    if not records:
        raise InputError(f"{name} is KML with no point in it; lines, areas and links are not sites, so add placemarks")
    if shapes:
        warn(f"{name}: skipped the lines and areas, which are not sites: {', '.join(shapes)}")
    return from_records(name, records, "placemark")


def _kml_position(text: str) -> tuple[Any, Any, Any]:
    """KML writes the longitude, the latitude and perhaps a height."""
    parts = text.split(",")
    if len(parts) in (2, 3):
        return parts[0], parts[1], parts[2] if len(parts) == 3 else None
    absent = Absent(f"{text.strip()[:40]!r} is not longitude,latitude")
    return absent, absent, None


def _gpx(root: Element, name: str) -> Table:
    """The waypoints, or else the points of the routes. A track is a recorded path, and holds no sites."""
    points = root.findall("wpt") or root.findall("rte/rtept")
    if not points:
        raise InputError(f"{name} is GPX with no waypoint or route; a track holds no sites, so mark them as waypoints")
    records = [
        point_record(
            point.get("lon") or Absent("no lon"),
            point.get("lat"),
            None,
            {"name": point.findtext("name"), "elevation (m)": point.findtext("ele")},
        )
        for point in points[: MOST_ROWS + 1]
    ]
    return from_records(name, records, "waypoint")
