"""From a plan to a course of waypoints and holds."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from uavlib.channel import links_of, rate_mbps
from uavlib.plan import Plan
from uavlib.scenario import Radio

from ..geometry import as_pairs
from .course import Course, within_limits
from .flight.autopilot import Autopilot

# --- Keep a mission within its radio's reach, where the rate can drop at once: at a step, or at the end of the range.
#
# A plan goes no nearer to a user than it must, so a corner that is cut could leave the range. The plan that the legs
# are drawn from is therefore made for a shorter reach, and the legs stay close to it wherever a drop is near.

MARGIN_M = 10.0  # covers LEAST_LEEWAY_M, a waypoint's radius, and the metres around it in which no link takes a turn
LEAST_LEEWAY_M = 3.0
_TABLES = ("gain_db_by_distance", "rate_mbps_by_distance")


def with_margin(radio: Radio) -> Radio:
    """The radio with each row of its table nearer by the margin, though by no more than half its distance."""
    for key in _TABLES:
        if rows := getattr(radio, key):
            nearer = tuple((max(distance_m - MARGIN_M, distance_m / 2), value) for distance_m, value in rows)
            radio = replace(radio, **{key: nearer})  # type: ignore[arg-type]
    return radio


def leeway_m(plan: Plan) -> np.ndarray:
    """How far a leg may pass from each knot: halfway to where a link that is on there would lose half its rate.

    In free space, rates change so slowly that there is no limit.
    """
    scenario, links = plan.scenario, links_of(plan.scenario)
    leeway = np.full(len(plan.time_s), np.inf)
    if not scenario.radio.beyond_paper:
        return leeway
    grid_m = np.append(0, np.geomspace(1, 1e6, 5000))
    for position_m, power_w, share in zip(links.position_m, links.power_w, plan.bandwidth_share, strict=True):
        on = np.append(share > 0.05, False) | np.append(False, share > 0.05)
        ground_m = np.hypot(*(plan.path_m[on] - position_m).T)
        halved = rate_mbps(scenario, 1, power_w, ground_m) / 2
        drop = np.searchsorted(-rate_mbps(scenario, 1, power_w, grid_m), -halved)
        leeway[on] = np.minimum(leeway[on], (grid_m[drop - 1] - ground_m) / 2)
    return np.maximum(leeway, LEAST_LEEWAY_M)


def within_leeway(points: np.ndarray, leeway: np.ndarray, end: complex) -> np.ndarray:
    """Whether the leg from each of ``points`` to ``end`` passes all later ones within their ``leeway``.

    Seen from the end, each point leaves the leg a cone of directions, and asks for a least length.
    """
    seen, leeway = (points - end)[::-1], leeway[::-1]
    binds = abs(seen) > leeway
    if not binds.any():
        return np.ones(len(points), bool)
    direction = np.angle(seen / seen[binds.argmax()])
    cone = np.full(len(seen), np.inf)
    cone[binds] = np.arcsin(leeway[binds] / abs(seen[binds]))
    allowed = direction >= np.maximum.accumulate(direction - cone)
    allowed &= direction <= np.minimum.accumulate(direction + cone)
    allowed &= abs(seen) >= np.maximum.accumulate(abs(seen) - leeway)
    return allowed[::-1]


# --- Which knots of a plan become waypoints.
#
# An autopilot slows down at every corner, and between waypoints that are close together. So a waypoint must save more
# time, by keeping the aircraft near the plan, than it costs. The costs here are rough: they only propose courses, which
# are then flown and compared.

MOST_CORNERS = 290  # leaves room for the other items on a board that stores 303
SAME_PLACE = 0.3  # waits closer together than this share of the range are one stop
SHORTCUT, CROWDING = 0.25, 0.3  # the seconds lost for a second of flight that a leg cuts off, or is too short by
LONGEST_SKIP = 2000  # knots that one leg may pass over, which bounds the work on very fine plans

Allows = Callable[[np.ndarray, complex], np.ndarray]  # whether the leg from each start to one end may be flown


class Knots(NamedTuple):
    """A plan's knots, with what is needed to choose among them."""

    points: np.ndarray  # x + iy
    waits_s: np.ndarray  # the time around the knot that is not needed for flying
    range_m: np.ndarray  # the slant distance to the users being served, over which their rates change
    leeway_m: np.ndarray  # the farthest that a leg may pass from the knot
    most: int  # how many may become waypoints

    @property
    def along_m(self) -> np.ndarray:
        return np.append(0, abs(np.diff(self.points)).cumsum())


