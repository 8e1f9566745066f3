"""Pictures of a plan. Each function draws on ``ax``, or on a new figure, and returns what it drew on.

The first eight colours are Okabe and Ito's, and line styles and hatching repeat what colour says.
"""

from collections.abc import Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import PowerNorm
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Patch, Polygon

from .._released import forwarded
from ..channel import links_of
from ..display import AREA_COLOUR, ZONE_COLOUR, short
from ..errors import InputError
from ..plan import Plan
from ..scenario import Scenario, outlines_of
from .labels import add_label, plain_text
from .series import (
    COLOURS,
    HoverMark,
    band_grid,
    buffers_mbit,
    hovers,
    in_order_served,
    link_labels,
    user_roles,
)

MOST_LABELS = 24  # users on a map that are still named
MOST_RANGES = 100  # that are still outlined
MOST_IN_LEGEND = len(COLOURS)  # links or flows that are still told apart by colour
MOST_ROWS, COLUMNS = 150, 400  # of the chart of the band; more links are drawn in groups
_MARKERS = {
    "source": ("^", "#0072B2"),
    "destination": ("s", "#D55E00"),
    "both": ("D", "#009E73"),
    "idle": ("x", "grey"),
}


def plot_users(scenario: Scenario, ax: Axes | None = None) -> Axes:
    """The users on a map in metres: triangles send and squares receive.

    No-fly zones are hatched, a permitted area has a dashed edge, and a radio's range is a dotted circle.
    """
    ax, points, roles = _axes(ax), scenario.positions_m, np.array(user_roles(scenario))
    few = len(points) <= MOST_LABELS
    size = 45 if few else min(14, 4000 / len(points))  # markers that overlap would hide the path
    for role, (marker, colour) in _MARKERS.items():
        if (chosen := roles == role).any():
            ax.scatter(points[chosen, 0], points[chosen, 1], size, colour, marker=marker, zorder=4, label=role)
    for user in scenario.users if few else ():
        add_label(ax, (user.x_m, user.y_m), short(user.name))
    _draw_zones(scenario, ax)
    _draw_ranges(scenario, ax)
    ax.set(xlabel="x (m)", ylabel="y (m)")
    ax.set_aspect("equal", adjustable="datalim")
    ax.margins(0.1)
    ax.ticklabel_format(useOffset=False, style="plain")
    ax.locator_params(nbins=5)
    return ax


def _add_shapes(
    scenario: Scenario, ax: Axes, patches: Sequence[Patch], outlines_m: Sequence[np.ndarray], widening: float = 2
) -> None:
    """The map grows to show a shape whole only by this factor at most, so that the users stay in view."""
    low, high = scenario.positions_m.min(axis=0), scenario.positions_m.max(axis=0)
    reach_m = max((high - low).max(), 10 * scenario.uav.altitude_m) * (widening - 1) / 2
    for patch, outline_m in zip(patches, outlines_m, strict=True):
        near = (outline_m > low - reach_m).all() and (outline_m < high + reach_m).all()
        (ax.add_patch if near else ax.add_artist)(patch)


def _draw_ranges(scenario: Scenario, ax: Axes) -> None:
    range_m = scenario.radio.range_m
    look: dict = {"facecolor": ("#009E73", 0.07), "edgecolor": "#009E73", "linestyle": ":", "lw": 1}
    centres = np.unique(links_of(scenario).position_m, axis=0) if range_m < np.inf else ()
    if len(centres) > MOST_RANGES:  # so many outlines would hide the rest
        look |= {"facecolor": ("#009E73", 0.04), "lw": 0}
    patches = [
        Circle(centre, range_m, label=f"range, {range_m:g} m" if index == 0 else None, **look)
        for index, centre in enumerate(centres)
    ]
    _add_shapes(scenario, ax, patches, [centre + [[-range_m], [range_m]] for centre in centres])


def _draw_zones(scenario: Scenario, ax: Axes) -> None:
    look: dict = {"facecolor": (ZONE_COLOUR, 0.1), "edgecolor": (ZONE_COLOUR, 0.5), "hatch": "//", "lw": 1}
    zones_m, areas_m = outlines_of(scenario)
    patches = [Polygon(each, label="no-fly zone" if i == 0 else None, **look) for i, each in enumerate(zones_m)]
    _add_shapes(scenario, ax, patches, zones_m)
    patches = [Polygon(each, label="permitted area", fill=False, color=AREA_COLOUR, ls="--") for each in areas_m]
    _add_shapes(scenario, ax, patches, areas_m, widening=5)


