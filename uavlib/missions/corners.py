"""Which knots of a plan become waypoints.

An autopilot slows down at every corner, and between waypoints that are close together. So a waypoint must save
more time, by keeping the aircraft near the plan, than it costs. The costs here are rough: they only propose
courses, which are then flown and compared.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..channel import links_of
from ..plan import Plan
from .reach import leeway_m, within_leeway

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
