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
# # 5. The paper's figures
#
# **Do we get what the paper got?** This notebook draws Figures 1 to 8 and Table I into `figures/`, and sets every
# number and statement in the paper's results beside ours.
#
# **The paper does not say where its users are, so we had to guess.** We moved the six users until our results matched
# those that the paper prints. We chose the rule for stopping Algorithm 1 in the same way. So where our numbers agree
# with the paper's, that shows that the method *can* give them. It does not confirm them, and the true layout may differ
# from ours. [The manual](../docs/paper.md#the-layout) says what was fitted to what.
#
# The first run solves 50 cases, which takes about a minute. They are cached, so restyling a figure takes seconds.

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from IPython.display import Markdown, display

import uavlib
from uavlib.paper.model import Slots
from uavlib.paper.printed import AGREES, PRINTED_ROUTES, PRINTED_SECONDS_PER_100_MBIT, PRINTED_TIMES
from uavlib.paper.search import Rule, alternate
from uavlib.paper.simulation import CURVES, fitted_layouts
from uavlib.paper.starts import start_path
from uavlib.plots import animate, plot_path
from uavlib.reproduction import diagrams, tables
from uavlib.reproduction.cache import PlanCache
from uavlib.reproduction.figures import LOOKS, FigureFolder, use_style
from uavlib.reproduction.tables import visits
from uavlib.widgets.slider import slider

use_style()

# %% tags=["parameters"]
quick = False  # a coarse, fast run
out = None  # the folder that holds figures/; by default the project's root
jobs = None  # processes; by default one a core

# %% tags=["needs-curves"]
cache, figures = PlanCache(out, quick, jobs), FigureFolder(out, quick)
plans = cache.curves("periodic", "one-time")  # by (operation, demand, start)
panels = tables.panels(plans)  # by name, such as "3a"
printed = {case.figure: case for case in PRINTED_TIMES}
figures.record(plans.values(), **cache.settings, layout_m=uavlib.paper_layout().tolist(), curves=CURVES)
figures.table(tables.table_1(), "table1_parameters");

# %% [markdown]
# ## Figures 1 and 2: the system, and the disks

# %%
figures.save(diagrams.system(), "fig1_system")
figures.save(diagrams.disks(), "fig2_disks")

# %% [markdown]
# ## Figures 3 and 4: periodic paths
#
# A time in brackets is all the time that the UAV hovers at that user. Grey disks, of radius $r$, are those of the
# initial path.

# %%
printed_radius_m = dict(zip(("3b", "6b", "6c"), (route.radius_m for route in PRINTED_ROUTES), strict=True))


def result(seconds, radius_m):
    return f"{seconds:.0f} s, r = {radius_m:.0f} m" if radius_m else f"{seconds:.0f} s"


def draw_paths(number, name):
    shown = {panel[1]: plan for panel, plan in panels.items() if panel[0] == str(number)}
    figure, axes = plt.subplots(1, len(shown), figsize=(4.2 * len(shown), 4.1), squeeze=False)
    for ax, (letter, plan) in zip(axes[0], shown.items(), strict=True):
        panel, start = f"{number}{letter}", tables.start_name(plan).partition(",")[0]
        ours = result(plan.duration_s, plan.details["initial_radius_m"])
        theirs = result(printed[panel].seconds, printed_radius_m.get(panel))
        plot_path(plan, ax).set_title(f"({letter}) {start}\nours: {ours}\nthe paper's: {theirs}")
        ax.set_aspect("equal", adjustable="box")
        low, high = plan.scenario.positions_m.min(axis=0) - 1050, plan.scenario.positions_m.max(axis=0) + 1050
        ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=5, frameon=False)
    figures.save(figure, f"fig{number}_{name}", tables.paths(shown))


draw_paths(3, "periodic_2_mbps")
draw_paths(4, "periodic_5.5_mbps")

# %% [markdown]
# **What to notice.** At 2 Mbps the UAV can keep its distance from most users. At 5.5 Mbps it must pass over everyone.
# From the circle it gets there too, but it hovers far longer at some users than at others, and Algorithm 1 cannot
# mend that. The paper's circle does worse still, and the end of this notebook shows why.
#
# ## Figure 5: period against rate

# %%
def draw_curves(ax, operation):
    data = tables.curves(plans, operation)
    for init, curve in data.groupby("start", sort=False):
        ax.plot(curve["demand"], curve["duration_s"], markersize=4, **LOOKS[init])
    points = [(case.demand, case.seconds) for case in PRINTED_TIMES if case.operation == operation]
    ax.plot(*np.transpose(points), "k+", markersize=10, label="Printed in the paper")
    return data


