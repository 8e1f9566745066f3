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
# # 8. Beyond alternation
#
# **Algorithm 1 converges. Why is that not the best plan, and how much better can one do?**
#
# This notebook goes beyond the paper. It shows where alternation gets stuck, builds a small planner that moves
# everything at once, and then proves by hand how short a flight can be at best.

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.optimize import brentq, minimize

import uavlib
import uavplan
from uavlib import Flow, Scenario, User
from uavlib.channel import rate_mbps, reference_snr
from uavlib.paper.simulation import CURVES
from uavlib.plots import plot_path, plot_users
from uavlib.reproduction import diagrams, tables
from uavlib.reproduction.figures import LOOKS, FigureFolder, use_style
from uavlib.widgets import exercise
from uavlib.widgets.slider import slider
from uavplan.planner.bounds import radio_limit

use_style()

# %% tags=["parameters"]
quick = False  # a coarse, fast run
out = None  # the folder that holds figures/; by default the project's root

# %% [markdown]
# ## Why alternation stalls
#
# Take the smallest case. Users a and b stand 600 m apart, and want to send 20 and 8 Mbps. The UAV hovers between
# them. That leaves two variables: where it hovers, and a's share of the band. As in the paper, $\eta$ is the least
# share of a demand that is met.

# %%
POWER_W = 0.01
flows = (Flow("a", "uav", rate_mbps=20), Flow("b", "uav", rate_mbps=8))
pair = Scenario("periodic", (User("a", 0, 0), User("b", 600, 0)), flows)


def met(x_m, share):
    """The share of its demand that a gets, and that b gets."""
    return rate_mbps(pair, share, POWER_W, x_m) / 20, rate_mbps(pair, 1 - share, POWER_W, 600 - x_m) / 8


def eta(x_m, share):
    return np.minimum(*met(x_m, share))


# %% [markdown]
# Start at 350 m and allocate. The best split is the one at which both users do equally well. Then try a small
# step in each variable alone, and in both together.

# %%
stall_m = 350
stall_share = brentq(lambda share: np.subtract(*met(stall_m, share)), 0.01, 0.99)
steps = {
    "stay": (0, 0),
    "20 m towards a": (-20, 0),
    "20 m towards b": (20, 0),
    "more band for a": (0, 0.03),
    "more band for b": (0, -0.03),
    "towards a, and more band for b": (-20, -0.03),
}
tried = pd.DataFrame([met(stall_m + dx, stall_share + ds) for dx, ds in steps.values()], list(steps), ["a", "b"])
tried["η"] = tried.min(axis=1)
assert (tried["η"].iloc[1:5] < tried["η"]["stay"]).all() and tried["η"].iloc[5] > tried["η"]["stay"]
tried.round(3)

# %% [markdown]
# Each step alone helps one user and hurts the other, so $\eta$ falls and alternation has converged. Only the joint
# step pays: come closer to a, *and* hand the band that this saves to b. The map of $\eta$ shows why.

# %%
x_m, share = np.meshgrid(np.linspace(0, 600, 241), np.linspace(0.02, 0.98, 241))
etas = eta(x_m, share)
best = np.unravel_index(etas.argmax(), etas.shape)

figure, ax = plt.subplots()
figure.colorbar(ax.contourf(x_m, share, etas, 14, cmap="cividis"), label="η")
ax.plot([0, 600], [stall_share] * 2, "w:", [stall_m] * 2, [0.02, 0.98], "w:")
ax.plot(stall_m, stall_share, "wo", mec="black", label=f"alternation stops: η = {eta(stall_m, stall_share):.2f}")
ax.plot(x_m[best], share[best], "w*", mec="black", markersize=13, label=f"best: η = {etas[best]:.2f}")
ax.set(xlabel="Hover position (m from user a)", ylabel="User a's share of the band")
ax.legend(loc="lower right")
figures = FigureFolder(out, quick)
figures.save(figure, "joint_stall")

