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
from uavlib.plots import plot_allocation, plot_buffers, plot_path, plot_plan, plot_users
from uavlib.reproduction.figures import use_style
from uavlib.scenario import number
from uavlib.solvers.conic import solve_conic
from uavlib.widgets import compare, exercise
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
number(duration_s, "duration_s", 1, 100_000)
N = int(number(N, "N", 5, 500))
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
# For a fixed path, the SNR $\gamma_l[n]$ is a number, and each rate is concave in its share and its power. Here is
# the whole problem. The first line is for uplinks, and the second for downlinks that deliver the UAV's own data. The
# paper's example has only relays, for which the next three lines are enough.
#
# $$\begin{aligned}
# \text{(P2.3)} \quad \max_{\eta,\,R^r,\,\alpha,\,p}\ & \eta \\
# \text{such that}\ & \delta_t \textstyle\sum_{n=1}^{N-1} R^{\text{up}}_i[n] \ge \eta\,C_i
#   && \text{for each uplink } i \\
# & \delta_t \textstyle\sum_{n=2}^{N} R^{\text{down}}_j[n] \ge \eta\,C_j && \text{for each delivery } j \\
# & \delta_t \textstyle\sum_{n=2}^{N} R^r_k[n] \ge \eta\,C_k && \text{for each relay } k \\
# & R^r_k[n] \le R^{\text{down}}_k[n] && n = 2, \dots, N \\
# & \textstyle\sum_{m=2}^{n} R^r_k[m] \le \sum_{m=1}^{n-1} R^{\text{up}}_k[m] && n = 2, \dots, N \\
# & \textstyle\sum_j p_j[n] \le P^v, \quad \sum_l \alpha_l[n] \le 1, \quad p_j[n] \ge 0, \quad \alpha_l[n] \ge 0, \\
# \text{where}\ & R_l[n] = B\,\alpha_l[n] \log_2\big(1 + p_l[n]\,\gamma_l[n] / \alpha_l[n]\big).
# \end{aligned}$$
#
# For a fixed radio, each rate gives way to its bound of Proposition 1, taken at the present path $q^0$:
#
# $$\begin{aligned}
# \text{(P2.4)} \quad \max_{\eta,\,R^r,\,q}\ & \eta \\
# \text{such that}\ & \delta_t \textstyle\sum_{n=1}^{N-1} \hat R^{\text{up}}_i[n] \ge \eta\,C_i
#   && \text{for each uplink } i \\
# & \delta_t \textstyle\sum_{n=2}^{N} \hat R^{\text{down}}_j[n] \ge \eta\,C_j && \text{for each delivery } j \\
# & \delta_t \textstyle\sum_{n=2}^{N} R^r_k[n] \ge \eta\,C_k && \text{for each relay } k \\
# & R^r_k[n] \le \hat R^{\text{down}}_k[n] && n = 2, \dots, N \\
# & \textstyle\sum_{m=2}^{n} R^r_k[m] \le \sum_{m=1}^{n-1} \hat R^{\text{up}}_k[m] && n = 2, \dots, N \\
# & \lVert q[n+1] - q[n] \rVert \le D_{\max}, \\
# \text{where}\ & \hat R_l[n] = R_l[n] - \phi_l[n]\big(\lVert q[n] - e_l \rVert^2 - \lVert q^0[n] - e_l \rVert^2\big).
# \end{aligned}$$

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
    library = slots.eta(1000 * q, model.allocate(slots, 1000 * q)[0])
    compare(f"{name}, our η and the library's", allocate(q, duration_s)[2], library, 2e-3)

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
compare("The shortest mission in seconds, ours and the library's", high, coarse.duration_s, 0.03)

# %% [markdown]
# From here on we use the library's `solve_paper`, in [paper/search.py](../uavlib/paper/search.py), with its usual
# slots of about a second. It returns a `Plan`, which we can draw. A time in brackets is the time spent hovering.

# %%
plan = uavlib.solve_paper(scenario, "pdp")
plot_path(plan).set_title(f"{plan.duration_s:.1f} s, on {plan.details['slots']} slots")
_, (top, bottom) = plt.subplots(2, sharex=True, figsize=(7, 5))
plot_allocation(plan, top)
plot_buffers(plan, bottom);

# %% jupyter={"source_hidden": true} tags=["remove-input"]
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
# ## All three modes at once
#
# The paper's title promises *multi-mode* communication, though its example has only relays. The same problem takes any
# mix. Here the UAV collects from two sensors, delivers to a screen, and relays from a camera to a desk. A flow that
# begins or ends at `"uav"` has a single link.

