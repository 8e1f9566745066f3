"""Initial paths (Section V): the circle, TSP and TSPN, PDP and PDPN."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from ..channel import links_of, rate_mbps
from ..errors import InputError
from ..routing import Route, shortest_route
from ..routing.disks import smallest_radius
from ..routing.tours import path_length, stops_of
from ..scenario import Point, Scenario, choice
from .model import Slots

STARTS = ("circle", "tsp", "pdp")
StartFunction = Callable[[Scenario, float], np.ndarray]


@dataclass(frozen=True, eq=False)
class Start:
    """A position for each slot. ``radius_m`` is that of the disks, where T is too short to reach the users."""

    path: np.ndarray
    radius_m: float = 0.0
    solver: str = ""


def proposed(scenario: Scenario) -> str:
    """The start that the paper proposes for this operation."""
    return "tsp" if scenario.periodic else "pdp"


def start_path(slots: Slots, init: str | StartFunction) -> Start:
    """The named start, or the points that ``init(scenario, duration_s)`` gives, evenly spaced in time.

    A named start drifts along with users that move. Any start is then bent to keep the model's constraints.
    """
    if callable(init):
        start, drift_m = _given(slots, init), 0
    else:
        choice(init, "init", STARTS)
        start = _circle(slots) if init == "circle" else _along_route(slots, init == "pdp")
        drift_m = (slots.users_m - slots.links.position_m[:, None]).mean(axis=0)
    return replace(start, path=slots.flyable(start.path + drift_m))


def visiting_route(scenario: Scenario, precedence: bool, solver: str = "auto") -> tuple[np.ndarray, Route]:
    """Each link's stop, and the shortest route over the stops: (P4) with ``precedence``, else the TSP.

    A fixed start is stop 0, and a fixed end is the last stop.
    """
    if precedence and scenario.periodic:
        raise InputError('init="pdp" is for one-time operation; a periodic flight takes "tsp" or "circle"')
    stop, points, pairs = stops_of(links_of(scenario), precedence)
    first, last = _fixed_ends(scenario)
    count = len(first) + len(points) + len(last)
    pairs = [(a + len(first), b + len(first)) for a, b in pairs]
    pairs += [(0, i) for i in range(1, count) if first] + [(i, count - 1) for i in range(count - 1) if last]
    stops = (*first, *map(tuple, points), *last)
    return stop + len(first), _route(stops, scenario.periodic, tuple(pairs), solver=solver)


_route = lru_cache(maxsize=32)(shortest_route)


def _fixed_ends(scenario: Scenario) -> tuple[list[Point], list[Point]]:
    """Each as a list of one point or none. A loop has no end but its start."""
    uav = scenario.uav
    start, end = (uav.start or uav.end, None) if scenario.periodic else (uav.start, uav.end)
    return [start] if start else [], [end] if end else []


def visiting_order(scenario: Scenario, precedence: bool) -> np.ndarray:
    """The stops as they are flown. The open TSP path is flown the way that meets more sources first."""
    stop, route = visiting_route(scenario, precedence)
    order = np.array(route.order)
    source, destination = np.argsort(order)[stop[links_of(scenario).relays]].T
    is_free = not (scenario.periodic or scenario.uav.start or scenario.uav.end)
    return order[::-1] if is_free and np.sign(destination - source).sum() < 0 else order


def _circle(slots: Slots) -> Start:
    """One lap about the users' mean, of radius min(V T / 2π, half the farthest user's distance)."""
    users = slots.scenario.positions_m[np.unique(slots.links.user)]
    centre, reach_m = users.mean(axis=0), slots.step_m * (slots.count - 1)
    radius_m = min(reach_m / (2 * np.pi), np.linalg.norm(users - centre, axis=1).max() / 2)
    angle = np.linspace(0, 2 * np.pi, slots.count)
    return Start(slots.shrunk(centre + radius_m * np.column_stack([np.cos(angle), np.sin(angle)])))


def _along_route(slots: Slots, precedence: bool) -> Start:
    """Algorithm 2. N slots hold N - 1 moves, so the path may be V (T - δt) long."""
    scenario, links, closed = slots.scenario, slots.links, slots.scenario.periodic
    stop, route = visiting_route(scenario, precedence)
    order = visiting_order(scenario, precedence)
    users = route.waypoints[np.argsort(route.order)][order]
    reach_m = slots.step_m * (slots.count - 1)
    need = np.bincount(stop, links.demand / rate_mbps(scenario, 1, links.power_w, 0), len(order))[order]
    pinned = need == 0  # the fixed ends
    reach_m = max(reach_m, 1.001 * path_length(users[pinned]))  # too short a T is for the model to refuse
    radius_m, waypoints = smallest_radius(users, reach_m, closed, pinned)  # Case 2, or radius 0 in Case 1

    # Case 1: the time left over is spent hovering, in proportion to what each user needs from overhead.
    hovers = need / need.sum() * max(0, reach_m - path_length(waypoints, closed))
    corners = np.repeat(waypoints, 2, axis=0)
    corners = np.vstack([corners, corners[:1]]) if closed else corners
    spans = np.linalg.norm(np.diff(corners, axis=0), axis=1)
    spans[::2] = hovers
    return Start(slots.shrunk(_resample(corners, np.append(0, spans.cumsum()), slots)), radius_m, route.solver)


def _given(slots: Slots, init: StartFunction) -> Start:
    points = np.asarray(init(slots.scenario, slots.duration_s), dtype=float)
    if points.ndim != 2 or points.shape[1] != 2 or not len(points) or not np.isfinite(points).all():
        raise InputError(f"init must return finite positions of shape (n, 2), not an array {points.shape}")
    if slots.scenario.periodic and not np.allclose(points[0], points[-1], rtol=0, atol=1e-3):
        points = np.vstack([points, points[:1]])
    return Start(slots.shrunk(_resample(points, np.arange(len(points)), slots)))


def _resample(points: np.ndarray, clock: np.ndarray, slots: Slots) -> np.ndarray:
    ticks = np.linspace(0, clock[-1], slots.count)
    return np.column_stack([np.interp(ticks, clock, axis) for axis in points.T])