# %% [markdown]
# **What to notice.** The ridge has a sharp crest. From the dot, both dotted lines lead downhill, though the ridge
# climbs on.
#
# ## The joint problem
#
# So let everything move at once, the time $T$ included. Cut the flight into $N$ slots of *free* duration. In slot
# $n$ the UAV flies straight from the knot $\mathbf q_n$ to the knot $\mathbf q_{n+1}$. That takes the time at the
# top speed $V$, plus a wait $w_n$. For users $k$ at $\mathbf u_k$, who each send $C_k$ Mbit with the power $P$:
#
# $$
# \begin{aligned}
# \min_{\mathbf q,\,w,\,\alpha}\quad & T = \sum_n \tau_n,
#   \qquad\text{where } \tau_n = \frac{\lVert \mathbf q_{n+1} - \mathbf q_n \rVert}{V} + w_n \\
# \text{subject to}\quad & \sum_n \tau_n\, B\, \alpha_{nk} \log_2\!\Big(1 + \frac{P \gamma_0}{\alpha_{nk}
#   (H^2 + D_{nk}^2)}\Big) \ge C_k \quad\text{for each user } k, \\
# & \sum_k \alpha_{nk} = 1, \qquad \alpha_{nk} \ge 0, \qquad w_n \ge 0.
# \end{aligned}
# $$
#
# Here $\alpha_{nk}$ is the user's share of the band $B$, $H$ is the altitude, and $\gamma_0$ is the signal-to-noise
# ratio (SNR) of one watt at one metre. $D_{nk}^2$ is the squared ground distance to the user, *averaged over the
# slot*:
#
# $$D_{nk}^2 = \Big\lVert \frac{\mathbf q_n + \mathbf q_{n+1}}{2} - \mathbf u_k \Big\rVert^2
#   + \frac{\lVert \mathbf q_{n+1} - \mathbf q_n \rVert^2}{12}.$$
#
# The rate is convex in the squared distance, so by Jensen's inequality a slot really carries at least what it is
# credited with. Two things of the paper's method have gone: the speed limit is now just $w_n \ge 0$, and there is
# no search on $T$. Let us write this for three users.

# %%
DATA_MBIT, SLOTS = 600, 16
users = (User("a", 0, 0), User("b", 1500, 900), User("c", 3000, 0))
trio = Scenario("one-time", users, tuple(Flow(user.name, "uav", DATA_MBIT) for user in users))
users_m, speed_mps = trio.positions_m, trio.uav.max_speed_mps


def mean_distance_m(knots_m):
    """D, with a row for each slot and a column for each user."""
    middles, legs = (knots_m[:-1] + knots_m[1:]) / 2, np.diff(knots_m, axis=0)
    to_middle = np.square(middles[:, None] - users_m).sum(axis=2)
    return np.sqrt(to_middle + np.square(legs).sum(axis=1, keepdims=True) / 12)


# %% [markdown]
# A general solver wants one vector of variables, all of about the same size. So the vector holds the knots in
# kilometres, the waits in tens of seconds, and the shares.

# %%
def unpack(x):
    """The knots in metres, each slot's duration τ in seconds, and the shares."""
    knots_km, waits, shares = np.split(x, [2 * (SLOTS + 1), 2 * (SLOTS + 1) + SLOTS])
    knots_m = 1000 * knots_km.reshape(-1, 2)
    lengths_m = np.sqrt(np.square(np.diff(knots_m, axis=0)).sum(axis=1) + 1)  # the 1 m² rounds off the kink at 0
    return knots_m, lengths_m / speed_mps + 10 * waits, shares.reshape(SLOTS, -1)


def spare(x, distance_m):
    """Each user's data as a share of its demand, less 1."""
    knots_m, durations_s, shares = unpack(x)
    return durations_s @ rate_mbps(trio, shares, POWER_W, distance_m(knots_m)) / DATA_MBIT - 1


# %% [markdown]
# Start from a flight through a, b and c with equal shares, and hand the problem to SciPy's sequential quadratic
# programming (SLSQP). Each of its steps moves all the variables together.

