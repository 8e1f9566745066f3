"""The shapes in a file of zones: GeoJSON, ED-318, ED-269, KML, KMZ or the fence of a QGroundControl plan.

Nothing that could be a zone is passed over. A shape that cannot be used is returned with its ``fault``, which stops
the run if it lies near the field. One that cannot even be placed is refused here.
"""

import io
import re
import zipfile
from collections.abc import Iterator
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from uavlib.errors import InputError
from uavlib.safe_io import PathLike, parse_json, read_bytes
from uavlib.scenario import number

from .cells import is_missing, split_unit, to_number
from .columns import METRES
from .formats.encoding import to_text
from .formats.maps import as_dict, crs_name, kml_members, parse_xml, unpacked_kml
from .systems import reference_system
from .words import UNITS, WORDS, fold, split_words

MAX_FILE_MB = 100
LEAST_BARE_RADIUS_M = 10  # a smaller number is more likely in km or nautical miles, unless its name says metres
UNKNOWN_RADIUS_M = 100_000  # how far a circle is taken to reach whose radius cannot be read
LENGTHS_M = {unit: to_metres(1.0) for unit, to_metres in METRES.items()} | {"nm": 1852.0}
# The names of two coordinates, and their least and greatest values
DEGREES = ("lon", "lat"), np.array([-180.0, -90]), np.array([360.0, 90])
PROJECTED = ("east", "north"), np.full(2, -1e9), np.full(2, 1e9)
HEIGHT_WORDS = WORDS["height"] | WORDS["limit"]
GEOJSON_KEYS = ("type", "properties", "geometry", "geometries", "coordinates", "bbox", "crs")
MAY_BE_SIZE = "may be its size"
OPEN_LINE = "is a line that does not close, so it has no inside; draw it as a polygon"


class Shape(NamedTuple):
    """A polygon, a circle, or a mere point on the map. A line is read as the polygon that it encloses."""

    label: str  # the file and the place in it, for messages
    rings: list[np.ndarray]  # rows (east, north): the outline and then any holes; or a single point
    radius_m: float | None = None
    crs: Any = None  # None for degrees in WGS 84
    great_circles: bool = False  # whether its edges are those, and not straight in its coordinates
    role: str | None = None  # "no-fly", "keep-in", "inclusion" or "site", where the file says which
    fault: str = ""

    @property
    def is_point(self) -> bool:
        return self.radius_m is None and not self.fault and len(self.rings[0]) == 1


def read_shapes(path: PathLike) -> list[Shape]:
    data, name = read_bytes(path, MAX_FILE_MB), str(path)
    if data.startswith(b"PK\x03\x04"):
        return _kmz(data, name)
    text = to_text(data, name, None).lstrip()
    if text.startswith("<"):
        return list(_kml(parse_xml(text, name), name, []))
    if not text.startswith(("{", "[")):
        raise InputError(f"{name} is not GeoJSON, KML, KMZ, ED-269 or a QGroundControl plan, from which zones are read")
    content = parse_json(text, name)
    if isinstance(content, list):
        content = {"features": content}
    if "fileType" in content or "geoFence" in content:
        return list(_fence(as_dict(content.get("geoFence", content)), name))
    return list(_features(content, name))


def _list(value: Any, label: str) -> list[Any]:
    if not isinstance(value, list):
        raise InputError(f"{label} must be a list, not {repr(value)[:40]}")
    return value


def _ring(positions: Any, label: str, crs: Any = None, north_first: bool = False) -> np.ndarray:
    """Rows (east, north) for positions that may each end with a height."""
    if not _list(positions, f"{label}: a ring"):
        raise InputError(f"{label} has no coordinates")
    names, low, high = PROJECTED if crs else DEGREES
    try:
        ring = np.array(positions)[:, 1::-1] if north_first else np.array(positions)[:, :2]
        is_sound = ring.shape[1:] == (2,) and ring.dtype.kind in "if" and ((ring >= low) & (ring <= high)).all()
    except (ValueError, IndexError, TypeError):
        is_sound = False
    if not is_sound:  # go through it slowly, to say what is wrong
        ring = np.empty((len(positions), 2))
        for row, position in enumerate(positions):
            if len(_list(position, f"{label}: a position")) < 2:
                raise InputError(f"{label}: coordinates[{row}] must be a pair of numbers, not {repr(position)[:40]}")
            for axis, value in enumerate(position[1::-1] if north_first else position[:2]):
                ring[row, axis] = number(value, f"{label}: coordinates[{row}]: {names[axis]}", low[axis], high[axis])
    return ring.astype(float)


