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
# # 1. The system model
#
# These notebooks go with the paper *UAV-Enabled Radio Access Network: Multi-Mode Communication and Trajectory
# Design*, by Zhang, Zeng and Zhang. A UAV (unmanned aerial vehicle, or drone) serves a few users on the ground by
# radio. The closer it flies to one of them, the faster they can talk, but flying takes time. **Which path, and
# which sharing of the radio, get the job done soonest?**
#
# | Notebook | What you do there | In the paper |
# |---|---|---|
# | 1. The system model | Meet the setting, the symbols and the rate of a link | Section II |
# | [2. Periodic operation](02_periodic.ipynb) | Write the method, for a UAV that flies a loop for ever | Section III |
# | [3. One-time operation](03_one_time.ipynb) | Change it for a single flight | Section IV |
# | [4. Initial paths](04_initialization.ipynb) | Build the paths that the method starts from | Section V |
# | [5. The paper's figures](05_figures.ipynb) | Redraw the results, and compare the numbers | Section VI |
#
# Then [6. your own paper](06_your_own_paper.ipynb) and [7. the paper's future work](07_future_work.ipynb) change the
# model. The rest go beyond the paper: [8. a better planner](08_joint_planner.ipynb),
# [9. your own field](09_your_own_field.ipynb), [10. an explorer](10_explorer.ipynb),
# [11. the paper's claims on other layouts](11_claims.ipynb), [12. other radios and energy](12_radios_and_energy.ipynb),
# [13. several aircraft](13_fleets.ipynb) and [14. a signal that scatters](14_shadowing.ipynb).
#
# You need some NumPy, and to know what a convex optimisation problem is. A notebook's second code cell holds
# settings that you may change.

# %%
import numpy as np
from IPython.display import Markdown

import uavlib
from uavlib.channel import rate_mbps
from uavlib.plots import plot_users
from uavlib.reproduction import diagrams, tables
from uavlib.reproduction.figures import use_style
from uavlib.scenario import number
from uavlib.widgets import exercise
from uavlib.widgets.slider import slider

use_style()

# %% tags=["parameters"]
altitude_m = 50

# %% [markdown]
# ## The setting: Figure 1
#
# The UAV flies at a fixed altitude $H$, and serves users in three *modes*. It **collects** data from some,
# **delivers** data to others, and **relays** between pairs: it takes data from a source, stores it on board, and
# passes it on to a destination. A radio link from a user to the UAV is an *uplink*, and one from the UAV to a user
# is a *downlink*. A relay needs one of each.

# %%
diagrams.system();

