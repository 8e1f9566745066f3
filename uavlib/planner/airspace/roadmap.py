"""The shortest ways around zones, on a visibility graph.

Its nodes are given places, and points just outside the zones' corners and rims. Two nodes are joined if the straight
leg between them is clear. Points are complex numbers x + iy, in metres.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy.sparse import csgraph, csr_array, diags_array

from ...scenario import Forbidden, Outside
from ...scenario.geo import as_pairs
from ...scenario.zones import distance_to
from .walls import A_X, A_Y, B_X, B_Y, RADIUS, clear_legs, walls_of

RIM_STEP, CORNER_STEP = math.tau / 32, math.tau / 6  # the most that a way turns at one node
OFFSETS = 4.0 ** np.arange(-6, 1)  # shares of the wanted offset; a node takes the largest that it has room for
MANY_NODES = 400  # above this, only legs that graze the zones at both ends are looked at
_NO_POINTS = np.empty((2, 0), complex)


class Roadmap:
    """``places`` are the first nodes, and must lie outside the zones. Other nodes are up to ``offset_m`` from a zone.

    A site in ``sites`` gets nodes on the edges that are nearest to it.
    """

    def __init__(self, zones: Sequence[Forbidden], places: np.ndarray, offset_m: float, sites: Sequence[complex] = ()):
        self.zones, self.walls, self.offset_m = zones, walls_of(zones), offset_m
        turns, outward = self._set_off(*np.concatenate([_turning_points(zone) for zone in zones], axis=1))
        self._nooks = np.concatenate([_nooks(zone) for zone in zones], axis=1)
        beside = [self._beside(site, 6 if len(sites) <= 30 else 2) for site in sites]
        self.nodes = np.concatenate([places, *beside, turns])
        self.first_turn = len(self.nodes) - len(turns)
        self.graph = self._legs(np.append(np.zeros(self.first_turn), outward))
        self.region = csgraph.connected_components(self.graph, directed=False)[1]  # equal where a way exists
        self._onward = self.graph if len(self.nodes) <= MANY_NODES else self._legs_to_turn_on()
        self._trees: dict[int, tuple[np.ndarray, np.ndarray]] = {}

    def distances_m(self, node: int) -> np.ndarray:
        """The length of the shortest way from this node to each one."""
        return self._tree(node)[0]

    def way(self, start: int, end: int) -> list[int]:
        """The nodes of the shortest way, with both ends. They must be in one region."""
        nodes, towards_end = [start], self._tree(end)[1]
        while nodes[-1] != end:
            nodes.append(int(towards_end[nodes[-1]]))
        return nodes

    def _tree(self, node: int) -> tuple[np.ndarray, np.ndarray]:
        if node not in self._trees:
            distance_m, before = csgraph.dijkstra(self._onward, indices=node, return_predecessors=True)
            if self._onward is not self.graph:
                legs = slice(*self.graph.indptr[node : node + 2])
                in_sight = self.graph.indices[legs]
                distance_m[in_sight], before[in_sight] = self.graph.data[legs], node
            self._trees[node] = distance_m, before
        return self._trees[node]

    def _legs_to_turn_on(self) -> csr_array:
        """The legs that a way with corners needs: those of the turning points, and enough to join each region."""
        turning = diags_array((np.arange(len(self.nodes)) >= self.first_turn).astype(float))
        legs = (turning @ self.graph).maximum(csgraph.minimum_spanning_tree(self.graph))
        return csr_array(legs.maximum(legs.T))

    def _set_off(self, points: np.ndarray, outward: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Move points of the zones' edges outward as far as there is room, and drop those within another zone."""
        offsets_m = self.offset_m * OFFSETS
        moved = points[:, None] + outward[:, None] * offsets_m
        fits = clear_legs(self.walls, moved[:, :1], moved) & clear_legs(self.walls, moved, moved, offsets_m / 2)
        moved = moved[np.arange(len(moved)), (fits * offsets_m).argmax(axis=1)]
        kept = fits.any(axis=1) & (distance_to(self.zones, as_pairs(moved)) > 0)
        return moved[kept], outward[kept]

    def _beside(self, site: complex, count: int) -> np.ndarray:
        """The ``count`` nearest of the points at which each wall is nearest to the site, and of the nooks."""
        a, b = self.walls[:, [A_X, A_Y]] @ [1, 1j], self.walls[:, [B_X, B_Y]] @ [1, 1j]
        along = ((site - a) * np.conj(b - a)).real / (abs(b - a) ** 2 + 1e-300)
        outward = np.exp(1j * np.angle(np.where(a == b, (site - a) * self.walls[:, RADIUS], -1j * (b - a))))
        points = a + along.clip(0.01, 0.99) * (b - a) + outward * self.walls[:, RADIUS]
        points, outward = np.hstack([[points, outward], self._nooks])
        nearest = np.argsort(abs(points - site))[: 10 * count]
        return self._set_off(points[nearest], outward[nearest])[0][:count]

    def _legs(self, outward: np.ndarray) -> csr_array:
        """The length of each clear leg. ``outward`` is a node's direction from its zone, or 0 if it has none."""
        starts, ends = [np.empty(0, int)], [np.empty(0, int)]
        for node, point in enumerate(self.nodes):
            others = np.arange(node)
            if len(self.nodes) > MANY_NODES:
                legs = self.nodes[:node] - point
                steep = np.maximum(abs((legs * outward[node].conj()).real), abs((legs * outward[:node].conj()).real))
                others = others[steep <= math.sin(0.6 * CORNER_STEP) * abs(legs) + 2 * self.offset_m]
            others = others[clear_legs(self.walls, point, self.nodes[others], 1e-9)]
            starts.append(np.full(len(others), node))
            ends.append(others)
        # Before SciPy 1.17, csgraph takes only 32-bit indices.
        rows, columns = np.concatenate(starts + ends, dtype=np.int32), np.concatenate(ends + starts, dtype=np.int32)
        lengths_m = abs(self.nodes[rows] - self.nodes[columns]) + 1e-6  # a length of 0 would mean no leg
        return csr_array((lengths_m, (rows, columns)), shape=(len(self.nodes),) * 2)


