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
# # 3. One-time operation
#
# **How soon can one flight move a set amount of data?** We change the method of
# [notebook 2](02_periodic.ipynb) for a single flight. It takes one new constraint.
#
# ## The problem: (P2)
#
# The path need not close, and each link now asks for an amount $C_l$ in place of a rate. There is also a new rule.
# A looping relay can forward what it picked up on the last lap, but on a single flight it cannot forward what it has
# not yet received. The paper calls this *information causality*.
#
# $$\begin{aligned}
# \text{(P2)} \quad \min\ & T \\
# \text{such that}\ & \int_0^T R_l(t)\,dt \ge C_l && \text{every link carries its data} \\
# & \int_0^t R^{\text{down}}_k(\tau)\,d\tau \le \int_0^t R^{\text{up}}_k(\tau)\,d\tau
#   && \text{causality, for each pair } k \text{ at every time } t \\
# & \textstyle\sum_j p_j(t) \le P^v, \quad p_j(t) \ge 0 && \text{the downlinks share the UAV's power} \\
# & \textstyle\sum_l \alpha_l(t) \le 1, \quad \alpha_l(t) \ge 0 && \text{all links share the band} \\
# & \lVert \dot q(t) \rVert \le V_{\max} && \text{the speed limit}
# \end{aligned}$$
#
# As before, we fix $T$ and ask for the largest share $\eta$ of every demand, which is (P2.1), and cut $T$ into $N$
# slots. Data that arrives in one slot can leave from the next slot on. So the last slot's uplink and the first
# slot's downlink are of no use.
#
# $$\begin{aligned}
# \text{(P2.2)} \quad \max\ & \eta \\
# \text{such that}\ & \delta_t \sum_{n=1}^{N-1} R^{\text{up}}_k[n] \ge \eta\,C_k, \qquad
#   \delta_t \sum_{n=2}^{N} R^{\text{down}}_k[n] \ge \eta\,C_k \\
# & \sum_{m=2}^{n} R^{\text{down}}_k[m] \le \sum_{m=1}^{n-1} R^{\text{up}}_k[m] \quad \text{for } n = 2, \dots, N \\
# & \textstyle\sum_j p_j[n] \le P^v, \quad \sum_l \alpha_l[n] \le 1, \quad p_j[n] \ge 0, \quad \alpha_l[n] \ge 0 \\
# & \lVert q[n+1] - q[n] \rVert \le D_{\max}.
# \end{aligned}$$

# %%
import cvxpy as cp
import matplotlib.pyplot as plt
import numpy as np
from IPython.display import Markdown

import uavlib
from uavlib.channel import reference_snr
from uavlib.paper import model, search
from uavlib.paper.starts import start_path
from uavlib.plots import plot_allocation, plot_buffers, plot_path, plot_users
from uavlib.reproduction.figures import use_style
from uavlib.solvers.conic import solve_conic
from uavlib.widgets.slider import slider

use_style()

# %% tags=["parameters"]
data_mbit = 1000  # what each pair asks for
duration_s = 210  # the T at which we try the steps
N = 50  # slots; few, so that every cell is quick

# %% [markdown]
# ## What stays the same
#
# The channel, and the slope $\phi$ of Proposition 1, are those of notebook 2, in the same units. The `"pdp"` start
# is the shortest path that meets each source before its destination.

# %%
scenario = uavlib.paper_scenario("one-time", data_mbit)
users = scenario.positions_m / 1000  # s1, s2, s3, d1, d2, d3
H, V_max, B = 0.05, 0.05, 10  # km, km/s, MHz
snr_at_1_km = 0.01 * reference_snr(scenario.radio) / 1000**2


def ground2(q):
    return ((q - users[:, None]) ** 2).sum(axis=2)


def snr(q):
    return snr_at_1_km / (H**2 + ground2(q))


def rates(q, share, power):
    return B * share * np.log2(1 + power * snr(q) / share)


def slope(q, share, power):
    epsilon, slant2 = power * snr_at_1_km / share, H**2 + ground2(q)
    return B * share * epsilon * np.log2(np.e) / (slant2 * (slant2 + epsilon))


def initial(T):
    return start_path(model.Slots(scenario, T, N), "pdp").path / 1000


# %% [markdown]
# ## Causality, as a convex constraint
#
# As written, causality has a concave rate on its *smaller* side, and that is not convex. The paper's remedy is a
# slack variable $R^r_k[n]$: what is really forwarded, which may be less than the downlink could carry.
#
# $$\begin{aligned}
# & \delta_t \sum_{n=2}^{N} R^r_k[n] \ge \eta\,C_k && \text{the demand} \\
# & R^r_k[n] \le R^{\text{down}}_k[n] && \text{no more than the downlink carries} \\
# & \sum_{m=2}^{n} R^r_k[m] \le \sum_{m=1}^{n-1} R^{\text{up}}_k[m] && \text{no more than has arrived}
# \end{aligned}$$
#
# Now every rate is on a larger side. The uplink's own demand follows from these three, so we leave it out.

