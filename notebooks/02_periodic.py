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
# # 2. Periodic operation
#
# **What is the shortest loop that gives every user its average rate?** In this notebook you write the paper's
# method from nothing, in about 60 lines of CVXPY, and check each piece against the library. The symbols are those of
# [notebook 1](01_system_model.ipynb).
#
# ## The problem: (P1)
#
# We choose the period $T$, the path $q(t)$, each link's share $\alpha_l(t)$ of the band, and the power $p_j(t)$ of
# each downlink. Sources always send with their whole power.
#
# $$\begin{aligned}
# \text{(P1)} \quad \min\ & T \\
# \text{such that}\ & \frac{1}{T}\int_0^T R_l(t)\,dt \ge \bar R_l && \text{every link gets its average rate} \\
# & \textstyle\sum_j p_j(t) \le P^v, \quad p_j(t) \ge 0 && \text{the downlinks share the UAV's power} \\
# & \textstyle\sum_l \alpha_l(t) \le 1, \quad \alpha_l(t) \ge 0 && \text{all links share the band} \\
# & \lVert \dot q(t) \rVert \le V_{\max} && \text{the speed limit} \\
# & q(0) = q(T) && \text{the path is a loop}
# \end{aligned}$$
#
# Three things make this hard, and the paper has an answer to each.
#
# 1. **$T$ is the limit of an integral.** So fix $T$, and ask what share $\eta$ of its rate every link can get. That
#    is (P1.1). Then look for the least $T$ at which the best $\eta$ reaches 1, which is (P1.2).
# 2. **The unknowns are functions of time.** So cut the period into $N$ slots of length $\delta_t = T/N$, in each of
#    which nothing changes. With $D_{\max} = V_{\max}\delta_t$, that gives
#
#    $$\begin{aligned}
#    \text{(P1.3)} \quad \max\ & \eta \\
#    \text{such that}\ & \frac{1}{N}\sum_{n=1}^{N} R_l[n] \ge \eta\,\bar R_l \\
#    & \textstyle\sum_j p_j[n] \le P^v, \quad \sum_l \alpha_l[n] \le 1, \quad p_j[n] \ge 0, \quad \alpha_l[n] \ge 0 \\
#    & \lVert q[n+1] - q[n] \rVert \le D_{\max}, \quad q[1] = q[N].
#    \end{aligned}$$
#
# 3. **(P1.3) is not convex.** So take turns: find the best radio for a fixed path, which is (P1.4), and then a
#    better path for that radio, which is (P1.5). Both are convex. Repeating them is Algorithm 1.

# %%
import cvxpy as cp
import matplotlib.pyplot as plt
import numpy as np
from IPython.display import Markdown
from matplotlib.patches import Circle

import uavlib
from uavlib.channel import reference_snr
from uavlib.paper import model, search
from uavlib.paper.starts import start_path
from uavlib.plots import plot_users
from uavlib.reproduction.figures import use_style
from uavlib.scenario import number
from uavlib.solvers.conic import solve_conic
from uavlib.widgets import compare, exercise
from uavlib.widgets.slider import slider

use_style()

# %% tags=["parameters"]
rate_mbps = 2  # what each link asks for
period_s = 150  # the T at which we try the steps
N = 50  # slots; few, so that every cell is quick

# %% [markdown]
# ## The data
#
# A path is an array with a row (x, y) for each slot. Shares, powers and rates have a row for each link and a column
# for each slot: the first three rows are the uplinks, and the last three the downlinks. Solvers work best with
# numbers near 1, so we measure lengths in kilometres, and powers as a fraction of the sender's 0.01 W.

# %%
number(period_s, "period_s", 1, 100_000)
N = int(number(N, "N", 5, 500))
scenario = uavlib.paper_scenario("periodic", rate_mbps)
users = scenario.positions_m / 1000  # s1, s2, s3, d1, d2, d3
H, V_max, B = 0.05, 0.05, 10  # km, km/s, MHz
snr_at_1_km = 0.01 * reference_snr(scenario.radio) / 1000**2  # with a sender's whole power


def ground2(q):
    """The squared distance on the ground from each user to each point of the path."""
    return ((q - users[:, None]) ** 2).sum(axis=2)


def snr(q):
    return snr_at_1_km / (H**2 + ground2(q))


