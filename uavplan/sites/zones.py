"""``with_zones`` and ``load_zones``: which zones of a file matter to a field, and where the UAV may then fly."""

import logging
import math
import os
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import shapely
from shapely import Polygon

from uavlib.display import listed
from uavlib.errors import InputError
from uavlib.plan.summary import counted
from uavlib.safe_io import PathLike
from uavlib.scenario import CircleZone, Point, PolygonZone, Scenario, Zone
from uavlib.scenario.file import warn_if_swapped
from uavlib.scenario.records import ON_THE_EDGE_M
from uavlib.scenario.zones import MOST_CORNERS, MOST_ZONES, corner_count

from .hints import warn
from .load import also_read
from .zone_areas import (
    TOLERANCES_M,
    Area,
    area_of,
    circle_area,
    polygons_in,
    rough_circles,
    simplified,
    within_corners,
    without_holes,
)
from .zone_files import Shape, read_shapes

NEAR_M = 5000  # zones within this distance of the field are kept
LEAST_ROOM_M = 50  # around the field; a mission needs some
IGNORED = "Heights and times are ignored: every zone holds at all heights, always"

log = logging.getLogger("uavlib.sites")


def with_zones(
    scenario: Scenario, no_fly: PathLike | Iterable[PathLike] = (), keep_in: PathLike | Iterable[PathLike] = ()
) -> Scenario:
    """The scenario with the no-fly zones and the permitted area in these files, on top of those that it has.

    A file is GeoJSON, ED-318, ED-269, KML, KMZ or a QGroundControl plan, whose inclusion fences are a permitted area
    under either argument. Zones far from the users, the start and the end are left out, so set those first. The
    scenario's ``charted`` then keeps the flight away from them, and its ``source`` says what was read.
    """
    files = [(path, role) for role, paths in (("no-fly", no_fly), ("keep-in", keep_in)) for path in _paths(paths)]
    if not files:
        return scenario
    ends = {key: point for key in ("start", "end") if (point := getattr(scenario.uav, key))}
    points = shapely.MultiPoint([*scenario.positions_m, *ends.values()])
    by_file = [_shapes_in(path, role, scenario.origin) for path, role in files]
    assert scenario.origin is not None
    field, lines = FieldOutline(scenario.origin, points, points.convex_hull), []

    permitted, holes = _permitted_area(by_file, scenario.keep_in, field)
    if permitted != scenario.keep_in:
        names = [str(path) for (path, _), shapes in zip(files, by_file, strict=True) if _allowed(shapes)]
        lines.append(f"Read the permitted area from {', '.join(names)}. Any heights and times are ignored")
    shapes = [shape for shapes in by_file for shape in shapes if shape.role == "no-fly"]
    areas, charted = field.near(shapes, MOST_ZONES - len(scenario.no_fly) - len(holes))
    if shapes:
        names = [str(path) for (path, _), shapes in zip(files, by_file, strict=True) if _forbidden(shapes)]
        lines.append(_account(names, len(shapes), len(areas), field, charted))

    zones = list(scenario.no_fly)
    for area in field.fitted([*areas, *holes], MOST_CORNERS - corner_count(zones)):
        for zone in area.zones():
            zones.append(zone)
            for key, point in ends.items():
                if (depth_m := -zone.distance_m(np.array([point]))[0]) > ON_THE_EDGE_M:
                    place = f"inside the zone no_fly[{len(zones) - 1}], which is {area.shape.label}"
                    raise InputError(f"uav.{key} lies {depth_m:.4g} m {place}; move it")
    if charted is not None and scenario.charted:
        charted = max(polygons_in(charted.intersection(_geometry(scenario.charted))), key=shapely.area, default=charted)
    charted_zone = scenario.charted if charted is None else PolygonZone(charted.exterior.coords[:])
    return also_read(replace(scenario, no_fly=tuple(zones), keep_in=permitted, charted=charted_zone), lines)


