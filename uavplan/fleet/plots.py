"""Pictures of a fleet: its map and its timeline."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from uavlib.plots import MOST_IN_LEGEND, _axes, plot_users
from uavlib.plots.series import COLOURS

from ..missions.export import png
from .data import FleetData, Trip

MOST_NUMBERED = 24  # sorties that still carry their number
LINES = ("-", "--", "-.", ":")


def plot_map(fleet: FleetData, ax: Axes | None = None) -> Axes:
    ax, labelled = plot_users(fleet.scenario, ax), set()
    for number, sortie in enumerate(fleet.sorties):
        path_m, colour = sortie.plan.path_m, _colour(sortie.uav)
        label = f"UAV {sortie.uav}" if sortie.uav not in labelled and sortie.uav < MOST_IN_LEGEND else None
        labelled.add(sortie.uav)
        ax.plot(*path_m.T, LINES[sortie.uav % len(LINES)], color=colour, lw=1.4, label=label, zorder=3)
        if len(fleet.sorties) <= MOST_NUMBERED:
            # Each number is on the way out, and a little further along than the last, as paths may coincide.
            along_m = np.append(0, np.hypot(*np.diff(path_m, axis=0).T).cumsum())
            place_m = along_m[-1] * (0.15 + 0.25 * number / len(fleet.sorties))
            x_m, y_m = (float(np.interp(place_m, along_m, axis)) for axis in path_m.T)
            box = {"boxstyle": "circle,pad=0.2", "facecolor": "white", "edgecolor": colour}
            ax.text(x_m, y_m, str(number), fontsize=8, ha="center", va="center", bbox=box, zorder=6)
    if home := fleet.scenario.uav.start:
        ax.plot(*home, "o", color="black", markerfacecolor="none", markersize=11, label="home", zorder=5)
    if len(fleet.sorties) <= MOST_NUMBERED:
        ax.plot([], [], " ", marker="$0$", color="black", markeredgewidth=0, markersize=6, label="sortie's number")
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize=8, frameon=False)
    return ax


def plot_timeline(trips: Sequence[Trip], ax: Axes | None = None) -> Axes:
    ax, times_s = _axes(ax), np.array([trip[2:6] for trip in trips])
    ax.use_sticky_edges = False
    edge_s = times_s[times_s < np.inf].max() * 1.2  # where an endless hover is cut off
    for number, (trip, row_s) in enumerate(zip(trips, times_s.clip(max=edge_s), strict=True)):
        take_off_s, start_s, end_s, landed_s = row_s
        ax.barh(trip.uav, (landed_s if trip.landed_s < np.inf else end_s) - take_off_s, 0.3, take_off_s, color="0.8")
        ax.barh(trip.uav, end_s - start_s, 0.6, start_s, color=_colour(trip.uav))
        if len(trips) <= MOST_NUMBERED:
            box = {"boxstyle": "circle,pad=0.2", "facecolor": "white", "edgecolor": "none"}
            ax.text((start_s + end_s) / 2, trip.uav, str(number), fontsize=8, ha="center", va="center", bbox=box)
    uavs = range(max(trip.uav for trip in trips) + 1)
    ax.set_yticks(uavs, [f"UAV {uav}" for uav in uavs])
    key = "Circles: sorties. " * (len(trips) <= MOST_NUMBERED) + "Grey: climb, wait and descent."
    ax.set(xlabel=f"Time (s)\n{key}", ylim=(len(uavs) - 0.5, -0.5))
    return ax


def pictures(fleet: FleetData, trips: Sequence[Trip]) -> tuple[bytes, bytes]:
    """The map, and the timeline of these trips, as PNG files."""
    figures = [Figure(size, layout="constrained") for size in ((8, 6), (8, 1.8 + 0.4 * max(t.uav + 1 for t in trips)))]
    what = "Longest period" if fleet.scenario.periodic else "Duration"
    plot_map(fleet, figures[0].subplots()).set_title(f"{what} of the plans: {fleet.duration_s:.1f} s")
    plans = "The plans, with one lap each" if fleet.scenario.periodic else "The plans"
    plot_timeline(trips, figures[1].subplots()).set_title("The missions" if fleet.scenario.origin else plans)
    return png(figures[0]), png(figures[1])


def _colour(uav: int) -> str:
    return COLOURS[uav % len(COLOURS)]
