"""From a file's shapes to areas in the field's metres, with Shapely. Every repair errs on the safe side."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyproj
import shapely
from shapely import Polygon

from uavlib.errors import InputError
from uavlib.scenario import CircleZone, Point, PolygonZone, Zone, geo
from uavlib.scenario.zones import LEAST_AREA_M2, MOST_CORNERS

from ..geometry import EDGE_M, as_pairs, projector, ring_in_metres
from .systems import from_system
from .zone_files import Shape

WIDEST_M = 1e7  # a wider shape cannot be drawn on one flat map
ARC_M = 5000  # a great circle is followed in steps of this length
TANGLED = 10  # a ring that crosses itself and is so many times as long as its convex hull stands for that hull
CLOSE_M, COARSER = 1000, 30  # farther than this from the field, an outline is simplified so many times as coarsely
TOLERANCES_M = EDGE_M * 2.0 ** np.arange(14)  # of a simplification, in the order tried
OVERLAP_M = 1.0  # of the parts of a polygon that is cut, so that no path slips between them
CROSSING, FILLED = "resolved the crossing to all that it covers", "filled the holes"

_EARTH = pyproj.Geod(ellps="WGS84")


class Area(NamedTuple):
    shape: Shape
    geometry: Any  # Shapely's. That of a circle is a polygon just within it.
    circle: CircleZone | None = None
    repairs: tuple[str, ...] = ()

    def zones(self) -> list[Zone]:
        if self.circle:
            return [self.circle]
        return [PolygonZone(part.exterior.coords[:]) for part in without_holes(self.geometry)]

    @property
    def corners(self) -> int:
        return 0 if self.circle else sum(len(part.exterior.coords) - 1 for part in without_holes(self.geometry))


def rough_circles(shapes: Sequence[Shape], origin: Point) -> tuple[np.ndarray, np.ndarray]:
    """For each shape, the centre (x_m, y_m) and the radius of a circle that holds it. This is quick for a million."""
    boxes = np.empty((len(shapes), 2, 4))  # longitudes and latitudes of the corners
    for box, shape in zip(boxes, shapes, strict=True):
        points = shape.rings[0] if len(shape.rings) == 1 else np.vstack(shape.rings)
        (west, south), (east, north) = points.min(axis=0), points.max(axis=0)
        box[:] = (west, east, east, west), (south, south, north, north)
        if shape.crs is not None:
            box[::-1] = from_system(shape.crs, *box)
            if not np.isfinite(box).all():
                raise InputError(f"{shape.label} is nowhere on the Earth in {shape.crs.name}")
        elif east - west > 180:  # it may lie on the date line
            box[0] = np.sort(np.unwrap(points[:, 0], period=360))[[0, -1, -1, 0]]
    lon, lat = boxes.mean(axis=2).T
    to_corners_m = _EARTH.inv(lon.repeat(4), lat.repeat(4), boxes[:, 0].ravel(), boxes[:, 1].ravel())[2]
    radii_m = 1.1 * to_corners_m.reshape(-1, 4).max(axis=1) + [shape.radius_m or 0 for shape in shapes]
    for shape, radius_m in zip(shapes, radii_m, strict=True):
        if 2 * radius_m > WIDEST_M:
            raise InputError(f"{shape.label} spans too much of the Earth; cut it down to the part around the field")
    return np.column_stack(geo.to_metres(origin, lat, lon)), radii_m


def area_of(shape: Shape, origin: Point, field_points: Any = None) -> Area:
    """What the shape covers. A hole is filled unless one of ``field_points`` lies in it; without those, none is."""
    if len(shape.rings[0]) == 1:
        centre = _projector(origin, shape.crs)(shape.rings[0])[0]
        try:
            return circle_area(shape, CircleZone(centre.real, centre.imag, shape.radius_m or 0))
        except InputError as error:
            return Area(
                shape._replace(fault=shape.fault or f"is no circle: {error}"), shapely.Point(centre.real, centre.imag)
            )
    outline_m, *others_m = (_in_metres(shape, ring, origin) for ring in shape.rings)
    geometry, is_simple = _covered(outline_m)
    repairs = set() if is_simple else {CROSSING}
    for other, is_simple in map(_covered, others_m):
        # By the rule of odd and even, a ring that lies outside the outline, or within a hole, adds to the area.
        if is_simple and (field_points is None or other.intersects(field_points)):
            geometry = geometry.symmetric_difference(other)
        else:
            repairs |= {FILLED} if geometry.intersects(other) else set()
            geometry = geometry.union(other)
    if geometry.area < LEAST_AREA_M2:
        fault = shape.fault or "has no area: its corners lie on one line"
        return Area(shape._replace(fault=fault), shapely.LineString(outline_m))
    if shape.fault:
        return Area(shape, shapely.GeometryCollection([geometry, shapely.LineString(outline_m)]))
    return Area(shape, geometry if field_points is None else _filled(geometry, field_points), None, tuple(repairs))


def circle_area(shape: Shape, circle: CircleZone) -> Area:
    quarter = np.ceil(np.pi / 4 * np.sqrt(circle.radius_m / 2 / EDGE_M)).clip(8)  # sides that stray by EDGE_M
    return Area(shape, shapely.Point(circle.x_m, circle.y_m).buffer(circle.radius_m, int(quarter)), circle)


def _in_metres(shape: Shape, ring: np.ndarray, origin: Point) -> np.ndarray:
    if not shape.great_circles:
        return ring_in_metres(ring, _projector(origin, shape.crs), shape.crs is None or shape.crs.is_geographic)
    following, points = np.roll(ring, -1, axis=0), []
    for start, end, steps in zip(ring, following, _EARTH.inv(*ring.T, *following.T)[2] // ARC_M, strict=True):
        points += [start, *_EARTH.npts(start[0], start[1], end[0], end[1], int(steps))] if steps else [start]
    return as_pairs(projector(origin)(np.array(points)))


def _covered(ring_m: np.ndarray) -> tuple[Any, bool]:
    """All that a ring encloses, by any rule, and whether it is simple."""
    if len(ring_m) < 4 and len(np.unique(ring_m, axis=0)) < 3:
        return Polygon(), False
    polygon = Polygon(ring_m)
    if polygon.is_valid:
        return polygon, True
    if polygon.length > TANGLED * polygon.convex_hull.length:
        return polygon.convex_hull, False
    readings = [shapely.make_valid(polygon, method=method) for method in ("linework", "structure")]
    return shapely.union_all([part for reading in readings for part in polygons_in(reading)]), False


def polygons_in(geometry: Any) -> list[Polygon]:
    """Its parts that have an area."""
    if isinstance(geometry, Polygon):
        return [geometry] if geometry.area >= 2 * LEAST_AREA_M2 else []
    return [polygon for part in getattr(geometry, "geoms", ()) for polygon in polygons_in(part)]


def _filled(geometry: Any, field_points: Any) -> Any:
    parts = [
        Polygon(part.exterior, [hole for hole in part.interiors if Polygon(hole).intersects(field_points)])
        for part in polygons_in(geometry)
    ]
    return parts[0] if len(parts) == 1 else shapely.union_all(parts)


def without_holes(geometry: Any) -> list[Polygon]:
    """Polygons that together cover the geometry. One with a hole is cut in two, from north to south through that."""
    parts = []
    for polygon in polygons_in(geometry):
        if not polygon.interiors:
            parts.append(polygon)
            continue
        (west, south, east, north), (left, _, right, _) = polygon.bounds, polygon.interiors[0].bounds
        middle, overlap_m = (left + right) / 2, min(OVERLAP_M, (right - left) / 4)
        for side in ((west - 1, middle + overlap_m), (middle - overlap_m, east + 1)):
            parts += without_holes(polygon.intersection(shapely.box(side[0], south - 1, side[1], north + 1)))
    return parts


def simplified(geometry: Any, tolerance_m: float, outwards: bool = True) -> Any:
    """An outline with fewer corners that holds the geometry, or lies within it. It moves by up to 3 tolerances."""
    distance_m = 1.05 * tolerance_m if outwards else -1.05 * tolerance_m
    moved = geometry.simplify(tolerance_m).buffer(distance_m, join_style="mitre", mitre_limit=2)
    return moved if (moved.covers(geometry) if outwards else geometry.covers(moved)) else geometry


def within_corners(areas: list[Area], most: int, field: Any, field_points: Any) -> list[Area]:
    """The areas with at most so many corners together. Those with more than their share are simplified outwards."""
    close, counts = field.buffer(CLOSE_M, 2), [area.corners for area in areas]
    fitted, share = list(areas), most / max(sum(count > 0 for count in counts), 1)
    for tolerance_m in TOLERANCES_M:
        if sum(counts) <= most:
            break
        for index, area in enumerate(areas):
            if counts[index] <= share:
                continue
            far = simplified(area.geometry, COARSER * tolerance_m).difference(close)
            near = area.geometry.intersection(close.buffer(OVERLAP_M))
            grown = [part for part in polygons_in(near.union(far)) if part.intersects(area.geometry)]
            geometry = _filled(simplified(shapely.MultiPolygon(grown), tolerance_m), field_points)
            repair = f"simplified the outline outwards, by up to {3 * tolerance_m:g} m near the field"
            simpler = area._replace(geometry=geometry, repairs=(*area.repairs, repair))
            if simpler.corners < counts[index]:
                fitted[index], counts[index] = simpler, simpler.corners
    if sum(counts) > most:
        raise InputError(f"the zones near the field cannot be simplified to the limit of {MOST_CORNERS} corners")
    return fitted


def _projector(origin: Point, crs: Any) -> Callable[[np.ndarray], np.ndarray]:
    """As ``projector``, for rows (east, north) in a ``crs``, which is None for degrees in WGS 84."""
    project = projector(origin)
    return project if crs is None else lambda points: project(np.column_stack(from_system(crs, *points.T)[::-1]))