# %% [markdown]
# All links share one band of frequencies. At each moment the band is cut into slices, one for each link, so that no
# link disturbs another. A source sends with its own power, while the downlinks share the power of the UAV.
#
# There are two kinds of job:
#
# - In **periodic operation** the UAV flies a loop for ever, and each link asks for an average rate. We want the
#   shortest period, since that is how long a user waits between visits.
# - In **one-time operation** it flies once, and each link asks for an amount of data. We want the shortest flight.
#
# ## Symbols and acronyms
#
# The paper writes uplinks and downlinks separately. Where their formulas are alike, we let one index $l$ run over
# both.
#
# | Symbol | Meaning | Unit |
# |---|---|---|
# | $T$ | The period, or the duration of the mission | s |
# | $q(t)$ | The point on the ground below the UAV at time $t$; $q$ as a whole is the path | m |
# | $H$, $V_{\max}$ | The UAV's altitude, and its top speed | m, m/s |
# | $s_i$, $d_j$ | The positions of source $i$ and destination $j$; $e_l$ stands for either | m |
# | $U$, $V$, $K_3$ | The numbers of sources, destinations and relay pairs; here 3 each | |
# | $B$ | The width of the band | MHz |
# | $\alpha_i(t)$, $\beta_j(t)$ | An uplink's and a downlink's share of the band; we write $\alpha_l$ for either | |
# | $P^u_i$, $P^v$ | The power of source $i$, and the whole power of the UAV | W |
# | $p_j(t)$ | The power that the UAV spends on destination $j$; $p_l$ is the power of any link | W |
# | $\lambda_0$ | The share of the sent power that arrives at a distance of 1 m | |
# | $N_0$ | The noise power in each hertz of the band | W/Hz |
# | $\gamma_0$, $\gamma_l(t)$ | The SNR for one watt on the whole band: at 1 m, and at link $l$'s real distance | 1/W |
# | $R_l(t)$ | The rate of a link. The paper's $R$ is for each hertz, so ours is $B$ times theirs. | Mbps |
# | $\bar R_l$, $C_l$ | What a link asks for: an average rate if periodic, an amount if one-time | Mbps, Mbit |
# | $\eta$ | The share of its demand that the worst-served link gets; $\eta \ge 1$ means success | |
# | $N$, $\delta_t$ | The number of time slots, and the length $T/N$ of one; $q[n]$ is $q$ in slot $n$ | –, s |
# | $D_{\max}$ | The farthest that the UAV can fly in one slot, $V_{\max}\delta_t$ | m |
# | $r$, $g_w$ | The radius of a disk about each user, and the waypoint in the disk of user $w$ | m |
#
# | Acronym | Stands for |
# |---|---|
# | GU | Ground user |
# | RAN | Radio access network: the part of a network that reaches its users by radio |
# | LoS | Line of sight: nothing stands between the two ends of a link |
# | SNR | Signal-to-noise ratio: the power received, divided by the power of the noise |
# | AWGN | Additive white Gaussian noise: the plain model of noise, equally strong at every frequency |
# | DF | Decode and forward: a relay recovers the data before sending it on |
# | FDMA, TDMA | Frequency- and time-division multiple access: links share by slices of the band, or by turns |
# | TSP | Travelling salesman problem: find the shortest route through some points |
# | PDP | Pickup-and-delivery problem: the same, with each source before its destination |
# | TSPN, PDPN | Those two "with neighbourhoods": it is enough to pass within $r$ of each point |
# | Mbit, Mbps | A million bits, and a million bits a second |
# | dB, dBm | Decibels: $10\log_{10}$ of a ratio, and of a power in milliwatts |
#
# ## The paper's example: Table I and the six users

# %%
tables.table_1()

# %%
scenario = uavlib.paper_scenario("one-time", 300)  # each pair asks for 300 Mbit
plot_users(scenario).legend(loc="upper left");

# %% [markdown]
# Sources s1, s2 and s3 send to destinations d1, d2 and d3. The paper prints no coordinates, so **we reconstructed
# this layout** from the numbers in its text. Notebook 5 says how.
#
# ## The rate of one link
#
# The paper assumes line of sight, so the received power falls with the square of the distance from the UAV to the
# user. By Pythagoras, that square is $H^2 + \lVert q - e_l \rVert^2$. One watt on the whole band thus has the SNR
#
# $$\gamma_l = \frac{\gamma_0}{H^2 + \lVert q - e_l \rVert^2}, \qquad \gamma_0 = \frac{\lambda_0}{B N_0}.$$
#
# A link with the share $\alpha_l$ of the band hears only that share of the noise. Shannon's formula gives its rate:
#
# $$R_l = B\,\alpha_l \log_2\!\Big(1 + \frac{p_l\,\gamma_l}{\alpha_l}\Big).$$
#
# That is all the physics that we need. The library has it as `rate_mbps`, in [channel.py](../uavlib/channel.py).

# %%
number(altitude_m, "altitude_m", 1, 10_000)
B, P = 10, 0.01  # MHz, W
noise_w = 10 ** (-169 / 10) / 1000 * B * 1e6
gamma_0 = 10 ** (-50 / 10) / noise_w


def rate(share, power_w, ground_m, H=altitude_m):
    gamma = gamma_0 / (H**2 + ground_m**2)
    return B * share * np.log2(1 + power_w * gamma / share)


assert np.isclose(rate(0.3, P, 400, H=50), rate_mbps(scenario, 0.3, P, 400))