def plot_path(plan: Plan, ax: Axes | None = None, *, initial: bool = True) -> Axes:
    """The path with its direction, and the paper's initial path and disks if it has them.

    A time in brackets is all the time that the UAV hovers at that place, or loiters in a plan for least energy.
    """
    ax, path = plot_users(plan.scenario, ax), plan.path_m
    if initial and "initial_path_m" in plan.details:
        ax.plot(*np.transpose(plan.details["initial_path_m"]), "--", color="0.45", lw=1, label="initial path")
        for point in plan.scenario.positions_m if plan.details.get("initial_radius_m") else ():
            ax.add_patch(Circle(point, plan.details["initial_radius_m"], facecolor="0.94", edgecolor="0.75", lw=0.6))
    tracks = [track for track in plan.users_m(plan.time_s) if np.ptp(track, axis=0).any()]
    for number, track in enumerate(tracks):
        ax.plot(*track.T, color="0.6", lw=2.5, label=None if number else "a user's way")
    width = 1.5 if len(plan.scenario.users) <= MOST_LABELS else 0.9
    ax.plot(*path.T, color="black", lw=width, label="UAV path", zorder=3)
    ax.plot(*path[0], "o", color="black", markerfacecolor="none", markersize=11, label="start", zorder=5)
    along = np.append(0, np.hypot(*np.diff(path, axis=0).T).cumsum())
    for middle in along[-1] * np.array([0.15, 0.5, 0.85]) if along[-1] > 1 else ():
        tail, head = (tuple(np.interp(middle + d * along[-1], along, axis) for axis in path.T) for d in (0, 1e-3))
        ax.annotate("", head, tail, arrowprops={"arrowstyle": "-|>", "color": "black", "mutation_scale": 14, "lw": 0})
    for x_m, y_m, seconds, user in _hovers_to_label(plan):
        if user is None:
            ax.plot(x_m, y_m, ".", color="black", zorder=3)
        add_label(ax, (x_m, y_m), "" if user is None else short(plan.scenario.users[user].name), f"{seconds:.0f} s")
    if plan.objective == "energy":
        forwarded("add_close_up")(plan, ax)
    return ax


def _hovers_to_label(plan: Plan) -> list[HoverMark]:
    stops = hovers(plan)
    return stops if max(len(plan.scenario.users), len(stops)) <= MOST_LABELS else []


def plot_allocation(plan: Plan, ax: Axes | None = None) -> Axes:
    """Each link's share of the band over time: stacked, with downlinks hatched, or one row each if there are many."""
    ax = _axes(ax)
    time_s = plan.time_s if plan.duration_s else np.linspace(0, 1, len(plan.time_s))
    share = plan.bandwidth_share
    if len(share) > MOST_ROWS:
        grid, together = band_grid(share, time_s, MOST_ROWS, COLUMNS)
        edges = np.append(np.arange(0, len(share), together), len(share))
        label = f"Share of the band\n({together} links to a row)"
        _shares_in_rows(grid, np.linspace(0, time_s[-1], COLUMNS + 1), edges, label, ax)
    else:
        # Intervals with the same shares are drawn as one, since a path of one's own may have very many.
        changes = np.flatnonzero(np.diff(share, axis=1, prepend=np.inf).any(axis=0))
        share, time_s = share[:, changes], np.append(time_s[changes], time_s[-1])
        if len(share) <= MOST_IN_LEGEND:
            _stack_shares(plan.scenario, share, time_s, ax)
        else:
            rows = share[in_order_served(share, time_s)]
            _shares_in_rows(rows, time_s, np.arange(len(rows) + 1), "Share of the band", ax)
    ax.set(xlabel="Time (s)", xlim=(0, time_s[-1]))
    return ax


def _stack_shares(scenario: Scenario, share: np.ndarray, time_s: np.ndarray, ax: Axes) -> None:
    links, handles = links_of(scenario), []
    for k, top in enumerate(np.cumsum(share, axis=0)):
        hatch, colour = None if links.up[k] else "////", COLOURS[links.flow[k] % len(COLOURS)]
        bottom = top - share[k]
        style: dict = {"facecolor": colour, "hatch": hatch, "edgecolor": "white", "linewidth": 0}
        handles.append(ax.stairs(top, time_s, baseline=bottom, fill=True, **style))
    ax.set(ylabel="Share of the band", ylim=(0, max(1, share.sum(axis=0).max().round(2))))
    _legend(ax, handles, link_labels(scenario))


