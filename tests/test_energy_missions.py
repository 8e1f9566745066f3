"""Missions for least energy and for other channels, read back from their files and flown."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import make
from replay import read_items, replay

import uavlib
import uavplan
from uavplan.missions.waypoints import within_leeway

SITES = [(0, 0), (900, 200), (1300, 1100), (200, 1400)]
FLOWS = [("a", "uav", 900), ("uav", "b", 3000), ("d", "c", 600)]
FIELD = replace(make(SITES, FLOWS, max_speed_mps=30, start=(-300, 0)), origin=(47.3, 8.5))
AIRFRAME = uavlib.Airframe(drag_ratio=0.9)


@pytest.fixture(autouse=True)
def no_picture(monkeypatch):
    monkeypatch.setattr("uavplan.missions.export._png", lambda plan: b"")


def modelled_track(flown):
    record = flown.details["mission"]
    return uavplan.fly(record["waypoints_m"], record["holds_s"], record["speed_mps"], record["autopilot"].lower())


@pytest.mark.parametrize("autopilot", ["arducopter", "px4"])
def test_a_mission_keeps_the_objective_and_has_the_energy_of_its_modelled_flight(tmp_path, autopilot):
    plan = uavplan.solve(FIELD, objective="energy", airframe=AIRFRAME)
    uavplan.export(plan, tmp_path, autopilot=autopilot)
    flown = uavlib.load_plan(tmp_path / "mission.json")
    track = modelled_track(flown)
    modelled_wh = AIRFRAME.power_w(track.speed_mps) @ np.diff(track.time_s) / 3600
    assert (flown.objective, flown.airframe, flown.scenario) == ("energy", AIRFRAME, FIELD)
    assert (
        flown.energy_wh() == pytest.approx(modelled_wh, rel=2e-3) and f"{flown.energy_wh():.2f} Wh" in flown.summary()
    )
    assert plan.lower_bound_wh == flown.lower_bound_wh < plan.energy_wh() < modelled_wh < 1.12 * plan.energy_wh()
    assert flown.check().ok and min(replay(tmp_path, autopilot)) >= 1
    assert flown.energy_wh() <= uavplan.export(uavplan.solve(FIELD), tmp_path, autopilot=autopilot).energy_wh(AIRFRAME)


def test_a_mission_meets_its_deadline_or_says_that_it_does_not(tmp_path, caplog):
    def exported(**options):
        return uavplan.export(uavplan.solve(FIELD, **options), tmp_path, autopilot="arducopter")

    quickest, unhurried = exported(), exported(objective="energy")
    deadline_s = (quickest.duration_s + unhurried.duration_s) / 2
    flown = exported(objective="energy", deadline_s=deadline_s)
    assert flown.duration_s <= flown.deadline_s == deadline_s and "misses" not in caplog.text + flown.summary()
    assert unhurried.energy_wh() < flown.energy_wh() < quickest.energy_wh()
    for objective in ("time", "energy"):
        caplog.clear()
        late = exported(objective=objective, deadline_s=0.95 * quickest.duration_s)
        assert "misses the deadline" in caplog.text and "misses the deadline" in late.summary()
        assert late.lower_bound_wh <= unhurried.energy_wh()


def test_many_laps_of_loitering_become_a_few_items(tmp_path):
    plan = uavplan.solve(FIELD.with_demand(1e5), objective="energy")
    assert uavplan.export(plan, tmp_path).check().ok and len(plan.time_s) > 3000 and len(read_items(tmp_path)) < 20


def test_a_path_of_ones_own_is_kept(tmp_path):
    corners = np.array([(-300, 0), (0, -400), (900, 200), (200, 1400), (1300, 1100)])
    plan = uavplan.plan_along(FIELD, np.append(0, np.hypot(*np.diff(corners, axis=0).T).cumsum()) / 10, corners)
    flown = uavplan.export(plan, tmp_path, autopilot="arducopter")
    assert flown.method == "along" and flown.details["mission"]["waypoints_m"] == pytest.approx(corners)


CHANNELS = {
    "exponent and gap": {"path_loss_exponent": 2.3, "snr_gap_db": 3},
    "line of sight": {"line_of_sight": {"a": 10, "b": 0.6, "kappa": 0.2}},
    "gains with a step": {"gain_db_by_distance": [[0, -84], [200, -90], [200, -125], [2000, -140]]},
    "falling rates": {"rate_mbps_by_distance": [[0, 40], [150, 20], [400, 2]], "access": "tdma"},
    "sharp range": {"rate_mbps_by_distance": [[0, 20], [120, 20]], "access": "tdma"},
}


@pytest.mark.parametrize("channel", CHANNELS)
@pytest.mark.parametrize(("objective", "mbit"), [("time", 0.01), ("energy", 500)])
def test_a_mission_holds_on_each_channel(tmp_path, channel, objective, mbit):
    scenario = replace(FIELD.with_demand(mbit), radio=uavlib.Radio(**CHANNELS[channel]))
    scenario = replace(scenario, uav=replace(scenario.uav, max_speed_mps=12))
    plan = uavplan.solve(scenario, objective=objective)
    flown = uavplan.export(plan, tmp_path)
    assert flown.scenario == scenario and flown.check().ok and flown.duration_s < 1.15 * plan.duration_s + 10


def test_a_slight_bend_into_a_sharp_range_is_not_cut_off(tmp_path):
    scenario = make([(1000, 405)], [("a", "uav", 0.01)], start=(0, 0), end=(2000, 0), max_speed_mps=12)
    radio = uavlib.Radio(access="tdma", rate_mbps_by_distance=[[0, 20], [400, 20]])
    flown = uavplan.export(uavplan.solve(replace(scenario, radio=radio, origin=FIELD.origin)), tmp_path)
    assert flown.check().ok and 10 < flown.y_m.max() < 20 and flown.duration_s < 2000 / 12 + 12


def test_a_path_that_never_comes_in_range_is_refused(tmp_path):
    scenario = replace(FIELD, radio=uavlib.Radio(**CHANNELS["sharp range"]))
    with pytest.raises(uavlib.InfeasibleError, match="radio's range"):
        uavplan.export(uavplan.plan_along(scenario, [0, 100], [(-300, 0), (500, 0)]), tmp_path)


def test_a_leg_within_the_leeway_passes_near_every_knot():
    rng, allowed_legs = np.random.default_rng(0), 0
    for _ in range(200):
        points = (rng.uniform(-2, 10, 12) + 1j * rng.normal(0, 3, 12)).cumsum() * np.exp(6j * rng.random())
        leeway = rng.choice([3, 8, np.inf], 11)
        for start, allowed in enumerate(within_leeway(points[:-1], leeway, points[-1])):
            leg = np.linspace(points[start], points[-1], 2000)
            excess = (abs(points[start:-1, None] - leg).min(axis=1) - leeway[start:]).max()
            assert excess < 0.5 * 3 if allowed else excess > -1e-9
            allowed_legs += allowed
    assert 600 < allowed_legs < 2000