# %%
def draw_rates(ax, H):
    ground_m = np.linspace(0, 2000, 200)
    for share, style in ((1, "-"), (1 / 2, "--"), (1 / 6, ":")):
        ax.plot(ground_m, rate(share, P, ground_m, H), style, label=f"{share:.0%} of the band")
    ax.set(xlabel="Ground distance (m)", ylabel="Rate (Mbps)", ylim=(0, 112), title=f"Altitude {H} m")
    ax.legend()


slider(draw_rates, "Altitude (m)", sorted({20, 50, 100, 200, 300, altitude_m}), altitude_m)

# %% jupyter={"source_hidden": true} tags=["remove-input"]
Markdown(f"""
**What to notice.** With the whole band, a link carries {rate(1, P, 0):.0f} Mbps from overhead,
{rate(1, P, 500):.0f} Mbps from 500 m away, and {rate(1, P, 2000):.1f} Mbps from 2 km. The field is kilometres wide,
so the path matters. Overhead, a sixth of the band gives {rate(1 / 6, P, 0) / rate(1, P, 0):.0%} of the full rate.
At 2 km it gives {rate(1 / 6, P, 2000) / rate(1, P, 2000):.0%}: a far link is short of power, not of bandwidth.
""")

# %% [markdown]
# ## How much can the radio do?
#
# Suppose that flying took no time, and the UAV served the six users in turn, each from overhead. That gives two
# numbers which the paper's curves approach at high demand.

# %%
in_turn = rate(1, P, 0) / 6
print(f"Each user gets {in_turn:.2f} Mbps on average, so 100 Mbit for each takes {100 / in_turn:.1f} s")

# %% [markdown]
# The paper calls this rate an upper bound. It is close to the best for users who are far apart, but it is not a
# bound, as the second exercise shows.

# %% [markdown]
# ## Exercises
#
# Write each answer in place of `raise NotImplementedError`, and run the cell to check it.
#
# **1.** At what ground distance has the rate of the whole band fallen to half of its value overhead? Solve the formula
# for the distance.

# %% tags=["exercise"]
def half_rate_m():
    raise NotImplementedError


with exercise():
    assert np.isclose(rate(1, P, half_rate_m()), rate(1, P, 0) / 2), "the rate there is not half"
    print(f"The rate has halved at {half_rate_m():.0f} m")

# %% [markdown] tags=["solution"]
# <details><summary>Solution</summary>
#
# ```python
# def half_rate_m():
#     snr = np.sqrt(1 + P * gamma_0 / altitude_m**2) - 1  # log(1 + SNR) is then half of its value overhead
#     return np.sqrt(P * gamma_0 / snr - altitude_m**2)
# ```
#
# </details>

# %% [markdown]
# **2.** Put all six users in one place, below the UAV. Let all six links run at once, each on its own slice of the
# band. Each pair then has a third of the band, and each downlink a third of the UAV's power. Which share should a
# pair's uplink get, so that the slower of its two links is fastest? Why is the result more than taking turns gives?

# %% tags=["exercise"]
def uplink_share():
    raise NotImplementedError


with exercise():
    up, down = rate(uplink_share(), P, 0), rate(1 / 3 - uplink_share(), P / 3, 0)
    assert np.isclose(up, down, rtol=0.01), f"the uplink gets {up:.2f} Mbps, and the downlink {down:.2f}"
    print(f"In turn {in_turn:.2f} Mbps each; all at once {min(up, down):.2f} Mbps each")

# %% [markdown] tags=["solution"]
# <details><summary>Solution</summary>
#
# ```python
# def uplink_share():
#     shares = np.linspace(0.001, 0.332, 5000)
#     return shares[np.minimum(rate(shares, P, 0), rate(1 / 3 - shares, P / 3, 0)).argmax()]
#
# # It beats taking turns because the three sources now use their power all the time.
# ```
#
# </details>

# %% [markdown]
# Next: [periodic operation](02_periodic.ipynb), where we write the paper's method.
