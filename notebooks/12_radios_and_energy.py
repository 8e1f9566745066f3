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
# # 12. Other radios, least energy, and your own path
#
# **This notebook goes beyond the paper.** The paper has free space, Shannon's rate and the shortest time. Here we
# change each in turn, on its six users, and then score a home-made path against ours.

# %%
from dataclasses import replace

import numpy as np
import pandas as pd
from matplotlib import pyplot as plt

import uavlib
import uavplan
from uavlib.channel import rate_mbps
from uavlib.plots import plot_path
from uavlib.reproduction.figures import use_style
from uavlib.widgets import exercise
from uavlib.widgets.slider import slider

# %% tags=["parameters"]
data_mbit = 300  # for each of the three pairs

# %%
use_style()
paper = uavlib.paper_scenario("one-time", data_mbit)

# %% [markdown]
# ## How does the best path change with the channel?
#
# A channel is a curve that falls with distance. Among buildings, a UAV that is low above the horizon is mostly out
# of sight, which costs about 20 dB; `over_ground` has ready-made curves for that. A real radio also has a top rate and
# a range. Give its measured rates as a table, and its links take turns (time-division multiple access, TDMA). The
# table here is made up.

# %%
measured = uavlib.Radio(access="tdma", rate_mbps_by_distance=[(0, 40), (150, 20), (400, 2)])
channels = {
    "Free space": paper,
    "Suburban": uavlib.over_ground(paper, "suburban"),
    "Urban": uavlib.over_ground(paper, "urban"),
    "Table of rates": replace(paper, radio=measured),
}

ground_m = np.linspace(0, 1500, 751)
ax = plt.subplots()[1]
for (name, scenario), line in zip(channels.items(), ("-", "--", "-.", ":"), strict=True):
    ax.plot(ground_m, rate_mbps(scenario, 1, scenario.uav.power_w, ground_m), line, label=name)
ax.set(xlabel="Distance along the ground (m)", ylabel="Rate of one link alone (Mbps)")
ax.legend();

# %%
plans = {name: uavplan.solve(scenario) for name, scenario in channels.items()}
axes = plt.subplots(2, 2, figsize=(9, 7))[1]
for ax, (name, plan) in zip(axes.flat, plans.items(), strict=True):
    plot_path(plan, ax).set_title(f"{name}: {plan.duration_s:.0f} s, {plan.distance_m / 1000:.1f} km")

# %% [markdown]
# **What to notice.** In free space a link still carries about 8 Mbps at 1 km, so the UAV stays far from s1 and s2. On
# the other three channels, little gets through beyond 400 m. The UAV must then visit every user, and the path
# becomes a tour. The dotted circles are the radio's range, and a time in brackets is a hover.
#
# Height changes the picture too. In free space it only adds distance, but among buildings it clears the view.

# %%
def draw_height(ax, altitude_m):
    plan = uavplan.solve(replace(channels["Urban"], uav=uavlib.Uav(altitude_m)))
    plot_path(plan, ax).set_title(f"Urban ground, {altitude_m} m high: {plan.duration_s:.0f} s")


slider(draw_height, "Altitude (m)", [20, 50, 100, 200, 400, 800], 200)

# %% [markdown]
# What if you plan for free space, and the ground is not? `plan_along` keeps a path and its timing, gives it the best
# radio for a scenario, and tells the least share of a demand that is met.

# %%
hopeful = plans["Free space"]
for name in ("Urban", "Table of rates"):
    share = uavplan.plan_along(channels[name], hopeful.time_s, hopeful.path_m).details["share"]
    print(f"{name}: the free-space path meets {share:.1%}")

# %% [markdown]
# So read the distances and elevations in a plan's summary, and ask whether your radio really works there.
#
# ## What does haste cost in energy?
#
# A rotary-wing aircraft takes least *power* near 10 m/s, and least energy *for each metre* near 18 m/s. The model is
# meant for up to 30 m/s, so that is now the top speed. `objective="energy"` minimises the energy of flight, and a
# deadline trades it against time.

# %%
slower = replace(paper, uav=uavlib.Uav(max_speed_mps=30))
fastest, thriftiest = uavplan.solve(slower), uavplan.solve(slower, objective="energy")
deadlines_s = np.interp([0.1, 0.3, 0.6], [0, 1], [fastest.duration_s, thriftiest.duration_s])
between = [uavplan.solve(slower, objective="energy", deadline_s=deadline_s) for deadline_s in deadlines_s]
curve = [fastest, *between, thriftiest]
slowed = [replace(fastest, time_s=fastest.time_s * factor) for factor in np.linspace(1, 1.8, 17)]

