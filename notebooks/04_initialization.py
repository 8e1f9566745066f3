# ---
# jupyter:
#   jupytext:
#     formats: ipynb,py:percent
#     notebook_metadata_filter: -jupytext.text_representation.jupytext_version
#     text_representation:
#       extension: .py
#       format_name: percent
#       format_version: '1.3'
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # 4. Initial paths
#
# **Algorithm 1 only bends the path that it is given. What should it be given?**
#
# The paper's answer is the shortest route over the users, since time not spent flying can be spent close to
# them. There are three routes, and a circle to compare with.
#
# | Start | Route | For |
# |---|---|---|
# | `"tsp"` | the shortest loop: the travelling salesman problem | periodic operation |
# | `"tsp"` | the shortest open path | one-time operation, ignoring causality |
# | `"pdp"` | the shortest open path with sources before destinations: (P4) | one-time operation |
# | `"circle"` | one lap about the users' mean | either |

# %%
import matplotlib.pyplot as plt
from matplotlib.patches import Circle
from uavlib.reproduction.workbench import Workbench

import uavlib
from uavlib.paper.model import Slots
from uavlib.paper.starts import start_path
from uavlib.plots import plot_users
from uavlib.routing.disks import disk_waypoints, smallest_radius
from uavlib.routing.nodes import path_length
from uavlib.widgets.slider import slider

# %% tags=["parameters"]
quick = False  # a coarse, fast run
out = None  # the folder that holds figures/; by default the project's root
jobs = None  # processes; by default one a core
period_s = 160

# %%
bench = Workbench(out, quick, jobs)
scenario = uavlib.paper_scenario("periodic", 2)
layout, speed_mps = scenario.positions_m, scenario.uav.max_speed_mps
routes = {
    "Closed TSP": uavlib.shortest_route(layout),
    "Open TSP": uavlib.shortest_route(layout, closed=False),
    "PDP": uavlib.shortest_route(layout, closed=False, precedence=[(0, 3), (1, 4), (2, 5)]),
}
for ax, (name, route) in zip(plt.subplots(1, 3, figsize=(10, 3.4))[1], routes.items(), strict=True):
    order = route.order + route.order[:1] * (name == "Closed TSP")
    plot_users(scenario, ax).plot(*layout[order].T, "k")
    ax.set_title(f"{name}: {route.length / speed_mps:.0f} s, by {route.solver}")

# %% [markdown]
# ## Too little time: disks
#
# If $T$ is shorter than the route, the UAV settles for passing within $r$ of each user, in the same order. For a
# given $r$ the best waypoints $g_w$ solve a convex problem, (P3.1):
#
# $$\min \sum_w \lVert g_{w+1} - g_w \rVert \quad\text{such that}\quad \lVert g_w - e_w \rVert \le r.$$
#
# The length falls as $r$ grows, so Algorithm 2 bisects on $r$ until the route takes exactly $T$.

# %%
users = routes["Closed TSP"].waypoints
low_m, high_m = 0.0, 6000.0
while high_m - low_m > 0.5:
    radius_m = (low_m + high_m) / 2
    seconds = path_length(disk_waypoints(users, radius_m, closed=True), closed=True) / speed_mps
    low_m, high_m = (radius_m, high_m) if seconds > period_s else (low_m, radius_m)

print(f"Bisection: r = {high_m:.0f} m")
print(f"One cone program, which is what uavlib runs: r = {smallest_radius(users, speed_mps * period_s, True)[0]:.0f} m")

# %% [markdown]
# ## Time to spare: hovering
#
# If $T$ is longer than the route, the rest is spent hovering, split in proportion to the time that each user
# would need from overhead. Each dot below is one slot.

# %%
def draw_start(ax, period_s):
    start = start_path(Slots.of(scenario, period_s, most=100), "tsp")
    plot_users(scenario, ax).plot(*start.path.T, "k.-", lw=0.7, markersize=4)
    for centre in layout:
        ax.add_patch(Circle(centre, start.radius_m, facecolor="0.94", edgecolor="0.7"))
    hover_s = max(0, period_s - routes["Closed TSP"].length / speed_mps)
    ax.set_title(f"T = {period_s} s: r = {start.radius_m:.0f} m, {hover_s:.0f} s of hovering")


for ax, seconds in zip(plt.subplots(1, 2, figsize=(9, 3.8))[1], (period_s, 400), strict=True):
    draw_start(ax, seconds)

# %% [markdown]
# **What to notice.** A disk saves most at a sharp corner. A user that lies along the way costs almost nothing.

# %%
slider(draw_start, "Period (s)", range(40, 401, 20), 160)

# %% [markdown]
# Next: [the paper's figures](05_figures.ipynb).
