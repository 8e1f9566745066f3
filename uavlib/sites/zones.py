"""``load_zones``: no-fly zones from GeoJSON, KML, KMZ or the fence of a QGroundControl plan.

Each reader yields a zone's name for messages, and its row as a scenario file would write it.
"""

import io
import re
import zipfile
from collections.abc import Iterator
from typing import Any

from ..errors import InputError
from ..safe_io import PathLike, parse_json, read_bytes
from ..scenario import Point, Zone, geo
from ..scenario.file import MAX_FILE_MB
from ..scenario.zone_rows import zones_from_rows
from ..scenario.zones import corner_pairs
from .formats.encoding import to_text
from .formats.geojson import as_dict, crs_name
from .formats.markup import kml_in, parse_xml
from .hints import Hints
from .messages import warn

Rows = Iterator[tuple[str, dict[str, Any] | None]]  # None stands for a point, which has no area
HOLE = "has a hole, which a zone cannot have; remove the hole, or draw the area as two polygons"
OPEN_LINE = "is a line that does not close, so it has no inside; draw it as a polygon"


def load_zones(path: PathLike, origin: Point | None) -> tuple[Zone, ...]:
    """The zones in a file, in metres from ``origin``, which is that of the scenario that they are for."""
    name, rows = str(path), {}
    found = list(_read(read_bytes(path, MAX_FILE_MB), name))
    for number, (label, row) in enumerate(found, 1):
        if row is not None:
            rows[f"{name}, {label}" + (f" (shape {number})" if f"{name}, {label}" in rows else "")] = row
    if not rows:
        raise InputError(f"{name} holds no zone: no polygon, and no circle or point with a radius_m")
    if origin is None:
        raise InputError(f"{name} has zones on the Earth, but the users are in metres and there is no origin")
    if points := [label for label, row in found if row is None]:
        warn(f"{name}: skipped the points with no radius_m, which are not zones: {', '.join(points[:10])}")
    return zones_from_rows(rows, origin)


def _read(data: bytes, name: str) -> Rows:
    if data.startswith(b"PK\x03\x04"):
        try:
            archive = zipfile.ZipFile(io.BytesIO(data))
        except Exception as error:  # a damaged archive fails in many ways
            raise InputError(f"{name} is a damaged KMZ file: {error}") from None
        if not any(member.lower().endswith(".kml") for member in archive.namelist()):
            raise InputError(f"{name} is an archive with no KML in it; save the zones as GeoJSON or KML")
        return _kml(kml_in(archive, name, Hints()), name)
    text = to_text(data, name, None).lstrip()
    if text.startswith("<"):
        return _kml(text, name)
    if not text.startswith("{"):
        raise InputError(f"{name} is not GeoJSON, KML, KMZ or a QGroundControl plan, from which zones are read")
    content = parse_json(text, name)
    if "fileType" in content or "geoFence" in content:
        return _fence(as_dict(content.get("geoFence", content)), name)
    return _geojson(content, name)


def _list(value: Any, label: str) -> list[Any]:
    if not isinstance(value, list):
        raise InputError(f"{label} must be a list, not {repr(value)[:40]}")
    return value


def _fence(fence: dict[str, Any], name: str) -> Rows:
    inclusion = "is an inclusion fence, which keeps an aircraft in; only exclusion fences are no-fly zones"
    if fence.get("polygon"):  # the one polygon of a version 1 fence
        raise InputError(f"{name}: the fence {inclusion}")
    for kind in ("circle", "polygon"):
        for number, entry in enumerate(map(as_dict, _list(fence.get(f"{kind}s", []), f"{name}: {kind}s")), 1):
            label = f"fence {kind} {number}"
            if entry.get("inclusion") is not False:
                raise InputError(f'{name}, {label} {inclusion}, so remove it or set "inclusion" to false')
            if kind == "polygon":
                yield label, {"corners": entry.get("polygon")}
                continue
            circle = as_dict(entry.get("circle"))
            centre = _list(circle.get("center"), f"{name}, {label}: center")
            yield label, dict(zip(("lat", "lon"), centre, strict=False)) | {"radius_m": circle.get("radius")}


