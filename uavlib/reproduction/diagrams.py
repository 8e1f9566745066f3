"""Figures 1 and 2, which are drawings, and the axes that Figures 5 and 8 share with their redrawn versions."""

import numpy as np
from matplotlib import pyplot, ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Ellipse, FancyBboxPatch, Polygon

from ..paper.simulation import paper_scenario, rate_in_turn_mbps
from ..plots import plot_users
from ..plots.series import COLOURS
from ..routing import shortest_route
from ..routing.disks import disk_waypoints


def system() -> Figure:
    """Figure 1: one UAV and the three modes."""
    figure, ax = pyplot.subplots(figsize=(7, 3.8))
    ax.set(xlim=(0, 14), ylim=(0, 7.4))
    ax.axis("off")
    ax.add_patch(Polygon([(0, 0.2), (13, 0.2), (14, 2.6), (1, 2.6)], color="0.94"))
    along = np.linspace(1.5, 12.5)
    ax.plot(along, 6 + 0.4 * np.sin((along - 7) / 1.5), "--", color="0.5", lw=1)
    ax.text(12.6, 6.35, "path q(t)", ha="right", va="bottom", color="0.3")
    ax.add_patch(FancyBboxPatch((6.7, 5.9), 0.6, 0.15, boxstyle="round,pad=0.08", color="black", zorder=4))
    ax.plot([6.2, 6.2, 7.8, 7.8], [6.25, 6, 6, 6.25], color="black")
    for x in (6.2, 7.8):
        ax.add_patch(Ellipse((x, 6.3), 0.9, 0.12, color="black"))
    ax.text(7, 6.7, "UAV", ha="center")
    ax.annotate("", (0.9, 5.9), (0.9, 2.4), arrowprops={"arrowstyle": "<->", "color": "0.3"})
    ax.text(0.7, 4.1, "H", ha="right", color="0.3")
    groups = (
        ("Collection", COLOURS[0], ((2.0, True), (3.6, True))),
        ("Relay", COLOURS[2], ((5.9, True), (8.1, False))),
        ("Delivery", COLOURS[5], ((10.4, False), (12.0, False))),
    )
    for name, colour, users in groups:
        ax.text((users[0][0] + users[1][0]) / 2, 0.6, name, ha="center")
        for x, sends in users:
            ax.plot(x, 1.6, "^" if sends else "s", color=colour, markersize=11)
            tail, head = ((x, 1.6), (7, 5.9))[:: 1 if sends else -1]
            gaps = {"shrinkA": 12 if sends else 30, "shrinkB": 30 if sends else 12}
            style = {"arrowstyle": "-|>", "color": colour, "lw": 1.5, **gaps}
            ax.annotate("", head, tail, arrowprops=style)
    ax.text(3.6, 4, "uplinks", ha="center")
    ax.text(10.6, 4, "downlinks", ha="center")
    return figure


def disks(radius_m: float = 450) -> Figure:
    """Figure 2: a loop that touches a disk about each user."""
    figure, ax = pyplot.subplots(figsize=(5.5, 4.2))
    scenario = paper_scenario()
    users = shortest_route(scenario.positions_m, solver="free").waypoints
    waypoints = disk_waypoints(users, radius_m, closed=True)
    for centre in users:
        ax.add_patch(Circle(centre, radius_m, facecolor="0.94", edgecolor="0.6"))
    plot_users(scenario, ax).plot(*np.vstack([users, users[:1]]).T, "--", color="0.45", lw=1, label="through the users")
    ax.plot(*np.vstack([waypoints, waypoints[:1]]).T, "ko-", markersize=4, label="through the disks")
    x, y = users[users[:, 0].argmax()]
    ax.annotate("", (x, y - radius_m), (x, y), arrowprops={"arrowstyle": "->", "shrinkB": 0})
    ax.text(x + 60, y - 0.65 * radius_m, "r", style="italic")
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    return figure


def log_seconds(ax: Axes, label: str) -> None:
    ax.set(yscale="log", ylabel=label)
    ax.yaxis.set(major_locator=ticker.LogLocator(subs=(1, 2, 5)), major_formatter="{x:g}")
    ax.yaxis.set_minor_formatter(ticker.NullFormatter())
    ax.grid(axis="y", color="0.9")
    ax.set_axisbelow(True)


def label_curves(ax: Axes, operation: str) -> None:
    """Axes for Figure 5, with the rate of serving each user in turn, or for Figure 8, where lines are straight."""
    if operation == "periodic":
        each_mbps = rate_in_turn_mbps()
        ax.axvline(each_mbps, color="0.4", lw=1, label=f"From overhead, in turn: {each_mbps:.2f} Mbps")
        ax.set_xlabel("Average rate of each user (Mbps)")
        log_seconds(ax, "Period (s)")
        ax.set_ylim(top=15_000)  # near the limit, a poor start's period can be of any length
        ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.16), ncols=2, frameon=False)
    else:
        ax.set(xlabel="Data for each pair (Mbit)", ylabel="Completion time (s)", xlim=(0, None), ylim=(0, None))
        ax.grid(axis="y", color="0.9")
        ax.set_axisbelow(True)
        ax.legend(loc="upper left")
