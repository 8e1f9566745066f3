"""The best waypoints in disks that are visited in a given order: (P3.1) with the order fixed."""

import cvxpy as cp
import numpy as np

from ..solvers.conic import solve_conic
from .tours import path_length


def disk_waypoints(centres: np.ndarray, radius: float | np.ndarray, closed: bool) -> np.ndarray:
    """One point in each disk, such that the route through them is shortest."""
    radii = np.broadcast_to(radius, len(centres))
    scale = float(np.ptp(centres, axis=0).max())
    if scale == 0 or not radii.any():
        return centres.copy()
    e = (centres - centres.mean(axis=0)) / scale
    g = cp.Variable(e.shape)
    tour = cp.vstack([g, g[:1]]) if closed else g
    length = cp.sum(cp.norm(cp.diff(tour, axis=0), axis=1))
    inside = cp.norm(g - e, axis=1) <= np.minimum(radii / scale, 2)
    solve_conic(cp.Problem(cp.Minimize(length), [inside]), "(P3.1)", precise=True)
    offset = (np.asarray(g.value) - e) * scale
    return centres + offset * np.minimum(1, radii / (np.linalg.norm(offset, axis=1) + 1e-300))[:, None]


def smallest_radius(
    centres: np.ndarray, length_m: float, closed: bool, pinned: np.ndarray | bool = False
) -> tuple[float, np.ndarray]:
    """The least radius whose route is at most ``length_m`` long, with its waypoints. ``pinned`` centres get none.

    This is where Algorithm 2's bisection on r ends; r enters (P3.1) linearly, so one cone program finds it.
    """
    if path_length(centres, closed) <= length_m:
        return 0.0, centres.copy()
    middle, scale = centres.mean(axis=0), float(np.ptp(centres, axis=0).max())
    g, r = cp.Variable(centres.shape), cp.Variable()
    tour = cp.vstack([g, g[:1]]) if closed else g
    constraints = [
        cp.norm(g - (centres - middle) / scale, axis=1) <= r * np.logical_not(pinned),
        cp.sum(cp.norm(cp.diff(tour, axis=0), axis=1)) <= length_m / scale,
    ]
    solve_conic(cp.Problem(cp.Minimize(r), constraints), "(P3)", precise=True)
    return scale * float(np.asarray(r.value)), middle + scale * np.asarray(g.value)
