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
# # 6. Beyond alternation
#
# **Algorithm 1 converges. Why is that not the best plan, and how much better can one do?**
#
# ## Why alternation stalls
#
# After allocating, every link meets exactly the same share $\eta$ of its demand. The move must now help *all* of
# them at once with the allocation frozen, although a step towards one user is a step away from another. The
# step that would pay is a joint one: come closer to one user, *and* hand the bandwidth saved to the rest.

# %%
import time

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from uavlib.experiments import CURVES
from uavlib.reproduction.workbench import LOOKS, Workbench

import uavlib
from uavlib.paper.model import Slots, allocate
from uavlib.paper.search import alternate
from uavlib.paper.starts import start_path
from uavlib.plots import plot_path, plot_users
from uavlib.reproduction import diagrams, tables
from uavlib.widgets.slider import slider

# %% tags=["parameters"]
quick = False  # a coarse, fast run
out = None  # the folder that holds figures/; by default the project's root
jobs = None  # processes; by default one a core
rate_mbps = 2

# %% [markdown]
# The smallest example has two users, a UAV that hovers between them, and two variables: where it hovers, and
# how the band is split. The contours show $\eta$.

# %%
bench = Workbench(out, quick, jobs)
users = (uavlib.User("a", 0, 0), uavlib.User("b", 600, 0))
pair = uavlib.Scenario("periodic", users, (uavlib.Flow("a", "uav", rate_mbps=20), uavlib.Flow("b", "uav", rate_mbps=8)))
x_m, share = np.meshgrid(np.linspace(0, 600, 241), np.linspace(0.02, 0.98, 241))
a_mbps = uavlib.channel.rate_mbps(pair, share, 0.01, x_m)
b_mbps = uavlib.channel.rate_mbps(pair, 1 - share, 0.01, 600 - x_m)
eta = np.minimum(a_mbps / 20, b_mbps / 8)
column = 140  # start at x = 350 m
row = eta[:, column].argmax()  # allocate: the best split for this place
best = np.unravel_index(eta.argmax(), eta.shape)

figure, ax = plt.subplots()
figure.colorbar(ax.contourf(x_m, share, eta, 14, cmap="cividis"), label="η")
ax.plot([0, 600], [share[row, column]] * 2, "w:", [x_m[row, column]] * 2, [0.02, 0.98], "w:")
ax.plot(x_m[row, column], share[row, column], "wo", mec="black", label=f"alternation stops: η = {eta[row].max():.2f}")
ax.plot(x_m[best], share[best], "w*", mec="black", markersize=13, label=f"best: η = {eta[best]:.2f}")
ax.set(xlabel="Hover position (m from user a)", ylabel="User a's share of the band")
ax.legend(loc="lower right")
bench.save(figure, "joint_stall")

# %% [markdown]
# **What to notice.** The ridge has a sharp crest. From the dot, both dotted lines lead downhill, so alternation
# has converged, though the ridge climbs on.
#
# The same happens with six users. Let Algorithm 1 converge, then slide its path towards the joint planner's
# for the same period, once with the allocation frozen and once allocating again.

# %%
scenario = uavlib.paper_scenario("periodic", rate_mbps)
joint = uavlib.solve(scenario)
slots = Slots.of(scenario, joint.duration_s, bench.most_slots)
run = alternate(slots, start_path(slots, "tsp"))

ticks = np.linspace(0, joint.duration_s, slots.count)[:-1]
loop = np.column_stack([np.interp(ticks, joint.time_s, axis) for axis in joint.path_m.T])
turns = [np.roll(way, shift, axis=0) for way in (loop, loop[::-1]) for shift in range(len(loop))]
target = min(turns, key=lambda turn: np.square(turn - run.path[:-1]).sum())  # the same loop, begun alike
blends = np.linspace(0, 1, 6)
paths = [(1 - blend) * run.path + blend * np.vstack([target, target[:1]]) for blend in blends]

_, (left, right) = plt.subplots(1, 2, figsize=(9, 3.8))
plot_users(scenario, left).plot(*run.path.T, "--", color="#CC79A7", label="Algorithm 1")
left.plot(*joint.path_m.T, "k", label="joint planner")
left.legend()
right.plot(blends, [slots.eta(path, run.allocation) for path in paths], "s--", label="allocation frozen")
right.plot(blends, [slots.eta(path, allocate(slots, path)[0]) for path in paths], "o-", label="allocated again")
right.set(xlabel="From Algorithm 1's path (0) to the joint planner's (1)", ylabel="η")
right.legend();

# %% [markdown]
# ## The joint planner
#
# `uavlib.solve` takes Newton steps on path, bandwidth, power and $T$ together, from several visiting orders. It
# checks the result in continuous time, and proves a lower bound on *any* plan's duration.

# %%
print(joint.summary())

# %% [markdown]
# ## Figures 5 and 8 again

# %%
def redraw(operation, name):
    paper = tables.curves(bench.curves(operation), operation)
    demands = CURVES[operation]["demands"]
    plans = [uavlib.solve(uavlib.paper_scenario(operation, demand)) for demand in demands]
    ours = pd.DataFrame({"demand": demands, "start": "joint", "duration_s": [plan.duration_s for plan in plans]})
    ours["lower_bound_s"] = [plan.lower_bound_s for plan in plans]

    figure, ax = plt.subplots()
    data = pd.concat([paper, ours])
    for init, curve in data.groupby("start", sort=False):
        ax.plot(curve["demand"], curve["duration_s"], **LOOKS[init])
    ax.fill_between(demands, 1e-3, ours["lower_bound_s"], facecolor="0.88", edgecolor="0.5", label="Proven impossible")
    diagrams.label_curves(ax, operation)
    ax.set_ylim(bottom=0.5 * ours["duration_s"].min())
    bench.save(figure, name, data)
    saving = 1 - ours.set_index("demand")["duration_s"] / paper.groupby("demand")["duration_s"].min()
    print(f"{operation}: saves {saving.min():.1%} to {saving.max():.1%} on the best of the paper's starts")


redraw("periodic", "joint_period_vs_rate")
redraw("one-time", "joint_time_vs_data")

# %% [markdown]
# **What to notice.** The joint planner saves most at low demand, where the path has room to bend. At high
# demand every good plan flies over each user, the paper's proposed start is nearly right, and the bound shows
# that little is left to gain. At the lowest rates the bound is loose, and says little.

# %%
def draw_joint(ax, data_mbit):
    began = time.perf_counter()
    plan = uavlib.solve(uavlib.paper_scenario("one-time", data_mbit))
    took_ms = 1000 * (time.perf_counter() - began)
    plot_path(plan, ax).set_title(f"{plan.duration_s:.1f} s, gap {plan.gap:.0%}, planned in {took_ms:.0f} ms")


slider(draw_joint, "Data (Mbit)", range(50, 3001, 50), 300)

# %% [markdown]
# Next: [your own field](07_your_own_field.ipynb).