figure, (trade, speeds) = plt.subplots(1, 2, figsize=(10, 3.8))
for flights, look, label in ((slowed, "--", "The fastest plan, flown slower"), (curve, "o-", "Planned for energy")):
    trade.plot([plan.duration_s for plan in flights], [plan.energy_wh() for plan in flights], look, label=label)
for plan, line, label in ((fastest, "--", "Least time"), (thriftiest, "-", "Least energy")):
    speeds.stairs(plan.speed_mps, plan.time_s, baseline=None, linestyle=line, lw=1.5, label=label)
trade.set(xlabel="Duration (s)", ylabel="Energy (Wh)")
speeds.set(xlabel="Time (s)", ylabel="Speed (m/s)", ylim=(0, 32))
trade.legend()
speeds.legend()
for name, plan in (("Least time", fastest), ("Least energy", thriftiest)):
    print(f"{name}: {plan.duration_s:.0f} s, {plan.energy_wh():.1f} Wh, {plan.distance_m / 1000:.1f} km")

# %% [markdown]
# **What to notice.** A third more time halves the energy. Flying the fastest plan more slowly saves only half as much.
# The plan for least energy also takes a shorter path: a slow UAV has more time to talk, so it can stay farther from
# its users. It flies at 10 to 14 m/s, below the best speed for a metre, because a slower metre also moves more data.
# With far more data it would have to wait at each user, and would circle there, since hovering takes more power.
#
# ## How good is a path of your own?
#
# Your path might come from reinforcement learning. This one is a rule of thumb: fly straight from user to user at top
# speed, on the shortest route that meets each source before its destination.

# %%
def at_top_speed(path_m):
    """The time at each point of a path."""
    legs_m = np.linalg.norm(np.diff(path_m, axis=0), axis=1)
    return np.append(0, legs_m.cumsum()) / paper.uav.max_speed_mps


def score(scenario, path_m):
    """The path's plan. Where it falls short, it is flown slower, which delivers more in proportion."""
    plan = uavplan.plan_along(scenario, at_top_speed(path_m), path_m)
    return replace(plan, time_s=plan.time_s / min(1, plan.details["share"]))


tour_m = uavlib.shortest_route(paper.positions_m, False, precedence=[(0, 3), (1, 4), (2, 5)], solver="free").waypoints
rows = {}
for name, scenario in channels.items():
    yours, ours = score(scenario, tour_m), plans[name]
    rows[name] = (f"{yours.details['share']:.0%}", yours.duration_s, ours.duration_s, ours.lower_bound_s)
columns = ["Met at top speed", "Home-made (s)", "Ours (s)", "Lower bound (s)"]
pd.DataFrame.from_dict(rows, "index", columns=columns).round(1)

# %% [markdown]
# **What to notice.** Which path is good depends on the channel. The tour is within 6 % of our plan over suburban
# ground. In free space it is needlessly long, and on the last two channels it passes some users too quickly. No plan,
# however it is made, can beat the lower bound.
#
# [Score your own path](../docs/your-own-path.md) says what else `plan_along` takes, and how `uavlib check` judges a
# plan that another program wrote.

# %% [markdown]
# ## Exercise
#
# Write your answer in place of `raise NotImplementedError`, and run the cell to check it.
#
# **Slow down only where it helps.** Over urban ground, flying the whole tour more slowly is wasteful. The first and the
# last user are passed on one side only, so wait at those two instead. Return the times and the path. A hover is the
# same place twice.

# %% tags=["exercise"]
def with_waits():
    raise NotImplementedError


with exercise():
    waiting = uavplan.plan_along(channels["Urban"], *with_waits())
    assert waiting.check().ok, waiting.check().faults[0]
    assert waiting.duration_s < score(channels["Urban"], tour_m).duration_s, "flying slower would be quicker"
    print(f"{waiting.duration_s:.0f} s, against our {plans['Urban'].duration_s:.0f} s")

# %% [markdown] tags=["solution"]
# <details><summary>Solution</summary>
#
# ```python
# def with_waits():
#     seconds = np.hstack([2, np.diff(at_top_speed(tour_m)), 2])
#     return np.append(0, seconds.cumsum()), np.vstack([tour_m[0], tour_m, tour_m[-1]])
# ```
#
# </details>

# %% [markdown]
# Next: [sorties and fleets](13_fleets.ipynb).
