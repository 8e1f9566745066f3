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
# # 11. Do the paper's claims hold?
#
# **The paper's conclusions rest on one random layout. What happens on fifty?**
#
# Each layout puts the six users at random in the paper's 6 km square. The stored tables come from
#
# ```
# uavlib study --layouts 50 --seed 1 --out uavplan/data/claims
# uavlib study --layouts 50 --seed 1 --out uavplan/data/limits \
#     --rates-mbps 13.5 14.5 --data-mbit 3000 6000 --starts proposed
# ```
#
# Algorithm 1 runs until it has converged. Set `recompute` to run them again, which takes about an hour on two cores.

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import uavlib
import uavplan
from uavlib.paper.printed import PRINTED_RATE_LIMIT_MBPS, PRINTED_SECONDS_PER_100_MBIT
from uavlib.paper.simulation import random_layout
from uavlib.plots import plot_path
from uavlib.reproduction.figures import FigureFolder, use_style
from uavlib.widgets.slider import slider
from uavplan.study import claims
from uavplan.study.claims import durations, estimate, ratio

use_style()

# %% tags=["parameters"]
quick = False  # a coarse, fast run
out = None  # the folder that holds figures/; by default the project's root
jobs = None  # processes; by default one a core
recompute = False
layouts = 50  # when recomputing

# %%
figures = FigureFolder(out, quick)
folder = figures.path.with_name(".uavlib-cache") / f"study-{layouts}"
table = claims.recomputed(folder, layouts, jobs) if recompute else claims.stored()
pd.crosstab(table["method"], table["status"])

# %% [markdown]
# *Infeasible* covers 14.5 Mbps, which is asked on purpose, and starts that lead to no plan; those count as
# infinitely long. A plan that *fails the check* meets its demands only at its sample points. It keeps its
# duration here, as it would in the paper.
#
# ## The starts
#
# For each layout, divide one start's duration by another's. A claim holds if the 95 % interval of the median
# ratio, $\mathrm{median}(T_a / T_b)$, lies in the range that it implies. We read *alike* as within 10 %,
# and *beats* as by more than the 0.5 % to which T is found.

# %%
low_rate, high_rate = durations(table, "periodic", 2), durations(table, "periodic", 5.5)
low_data, high_data = durations(table, "one-time", 300), durations(table, "one-time", 1000)
BETTER, ALIKE, WORSE = (0, 0.995), (0.9, 1.1), (1.005, np.inf)
comparisons = [
    ("TSP beats the circle at high rates", "circle / TSP, 5.5 Mbps", ratio(high_rate.circle, high_rate.tsp), WORSE),
    ("The starts are alike at low demand", "circle / TSP, 2 Mbps", ratio(low_rate.circle, low_rate.tsp), ALIKE),
    ("The starts are alike at low demand", "circle / PDP, 300 Mbit", ratio(low_data.circle, low_data.pdp), ALIKE),
    ("TSPN slightly beats PDPN at low demand", "TSP / PDP, 300 Mbit", ratio(low_data.tsp, low_data.pdp), BETTER),
    ("PDP wins at high demand", "circle / PDP, 1000 Mbit", ratio(high_data.circle, high_data.pdp), WORSE),
    ("PDP wins at high demand", "TSP / PDP, 1000 Mbit", ratio(high_data.tsp, high_data.pdp), WORSE),
]


def draw_rows(ax, rows, limits):
    """A dot for each layout, clipped to the limits, and a bar for the median's interval."""
    for place, values in enumerate(rows.values()):
        median, low, high = np.clip(estimate(values), *limits)
        ax.plot(values.clip(*limits), place + np.linspace(-0.25, 0.25, len(values)), ".", color="#56B4E9")
        ax.errorbar(median, place, xerr=[[median - low], [high - median]], fmt="kD", capsize=4)
    ax.set_yticks(range(len(rows)), rows)
    ax.invert_yaxis()


figure, ax = plt.subplots(figsize=(7, 4))
draw_rows(ax, {measure: values for _, measure, values, _ in comparisons}, (0.5, 8))
ax.axvline(1, color="0.4", lw=1)
ax.set(xscale="log", xlabel="Ratio of durations: each layout, and the median with its 95 % interval")
ax.set_xticks([0.5, 1, 2, 4, 8], ["0.5", "1", "2", "4", "8 or more"])
ax.minorticks_off()
figures.save(figure, "claims_starts", pd.DataFrame({m: values for _, m, values, _ in comparisons}).reset_index())