figure, ax = plt.subplots(figsize=(6.4, 4.4))
data = draw_curves(ax, "periodic")
diagrams.label_curves(ax, "periodic")
figures.save(figure, "fig5_period_vs_rate", data)

# %% [markdown]
# **What to notice.** The TSP start's period grows without limit as the rate nears that of
# [notebook 1](01_system_model.ipynb)'s users served in turn. The circle's grows much sooner, and at the highest
# rate it leads to no plan at all. At the lowest rate the two are comparable, with the circle slightly ahead. The
# printed point that lies off our curve is Figure 4a.
#
# ## Figures 6 and 7: one-time paths

# %%
draw_paths(6, "one_time_300_mbit")
draw_paths(7, "one_time_1000_mbit")

# %% [markdown]
# **What to notice.** The open TSP path is the shortest, but it comes to d2 before s2. With 300 Mbit that does little
# harm. With 1000 Mbit that pair's data must cross a long gap, the mission drags on, and the PDP start wins.
#
# ## Figure 8: time against data

# %%
figure, ax = plt.subplots(figsize=(6.4, 4.4))
data = draw_curves(ax, "one-time")
last = data[data["start"] == "pdp"].iloc[-1]
mbit = np.array([0, last["demand"]])
line_s = last["duration_s"] + (mbit - last["demand"]) * PRINTED_SECONDS_PER_100_MBIT / 100
slope = f"The paper's slope: {PRINTED_SECONDS_PER_100_MBIT} s for 100 Mbit"
ax.plot(mbit, line_s, color="0.4", lw=0.8, zorder=1, label=slope)
converged = tables.converged().query("operation == 'one-time'").drop(columns="operation")
for init, curve in converged.groupby("start"):
    hollow = {"linestyle": "none", "markerfacecolor": "none", "markersize": 7, "label": None}
    ax.plot(curve["demand"], curve["duration_s"], **LOOKS[init] | hollow)
ax.plot([], [], "s", color="0.4", markerfacecolor="none", label="Hollow: run until converged")
data = data.merge(converged, how="left", on=["demand", "start"], suffixes=("", "_converged"))
diagrams.label_curves(ax, "one-time")
figures.save(figure, "fig8_time_vs_data", data)

# %% [markdown]
# **What to notice.** The thin line has the paper's slope, and is drawn through our last PDP point. The PDP curve
# follows it once the UAV flies over every user, since more data then only adds hovering.
#
# **The steep TSP curve comes from our stopping rule.** The lines stop Algorithm 1 after 12 rounds, which is what fits
# the paper's times. The hollow markers let it converge, and the TSP start then stays ahead of the circle. Use those as
# a baseline. They take minutes, so they are stored; `scripts/converge.py` solves them again.
#
# Slide along the PDP curve to see the path behind each point.

# %%
def draw_point(ax, data_mbit):
    plan = plans["one-time", data_mbit, "pdp"]
    plot_path(plan, ax).set_title(f"{data_mbit} Mbit: {plan.duration_s:.0f} s")


slider(draw_point, "Data (Mbit)", CURVES["one-time"]["demands"], 2000)

# %% [markdown]
# ## Every number, beside ours
#
# A number is *fitted* if the layout was made to match it, and *predicted* if nothing was adjusted to it. It *agrees*
# if ours is within 3 %. The last two columns are for Algorithm 1 run until it has converged.

# %%
figures.table(tables.comparison(plans), "comparison")

# %% [markdown]
# ## Every statement, tested
#
# The paper also describes its paths and curves in words. [tables.py](../uavlib/reproduction/tables.py) turns
# each sentence about a path into a test. We take "reaches" and "visits" to mean within 100 m on the map, and
# "comparable" to mean within 10 %. A user is visited again once the UAV has been 300 m away.

# %%
statements = figures.table(tables.statements(plans), "comparison_statements")
with pd.option_context("display.max_colwidth", None):
    display(statements)

# %% jupyter={"source_hidden": true} tags=["remove-input"]
Markdown(f"""
{statements["holds"].sum()} of the {len(statements)} statements hold, among them
{(statements["holds"] & ~statements["used_in_fit"]).sum()} of the {(~statements["used_in_fit"]).sum()} that the fit did
not use. Our path of Figure 4a visits {", ".join(visits(panels["4a"]))}, and that of Figure 7a visits
{", ".join(visits(panels["7a"]))}. In Figure 7b our path does bend before d2, but that brings it no nearer to s2 than
d2 itself is.
""")