def rates(q, share, power):
    return B * share * np.log2(1 + power * snr(q) / share)


def eta_of(q, share, power):
    return rates(q, share, power).mean(axis=1).min() / rate_mbps


# %% [markdown]
# The method needs a path to begin with. [Notebook 4](04_initialization.ipynb) builds those, so here we borrow two
# from the library: a `"circle"`, and the `"tsp"` start, which follows the shortest loop past the users.

# %%
def initial(T, name):
    return start_path(model.Slots(scenario, T, N), name).path / 1000


def draw(ax, q, *style, **more):
    ax.plot(*(1000 * q).T, *style, **more)


circle = initial(period_s, "circle")
ax = plot_users(scenario)
draw(ax, circle, ".-", color="C1", label="circle")
draw(ax, initial(period_s, "tsp"), "x--", color="C2", markersize=4, label="tsp")
ax.legend(loc="upper left");

# %% [markdown]
# ## Why the rate is concave
#
# Fix the path, so that the SNR $\gamma$ is a number. The rate is then a multiple of
# $\alpha \ln(1 + p\gamma/\alpha)$. We will ask it to be large, and for a convex problem it must be concave in
# $(\alpha, p)$.
#
# It is. The function $f(p) = \ln(1 + p\gamma)$ is concave, and ours is $\alpha f(p/\alpha)$, the *perspective* of
# $f$. The perspective of a concave function is concave. In words: pooling the bandwidth and the power of two links
# at one place never carries less than keeping them apart.
#
# CVXPY accepts only expressions that it can see to be concave, and a product of variables is not one. But it knows
# the convex *relative entropy* $\operatorname{rel\_entr}(x, y) = x \ln(x/y)$, and
#
# $$\alpha \ln\Big(1 + \frac{p\gamma}{\alpha}\Big) = -\alpha \ln\frac{\alpha}{\alpha + p\gamma}
# = -\operatorname{rel\_entr}(\alpha,\ \alpha + p\gamma).$$

# %%
alpha, p, gamma = cp.Variable(nonneg=True, value=0.3), cp.Variable(nonneg=True, value=0.5), 20
as_written = alpha * cp.log(1 + p * gamma / alpha)
as_entropy = -cp.rel_entr(alpha, alpha + p * gamma)
print(f"As written: {as_written.value:.4f}, and its curvature is {as_written.curvature}")
print(f"As entropy: {as_entropy.value:.4f}, and its curvature is {as_entropy.curvature}")

# %% [markdown]
# ## Allocate: (P1.4)
#
# (P1.4) is (P1.3) with the path fixed, so the constraints on $q$ drop out.
#
# $$\begin{aligned}
# \text{(P1.4)} \quad \max_{\eta,\,\alpha,\,p}\ & \eta \\
# \text{such that}\ & \frac{B}{N}\sum_{n=1}^{N} \alpha_l[n] \log_2\Big(1 + \frac{p_l[n]\gamma_l[n]}{\alpha_l[n]}\Big)
# \ge \eta\,\bar R_l \\
# & \textstyle\sum_j p_j[n] \le P^v, \quad \sum_l \alpha_l[n] \le 1, \quad p_j[n] \ge 0, \quad \alpha_l[n] \ge 0.
# \end{aligned}$$
#
# `solve_conic` is `problem.solve()` with the choice of solver made for you: MOSEK if you have a licence, and
# otherwise the free Clarabel, which it runs again with other settings if need be.

# %%
def allocate(q):
    eta = cp.Variable()
    share = cp.Variable((6, N), nonneg=True)
    uav_power = cp.Variable((3, N), nonneg=True)
    power = cp.vstack([np.ones((3, N)), uav_power])
    rate = -B / np.log(2) * cp.rel_entr(share, share + cp.multiply(snr(q), power))
    constraints = [
        cp.sum(rate, axis=1) / N >= eta * rate_mbps,
        cp.sum(uav_power, axis=0) <= 1,
        cp.sum(share, axis=0) <= 1,
    ]
    solve_conic(cp.Problem(cp.Maximize(eta), constraints), "(P1.4)")
    return np.maximum(share.value, 1e-12), power.value  # `rates` divides by the share


share, power = allocate(circle)
print(f"On the circle, η = {eta_of(circle, share, power):.3f}")