def _polygon(label: str, rings: list[np.ndarray], **more: Any) -> Shape:
    fault = "is a polygon with fewer than 3 corners, so it has no inside" if len(rings[0]) < 3 else ""
    return Shape(label, rings, fault=fault, **more)


def _line(label: str, points: np.ndarray, **more: Any) -> Shape:
    shape = _polygon(label, [points], **more)
    return shape if (points[0] == points[-1]).all() else shape._replace(fault=OPEN_LINE)


def _point(label: str, centre: np.ndarray, properties: dict[str, Any], **more: Any) -> Shape:
    """A circle if it has a radius, and a mere point if nothing about it could be one."""
    try:
        radii_m = dict(_radii_m(properties))
        if radii_m:
            return Shape(label, [centre], radii_m.get("radius_m", max(radii_m.values())), **more)
        if properties.get("role") != "site" and (doubt := next(_possible_sizes(properties), None)):
            raise ValueError(f"{doubt} {MAY_BE_SIZE}")
    except ValueError as cause:
        advice = 'Give its radius as a number in radius_m, or if it is no zone, remove it or set its role to "site"'
        return Shape(label, [centre], UNKNOWN_RADIUS_M, fault=f"is a point, and {cause}. {advice}", **more)
    return Shape(label, [centre], role="site" if properties.get("role") == "site" else None)


def _radii_m(properties: dict[str, Any]) -> Iterator[tuple[str, float]]:
    """The properties that are a radius, each in metres. Raises ``ValueError`` with the cause if one is unclear."""
    for key, value in properties.items():
        words = set(split_words(key))
        if words & WORDS["radius"] and not words & WORDS["unit"] and not (value is None or is_missing(value)):
            try:
                yield key, _radius_m(words, value, properties)
            except ValueError as cause:
                raise ValueError(f"its {key} {repr(value)[:40]} {cause}") from None


def _radius_m(words: set[str], value: Any, properties: dict[str, Any]) -> float:
    """The unit may stand in the property's name, in its value, or in a property of its own."""
    amount, own_unit = split_unit(value)
    named = {UNITS.get(word, word) for word in words - WORDS["radius"] - WORDS["circle"]}
    units = (named | {own_unit}) if own_unit else set(named)
    for key, unit in properties.items() if not units else ():
        if WORDS["unit"].intersection(about := split_words(key)) and HEIGHT_WORDS.isdisjoint(about) and unit:
            units.add(unit := UNITS.get(fold(str(unit).strip()), str(unit)))
            if LENGTHS_M.get(unit, 1) < 1 and not WORDS["radius"].intersection(about):
                raise ValueError(f"could be in metres or in {unit}, since {key} may be meant for its heights")
    if len(units) > 1 or not units <= LENGTHS_M.keys():
        raise ValueError(f"is in no unit that is known ({', '.join(sorted(units))})")
    radius_m = to_number(amount, None, ".") * LENGTHS_M[min(units, default="m")]
    if radius_m < LEAST_BARE_RADIUS_M and not named:
        raise ValueError(f"would be only {radius_m:g} m, which suggests another unit")
    return radius_m


def _possible_sizes(properties: dict[str, Any]) -> Iterator[str]:
    """The properties that hold a number or a length, and are not known to be something else."""
    for key, value in properties.items():
        words, text = set(split_words(key)), fold(str(value)[:1000])
        if isinstance(value, bool) or value is None or words & (HEIGHT_WORDS | WORDS["style"]):
            continue
        has_length = any(UNITS.get(word) in LENGTHS_M for word in re.findall(r"\d ?([^\W\d_]+)", text))
        is_number = re.fullmatch(r"[\[\s]*\d[\d.,\s\]]*", text)
        is_label = words & (WORDS["name"] | WORDS["id"] | WORDS["number"] | WORDS["lat"] | WORDS["lon"])
        if has_length or (is_number and not is_label) or any(word in text for word in WORDS["radius"]):
            yield f"its {key} {repr(value)[:40]}"