# %%
def demands(rate, eta, T):
    mbit = rate * T / N
    up, down = mbit[:3, :-1], mbit[3:, 1:]  # slots 1 to N - 1, and slots 2 to N
    forwarded = cp.Variable((3, N - 1))
    return [
        cp.sum(forwarded, axis=1) >= eta * data_mbit,
        forwarded <= down,
        cp.cumsum(forwarded, axis=1) <= cp.cumsum(up, axis=1),  # causality
    ]


# %% [markdown]
# ## Allocate and move: (P2.3) and (P2.4)
#
# **(P2.3)** maximises $\eta$ over the shares, the powers and $R^r$, for a fixed path. It has those three constraints,
# and the limits on power and bandwidth. **(P2.4)** maximises $\eta$ over the path and $R^r$, for a fixed radio. It has
# the same three with each rate replaced by its bound $\hat R$, and the speed limit.

# %%
def allocate(q, T, demands=demands):
    eta = cp.Variable()
    share = cp.Variable((6, N), nonneg=True)
    uav_power = cp.Variable((3, N), nonneg=True)
    power = cp.vstack([np.ones((3, N)), uav_power])
    rate = -B / np.log(2) * cp.rel_entr(share, share + cp.multiply(snr(q), power))
    limits = [cp.sum(uav_power, axis=0) <= 1, cp.sum(share, axis=0) <= 1]
    solve_conic(cp.Problem(cp.Maximize(data_mbit * eta), demands(rate, eta, T) + limits), "(P2.3)")
    return np.maximum(share.value, 1e-12), power.value, eta.value


def move(q_now, share, power, T, extra=lambda q: []):
    eta, q = cp.Variable(), cp.Variable((N, 2))
    z = cp.vstack([cp.sum(cp.square(q - np.tile(user, (N, 1))), axis=1) for user in users])
    bound = rates(q_now, share, power) - cp.multiply(slope(q_now, share, power).clip(0), z - ground2(q_now))
    limits = [cp.norm(cp.diff(q, axis=0), axis=1) <= V_max * T / N, *extra(q)]
    solve_conic(cp.Problem(cp.Maximize(data_mbit * eta), demands(bound, eta, T) + limits), "(P2.4)")
    return q.value


# %% [markdown]
# We maximise $\eta\,C$ rather than $\eta$. The answer is the same, and the solver gets an objective of the same size
# as its constraints.
#
# To see what causality does, fly one path both ways. The distances are the same, so nothing else can tell the two
# apart. The library's (P2.3) and (P2.4) are in [paper/model.py](../uavlib/paper/model.py).

# %%
slots, path = model.Slots(scenario, duration_s, N), initial(duration_s)
for name, q in (("Forwards", path), ("Backwards", path[::-1])):
    eta = allocate(q, duration_s)[2]
    print(f"{name}: η = {eta:.3f}")
    assert np.isclose(eta, slots.eta(1000 * q, model.allocate(slots, 1000 * q)[0]), rtol=2e-3)

# %% [markdown]
# Flown backwards, the UAV is over each destination before it has been to the source. It must then collect or deliver
# from far away, where the rate is low.
#
# ## The shortest mission
#
# Algorithm 1 and the bisection on $T$ are as before. The best $\eta$ cannot fall as $T$ grows, because a longer
# mission can do all that a shorter one does and then wait.

# %%
def algorithm_1(q, T, **options):
    """The final path, and its η."""
    share, power, eta = allocate(q, T)
    for _ in range(12):
        q, before = move(q, share, power, T, **options), eta
        share, power, eta = allocate(q, T)
        if abs(eta - before) < 5e-3 * eta:
            break
    return q, eta


def works(T):
    return algorithm_1(initial(T), T)[1] >= 1


low, high = 0, duration_s
while not works(high):
    low, high = high, 2 * high
while high - low > 0.01 * high:
    middle = (low + high) / 2
    low, high = (low, middle) if works(middle) else (middle, high)

coarse = uavlib.solve_paper(scenario, "pdp", most_slots=N)
print(f"Shortest mission on {N} slots: {high:.1f} s by our code, and {coarse.duration_s:.1f} s by the library")
assert np.isclose(high, coarse.duration_s, rtol=0.03)

# %% [markdown]
# From here on we use the library's `solve_paper`, in [paper/search.py](../uavlib/paper/search.py), with its usual
# slots of about a second. It returns a `Plan`, which we can draw. A time in brackets is the time spent hovering.

