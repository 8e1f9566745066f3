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
# # 6. Your own paper
#
# **How do you write the next paper: this one's method, with one thing changed?** We go the whole way: change the
# model, check a plan, compare with baselines on random layouts, and end with a figure and a table for publication.
#
# Our change is small. The paper's UAV turns on the spot at 50 m/s. Ours has a limit on its acceleration,
#
# $$\lVert q[n+1] - 2\,q[n] + q[n-1] \rVert \le A_{\max}\,\delta_t^2.$$

# %%
import cvxpy as cp
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import uavlib
import uavplan
from uavlib.paper.model import Slots
from uavlib.paper.search import Rule
from uavlib.paper.starts import start_path
from uavlib.plots import plot_path
from uavlib.reproduction.figures import FigureFolder, use_style
from uavlib.safe_io import write_text
from uavlib.widgets.slider import slider
from uavplan.study.claims import estimate

use_style()

# %% tags=["parameters"]
data_mbit = 300  # what each pair asks for; with under 50, a layout can take a hundred rounds and half a minute
layouts = 20
N = 40  # slots; use a few hundred for results that you publish
quick = False  # a coarse, fast run
out = None  # the folder that holds figures/; by default the project's root
jobs = None  # processes; by default one a core

# %% [markdown]
# ## Change the model
#
# [`uavlib.Model`](../uavlib/paper/model.py) holds the CVXPY code of notebooks 2 and 3. A subclass overrides any of
# these methods, and keeps the rest.
#
# | Method | Says |
# |---|---|
# | `user_positions_m(time_s)` | Where the users are |
# | `gain(ground_m)` | How strong a link is at a distance |
# | `speed_limit(velocity_mps)` | How fast the UAV may fly |
# | `path_constraints(q, q_now, slot_s)` | What else the path must keep to |
# | `sharing(share, power)` | How links share the band and the power |
# | `delivered(mbit, duration_s)` | What counts towards a demand |
#
# A fixed start or end, another path-loss exponent, or a given duration need no subclass: see
# [the manual](../docs/model.md).

# %%
class Smooth(uavlib.Model):
    most_mps2 = 3

    def path_constraints(self, q, q_now, slot_s):
        return [cp.norm(cp.diff(q, k=2, axis=0), axis=1) / slot_s**2 <= self.most_mps2]


scenario = uavlib.paper_scenario("one-time", data_mbit)
plan = uavlib.solve_paper(Smooth(scenario), most_slots=N, checked=True)
plot_path(plan).set_title(f"{plan.duration_s:.0f} s, by the model {plan.model}");

# %% [markdown]
# ## Check the plan
#
# The method meets the demands only at the slots' sample points. `plan.check()` flies the plan in continuous time,
# under your own model, and `checked=True` returns only a plan that passes. Without it, and with so few slots, a plan
# looks shorter than it is:

# %%
sampled = uavlib.solve_paper(Smooth(scenario), most_slots=N)
print(f"Checked: {plan.duration_s:.1f} s. Not checked: {sampled.duration_s:.1f} s, but:")
print(*sampled.check().faults or ["it passes too"], sep="\n")

# %%
def draw_limit(ax, most_mps2):
    smooth = uavlib.solve_paper(Smooth(scenario, most_mps2=most_mps2), most_slots=N, tolerance=0.02, checked=True)
    plot_path(smooth, ax, initial=False).set_title(f"At most {most_mps2} m/s²: {smooth.duration_s:.0f} s")


slider(draw_limit, "Acceleration (m/s²)", [0.5, 1, 2, 3, 5, 10], 1)

# %% [markdown]
# ## From arrays of your own to a `Plan`
#
# If you would rather keep the code of notebook 2, make a `Plan` of its arrays, and you get the same check. Three things
# differ. A plan is in metres and watts. Its links are in the order of the flows, s1, d1, s2, d2, s3, d3, where
# notebook 2 has the sources first. And it has $N + 1$ *knots*, between which the $N$ slots lie.