def _shares_in_rows(rows: np.ndarray, time_s: np.ndarray, edges: np.ndarray, label: str, ax: Axes) -> None:
    """``edges`` counts the links below each row, and then all of them."""
    # The square root keeps small shares visible.
    colours: dict = {"cmap": "Blues", "norm": PowerNorm(0.5, 0, rows.max()), "rasterized": True}
    mesh = ax.pcolormesh(time_s, edges + 0.5, rows, **colours)
    ax.figure.colorbar(mesh, cax=ax.inset_axes((1.02, 0, 0.03, 1)), label=label)
    ax.set_ylabel("Links, in the order served")
    ax.locator_params(axis="y", integer=True)


def plot_buffers(plan: Plan, ax: Axes | None = None) -> Axes:
    """The data on board for each relay, or where there is no relay, what each flow has moved so far.

    Many flows are shown by their sum.
    """
    ax, (time_s, title, curves, summed) = _axes(ax), buffers_mbit(plan)
    ax.set(xlabel="Time (s)", ylabel=f"{title} (Mbit)", xlim=(0, time_s[-1]))
    if summed:
        ax.plot(time_s, curves[0], color=COLOURS[0])
        ax.set_title(f"All {summed} flows together", fontsize=9)
        return ax
    handles = [
        ax.plot(time_s, mbit, ("-", "--", "-.", ":")[i % 4], color=COLOURS[flow % len(COLOURS)])[0]
        for i, (flow, mbit) in enumerate(curves.items())
    ]
    flows = [plan.scenario.flows[flow] for flow in curves]
    _legend(ax, handles, [f"{short(flow.source)} → {short(flow.target)}" for flow in flows])
    return ax


def plot_plan(plan: Plan) -> Figure:
    """Path, allocation and buffers in one figure, which a notebook shows when it ends a cell."""
    if not isinstance(plan, Plan):
        raise InputError(f"plot_plan takes a Plan, as solve returns, not {type(plan).__name__}")
    figure = Figure(figsize=(11, 5), layout="constrained")
    axes = figure.subplot_mosaic("ab;ac")
    waiting = "loitering" if plan.objective == "energy" else "hovering"
    note = f"In brackets: the time spent {waiting} there" if _hovers_to_label(plan) else None
    plot_path(plan, axes["a"]).legend(
        loc="upper center",
        bbox_to_anchor=(0.5, -0.12),
        ncols=3 if plan.scenario.forbidden or plan.scenario.radio.rate_mbps_by_distance else 5,
        fontsize=8,
        frameon=False,
        title=note,
        title_fontsize=8,
    )
    axes["a"].set_title(_title(plan))
    plot_allocation(plan, axes["b"])
    plot_buffers(plan, axes["c"])
    _show_in_notebooks()
    return figure


def _title(plan: Plan) -> str:
    if plan.objective == "energy":
        bound = f"\nAt least {plan.lower_bound_wh:.2f} Wh needed" if plan.lower_bound_wh else ""
        return f"Least energy: {plan.energy_wh():.2f} Wh in {plan.duration_s:.0f} s{bound}"
    what = "Period" if plan.scenario.periodic else "Duration"
    bound = f", at least {plan.lower_bound_s:.1f} s needed" if plan.lower_bound_s else ""
    met = f"\nLeast share of a demand met: {min(plan.check().delivered):.1%}" if plan.method == "along" else ""
    return f"{what} {plan.duration_s:.1f} s{bound}{met}"


def _show_in_notebooks() -> None:
    """A kernel learns to draw figures when pyplot first makes one, which ``plot_plan`` has no other need of."""
    import sys

    if "ipykernel" in sys.modules:
        from matplotlib import pyplot

        pyplot.close(pyplot.figure())


def _axes(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(layout="constrained")[1]


def _legend(ax: Axes, handles: Sequence[Artist], labels: list[str]) -> None:
    """Beside the axes. The words go in afterwards, because Matplotlib drops those that start with "_"."""
    look: dict = {"fontsize": 8, "frameon": False, "labelspacing": 0.3, "borderpad": 0}
    legend = ax.legend(handles, ["."] * len(labels), loc="upper left", bbox_to_anchor=(1, 1), **look)
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set(**plain_text(label))


__all__ = ["plot_allocation", "plot_buffers", "plot_path", "plot_plan", "plot_users"]
