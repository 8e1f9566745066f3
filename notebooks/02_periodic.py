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
# # 2. Periodic operation
#
# **What is the shortest loop that gives every user its average rate?** A short period means a short wait
# between visits.
#
# The period $T$ is awkward as a variable, so the paper fixes it and asks how well the rates can be met:
#
# $$\eta^*(T) = \max\ \eta \quad\text{such that}\quad \frac{1}{N}\sum_{n=1}^{N} R_l[n] \ge \eta\,\bar R_l
# \ \text{ for every link } l,$$
#
# over the path $q[n]$, the bandwidth shares and the powers in $N$ slots. The answer is the least $T$ with
# $\eta^*(T) \ge 1$. We take the steps one by one: start, allocate, move, repeat, search.

# %%
import matplotlib.pyplot as plt
import numpy as np
from uavlib.reproduction.workbench import Workbench

import uavlib
from uavlib.paper.model import Slots, allocate, move, rate_tangent
from uavlib.paper.search import alternate, as_plan
from uavlib.paper.starts import start_path
from uavlib.plots import plot_allocation, plot_path, plot_users
from uavlib.widgets.slider import slider

# %% tags=["parameters"]
quick = False  # a coarse, fast run
out = None  # the folder that holds figures/; by default the project's root
jobs = None  # processes; by default one a core
rate_mbps = 2
period_s = 150

# %%
bench = Workbench(out, quick, jobs)
scenario = uavlib.paper_scenario("periodic", rate_mbps)
slots = Slots.of(scenario, period_s, bench.most_slots)
path = start_path(slots, "circle").path

# %% [markdown]
# ## Allocate: (P1.4)
#
# With the path fixed, each rate is concave in its share and power, so the best allocation is a convex problem.

# %%
allocation, solver = allocate(slots, path)
print(f"η = {slots.eta(path, allocation):.3f} on the circle, by {solver}")

# %% [markdown]
# ## Move: Proposition 1 and (P1.5)
#
# With the allocation fixed, a rate is not concave in the position. But it is convex in the *squared* distance
# $z$, so it lies above its tangent there: $R \ge R(z_0) - \phi\,(z - z_0)$. The right side is concave in the
# position, and equal to the rate on the present path. Raising it can only raise the rate.

# %%
link, slot = 0, allocation.share[0].argmax()
level, slope = rate_tangent(slots, path, allocation)
ground_m = np.linspace(0, 1.5, 200) * slots.ground_m(path)[link, slot]
rate = uavlib.channel.rate_mbps(scenario, allocation.share[link, slot], allocation.power_w[link, slot], ground_m)

ax = plt.subplots()[1]
ax.plot(ground_m, rate, label="rate")
ax.plot(ground_m, level[link, slot] - slope[link, slot] * ground_m**2, "--", label="bound of Proposition 1")
ax.plot(slots.ground_m(path)[link, slot], slots.rates_mbps(path, allocation)[link, slot], "ko", label="present path")
ax.set(xlabel="Ground distance to s1 (m)", ylabel="Rate (Mbps)")
ax.legend();

# %%
moved, _ = move(slots, path, allocation)
print(f"η = {slots.eta(moved, allocation):.3f} after one move")

# %% [markdown]
# ## Repeat: Algorithm 1
#
# Neither step can lower $\eta$, so taking them in turn converges. Where it ends depends on where it starts.

# %%
runs = {init: alternate(slots, start_path(slots, init)) for init in ("circle", "tsp")}

_, (left, right) = plt.subplots(1, 2, figsize=(9, 3.8))
for (init, run), style in zip(runs.items(), ("o:", "s--"), strict=True):
    left.plot(run.history, style, label=f"{init} start")
left.set(xlabel="Step (allocate, move, allocate, …)", ylabel="η")
left.legend()
plot_path(as_plan(runs["circle"]), right).set_title("From the circle");

# %%
plot_allocation(as_plan(runs["tsp"])).set_title("From the TSP start");

# %% [markdown]
# **What to notice.** The gain comes in the first round or two, and the path stays close to its start. The
# sources often send at once, since each has its own power. The downlinks, which share the UAV's, take turns.
#
# ## Search on $T$: Lemma 1
#
# Any flight can be replayed more slowly, with the same average rates. So $\eta^*(T)$ never falls as $T$ grows,
# and bisection finds where it crosses 1. Here is the replay, beside what a new run at each $T$ gives.

# %%
periods_s = period_s * np.array([0.5, 0.75, 1, 1.25, 1.5, 2])
fresh = [alternate(s := Slots.of(scenario, t, bench.most_slots), start_path(s, "tsp")).eta for t in periods_s]
run = runs["tsp"]
replayed = [Slots(scenario, t, slots.count).eta(run.path, run.allocation) for t in periods_s[2:]]

ax = plt.subplots()[1]
ax.plot(periods_s, fresh, "s-", label="Algorithm 1 at each T")
ax.plot(periods_s[2:], replayed, "o--", label=f"the {period_s} s flight, replayed more slowly")
ax.axhline(1, color="grey", lw=0.8)
ax.set(xlabel="Period T (s)", ylabel="η")
ax.legend();

# %%
[plan] = bench.paper_plans([(scenario, "tsp")])
for duration_s, eta in plan.details["search"]:
    print(f"T = {duration_s:6.1f} s: η = {eta:.3f}")
print(f"Shortest period that was shown to work: {plan.duration_s:.1f} s")

# %% [markdown]
# The lemma is about the best possible $\eta$, and Algorithm 1 finds only a local best. So the search returns
# only a $T$ at which it has seen $\eta \ge 1$.
#
# Choose a period, and see how close the UAV gets.

# %%
def draw_period(ax, period_s):
    slots = Slots.of(scenario, period_s, most=60)
    run = alternate(slots, start_path(slots, "tsp"))
    plot_users(scenario, ax).plot(*run.path.T, "k")
    ax.set_title(f"T = {period_s} s gives η = {run.eta:.2f}")


slider(draw_period, "Period (s)", range(40, 321, 20), 140)

# %% [markdown]
# Next: [one-time operation](03_one_time.ipynb), where order starts to matter.