def _flattened(table: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    """Nested tables as one, whose keys are paths such as "layer.upper"."""
    flat: dict[str, Any] = {}
    for key, value in table.items():
        is_nested = isinstance(value, dict) and prefix.count(".") < 5
        flat |= _flattened(value, f"{prefix}{key}.") if is_nested else {prefix + key.strip(): value}
    return flat


def _label(name: str, place: str, title: Any) -> str:
    """ED-318 gives a title in several languages."""
    if isinstance(title, list) and title:
        title = as_dict(title[0]).get("text")
    return f"{name}, {place}" + (f" ({str(title).strip()[:40]!r})" if title else "")


def _fence(fence: dict[str, Any], name: str) -> Iterator[Shape]:
    if fence.get("polygon"):  # the one polygon of a version 1 fence
        label = f"{name}, the fence"
        yield _polygon(label, [_ring(fence["polygon"], label, north_first=True)], role="inclusion")
    for kind in ("circle", "polygon"):
        for place, entry in enumerate(map(as_dict, _list(fence.get(f"{kind}s", []), f"{name}: {kind}s")), 1):
            label, circle = f"{name}, fence {kind} {place}", as_dict(entry.get("circle"))
            if not isinstance(entry.get("inclusion"), bool):
                raise InputError(f"{label} does not say whether it keeps the aircraft in or out")
            role = "inclusion" if entry["inclusion"] else "no-fly"
            if kind == "polygon":
                yield _polygon(label, [_ring(entry.get("polygon"), label, north_first=True)], role=role)
            else:
                centre = _ring([circle.get("center")], label, north_first=True)
                yield Shape(label, [centre], number(circle.get("radius"), f"{label}: radius", 0.01, 1e6), role=role)


def _features(content: dict[str, Any], name: str) -> Iterator[Shape]:
    """GeoJSON, which ED-318 is too, and ED-269, whose features have a list of volumes as their geometry."""
    crs = reference_system(system) if (system := crs_name(content.get("crs"))) else None
    lists = [_list(content[key], f"{name}: {key}") for key in ("features", "UASZoneList") if key in content]
    for place, feature in enumerate(map(as_dict, sum(lists, []) if lists else [content]), 1):
        given = as_dict(feature.get("properties"))
        title = next((given[key] for key in given if key.strip().lower() == "name"), feature.get("name"))
        label = _label(name, f"feature {place}", title or given.get("identifier") or feature.get("identifier"))
        geometry = feature.get("geometry", feature)
        if isinstance(geometry, list) and geometry:
            for volume in map(as_dict, geometry):
                yield from _volume(volume, label)
        else:
            members = {key: value for key, value in feature.items() if key not in GEOJSON_KEYS}
            yield from _without_labels(list(_geometry(as_dict(geometry), members | given, crs, label)))


def _without_labels(shapes: list[Shape]) -> list[Shape]:
    """The shapes of one feature. A point with no radius only labels an outline, if there is one beside it."""
    if all(len(shape.rings[0]) == 1 for shape in shapes):
        return shapes
    return [shape for shape in shapes if not shape.is_point and MAY_BE_SIZE not in shape.fault]


def _volume(volume: dict[str, Any], label: str) -> Iterator[Shape]:
    outline = as_dict(volume.get("horizontalProjection"))
    if outline.get("type") != "Circle":
        yield from _geometry(outline, {}, None, label)
        return
    unit = str(volume.get("uomDimensions")).lower()
    if unit not in ("m", "ft"):
        raise InputError(f"{label}: uomDimensions must be M or FT, not {repr(volume.get('uomDimensions'))[:40]}")
    radius = number(outline.get("radius"), f"{label}: radius", 0, 1e9)
    yield Shape(label, [_ring([outline.get("center")], label)], radius * LENGTHS_M[unit])


def _geometry(geometry: dict[str, Any], properties: dict[str, Any], crs: Any, label: str) -> Iterator[Shape]:
    kind, role = str(geometry.get("type")), properties.get("role")
    if kind == "GeometryCollection":
        for part in _list(geometry.get("geometries"), f"{label}: geometries"):
            yield from _geometry(as_dict(part), properties, crs, label)
        return
    if kind.removeprefix("Multi") not in ("Point", "Circle", "LineString", "Polygon"):
        raise InputError(f"{label} has no GeoJSON geometry, such as a Polygon")
    if role == "path" and kind.endswith("LineString") and "duration_s" in properties:  # of an exported mission
        return
    coordinates = _list(geometry.get("coordinates"), f"{label}: coordinates")
    more = {"crs": crs, "role": role if role in ("no-fly", "keep-in") else None}
    for part in coordinates if kind.startswith("Multi") and coordinates else [coordinates]:
        if kind.endswith("Polygon"):
            rings = [_ring(ring, label, crs) for ring in _list(part, f"{label}: a polygon") or [[]]]
            yield _polygon(label, rings, **more)
        elif kind.endswith("LineString"):
            yield _line(label, _ring(part, label, crs), **more)
        else:
            own = {key: value for key, value in geometry.items() if key not in GEOJSON_KEYS}
            if "extent" in own:  # ED-318's circle
                own = {"radius_m": number(as_dict(own["extent"]).get("radius"), f"{label}: extent.radius", 0, 1e9)}
            yield _point(label, _ring([part], label, crs), _flattened(properties | own), **more)


def _kmz(data: bytes, name: str) -> list[Shape]:
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
    except Exception as error:  # a damaged archive fails in many ways
        raise InputError(f"{name} is a damaged KMZ file: {error}") from None
    if not (members := kml_members(archive)):
        raise InputError(f"{name} is an archive with no KML in it; save the zones as GeoJSON or KML")
    shapes: list[Shape] = []
    for member, content in zip(members, unpacked_kml(archive, members, name, MAX_FILE_MB), strict=True):
        label = f"{name}, {member}" if len(members) > 1 else name
        shapes += _kml(parse_xml(to_text(content, label, None), label), label, members)
    return shapes


def _kml(root: Element, name: str, also_read: list[str]) -> Iterator[Shape]:
    for link in root.iter("NetworkLink"):
        if (target := (link.findtext(".//href") or "").strip().removeprefix("./")) not in also_read:
            raise InputError(
                f"{name} links to {target[:80]!r}, whose zones are not read; save those as a file, and remove the link"
            )
    for place, overlay in enumerate(root.iter("GroundOverlay"), 1):
        label = _label(name, f"overlay {place}", overlay.findtext("name"))
        raise InputError(f"{label} is a picture, whose zones cannot be read; trace any as polygons, and remove it")
    for place, placemark in enumerate(root.iter("Placemark"), 1):
        label = _label(name, f"placemark {place}", placemark.findtext("name"))
        properties = {key: placemark.findtext(key) for key in ("name", "description")}
        properties |= {data.get("name", ""): data.findtext("value") for data in placemark.iter("Data")}
        properties |= {data.get("name", ""): data.text for data in placemark.iter("SimpleData")}
        for data in placemark.findall("ExtendedData/*"):  # in a namespace of the file's own
            properties |= {} if len(data) else {data.tag: data.text}
        yield from _without_labels(list(_kml_shapes(placemark, properties, label)))


def _kml_shapes(parent: Element, properties: dict[str, Any], label: str) -> Iterator[Shape]:
    """The edges of a polygon that lies on the ground are straight in degrees. All others are great circles."""
    for element in parent:
        if element.tag == "Point":
            yield _point(label, _kml_ring(element, label)[:1], properties)
        elif element.tag == "LineString":
            yield _line(label, _kml_ring(element, label), great_circles=True)
        elif element.tag == "LinearRing":
            yield _polygon(label, [_kml_ring(element, label)], great_circles=True)
        elif element.tag == "Polygon":
            holes = element.findall("innerBoundaryIs/LinearRing")
            outlines = [ring for ring in element.iter("LinearRing") if ring not in holes] or [element]
            raised = not (element.findtext("altitudeMode") or "clampTo").strip().startswith("clampTo")
            for outline in outlines:
                yield _polygon(label, [_kml_ring(ring, label) for ring in (outline, *holes)], great_circles=raised)
        elif element.tag in ("Model", "Track", "coordinates"):
            kind = parent.tag if element.tag == "coordinates" else element.tag
            raise InputError(f"{label} holds a {kind[:30]}, which is not read; draw it as a polygon, or remove it")
        elif element.tag != "ExtendedData":
            yield from _kml_shapes(element, properties, label)


def _kml_ring(element: Element, label: str) -> np.ndarray:
    words = ",".join(map(str.strip, (element.findtext("coordinates") or "").split(","))).split()
    try:
        positions = [list(map(float, word.split(","))) for word in words]
    except ValueError as error:
        raise InputError(f"{label}: the coordinates must be numbers, but {str(error)[:80]}") from None
    if any(len(position) > 3 for position in positions):
        raise InputError(f"{label}: the coordinates must be longitude,latitude, with spaces between the corners")
    return _ring(positions, label)
