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
# # 1. The system model
#
# **How fast can a UAV talk to someone on the ground, and why is flying closer worth the time?**
#
# One UAV at a fixed altitude $H$ serves users in three modes. It *collects* data from some, *delivers* data to
# others, and *relays* between pairs. All of these links share one band. This notebook builds the rate of a
# link, which is all the physics that the rest of the chain needs.

# %%
import matplotlib.pyplot as plt
import numpy as np
from uavlib.reproduction.workbench import Workbench

import uavlib
from uavlib.channel import rate_mbps, reference_snr
from uavlib.plots import plot_users
from uavlib.widgets.slider import slider

# %% tags=["parameters"]
quick = False  # a coarse, fast run
out = None  # the folder that holds figures/; by default the project's root
jobs = None  # processes; by default one a core
altitude_m = 50

# %%
bench = Workbench(out, quick, jobs)
paper = uavlib.paper_scenario("one-time", 300)
scenario = uavlib.Scenario("one-time", paper.users, paper.flows, uav=uavlib.Uav(altitude_m=altitude_m))
plot_users(scenario).legend();

# %% [markdown]
# Sources s1 to s3 send to destinations d1 to d3. The paper prints no coordinates, so **this layout is
# reconstructed** from the route lengths in its text. Notebook 5 shows how much that matters.
#
# ## One link
#
# The signal fades with the square of the slant range. A link with a share $\alpha$ of the band $B$ and power
# $P$, at ground distance $d$, carries
#
# $$R = B\,\alpha \log_2\!\Big(1 + \frac{P\,\gamma_0}{\alpha\,(H^2 + d^2)}\Big),
# \qquad \gamma_0 = \frac{\lambda_0}{B N_0}.$$

# %%
overhead = rate_mbps(scenario, share=1, power_w=0.01, ground_m=0)
print(f"γ0 = {10 * np.log10(reference_snr(scenario.radio)):.0f} dB")
print(f"From overhead: {overhead:.2f} Mbps")
print(f"Six users in turn: {overhead / 6:.2f} Mbps each, or {6 * 100 / overhead:.1f} s for 100 Mbit each")

# %%
def draw_rates(ax, altitude_m):
    flying = uavlib.Scenario("one-time", paper.users, paper.flows, uav=uavlib.Uav(altitude_m=altitude_m))
    ground_m = np.linspace(0, 2000, 200)
    for share, style in ((1, "-"), (1 / 2, "--"), (1 / 6, ":")):
        ax.plot(ground_m, rate_mbps(flying, share, 0.01, ground_m), style, label=f"{share:.0%} of the band")
    ax.set(xlabel="Ground distance (m)", ylabel="Rate (Mbps)", ylim=(0, 112), title=f"Altitude {altitude_m} m")
    ax.legend()


draw_rates(plt.subplots()[1], altitude_m)

# %% [markdown]
# **What to notice.** The rate halves within a few hundred metres, in a field that is kilometres wide: that is
# why the path matters. Near a user the rate follows the bandwidth. Far away the curves merge, because power is
# what is short there, and a sliver of the band does almost as well as all of it.
#
# Raise the altitude, and see the reward for coming close fade.

# %%
slider(draw_rates, "Altitude (m)", [20, 50, 100, 200, 300], 50)

# %% [markdown]
# ## Sharing the band beats taking turns
#
# The paper calls the rate of six users served in turn an upper bound. It is not one, because every source
# brings its own power. Put all six in one place, and let the three sources send at once, each on its own part
# of the band, while the UAV splits its one power budget three ways.

# %%
uplink_share = np.linspace(0.01, 0.32, 2000)
up = rate_mbps(scenario, uplink_share, 0.01, 0)
down = rate_mbps(scenario, 1 / 3 - uplink_share, 0.01 / 3, 0)
print(f"In turn {overhead / 6:.2f} Mbps each; all at once {np.minimum(up, down).max():.2f} Mbps each")

# %% [markdown]
# Next: [periodic operation](02_periodic.ipynb), where the UAV flies a loop for ever.
