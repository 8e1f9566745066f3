import math
from dataclasses import replace

import numpy as np
import pytest
from helpers import OVERHEAD_MBPS, SNR_OVERHEAD, make, referee
from scipy.integrate import quad

import uavlib
import uavplan
from uavlib.channel import rate_mbps


def test_table_1_gives_the_papers_limits():
    overhead = rate_mbps(uavlib.paper_scenario(), 1, 0.01, 0)
    assert overhead == pytest.approx(OVERHEAD_MBPS)
    assert overhead / 6 == pytest.approx(13.86, abs=0.005)
    assert 6 * 100 / overhead == pytest.approx(7.2, abs=0.05)


def test_no_band_or_no_power_carries_nothing():
    assert rate_mbps(uavlib.paper_scenario(), [0, 1], [0.01, 0], 0).tolist() == [0, 0]


def test_one_long_leg_is_integrated_as_quadrature_does():
    plan = uavlib.Plan(make([(0, 0)], [("a", "uav", 1000)]), [0, 400], [-9000, 11000], [0, 0], [[1]], [[0.01]])
    exact = quad(lambda x: 10 * math.log2(1 + SNR_OVERHEAD / (1 + (x / 50) ** 2)) / 50, -9000, 11000, points=[0])[0]
    assert plan.check().delivered[0] == pytest.approx(exact / 1000, rel=1e-5)


def test_a_relay_forwards_nothing_before_it_has_it():
    scenario = make([(0, 0), (0, 0)], [("a", "b", OVERHEAD_MBPS)])
    turns = np.eye(2)
    right, wrong = (uavlib.Plan(scenario, [0, 1, 2], [0] * 3, [0] * 3, t, 0.01 * t) for t in (turns, turns[::-1]))
    assert right.check().ok
    assert wrong.check().delivered[0] == pytest.approx(0, abs=1e-12)
    assert replace(wrong, scenario=scenario.with_demand(OVERHEAD_MBPS / 2, "periodic")).check().ok


@pytest.fixture(scope="module")
def good():
    return uavplan.solve(make([(0, 0), (900, 0), (0, 900)], [("a", "b", 300), ("uav", "c", 200)]))


@pytest.mark.parametrize(
    ("spoil", "fault"),
    [
        (lambda p: {"time_s": p.time_s * 0.9}, "faster"),
        (lambda p: {"time_s": p.time_s + 1}, "start at 0"),
        (lambda p: {"bandwidth_share": p.bandwidth_share * 1.01}, "more than 1"),
        (lambda p: {"bandwidth_share": p.bandwidth_share - 0.1}, "negative"),
        (lambda p: {"power_w": p.power_w * [[1.01], [1], [1]]}, "a exceeds its power"),
        (lambda p: {"power_w": np.full_like(p.power_w, 0.006)}, "the UAV exceeds its power"),
        (lambda p: {"power_w": p.power_w * 0.9}, "of its demand"),
        (lambda p: {"x_m": p.x_m * np.nan}, "not finite"),
        (lambda p: {"x_m": p.x_m[1:]}, "shape"),
        (lambda p: {"scenario": p.scenario.with_demand(0.1, "periodic")}, "not closed"),
        (lambda p: {"scenario": replace(p.scenario, uav=uavlib.Uav(end=(5e3, 0)))}, "uav.end"),
        (lambda p: {"scenario": replace(p.scenario, radio=uavlib.Radio(access="tdma"))}, "tdma"),
        (lambda p: {"scenario": replace(p.scenario, radio=uavlib.Radio(access="fixed"))}, "fixed"),
    ],
)
def test_the_check_names_each_kind_of_fault(good, spoil, fault):
    assert good.check().ok
    assert fault in "; ".join(replace(good, **spoil(good)).check().faults)


def test_the_check_agrees_with_a_simulated_buffer(good):
    backwards = replace(good, x_m=good.x_m[::-1], y_m=good.y_m[::-1], bandwidth_share=good.bandwidth_share[:, ::-1])
    backwards = replace(backwards, power_w=good.power_w[:, ::-1], time_s=good.duration_s - good.time_s[::-1])
    for plan in (good, backwards):
        assert plan.check().delivered == pytest.approx(referee(plan), abs=2e-4)


def test_rotary_wing_power_has_its_published_landmarks():
    speeds = np.linspace(0, 30, 3001)
    power = uavlib.Airframe().power_w(speeds)
    assert (power[0], power.min(), speeds[power.argmin()]) == pytest.approx((168.5, 126.0, 10.2), abs=0.05)


def test_energy_and_its_warnings():
    hover = uavlib.Plan(make([(0, 0)], [("a", "uav", 1)]), [0, 3600], [0, 0], [0, 0], [[1]], [[0.01]])
    assert hover.energy_wh() == pytest.approx(79.86 + 88.63)
    assert hover.energy_wh(uavlib.Airframe(blade_power_w=11.37)) == pytest.approx(100)
    assert "Warning" not in hover.summary(battery_wh=170)
    assert "too small" in hover.summary(battery_wh=160)
    assert "meant for up to 30" in replace(hover, x_m=[0, 31 * 3600]).summary()