# %%
loop, T = uavlib.paper_scenario("periodic", 2), 300
# These three stand in for notebook 2's results: the TSP start, with the whole radio given to the nearest user.
q = start_path(Slots(loop, T, N), "tsp").path / 1000
nearest = np.linalg.norm(q - loop.positions_m[:, None] / 1000, axis=2).argmin(axis=0)
share = power = (nearest == np.arange(6)[:, None]).astype(float)

by_flow = [0, 3, 1, 4, 2, 5]
knots_m = 1000 * np.vstack([q[:1], (q[:-1] + q[1:]) / 2, q[-1:]])
own = uavlib.Plan(loop, np.linspace(0, T, N + 1), *knots_m.T, share[by_flow], 0.01 * power[by_flow])
print("It passes:", own.check().ok, "and its flows get", *(f"{met:.0%}" for met in own.check().delivered))

# %% [markdown]
# ## Against the baselines
#
# One layout says little, so `uavplan.run_study` solves many, drawn from a seed. It takes our model and our aircraft,
# runs the paper's method until it has converged, and checks every plan against the model. A baseline is a function
# from a scenario to a plan. Ours are the usual two, which choose the best radio but do not move their path: a circle,
# and the shortest route over the users.

# %%
def on_a_fixed_path(scenario, start):
    return uavlib.solve_paper(Smooth(scenario), start, N, rule=Rule(most_rounds=0), checked=True)


def circle(scenario):
    return on_a_fixed_path(scenario, "circle")


def route(scenario):
    return on_a_fixed_path(scenario, "pdp")


figures, count = FigureFolder(out, quick), 2 if quick else layouts
table = uavplan.run_study(
    figures.path.with_name(".uavlib-cache") / f"{Smooth(scenario)}-{count}-{data_mbit}-{N}",
    layouts=count,
    seed=1,
    rates_mbps=[],
    data_mbit=[data_mbit],
    model=Smooth,
    uav=uavlib.Uav(altitude_m=80),
    starts=["pdp"],
    methods=[circle, route, "paper"],
    most_slots=N,
    jobs=jobs,
)
pd.crosstab(table["method"], table["status"])

# %% [markdown]
# The study keeps its results in that folder, and resumes from them. If you edit the model or a baseline, it refuses to
# mix old and new results, so give it another folder.
#
# ## A figure and a table
#
# Compare within each layout, and report the median with an interval. `estimate` gives one of 95 %, and assumes no
# distribution. A case with no plan that passes counts as infinitely long.

# %%
names = {"circle": "Fixed circle", "route": "Fixed route", "paper": "Optimised path"}
passed = table.assign(duration_s=table["duration_s"].where(table["status"] == "ok", np.inf))
times = passed.pivot(index="layout", columns="method", values="duration_s")[list(names)].rename(columns=names)

figure, ax = plt.subplots(figsize=(3.5, 2.6))  # the width of a journal's column, in inches
for (name, seconds), style in zip(times.items(), (":", "--", "-"), strict=True):
    ax.step(seconds.sort_values(), np.arange(1, count + 1) / count, style, where="post", label=name)
ax.set(xlabel="Mission time (s)", ylabel="Share of layouts done", xlim=(0, None), ylim=(0, 1.02))
ax.legend(loc="lower right", fontsize=7)
figures.save(figure, "own_paper", times.reset_index())

# %%
rows = [
    (name, estimate(seconds).text(".0f"), estimate(seconds / times["Optimised path"]).text(".2f"))
    for name, seconds in times.items()
]
summary = pd.DataFrame(rows, columns=["Method", "Time (s)", "Against optimised"])
caption = rf"Median over {count} layouts, with its 95\,\% interval."
write_text(figures.path / "own_paper.tex", latex := summary.to_latex(index=False, caption=caption))
print(latex)

# %% [markdown]
# **What to notice.** The route is so strong a baseline that its curve almost hides under ours. The circle is
# a weak one: a paper that compared with it alone would credit the optimisation with what its start had done.
#
# The figure is in `figures/own_paper.pdf`, and the table, for LaTeX's `booktabs`, in `figures/own_paper.tex`.
#
# Next: [six more changes](07_future_work.ipynb), among them those that the paper leaves for future work.
