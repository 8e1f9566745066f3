"""No-fly zones and permitted areas, and how far a path keeps from them. In this file, points are complex: x + iy."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import shapely

from ..errors import InputError
from .values import MAX_COORDINATE_M, Point, keep_numbers, number

MOST_ZONES, MOST_CORNERS = 200, 2000  # in one scenario
LEAST_AREA_M2 = 1e-6
_SPAN, _MARGIN = (-MAX_COORDINATE_M, MAX_COORDINATE_M), (0, 1e5)
_LEGS_AT_ONCE = 500


@dataclass(frozen=True)
class CircleZone:
    """A circle that the UAV may not enter at any height, nor come within ``margin_m`` of."""

    x_m: float
    y_m: float
    radius_m: float
    margin_m: float = field(default=0.0, kw_only=True)

    def __post_init__(self) -> None:
        keep_numbers(self, "", x_m=_SPAN, y_m=_SPAN, radius_m=(0.01, 1e6), margin_m=_MARGIN)

    @property
    def outline_m(self) -> np.ndarray:
        """Points on the edge, anticlockwise, to draw it by."""
        angles = np.radians(np.arange(0, 360, 4))
        return [self.x_m, self.y_m] + self.radius_m * np.column_stack([np.cos(angles), np.sin(angles)])

    def distance_m(self, points_m: np.ndarray) -> np.ndarray:
        """How far each point is outside the zone and its margin; negative inside."""
        return np.hypot(*(points_m - [self.x_m, self.y_m]).T) - self.radius_m - self.margin_m

    def clearance_m(self, path_m: np.ndarray) -> np.ndarray:
        """The least ``distance_m`` along each straight leg of a path."""
        path = path_m @ [1, 1j]
        return to_segments(complex(self.x_m, self.y_m), path[:-1], path[1:]) - self.radius_m - self.margin_m


@dataclass(frozen=True)
class PolygonZone:
    """A polygon, convex or not, that the UAV may not enter at any height, nor come within ``margin_m`` of.

    ``corners_m`` are (x_m, y_m), in either direction. A corner that repeats its neighbour is dropped.
    """

    corners_m: tuple[Point, ...]
    margin_m: float = field(default=0.0, kw_only=True)

    def __post_init__(self) -> None:
        given = corner_pairs(self.corners_m, "corners_m", x_m=_SPAN, y_m=_SPAN)
        kept = [i for i in range(len(given)) if i == 0 or given[i] != given[i - 1]]
        if kept and given[kept[-1]] == given[0]:
            kept.pop()
        if len(kept) < 3:
            raise InputError(f"a polygon needs at least 3 different corners, and this has {len(set(given))}")
        object.__setattr__(self, "corners_m", tuple(given[i] for i in kept))
        keep_numbers(self, "", margin_m=_MARGIN)
        (a, b), is_simple = self._edges, shapely.LinearRing(self.corners_m).is_simple
        if not is_simple and len(crossing := np.argwhere(_cross(a[:, None], b[:, None], a, b))):
            first, second = (kept[i] for i in crossing[0])
            raise InputError(
                f"the polygon crosses itself, in the edges that leave corners {first} and {second} (counted from 0); "
                "list the corners in order around it"
            )
        if abs(self._area_m2) < LEAST_AREA_M2:
            raise InputError("the polygon has no area: its corners lie on one line, or it doubles back on itself")
        # A corner belongs to two edges.
        if not is_simple and (meets := (to_segments(a[:, None], a, b) < 1e-9).sum(axis=1)).max() > 2:
            raise InputError(
                f"the polygon touches or crosses itself at corner {kept[meets.argmax()]} (counted from 0); "
                "draw it as two polygons"
            )

    @property
    def outline_m(self) -> np.ndarray:
        """The corners, anticlockwise."""
        return np.array(self.corners_m if self._area_m2 > 0 else self.corners_m[::-1])

    def distance_m(self, points_m: np.ndarray) -> np.ndarray:
        """How far each point is outside the zone and its margin; negative inside."""
        return self._signed_distance(points_m @ [1, 1j]) - self.margin_m

    def clearance_m(self, path_m: np.ndarray) -> np.ndarray:
        """The least ``distance_m`` along each straight leg of a path. Inside the polygon, the depth is sampled."""
        return _polygon_clearance(self, path_m, side=1) - self.margin_m

    @property
    def _edges(self) -> tuple[np.ndarray, np.ndarray]:
        corners = np.array(self.corners_m) @ [1, 1j]
        return corners, np.roll(corners, -1)

    @property
    def _area_m2(self) -> float:
        """Negative if the corners run clockwise."""
        a, b = self._edges
        return float(_side(a[0], a, b).sum() / 2)

    def _signed_distance(self, points: np.ndarray) -> np.ndarray:
        (a, b), points = self._edges, points[:, None]
        # A point is inside if a ray from it to the east meets an odd number of edges.
        level = (a.imag > points.imag) != (b.imag > points.imag)
        inside = (level & ((_side(a, b, points) > 0) == (b.imag > a.imag))).sum(axis=1) % 2 == 1
        return np.where(inside, -1, 1) * to_segments(points, a, b).min(axis=1)


Zone = CircleZone | PolygonZone


@dataclass(frozen=True)
class Outside:
    """All that lies outside a permitted ``area``, or within its ``margin_m`` of the edge. It is avoided like a zone."""

    area: Zone
    name: str  # for messages

    def distance_m(self, points_m: np.ndarray) -> np.ndarray:
        """How far each point is inside the area and its margin; negative outside."""
        from_edge_m = self.area.distance_m(points_m) + self.area.margin_m
        return -from_edge_m - self.area.margin_m

    def clearance_m(self, path_m: np.ndarray) -> np.ndarray:
        """The least ``distance_m`` along each straight leg of a path."""
        if isinstance(self.area, PolygonZone):
            return _polygon_clearance(self.area, path_m, side=-1) - self.area.margin_m
        at_knots = self.distance_m(path_m)  # within a circle, a leg is nearest to the edge at one of its ends
        return np.minimum(at_knots[:-1], at_knots[1:])


Forbidden = Zone | Outside


def _polygon_clearance(polygon: PolygonZone, path_m: np.ndarray, side: int) -> np.ndarray:
    """The least distance of each leg from the edge, which counts as positive outside if ``side`` is 1."""
    a, b = polygon._edges

    def distance(points: np.ndarray) -> np.ndarray:
        return side * polygon._signed_distance(points)

    def of_legs(path: np.ndarray) -> np.ndarray:
        starts, ends, at_knots = path[:-1, None], path[1:, None], distance(path)
        least = np.min([at_knots[:-1], at_knots[1:], to_segments(a, starts, ends).min(axis=1)], axis=0)
        for leg in np.flatnonzero((least < 1e-6) | _cross(starts, ends, a, b).any(axis=1)):
            # Cut the leg wherever it meets the line of an edge. Each piece is then wholly inside or wholly outside.
            before, after = _side(a, b, path[leg]), _side(a, b, path[leg + 1])
            meets = before * after < 0
            cuts = np.unique([0, 1, *(before[meets] / (before - after)[meets])])
            along = np.linspace(cuts[:-1], cuts[1:], 5).ravel()
            least[leg] = min(least[leg], distance(path[leg] + along * (path[leg + 1] - path[leg])).min())
        return least

    knots = path_m @ [1, 1j]
    firsts = range(0, len(knots) - 1, _LEGS_AT_ONCE)
    return np.concatenate([of_legs(knots[first : first + _LEGS_AT_ONCE + 1]) for first in firsts])


def checked_zones(zones: Any) -> tuple[Zone, ...]:
    """``zones`` as a tuple, if they are zones and not too many."""
    if not isinstance(zones, tuple | list) or not all(isinstance(zone, Zone) for zone in zones):
        raise InputError("no_fly must be a list of CircleZone and PolygonZone; load_zones reads them from a file")
    refuse_too_many(len(zones), corner_count(zones))
    return tuple(zones)


def corner_count(zones: Sequence[Zone]) -> int:
    return sum(len(zone.corners_m) for zone in zones if isinstance(zone, PolygonZone))


def refuse_too_many(zones: int, corners: int) -> None:
    if zones > MOST_ZONES or corners > MOST_CORNERS:
        raise InputError(
            f"no_fly has {zones} zones with {corners} corners, and the limits are {MOST_ZONES} and {MOST_CORNERS}; "
            "give them in a file, from which those near the field are kept and simplified"
        )


def corner_pairs(corners: Any, label: str, **limits: tuple[float, float]) -> list[Point]:
    """A list of pairs of numbers, whose two parts have the names and ranges in ``limits``."""
    corners = corners.tolist() if isinstance(corners, np.ndarray) else corners
    if not isinstance(corners, tuple | list):
        raise InputError(f"{label} must be a list of pairs [{', '.join(limits)}]")
    if len(corners) > MOST_CORNERS + 1:
        raise InputError(f"{label} has {len(corners)} corners, and the limit is {MOST_CORNERS}; simplify the polygon")
    pairs = []
    for i, pair in enumerate(corners):
        if not isinstance(pair, tuple | list | np.ndarray) or len(pair) != 2:
            raise InputError(f"{label}[{i}] must be a pair [{', '.join(limits)}], not {repr(pair)[:60]}")
        first, second = (number(v, f"{label}[{i}]: {key}", *limits[key]) for v, key in zip(pair, limits, strict=True))
        pairs.append((first, second))
    return pairs


def distance_to(zones: Sequence[Forbidden], points_m: np.ndarray) -> np.ndarray:
    """For each point, the least ``distance_m`` of any zone. It is infinite where there are no zones."""
    return np.min([np.full(len(points_m), np.inf), *(zone.distance_m(points_m) for zone in zones)], axis=0)


def _side(a: Any, b: Any, point: Any) -> np.ndarray:
    """Positive where ``point`` is left of the line from a to b: twice the area of their triangle."""
    line, offset = b - a, point - a
    return line.real * offset.imag - line.imag * offset.real


def _cross(p: np.ndarray, q: np.ndarray, a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Whether the segment from p to q passes right through that from a to b."""
    return (_side(p, q, a) * _side(p, q, b) < 0) & (_side(a, b, p) * _side(a, b, q) < 0)


def nearest_along(point: Any, a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Where the line through a and b is nearest to ``point``: 0 at a, and 1 at b. The arguments broadcast."""
    return ((point - a) * np.conj(b - a)).real / (abs(b - a) ** 2 + 1e-300)


def to_segments(point: Any, a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """The distance from ``point`` to the segment from a to b."""
    return abs(a + nearest_along(point, a, b).clip(0, 1) * (b - a) - point)
