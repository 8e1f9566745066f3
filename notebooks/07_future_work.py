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
# # 7. The paper's future work
#
# **The paper ends with a list of things that it leaves out. How hard is each to put in?** Here are three from that
# list, and three more. Each is a small subclass of `uavlib.Model`, as in [notebook 6](06_your_own_paper.ipynb).
# Each is tested on a case whose answer we know, and every plan passes the check under its own model.

# %%
from dataclasses import replace

import cvxpy as cp
import matplotlib.pyplot as plt
import numpy as np

import uavlib
from uavlib import Flow, Model, Scenario, Uav, User
from uavlib.channel import rate_mbps
from uavlib.paper.model import Slots
from uavlib.paper.starts import start_path
from uavlib.plots import animate, plot_allocation, plot_path
from uavlib.reproduction.figures import use_style
from uavlib.widgets import compare
from uavlib.widgets.slider import slider

use_style()

# %% tags=["parameters"]
data_mbit = 1000  # what each pair asks for
N = 50  # slots

# %% [markdown]
# The baseline is the paper's own model on its own layout. For the tests we use one user, who sends 500 Mbit. Served
# from overhead at the rate $R$, that takes $500 / R$ seconds, and one slot more, since the last slot has no uplink.

# %%
scenario = uavlib.paper_scenario("one-time", data_mbit)
alone = Scenario("one-time", (User("a", 0, 0),), (Flow("a", "uav", 500),))


def solve(model, init=None):
    return uavlib.solve_paper(model, init, most_slots=N, tolerance=0.01, checked=True)


def overhead_s(share=1, gain=1):
    return 500 / rate_mbps(alone, share, gain * 0.01, 0) * N / (N - 1)


def draw(plan, title, ax=None):
    ax = plot_path(plan, ax, initial=False)
    ax.plot(*baseline.path_m.T, ":", color="0.45", label=f"baseline: {baseline.duration_s:.0f} s")
    ax.set_title(f"{title}: {plan.duration_s:.0f} s")
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1))


baseline = solve(scenario)

# %% [markdown]
# ## Moving users
#
# Let user $l$ move at the velocity $v$, so that it is at $e_l(t) = e_l + v\,t$. The squared distance
# $\lVert q[n] - e_l(t_n) \rVert^2$ is still convex in $q[n]$, so Proposition 1 holds as it stands.

# %%
class Drift(Model):
    velocity_mps = (-8, 0)

    def user_positions_m(self, time_s):
        return self.scenario.positions_m[:, None] + np.outer(time_s, self.velocity_mps)


compare("One user is followed from overhead", solve(Drift(alone)).duration_s, overhead_s(), 0.015)
drifting = solve(Drift(scenario))
draw(drifting, "Users drift west at 8 m/s")

# %%
animate(drifting, frames=30)

# %% [markdown]
# **Finding.** The users end up far from where they began, yet the mission is only a few percent longer. The UAV meets
# each one where it has got to, and what counts is its speed relative to them.
#
# ## Several antennas
#
# With $M$ antennas, the UAV can serve $K \le M$ links on the same frequencies, by steering a null at each of the
# others. That is *zero forcing*. Under scattering, it leaves each link a mean gain of $M - K + 1$. So
#
# $$h_l \to (M - K + 1)\,h_l, \qquad \sum_l \alpha_l[n] \le K, \qquad \alpha_l[n] \le 1.$$

# %%
class Antennas(Model):
    antennas, at_once = 4, 2

    def gain(self, ground_m):
        return (self.antennas - self.at_once + 1) * super().gain(ground_m)

    def sharing(self, share, power):
        return [*super().sharing(share / self.at_once, power), share <= 1]


two = replace(alone, users=(User("a", 0, 0), User("b", 0, 0)), flows=(Flow("a", "uav", 500), Flow("b", "uav", 500)))
compare("Two users in one place each get the whole band", solve(Antennas(two)).duration_s, overhead_s(gain=3), 0.015)
beams = solve(Antennas(scenario))
_, (left, right) = plt.subplots(1, 2, figsize=(11, 3.8))
draw(beams, "Four antennas, two links at once", left)
plot_allocation(beams, right);