def knots_of(plan: Plan, speed_mps: float) -> Knots:
    """A loop that may begin anywhere is begun where it needs a waypoint anyway: its longest wait, or far out."""
    scenario, points = plan.scenario, plan.path_m @ [1, 1j]
    waits_s = _to_both_ends(np.maximum(0, np.diff(plan.time_s) - abs(np.diff(points)) / speed_mps))
    users = links_of(scenario).position_m @ [1, 1j]
    nearest_m, shares, nearness = np.full(len(points), np.inf), np.zeros(len(points)), np.zeros(len(points))
    for user, share in zip(users, plan.bandwidth_share, strict=True):
        slant_m, weight = np.hypot(scenario.uav.altitude_m, abs(points - user)), _to_both_ends(share) + 1e-9
        nearest_m, shares, nearness = np.minimum(nearest_m, slant_m), shares + weight, nearness + weight / slant_m
    # With fixed access, every link is always on, and the nearest changes fastest.
    range_m = nearest_m if scenario.radio.access == "fixed" else shares / nearness
    # A field with more users than corners may need a stop at each, and nothing makes up for one that is left out.
    count = len(scenario.users)
    most = MOST_CORNERS if count <= MOST_CORNERS - 2 else count + count // 5
    if not scenario.periodic or scenario.uav.start or scenario.uav.end:
        return Knots(points, waits_s, range_m, leeway_m(plan), most)
    first = int(waits_s.argmax() if waits_s.max() > 1 else abs(points - points.mean()).argmax())
    order = np.append(np.roll(np.arange(len(points)), -first), first)
    return Knots(points[order], np.append(waits_s[order[:-1]], 0), range_m[order], leeway_m(plan)[order], most)


def stops_among(knots: Knots, least_wait_s: float) -> list[int]:
    """The knots, other than the ends, around which the plan waits for longer than this."""
    along_m, left_s = knots.along_m, knots.waits_s.copy()
    stops: list[int] = []
    near_m = np.minimum(SAME_PLACE * knots.range_m, knots.leeway_m)  # a wait must not be moved out of its reach
    left_s[np.minimum(along_m, along_m[-1] - along_m) <= near_m] = 0
    while left_s.any() and len(stops) < knots.most - 2:
        knot = int(left_s.argmax())
        around = abs(along_m - along_m[knot]) <= near_m[knot]
        if left_s[around].sum() > least_wait_s:
            stops.append(knot)
        left_s[around] = 0
    return stops


def corners_among(
    knots: Knots, stops: list[int], speed_mps: float, spacing_m: float, corner_s: float, allows: Allows | None
) -> np.ndarray:
    """The ends, the stops, and the other knots that are worth ``corner_s`` each; dearer, if they are too many."""
    for _ in range(20):
        kept = _cheapest_chain(knots, set(stops), speed_mps, spacing_m, corner_s, allows)
        if len(kept) <= knots.most:
            break
        corner_s *= 2
    return kept


def _cheapest_chain(
    knots: Knots, stops: set[int], speed_mps: float, spacing_m: float, corner_s: float, allows: Allows | None
) -> np.ndarray:
    """A shortest path from the first knot to the last, by dynamic programming, in which a leg costs seconds."""
    points, along_m = knots.points - knots.points.mean(), knots.along_m
    weight = (knots.waits_s + _to_both_ends(np.diff(along_m)) / speed_mps) / knots.range_m**2
    moments = np.cumsum([weight, weight * points, weight * points**2, weight * abs(points) ** 2], axis=1)
    cost_s, before, last_stop = np.zeros(len(points)), np.zeros(len(points), int), 0
    for end in range(1, len(points)):
        starts = np.arange(max(last_stop, end - LONGEST_SKIP), end)
        legs = points[end] - points[starts]
        aside_s = _squared_distances(moments[:, [end]] - moments[:, starts], points[end], legs)
        shortcut_s = SHORTCUT * (along_m[end] - along_m[starts] - abs(legs)) / speed_mps
        crowding_s = CROWDING * np.maximum(spacing_m - abs(legs), 0) / speed_mps
        total_s = cost_s[starts] + aside_s + shortcut_s + crowding_s + corner_s
        if allows:  # the plan's own leg, which is the last, always stays
            total_s[:-1][~allows(knots.points[starts[:-1]], knots.points[end])] = np.inf
        total_s[~within_leeway(points[starts], knots.leeway_m[starts], points[end])] = np.inf
        before[end], cost_s[end] = starts[total_s.argmin()], total_s.min()
        if end in stops:
            last_stop = end
    kept = [len(points) - 1]
    while kept[-1] > 0:
        kept.append(before[kept[-1]])
    return np.array(kept[::-1])


