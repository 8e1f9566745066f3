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
# # 7. Your own field
#
# **You have a spreadsheet of sensors. What should the drone fly, and what do you load into it?**
#
# The sites below are made up. Set `sites` to the path of your own CSV, Excel or GeoJSON file instead.

# %%
import tempfile
from pathlib import Path

import pandas as pd
from uavlib.reproduction.workbench import Workbench

import uavlib
from uavlib.plots import plot_path, plot_plan
from uavlib.widgets.slider import slider

# %% tags=["parameters"]
quick = False  # a coarse, fast run
out = None  # the folder that holds figures/; by default the project's root
jobs = None  # processes; by default one a core
sites = None  # a path; by default the made-up list
data_mbit = 400  # for each site that has no demand of its own
mission_folder = None  # where the files go; by default a temporary folder

# %%
bench = Workbench(out, quick, jobs)
made_up = pd.DataFrame(
    [
        ("Barn", 47.3012, 8.5231, None, None),
        ("Weir", 47.3105, 8.5389, 900, "Barn"),
        ("Orchard", 47.3068, 8.5142, None, None),
        ("Top field", 47.3161, 8.5237, 1200, None),
        ("Pump", 47.2987, 8.5402, None, None),
        ("Hives", 47.3079, 8.5296, 100, None),
    ],
    columns=["Name", "Latitude", "Longitude", "data_mbit", "Destination"],
)
made_up

# %% [markdown]
# Each site uploads to the UAV, unless it names a destination. The defaults are the paper's, and 50 m/s is far
# beyond a small multirotor, so describe your own aircraft and radio.

# %%
uav = uavlib.Uav(altitude_m=60, max_speed_mps=12)
radio = uavlib.Radio(bandwidth_mhz=5, gain_at_1m_db=-58)

scenario = uavlib.load_sites(sites or made_up, data_mbit=data_mbit, uav=uav, radio=radio)
plan = uavlib.solve(scenario)
print(plan.summary(battery_wh=77))

# %%
plot_plan(plan)

# %% [markdown]
# **What to notice.** The UAV flies right over only the sites that have much to send, and it reaches the weir
# before the barn. The *gap* is $1 - \text{bound} / \text{duration}$: no plan at all could save more than that.
#
# ## Files for the ground station
#
# An autopilot flies straight legs at one speed, and holds for whole seconds. `export` rounds the plan to that,
# allocates the radio again for the rounded flight, and checks it.

# %%
with tempfile.TemporaryDirectory() as scratch:
    folder = Path(mission_folder or scratch)
    flown = uavlib.export(plan, folder)
    print(*sorted(path.name for path in folder.iterdir()))
    schedule = pd.read_csv(folder / "schedule.csv")
print(f"Planned {plan.duration_s:.1f} s; as exported {flown.duration_s:.1f} s; holds: {flown.check().ok}")
schedule.head()

# %% [markdown]
# Open `mission.plan` in QGroundControl, or `mission.waypoints` in Mission Planner. On the command line, all of
# this is `uavlib plan sites.csv --data-mbit 400 --out mission`.
#
# **The model has line of sight, flat ground, no wind and no limit on acceleration, and nothing here has been
# flown.** Treat a mission as a draft to review.
#
# Energy follows the rotary-wing model $P(V)$, which is least near 10 m/s. Is flying faster worth it?

# %%
def draw_speed(ax, speed_mps):
    faster = uavlib.Uav(altitude_m=uav.altitude_m, max_speed_mps=speed_mps)
    again = uavlib.solve(uavlib.load_sites(sites or made_up, data_mbit=data_mbit, uav=faster, radio=radio))
    plot_path(again, ax).set_title(f"{again.duration_s:.0f} s and {again.energy_wh():.1f} Wh")


slider(draw_speed, "Top speed (m/s)", range(4, 31, 2), 12)

# %% [markdown]
# Next: [the explorer](08_explorer.ipynb).
