"""No-fly zones as the planner sees them: the shortest ways around them, and what the UAV can reach."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.sparse import csgraph, csr_array, diags_array

from uavlib.errors import InfeasibleError, InputError
from uavlib.scenario import Forbidden, Outside, Point, Scenario
from uavlib.scenario.zones import distance_to, nearest_along

from ..geometry import as_pairs, edges_in_words
from ..sizes import MANY_NODES
from .problem import NONE, Problem, Units, problem_of
from .walls import A_X, A_Y, B_X, B_Y, RADIUS, clear_legs, walls_of

# --- The shortest ways around zones, on a visibility graph.
#
# Its nodes are given places, and points just outside the zones' corners and rims. Two nodes are joined if the straight
# leg between them is clear. Points are complex numbers x + iy, in metres.

RIM_STEP, CORNER_STEP = math.tau / 32, math.tau / 6  # the most that a way turns at one node
OFFSETS = 4.0 ** np.arange(-6, 1)  # shares of the wanted offset; a node takes the largest that it has room for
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
        along = nearest_along(site, a, b)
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


# --- ``Airspace``: the part of one scenario's field that the UAV can reach, in the planner's natural units.

OFFSET, REACH = 0.005, 0.15  # shares of the field's size: the roadmap's distance from zones, and the barrier's range
NUDGE_M = 5e-4  # a fixed end on the very edge of a zone is moved off it; the check allows twice this
MOST_TURNS = 300  # of the roadmap's turning points, how many are offered as places to serve from
MOST_NEAR = 100  # so many of the sites nearest to the zones, and any within one, may be served from a zone's edge


class Airspace:
    """``problem`` is the scenario's, with its zones. ``places``, outside the zones, become nodes of the roadmap.

    Zones may cut the plane into regions. The UAV keeps to that of its fixed ends, or else that with the most users.
    """

    def __init__(self, scenario: Scenario, places: np.ndarray | None = None) -> None:
        self.scenario, self.units, problem = scenario, Units.of(scenario), problem_of(scenario)
        points = problem.points.copy()
        pins = [index for index in (problem.start, problem.end) if index != NONE]
        for index in pins:
            points[index] = self.units.place(self._off_the_edge(self.units.position_m(points[index])))
        sites = np.unique(self._metres(problem.users))
        distance_m = distance_to(scenario.forbidden, as_pairs(sites))
        size_m = max(self.units.metres * max(1, np.ptp(points, axis=0).max()), -distance_m.min())
        self._room_m = 1e-3 * OFFSET * size_m  # a descent cannot start from the very edge
        free = sites[distance_m > self._room_m]
        given = [self._metres(points[pins]), free, self._metres(points[:0] if places is None else places)]
        near = sites[distance_m <= max(self._room_m, np.sort(distance_m)[:MOST_NEAR].max())]
        self.roadmap = Roadmap(scenario.forbidden, np.concatenate(given), OFFSET * size_m, near.tolist())
        self.reachable = np.flatnonzero(self.roadmap.region == self._region(len(pins), sites))

        a, b, radius = np.split(self.roadmap.walls, [2, 4], axis=1)
        walls = np.hstack([self.units.place(a), self.units.place(b), radius / self.units.metres])
        self.problem: Problem = problem._replace(points=points, walls=walls, reach=REACH * size_m / self.units.metres)

    def places(self, nodes: np.ndarray) -> np.ndarray:
        return self.units.place(as_pairs(self.roadmap.nodes[nodes]))

    def nodes_near(self, places: np.ndarray) -> np.ndarray:
        """For each place, the nearest node that can be reached."""
        apart = abs(self._metres(places)[:, None] - self.roadmap.nodes[self.reachable])
        return self.reachable[apart.argmin(axis=1)]

    def within_reach(self, places: np.ndarray) -> np.ndarray:
        """Each place itself if the UAV can get there, and else the nearest node to which it can."""
        points, nodes, nearest = self._metres(places), self.roadmap.nodes, self.nodes_near(places)
        outside = distance_to(self.scenario.forbidden, as_pairs(points)) > self._room_m
        seen = outside & clear_legs(self.roadmap.walls, points, nodes[nearest])
        unsure = outside & ~seen
        seen[unsure] = clear_legs(self.roadmap.walls, points[unsure, None], nodes[self.reachable]).any(axis=1)
        return np.where(seen[:, None], places, self.places(nearest))

    def candidates(self) -> np.ndarray:
        """Nodes to serve users from: all that can be reached, but only some of very many turning points."""
        turning = self.reachable >= self.roadmap.first_turn
        return np.append(self.reachable[~turning], self.reachable[turning][:: 1 + turning.sum() // MOST_TURNS])

    def distances(self, nodes: np.ndarray) -> np.ndarray:
        """(nodes, nodes): the length of the shortest way between each two."""
        return np.array([self.roadmap.distances_m(node)[nodes] for node in nodes]) / self.units.metres

    def route(self, nodes: np.ndarray, closed: bool) -> tuple[np.ndarray, np.ndarray]:
        """The corners of the shortest way through these nodes in turn, and each node's index among the corners."""
        following = np.roll(nodes, -1) if closed else np.append(nodes[1:], nodes[-1])
        ways = [self.roadmap.way(a, b)[:-1] or [a] for a, b in zip(nodes, following, strict=True)]
        return self.places(np.concatenate(ways)), np.cumsum([0, *map(len, ways[:-1])])

    def _metres(self, places: np.ndarray) -> np.ndarray:
        return self.units.position_m(places) @ [1, 1j]

    def _off_the_edge(self, point_m: np.ndarray) -> np.ndarray | Point:
        if distance_to(self.scenario.forbidden, point_m[None])[0] > NUDGE_M / 2:
            return point_m
        around_m = point_m + NUDGE_M * as_pairs(np.exp(1j * np.arange(32) * math.tau / 32))
        distance_m = distance_to(self.scenario.forbidden, around_m)
        if distance_m.max() <= 1e-6:
            raise InputError("uav.start or uav.end lies where no-fly zones meet, with no way out; move it")
        return around_m[distance_m.argmax()]

    def _region(self, pins: int, sites: np.ndarray) -> int:
        region, nodes = self.roadmap.region, self.roadmap.nodes
        if pins == 2 and region[0] != region[1]:
            raise InfeasibleError(
                f"there is no way through from uav.start to uav.end, clear of {edges_in_words(self.scenario)}; "
                "move one of them, or open a gap. A very narrow gap can be missed, so this is not proven"
            )
        if pins:
            return int(region[0])
        if not len(nodes):
            raise InfeasibleError(
                "no room to fly was found: the no-fly zones and any margins cover all that is permitted near the users"
            )
        # Each site votes for the region of its nearest node. A sliver between zones, with a node or two, gets none.
        sizes = np.bincount(region)
        roomy = (sizes[region] >= min(3, sizes.max())) | np.isin(nodes, sites)
        return int(np.bincount(region[roomy][abs(sites[:, None] - nodes[roomy]).argmin(axis=1)]).argmax())
