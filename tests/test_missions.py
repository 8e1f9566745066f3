"""Exported missions, read back from their files and flown."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest
from helpers import OVERHEAD_MBPS, make, referee
from random_scenarios import random_scenario
from replay import read_items, replay, run_items

import uavlib
import uavplan
from uavplan.missions.course import Course, limit_warnings, within_limits
from uavplan.missions.flight import autopilots_for

FIELD = [(0, 0), (900, 200), (1300, 1100), (200, 1400)]
MIXED = [("a", "uav", 1), ("uav", "b", 1), ("d", "c", 1), ("c", "a", 0.5)]


@pytest.fixture(autouse=True)
def no_picture(monkeypatch):
    monkeypatch.setattr("uavplan.missions.export._png", lambda plan: b"")


def planned(scenario):
    return uavplan.solve(replace(scenario, origin=(47.3, 8.5)))


def assert_delivers(folder, flown, autopilot=None):
    assert min(referee(uavlib.load_plan(folder / "mission.json"), ticks=10)) > 0.999 and flown.check().ok
    for name in [autopilot] if autopilot else ["arducopter", "px4"]:
        assert min(replay(folder, name)) >= 1
        if not flown.scenario.periodic:
            assert min(replay(folder, name, rng=np.random.default_rng(1))) >= 1
            assert min(replay(folder, name, speed_share=0.8)) >= 1


@pytest.mark.parametrize("access", ["dynamic", "tdma", "fixed"])
@pytest.mark.parametrize(("periodic", "demand"), [(False, 900), (True, 7)], ids=["one-time", "loop"])
def test_every_kind_of_flow_is_delivered(tmp_path, access, periodic, demand):
    ends = {"start": (-100, 50), "end": None if periodic else (600, 600)} if access != "dynamic" else {}
    scenario = make(FIELD, [(a, b, part * demand) for a, b, part in MIXED], periodic, access, **ends)
    flown = uavplan.export(planned(scenario), tmp_path, laps=3)
    assert flown.distance_m > 500
    assert_delivers(tmp_path, flown)


@pytest.mark.parametrize("seed", range(16))
def test_random_missions_deliver(tmp_path, seed):
    scenario = random_scenario(seed, extensions=seed % 3 > 0, most_users=6)
    try:
        plan = planned(scenario)
    except uavlib.InfeasibleError as error:  # ask for nearly all that the radio can do
        flows = [replace(flow, rate_mbps=0.98 * error.share * flow.demand) for flow in scenario.flows]
        plan = planned(replace(scenario, flows=flows))
    autopilot = (None, None, "px4", "arducopter")[seed % 4]
    flown = uavplan.export(plan, tmp_path, laps=1 + seed % 3, autopilot=autopilot)
    if scenario.periodic and plan.distance_m == 0:
        assert read_items(tmp_path)[-1].command == 17 and min(referee(flown)) > 0.999
    else:
        assert_delivers(tmp_path, flown, autopilot)


def test_the_replay_finds_a_shortfall_where_there_is_one(tmp_path):
    uavplan.export(planned(make(FIELD, [(a, b, 900 * part) for a, b, part in MIXED])), tmp_path, autopilot="arducopter")
    assert min(replay(tmp_path, "arducopter", speed_share=1.3)) < 0.97
    assert min(replay(tmp_path, "px4", by_clock=True)) < 0.97 and min(replay(tmp_path, "px4")) >= 1


@pytest.mark.parametrize(
    ("autopilot", "speed_mps", "firmware"),
    [(None, 12, 0), ("px4", 12, 12), ("arducopter", 20, 3), (uavplan.PX4(max_speed_mps=16), 16, 12)],
)
def test_a_fast_scenario_is_planned_again_at_a_speed_that_can_be_flown(
    tmp_path, caplog, autopilot, speed_mps, firmware
):
    plan = planned(make([(0, 0), (4000, 0), (4000, 3000)], [(name, "uav", 400) for name in "abc"]))
    flown = uavplan.export(plan, tmp_path, autopilot=autopilot)
    assert f"planned again at {speed_mps} m/s" in caplog.text and f"again at {speed_mps} m/s" in flown.summary()
    assert run_items(read_items(tmp_path))[1] == pytest.approx(speed_mps, rel=0.03)
    assert json.loads((tmp_path / "mission.plan").read_text())["mission"]["firmwareType"] == firmware
    assert uavlib.load_plan(tmp_path / "plan.json").duration_s == plan.duration_s
    ideal = uavplan.solve(replace(plan.scenario, uav=uavlib.Uav(max_speed_mps=speed_mps)))
    assert ideal.duration_s < flown.duration_s < 1.1 * ideal.duration_s
    assert len(read_items(tmp_path)) < 15


def test_one_site_is_one_hold_of_whole_seconds(tmp_path):
    flown = uavplan.export(planned(make([(0, 0)], [("a", "uav", 70_000.5 * OVERHEAD_MBPS)])), tmp_path)
    holds_s = [item.param1 for item in run_items(read_items(tmp_path))[0]]
    assert holds_s[0] == 65_535 and len(holds_s) == 2 and 70_001 <= sum(holds_s) == flown.duration_s < 70_500


def test_only_a_wait_that_pays_for_its_stop_becomes_a_hold(tmp_path):
    scenario = replace(make([(1200, 0)], [("a", "uav", 9)], max_speed_mps=12), origin=(47, 8))
    x_m, time_s = [0, 600, 600, 1200, 1200, 1800], [0, 50, 51, 101, 131, 181]
    uavplan.export(uavlib.Plan(scenario, time_s, x_m, np.zeros(6), np.ones((1, 5)), np.full((1, 5), 0.01)), tmp_path)
    [hold_s] = [item.param1 for item in run_items(read_items(tmp_path))[0] if item.param1]
    assert 22 < hold_s < 30  # the stop itself takes the rest


def test_a_winding_path_of_ones_own_is_kept_and_fits_a_small_board(tmp_path, caplog):
    turns, seconds, ones = np.linspace(0, 120 * np.pi, 1501), np.linspace(0, 12_000, 1501), np.ones((1, 1500))
    scenario = replace(make([(0, 0)], [("a", "uav", 9)]), origin=(47, 8))
    plan = uavlib.Plan(scenario, seconds, 300 * np.cos(turns), 300 * np.sin(turns), ones, ones / 100)
    flown = uavplan.export(plan, tmp_path, autopilot="arducopter")
    assert 200 < len(read_items(tmp_path)) <= 303 and not caplog.text
    assert flown.distance_m > 0.85 * plan.distance_m and flown.speed_mps.max() < 9.5


def test_limits_that_cannot_be_avoided_are_put_into_words():
    both, px4 = autopilots_for(None), autopilots_for("px4")
    course = Course(np.array([(0, 0), (300_000, 0)]), np.zeros(2, int), 12, loop=False)
    cut = within_limits(course, both)
    assert cut.legs_m.max() < 900 and len(within_limits(course, autopilots_for("arducopter")).holds_s) == 2
    [warning] = limit_warnings(cut, both, items=342)
    assert "little storage hold 303" in warning and not limit_warnings(cut, px4, items=342)
    too_long = within_limits(replace(course, waypoints_m=1.6 * course.waypoints_m), px4)
    assert "MIS_DIST_WPS" in limit_warnings(too_long, px4, items=6)[0]


@pytest.mark.parametrize(("periodic", "demand"), [(False, 900), (True, 25)])
def test_time_and_energy_run_from_take_off_to_landing(tmp_path, periodic, demand):
    plan = planned(make([(0, 0), (3000, 0)], [("a", "uav", demand), ("b", "uav", demand)], periodic, max_speed_mps=12))
    flown = uavplan.export(plan, tmp_path, laps=4, autopilot="arducopter")
    laps, power_w = 4 if periodic else 1, uavlib.Airframe().power_w
    home_s = 0 if periodic else flown.distance_m / 10 + 10 / 2.5 + 2.5
    vertical_s = 50 / 2.5 + 40 / 1.5 + 10 / 0.5 + 18  # with spinning up, settling and the pause above home
    joules = vertical_s * power_w(0) + 20 * 50 + home_s * power_w(10)  # the airframe weighs 20 N
    text = uavlib.load_plan(tmp_path / "mission.json").summary(battery_wh=1.01 * laps * flown.energy_wh())
    seconds, wh = map(float, re.search(r"take-off to landing on ArduCopter.*: (\d+) s, (\S+) Wh", text).groups())
    assert seconds == pytest.approx(laps * flown.duration_s + home_s + vertical_s, abs=4)
    assert wh == pytest.approx(laps * flown.energy_wh() + joules / 3600, rel=0.01)
    assert "battery is too small" in text and "too small" not in flown.summary(battery_wh=wh + 0.1)


def test_a_bad_autopilot_is_refused_before_anything_is_written(tmp_path):
    with pytest.raises(uavlib.InputError, match="autopilot must be one of"):
        uavplan.export(uavplan.solve(make([(0, 0)], [("a", "uav", 9)])), tmp_path, autopilot="dji")
    assert not any(tmp_path.iterdir())


def test_a_loop_of_ones_own_that_misses_its_rates_is_planned_again(tmp_path, caplog):
    scenario = replace(make([(0, 0), (1500, 0)], [("a", "uav", 25), ("b", "uav", 25)], True), origin=(47, 8))
    halves = np.full((2, 2), 0.5)
    plan = uavlib.Plan(scenario, [0, 10, 20], [700, 800, 700], [0, 0, 0], halves, halves / 50)
    assert_delivers(tmp_path, uavplan.export(plan, tmp_path))
    assert "the loop is planned again" in caplog.text
