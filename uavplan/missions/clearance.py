"""Keep a mission away from the no-fly zones: its plan, its legs, the corners that it cuts, and its way home.

The modelled flights must keep the clearance. Legs keep more, since an autopilot cuts corners. The plan that the legs
are drawn from keeps more still, so that a few straight legs can stand in for its curves.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from uavlib.errors import InfeasibleError, InputError
from uavlib.plan import Plan
from uavlib.scenario import Outside, Scenario, Zone

from ..geometry import as_pairs, clearance_from, edges_in_words
from ..planner.airspace import Roadmap
from ..planner.solve import solve
from ..planner.walls import clear_legs, walls_of
from .course import Course, way_home, within_limits
from .flight import Autopilot, Track
from .trial import SLOWER, brisker

CLEARANCE_M = 5.0
CHORD_M = 3.0  # how much further out the plan is than the legs must be


class Clearance:
    """The distance ``metres`` that missions for ``scenario`` keep from all that is forbidden, beyond its margins.

    A mission that ``may_return`` goes home at the autopilot's own speed, where the way is clear.
    """

    def __init__(self, scenario: Scenario, autopilots: Sequence[Autopilot], metres: float, may_return: bool) -> None:
        self.zones, self.uav, self.autopilots, self.metres = scenario.forbidden, scenario.uav, autopilots, metres
        self.scenario, self.in_words, self.may_return = scenario, edges_in_words(scenario), may_return
        self.spare_m = np.full(len(self.zones), np.inf)  # no zone may be widened over a fixed end
        for key, point in (("start", self.uav.start), ("end", self.uav.end)):
            for index, zone in enumerate(self.zones if point else ()):
                self.spare_m[index] = min(self.spare_m[index], zone.distance_m(np.array([point]))[0])
                if self.spare_m[index] < metres:
                    edge = f"the edge of {zone.name}" if isinstance(zone, Outside) else f"the zone no_fly[{index}]"
                    raise InputError(
                        f"uav.{key} is {max(self.spare_m[index], 0):.2f} m from {edge}, and a "
                        f"mission keeps {metres:g} m; move it, or lower clearance_m (--clearance-m)"
                    )
        self.legs_m = metres + max(autopilot.radius_m for autopilot in autopilots)
        self._walls = walls_of(self._widened(self.legs_m).forbidden)

    def plan_with_room(self, plan: Plan, speed_mps: float) -> Plan:
        """A plan whose scenario has wider zones, to draw courses from. A path of one's own is kept, or refused."""
        roomy = self._widened(self.legs_m + CHORD_M)
        nearest_m = clearance_from(self.zones, plan.path_m).min()
        if plan.method != "joint" and nearest_m < self.metres:
            raise InputError(
                f"the plan's path keeps {max(nearest_m, 0):.2f} m from {self.in_words}, and a mission keeps "
                f"{self.metres:g} m; move the path, or lower clearance_m"
            )
        if plan.method != "joint" or nearest_m >= self.legs_m + CHORD_M:
            return replace(plan, scenario=roomy)
        try:
            return solve(replace(roomy, uav=replace(roomy.uav, max_speed_mps=speed_mps)))
        except InfeasibleError as error:
            raise InfeasibleError(
                f"a plan exists, but none was found with the {self.legs_m + CHORD_M:g} m of room around "
                f"{self.in_words} that a mission needs; try a lower clearance_m (--clearance-m). "
                f"With that room, {error}"
            ) from None

    def allows(self, starts: np.ndarray, end: complex) -> np.ndarray:
        """Whether the leg from each of ``starts`` leaves room to cut its corners."""
        return clear_legs(self._walls, starts, np.array(end))

    def kept_clear(self, course: Course) -> Course | None:
        """The course with its way home, and a stop at each corner that was cut too far. None if that is not enough."""
        if (routed := self._with_way_home(course)) is None or not self.zones:
            return routed
        course = routed
        while len(near_m := self._too_near_m(course)):
            corners = abs((near_m @ [1, 1j])[:, None] - course.waypoints_m @ [1, 1j]).argmin(axis=1)
            if course.loop:  # it holds at its first waypoint last
                corners[corners == 0] = len(course.holds_s) - 1
            if course.holds_s[corners].all():
                return None
            holds_s = course.holds_s.copy()
            holds_s[corners] = np.maximum(holds_s[corners], 1)
            course = replace(course, holds_s=holds_s)
        return course

    def least_m(self, course: Course) -> float:
        """The least distance from a zone on any modelled flight, from take-off to landing."""
        tracks = [*self._tracks(course), *self._tracks_home(course)]
        return float(min(clearance_from(self.zones, _path_m(track)).min() for track in tracks))

    def _widened(self, metres: float) -> Scenario:
        """The scenario with margins that are wider by this much."""
        widths_m = iter(np.minimum(metres, np.maximum(self.spare_m - 0.01, 0)))  # in the order of ``forbidden``

        def wider(zone: Zone) -> Zone:
            return replace(zone, margin_m=zone.margin_m + next(widths_m))

        no_fly, keep_in, charted = self.scenario.no_fly, self.scenario.keep_in, self.scenario.charted
        return replace(
            self.scenario,
            no_fly=tuple(map(wider, no_fly)),
            keep_in=keep_in and wider(keep_in),
            charted=charted and wider(charted),
        )

    def _tracks(self, course: Course) -> list[Track]:
        """Three laps of a loop hold its first, a middle one and its last."""
        laps = 3 if course.loop else 1
        slowed = replace(course, speed_mps=SLOWER * course.speed_mps)
        flown = [(course, each) for each in (*self.autopilots, *map(brisker, self.autopilots))]
        return [each.track(autopilot, laps) for each, autopilot in (*flown, *((slowed, a) for a in self.autopilots))]

    def _tracks_home(self, course: Course) -> list[Track]:
        return [way_home(course, self.uav, autopilot) for autopilot in self.autopilots]

    def _too_near_m(self, course: Course) -> np.ndarray:
        paths_m = map(_path_m, self._tracks(course))
        return np.vstack([path_m[:-1][clearance_from(self.zones, path_m) < self.metres] for path_m in paths_m])

    def _with_way_home(self, course: Course) -> Course | None:
        """A return to launch flies straight. Where that would pass a zone or be too fast, waypoints lead home first."""
        if self._gets_home(course):
            return course
        holds_s = np.append(course.holds_s[:-1], max(course.holds_s[-1], 1))  # it still stops at its last waypoint
        # A wide berth needs few waypoints. A narrow one may be all that there is room for.
        for offset_m, hold_s in ((4 * CHORD_M, 0), (CHORD_M, 0), (CHORD_M, 1)):
            points_m = course.waypoints_m[[-1, 0]]
            if self.zones:
                roadmap = Roadmap(self._widened(self.legs_m).forbidden, points_m @ [1, 1j], offset_m)
                is_joined = roadmap.region[0] == roadmap.region[1]
                points_m = as_pairs(roadmap.nodes[roadmap.way(0, 1)]) if is_joined else course.waypoints_m[::-1]
            back = Course(points_m, np.full(len(points_m), hold_s), course.speed_mps, loop=False)
            routed = replace(course, holds_s=holds_s, back=within_limits(back, self.autopilots))
            if self._gets_home(routed):
                return routed
        return None

    def _gets_home(self, course: Course) -> bool:
        if course.loop or self.uav.end:  # it is there already
            return True
        if not (self.may_return or course.back):
            return False
        if not self.zones:
            return True
        room_m = self.metres if course.back else np.min([self.legs_m, *self.spare_m - 0.01]).clip(self.metres)
        return all(clearance_from(self.zones, _path_m(track)).min() >= room_m for track in self._tracks_home(course))


def _path_m(track: Track) -> np.ndarray:
    """A track's path, with at least one leg."""
    return np.vstack([track.path_m, track.path_m[-1:]])