def _geojson(content: dict[str, Any], name: str) -> Rows:
    crs = geo.reference_system(system) if (system := crs_name(content.get("crs"))) else None
    features = content.get("features") if content.get("type") == "FeatureCollection" else [content]
    for number, feature in enumerate(map(as_dict, _list(features, f"{name}: features")), 1):
        properties = {key.strip().lower(): value for key, value in as_dict(feature.get("properties")).items()}
        label = f"feature {number}" + (f" ({str(properties['name'])[:40]!r})" if properties.get("name") else "")
        if properties.get("role") in ("path", "site"):  # the rest of an exported path.geojson
            continue
        for row in _shapes(as_dict(feature.get("geometry", feature)), properties, crs, f"{name}, {label}"):
            yield label, row


def _shapes(geometry: dict[str, Any], properties: dict[str, Any], crs: Any, label: str) -> Iterator[Any]:
    kind = str(geometry.get("type"))
    if kind == "GeometryCollection":
        for part in _list(geometry.get("geometries"), f"{label}: geometries"):
            yield from _shapes(as_dict(part), properties, crs, label)
        return
    if kind.removeprefix("Multi") not in ("Point", "LineString", "Polygon"):
        raise InputError(f"{label} has no GeoJSON geometry, such as a Polygon")
    coordinates = _list(geometry.get("coordinates"), f"{label}: coordinates")
    for part in coordinates if kind.startswith("Multi") else [coordinates]:
        if kind.endswith("Point"):
            yield _circle(_degrees([part], crs, label)[0], properties)
        elif kind.endswith("LineString"):
            yield _closed_line(_degrees(part, crs, label), label)
        elif len(_list(part, f"{label}: a polygon")) > 1:
            raise InputError(f"{label} {HOLE}")
        else:
            yield {"corners": _degrees(part[0] if part else [], crs, label)}


def _degrees(positions: Any, crs: Any, label: str) -> list[Point]:
    """(lat, lon) for positions that are written as east, north and perhaps a height."""
    pairs = [_list(position, f"{label}: a position")[:2] for position in _list(positions, f"{label}: a ring")]
    limits = {"east": (-1e9, 1e9), "north": (-1e9, 1e9)} if crs else {"lon": (-180, 360), "lat": (-90, 90)}
    corners = corner_pairs(pairs, f"{label}: coordinates", **limits)
    if crs is None or not corners:
        return [(lat, lon) for lon, lat in corners]
    return list(zip(*geo.from_system(crs, *zip(*corners, strict=True)), strict=True))


def _circle(centre: Point, properties: dict[str, Any]) -> dict[str, Any] | None:
    radius = properties.get("radius_m") if properties.get("radius_m") is not None else properties.get("radius")
    if radius is None:
        return None
    return {"lat": centre[0], "lon": centre[1], "radius_m": _number(radius) if isinstance(radius, str) else radius}


def _closed_line(corners: list[Point], label: str) -> dict[str, Any]:
    if corners[:1] != corners[-1:]:
        raise InputError(f"{label} {OPEN_LINE}")
    return {"corners": corners}


def _number(text: str) -> float | str:
    """Text that is no number stays text, and is refused where its field is known."""
    try:
        return float(text)
    except ValueError:
        return text


def _kml(text: str, name: str) -> Rows:
    root = parse_xml(text, name)
    if root.find(".//NetworkLink") is not None:
        warn(f"{name} links to other files, whose zones are not read")
    for number, placemark in enumerate(root.iter("Placemark"), 1):
        title = (placemark.findtext("name") or "").strip()
        label = f"placemark {number}" + (f" ({title[:40]!r})" if title else "")
        properties = {data.get("name", "").lower(): data.findtext("value") for data in placemark.iter("Data")}
        properties |= {data.get("name", "").lower(): data.text for data in placemark.iter("SimpleData")}
        if placemark.find(".//innerBoundaryIs//coordinates") is not None:
            raise InputError(f"{name}, {label} {HOLE}")
        for shape in placemark.iter():
            if shape.tag not in ("Point", "LineString", "LinearRing"):
                continue
            words = re.sub(r"\s*,\s*", ",", shape.findtext("coordinates") or "").split()
            corners = _degrees([list(map(_number, word.split(","))) for word in words], None, f"{name}, {label}")
            if shape.tag == "Point":
                yield label, _circle(corners[0], properties) if corners else None
            elif shape.tag == "LineString":
                yield label, _closed_line(corners, f"{name}, {label}")
            else:
                yield label, {"corners": corners}
