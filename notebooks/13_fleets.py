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
# # 13. Sorties and fleets
#
# **Your field takes more than one battery. How should the work be split, and what does a second aircraft buy?**
#
# **This notebook goes beyond the paper,** which has one UAV and no battery, and names several UAVs as future work.
# A *sortie* is one flight on one battery, from home and back. The sites below are made up.

# %%
import tempfile
from dataclasses import replace
from pathlib import Path

import pandas as pd
from matplotlib import pyplot as plt

import uavlib
import uavplan
from uavlib.reproduction.figures import use_style
from uavlib.widgets.slider import slider

# %% tags=["parameters"]
battery_wh = 25
swap_s = 120  # on the ground between two sorties

# %%
use_style()
sites = pd.DataFrame(
    [
        ("Barn", 900, 400, 2000),
        ("Weir", 2600, 1500, 1500),
        ("Orchard", -1900, 1700, 2500),
        ("Hives", -2700, 300, 1000),
        ("Pump", 1900, -2100, 2000),
        ("Mast", -700, -2400, 3000),
    ],
    columns=["name", "x_m", "y_m", "data_mbit"],
)
home = (0, 0)
scenario = uavplan.load_sites(sites, uav=uavlib.Uav(max_speed_mps=25, start=home, end=home))
plan = uavplan.solve(scenario)
print(f"One flight takes {plan.duration_s:.0f} s and {plan.energy_wh():.0f} Wh, and the battery holds {battery_wh} Wh")

# %% [markdown]
# ## One aircraft, several batteries
#
# `solve_fleet` shares the flows among sorties. Each must fit the battery from take-off to landing, so the climb and
# the descent count too.

# %%
alone = uavplan.solve_fleet(scenario, uavs=1, battery_wh=battery_wh, swap_s=swap_s)
print(alone.summary())


# %%
def draw(fleet):
    figure, (above, timeline) = plt.subplots(1, 2, figsize=(11, 4.2))
    fleet.plot_map(above)
    fleet.plot_timeline(timeline).set_title(f"Back home after {fleet.duration_s:.0f} s")


draw(alone)

# %% [markdown]
# **What to notice.** Most of the added time is spent at home. Between two sorties the aircraft descends, gets a new
# battery and climbs again, which takes about 210 s. The longest sortie is flown a little below the top speed of 25 m/s,
# since that makes the battery last.
#
# ## More aircraft
#
# Each aircraft gets a radio channel of its own, so **interference is not modelled**. In the air they stay
# `separation_m` apart, 10 m by default: either each flies at its own altitude, or they take turns.

# %%
three = uavplan.solve_fleet(scenario, uavs=3, battery_wh=battery_wh, swap_s=swap_s)
print(three.summary())
draw(three)

# %% [markdown]
# **What to notice.** No battery is swapped now, so three aircraft are more than three times as quick as one. Here
# they share one altitude and take turns at home: they take off a few seconds apart, and one waits before it lands.
# The longest sortie goes first, so the waiting costs no time.
#
# How many aircraft are worth having?

# %%
def draw_fleet(ax, uavs):
    fleet = uavplan.solve_fleet(scenario, uavs, battery_wh, swap_s, effort="quick")
    fleet.plot_timeline(ax).set_title(f"Up to {uavs} aircraft: back home after {fleet.duration_s:.0f} s")


slider(draw_fleet, "Aircraft", range(1, 7), 2)

# %% [markdown]
# ## A flow too large for one battery
#
# Suppose that the barn alone has 50,000 Mbit to send. Its flow is then split.

# %%
large = replace(scenario, flows=[uavlib.Flow("Barn", "uav", data_mbit=50_000)])
split = uavplan.solve_fleet(large, uavs=2, battery_wh=battery_wh, swap_s=swap_s)
pd.DataFrame(
    (sortie.uav, round(sortie.start_s), sortie.altitude_m, round(sortie.plan.scenario.flows[0].data_mbit))
    for sortie in split.sorties
).set_axis(["UAV", "start (s)", "altitude (m)", "data (Mbit)"], axis=1)

# %% [markdown]
# **What to notice.** Both aircraft hover over the barn at once, so they must differ in altitude. Each `sortie.plan` is
# an ordinary plan, with its own check, summary and pictures.
#
# ## Loops
#
# In periodic operation each aircraft gets a loop of its own, and the longest period is made shortest. Here are the
# paper's three pairs at 5.5 Mbps.

# %%
pairs = uavlib.paper_scenario("periodic", 5.5)
figure, axes = plt.subplots(1, 2, figsize=(11, 4.2))
for uavs, ax in zip((1, 2), axes, strict=True):
    loops = uavplan.solve_fleet(pairs, uavs)
    loops.plot_map(ax).set_title(f"{uavs} aircraft: longest period {loops.duration_s:.0f} s")

# %% [markdown]
# **What to notice.** A relay's two ends stay with one aircraft, which carries the data. The pairs lie across each
# other, so a second aircraft shortens the period by only a quarter.
#
# ## The files
#
# `export` writes a folder for each sortie, a map, a timeline, and a file that `load_fleet` reads. Here they go to a
# temporary folder; give your own to keep them.

# %%
with tempfile.TemporaryDirectory() as folder:
    uavplan.export(split, folder)
    print(*sorted(path.name for path in Path(folder).iterdir()))
    print("Loaded again, it holds:", uavplan.load_fleet(Path(folder, "fleet.json")).check().ok)

# %% [markdown]
# With latitudes and longitudes, each folder also holds a mission, as in [notebook 9](09_your_own_field.ipynb).
# Missions are slower than plans, so they get a timetable of their own. [Sorties and fleets](../docs/fleets.md) explains
# that, and what the separation does and does not promise. Only ArduCopter has flown such missions, in its
# simulator; PX4 has not, and nothing has been flown in the air.
#
# Next: [a signal that scatters](14_shadowing.ipynb).
