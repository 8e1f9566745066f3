"""``Airspace``: the part of one scenario's field that the UAV can reach, in the planner's natural units."""

import math

import numpy as np

from ...errors import InfeasibleError, InputError
from ...plan.summary import edges_in_words
from ...scenario import Point, Scenario
from ...scenario.geo import as_pairs
from ...scenario.zones import distance_to
from ..problem import NONE, Problem, Units, problem_of
from .roadmap import Roadmap
from .walls import clear_legs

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
