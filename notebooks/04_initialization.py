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
# # 4. Initial paths
#
# **Algorithm 1 only bends the path that it is given. What should it be given?**
#
# The paper's answer is the shortest route over the users, since time that is not spent flying can be spent close to
# them. We build that route, and then fit it to a given $T$: by cutting corners if $T$ is short, and by hovering if
# it is long. There are four starts.
#
# | Name | Route | For |
# |---|---|---|
# | `"tsp"` | The shortest loop: the travelling salesman problem (TSP) | Periodic operation |
# | `"tsp"` | The shortest open path, which ignores causality | One-time operation |
# | `"pdp"` | The same with sources first: the pickup-and-delivery problem (PDP) | One-time operation |
# | `"circle"` | One lap about the users' mean position, which the paper compares with | Either |

# %%
from itertools import permutations

import cvxpy as cp
import matplotlib.pyplot as plt
import numpy as np
from IPython.display import Markdown
from matplotlib.patches import Circle

import uavlib
from uavlib.paper.model import Slots
from uavlib.paper.starts import start_path
from uavlib.plots import plot_users
from uavlib.reproduction.figures import use_style
from uavlib.routing.cp_optimizer import executable
from uavlib.scenario import number
from uavlib.solvers.conic import solve_conic
from uavlib.widgets import compare, exercise
from uavlib.widgets.slider import slider

use_style()

# %% tags=["parameters"]
short_s = 160  # a period that is too short to fly over every user
long_s = 400  # and one with time to spare
N = 100  # slots

# %% [markdown]
# ## The shortest routes
#
# Six users can be visited in only 720 orders, so we can try them all. The library's `shortest_route`, in
# [uavlib/routing](../uavlib/routing/__init__.py), also takes hundreds of points.

# %%
number(short_s, "short_s", 1, 100_000)
N = int(number(N, "N", 5, 10_000))
scenario = uavlib.paper_scenario("periodic", 2)
users, names, V_max = scenario.positions_m, [user.name for user in scenario.users], scenario.uav.max_speed_mps
pairs = [(0, 3), (1, 4), (2, 5)]  # (source, destination), as rows of `users`


def length(points):
    return np.linalg.norm(np.diff(points, axis=0), axis=1).sum()


def shortest(orders):
    return min(orders, key=lambda order: round(length(users[order]), 6))


orders = [list(order) for order in permutations(range(6))]
causal = [order for order in orders if all(order.index(s) < order.index(d) for s, d in pairs)]
loop, open_path, pdp = shortest(order + order[:1] for order in orders), shortest(orders), shortest(causal)

assert np.isclose(length(users[loop]), uavlib.shortest_route(users).length)
assert np.isclose(length(users[open_path]), uavlib.shortest_route(users, closed=False).length)
assert np.isclose(length(users[pdp]), uavlib.shortest_route(users, closed=False, precedence=pairs).length)

routes = {"Closed TSP": loop, "Open TSP": open_path, "PDP": pdp}
for ax, (name, order) in zip(plt.subplots(1, 3, figsize=(10, 3.6))[1], routes.items(), strict=True):
    plot_users(scenario, ax).plot(*users[order].T, "k")
    ax.set_title(f"{name}: {length(users[order]) / V_max:.0f} s\n" + " ".join(names[user] for user in order))

