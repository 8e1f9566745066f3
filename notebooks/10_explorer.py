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
#     display_name: Python 3 (ipykernel)
#     language: python
#     name: python3
# ---

# %% [markdown]
# # 10. The explorer
#
# **What does the plan do when the problem changes?** Move a slider, or drag a user on the map. Press *Play* to fly
# the plan and see who is being served. A time in brackets is how long the UAV hovers at that place.
#
# Some things to try, each from the settings that the explorer opens with:
#
# - Raise the data to 3000 Mbit. The UAV now flies over every user and hovers there. With still more data the path
#   gets hardly any longer, and the hovering grows.
# - Halve the speed. The mission takes less than twice as long, because the UAV flies a shorter path and serves its
#   users from farther away.
# - Switch to periodic operation, and lower the rate until hovering in one place is enough. Then raise it to
#   15 Mbps. No flight can meet that, and the explorer says how much can be met.
# - Choose Figure 4(a), and set the method to *both, overlaid*. The joint planner is far ahead of the circle start, but
#   only a little ahead of the start that the paper proposes. The headline gives all three times.

# %%
from IPython.display import display

import uavlib
from uavlib.plots import plot_plan
from uavlib.reproduction.figures import use_style
from uavplan import explorer

use_style()

# %% tags=["parameters"]
operation = "one-time"  # or "periodic"
demand = None  # of each pair: by default 300 Mbit, or 2 Mbps if periodic

# %%
view = explorer(uavlib.paper_scenario(operation, demand))
view

# %% [markdown]
# The explorer needs a running kernel, so a saved notebook shows only the still picture below. `view.scenario` is
# what the controls ask for, and `view.plan` is the plan for it. If there is none, `view.refusal` says why. Run this
# cell again to draw the plan that you have reached.

# %%
view.wait()
if view.refusal:
    print(f"There is nothing to draw, because {view.refusal}.")
else:
    display(plot_plan(view.plan))

# %% [markdown]
# Next: [do the paper's claims hold on other layouts?](11_claims.ipynb)
