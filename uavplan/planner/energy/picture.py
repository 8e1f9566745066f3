"""A magnified view of a loitering loop, which on a map of the whole field is smaller than a marker."""

import numpy as np
from matplotlib.axes import Axes

from uavlib.plan import Plan
from uavlib.plots.series import hovers, waits_s

SIDE = 0.27  # of the view, as a share of the map's
SMALL = 1 / 12  # a loop that is at most this share of the field gets a view


def add_close_up(plan: Plan, ax: Axes) -> None:
    """Show the longest loiter in a free corner of the map, if it is a loop and too small to see."""
    if not (stops := hovers(plan)):
        return
    longest, path = max(stops, key=lambda stop: stop.seconds), plan.path_m
    field_m = np.ptp(np.vstack([path, plan.scenario.positions_m]), axis=0).max()
    near = np.hypot(*(path[1:] - (longest.x_m, longest.y_m)).T) < SMALL * field_m
    seconds = waits_s(plan) * near
    if not seconds.any():
        return
    centre = np.average(path[1:], axis=0, weights=seconds)
    distance_m = np.hypot(*(path[1:] - centre).T)
    radius_m = float(np.quantile(distance_m, 0.8, weights=seconds, method="inverted_cdf"))
    flown_m = np.hypot(*np.diff(path, axis=0).T) @ (distance_m < 1.5 * radius_m)
    if not (1 < radius_m < SMALL * field_m / 2 and flown_m > 2 * np.pi * radius_m):
        return

    view = ax.inset_axes((*_free_corner(plan, centre, ax), SIDE, SIDE), zorder=6)
    view.plot(*path.T, color="black", lw=0.7)
    view.plot(*plan.scenario.positions_m.T, "o", color="0.5", markersize=4)
    (left, bottom), (right, top) = centre - 1.7 * radius_m, centre + 1.7 * radius_m
    view.set(xlim=(left, right), ylim=(bottom, top), xticks=[], yticks=[], aspect="equal")
    view.text(0.5, 0.02, f"{right - left:.0f} m across", transform=view.transAxes, ha="center", va="bottom", size=7)
    ax.indicate_inset_zoom(view, edgecolor="0.5", lw=0.6)


def _free_corner(plan: Plan, centre: np.ndarray, ax: Axes) -> tuple[float, float]:
    """The view's lower left corner, as shares of the map: where it hides least, and then nearest to ``centre``."""
    moments_s = np.linspace(0, plan.duration_s, 400)
    flown = np.column_stack([np.interp(moments_s, plan.time_s, axis) for axis in plan.path_m.T])
    points = np.vstack([flown, plan.scenario.positions_m])
    ax.autoscale_view()
    ax.apply_aspect()
    shares, loop = ax.transLimits.transform(points), ax.transLimits.transform(centre)

    def drawback(corner: tuple[float, float]) -> tuple[float, float]:
        middle = np.add(corner, SIDE / 2)
        room = abs(shares - middle).max(axis=1).min()
        return -min(room, 0.6 * SIDE), float(np.hypot(*(loop - middle)))

    return min(((x, y) for x in (0.01, 0.99 - SIDE) for y in (0.01, 0.99 - SIDE)), key=drawback)
