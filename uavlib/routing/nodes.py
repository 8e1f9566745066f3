"""From users and points to the nodes, costs and precedence that the tour solvers take."""

from collections.abc import Iterable

import numpy as np

from ..channel import Links
from ..errors import InputError


def path_length(points: np.ndarray, closed: bool = False) -> float:
    steps = np.diff(np.vstack([points, points[:1]]) if closed else points, axis=0)
    return float(np.hypot(*steps.T).sum())


def distances(points: np.ndarray) -> np.ndarray:
    x, y = points.T
    return np.hypot(x[:, None] - x, y[:, None] - y)


def spanning_tree(centres: np.ndarray, radii: np.ndarray) -> np.ndarray:
    """The edges' lengths in the shortest tree that joins the disks (Prim). Disks that overlap are 0 apart."""
    z, radii = centres @ [1, 1j], radii.copy()
    gaps, edges, newest = np.full(len(z), np.inf), np.empty(len(z) - 1), 0
    for left in range(len(z) - 1, 0, -1):  # the disks that are not yet joined are kept in front
        centre, radius = z[newest], radii[newest]
        z[newest], radii[newest], gaps[newest] = z[left], radii[left], gaps[left]
        np.minimum(gaps[:left], np.abs(z[:left] - centre) - radii[:left] - radius, out=gaps[:left])
        newest = int(gaps[:left].argmin())
        edges[left - 1] = max(gaps[newest], 0.0)
    return edges


def tour_form(
    points: np.ndarray, pairs: Iterable[tuple[int, int]], closed: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the nodes, their costs and ``before``, closed transitively. An open path gains a dummy node 0."""
    shift = 0 if closed else 1
    nodes = np.vstack([points[:shift], points])
    cost = distances(nodes)
    cost[:shift], cost[:, :shift] = 0, 0
    before = np.zeros(cost.shape, bool)
    for a, b in pairs:
        before[a + shift, b + shift] = True
    for node in np.flatnonzero(before.any(axis=0) & before.any(axis=1)):
        before[before[:, node]] |= before[node]
    if before.diagonal().any():
        raise InputError(f"precedence runs in a circle through point {before.diagonal().argmax() - shift}")
    if before[:, 0].any():
        raise InputError("precedence puts a point before points[0], where a closed route starts")
    return nodes, cost, before


def stops_of(links: Links, causal: bool) -> tuple[np.ndarray, np.ndarray, list[tuple[int, int]]]:
    """Return each link's stop, the stops' positions, and the (source, destination) pairs among the stops.

    A user is one stop. Where relays are ``causal``, a user at both ends of relays is two, so that an order
    exists in which every source comes before its destination.
    """
    sends, receives = (np.isin(links.user, links.user[links.relays[:, end]]) for end in (0, 1))
    second = causal & sends & receives & ~links.up
    _, first, stop = np.unique(2 * links.user + second, return_index=True, return_inverse=True)
    pairs = sorted({(int(a), int(b)) for a, b in stop[links.relays]}) if causal else []
    return stop, links.position_m[first], pairs
