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
# # 3. One-time operation
#
# **How soon can one flight move a set amount of data?** The path need not close, and a demand is now a total,
# $\delta_t \sum_n R_l[n] \ge \eta\, C_l$.
#
# There is one new rule. A looping relay can forward what it picked up on the last lap; on a single flight it
# cannot forward what it does not yet have. For each pair $k$ and each slot $n$, *information causality* says
#
# $$\sum_{m=2}^{n} R^{\text{down}}_k[m] \le \sum_{m=1}^{n-1} R^{\text{up}}_k[m].$$
#
# With it, allocating and moving become (P2.3) and (P2.4). Algorithm 1 and the search on $T$ stay as they were.

# %%
import matplotlib.pyplot as plt
from uavlib.reproduction.workbench import Workbench

import uavlib
from uavlib.paper.model import Slots, allocate, move
from uavlib.paper.search import alternate, as_plan
from uavlib.paper.starts import start_path
from uavlib.plots import plot_allocation, plot_buffers, plot_path
from uavlib.widgets.slider import slider

# %% tags=["parameters"]
quick = False  # a coarse, fast run
out = None  # the folder that holds figures/; by default the project's root
jobs = None  # processes; by default one a core
data_mbit = 1000
duration_s = 210

# %%
bench = Workbench(out, quick, jobs)
scenario = uavlib.paper_scenario("one-time", data_mbit)
slots = Slots.of(scenario, duration_s, bench.most_slots)

# %% [markdown]
# ## The same path, both ways
#
# Take a path that meets every source before its destination, and fly it backwards. The distances are the
# same; only causality can tell the two apart.

# %%
path = start_path(slots, "pdp").path
for name, flown in (("forwards", path), ("backwards", path[::-1])):
    allocation, _ = allocate(slots, flown)  # (P2.3)
    moved, _ = move(slots, flown, allocation)  # (P2.4)
    print(f"{name:9}: η = {slots.eta(flown, allocation):.3f}, and {slots.eta(moved, allocation):.3f} after a move")

# %% [markdown]
# ## The shortest mission

# %%
[plan] = bench.paper_plans([(scenario, "pdp")])
plot_path(plan).set_title(f"{plan.duration_s:.0f} s");

# %%
_, (top, bottom) = plt.subplots(2, sharex=True, figsize=(7, 5))
plot_allocation(plan, top)
plot_buffers(plan, bottom);

# %% [markdown]
# **What to notice.** The UAV works as a courier. Each buffer fills over a source, is carried across the field,
# and empties over the destination. None goes below zero.
#
# ## What is really delivered
#
# The paper's method meets the demands at its sample points. `check` flies the plan in continuous time, where
# the result can be a little more or a little less.

# %%
print("Share of each demand delivered:", ", ".join(f"{share:.1%}" for share in plan.check().delivered))

# %% [markdown]
# Shorten the mission, and watch the buffers fall short of the demand.

# %%
def draw_buffers(ax, duration_s):
    slots = Slots.of(scenario, duration_s, most=60)
    run = alternate(slots, start_path(slots, "pdp"))
    plot_buffers(as_plan(run), ax).set_title(f"T = {duration_s} s gives η = {run.eta:.2f}")


slider(draw_buffers, "Duration (s)", range(80, 261, 20), 200)

# %% [markdown]
# Next: [where the initial paths come from](04_initialization.ipynb).