# %% [markdown]
# **Finding.** The shares now add up to 2. With a stronger signal and twice the room in the band, the UAV can pass
# its users at a distance. The model is generous: it lets an uplink and a downlink share a frequency too.
#
# ## A ground station that shares the band
#
# Six sensors send their data to a network, by way of the UAV or of a ground station. The station has a constant
# share $\beta$ of the band, and gives the part $\tau_l$ of the time to sensor $l$. Its signal runs along the ground,
# and fades with the exponent 2.3. With $G_l$ the rate of that link, for which a sensor has a second radio,
#
# $$\delta_t \sum_n R_l[n] + \tau_l\,G_l\,T \ge \eta\,C_l, \qquad \sum_l \tau_l \le 1, \qquad
# \sum_l \alpha_l[n] \le 1 - \beta.$$

# %%
class Station(Model):
    place_m, band = (4000, 0), 0.2

    def station_mbps(self):
        on_the_ground = replace(self.scenario, radio=replace(self.scenario.radio, path_loss_exponent=2.3))
        distance_m = np.linalg.norm(self.links.position_m - self.place_m, axis=1)
        return rate_mbps(on_the_ground, self.band, self.links.power_w, distance_m)

    def sharing(self, share, power):
        return super().sharing(share / (1 - self.band), power)

    def delivered(self, mbit, duration_s):
        by_uav, constraints = super().delivered(mbit, duration_s)
        part = cp.Variable(len(self.links), nonneg=True)
        return by_uav + cp.multiply(part, self.station_mbps() * duration_s), [*constraints, cp.sum(part) <= 1]


beside = Station(alone, place_m=(100, 0))
together_s = 1 / (1 / overhead_s(share=0.8) + beside.station_mbps()[0] / 500)
compare("For one user, the two rates add up", solve(beside).duration_s, together_s, 0.015)

# %% [markdown]
# Algorithm 1 only bends its start, so the start must leave out the sensors that the station can serve.

# %%
places_m = [(0, 0), (900, 700), (300, 1500), (1500, 1400), (3900, 150), (4150, -100)]
sensors = tuple(User(f"s{number}", *place) for number, place in enumerate(places_m, 1))
field = Scenario("one-time", sensors, tuple(Flow(sensor.name, "uav", 0.3 * data_mbit) for sensor in sensors))


def four_only(scenario, T):
    return start_path(Slots(replace(scenario, flows=scenario.flows[:4]), T, N), "tsp").path


plans = {"No station": solve(field), "With the station": solve(Station(field), four_only)}
for ax, (title, plan) in zip(plt.subplots(1, 2, figsize=(11, 3.2))[1], plans.items(), strict=True):
    plot_path(plan, ax, initial=False).set_title(f"{title}: {plan.duration_s:.0f} s")
ax.plot(*Station.place_m, "k*", markersize=10);

# %% [markdown]
# **Finding.** The station, drawn as a star, takes a fifth of the band from the UAV. It pays for that by sparing the UAV
# the flight to the far sensors. Lyu, Zeng and Zhang (IEEE TWC, 2018) study such a division of the users.
#
# ## Wind
#
# The top speed holds through the air. In a wind $w$, the limit on the velocity over the ground becomes
#
# $$\lVert (q[n+1] - q[n]) / \delta_t - w \rVert \le V_{\max}.$$
#
# A flight of length $L$ with the wind, and back against it, takes $2 L V_{\max} / (V_{\max}^2 - w^2)$.

# %%
class Wind(Model):
    wind_mps = (8, 0)

    def speed_limit(self, velocity_mps):
        return super().speed_limit(velocity_mps - np.array([self.wind_mps]))


ends = [(0, 0), (3000, 0)]
legs = [replace(alone.with_demand(1), uav=Uav(start=a, end=b)) for a, b in (ends, ends[::-1])]
flying_s = sum(solve(Wind(leg)).duration_s for leg in legs) * (N - 1) / N
compare("Out and back", flying_s, 2 * 3000 * 50 / (50**2 - 8**2), 0.015)
windy = solve(Wind(scenario))
draw(windy, "A wind of 8 m/s towards the east")

# %% [markdown]
# **Finding.** This is the problem of the drifting users again, seen from the ground: for the air, it is they who
# move west. So the two times should agree, as far as two local optima do.

# %%
compare("Wind against drift", windy.duration_s, drifting.duration_s, 0.05)

