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
# # 8. The explorer
#
# **What does the plan do when the problem changes?** Move a slider, or drag a user on the map. Press play to fly
# the plan and see who is being served.
#
# Some things to try:
#
# - Raise the data until the UAV flies over every user. From there on, only the hovering grows.
# - Drag a destination next to its source. Its buffer stays almost empty.
# - Switch to periodic operation, and lower the rate until hovering is enough. Then raise it past 14 Mbps.
# - Choose *both, overlaid*, and a case of the paper's with the circle start.

# %%
from uavlib.reproduction.workbench import Workbench

import uavlib
from uavlib.plots import plot_plan
from uavlib.widgets import explorer

# %% tags=["parameters"]
quick = False  # a coarse, fast run
out = None  # the folder that holds figures/; by default the project's root
jobs = None  # processes; by default one a core
operation = "one-time"
demand = 300  # Mbit, or Mbps if periodic

# %%
bench = Workbench(out, quick, jobs)
view = explorer(uavlib.paper_scenario(operation, demand))
view

# %% [markdown]
# The explorer needs a running kernel. `view.scenario` and `view.plan` hold what it shows; this is a still of the
# plan.

# %%
plot_plan(view.plan)

# %% [markdown]
# Next: [do the paper's claims hold on other layouts?](09_claims.ipynb)
