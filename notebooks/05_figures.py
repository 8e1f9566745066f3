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
# # 5. The paper's figures
#
# **Does the paper reproduce?** This notebook draws Figures 1 to 8 and Table I into `figures/`, and sets every
# number in the paper's results beside ours.
#
# **The layout is reconstructed,** so paths look different from the paper's, and each number has a status:
#
# - *fitted*: the layout was made to match it;
# - *used in the choice*: it picked one layout from those that fit;
# - *predicted*: nothing was adjusted to it.
#
# Solves are cached, so changing how a figure looks takes seconds.

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from uavlib.experiments import CURVES, PRINTED_TIMES, fitted_layouts
from uavlib.reproduction.workbench import LOOKS, Workbench

import uavlib
from uavlib.plots import plot_path
from uavlib.reproduction import diagrams, tables
from uavlib.widgets.slider import slider

# %% tags=["parameters"]
quick = False  # a coarse, fast run
out = None  # the folder that holds figures/; by default the project's root
jobs = None  # processes; by default one a core

# %%
bench = Workbench(out, quick, jobs)
plans = bench.curves("periodic") | bench.curves("one-time")  # keyed by (operation, demand, start)
bench.record(plans.values(), layout_m=uavlib.paper_layout().tolist(), curves=CURVES)
bench.table(tables.table_1(), "table1_parameters")

# %% [markdown]
# ## Figures 1 and 2: the system, and the disks

# %%
bench.save(diagrams.system(), "fig1_system")
bench.save(diagrams.disks(), "fig2_disks")

# %% [markdown]
# ## Figures 3 and 4: periodic paths

# %%
def draw_paths(number, name):
    cases = [case for case in PRINTED_TIMES if case.figure[0] == str(number)]
    figure, axes = plt.subplots(1, len(cases), figsize=(3.7 * len(cases), 3.6))
    for ax, case in zip(axes, cases, strict=True):
        plan = plans[case.operation, case.demand, case.init]
        plot_path(plan, ax).set_title(f"({case.figure[1]}) {tables.start_name(plan)}: T = {plan.duration_s:.0f} s")
        ax.set_aspect("equal", adjustable="box")
        ax.set(xlim=(0, 6600), ylim=(-400, 5400), xticks=range(0, 6001, 2000), yticks=range(0, 4001, 2000))
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=5, frameon=False)
    data = {case.figure[1]: plans[case.operation, case.demand, case.init] for case in cases}
    bench.save(figure, f"fig{number}_{name}", tables.paths(data))


draw_paths(3, "periodic_2_mbps")
draw_paths(4, "periodic_5.5_mbps")

# %% [markdown]
# **What to notice.** At 2 Mbps the UAV keeps its distance. At 5.5 Mbps it must pass over everyone. The circle
# start finds the same loop, but splits the hovering badly, and Algorithm 1 cannot mend that.
#
# ## Figure 5: period against rate

# %%
def draw_curves(ax, operation):
    data = tables.curves(plans, operation)
    for init, curve in data.groupby("start", sort=False):
        ax.plot(curve["demand"], curve["duration_s"], **LOOKS[init])
    diagrams.label_curves(ax, operation)
    return data


figure, ax = plt.subplots()
bench.save(figure, "fig5_period_vs_rate", draw_curves(ax, "periodic"))

# %% [markdown]
# A curve ends where its start no longer leads to any plan.
#
# ## Figures 6 and 7: one-time paths

# %%
draw_paths(6, "one_time_300_mbit")
draw_paths(7, "one_time_1000_mbit")

# %% [markdown]
# **What to notice.** The open TSP path is the shortest, but it reaches a destination before its source. Algorithm
# 1 cannot reorder a path, so that pair is served from afar or by a long detour.
#
# ## Figure 8: time against data

# %%
figure, ax = plt.subplots()
bench.save(figure, "fig8_time_vs_data", draw_curves(ax, "one-time"))

# %% [markdown]
# ## Every number, beside ours

# %%
bench.table(tables.comparison(plans), "comparison")

# %% [markdown]
# ## How much hangs on the layout
#
# `scripts/recover_layout.py` found many layouts that fit the six route times equally well, and ran the paper's
# method on each.

# %%
times = pd.DataFrame([fit["times_s"] for fit in fitted_layouts()["fits"]], dtype=float)
figure, ax = plt.subplots(figsize=(7.5, 4))
for place, case in enumerate(PRINTED_TIMES):
    others = ax.plot(place + np.linspace(-0.2, 0.2, len(times)), times[case.figure], ".", color="0.6")
    ours = ax.plot(place, plans[case.operation, case.demand, case.init].duration_s, "o", color="#0072B2")
    printed = ax.plot([place - 0.35, place + 0.35], [case.seconds] * 2, color="black")
ax.set_xticks(range(len(PRINTED_TIMES)), [f"{case.figure}\n{case.init}" for case in PRINTED_TIMES])
diagrams.log_seconds(ax, "Duration (s)")
ax.legend(others + ours + printed, ["fitting layouts", "our layout", "the paper"], ncols=3, loc="upper center")
ax.set(xlabel="Figure and start", ylim=(100, 4000))
bench.save(figure, "layout_spread", times.rename_axis("fit").reset_index())

# %% [markdown]
# **What to notice.** The route lengths all but fix the times of 4b, 6c and 7c. They say little about the circle,
# or about the open TSP start under causality, where equally good layouts differ severalfold. Those predictions
# cannot be expected to match, and none of the six does.
#
# Slide along Figure 8 to see the path behind each point of the PDP curve.

# %%
def draw_point(ax, data_mbit):
    plan = plans["one-time", data_mbit, "pdp"]
    plot_path(plan, ax).set_title(f"{data_mbit} Mbit: {plan.duration_s:.0f} s")


slider(draw_point, "Data (Mbit)", CURVES["one-time"]["demands"], 300)

# %% [markdown]
# Next: [a better planner](06_joint_planner.ipynb).
