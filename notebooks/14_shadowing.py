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
# # 14. Shadowing
#
# **A real signal scatters by several decibels. Does a checked plan still deliver, and what does a margin cost?**
#
# This notebook goes beyond the paper. Trees, walls and the airframe itself make the signal stronger or weaker than its
# distance says, and it stays so for some tens of metres of flight. That is *shadowing*. We measure it, plan for it, and
# then let the radio react to it.

# %%
import numpy as np
import pandas as pd
from matplotlib import pyplot as plt
from scipy.optimize import brentq, linprog

import uavlib
import uavplan
from uavlib.channel import rate_mbps
from uavlib.reproduction.figures import use_style
from uavlib.scenario import number
from uavlib.widgets import exercise
from uavlib.widgets.slider import slider

use_style()

# %% tags=["parameters"]
data_mbit = 300  # from each site
confidence = 0.95  # the share of flights that must deliver everything

# %% [markdown]
# ## Fit the channel
#
# Fly about a transmitter, and log its signal against your position. **The log below is made up,** with an exponent of
# 2.2, a gain of -48 dB at 1 m, and 4 dB of shadowing. Put yours in its place: a channel from elsewhere can be far
# off.
#
# The shadowing is an offset in dB that is normal with mean 0. After $d$ metres of flight it keeps the correlation
# $e^{-d / d_0}$, here with $d_0$ = 50 m.

# %%
number(confidence, "confidence", 0.5, 0.995)
ALTITUDE_M, SENT_DBM, random = 50, 10, np.random.default_rng(1)


def offsets_db(steps_m, shadowing_db, correlation_m, shape=()):
    """An offset for each step of a flight, along the first axis."""
    offsets = random.standard_normal((len(steps_m), *shape))
    for n, kept in enumerate(np.exp(-steps_m[1:] / correlation_m), 1):
        offsets[n] = kept * offsets[n - 1] + np.sqrt(1 - kept**2) * offsets[n]
    return shadowing_db * offsets


turn = np.linspace(0, np.pi, 6000)
place = 1200 * np.sin(15 * turn) * np.exp(1j * turn)  # fifteen times out and back, with the transmitter at (0, 0)
log = pd.DataFrame({"x_m": place.real, "y_m": place.imag})
log["signal_dbm"] = SENT_DBM - 48 - 22 * np.log10(np.hypot(abs(place), ALTITUDE_M))
log["signal_dbm"] += offsets_db(abs(np.diff(place, prepend=0)), 4, 50)
log.head(3).round(1)

# %% [markdown]
# In decibels, the gain is a straight line in the logarithm of the slant distance $r$:
# $h = \lambda_0 - 10\, n \log_{10} r$. So a linear fit gives the exponent $n$ and the gain $\lambda_0$. What is left
# over is the shadowing, and $d_0$ is the distance at which its correlation has fallen to $1 / e$.

# %%
slant_m = np.sqrt(log["x_m"] ** 2 + log["y_m"] ** 2 + ALTITUDE_M**2)
gain_db, distance_db = log["signal_dbm"] - SENT_DBM, -10 * np.log10(slant_m)
exponent, gain_at_1m_db = np.polyfit(distance_db, gain_db, 1)
scatter_db = gain_db - (gain_at_1m_db + exponent * distance_db)

flown_m = np.hypot(log["x_m"].diff(), log["y_m"].diff()).fillna(0).cumsum()
each_metre = pd.Series(np.interp(np.arange(flown_m.iloc[-1]), flown_m, scatter_db))
correlation_m = next(metres for metres in range(1, 1000) if each_metre.autocorr(metres) < 1 / np.e)
shadowing = {"shadowing_db": round(scatter_db.std(), 1), "correlation_m": correlation_m}

_, ax = plt.subplots()
ax.semilogx(slant_m, gain_db, ".", markersize=2, color="#56B4E9", label="the made-up log")
ax.semilogx(slant_m, gain_db - scatter_db, "k", label=f"exponent {exponent:.2f}, and {gain_at_1m_db:.1f} dB at 1 m")
ax.set(xlabel="Slant distance (m)", ylabel="Gain (dB)")
ax.set_title(f"It scatters by {shadowing['shadowing_db']} dB, and stays correlated for {correlation_m} m")
ax.legend();

# %% [markdown]
# ## Plan with confidence
#
# Eight made-up sites send in turn on the fitted channel. `simulate` flies a plan 1,000 times, with fresh shadowing
# for each link. With `confidence`, `solve` gives each flow the margin that it needs.

# %%
radio = uavlib.Radio(access="tdma", path_loss_exponent=exponent, gain_at_1m_db=gain_at_1m_db)
sites = np.random.default_rng(2).uniform(0, 3000, (8, 2)).round()
field = uavplan.load_sites(sites, data_mbit=data_mbit, radio=radio, uav=uavlib.Uav(ALTITUDE_M, max_speed_mps=15))
plain, careful = uavplan.solve(field), uavplan.solve(field, confidence=confidence, **shadowing)


