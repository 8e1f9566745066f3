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
# # 9. Your own field
#
# **You have a spreadsheet of sensors. What should the drone fly, and what do you load into it?**
#
# The sites below are made up. Set `sites` to the path of your own CSV, Excel, GeoJSON, KML or GPX file instead.

# %%
import shlex
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pandas as pd
from matplotlib import pyplot as plt

import uavlib
import uavplan
from uavlib.plots import plot_path, plot_plan, plot_users
from uavlib.reproduction.figures import output_root, use_style
from uavlib.widgets.slider import slider

# %% tags=["parameters"]
quick = False  # a quick run writes under quick/
out = None  # the folder that holds mission/; by default the project's root
sites = None  # a path; by default the made-up list
data_mbit = 400  # for each site that has no demand of its own
mission_folder = None  # where the files go, if not to mission/

# %%
use_style()
folder = Path(mission_folder or output_root(out, quick) / "mission")
folder.mkdir(parents=True, exist_ok=True)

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
site_list = Path(sites).resolve() if sites else folder / "made_up_sites.csv"
if not sites:
    made_up.to_csv(site_list, index=False)
made_up

# %% [markdown]
# Each site uploads to the UAV, unless it names a destination. The defaults are the paper's, and 50 m/s is far
# beyond a small multirotor, so describe your own aircraft and radio.

# %%
uav = uavlib.Uav(altitude_m=60, max_speed_mps=12)
radio = uavlib.Radio(bandwidth_mhz=5, gain_at_1m_db=-58)

scenario = uavplan.load_sites(site_list, data_mbit=data_mbit, uav=uav, radio=radio)
plan = uavplan.solve(scenario)
print(plan.summary())

# %%
plot_plan(plan)

# %% [markdown]
# **What to notice.** The UAV flies right over only the sites that have much to send, and it reaches the weir
# before the barn. The *gap* is $1 - \text{bound} / \text{duration}$: no plan at all could save more than that.
#
# ## What an autopilot makes of it
#
# The plan is for an ideal aircraft, which turns and stops at once. An autopilot flies straight legs between
# waypoints, takes seconds to speed up, and slows down for every corner. `export` chooses waypoints and holds for
# that. It flies them on models of two autopilots, ArduCopter and PX4, allocates the radio again, and checks that
# every demand is met on both. It returns the slower of the two modelled flights.

# %%
flown = uavplan.export(plan, folder)
print(flown.summary(battery_wh=77))

# %% [markdown]
# `uavplan.fly` is the flight model. Here it flies the exported waypoints on each autopilot.

# %%
mission = flown.details["mission"]
figure, (above, speeds) = plt.subplots(1, 2, figsize=(11, 4.2))
plot_users(scenario, above)
above.plot(plan.x_m, plan.y_m, color="0.75", lw=4)
speeds.stairs(plan.speed_mps, plan.time_s, color="0.75", lw=4, label=f"Ideal plan, {plan.duration_s:.0f} s")
for autopilot, colour, line in ((uavplan.ArduCopter(), "black", "-"), (uavplan.PX4(), "#D55E00", "--")):
    track = uavplan.fly(mission["waypoints_m"], mission["holds_s"], mission["speed_mps"], autopilot)
    label = f"{autopilot.label}, {track.duration_s:.0f} s"
    above.plot(*track.path_m.T, line, color=colour, lw=1.2)
    speeds.plot(track.time_s[1:], track.speed_mps, line, color=colour, lw=1.2, label=label)
speeds.set(xlabel="Time (s)", ylabel="Speed (m/s)")
figure.legend(*speeds.get_legend_handles_labels(), loc="outside upper center", ncols=3);

# %% [markdown]
# **What to notice.** A few straight legs stand in for the plan's curves, and each corner is a dip in speed. The two
# autopilots drift apart by seconds, and a headwind would add more, so a clock is a poor way to switch the radio.
#
# ## Files for the ground station
#
# So `schedule.csv` gives each row a *place*: the mission item that the aircraft is flying to, and either the metres
# along that leg or the seconds into that item's hold. Switched by place, the radio also serves an aircraft that is
# late.

# %%
print(*sorted(path.name for path in folder.iterdir() if path.is_file()))
schedule = pd.read_csv(folder / "schedule.csv")
schedule[["item", "leg_m", "hold_s", "start_s", "user", "direction", "bandwidth_share", "power_w"]].head(8)

# %% [markdown]
# The files stay in the folder `mission/`, at the project's root. Open `mission.plan` in QGroundControl, or
# `mission.waypoints` in Mission Planner. [Missions](../docs/missions.md) says what to check before you upload one.
#
# **Such missions have been flown by ArduCopter in its simulator, but not by PX4, and never in the air.** Treat one as
# a draft to review. This one allows for no wind, which `wind_mps` changes, and for no
# [scatter in the signal](14_shadowing.ipynb).
#
# ## The same from the command line
#
# The command needs the same aircraft and radio, as flags. This cell runs it in that folder, and compares the files.

# %%
arguments = (
    f"--data-mbit {data_mbit} --altitude-m {uav.altitude_m:g} --max-speed-mps {uav.max_speed_mps:g} "
    f"--bandwidth-mhz {radio.bandwidth_mhz:g} --gain-at-1m-db {radio.gain_at_1m_db:g} --out again"
)
command = ["uavlib", "plan", str(site_list) if sites else site_list.name, *arguments.split()]
print(shlex.join(command))
subprocess.run([sys.executable, "-m", *command], cwd=folder, check=True, stdout=subprocess.DEVNULL)
for name in ("plan.json", "mission.plan", "schedule.csv"):
    same = (folder / "again" / name).read_bytes() == (folder / name).read_bytes()
    print(name, "is the same" if same else "differs: give a flag for everything that you set above")

# %% [markdown]
# ## A no-fly zone
#
# Suppose that the UAV may not fly within 200 m of the first site. Zones are circles or polygons, and
# `uavplan.load_zones` reads them from GeoJSON, KML or a QGroundControl fence.

# %%
first = scenario.users[0]
fenced = uavplan.solve(replace(scenario, no_fly=[uavlib.CircleZone(first.x_m, first.y_m, radius_m=200)]))
plot_path(fenced).set_title(f"{fenced.duration_s:.0f} s with the zone, {plan.duration_s:.0f} s without");

# %% [markdown]
# **What to notice.** The site is served from the zone's edge, where its link is weaker. An exported mission would
# keep a further 5 m away; see [no-fly zones](../docs/no-fly-zones.md).
#
# **Try it.** Double the radius. Does the time that the zone costs double too?
#
# ## Speed and energy
#
# Energy follows the rotary-wing model $P(V)$, which is least near 10 m/s. Is flying faster worth it?

# %%
def draw_speed(ax, speed_mps):
    faster = uavlib.Uav(altitude_m=uav.altitude_m, max_speed_mps=speed_mps)
    again = uavplan.solve(uavplan.load_sites(site_list, data_mbit=data_mbit, uav=faster, radio=radio))
    plot_path(again, ax).set_title(f"{again.duration_s:.0f} s and {again.energy_wh():.1f} Wh")


slider(draw_speed, "Top speed (m/s)", range(4, 31, 2), 12)

# %% [markdown]
# Next: [the explorer](10_explorer.ipynb).
