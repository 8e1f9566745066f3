"""Fields for fleets, and a referee for fleets that shares no code with uavlib."""

from collections import Counter
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from helpers import make, referee

ALLOWANCES_S = 8 + 3.5  # for take-off and landing


def field(count, size_m=3000, demand=300, seed=0, origin=None, periodic=False, **uav):
    """Sites at random around home, each with something to collect."""
    points = np.random.default_rng(seed).uniform(-size_m / 2, size_m / 2, (count, 2))
    flows = [(chr(97 + i), "uav", demand) for i in range(count)]
    return replace(make(points, flows, periodic, **({"start": (0, 0)} | uav)), origin=origin)


def power_w(speed):
    induced = np.sqrt(np.sqrt(1 + speed**4 / (4 * 4.03**4)) - speed**2 / (2 * 4.03**2))
    return 79.86 * (1 + 3 * speed**2 / 120**2) + 88.63 * induced + 0.5 * 0.6 * 1.225 * 0.05 * 0.503 * speed**3


def whole_flight(time_s, path_m, altitude_m, hold_s=0, climb=1.5, landing=0.5):
    """Rows (t, x, y, z) from the ground and back. The speeds are by default the slower of the two autopilots'."""
    down_s = time_s[-1] + hold_s + np.cumsum([0, (altitude_m - 10) / 1.5, 10 / landing])
    level = [(t, x, y, altitude_m) for t, (x, y) in zip(time_s, path_m, strict=True)]
    down = [(t, *path_m[-1], z) for t, z in zip(down_s, (altitude_m, 10, 0), strict=True)]
    return np.array([(time_s[0] - altitude_m / climb, *path_m[0], 0), *level, *down])


def energy_wh(flight, allowances_s=ALLOWANCES_S):
    seconds, metres = np.diff(flight[:, 0]), np.hypot(*np.diff(flight[:, 1:3], axis=0).T)
    joules = power_w(metres / np.maximum(seconds, 1e-12)) @ seconds + power_w(0) * allowances_s
    return (joules + 20 * flight[:, 3].max()) / 3600  # it weighs 20 N


def sampled_distance_m(one, other, step_s=0.02):
    time_s = np.arange(max(one[0, 0], other[0, 0]) + 1e-6, min(one[-1, 0], other[-1, 0]), step_s)
    apart = [np.interp(time_s, one[:, 0], one[:, i]) - np.interp(time_s, other[:, 0], other[:, i]) for i in (1, 2, 3)]
    return np.linalg.norm(apart, axis=0).min(initial=np.inf)


def assert_flights_hold(uavs, flights, battery_wh, swap_s, separation_m, allowances_s=ALLOWANCES_S):
    assert max(energy_wh(each, allowances_s) for each in flights) <= (battery_wh or np.inf)
    for (uav, one), (other_uav, other) in combinations(zip(uavs, flights, strict=True), 2):
        if uav == other_uav:
            assert max(other[0, 0] - one[-1, 0], one[0, 0] - other[-1, 0]) >= swap_s + allowances_s - 1e-2
        else:
            assert sampled_distance_m(one, other) >= separation_m - 1e-2


def assert_holds(fleet, scenario, battery_wh=None, swap_s=120, separation_m=10, allowances_s=ALLOWANCES_S):
    """For one-time fleets in free space."""
    asked, moved, flights = Counter(), Counter(), []
    for flow in scenario.flows:
        asked[flow.source, flow.target] += flow.demand
    for sortie in fleet.sorties:
        plan = sortie.plan
        assert min(referee(plan, ticks=40)) > 0.998
        assert np.allclose(plan.path_m[[0, -1]], scenario.uav.start, atol=1e-3)
        for flow in plan.scenario.flows:
            moved[flow.source, flow.target] += flow.demand
        altitude_m = plan.scenario.uav.altitude_m
        flights.append(whole_flight(sortie.start_s + plan.time_s, plan.path_m, altitude_m, sortie.hold_s))
    assert moved == pytest.approx(asked)
    assert fleet.duration_s == max(sortie.start_s + sortie.plan.duration_s for sortie in fleet.sorties)
    assert_flights_hold(
        [sortie.uav for sortie in fleet.sorties], flights, battery_wh, swap_s, separation_m, allowances_s
    )