def draw_spread(ax, shadowing_db):
    for name, plan in (("No margin", plain), ("With a margin", careful)):
        worst = uavplan.simulate(plan, shadowing_db, correlation_m).min(axis=1)
        label = f"{name}: {plan.duration_s:.0f} s, and {(worst >= 1).mean():.0%} of flights deliver all"
        ax.hist(100 * worst, np.arange(0, 202, 2), alpha=0.8, label=label)
    ax.axvline(100, color="black", lw=1)
    ax.set(xlabel="What the worst-served site gets (% of its demand)", ylabel="Flights", xlim=(0, 200))
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), frameon=False)


fitted_db = shadowing["shadowing_db"]
slider(draw_spread, "Real shadowing (dB)", sorted({*range(1, 11), fitted_db}), fitted_db)

# %% [markdown]
# **What to notice.** A plan with no margin gives each site just enough, so each falls short on about every other
# flight. All eight are hardly ever lucky at once. The margin holds for the shadowing that was fitted; move the slider
# to see what is left of it if the real one is worse.
#
# ## Let the radio react
#
# So far the radio keeps to its schedule, whatever it hears. It could instead give each slot to the site with the
# greatest *weighted* rate at that moment. Cut the plain plan's flight into 400 slots, and draw the rates of 1,000
# flights.

# %%
SLOTS, FLIGHTS = 400, 1000
slot_s = plain.duration_s / SLOTS
path = np.interp((np.arange(SLOTS) + 0.5) * slot_s, plain.time_s, plain.path_m @ [1, 1j])
ground_m = abs(path[:, None] - field.positions_m @ [1, 1j])
faded = 10 ** (offsets_db(abs(np.diff(path, prepend=0)), **shadowing, shape=(FLIGHTS, 8)) / 10)

# The share of its demand that each site could send in each slot: without shadowing, and on each flight.
usual = slot_s * rate_mbps(field, 1, 0.01, ground_m) / data_mbit
real = slot_s * rate_mbps(field, 1, 0.01 * faded, ground_m[:, None]) / data_mbit

# %% [markdown]
# Without shadowing, the best schedule is a linear program. Its dual variables are *prices*: how much the least share
# would gain from more data for each site. The best schedule gives each slot to the greatest price times rate.

# %%
# The variables are η, and then each site's part of each slot.
enough = np.hstack([np.ones((8, 1)), -np.tile(np.eye(8), SLOTS) * usual.ravel()])
in_turn = np.hstack([np.zeros((SLOTS, 1)), np.kron(np.eye(SLOTS), np.ones(8))])
best = linprog(-np.eye(1, 1 + 8 * SLOTS)[0], np.vstack([enough, in_turn]), np.repeat([0, 1], [8, SLOTS]))
schedule, prices = best.x[1:].reshape(SLOTS, 8), -best.ineqlin.marginals[:8]
still_planned = (schedule * usual)[::-1].cumsum(axis=0)[::-1].clip(0.01)  # at the start of each slot


def margin(weights):
    """How much longer the flight must take, with these weights, to deliver all with our confidence."""

    def delivering(slower):
        left = np.ones((FLIGHTS, 8))
        for n in range(SLOTS):
            chosen = (weights(left, still_planned[n]) * real[n]).argmax(axis=1)
            left = (left - slower * real[n] * np.eye(8)[chosen]).clip(0)
        return (left == 0).all(axis=1).mean()

    return brentq(lambda slower: delivering(slower) - confidence, 0.3, 30, xtol=0.005) - 1


by_schedule = 1 / np.quantile((schedule[:, None] * real).sum(axis=0).min(axis=1), 1 - confidence) - 1
by_solve = careful.duration_s / plain.duration_s - 1
print(f"By the schedule, the plain flight must take {by_schedule:.0%} longer")
print(f"By price times rate, among the sites that are not done, {margin(lambda left, _: prices * (left > 0)):.0%}")
print(f"The plan with a margin, whose path is another, takes {by_solve:.0%} longer")

# %% [markdown]
# ## Exercises
#
# Write each answer in place of `raise NotImplementedError`, and run the cell to check it.
#
# **The feedback rule.** Prices alone do not know who has been unlucky. `left` holds the share of its demand that each
# site has yet to send, with a row for each flight, and `planned` what the plan would have left by now. Return weights
# that favour a site that is behind. Can you about halve the time that the plan with a margin adds?

# %% tags=["exercise"]
def weights(left, planned):
    raise NotImplementedError


with exercise():
    needed = margin(weights)
    print(f"With your rule the flight must take {needed:.0%} longer, against {by_solve:.0%}")
    assert needed < 2 / 3 * by_solve, "that saves less than a third of the margin"

# %% [markdown] tags=["solution"]
# <details><summary>Solution</summary>
#
# ```python
# def weights(left, planned):
#     return prices * (left / planned) ** 2
# ```
#
# </details>

# %% [markdown]
# The library's schedules have no such feedback, which would have to run on the aircraft. An exported mission keeps the
# plan's margin instead: see [from a plan to a flight](../docs/missions.md#shadowing).
#
# **What has been flown:** exported missions, on ArduCopter in its simulator. PX4 has not flown them, and nothing has
# been flown in the air. The shadowing here is a model.
