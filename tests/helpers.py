"""Scenario builders, and a referee for plans that shares no code with uavlib."""

import math
from collections import Counter

import numpy as np

from uavlib import Flow, Radio, Scenario, Uav, User
from uavlib.plan.file import plan_to_dict

SNR_OVERHEAD = 0.01 * 1e-5 / (10**-19.9 * 1e7) / 50**2  # Table I
OVERHEAD_MBPS = 10 * math.log2(1 + SNR_OVERHEAD)


def make(points, flows, periodic=False, access="dynamic", **uav):
    """Users are named a, b, c and so on. A flow is (from, to, demand)."""
    users = tuple(User(chr(97 + i), x, y) for i, (x, y) in enumerate(points))
    key = "rate_mbps" if periodic else "data_mbit"
    flows = tuple(Flow(a, b, **{key: demand}) for a, b, demand in flows)
    return Scenario("periodic" if periodic else "one-time", users, flows, Radio(access=access), Uav(**uav))


def gain(radio, altitude_m, ground_m):
    """The channel's power gain, from a stored plan's radio."""
    if "gain_db_by_distance" in radio:
        return 10 ** (np.interp(ground_m, *zip(*radio["gain_db_by_distance"], strict=True)) / 10)
    slant_m, sight = np.hypot(altitude_m, ground_m), radio.get("line_of_sight", {"a": 0, "b": 0, "kappa": 0})
    clear = 1 / (1 + sight["a"] * np.exp(sight["b"] * (sight["a"] - np.degrees(np.arcsin(altitude_m / slant_m)))))
    at_1m = 10 ** (radio["gain_at_1m_db"] / 10)
    return (clear + (1 - clear) * sight["kappa"]) * at_1m / slant_m ** radio.get("path_loss_exponent", 2)


def referee(plan, ticks=150):
    """Simulate a plan from its JSON, with a real buffer. Returns each flow's share; asserts every limit."""
    data = plan if isinstance(plan, dict) else plan_to_dict(plan)
    scenario, t, z = data["scenario"], np.array(data["time_s"]), np.array(data["x_m"]) + 1j * np.array(data["y_m"])
    uav, radio, users = scenario["uav"], scenario["radio"], {user["name"]: user for user in scenario["users"]}
    periodic, dt = scenario["operation"] == "periodic", np.diff(t)
    assert t[0] == 0 and (dt >= 0).all()
    assert (abs(np.diff(z)) <= uav["max_speed_mps"] * dt * (1 + 1e-6) + 1e-6).all()
    assert not periodic or abs(z[0] - z[-1]) < 1e-3
    for key, end in (("start", z[0]), ("end", z[-1])):
        assert key not in uav or abs(end - complex(uav[key]["x_m"], uav[key]["y_m"])) < 1e-3
    shares = np.array([link["bandwidth_share"] for link in data["links"]])
    assert shares.min() >= 0 and shares.sum(axis=0).max() <= 1 + 1e-6
    assert radio["access"] != "tdma" or (shares > 0).sum(axis=0).max() == 1
    assert radio["access"] != "fixed" or np.ptp(shares, axis=1).max() < 1e-9

    dt = np.repeat(dt if t[-1] else np.ones(len(dt)), ticks) / ticks
    where = np.interp((np.arange(len(dt)) + 0.5) / ticks, np.arange(len(z)), z)
    noise_w_per_mhz = 10 ** ((radio["noise_dbm_per_hz"] + radio.get("snr_gap_db", 0)) / 10) * 1e3
    moved, spent = {}, Counter()
    for link in data["links"]:
        flow = scenario["flows"][link["flow"]]
        user = users[flow["from" if link["direction"] == "up" else "to"]]
        spent[user["name"] if link["direction"] == "up" else "uav"] += np.array(link["power_w"])
        share, ground_m = np.repeat(link["bandwidth_share"], ticks), abs(where - complex(user["x_m"], user["y_m"]))
        mhz = share * radio["bandwidth_mhz"] + 1e-30
        received_w = np.repeat(link["power_w"], ticks) * gain(radio, uav["altitude_m"], ground_m)
        mbps = mhz * np.log2(1 + received_w / (noise_w_per_mhz * mhz))
        if "rate_mbps_by_distance" in radio:
            mbps = share * np.interp(ground_m, *zip(*radio["rate_mbps_by_distance"], strict=True), right=0)
        moved.setdefault(link["flow"], []).append(dt * mbps)
    assert all(power.max() <= users.get(name, uav)["power_w"] * (1 + 1e-6) for name, power in spent.items())

    result = []
    for index, flow in enumerate(scenario["flows"]):
        mbit = min(part.sum() for part in moved[index])
        if len(moved[index]) == 2 and not periodic:
            buffer = 0.0
            for up, down in zip(*(part.tolist() for part in moved[index]), strict=True):
                buffer = max(0.0, buffer + up - down)
            mbit = moved[index][0].sum() - buffer
        result.append(mbit / (flow["rate_mbps"] * dt.sum() if periodic else flow["data_mbit"]))
    return result