# %%
places_m = {"sensor 1": (0, 0), "sensor 2": (2600, 2300), "screen": (3600, 300)}
places_m |= {"camera": (700, 1900), "desk": (2000, 0)}
ends = [("sensor 1", "uav"), ("sensor 2", "uav"), ("uav", "screen"), ("camera", "desk")]
mixed = uavlib.Scenario(
    "one-time",
    users=[uavlib.User(name, *place) for name, place in places_m.items()],
    flows=[uavlib.Flow(source, target, data_mbit) for source, target in ends],
)
plot_plan(uavlib.solve_paper(mixed, most_slots=N, checked=True))

# %% [markdown]
# **What to notice.** Only the relay puts an order on the visits: the camera before the desk. The other users are
# served wherever the route passes them. With `checked=True`, the plan also holds between its sample points.

# %% [markdown]
# ## Exercises
#
# Write each answer in place of `raise NotImplementedError`, and run the cell to check it.
#
# **1. What does causality cost?** Write `demands` without it. The check allocates on the backwards path again.

# %% tags=["exercise"]
def totals_only(rate, eta, T):
    raise NotImplementedError


with exercise():
    backwards, forwards = (allocate(q, duration_s, totals_only)[2] for q in (path[::-1], path))
    assert forwards / 2 < backwards < 2 * forwards, "without causality, the direction should matter far less"
    print(f"Backwards: η = {backwards:.2f} without causality, and {allocate(path[::-1], duration_s)[2]:.2f} with it")

# %% [markdown] tags=["solution"]
# <details><summary>Solution</summary>
#
# ```python
# def totals_only(rate, eta, T):
#     mbit = rate * T / N
#     return [cp.sum(mbit[:3, :-1], axis=1) >= eta * data_mbit, cp.sum(mbit[3:, 1:], axis=1) >= eta * data_mbit]
# ```
#
# </details>

# %% [markdown]
# **2. A small memory.** The UAV can hold only 1.5 times one pair's data, for all three pairs together. Add that to
# `demands`. Hint: the buffer's upper limit puts the uplink rate on a smaller side.

# %% tags=["exercise"]
def small_memory(rate, eta, T):
    raise NotImplementedError


with exercise():
    limited, unlimited = (allocate(path, duration_s, rule)[2] for rule in (small_memory, demands))
    # This path carries two pairs' data at once, so each can have three quarters on board. A little more gets through.
    assert min(0.74, 0.99 * unlimited) < limited < min(0.95, 1.01 * unlimited), f"η is {limited:.2f}"
    print(f"η = {unlimited:.2f} with any memory, and {limited:.2f} with the small one")

# %% [markdown] tags=["solution"]
# <details><summary>Solution</summary>
#
# ```python
# def small_memory(rate, eta, T):
#     # A second slack variable, for what is really collected, makes the buffers affine.
#     mbit = rate * T / N
#     collected, forwarded = cp.Variable((3, N - 1)), cp.Variable((3, N - 1), nonneg=True)
#     buffers = cp.cumsum(collected - forwarded, axis=1)
#     limits = [collected <= mbit[:3, :-1], forwarded <= mbit[3:, 1:], buffers >= 0]
#     return [cp.sum(forwarded, axis=1) >= eta * data_mbit, cp.sum(buffers, axis=0) <= 1.5 * data_mbit, *limits]
# ```
#
# </details>

# %% [markdown]
# **3. A fixed start.** The paper lets the flight begin anywhere. Make it begin at `home`, 500 m east of the path's
# first point. Return a list of constraints on the path `q`.

# %% tags=["exercise"]
home = path[0] + [0.5, 0]


def from_home(q):
    raise NotImplementedError


with exercise():
    q, eta = algorithm_1(path, duration_s, extra=from_home)
    assert np.allclose(q[0], home, atol=1e-3), "the flight does not begin at home"
    plot_users(scenario).plot(*(1000 * q).T, "k")
    print(f"η = {eta:.2f} with the fixed start, and {algorithm_1(path, duration_s)[1]:.2f} without")

# %% [markdown] tags=["solution"]
# <details><summary>Solution</summary>
#
# ```python
# def from_home(q):
#     return [q[0] == home]
# ```
#
# </details>

# %% [markdown]
# Next: [where the initial paths come from](04_initialization.ipynb).
