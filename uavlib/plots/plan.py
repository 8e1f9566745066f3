"""Pictures of a plan. Each function draws on ``ax``, or on a new figure, and returns what it drew on.

Colours are Okabe and Ito's, and line styles and hatching repeat what colour says.
"""

from collections.abc import Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from ..channel import links_of
from ..plan import Plan
from ..scenario import Scenario
from .series import COLOURS, buffers_mbit, hovers, link_labels, user_roles

MOST_LABELS = 24
_HALO: dict = {
    "bbox": {"facecolor": "white", "edgecolor": "none", "alpha": 0.7, "pad": 0.5},
    "in_layout": False,
    "zorder": 3.5,
}
_MARKERS = {
    "source": ("^", "#0072B2"),
    "destination": ("s", "#D55E00"),
    "both": ("D", "#009E73"),
    "idle": ("x", "grey"),
}


def plot_users(scenario: Scenario, ax: Axes | None = None) -> Axes:
    """The users on a map in metres: triangles send and squares receive."""
    ax, points, roles = _axes(ax), scenario.positions_m, np.array(user_roles(scenario))
    few = len(points) <= MOST_LABELS
    for role, (marker, colour) in _MARKERS.items():
        if (chosen := roles == role).any():
            ax.scatter(
                points[chosen, 0], points[chosen, 1], 45 if few else 14, colour, marker=marker, zorder=4, label=role
            )
    extent, left = np.ptp(points, axis=0).max(), np.full(len(points), few)
    while left.any():  # users too close to tell apart share one label, which points towards the middle
        place = points[left.argmax()]
        near = left & (np.hypot(*(points - place).T) <= 0.04 * extent)
        names = "\n".join(_short(scenario.users[i].name) for i in np.flatnonzero(near))
        right = len(names) > 6 and place[0] > points[:, 0].mean()
        offset: dict = {
            "xytext": (-6 if right else 6, 4),
            "textcoords": "offset points",
            "ha": "right" if right else "left",
        }
        ax.annotate(names, tuple(place), fontsize=9, parse_math=False, **offset, **_HALO)
        left &= ~near
    ax.set(xlabel="x (m)", ylabel="y (m)")
    ax.set_aspect("equal", adjustable="datalim")
    ax.margins(0.1)
    ax.ticklabel_format(useOffset=False, style="plain")
    ax.locator_params(nbins=5)
    return ax


def plot_path(plan: Plan, ax: Axes | None = None, *, initial: bool = True) -> Axes:
    """The path with its direction and hover times, and the paper's initial path and disks if it has them."""
    ax, path = plot_users(plan.scenario, ax), plan.path_m
    if initial and "initial_path_m" in plan.details:
        ax.plot(*np.transpose(plan.details["initial_path_m"]), "--", color="0.45", lw=1, label="initial path")
        for point in plan.scenario.positions_m if plan.details.get("initial_radius_m") else ():
            ax.add_patch(Circle(point, plan.details["initial_radius_m"], facecolor="0.94", edgecolor="0.75", lw=0.6))
    ax.plot(*path.T, color="black", lw=1.5, label="UAV path", zorder=3)
    ax.plot(*path[0], "o", color="black", markerfacecolor="white", label="start", zorder=5)
    along = np.append(0, np.hypot(*np.diff(path, axis=0).T).cumsum())
    for middle in along[-1] * np.array([0.15, 0.5, 0.85]) if along[-1] > 1 else ():
        tail, head = (tuple(np.interp(middle + d * along[-1], along, axis) for axis in path.T) for d in (0, 1e-3))
        ax.annotate("", head, tail, arrowprops={"arrowstyle": "-|>", "color": "black", "mutation_scale": 14, "lw": 0})
    stops = hovers(plan)
    for x_m, y_m, seconds in stops if len(stops) <= MOST_LABELS else ():
        ax.annotate(
            f"{seconds:.0f} s", (x_m, y_m), (5, -12), textcoords="offset points", fontsize=8, style="italic", **_HALO
        )
    return ax


def plot_allocation(plan: Plan, ax: Axes | None = None) -> Axes:
    """Each link's share of the band over time, stacked. Downlinks are hatched."""
    ax, links = _axes(ax), links_of(plan.scenario)
    time_s = plan.time_s if plan.duration_s else np.linspace(0, 1, len(plan.time_s))
    tops, handles = np.cumsum(plan.bandwidth_share, axis=0), []
    for k, top in enumerate(tops):
        hatch, colour = None if links.up[k] else "////", COLOURS[links.flow[k] % len(COLOURS)]
        bottom = top - plan.bandwidth_share[k]
        style: dict = {"facecolor": colour, "hatch": hatch, "edgecolor": "white", "linewidth": 0}
        handles.append(ax.stairs(top, time_s, baseline=bottom, fill=True, **style))
    ax.set(xlabel="Time (s)", ylabel="Share of the band", xlim=(0, time_s[-1]), ylim=(0, 1))
    _legend(ax, handles, link_labels(plan.scenario))
    return ax


def plot_buffers(plan: Plan, ax: Axes | None = None) -> Axes:
    """The data on board for each relay, or where there is no relay, what each flow has moved so far."""
    ax, (time_s, title, curves) = _axes(ax), buffers_mbit(plan)
    handles = [
        ax.plot(time_s, mbit, ("-", "--", "-.", ":")[i % 4], color=COLOURS[flow % len(COLOURS)])[0]
        for i, (flow, mbit) in enumerate(curves.items())
    ]
    ax.set(xlabel="Time (s)", ylabel=f"{title} (Mbit)", xlim=(0, time_s[-1]))
    flows = [plan.scenario.flows[flow] for flow in curves]
    _legend(ax, handles, [f"{_short(flow.source)} → {_short(flow.target)}" for flow in flows])
    return ax


def plot_plan(plan: Plan) -> Figure:
    """Path, allocation and buffers in one figure, which a notebook shows when it ends a cell."""
    figure = Figure(figsize=(11, 5), layout="constrained")
    axes = figure.subplot_mosaic("ab;ac")
    plot_path(plan, axes["a"]).legend(
        loc="upper center", bbox_to_anchor=(0.5, -0.12), ncols=5, fontsize=8, frameon=False
    )
    what = "Period" if plan.scenario.periodic else "Duration"
    bound = f", at least {plan.lower_bound_s:.1f} s needed" if plan.lower_bound_s else ""
    axes["a"].set_title(f"{what} {plan.duration_s:.1f} s{bound}")
    plot_allocation(plan, axes["b"])
    plot_buffers(plan, axes["c"])
    _show_in_notebooks()
    return figure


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


def _short(name: str) -> str:
    return name if len(name) <= 22 else name[:12] + "…" + name[-9:]


def _legend(ax: Axes, handles: Sequence[Artist], labels: list[str]) -> None:
    if len(labels) <= 12:
        legend = ax.legend(
            handles, ["."] * len(labels), loc="upper left", bbox_to_anchor=(1, 1), fontsize=8, frameon=False
        )
        for text, label in zip(legend.get_texts(), labels, strict=True):  # as plain text, whatever it starts with
            text.set(text=label if len(label) < 30 else label[:29] + "…", parse_math=False)