# %% [markdown]
# ## A finite buffer
#
# The UAV can hold only $M$ Mbit. An upper limit on the buffer would put the uplink's concave rate on a smaller side.
# So we use the paper's slack variable twice: $c_k[n]$ is what is really collected, and $f_k[n]$ what is forwarded.
#
# $$c_k[n] \le \delta_t R^{\text{up}}_k[n], \qquad 0 \le f_k[n] \le \delta_t R^{\text{down}}_k[n+1], \qquad
# b_k[n] = \sum_{m \le n} (c_k[m] - f_k[m]) \ge 0, \qquad \sum_k b_k[n] \le M.$$

# %%
class Buffer(Model):
    memory_mbit = 1.5 * data_mbit

    def delivered(self, mbit, duration_s):
        source, target = self.links.relays.T
        up, down = mbit[source, :-1], mbit[target, 1:]
        collected, forwarded = cp.Variable(up.shape), cp.Variable(up.shape, nonneg=True)
        buffers = cp.cumsum(collected - forwarded, axis=1)
        limits = [collected <= up, forwarded <= down, buffers >= 0, cp.sum(buffers, axis=0) <= self.memory_mbit]
        return cp.sum(forwarded, axis=1), limits


roomy = solve(Buffer(scenario, memory_mbit=100 * data_mbit))
compare("A huge buffer changes nothing", roomy.duration_s, baseline.duration_s, 0.025)
draw(solve(Buffer(scenario)), f"A buffer of {Buffer.memory_mbit:g} Mbit")

# %% [markdown]
# **Finding.** The baseline carries two pairs' data at once. Now there is room for only one and a half, so the rest
# must be sent over a long distance, at a low rate. Another order of visits might avoid that, but Algorithm 1 keeps
# the order of its start.
#
# ## The best altitude
#
# In free space, lower is always better. In a town, buildings block a low link. Al-Hourani, Kandeepan and Lardner
# (IEEE WCL, 2014) give the chance of a clear view at the elevation $\theta$, in degrees, and the mean extra loss:
#
# $$P = \frac{1}{1 + a\,e^{-b\,(\theta - a)}}, \qquad L = P \cdot 1\ \text{dB} + (1 - P) \cdot 20\ \text{dB}.$$
#
# They find that, for a given loss, a UAV reaches farthest when it is seen at 42.44°.

# %%
class Town(Model):
    a, b = 9.61, 0.16

    def gain(self, ground_m):
        elevation = np.degrees(np.arctan2(self.scenario.uav.altitude_m, ground_m))
        clear = 1 / (1 + self.a * np.exp(-self.b * (elevation - self.a)))
        return super().gain(ground_m) / 10 ** ((clear + 20 * (1 - clear)) / 10)


# The gain falls with the square of the size of the whole picture, so at a given loss the reach is d √gain.
ground_m = np.linspace(10, 200, 20_000)
farthest_m = ground_m[(ground_m * np.sqrt(Town(alone).gain(ground_m))).argmax()]
compare("The elevation that reaches farthest", np.degrees(np.arctan2(50, farthest_m)), 42.44, 0.001)

altitudes_m = [100, 300, 900, 2700]
in_town = {H: solve(Town(replace(field.with_demand(0.1 * data_mbit), uav=Uav(H)))) for H in altitudes_m}
ax = plt.subplots()[1]
ax.semilogx(altitudes_m, [plan.duration_s for plan in in_town.values()], "o-")
ax.set(xlabel="Altitude (m)", ylabel="Mission time (s)", title="The six sensors, in a town")
ax.set_xticks(altitudes_m, altitudes_m)
ax.minorticks_off()

# %% [markdown]
# **Finding.** The best altitude lies between the extremes. Too low, and the UAV must fly right over each sensor to see
# it. Too high, and even a clear link is weak. This gain is not convex in the squared distance, so its tangent is no
# bound. The method then shortens any move that the true rates do not bear out.

# %%
def draw_town(ax, H):
    plot_path(in_town[H], ax, initial=False).set_title(f"{H} m high: {in_town[H].duration_s:.0f} s")


slider(draw_town, "Altitude (m)", altitudes_m, 900)

# %% [markdown]
# The paper's list has two more items, and `uavplan` covers both: [energy](12_radios_and_energy.ipynb) and
# [several aircraft](13_fleets.ipynb). Next: [a better planner](08_joint_planner.ipynb).