# %% [markdown]
# ## The PDP as an integer program: (P4)
#
# Trying every order stops working at about ten users, so the paper gives the PDP to a solver. Number the users from
# 1, and add a *dummy user* 0 at distance 0 from everyone. A loop through the dummy is then an open path through the
# real users. Let $t_{ab}$ be the flying time from $a$ to $b$, let $x_{ab}$ be 1 if the UAV flies straight from $a$
# to $b$, and let $T_w$ be the time at which it reaches user $w$, with $T_0 = 0$.
#
# $$\begin{aligned}
# \text{(P4)} \quad \min\ & \textstyle\sum_{a \ne b} t_{ab}\,x_{ab} \\
# \text{such that}\ & \textstyle\sum_a x_{ab} = 1, \quad \sum_b x_{ab} = 1
#   && \text{each user is entered once and left once} \\
# & T_0 \le T_w && \text{the dummy comes first} \\
# & (T_a + t_{ab})\,x_{ab} \le T_b \quad \text{for } b \ne 0 && \text{time runs on along the route} \\
# & T_k \le T_{U+k} && \text{source } k \text{ comes before its destination} \\
# & x_{ab} \in \{0, 1\}.
# \end{aligned}$$
#
# The rule on time also forbids separate little loops, since time cannot rise all the way round one. For that same
# reason it cannot hold on the way back into the dummy, so we add "for $b \ne 0$", which the paper leaves out.
#
# The paper solves (P4) with CPLEX CP Optimizer, whose Python interface is `docplex`. If you have installed uavlib's
# `cplex` extra, the next cell solves it that way, and checks the answer against ours. If not, it only defines the
# model. The library's version is in [routing/cp_optimizer.py](../uavlib/routing/cp_optimizer.py).

# %%
def solve_p4():
    from docplex.cp.model import CpoModel

    t = np.zeros((7, 7), int)  # CP Optimizer takes whole numbers, so times are in hundredths of a second
    t[1:, 1:] = np.rint(100 * np.linalg.norm(users[:, None] - users, axis=2) / V_max)
    edges = list(permutations(range(7), 2))

    p4 = CpoModel()
    x = p4.binary_var_dict(edges)
    T = [0, *p4.integer_var_list(6, 0, int(6 * t.max()))]
    p4.minimize(p4.sum(int(t[edge]) * x[edge] for edge in edges))
    for w in range(7):
        p4.add(p4.sum(x[a, b] for a, b in edges if b == w) == 1)
        p4.add(p4.sum(x[a, b] for a, b in edges if a == w) == 1)
    p4.add((T[a] + int(t[a, b])) * x[a, b] <= T[b] for a, b in edges if b != 0)
    p4.add(T[1 + source] <= T[1 + destination] for source, destination in pairs)

    solution = p4.solve(execfile=executable(), Workers=1, log_output=None)
    return sorted(range(6), key=lambda user: solution[T[1 + user]])


if executable():
    assert np.isclose(length(users[solve_p4()]), length(users[pdp]), rtol=1e-3)

# %% [markdown]
# ## Too little time: disks, (P3) and (P3.1)
#
# If $T$ is shorter than the route, the UAV settles for passing within a distance $r$ of each user $e_w$. These are
# the "neighbourhoods" of TSPN and PDPN. For a given $r$, the quickest such loop takes the time $T_{\text{tr}}$:
#
# $$\begin{aligned}
# \text{(P3)} \quad \min_{q,\,T_{\text{tr}}}\ & T_{\text{tr}} \\
# \text{such that}\ & \min_t \lVert q(t) - e_w \rVert \le r && \text{the path enters every user's disk} \\
# & \lVert \dot q(t) \rVert \le V_{\max}, \quad q(0) = q(T_{\text{tr}}).
# \end{aligned}$$
#
# The best path runs straight from one disk to the next, which is the paper's Lemma 2. So we need only one waypoint
# $g_w$ in each disk, and an order. The paper keeps the order of the TSP, and what is left is convex. With the users
# numbered in that order, and $g_7 = g_1$:
#
# $$\text{(P3.1)} \quad \min_g\ \frac{1}{V_{\max}} \sum_{w=1}^{6} \lVert g_{w+1} - g_w \rVert
# \quad \text{such that} \quad \lVert g_w - e_w \rVert \le r.$$

# %%
def through_disks(order, r):
    """The waypoints of the shortest loop in this order, with the first one repeated at the end."""
    g = cp.Variable((6, 2))  # in kilometres
    closed = cp.vstack([g, g[:1]])
    inside = cp.norm(g - users[order[:6]] / 1000, axis=1) <= r / 1000
    solve_conic(cp.Problem(cp.Minimize(cp.sum(cp.norm(cp.diff(closed, axis=0), axis=1))), [inside]), "(P3.1)")
    return 1000 * closed.value


# %% [markdown]
# Larger disks make a shorter loop. So Algorithm 2 bisects on $r$, for the smallest disks whose loop fits. A path of
# $N$ slots makes only $N - 1$ moves, so the loop may be $(N - 1)\,D_{\max}$ long.