# %% [markdown]
# ## Two times that hang on details
#
# Figures 4a and 7b depend on things that the paper leaves open. Here is $\eta$ after each allocation and each move.
# For 4a it is at the paper's own $T$, so a curve that ended at 1 would give the paper's time.

# %%
def by_round(etas):
    """A round has two steps: an allocation, and a move."""
    return np.arange(1, len(etas) + 1) / 2, etas


case = printed["4a"]
slots = Slots.of(uavlib.paper_scenario(case.operation, case.demand), case.seconds, cache.most_slots)
ours, unbroken = (alternate(slots, start_path(slots, case.init), rule=rule) for rule in (Rule(), Rule(tie_break=0)))

figure, (left, right) = plt.subplots(1, 2, figsize=(9, 4), sharey=True)
left.plot(*by_round(ours.history), "o-", markersize=3, label="ties go to the other links (ours)")
left.plot(*by_round(unbroken.history), "s--", markersize=3, label="ties are left to the solver")
right.plot(*by_round(panels["7b"].details["eta"]), "o-", markersize=3, label="ours")
right.axvline(Rule().most_rounds, color="0.4", ls=":", label="the last round")
for ax, panel, duration_s in ((left, "4a", case.seconds), (right, "7b", panels["7b"].duration_s)):
    ax.axhline(1, color="0.4", lw=0.8)
    ax.set(xlabel="Round", title=f"Figure {panel}, at T = {duration_s:.0f} s")
    ax.locator_params(axis="x", integer=True)
    ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.18), frameon=False)
left.set_ylabel("η")
figures.save(figure, "stopping_rule")

# %% [markdown]
# **What to notice.** 4a is our one miss: our period is about half the paper's. (P1.5) has many equally good solutions.
# It fixes the path only where the worst-served link needs it, and from a start as poor as the circle, the choice of
# the rest decides where the UAV ends up hovering. We take the path that is best for the other links, and $\eta$ ends
# far above 1. Left to the solver, it ends far below. The paper's result lies between the two.
#
# In 7b, $\eta$ creeps up by one or two hundredths a round, and has not converged when we stop. So this time agrees
# with the paper's only for about this number of rounds.
#
# The next figure shows how firm each time is. It has the four layouts that reached the last step of the fit, which
# differ by less than 150 m at any user. 4a is far off on all of them. 3a, 6a, 7b and 7c come close to the edge of the
# band, and on the other three candidates 6a lies just outside it.

# %%
times = pd.DataFrame([fit["times_s"] for fit in fitted_layouts()["fits"]], dtype=float)
figure, ax = plt.subplots(figsize=(7.5, 3.8))
band = ax.axhspan(-100 * AGREES, 100 * AGREES, color="0.92")
for place, case in enumerate(PRINTED_TIMES):
    spread = 100 * (times[case.figure] / case.seconds - 1)
    [others] = ax.plot(place + np.linspace(-0.2, 0.2, len(times)), spread, ".", color="0.5")
    [ours] = ax.plot(place, 100 * (panels[case.figure].duration_s / case.seconds - 1), "o", color="C0")
ax.set_xticks(range(len(PRINTED_TIMES)), [f"{case.figure}\n{case.init}" for case in PRINTED_TIMES])
ax.set(xlabel="Figure and start", ylabel="Difference from the paper's time (%)")
ax.legend([ours, others, band], ["our layout", "the fit's last candidates", "within 3 %"], loc="lower right")
figures.save(figure, "layout_spread", times.rename_axis("fit").reset_index())

# %% [markdown]
# Here is the flight of Figure 7(c). A line joins the UAV to each user that it serves, and is wider for more of the
# band. A pair's data fills up first on its way from the source, and then on its way to the destination.

# %%
animate(panels["7c"], figures.path / "flight.gif", frames=40);

# %% [markdown]
# ![The flight of Figure 7(c)](../figures/flight.gif)
#
# That is the end of the paper. Its claims rest on this one layout, and [notebook 11](11_claims.ipynb) tries them on
# random ones: those for high demand hold there, and those for low demand seldom do.
#
# Next: [change the model, and write your own paper](06_your_own_paper.ipynb).