# %%
def small_planner(distance_m=mean_distance_m, more_constraints=()):
    route_km = np.column_stack([np.interp(np.linspace(0, 2, SLOTS + 1), range(3), axis) for axis in users_m.T / 1000])
    first = np.concatenate([route_km.ravel(), np.full(SLOTS, 0.1), np.full(3 * SLOTS, 1 / 3)])
    limits = [(None, None)] * route_km.size + [(0, None)] * SLOTS + [(1e-6, 1)] * (3 * SLOTS)
    constraints = [
        {"type": "ineq", "fun": lambda x: spare(x, distance_m)},
        {"type": "eq", "fun": lambda x: unpack(x)[2].sum(axis=1) - 1},
        *more_constraints,
    ]
    found = minimize(
        lambda x: unpack(x)[1].sum() / 10, first, bounds=limits, constraints=constraints, options={"maxiter": 1000}
    )
    knots_m, durations_s, shares = unpack(found.x)
    time_s = np.append(0, durations_s.cumsum())
    return uavlib.Plan(trio, time_s, *knots_m.T, shares.T, np.full(shares.T.shape, POWER_W))


# %% [markdown]
# `check()` flies the result in continuous time. It should hold, and be close to the library's own plan.

# %%
small, joint = small_planner(), uavplan.solve(trio)
assert small.check().ok and abs(small.duration_s / joint.duration_s - 1) < 0.02

_, ax = plt.subplots()
plot_users(trio, ax).plot(*joint.path_m.T, "k", label=f"uavplan.solve: {joint.duration_s:.0f} s")
ax.plot(*small.path_m.T, "o", color="#CC79A7", label=f"our {SLOTS + 1} knots: {small.duration_s:.0f} s")
ax.legend(loc="lower center");

# %% [markdown]
# **What to notice.** The flight runs from above a to above c, but turns well short of b. Nobody chose a disk for
# it to touch, as in notebook 4: the solver itself weighs a longer path against a higher rate.
#
# ## What the library adds
#
# `uavplan.solve` solves this same problem, with four additions.
#
# 1. **The rest of the model:** the UAV's power, which its downlinks share; loops; and information causality.
# 2. **A solver that uses the structure.** A slot's variables meet only those of the next slot and the demands. So
#    each Newton step solves a banded system, in time proportional to $N$, where SLSQP's time grows as $N^3$.
#    [The derivation](../docs/derivation.md) leads from the problem above to
#    [the code](../uavplan/planner/joint/newton.py).
# 3. **Several visiting orders.** Small steps bend a path, but do not change whom it visits first. So
#    [the search](../uavplan/planner/joint/search.py) starts afresh from each of a few orders.
# 4. **A lower bound**, which tells how much any other planner could still save.
#
# ## How short could a flight be?
#
# The problem is not convex, so a plan may be only a local optimum. A *lower bound* is a time that no flight can
# beat. Here are two that fit in a cell each.
#
# **The radio bound.** With the UAV at $\mathbf q$, the users' total rate is largest when each one's share of the
# band is in proportion to its SNR. It is then
#
# $$\varphi(\mathbf q)
#   = B \log_2\Big(1 + \sum_k \frac{P \gamma_0}{H^2 + \lVert \mathbf q - \mathbf u_k \rVert^2}\Big).$$
#
# Even a UAV that could jump from place to place gathers at most $\max \varphi$ Mbit a second. So
# $T \ge \sum_k C_k / \max \varphi$. The library's version weights each user's bits by a dual variable. With equal
# weights it should agree with ours.

# %%
places_m = 10.0 * np.indices((301, 91)).reshape(2, -1).T  # every 10 m of the field
squared_m2 = trio.uav.altitude_m**2 + np.square(places_m[:, None] - users_m).sum(axis=2)
snr = POWER_W * reference_snr(trio.radio) / squared_m2
phi_mbps = trio.radio.bandwidth_mhz * np.log2(1 + snr.sum(axis=1))
radio_s = 3 * DATA_MBIT / phi_mbps.max()