# %% [markdown]
# The library's version is `Model.allocate`, in [paper/model.py](../uavlib/paper/model.py). It takes any mix of users,
# and must find the same $\eta$.

# %%
slots = model.Slots(scenario, period_s, N)
allocation, _ = model.allocate(slots, 1000 * circle)
compare("Our η and the library's", eta_of(circle, share, power), slots.eta(1000 * circle, allocation), 1e-3)

names = [user.name for user in scenario.users]
_, (top, bottom) = plt.subplots(2, sharex=True, figsize=(7, 4.5))
top.stackplot(range(1, N + 1), share, labels=names, step="mid")
bottom.stackplot(range(1, N + 1), power[3:], colors=["C3", "C4", "C5"], step="mid")
top.set(ylabel="Share of the band", ylim=(0, 1))
top.legend(loc="upper left", bbox_to_anchor=(1, 1))
bottom.set(xlabel="Slot", ylabel="Share of the UAV's power", xlim=(1, N), ylim=(0, 1));

# %% [markdown]
# **What to notice.** The sources all send at once, since each has power of its own that would otherwise go unused.
# The downlinks share one budget, so they take turns: in most slots, one of them gets all of it.
#
# ## Move: Proposition 1 and (P1.5)
#
# Now fix the shares and the powers. A rate is not concave in the position $q$, so we need a stand-in that is.
#
# Write $z = \lVert q - e_l \rVert^2$ for the squared ground distance, and $\varepsilon = p\gamma_0/\alpha$. The rate
# $B\alpha\log_2\big(1 + \varepsilon/(H^2 + z)\big)$ is a convex function of $z$, so it lies above its tangent at the
# present value $z_0$. That is Proposition 1:
#
# $$R \ \ge\ \hat R = R(z_0) - \phi\,(z - z_0), \qquad
# \phi = \frac{B\alpha\,\varepsilon \log_2 e}{(H^2 + z_0)(H^2 + z_0 + \varepsilon)}.$$
#
# The bound $\hat R$ is concave in $q$, because $z$ is convex in $q$ and $\phi \ge 0$.

# %%
def slope(q, share, power):
    """φ for each link and slot."""
    epsilon, slant2 = power * snr_at_1_km / share, H**2 + ground2(q)
    return B * share * epsilon * np.log2(np.e) / (slant2 * (slant2 + epsilon))


n = share[0].argmax()  # the slot in which s1 has most of the band
z_0, rate_0, phi = ground2(circle)[0, n], rates(circle, share, power)[0, n], slope(circle, share, power)[0, n]
z = np.linspace(0, 1.5 * np.sqrt(z_0), 200) ** 2
true_rate = B * share[0, n] * np.log2(1 + snr_at_1_km / share[0, n] / (H**2 + z))
bound = rate_0 - phi * (z - z_0)

ax = plt.subplots()[1]
ax.plot(1000 * np.sqrt(z), true_rate, label="the rate")
ax.plot(1000 * np.sqrt(z), bound, "--", label="its bound, by Proposition 1")
ax.plot(1000 * np.sqrt(z_0), rate_0, "ko", label="where the UAV is now")
ax.set(xlabel="Ground distance to s1 (m)", ylabel="Rate (Mbps)")
ax.legend();

# %% [markdown]
# The bound touches the rate on the present path, and is below it elsewhere. So a path that raises the bound raises
# the rate at least as much. We look for that path:
#
# $$\begin{aligned}
# \text{(P1.5)} \quad \max_{\eta,\,q}\ & \eta \\
# \text{such that}\ & \frac{1}{N}\sum_{n=1}^{N} \hat R_l[n] \ge \eta\,\bar R_l \\
# & \lVert q[n+1] - q[n] \rVert \le D_{\max}, \quad q[1] = q[N].
# \end{aligned}$$
#
# The argument `extra` adds constraints of your own. The exercises use it.

# %%
def move(q_now, share, power, T, extra=lambda q, q_now: []):
    eta, q = cp.Variable(), cp.Variable((N, 2))
    z = cp.vstack([cp.sum(cp.square(q - np.tile(user, (N, 1))), axis=1) for user in users])
    bound = rates(q_now, share, power) - cp.multiply(slope(q_now, share, power).clip(0), z - ground2(q_now))
    constraints = [
        cp.sum(bound, axis=1) / N >= eta * rate_mbps,
        cp.norm(cp.diff(q, axis=0), axis=1) <= V_max * T / N,
        q[0] == q[-1],
    ]
    solve_conic(cp.Problem(cp.Maximize(eta), constraints + extra(q, q_now)), "(P1.5)")
    return q.value, eta.value