# %%
plan = uavlib.solve_paper(scenario, "pdp")
plot_path(plan).set_title(f"{plan.duration_s:.1f} s, on {plan.details['slots']} slots")
_, (top, bottom) = plt.subplots(2, sharex=True, figsize=(7, 5))
plot_allocation(plan, top)
plot_buffers(plan, bottom);

# %%
delivered = plan.check().delivered
Markdown(f"""
**What to notice.** The UAV works as a courier. A pair's *buffer* is the data on board for it. Each buffer fills near
its source, is carried across the field, and empties near its destination. Causality says that none goes below zero.

The method takes the UAV to stand still within a slot, and so meets the demands only at its sample points.
`plan.check()` flies the plan in continuous time. Here the three pairs really get
{", ".join(f"{share:.1%}" for share in delivered)} of their data.
""")

# %% [markdown]
# Change the duration, and see whether the buffers still reach the demand. They can peak a little below it even when
# $\eta \ge 1$, because some data is forwarded while more is still coming in.

# %%
def draw_buffers(ax, T):
    slots = model.Slots(scenario, T, N)
    run = search.alternate(slots, start_path(slots, "pdp"))
    plot_buffers(search.as_plan(run), ax).set(title=f"T = {T} s gives η = {run.eta:.2f}", ylim=(0, 1.15 * data_mbit))
    ax.axhline(data_mbit, color="0.3", lw=1)
    ax.text(0.01 * T, 1.02 * data_mbit, "the demand")


slider(draw_buffers, "Duration (s)", range(80, 261, 20), 180)

# %% [markdown]
# ## Exercises
#
# Each solution is folded. Click on it to open it.
#
# **1. What does causality cost?** Write `demands` without it, and allocate on the backwards path again.

# %% jupyter={"source_hidden": true} tags=["solution"]
# Solution 1. Without causality, each link has only its own total to meet.
def totals_only(rate, eta, T):
    mbit = rate * T / N
    return [cp.sum(mbit[:3, :-1], axis=1) >= eta * data_mbit, cp.sum(mbit[3:, 1:], axis=1) >= eta * data_mbit]


with_it, without = (allocate(path[::-1], duration_s, rule)[2] for rule in (demands, totals_only))
assert without > with_it
print(f"Backwards: η = {with_it:.2f} with causality, and {without:.2f} without")

# %% [markdown]
# **2. A small memory.** The UAV can hold only 1.5 times one pair's data, for all three pairs together. Add that to
# `demands`, and allocate on the forwards path. Hint: the buffer's upper limit puts the uplink rate on a smaller side.

# %% jupyter={"source_hidden": true} tags=["solution"]
# Solution 2. A second slack variable, for what is really collected, makes the buffers affine.
def small_memory(rate, eta, T):
    mbit = rate * T / N
    collected, forwarded = cp.Variable((3, N - 1), nonneg=True), cp.Variable((3, N - 1), nonneg=True)
    buffers = cp.cumsum(collected - forwarded, axis=1)
    return [
        cp.sum(forwarded, axis=1) >= eta * data_mbit,
        collected <= mbit[:3, :-1],
        forwarded <= mbit[3:, 1:],
        buffers >= 0,
        cp.sum(buffers, axis=0) <= 1.5 * data_mbit,
    ]


unlimited, limited = (allocate(path, duration_s, rule)[2] for rule in (demands, small_memory))
assert limited <= unlimited + 1e-3
print(f"Forwards: η = {unlimited:.2f} with any memory, and {limited:.2f} with the small one")

# %% [markdown]
# **3. A fixed start.** The paper lets the flight begin anywhere. Make it begin 500 m east of the path's first point,
# with the argument `extra` of `algorithm_1`. Give it an initial path that begins there too.

# %% jupyter={"source_hidden": true} tags=["solution"]
# Solution 3. One equality in the move, and an initial path that meets it: three slots lead from home to the route.
home = path[0] + [0.5, 0]
route = start_path(model.Slots(scenario, duration_s * (N - 3) / N, N - 3), "pdp").path / 1000
from_home = np.vstack([np.linspace(home, route[0], 3, endpoint=False), route])
q, eta = algorithm_1(from_home, duration_s, extra=lambda q: [q[0] == home])
free, free_eta = algorithm_1(path, duration_s)
assert np.allclose(q[0], home, atol=1e-4)
ax = plot_users(scenario)
ax.plot(*(1000 * free).T, "--", color="C2", label=f"free start: η = {free_eta:.2f}")
ax.plot(*(1000 * q).T, "k", label=f"fixed start: η = {eta:.2f}")
ax.legend();

# %% [markdown]
# Next: [where the initial paths come from](04_initialization.ipynb).
