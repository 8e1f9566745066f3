"""The points in KML, KMZ and GPX files."""

import io
import re
from typing import Any
from xml.etree.ElementTree import Element, ParseError
from zipfile import ZipFile

from ...errors import InputError
from ...scenario.file import MAX_FILE_MB
from ..cells import Absent
from ..hints import Hints
from ..messages import warn
from ..table import MOST_ROWS, Table, choose_sheet, from_records
from .encoding import to_text
from .geojson import point_record
from .unread import XML_ROOTS, unread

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