# %%
longest_m = (N - 1) * V_max * short_s / N
low, high = 0, 6000
while high - low > 0.2:
    r = (low + high) / 2
    low, high = (r, high) if length(through_disks(loop, r)) > longest_m else (low, r)
radius_m, waypoints = high, through_disks(loop, high)

# The library finds r with one convex problem: `smallest_radius`, in routing/disks.py.
library_m = start_path(Slots(scenario, short_s, N), "tsp").radius_m
compare("The radius in metres, ours and the library's", round(radius_m), round(library_m), 0.01)

ax = plot_users(scenario)
for user in users:
    ax.add_patch(Circle(user, radius_m, facecolor="0.94", edgecolor="0.7", zorder=0))
ax.plot(*users[loop].T, "--", color="0.45", lw=1)
ax.plot(*waypoints.T, "ko-", markersize=4)
ax.set_title(f"T = {short_s} s: disks of {radius_m:.0f} m");

# %% [markdown]
# **What to notice.** A disk saves most at a sharp corner of the dashed route. A user that lies along the way costs
# almost nothing. The library's version is in [routing/disks.py](../uavlib/routing/disks.py).
#
# ## Time to spare: hovering
#
# If $T$ is longer than the route, the UAV flies over every user, and spends the rest of the time hovering. It splits
# that time in proportion to what each user would need if served from overhead. Our six users ask for the same rate
# and have the same power, so they get equal parts.

# %%
flying_s = np.linalg.norm(np.diff(users[loop], axis=0), axis=1) / V_max
hover_s = (long_s * (N - 1) / N - flying_s.sum()) / 6
if hover_s < 0:
    raise uavlib.InputError(f"long_s leaves no time to spare; make it at least {flying_s.sum() * N / (N - 1) + 1:.0f}")

# Hover, fly, hover, fly, and so on. The UAV is at each user twice: when it arrives, and when it leaves.
clock = np.cumsum([0, *np.column_stack([np.full(6, hover_s), flying_s]).ravel()])
corners = users[np.repeat(loop, 2)[:-1]]
slot_times = np.arange(N) * long_s / N
path = np.column_stack([np.interp(slot_times, clock, axis) for axis in corners.T])

# The library's version is `start_path`, in paper/starts.py.
assert np.allclose(path, start_path(Slots(scenario, long_s, N), "tsp").path, atol=0.01)

_, (left, right) = plt.subplots(1, 2, figsize=(9, 3.8))
plot_users(scenario, left).plot(*path.T, "k.-", lw=0.7, markersize=4)
left.set_title("A dot for each slot")
right.stairs(np.linalg.norm(np.diff(path, axis=0), axis=1) * N / long_s, slot_times, baseline=None, color="black")
for user, arrival_s in zip(loop[:6], clock[:-1:2], strict=True):
    right.text(arrival_s + hover_s / 2, -5, names[user], ha="center")
right.set(xlabel="Time (s)", ylabel="Speed (m/s)", ylim=(-8, 55), title="The speed is 0 over each user");

# %% jupyter={"source_hidden": true} tags=["remove-input"]
Markdown(f"""
**What to notice.** Of the {long_s} s, the route takes {flying_s.sum():.0f} s, and the UAV hovers for {hover_s:.0f} s
over each user. On the map those slots lie on top of each other. The library builds all its starts in
[paper/starts.py](../uavlib/paper/starts.py); one-time starts are made in the same way, without closing the loop.
""")

# %% [markdown]
# ## The circle
#
# The paper takes its circle from earlier work, and does not describe it. Ours is centred on the users' mean position.
# Its radius is half the distance to the farthest user, or less if one lap would not fit in $T$.
#
# Change the period, and watch the disks shrink to nothing.

# %%
def draw_starts(ax, T):
    tsp, circle = (start_path(Slots(scenario, T, N), name) for name in ("tsp", "circle"))
    plot_users(scenario, ax).plot(*tsp.path.T, "k", label="TSP start")
    ax.plot(*circle.path.T, "--", color="C1", label="circle")
    for user in users:
        ax.add_patch(Circle(user, tsp.radius_m, facecolor="0.94", edgecolor="0.7", zorder=0))
    ax.set_title(f"T = {T} s: disks of {tsp.radius_m:.0f} m")
    ax.legend()