# %% [markdown]
# ## The limits
#
# A refusal says what share of the rate could be met with an endless period, which gives each layout's highest
# rate. The slope comes from 3000 and 6000 Mbit. Both claims hold if they are right to 5 %.

# %%
refused = table.query("demand == 14.5 and method == 'joint'").set_index("layout")
highest_mbps = 14.5 * refused["delivered"].fillna(1).clip(upper=1)  # 14.5 stands for "or more"
slope_s = (durations(table, "one-time", 6000).pdp - durations(table, "one-time", 3000).pdp) / 30
near_limit = durations(table, "periodic", 13.5)
print(f"Layouts with a plan at 13.5 Mbps, of {len(near_limit)}:", np.isfinite(near_limit).sum().to_dict())

limits = [
    ("The rate nears 13.86 Mbps", "highest rate (Mbps)", highest_mbps, PRINTED_RATE_LIMIT_MBPS),
    ("Time grows by 7.2 s per 100 Mbit", "time for 100 Mbit more (s)", slope_s, PRINTED_SECONDS_PER_100_MBIT),
]
figure, axes = plt.subplots(1, 2, figsize=(8, 3))
for ax, (_, measure, values, printed) in zip(axes, limits, strict=True):
    ax.hist(values[np.isfinite(values)], 20, color="#56B4E9")
    ax.axvline(printed, color="black", ls="--", label=f"the paper: {printed}")
    ax.set(xlabel=measure[0].upper() + measure[1:], ylabel="Layouts")
    ax.legend()
figures.save(figure, "claims_limits", pd.DataFrame({measure: values for _, measure, values, _ in limits}).reset_index())

# %% [markdown]
# ## Verdicts

# %%
tests = comparisons + [(claim, measure, values, (0.95 * p, 1.05 * p)) for claim, measure, values, p in limits]
verdicts = [
    (claim, measure, estimate(v).text(), f"{v.between(*span, 'right').sum()} of {len(v)}", estimate(v).verdict(*span))
    for claim, measure, v, span in tests
]
columns = ["claim", "measure", "median (95 % interval)", "layouts that agree", "verdict"]
figures.table(pd.DataFrame(verdicts, columns=columns), "claims_verdicts")

# %% [markdown]
# ## What the joint planner saves

# %%
settings = {"2 Mbps": low_rate, "5.5 Mbps": high_rate, "300 Mbit": low_data, "1000 Mbit": high_data}
on_proposed = {name: 100 - 100 * ratio(t.joint, t.get("pdp", t.tsp)) for name, t in settings.items()}
best = {name: t.drop(columns="joint").min(axis=1) for name, t in settings.items()}
on_best = {name: 100 - 100 * ratio(t.joint, best[name]) for name, t in settings.items()}

figure, ax = plt.subplots(figsize=(7, 3))
draw_rows(ax, on_proposed, (-10, 100))
ax.axvline(0, color="0.4", lw=1)
ax.set_xlabel("Time saved on the paper's proposed start (%)")
figures.save(figure, "claims_joint", pd.DataFrame(on_proposed).reset_index())

savings = [
    (name, estimate(on_proposed[name]).text(".1f"), estimate(on_best[name]).text(".1f"), round(on_best[name].min(), 1))
    for name in settings
]
columns = ["demand", "% saved on the proposed start", "% saved on the best start", "least, on the best start"]
figures.table(pd.DataFrame(savings, columns=columns), "claims_savings")

# %% [markdown]
# **What to notice.** One layout is a thin basis: the dots of each row spread far wider than the differences
# that the paper discusses. Look at the layouts behind them.

# %%
def draw_layout(ax, layout):
    plan = uavplan.solve(uavlib.paper_scenario("one-time", 300, random_layout(claims.SEED, layout)))
    times = ", ".join(f"{start} {seconds:.0f} s" for start, seconds in low_data.loc[layout].items())
    plot_path(plan, ax).set_title(f"300 Mbit: {times}")


slider(draw_layout, "Layout", low_data.index.tolist(), 0)

# %% [markdown]
# To put your own start or method through the same test, pass it to `uavplan.run_study` as a function; the
# [manual's page on studies](../docs/studies.md#your-own-start-or-method) has an example.
#
# Next: [other radios, least energy, and your own path](12_radios_and_energy.ipynb).
