"""A fleet's file, its export, and the commands."""

import csv
import json
import os
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from fleet_helpers import assert_flights_hold, assert_holds, field, whole_flight

import uavlib
import uavplan
from uavlib import InfeasibleError, InputError
from uavplan import load_fleet, solve_fleet
from uavplan.cli import main

SAMPLE = Path(__file__).parent / "samples" / "fleet-v1.json"
VERTICAL = {"arducopter": {"climb": 2.5, "landing": 0.5}, "px4": {"climb": 1.5, "landing": 0.7}}


def files(folder):
    return {path.relative_to(folder).as_posix(): path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def test_the_stored_sample_opens_whole(tmp_path):
    fleet = load_fleet(SAMPLE)
    assert fleet.check().ok and (fleet.rules.uavs, fleet.rules.battery_wh, len(fleet.sorties)) == (2, 20, 3)
    assert_holds(fleet, fleet.scenario, 20, 60, allowances_s=0)
    fleet.save(tmp_path / "again.json")
    again = load_fleet(tmp_path / "again.json")
    assert again.rules == fleet.rules and again.scenario == fleet.scenario and again.trips == fleet.trips


def test_an_export_keeps_allowances_of_ones_own_and_gives_a_stored_fleet_the_usual_ones(tmp_path):
    instant = uavplan.ArduCopter(take_off_s=0, touch_down_s=0)
    climbs_s = []
    for number, autopilot in enumerate([instant, uavplan.ArduCopter()]):
        fleet = solve_fleet(replace(field(2), origin=(52, 6)), autopilot=autopilot)
        fleet.save(tmp_path / "fleet.json")
        [trip] = load_fleet(tmp_path / "fleet.json").export(tmp_path / str(number))
        climbs_s.append(trip.start_s - trip.take_off_s)
    stored = json.loads((tmp_path / "fleet.json").read_text())
    for key in ("take_off_s", "touch_down_s"):
        del stored["autopilots"]["arducopter"][key]
    (tmp_path / "fleet.json").write_text(json.dumps(stored))
    [trip] = load_fleet(tmp_path / "fleet.json").export(tmp_path / "stored")
    assert [*climbs_s, trip.start_s - trip.take_off_s] == pytest.approx(50 / 2.5 + np.array([0, 8, 8]))


def test_the_same_request_gives_the_same_file(tmp_path):
    for name in "ab":
        solve_fleet(field(4), np.int64(2), 20, autopilot=uavplan.PX4(climb_mps=3)).save(tmp_path / name)
    assert (tmp_path / "a").read_bytes() == (tmp_path / "b").read_bytes()
    assert load_fleet(tmp_path / "a").rules.autopilots == (uavplan.PX4(climb_mps=3),)


@pytest.mark.parametrize(
    ("keys", "value", "message"),
    [
        (["version"], 2, "version is 2"),
        (["format"], "uavlib-plan", "not a fleet"),
        (["sorties"], [], "sorties is missing, empty"),
        (["swap_s"], None, "swap_s must be a number"),
        (["airframe", "mass"], 2, "airframe: unknown key 'mass'"),
        (["autopilots", "other"], {}, "a key of autopilots"),
        (["sorties", 1], 3, r"sorties\[1\]: plan is missing"),
        (["sorties", 1, "uav"], 2, r"sorties\[1\]: uav must be a whole number from 0 to 1"),
        (["sorties", 0, "flows"], [99], r"sorties\[0\]: flows must be"),
        (["sorties", 0, "flows"], [0] * 9, "flows has 9 numbers"),
        (["sorties", 2, "plan", "x_m"], [1], r"sorties\[2\]: x_m has shape"),
    ],
)
def test_a_damaged_file_is_refused_by_field(tmp_path, keys, value, message):
    table = data = json.loads(SAMPLE.read_text())
    for key in keys[:-1]:
        table = table[key]
    table[keys[-1]] = value
    (tmp_path / "fleet.json").write_text(json.dumps(data))
    with pytest.raises(InputError, match=f"fleet.json: .*{message}"):
        load_fleet(tmp_path / "fleet.json")


def test_exported_missions_fit_the_battery_and_keep_apart_on_any_autopilot(tmp_path, caplog):
    scenario = field(3, 2400, 7000, origin=(47, 8))
    fleet = solve_fleet(scenario, 2, battery_wh=16, swap_s=45)
    uavplan.export(fleet, tmp_path)
    assert caplog.text.count("too fast for the autopilot") == 1
    rows = list(csv.DictReader((tmp_path / "timeline.csv").read_text().splitlines()))
    assert len(rows) == len(fleet.sorties) > 2 and load_fleet(tmp_path / "fleet.json").check().ok
    flown = [uavlib.load_plan(tmp_path / row["folder"] / "mission.json") for row in rows]
    assert all(plan.check().ok for plan in flown)
    for autopilots in product(VERTICAL, repeat=2):
        flights = []
        for row, plan in zip(rows, flown, strict=True):
            mission, autopilot = plan.details["mission"], autopilots[int(row["uav"])]
            track = uavplan.fly(mission["waypoints_m"], mission["holds_s"], mission["speed_mps"], autopilot)
            flight = whole_flight(track.time_s, track.path_m, plan.scenario.uav.altitude_m, **VERTICAL[autopilot])
            flights.append(flight + [float(row["take_off_s"]) - flight[0, 0], 0, 0, 0])
        assert_flights_hold([row["uav"] for row in rows], flights, 16, 45, 10)

    before = files(tmp_path)
    with pytest.raises(InfeasibleError, match="nothing was written: sortie . takes .* the battery holds 16 Wh"):
        fleet.export(tmp_path, autopilot=uavplan.PX4(climb_mps=0.1))
    assert files(tmp_path) == before


def test_a_sortie_that_is_too_large_for_a_mission_stops_the_export(tmp_path, monkeypatch):
    monkeypatch.setattr("uavplan.missions.course.MOST_WAYPOINTS_TIMES_LINKS", 1)
    with pytest.raises(InfeasibleError, match="sortie-0-uav-0 is too large for a mission"):
        solve_fleet(field(1, demand=3000, origin=(47, 8))).export(tmp_path)
    assert not files(tmp_path)


def test_loops_are_exported_with_the_highest_first(tmp_path):
    scenario = field(2, 6000, 9, origin=(47, 8), periodic=True, max_speed_mps=12)
    scenario = replace(scenario, users=(replace(scenario.users[0], x_m=50, y_m=0), scenario.users[1]))
    low, high = solve_fleet(scenario, 2).export(tmp_path, laps=2)
    assert (low.altitude_m, high.altitude_m, high.landed_s) == (50, 60, np.inf)
    assert 0 == high.take_off_s < low.take_off_s < 60


def test_an_export_is_all_or_nothing_and_leaves_no_old_sortie(tmp_path, monkeypatch):
    three, one = load_fleet(SAMPLE), solve_fleet(field(1))
    three.export(tmp_path)
    (tmp_path / "sortie-1-uav-1" / "notes.txt").write_text("mine")
    before, rename = files(tmp_path), os.replace

    def locked(source, target):
        if Path(target).name == "timeline.csv":
            raise PermissionError(13, "Permission denied")
        rename(source, target)

    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", locked)
        for folder in (tmp_path, tmp_path / "new"):
            with pytest.raises(InputError, match="timeline.csv.*No file was changed"):
                one.export(folder)
    assert files(tmp_path) == before | {"new": False}
    one.export(tmp_path)
    sorties = [f"sortie-0-uav-0/{name}" for name in ("plan.json", "plan.png", "schedule.csv")]
    kept = {"fleet.json", "map.png", "timeline.csv", "timeline.png", "sortie-1-uav-1/notes.txt", *sorties}
    assert {name for name, content in files(tmp_path).items() if content} == kept
    assert len(list(tmp_path.glob("sortie-*"))) == 2


def test_a_notebook_shows_names_as_text():
    scenario = field(1, demand=60_000)
    named = replace(scenario, users=[replace(scenario.users[0], name="<b>")], flows=[uavlib.Flow("<b>", "uav", 6e4)])
    html = solve_fleet(named, 2, 30)._repr_html_()
    assert "&lt;b&gt;" in html and "<b>" not in html and "interference is not modelled" in html


@pytest.fixture
def plan(tmp_path):
    (tmp_path / "sites.csv").write_text("name,x_m,y_m\na,2000,0\nb,-2000,0\n")
    common = ["plan", str(tmp_path / "sites.csv"), "--data-mbit", "2000", "--start", "0,0", "--out", str(tmp_path)]
    return lambda flags: main([*common, *flags.split()])


def test_a_battery_warns_alone_and_splits_with_sorties(plan, tmp_path, capsys):
    assert plan("--battery-wh 20") == 0 and "add --sorties" in capsys.readouterr().out
    assert not (tmp_path / "fleet.json").exists()
    assert plan("--battery-wh 20 --sorties --swap-s 30") == 0 and "2 sorties by 1 of 1" in capsys.readouterr().out
    assert main(["check", str(tmp_path / "fleet.json")]) == 0
    data = json.loads((tmp_path / "fleet.json").read_text())
    (tmp_path / "fleet.json").write_text(json.dumps(data | {"swap_s": 31}))
    assert main(["check", str(tmp_path / "fleet.json")]) == 3 and "31 s swap" in capsys.readouterr().out
    assert plan("--uavs 2 --separation-m 25") == 0 and "aircraft stay 25 m apart" in capsys.readouterr().out


def test_the_effort_reaches_a_plan_and_a_fleet(plan, tmp_path):
    assert plan("--effort quick") == plan("--effort QUICK --uavs 2") == 0
    quick = uavlib.load_plan(tmp_path / "plan.json")
    assert np.array_equal(quick.time_s, uavplan.solve(quick.scenario, effort="quick").time_s)
    assert load_fleet(tmp_path / "fleet.json").rules.effort == "quick"


@pytest.mark.parametrize(
    ("flags", "status", "message"),
    [
        ("--sorties", 2, "--sorties needs --battery-wh"),
        ("--swap-s 0", 2, "--swap-s needs --sorties or --uavs"),
        ("--uavs 0", 2, "uavs must be"),
        ("--uavs 2 --objective energy", 2, "--objective is for a single flight"),
        ("--sorties --battery-wh 2", 3, "cannot reach site 'a', site 'b'"),
    ],
)
def test_flags_that_cannot_be_met_are_refused(plan, capsys, flags, status, message):
    assert plan(flags) == status and message in capsys.readouterr().err
