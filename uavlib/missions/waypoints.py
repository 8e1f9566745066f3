"""A plan as an autopilot can fly it: few waypoints, one speed, and holds of whole seconds."""

import heapq
import logging
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..errors import InfeasibleError
from ..plan import Plan
from ..planner.solve import solve

MOST_WAYPOINTS = 480  # with take-off, speed, jump and return, under PX4's default limit of 500 items
LONGEST_HOLD_S = 65_535  # ArduPilot stores a hold in 16 bits
MARGINS = (0.002, 0.006, 0.015, 0.015, 0.04, 0.04, 0.1, 0.1)
STRETCHES = (1, 1, 1, 1.5, 1.5, 4, 10, 60)

log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Mission:
    """``plan`` is the flight along these waypoints, with its own radio. A loop ends on its first waypoint."""

    waypoints_m: np.ndarray
    holds_s: np.ndarray
    speed_mps: float
    plan: Plan


def mission_for(plan: Plan) -> Mission:
    """Thin and round a plan, allocate the radio again for the result, and return the first that passes the check."""
    scenario = plan.scenario
    if scenario.periodic and plan.distance_m == 0:
        return Mission(plan.path_m[:1], np.zeros(1, int), scenario.uav.max_speed_mps, plan)
    from ..planner.joint.fixed_path import allocate_along

    source, stretch = plan, 1.0
    retries = _with_margin(plan)
    for _ in range(16):
        log.info("fitting the plan to waypoints")
        waypoints, holds = _thin(source, stretch)
        # Slowing down makes up for whatever the rounding took off the duration.
        length_m, fastest = np.hypot(*np.diff(waypoints, axis=0).T), scenario.uav.max_speed_mps
        flying_s = max(stretch * source.duration_s - holds.sum(), 1e-9)
        speed = math.floor(100 * min(fastest, max(length_m.sum() / flying_s, 0.9 * fastest / stretch)) + 1e-9) / 100
        speed = max(speed, 0.01)
        spans = np.insert(length_m / speed, np.arange(len(holds)), holds)
        keep = np.append(True, spans > 0)
        time_s, path_m = np.append(0, spans.cumsum())[keep], waypoints.repeat(2, axis=0)[keep]
        flown = allocate_along(scenario, time_s, path_m)
        report = flown.check()
        if report.ok and min(report.delivered) >= 1 - 1e-4:
            flown = replace(flown, method=plan.method, lower_bound_s=plan.lower_bound_s)
            return Mission(waypoints, holds, speed, flown)
        if not scenario.periodic:
            stretch = max(stretch, flown.duration_s / source.duration_s) * 1.001 / max(min(report.delivered), 0.5)
        elif retry := next(retries, None):
            source, stretch = retry
        else:
            break
    raise InfeasibleError(
        "a plan exists, but no waypoint mission was found that still meets the demands, which are at the very "
        "limit of the radio; lower them a little. That no such mission exists is not proven"
    )


def _with_margin(plan: Plan) -> Iterator[tuple[Plan, float]]:
    """Periodic plans to round next, with a stretch for each.

    A longer period alone raises no rate, so they are planned for slightly higher rates. Stretching makes whole
    seconds matter less.
    """
    source = plan
    for margin, stretch in zip(MARGINS, STRETCHES, strict=True):
        flows = tuple(replace(flow, rate_mbps=flow.demand * (1 + margin)) for flow in plan.scenario.flows)
        try:
            source = solve(replace(plan.scenario, flows=flows), previous=plan)
        except InfeasibleError:
            log.info("the rates leave no room for a margin of %.1f%%", 100 * margin)
        yield source, stretch


def _thin(plan: Plan, stretch: float) -> tuple[np.ndarray, np.ndarray]:
    """Waypoints and whole seconds of hold. Time not needed for flying at top speed is held at the nearest waypoint."""
    path, uav = plan.path_m, plan.scenario.uav
    along = np.append(0, np.hypot(*np.diff(path, axis=0).T).cumsum())
    waits = stretch * np.maximum(0, np.diff(plan.time_s) - np.diff(along) / uav.max_speed_mps)
    waits = (np.append(waits, 0) + np.append(0, waits)) / 2
    room = MOST_WAYPOINTS - int(waits.sum() // LONGEST_HOLD_S)
    tolerance_m = min(0.02 * uav.altitude_m, 0.002 * along[-1] + 0.05)
    kept = _corners(path, waits, tolerance_m, max(room, 2))
    if along[-1] < 0.05 and not plan.scenario.periodic and (uav.end is None or uav.start is None):
        kept = kept[-1:] if uav.end else kept[:1]
    nearest = np.abs(along[:, None] - along[kept]).argmin(axis=1)
    held = np.bincount(nearest, waits, len(kept))
    if plan.scenario.periodic:  # the last waypoint is the first one again
        held[0], held[-1] = held[0] + held[-1], 0
    # Rounding the running total keeps the sum. A mission that only hovers cannot slow down, so it rounds up.
    total = np.ceil(held.cumsum()) if along[-1] < uav.max_speed_mps else np.rint(held.cumsum())
    holds = np.diff(total, prepend=0).astype(int)
    parts = [
        (i, min(LONGEST_HOLD_S, h - s))
        for i, h in zip(kept, holds, strict=True)
        for s in range(0, h or 1, LONGEST_HOLD_S)
    ]
    return path[[i for i, _ in parts]], np.array([hold for _, hold in parts])


def _corners(path: np.ndarray, waits: np.ndarray, tolerance_m: float, most: int) -> np.ndarray:
    """Douglas and Peucker's thinning, worst error first, so that it can stop at ``most`` knots.

    A knot where the UAV waits counts as off the path by its distance to the nearer end of the leg.
    """
    z, kept = path @ [1, 1j], [0, len(path) - 1]
    heap: list[tuple[float, int, int, int]] = []

    def examine(low: int, high: int) -> None:
        if high > low + 1:
            offset, leg = z[low + 1 : high] - z[low], z[high] - z[low]
            aside = abs(offset - leg * np.clip((offset * np.conj(leg)).real / (abs(leg) ** 2 + 1e-300), 0, 1))
            error = np.maximum(aside, np.minimum(abs(offset), abs(offset - leg)) * (waits[low + 1 : high] > 0.2))
            heapq.heappush(heap, (-error.max(), low + 1 + int(error.argmax()), low, high))

    examine(*kept)
    while heap and len(kept) < most and -heap[0][0] > tolerance_m:
        _, knot, low, high = heapq.heappop(heap)
        kept.append(knot)
        examine(low, knot)
        examine(knot, high)
    return np.sort(kept)