def load_zones(path: PathLike, origin: Point | None) -> tuple[Zone, ...]:
    """The no-fly zones in a file, in metres from ``origin``, which is that of the scenario that they are for.

    Where they are more than a scenario can hold, those far from the origin are replaced by two that cover them all.
    ``with_zones`` does better, since it knows the field, and it reads a permitted area too.
    """
    shapes = _shapes_in(path, "no-fly", origin)
    assert origin is not None
    for shape in _allowed(shapes):
        raise InputError(f"{shape.label} is a permitted area and no no-fly zone; read this file with with_zones")
    field = FieldOutline(origin, shapely.Point(0, 0), shapely.Point(0, 0).buffer(NEAR_M))
    corners = sum(len(ring) - 1 for shape in shapes for ring in shape.rings)
    all_fit = len(shapes) <= MOST_ZONES and corners <= MOST_CORNERS and not any(shape.fault for shape in shapes)
    areas, charted = field.near(shapes, MOST_ZONES, math.inf) if all_fit else field.near(shapes, MOST_ZONES - 2)
    if charted is None:
        log.info(_account([str(path)], len(shapes), len(areas), field, None))
        return tuple(zone for area in field.fitted(areas, MOST_CORNERS) for zone in area.zones())
    centres_m, radii_m = rough_circles(shapes, origin)
    low_m, high_m = (centres_m - radii_m[:, None]).min(axis=0), (centres_m + radii_m[:, None]).max(axis=0)
    rest = shapely.box(*low_m, *high_m).union(charted.buffer(NEAR_M)).envelope.difference(charted)
    covers = Area(shapes[0], rest).zones()
    warn(
        f"{path} has {counted(len(shapes), 'zone')}, of which {len(areas)} near the origin are kept. Two more cover "
        f"all that lies beyond {charted.exterior.distance(field.points) / 1000:.1f} km. {IGNORED}"
    )
    areas = field.fitted(areas, MOST_CORNERS - corner_count(covers))
    return (*(zone for area in areas for zone in area.zones()), *covers)


class FieldOutline:
    """The ``points`` that a flight serves or joins, and the ``hull`` around them, as Shapely's geometries."""

    def __init__(self, origin: Point, points: Any, hull: Any) -> None:
        self.origin, self.points, self.hull = origin, points, hull

    def least_distances_m(self, shapes: Sequence[Shape]) -> np.ndarray:
        """No shape is nearer than this. It spares far ones from being worked out."""
        centres_m, radii_m = rough_circles(shapes, self.origin)
        return (shapely.distance(self.hull, shapely.points(centres_m)) - radii_m).clip(0)

    def near(self, shapes: Sequence[Shape], most: int, reach_m: float = NEAR_M) -> tuple[list[Area], Polygon | None]:
        """The areas that can matter, in the file's order; and if others are left out, a polygon that has none of those.

        The reach grows while the areas seem to cut the field in two, and shrinks if they are too many.
        """
        if not shapes:
            return [], None
        least_m = self.least_distances_m(shapes)
        warn_if_swapped(least_m.min())
        waiting = list(np.argsort(least_m, kind="stable")[::-1])
        found: dict[int, tuple[Area, float]] = {}
        distances_m: list[float] = []  # of each zone that they would make
        limit_m = math.inf
        while True:
            while waiting and least_m[waiting[-1]] < min(reach_m, limit_m):
                area = area_of(shapes[index := waiting.pop()], self.origin, self.points)
                found[index] = area, (distance_m := self.hull.distance(area.geometry))
                if area.shape.fault and distance_m < NEAR_M:
                    raise InputError(f"{area.shape.label} {area.shape.fault}")
                distances_m += [distance_m] * (most + 1 if area.shape.fault else len(without_holes(area.geometry)))
                if len(distances_m) > most and (limit_m := np.partition(distances_m, most)[most]) < LEAST_ROOM_M:
                    raise InputError(
                        f"more than the limit of {MOST_ZONES} zones lie in the field, such as {area.shape.label}; "
                        "plan it in parts"
                    )
            reach_m = min(reach_m, limit_m)
            areas = [found[index][0] for index in sorted(found) if found[index][1] < reach_m]
            if len(areas) == len(shapes):
                return areas, None
            # The polygon lies within the reach, and a metre short of it, since circles are measured as polygons.
            charted = self.hull.buffer(reach_m - 1, 4).simplify(reach_m / 100)
            if reach_m == limit_m or not self._is_cut(charted, areas):
                return areas, charted
            reach_m *= 2

    def _is_cut(self, charted: Polygon, areas: list[Area]) -> bool:
        """Whether a way between the points may have to leave ``charted``, or there is no room in it at all."""
        free = polygons_in(charted.difference(shapely.union_all([area.geometry for area in areas])))
        rim = charted.exterior.buffer(1)
        return not free or sum(part.intersects(self.points) and part.intersects(rim) for part in free) > 1

    def fitted(self, areas: list[Area], most_corners: int) -> list[Area]:
        """The areas within the limit on corners. Every repair is told."""
        areas, labels = within_corners(areas, most_corners, self.hull, self.points), defaultdict(list)
        for area in areas:
            for repair in area.repairs:
                labels[repair].append(area.shape.label)
        for repair in labels:
            warn(f"{repair}: {listed(list(dict.fromkeys(labels[repair])), '; ')}")
        return areas


def _paths(given: Any) -> list[PathLike]:
    paths = [] if given is None else list(given) if isinstance(given, list | tuple) else [given]
    if not all(isinstance(path, str | os.PathLike) for path in paths):
        raise InputError("with_zones takes the names of files; set zones of your own with dataclasses.replace")
    return paths