moved, promised = move(circle, share, power, period_s)
print(f"Before the move η = {eta_of(circle, share, power):.3f}")
print(f"The bound promises η = {promised:.3f}, and the true rates give η = {eta_of(moved, share, power):.3f}")

# The library's `move`, in paper/model.py, reaches the same value of the bound. Where several paths do that, it takes
# the one that is best for the other links, by a small extra term in its objective.
level, phi_m = model.rate_tangent(slots, 1000 * circle, allocation)
theirs = level - phi_m * slots.ground_m(model.move(slots, 1000 * circle, allocation)[0]) ** 2
compare("Our bound and the library's", promised, theirs.mean(axis=1).min() / rate_mbps, 2e-3)

# %% [markdown]
# ## Repeat: Algorithm 1
#
# Neither step can lower $\eta$, since keeping things as they are is always allowed. So $\eta$ climbs and settles.
# The paper does not say when to stop. We stop when a round gains less than 0.5 %, or after 12 rounds.

# %%
def algorithm_1(q, T, **options):
    """The final path, and η after each step."""
    history = []
    for _ in range(12):
        share, power = allocate(q)
        history.append(eta_of(q, share, power))
        if len(history) > 2 and abs(history[-1] - history[-3]) < 5e-3 * history[-1]:
            break
        q, _ = move(q, share, power, T, **options)
        history.append(eta_of(q, share, power))
    return q, history


runs = {name: algorithm_1(initial(period_s, name), period_s) for name in ("circle", "tsp")}

_, (left, right) = plt.subplots(1, 2, figsize=(9, 3.8))
plot_users(scenario, right).set_title("Where the paths end up")
for (name, (q, history)), colour, style in zip(runs.items(), ("C1", "C2"), ("-", "--"), strict=True):
    left.plot(range(1, len(history) + 1), history, "." + style, color=colour, label=f"from the {name} start")
    draw(right, q, style, color=colour)
    library = search.alternate(slots, start_path(slots, name))
    compare(f"From the {name} start, our η and the library's", history[-1], library.eta, 0.02)
left.set(xlabel="Step (allocate, move, allocate, …)", ylabel="η")
left.legend();

# %% jupyter={"source_hidden": true} tags=["remove-input"]
Markdown(f"""
**What to notice.** At T = {period_s} s the circle leads to η = {runs["circle"][1][-1]:.3f}, and the TSP start to
η = {runs["tsp"][1][-1]:.3f}. Algorithm 1 bends the path that it is given, and stops at a solution near it. That is
why the start matters. The library's version is `alternate`, in [paper/search.py](../uavlib/paper/search.py).
""")

# %% [markdown]
# ## Search on $T$: (P1.2)
#
# Any flight can be replayed more slowly, and its average rates stay the same. So the best $\eta$ never falls as $T$
# grows, which is the paper's Lemma 1, and bisection can find where it crosses 1.

# %%
def works(T):
    eta = algorithm_1(initial(T, "tsp"), T)[1][-1]
    print(f"T = {T:6.1f} s: η is {abs(eta - 1):7.3%} {'above' if eta >= 1 else 'below'} 1")
    return eta >= 1


low, high = 0, period_s
while not works(high):
    if high > 20_000:
        raise uavlib.InfeasibleError(f"no period up to {high:.0f} s gives {rate_mbps} Mbps; the limit is near 13.86")
    low, high = high, 2 * high
while high - low > 0.01 * high and high > 1:  # at a low rate, any period works, and so does hovering in one place
    middle = (low + high) / 2
    low, high = (low, middle) if works(middle) else (middle, high)

plan = uavlib.solve_paper(scenario, "tsp", most_slots=N)
compare("The shortest period in seconds, ours and the library's", high if high > 1 else 0, plan.duration_s, 0.03)

