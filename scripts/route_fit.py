"""The geometry behind ``recover_layout.py``: layouts that meet the paper's six route figures and its clues."""

from collections.abc import Iterator, Sequence
from itertools import permutations

import numpy as np
from scipy.linalg import null_space
from scipy.optimize import approx_fprime, least_squares

from uavlib import Uav, shortest_route
from uavlib.paper.printed import PRINTED_ROUTES
from uavlib.paper.simulation import NAMES, SIDE_M
from uavlib.routing.disks import disk_waypoints
from uavlib.routing.tours import path_length
from uavplan.planner.annealing import pull_tight

ROUTE_TIMES_S = np.ravel([(route.through_users_s, route.through_disks_s) for route in PRINTED_ROUTES])


def route_errors_s(layout: np.ndarray, exact: bool = False) -> np.ndarray:
    """Our six route times less the paper's. Unless ``exact``, a quick sweep stands in for (P3.1)."""
    lengths = []
    for printed in PRINTED_ROUTES:
        route = shortest_route(layout.reshape(6, 2), printed.closed, printed.precedence, solver="free")
        if exact:
            waypoints = disk_waypoints(route.waypoints, printed.radius_m, printed.closed)
            lengths += [route.length, path_length(waypoints, printed.closed)]
        else:
            centres = np.append([] if printed.closed else [0], route.waypoints @ [1, 1j])
            order, radii = np.arange(len(centres)), np.full(len(centres), float(printed.radius_m))
            lengths += [route.length, pull_tight(order, centres.copy(), centres, radii, printed.closed, 100)]
    return np.array(lengths) / Uav.max_speed_mps - ROUTE_TIMES_S


def _tours(layout: np.ndarray) -> list[list[int]]:
    return [shortest_route(layout, closed, solver="free").order for closed in (True, False)]


def _as_the_text_says(names: Sequence[str], loop: list[int], path: list[int]) -> bool:
    """The loop runs d3, s1, s3, d2 (Figure 4b). The open path has only pair 2 the wrong way round (Figure 7b)."""
    around = " ".join(2 * [names[point] for point in loop])
    if "d3 s1 s3 d2" not in around and "d2 s3 s1 d3" not in around:
        return False
    place = {names[point]: number for number, point in enumerate(path)}
    one, two, three = (place[f"d{pair}"] - place[f"s{pair}"] for pair in (1, 2, 3))
    return abs(two) == 1 and one * two < 0 and three * two < 0


def follows_clues(layout: np.ndarray) -> bool:
    return _as_the_text_says(NAMES, *_tours(layout))


def has_the_outliers(layout: np.ndarray) -> bool:
    """Whether s3 and d1 are farthest from the middle. In Figure 7a, the path from the circle misses just these two."""
    farthest = np.argsort(np.linalg.norm(layout - layout.mean(axis=0), axis=1))[-2:]
    return {NAMES[user] for user in farthest} == {"s3", "d1"}


def orders_of(layout: np.ndarray) -> tuple[int, ...]:
    """The visiting orders of the three routes, one after another."""
    routes = (shortest_route(layout, printed.closed, printed.precedence, solver="free") for printed in PRINTED_ROUTES)
    return tuple(user for route in routes for user in route.order)


def onto_routes(layout: np.ndarray) -> np.ndarray | None:
    """A layout near this one that meets the six figures and follows the clues, if least squares finds one."""
    found = least_squares(
        lambda shift: route_errors_s(layout.ravel() + shift),
        np.zeros(12),
        lambda shift: approx_fprime(layout.ravel() + shift, route_errors_s, 0.5),
        x_scale=300,
        max_nfev=25,
        ftol=1e-3,
        gtol=1e-3,
    )
    fitted = layout + found.x.reshape(6, 2)
    return fitted if np.abs(found.fun).max() < 0.3 and follows_clues(fitted) else None


def route_fits(rng: np.random.Generator) -> Iterator[np.ndarray]:
    """Layouts that fit the routes, from random points that are named so as to follow the clues."""
    while True:
        points = rng.uniform(0, SIDE_M, (6, 2))
        tours = _tours(points)
        namings = [names for names in permutations(NAMES) if _as_the_text_says(names, *tours)]
        if namings:
            names = namings[rng.integers(len(namings))]
            if (fitted := onto_routes(points[[names.index(name) for name in NAMES]])) is not None:
                yield fitted


def free_directions(layout: np.ndarray) -> np.ndarray:
    """The three ways, shape (3, 6, 2), to change a layout's shape that at first leave the route figures alone."""
    slides = [np.tile(axis, 6) for axis in np.eye(2)]
    turn = ((layout - layout.mean(axis=0)) @ [[0, 1], [-1, 0]]).ravel()
    fixed = np.vstack([approx_fprime(layout.ravel(), route_errors_s, 0.5), *slides, turn / np.linalg.norm(turn)])
    return null_space(fixed).T[-3:].reshape(3, 6, 2)


def placed(layout: np.ndarray, degrees: float = 0, mirrored: bool = False) -> np.ndarray:
    """The layout mirrored, turned, and put in the middle of the paper's square, to the metre."""
    z = layout @ [1, -1j if mirrored else 1j] * np.exp(1j * np.radians(degrees))
    points = np.column_stack([z.real, z.imag])
    return (points - (points.min(axis=0) + points.max(axis=0) - SIDE_M) / 2).round()