library_s, _ = radio_limit(trio, prices=np.ones(3))
assert np.isclose(radio_s, library_s, rtol=0.005)
print(f"Radio bound: {radio_s:.1f} s by hand, and {library_s:.1f} s from the library")

# %% [markdown]
# **The approach bound.** The radio bound forgets that flying takes time. Suppose that a flight takes $T$. Each
# user's rate must at some moment reach $C_k / T$. Even with the whole band, that needs the UAV within some
# distance $r(T)$. So it must get from a disk about a to a disk about c:
#
# $$V T \ge \lVert \mathbf u_a - \mathbf u_c \rVert - 2\, r(T).$$
#
# The left side grows with $T$ and the right side falls. No flight is shorter than the $T$ at which they meet.

# %%
def reach_m(duration_s):
    """r(T)."""
    return brentq(lambda ground_m: rate_mbps(trio, 1, POWER_W, ground_m) - DATA_MBIT / duration_s, 0, 1e5)


apart_m = np.linalg.norm(users_m[0] - users_m[2])
approach_s = brentq(lambda duration_s: speed_mps * duration_s - apart_m + 2 * reach_m(duration_s), 10, 100)

assert radio_s < approach_s < joint.lower_bound_s < joint.duration_s
print(f"Approach bound by hand: {approach_s:.1f} s")
print(f"The library's bound:    {joint.lower_bound_s:.1f} s")
print(f"The library's plan:     {joint.duration_s:.1f} s, so the gap is {joint.gap:.0%}")

# %% [markdown]
# The library's bound is higher because it knows more: the users share one band, and the path must come near all of
# them, in some order. [The lower bound](../docs/lower-bound.md) has the proofs, and links to their code.
#
# The *gap* is 1 − bound / duration: the most that any planner could still save. Some of it may be slack in the
# proof. Our approach bound, for one, lets a user send at its best rate all the time.
#
# ## Figures 5 and 8 again
#
# Now for the paper's six users. The folded cell plans every demand of the two figures with the joint planner, and
# draws the result beside the paper's method, run until it has converged.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
def redraw(operation, name):
    paper = tables.converged().query("operation == @operation and (operation == 'one-time' or start == 'tsp')")
    demands = CURVES[operation]["demands"]
    plans = [uavplan.solve(uavlib.paper_scenario(operation, demand)) for demand in demands]
    ours = pd.DataFrame({"demand": demands, "start": "joint", "duration_s": [plan.duration_s for plan in plans]})
    ours["lower_bound_s"] = np.maximum.accumulate([plan.lower_bound_s for plan in plans])  # it holds for more too

    figure, ax = plt.subplots(figsize=(6.4, 4.6))
    data = pd.concat([paper.drop(columns="operation"), ours])
    for init, curve in data.groupby("start", sort=False):
        label = LOOKS[init]["label"] + ("" if init == "joint" else ", converged")
        ax.plot(curve["demand"], curve["duration_s"], **LOOKS[init] | {"label": label})
    ax.fill_between(demands, 1e-3, ours["lower_bound_s"], facecolor="0.88", edgecolor="0.5", label="Proven impossible")
    diagrams.label_curves(ax, operation)
    ax.set_ylim(bottom=0.5 * ours["duration_s"].min() if ax.get_yscale() == "log" else 0)
    figures.save(figure, name, data)

    unit, ours = "Mbps" if operation == "periodic" else "Mbit", ours.set_index("demand")
    saving = 1 - ours["duration_s"] / paper.groupby("demand")["duration_s"].min()
    gap = 1 - ours["lower_bound_s"] / ours["duration_s"]
    for label, values in (("Saving on the best of the paper's starts", saving), ("Gap to the bound", gap)):
        least, most = (f"{values[demand]:.1%} at {demand:g} {unit}" for demand in (values.idxmin(), values.idxmax()))
        print(f"{label}: from {least} to {most}")