slider(draw_starts, "Period (s)", range(40, 401, 20), 200)

# %% [markdown]
# ## Exercises
#
# Write each answer in place of `raise NotImplementedError`, and run the cell to check it.
#
# **1. Is the TSP's order also the best through the disks?** The paper assumes so. Return the best of all `orders`, for
# the radius found above.

# %% tags=["exercise"]
def best_order():
    raise NotImplementedError


with exercise():
    best_s = length(through_disks(best_order(), radius_m)) / V_max
    assert best_s <= length(waypoints) / V_max + 0.01, "the TSP's own order is shorter than that"
    print(f"The TSP's order takes {length(waypoints) / V_max:.1f} s, and yours {best_s:.1f} s")

# %% [markdown] tags=["solution"]
# <details><summary>Solution</summary>
#
# ```python
# def best_order():
#     # A loop may start at any user and run either way, so 60 of the 720 orders are enough.
#     distinct = [order for order in orders if order[0] == 0 and order[1] < order[-1]]
#     return min(distinct, key=lambda order: length(through_disks(order, radius_m)))
# ```
#
# </details>

# %% [markdown]
# **2. A fixed start.** The UAV takes off at (0, 0). Which of the `causal` orders should a one-time mission take now?

# %% tags=["exercise"]
def order_from_the_origin():
    raise NotImplementedError


with exercise():
    order = list(order_from_the_origin())
    before = [(0, 1 + user) for user in range(6)] + [(1 + s, 1 + d) for s, d in pairs]
    route = uavlib.shortest_route([(0, 0), *users], closed=False, precedence=before, solver="free")
    assert order in causal and np.isclose(length([(0, 0), *users[order]]), route.length), "another order is better"
    print(*(names[user] for user in order), f"in {route.length / V_max:.0f} s")

# %% [markdown] tags=["solution"]
# <details><summary>Solution</summary>
#
# ```python
# def order_from_the_origin():
#     # Count the first leg too. In (P4), that means giving the dummy its true distances on the way out.
#     return min(causal, key=lambda order: length([(0, 0), *users[order]]))
# ```
#
# </details>

# %% [markdown]
# **3. A start of your own.** `solve_paper(scenario, init)` takes a function `init(scenario, T)` that returns points
# evenly spaced in time. Serve one pair after another: s1, d1, s2, d2, s3, d3. Does that beat the PDP at 1000 Mbit?

# %% tags=["exercise"]
def pair_by_pair(scenario, T):
    raise NotImplementedError


with exercise():
    mission = uavlib.paper_scenario("one-time", 1000)
    passing = np.linalg.norm(pair_by_pair(mission, 600) - users[[0, 3, 1, 4, 2, 5], None], axis=2).argmin(axis=1)
    assert (np.diff(passing) > 0).all(), "the start does not pass the users in that order"
    own, theirs = (uavlib.solve_paper(mission, init, most_slots=50, tolerance=0.02) for init in (pair_by_pair, "pdp"))
    print(f"Pair by pair: {own.duration_s:.0f} s. The PDP start: {theirs.duration_s:.0f} s")

# %% [markdown] tags=["solution"]
# <details><summary>Solution</summary>
#
# ```python
# def pair_by_pair(scenario, T):
#     # Fly at top speed, and share any spare time equally for hovering.
#     stops = scenario.positions_m[[0, 3, 1, 4, 2, 5]]
#     legs_s = np.linalg.norm(np.diff(stops, axis=0), axis=1) / V_max
#     spans_s = np.full(11, max(0.98 * T - legs_s.sum(), 1e-6) / 6)
#     spans_s[1::2] = legs_s
#     clock = np.append(0, spans_s.cumsum())
#     ticks = np.linspace(0, clock[-1], 200)
#     return np.column_stack([np.interp(ticks, clock, axis) for axis in stops.repeat(2, axis=0).T])
# ```
#
# </details>

# %% [markdown]
# Next: [the paper's figures](05_figures.ipynb).