def _squared_distances(moments: np.ndarray, end: complex, legs: np.ndarray) -> np.ndarray:
    """For each leg, Σ w d² over the knots z that it passes, where d is the distance from z to the leg's line.

    ``moments`` are Σ w, Σ w z, Σ w z² and Σ w |z|².
    With u = z - end and the leg's direction e, 2 d² = |u|² - Re (u/e)².
    """
    total, first, second, norms = moments
    squares = second - 2 * end * first + end**2 * total
    lengths = (norms - 2 * np.conj(end) * first + abs(end) ** 2 * total).real
    return (lengths - (squares * np.conj(legs) ** 2).real / (abs(legs) ** 2 + 1e-300)) / 2


def _to_both_ends(values: np.ndarray) -> np.ndarray:
    """Give half of each interval's value to either of its knots."""
    zeros = np.zeros_like(values[..., :1])
    return (np.concatenate([zeros, values], axis=-1) + np.concatenate([values, zeros], axis=-1)) / 2


# --- A course for a plan: its corners as waypoints, and holds only where they pay for their stop.

ON_THE_SPOT_M = 10  # on a course no wider than this, the legs take next to no time


def course_for(
    plan: Plan,
    speed_mps: float,
    autopilots: Sequence[Autopilot],
    worth_s: float,
    stretch: float,
    allows: Allows | None = None,
) -> Course:
    """A course that follows the plan, and takes ``stretch`` times as long over every part of it.

    A waypoint must save ``worth_s``, and a hold must be so much longer than the time that its corner takes anyway.
    """
    plan = replace(plan, time_s=plan.time_s * stretch)
    speed_mps = max(math.floor(100 * speed_mps / stretch + 1e-9) / 100, 0.01)
    knots = knots_of(plan, speed_mps)
    spacing_m = max(autopilot.spacing_m(speed_mps) for autopilot in autopilots)
    kept = corners_among(knots, stops_among(knots, worth_s), speed_mps, spacing_m, worth_s, allows)
    kept_m = knots.along_m[kept]
    nearest = np.searchsorted((kept_m[:-1] + kept_m[1:]) / 2, knots.along_m)
    waits_s = np.bincount(nearest, knots.waits_s, len(kept))

    course = Course(as_pairs(knots.points[kept]), np.zeros(len(kept), int), speed_mps, plan.scenario.periodic)
    if np.ptp(course.waypoints_m, axis=0).max() < ON_THE_SPOT_M:
        return within_limits(_on_the_spot(course, waits_s, plan), autopilots)
    waits_s = _joined(course, waits_s)
    pays = waits_s - _delays_s(course, autopilots, hold_s=0) > worth_s
    holds_s = np.maximum(np.rint(waits_s - _delays_s(course, autopilots, hold_s=1)), 1)
    return within_limits(replace(course, holds_s=(pays * holds_s).astype(int)), autopilots)


def _on_the_spot(course: Course, waits_s: np.ndarray, plan: Plan) -> Course:
    """Spend the plan's whole duration in holds: at a single waypoint, if that is as good and its ends allow it."""
    uav, weights = plan.scenario.uav, waits_s + 1e-9
    ends = {uav.start, uav.end} - {None}
    if not course.loop and len(ends) < 2 and course.legs_m.sum() < 0.05 * uav.altitude_m:
        spot_m = ends.pop() if ends else np.average(course.waypoints_m, axis=0, weights=weights)
        course, weights = replace(course, waypoints_m=np.array([spot_m])), np.ones(1)
    holds_s = _joined(course, max(plan.duration_s, 1e-9) * weights / weights.sum())
    return replace(course, holds_s=np.diff(np.ceil(holds_s.cumsum()), prepend=0).astype(int))


def _delays_s(course: Course, autopilots: Sequence[Autopilot], hold_s: int) -> np.ndarray:
    """The time that inertia costs around each waypoint if all have this hold, on the autopilot that loses least."""
    course = replace(course, holds_s=_joined(course, np.full(len(course.holds_s), hold_s)))
    mid_legs = np.append(course.marks[0:-1:2] + course.legs_m / 2, course.marks[-1])
    flights = [course.lap(autopilot) if course.loop else course.flight(autopilot) for autopilot in autopilots]
    late_s = [flight.time_at(mid_legs) - course.instant_time_s(mid_legs) for flight in flights]
    return _joined(course, np.diff(late_s).min(axis=0))


def _joined(course: Course, seconds: np.ndarray) -> np.ndarray:
    """A loop's first waypoint is also its last, and all time there is counted at the last."""
    return np.concatenate([[0], seconds[1:-1], seconds[:1] + seconds[-1]]) if course.loop else seconds