# %% [markdown]
# The lemma is about the best possible $\eta$, and Algorithm 1 may find less. So both searches return only a $T$ at
# which they have seen $\eta \ge 1$. The library's, in [paper/search.py](../uavlib/paper/search.py), saves trials by
# aiming at the crossing. For the figures it uses slots of about a second.
#
# Choose a period, and see how close to the users the UAV gets.

# %%
def draw_period(ax, T):
    q, history = algorithm_1(initial(T, "tsp"), T)
    draw(plot_users(scenario, ax), q, "k")
    ax.set_title(f"T = {T} s gives η = {history[-1]:.2f}")


slider(draw_period, "Period (s)", range(40, 321, 20), 200)

# %% [markdown]
# ## Exercises
#
# Write each answer in place of `raise NotImplementedError`, and run the cell to check it.
# Each is a function that returns a list of constraints on the new path `q`, in kilometres. The present path is `q_now`.
#
# **1. A fixed start.** The loop must begin at `home`, 500 m east of where the TSP start begins. How much $\eta$ does
# that cost?

# %% tags=["exercise"]
home = initial(period_s, "tsp")[0] + [0.5, 0]


def fixed_start(q, q_now):
    raise NotImplementedError


with exercise():
    q, history = algorithm_1(initial(period_s, "tsp"), period_s, extra=fixed_start)
    assert np.allclose(q[0], home, atol=1e-3), "the loop does not begin at home"
    print(f"η = {history[-1]:.2f} with the fixed start, and {runs['tsp'][1][-1]:.2f} without")

# %% [markdown] tags=["solution"]
# <details><summary>Solution</summary>
#
# ```python
# def fixed_start(q, q_now):
#     return [q[0] == home]  # one equality, since the loop already ends where it begins
# ```
#
# </details>

# %% [markdown]
# **2. Limit the acceleration** to 3 m/s². Its value in slot $n$ is $(q[n+1] - 2q[n] + q[n-1]) / \delta_t^2$. Do not
# forget the place where the loop closes.

# %% tags=["exercise"]
def gentle(q, q_now):
    raise NotImplementedError


with exercise():
    q, history = algorithm_1(initial(period_s, "tsp"), period_s, extra=gentle)
    most = 1000 * np.linalg.norm(np.diff([*q, q[1]], 2, axis=0), axis=1).max() / (period_s / N) ** 2
    assert 2 < most < 3.02, f"the greatest acceleration is {most:.2f} m/s²"
    print(f"η = {history[-1]:.2f} with the limit, and {runs['tsp'][1][-1]:.2f} without")

# %% [markdown] tags=["solution"]
# <details><summary>Solution</summary>
#
# ```python
# def gentle(q, q_now):
#     turns = cp.diff(cp.vstack([q, q[1:2]]), k=2, axis=0)  # repeating q[1] at the end covers the seam
#     return [1000 * cp.norm(turns, axis=1) / (period_s / N) ** 2 <= 3]
# ```
#
# </details>

# %% [markdown]
# **3. Keep out of a circle** of radius 400 m about `centre`, which lies across the path. The constraint
# $\lVert q[n] - c \rVert \ge 400$ m is not convex. Use the idea of Proposition 1, and replace it by a convex one that
# implies it.

# %% tags=["exercise"]
free = runs["tsp"][0]
outwards = free[N // 5] - free.mean(axis=0)
centre = free[N // 5] + 0.2 * outwards / (np.linalg.norm(outwards) + 1e-9)


def outside(q, q_now):
    raise NotImplementedError


with exercise():
    q, history = algorithm_1(free, period_s, extra=outside)
    assert np.linalg.norm(q - centre, axis=1).min() > 0.399, "the path enters the circle"
    ax = plot_users(scenario)
    ax.add_patch(Circle(1000 * centre, 400, color="0.85"))
    draw(ax, free, "--", color="C2")
    draw(ax, q, "k")

# %% [markdown] tags=["solution"]
# <details><summary>Solution</summary>
#
# ```python
# def outside(q, q_now):
#     # Keep each point beyond the circle's tangent on the side where the point is now: a half-plane.
#     away = (q_now - centre) / np.linalg.norm(q_now - centre, axis=1, keepdims=True)
#     return [cp.sum(cp.multiply(away, q), axis=1) >= away @ centre + 0.4]
# ```
#
# </details>

# %% [markdown]
# Next: [one-time operation](03_one_time.ipynb), where the order of the visits starts to matter.
