"""Pictures of a plan. Each function draws on ``ax``, or on a new figure, and returns what it drew on.

The first eight colours are Okabe and Ito's, and line styles and hatching repeat what colour says.
"""

import io
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from .._released import forwarded
from ..channel import links_of
from ..display import short
from ..errors import InputError
from ..plan import Plan
from ..plan.summary import printable
from ..safe_io import PathLike, write_bytes
from ..scenario import Scenario
from ..scenario.values import whole_number
from .labels import add_label, plain_text
from .series import COLOURS, HoverMark, buffers_mbit, delivered_shares, flow_label, hovers, link_labels, user_roles

MOST_LABELS = 24  # users on a map that are still named
MOST_IN_LEGEND = len(COLOURS)  # links or flows that are still told apart by colour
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
    if scenario.forbidden or scenario.radio.rate_mbps_by_distance:
        forwarded("draw_limits")(scenario, ax)
    ax.set(xlabel="x (m)", ylabel="y (m)")
    ax.set_aspect("equal", adjustable="datalim")
    ax.margins(0.1)
    ax.ticklabel_format(useOffset=False, style="plain")
    ax.locator_params(nbins=5)
    return ax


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
    # Intervals with the same shares are drawn as one, since a path of one's own may have very many.
    share = plan.bandwidth_share
    changes = np.flatnonzero(np.append(True, (share[:, 1:] != share[:, :-1]).any(axis=0)))
    share, time_s = share[:, changes], np.append(time_s[changes], time_s[-1])
    if len(share) <= MOST_IN_LEGEND:
        _stack_shares(plan.scenario, share, time_s, ax)
    else:
        forwarded("draw_many_links")(share, time_s, ax)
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
    _legend(ax, handles, [flow_label(plan.scenario.flows[flow]) for flow in curves])
    return ax


def plot_plan(plan: Plan) -> Figure:
    """Path, allocation and buffers in one figure, which a notebook shows when it ends a cell."""
    _need_a_plan(plan, "plot_plan")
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


def animate(plan: Plan, path: PathLike | None = None, frames: int = 60) -> Any:
    """The flight as a GIF: the UAV, who is being served, and how much of each demand has come and gone.

    A notebook shows the result when it ends a cell. With ``path``, it is also written to that file.
    """
    from IPython.display import Image
    from PIL.Image import fromarray

    _need_a_plan(plan, "animate")
    links, time_s = links_of(plan.scenario), np.linspace(0, plan.duration_s, whole_number(frames, "frames", 2, 1000))
    uav, users = np.interp(time_s, plan.time_s, plan.path_m @ [1, 1j]), plan.users_m(time_s) @ [1, 1j]
    users, done = np.broadcast_to(users, (len(users), frames)), 100 * delivered_shares(plan, time_s)
    colours = np.take(COLOURS, links.flow, mode="wrap")

    canvas = FigureCanvasAgg(Figure(figsize=(7, 3.6), dpi=90, layout="constrained"))
    ax, chart = canvas.figure.subplots(1, 2, width_ratios=(2, 1))
    plot_path(plan, ax, initial=False)
    beams = ax.add_collection(LineCollection([], colors=colours, alpha=0.7), autolim=False)
    dots = ax.scatter([], [], 50, "white", edgecolors="black", linewidths=2, zorder=6)
    rows = np.arange(len(links))
    bars = chart.add_collection(LineCollection([], colors=colours, linewidths=min(14, 150 / len(links))))
    chart.set(xlim=(0, 100), ylim=(len(links) - 0.5, -0.5), xlabel="Share of the demand (%)", yticks=[])
    if len(links) <= MOST_LABELS:
        chart.set_yticks(rows, [printable(label) for label in link_labels(plan.scenario)], parse_math=False)
    clock = ax.set_title(" ")
    canvas.draw()
    still, pictures = canvas.copy_from_bbox(canvas.figure.bbox), []
    for n, interval in enumerate(np.searchsorted(plan.time_s[:-1], time_s, side="right") - 1):
        moving = [uav[n], *users[np.ptp(abs(users - users[:, :1]), axis=1) > 0, n]]
        dots.set(offsets=[(each.real, each.imag) for each in moving], sizes=[70] + [20] * (len(moving) - 1))
        ends = [[(uav[n].real, uav[n].imag), (user.real, user.imag)] for user in users[links.user, n]]
        beams.set(segments=ends, linewidths=7 * plan.bandwidth_share[:, interval])
        bars.set(segments=[[(0, row), (done[row, n], row)] for row in rows])
        clock.set_text(f"{time_s[n]:.0f} of {plan.duration_s:.0f} s")
        canvas.restore_region(still)
        for artist in (beams, dots, bars, clock):
            canvas.figure.draw_artist(artist)
        pictures.append(fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB"))
    gif = io.BytesIO()
    pictures[0].save(gif, "GIF", save_all=True, append_images=pictures[1:], duration=100, loop=0)
    if path is not None:
        write_bytes(Path(path), gif.getvalue())
    return Image(gif.getvalue(), format="gif")


def _need_a_plan(plan: Plan, function: str) -> None:
    if not isinstance(plan, Plan):
        raise InputError(f"{function} takes a Plan, as solve returns, not {type(plan).__name__}")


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


__all__ = ["animate", "plot_allocation", "plot_buffers", "plot_path", "plot_plan", "plot_users"]