def _shapes_in(path: PathLike, role: str, origin: Point | None) -> list[Shape]:
    """The file's zones. Those that do not say what they are get this ``role``."""
    found = read_shapes(path)
    shapes = [shape._replace(role=shape.role or role) for shape in found if not shape.is_point]
    if not shapes:
        raise InputError(f"{path} holds no zone: no polygon, and no circle or point with a radius_m")
    if role == "keep-in" and not _allowed(shapes):
        raise InputError(f"{path} holds no permitted area, only no-fly zones; give it as no_fly (--no-fly)")
    if origin is None:
        raise InputError(f"{path} has zones on the Earth, but the users are in metres and there is no origin")
    if points := [shape.label.removeprefix(f"{path}, ") for shape in found if shape.is_point and shape.role != "site"]:
        warn(f"{path}: skipped the points with no radius, which are not zones: {listed(points)}")
    return shapes


def _allowed(shapes: list[Shape]) -> list[Shape]:
    return [shape for shape in shapes if shape.role != "no-fly"]


def _forbidden(shapes: list[Shape]) -> list[Shape]:
    return [shape for shape in shapes if shape.role == "no-fly"]


def _account(names: list[str], count: int, kept: int, field: FieldOutline, charted: Polygon | None) -> str:
    near = "all near the field" if count > 1 else "near the field"
    if charted is not None:
        reach_km = charted.exterior.distance(field.hull) / 1000
        near = f"{kept} near the field and {count - kept} left out"
        near += f", so the flight keeps within about {reach_km:,.1f} km of it"
    return f"Read {counted(count, 'no-fly zone')} from {', '.join(names)}: {near}. {IGNORED}"


def _geometry(area: Zone) -> Any:
    """What a permitted area leaves inside its margin, or a little less."""
    whole = circle_area(Shape("", []), area).geometry if isinstance(area, CircleZone) else Polygon(area.corners_m)
    return whole.buffer(-area.margin_m, join_style="mitre") if area.margin_m else whole


def _permitted_area(
    by_file: list[list[Shape]], given: Zone | None, field: FieldOutline
) -> tuple[Zone | None, list[Area]]:
    """The area that all sources permit, and the holes in it, which become no-fly zones.

    The shapes of one map add up. Each inclusion fence holds by itself, as it does on ArduPilot.
    """
    sources = [[shape] for shapes in by_file for shape in shapes if shape.role == "inclusion"]
    sources += filter(None, ([shape for shape in shapes if shape.role == "keep-in"] for shapes in by_file))
    if not sources:
        return given, []
    areas: list[Area] = []
    common = _geometry(given) if given else None
    for shapes in sources:
        least_m = field.least_distances_m(shapes)
        parts = [area_of(shapes[index], field.origin) for index in np.flatnonzero(least_m <= least_m.min() + NEAR_M)]
        for part in parts:
            if fault := part.shape.fault or (
                part.repairs and "crosses itself, so what it permits is unclear; redraw it"
            ):
                raise InputError(f"{part.shape.label} {fault}")
        union = parts[0].geometry if len(parts) == 1 else shapely.union_all([part.geometry for part in parts])
        areas, common = areas + parts, union if common is None else common.intersection(union)
    labels = listed([area.shape.label for area in areas] + ["the scenario's keep_in"] * bool(given), "; ")
    if not (pieces := polygons_in(common)):
        raise InputError(f"the permitted areas have no part in common, and the flight must keep to each: {labels}")
    piece = min(pieces, key=lambda each: shapely.distance(each, shapely.get_parts(field.points)).sum())
    if not piece.intersects(field.hull.buffer(NEAR_M)):
        raise InputError(f"the permitted area is {piece.distance(field.hull) / 1000:,.0f} km from the field: {labels}")
    if len(pieces) > 1:
        warn(f"the permitted area has {len(pieces)} separate parts, and that nearest to the sites is used: {labels}")
    holes = [Area(areas[0].shape, Polygon(hole)) for hole in piece.interiors]
    for area in areas:
        if area.circle and area.geometry.equals(piece):
            return area.circle, holes
    outline = Polygon(piece.exterior)
    for tolerance_m in TOLERANCES_M if len(outline.exterior.coords) > MOST_CORNERS else ():
        parts_left = polygons_in(simplified(outline, tolerance_m, outwards=False))
        if parts_left and len((largest := max(parts_left, key=shapely.area)).exterior.coords) <= MOST_CORNERS:
            warn(f"simplified the permitted area inwards, by about {tolerance_m:g} m: {labels}")
            return PolygonZone(largest.exterior.coords[:]), holes
    return PolygonZone(outline.exterior.coords[:]), holes