def _corners(walls: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Of a polygon's walls: the corners, the outward angle of the edge before each, and the turn to the left there."""
    corners = walls[:, [A_X, A_Y]] @ [1, 1j]
    arriving = corners - np.roll(corners, 1)
    return corners, np.angle(-1j * arriving), np.angle(np.roll(arriving, -1) / arriving)


def _turning_points(zone: Forbidden) -> np.ndarray:
    """(2, points): the corners of a polygon that just holds the zone and its margin, and their outward directions."""
    walls = walls_of([zone])
    radius = walls[0, RADIUS]
    if len(walls) == 1:
        return _arc(complex(*walls[0, [A_X, A_Y]]), radius, 0, math.tau, RIM_STEP) if radius > 0 else _NO_POINTS
    arcs = [
        _arc(corner, radius, angle, turn, CORNER_STEP)
        for corner, angle, turn in zip(*_corners(walls), strict=True)
        if turn > 1e-9  # no shortest way turns in a hollow corner
    ]
    return np.concatenate([_NO_POINTS, *arcs], axis=1)


def _nooks(zone: Forbidden) -> np.ndarray:
    """As ``_turning_points``, for the hollow corners of a permitted polygon. A site outside may be nearest to one."""
    if not isinstance(zone, Outside) or len(walls := walls_of([zone])) == 1:
        return _NO_POINTS
    corners, angles, turns = _corners(walls)
    mitres = np.exp(1j * (angles + turns / 2)) / np.cos(turns / 2)  # a step that takes one a metre from both edges
    return np.array([corners + mitres * zone.area.margin_m, mitres])[:, turns < 0]


def _arc(centre: complex, radius: float, first: float, turn: float, step: float) -> np.ndarray:
    count = math.ceil(turn / step)
    outward = np.exp(1j * (first + turn * (np.arange(count) + 0.5) / count))
    return np.array([centre + outward * radius / math.cos(turn / count / 2), outward])
