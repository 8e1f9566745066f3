"""Shortest routes through points and disks.

The solvers share one form: a closed tour that starts at node 0. An open path gets the paper's dummy user as
node 0, at distance 0 from all others. ``before[a, b]`` says that a must be visited before b.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._released import forwarded
from ..display import card, listed
from ..errors import InputError
from ..scenario import choice
from .cp_optimizer import cp_tour
from .tours import MOST_NODES, exact_tour, path_length, tour_form

MOST_POINTS = 1000
CP_PROVES = 11  # nodes up to which CP Optimizer proves a tour within about a second


@dataclass(frozen=True, eq=False)
class Route:
    """``order`` indexes the points. ``waypoints`` are in visiting order, and do not repeat the first one.

    ``optimal`` is True only where no shorter route exists, by proof. ``solver`` names what chose the order.
    """

    order: list[int]
    waypoints: np.ndarray
    length: float
    optimal: bool
    solver: str

    def _repr_html_(self) -> str:
        # The length tells whether the route returns to its start.
        closed = self.length > path_length(self.waypoints) * (1 + 1e-9)
        names = [str(index) for index in self.order]
        rows = [
            ("Order", listed(names, " → ") + (", and back" if closed else "")),
            ("Length", f"{self.length:,.1f}"),
            ("Proven shortest", "yes" if self.optimal else "no"),
        ]
        path = np.vstack([self.waypoints, self.waypoints[:1]]) if closed else self.waypoints
        return card(rows, self.waypoints, names, path)


def shortest_route(
    points: ArrayLike,
    closed: bool = True,
    precedence: Iterable[tuple[int, int]] | None = None,
    radius: ArrayLike = 0.0,
    solver: str = "auto",
) -> Route:
    """Find a shortest route that passes within ``radius`` of every point: the TSP, TSPN, PDP or PDPN.

    A closed route starts at ``points[0]``; an open one starts and ends anywhere. ``precedence`` lists pairs
    (a, b) with point a visited before point b. ``radius`` is one number, or one for each point.

    ``solver="auto"`` takes CP Optimizer for the small routes that it proves, ``"cplex"`` takes it at any
    size, and ``"free"`` never does. Where it is missing, refuses or cannot model the disks, a licence-free
    method runs instead.
    """
    choice(solver, "solver", ("auto", "cplex", "free"))
    centres, radii, pairs = _checked(points, radius, () if precedence is None else precedence)
    nodes, cost, before = tour_form(centres, pairs, closed)
    shift = len(nodes) - len(centres)
    if radii.any():
        from .disks import disk_waypoints

        tours, optimal, name = _disk_tours(nodes, np.append(radii[:shift], radii), cost, before, closed)
    else:
        tour, optimal, name = _point_tour(nodes, cost, before, closed, solver)
        tours = [tour]
    routes = []
    for visits in dict.fromkeys(tuple(_one_direction(tour, before).tolist()) for tour in tours):
        order = [node - shift for node in visits[shift:]]
        way = disk_waypoints(centres[order], radii[order], closed) if radii.any() else centres[order]
        routes.append(Route(order, way, path_length(way, closed), optimal, name))
    return min(routes, key=lambda route: route.length)


def _point_tour(
    nodes: np.ndarray, cost: np.ndarray, before: np.ndarray, closed: bool, solver: str
) -> tuple[np.ndarray, bool, str]:
    if len(cost) > 2 and (solver == "cplex" or (solver == "auto" and len(cost) <= CP_PROVES)):
        found = cp_tour(cost, before)
        if found and (found[1] or solver == "cplex"):
            return *found, "CP Optimizer"
    if len(cost) <= MOST_NODES:
        return exact_tour(cost, before), True, "dynamic programming"
    if not before.any():
        return _plain_tour(cost, closed), False, "fast-tsp"
    tours = forwarded("annealed_tours")(nodes, np.zeros(len(nodes)), before, closed, 40_000)
    return min(tours, key=lambda tour: cost[tour, np.roll(tour, -1)].sum()), False, "annealing"


def _disk_tours(
    nodes: np.ndarray, radii: np.ndarray, cost: np.ndarray, before: np.ndarray, closed: bool
) -> tuple[list[np.ndarray], bool, str]:
    """Candidate orders. The best order through the centres, which is the paper's choice, is always one."""
    tour, _, name = _point_tour(nodes, cost, before, closed, "free")
    if len(nodes) <= 3:  # there is only one route, but for its direction
        return [tour], True, name
    return [tour, *forwarded("annealed_tours")(nodes, radii, before, closed, 10_000)], False, "annealing"


def _plain_tour(cost: np.ndarray, closed: bool) -> np.ndarray:
    """fast-tsp's local search. It runs for a set time, so a large tour may differ from run to run."""
    import fast_tsp

    whole = np.ceil(cost / (cost.max() or 1) * 65535).astype(np.int64)  # it takes 16-bit distances
    if not closed:  # any constant serves as the dummy's distance; this one keeps the triangle inequality
        whole[0, 1:] = whole[1:, 0] = 65535
    tour = fast_tsp.find_tour(whole, min(5.0, len(cost) / 100))
    return np.roll(tour, -tour.index(0))


def _one_direction(tour: np.ndarray, before: np.ndarray) -> np.ndarray:
    """Of a tour and its reverse, where both are allowed, the one that sorts first: all solvers then agree."""
    return np.append(0, tour[:0:-1]) if len(tour) > 2 and not before[1:].any() and tour[-1] < tour[1] else tour


def _checked(points: Any, radius: Any, precedence: Any) -> tuple[np.ndarray, np.ndarray, list[Any]]:
    try:
        centres = np.array(points, dtype=float)
    except (TypeError, ValueError):
        raise InputError("points must be numbers, in an array of shape (n, 2)") from None
    if centres.ndim != 2 or centres.shape[1] != 2 or not 1 <= len(centres) <= MOST_POINTS:
        raise InputError(f"points must have shape (n, 2) with n from 1 to {MOST_POINTS}, not {centres.shape}")
    if not np.isfinite(centres).all():
        raise InputError(f"points[{np.argwhere(~np.isfinite(centres))[0, 0]}] is not finite")
    try:
        radii = np.broadcast_to(np.array(radius, dtype=float), len(centres))
    except (TypeError, ValueError):
        raise InputError(f"radius must be one number, or one for each of the {len(centres)} points") from None
    if not (np.isfinite(radii) & (radii >= 0)).all():
        raise InputError("radius must be finite and not negative")
    pairs = list(precedence)
    for pair in pairs:
        if np.shape(pair) != (2,) or not all(isinstance(i, Integral) and i in range(len(radii)) for i in pair):
            raise InputError(f"precedence {pair!r} must be two indices from 0 to {len(centres) - 1}")
    return centres, radii, pairs