# %%
redraw("periodic", "joint_period_vs_rate")

# %%
redraw("one-time", "joint_time_vs_data")

# %% [markdown]
# **How to read them.** No flight lies in the grey region, so the best possible one lies between that region and the
# black line. Where the two are close, the plan is proven to be nearly the best. Where they are far apart, the bound
# says little.
#
# Move the slider to see how the joint planner's path changes with the demand.

# %%
def draw_joint(ax, data_mbit):
    plan = uavplan.solve(uavlib.paper_scenario("one-time", data_mbit))
    plot_path(plan, ax).set_title(f"{plan.duration_s:.1f} s, gap {plan.gap:.0%}")


slider(draw_joint, "Data (Mbit)", range(50, 3001, 50), 300)

# %% [markdown]
# ## Exercises
#
# Write each answer in place of `raise NotImplementedError`, and run the cell to check it.
#
# **1. A fixed start.** Make `small_planner` take off from (0, 900). Return two numbers that are 0 when it does.

# %% tags=["exercise"]
def off_the_start(x):
    raise NotImplementedError


with exercise():
    ours = small_planner(more_constraints=[{"type": "eq", "fun": off_the_start}])
    assert np.allclose(ours.path_m[0], (0, 900), atol=0.1), "the flight begins elsewhere"
    theirs = uavplan.solve(Scenario("one-time", users, trio.flows, uav=uavlib.Uav(start=(0, 900))))
    print(f"{ours.duration_s:.0f} s, and {theirs.duration_s:.0f} s by the library")

# %% [markdown] tags=["solution"]
# <details><summary>Solution</summary>
#
# ```python
# def off_the_start(x):
#     return (unpack(x)[0][0] - (0, 900)) / 1000  # in kilometres, like the variables
# ```
#
# </details>

# %% [markdown]
# **2. Why the mean distance?** Credit each slot with the distance at its middle instead, in an array like that of
# `mean_distance_m`. Does the flight still deliver?

# %% tags=["exercise"]
def middle_distance_m(knots_m):
    raise NotImplementedError


with exercise():
    assert np.allclose(middle_distance_m(np.array([(-100, 0), (100, 0)]))[0, [0, 2]], [0, 3000]), "that is not it"
    sampled = small_planner(middle_distance_m)
    longest_m = np.linalg.norm(np.diff(sampled.path_m, axis=0), axis=1).max()
    print(f"With a leg of {longest_m:.0f} m, one user gets {min(sampled.check().delivered):.0%} of its data")

# %% [markdown] tags=["solution"]
# <details><summary>Solution</summary>
#
# ```python
# def middle_distance_m(knots_m):
#     return np.linalg.norm((knots_m[:-1] + knots_m[1:])[:, None] / 2 - users_m, axis=2)
#
# # The solver stretches slots whose middles are near a user, and is paid as if the UAV stayed there all the while.
# ```
#
# </details>

# %% [markdown]
# **3. Taking turns.** With time-division multiple access (TDMA), only one user sends at a time. What is
# $\varphi(\mathbf q)$ then? Work out the radio bound, in seconds.

# %% tags=["exercise"]
def in_turn_s():
    raise NotImplementedError


with exercise():
    turns = Scenario("one-time", users, trio.flows, uavlib.Radio(access="tdma"))
    assert np.isclose(in_turn_s(), radio_limit(turns, np.ones(3))[0], rtol=0.005), "the library's bound differs"
    print(f"{in_turn_s():.2f} s in turn, against {radio_s:.2f} s with a shared band")

# %% [markdown] tags=["solution"]
# <details><summary>Solution</summary>
#
# ```python
# def in_turn_s():
#     return 3 * DATA_MBIT / rate_mbps(trio, 1, POWER_W, 0)  # φ is the best user's rate, which peaks right above it
# ```
#
# </details>

# %% [markdown]
# Next: [your own field](09_your_own_field.ipynb).
