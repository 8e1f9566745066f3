"""What a real flight adds to a mission: the jump, the fence, wind, and scoring its log."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from fleet_helpers import field, power_w
from helpers import make
from pymavlink.dialects.v20 import common as mavlink
from replay import metres, read_items, replay, run_items

import uavlib
import uavplan
from uavlib.scenario import geo
from uavplan.cli import main
from uavplan.geometry import as_pairs

ORIGIN, POINTS = (47.3, 8.5), [(0, 0), (900, 200), (1300, 1100)]
FIELD = replace(make(POINTS, [("a", "uav", 2000), ("c", "b", 900)], max_speed_mps=12), origin=ORIGIN)
FENCED = replace(FIELD, no_fly=[uavlib.CircleZone(1000, 200, 150)])
LOOP = FIELD.with_demand(14, "periodic")


@pytest.fixture(autouse=True)
def no_picture(monkeypatch):
    monkeypatch.setattr("uavplan.missions.export._png", lambda plan: b"")


def exported(scenario, folder, **options):
    return uavplan.export(uavplan.solve(scenario), folder, **options)


def log_of(folder, speed_share=1.0):
    """Ten rows a second of the mission on ArduCopter's model, between a climb and a return."""
    items = read_items(folder)
    flown, speed_mps = run_items(items)
    points = [metres({"lat": ORIGIN[0], "lon": ORIGIN[1]}, item) for item in flown]
    track = uavplan.fly(points, [item.param1 for item in flown], speed_mps * speed_share, "arducopter")
    time_s = np.arange(-20, track.duration_s + 5, 0.1)
    lat, lon = geo.to_degrees(ORIGIN, *track.position_m(time_s).T)
    numbers = np.array([1, *(item.seq for item in flown), items[-1].seq])
    item = numbers[np.searchsorted([-0.15, *track.leaves_s], time_s, side="right")]
    return pd.DataFrame({"time_s": time_s + 60, "lat": lat, "lon": lon, "item": item})


def scored(folder, log):
    log.to_csv(folder / "log.csv", index=False)
    return uavplan.check_flight(folder, folder / "log.csv")


@pytest.fixture(scope="module")
def mission(tmp_path_factory):
    exported(FENCED, folder := tmp_path_factory.mktemp("mission"))
    return folder


def test_a_loop_for_arducopter_jumps_to_a_waypoint_and_one_for_both_allows_for_the_stop(tmp_path):
    for autopilot, command in (("arducopter", 16), (None, 178)):
        exported(LOOP, tmp_path, autopilot=autopilot, laps=3)
        items = read_items(tmp_path)
        assert [items[int(item.param1)].command for item in items if item.command == 177] == [command]
        assert min(replay(tmp_path, "arducopter")) >= 1


def test_the_parameter_file_turns_on_only_our_fence_and_goes_with_it(tmp_path):
    exported(FENCED, tmp_path)
    lines = (tmp_path / "arducopter.param").read_text().splitlines()
    values = dict(line.split(",") for line in lines if not line.startswith("#"))
    assert values.items() >= {"FENCE_ENABLE": "1", "FENCE_TYPE": "4", "OA_TYPE": "2"}.items()
    exported(FIELD, tmp_path)
    assert not (tmp_path / "arducopter.param").exists()


@pytest.mark.parametrize(("corners", "warns"), [(60, False), (100, True)])
def test_a_fence_that_an_autopilot_cannot_store_is_warned_of(tmp_path, caplog, corners, warns):
    ring = as_pairs(300 + 900j + 100 * np.exp(2j * np.pi * np.arange(corners) / corners))
    exported(replace(FIELD, no_fly=[uavlib.PolygonZone(ring)]), tmp_path)
    assert (f"the fence has {corners} items" in caplog.text) == warns


@pytest.mark.parametrize("scenario", [FIELD, FENCED, LOOP], ids=["plain", "fenced", "loop"])
def test_in_wind_no_part_of_the_trip_needs_more_than_the_top_airspeed(tmp_path, scenario):
    flown, items = exported(scenario, tmp_path, wind_mps=5, laps=2), read_items(tmp_path)
    assert {item.param2 for item in items if item.command == 178} == {7}
    places = [metres({"lat": ORIGIN[0], "lon": ORIGIN[1]}, item) for item in items[1:] if item.command == 16]
    assert np.allclose(places[0], places[-1], atol=0.1)  # so the return, at its own speed, has nowhere to fly
    trip = flown.details["mission"]["trips"]["ArduCopter"]
    assert max(trip["speed_mps"]) <= 12.1


def test_the_energy_in_wind_is_that_of_the_worst_direction(tmp_path):
    scenario = replace(make([(0, 0)], [("a", "uav", 1)], max_speed_mps=25, start=(0, 0), end=(5000, 0)), origin=ORIGIN)
    trip = exported(scenario, tmp_path, wind_mps=8, autopilot="arducopter").details["mission"]["trips"]["ArduCopter"]
    level_j, others_s = power_w(17 + 8) * 5000 / 17, sum(trip["seconds"]) - 5000 / 17
    joules = power_w(np.array(trip["speed_mps"])) @ trip["seconds"]
    assert joules == pytest.approx(level_j + power_w(8) * others_s, rel=0.02)


def test_a_wind_that_leaves_no_speed_is_refused(tmp_path):
    with pytest.raises(uavlib.InputError, match="wind of 12 m/s leaves no speed"):
        exported(FIELD, tmp_path, wind_mps=12)
    assert not list(tmp_path.iterdir())


def test_a_fleet_keeps_its_wind_and_its_batteries_cover_it(tmp_path):
    fleet = uavplan.solve_fleet(field(4, 1500, 1500, origin=ORIGIN, max_speed_mps=12), 2, 18, wind_mps=5)
    fleet.save(tmp_path / "stored.json")
    trips = uavplan.load_fleet(tmp_path / "stored.json").export(tmp_path)
    assert len(trips) > 1 and max(trip.energy_wh for trip in trips) <= 18
    for folder in tmp_path.glob("sortie-*"):
        assert max(item.param2 for item in read_items(folder) if item.command == 178) <= 7


@pytest.mark.parametrize("speed_share", [1, 0.8, 1.6])
def test_a_log_scores_as_the_independent_replay_does(mission, speed_share):
    check = scored(mission, log_of(mission, speed_share))
    assert check.delivered == pytest.approx(replay(mission, "arducopter", speed_share), abs=0.005)
    assert check.ok == (speed_share <= 1) and 5 <= check.clearance_m < np.inf


def test_a_loop_is_scored_over_all_its_laps(tmp_path):
    exported(LOOP, tmp_path, autopilot="arducopter", laps=3)
    log = log_of(tmp_path)
    assert scored(tmp_path, log).delivered == pytest.approx(replay(tmp_path, "arducopter"), abs=0.005)
    assert "of lap 2" in scored(tmp_path, log[: len(log) // 2]).faults[0]


def test_a_telemetry_log_scores_like_its_table(mission):
    log, link, records = log_of(mission), mavlink.MAVLink(None, srcSystem=1), []
    for time_s, lat, lon, item in log.itertuples(index=False):
        position = round(1e3 * time_s), round(1e7 * lat), round(1e7 * lon), 0, 50_000, 0, 0, 0, 0
        for message in (link.mission_current_encode(item), link.global_position_int_encode(*position)):
            records.append(round(1e6 * (1.7e9 + time_s)).to_bytes(8, "big") + message.pack(link))
    (mission / "flight.tlog").write_bytes(b"".join(records)[:-5])
    check = uavplan.check_flight(mission, mission / "flight.tlog")
    assert check.ok and check.delivered == pytest.approx(scored(mission, log).delivered, abs=0.003)


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda log: log[: len(log) // 2], "cut short: it ends"),
        (lambda log: log[len(log) // 2 :], "cut short: it begins"),
        (lambda log: log[:100], "cut short"),
        (lambda log: log.assign(lat=log["lat"] + 0.01), "another mission"),
        (lambda log: log.drop(range(300, 1200)), "gets"),
    ],
)
def test_a_log_that_is_not_of_the_whole_mission_is_named(mission, spoil, words):
    check = scored(mission, spoil(log_of(mission)))
    assert not check.ok and words in check.faults[0] and words in check.summary()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "neither"),
        ("time_s,lat,lon\n0,47,8\n", "item"),
        ("time_s,lat,lon,item\n0,47,8,1\n1,north,8,1\n", "line 3: lat"),
        ("time_s,lat,lon,item\n0,47,8,1\n  \n1,,8,1\n", "line 4: lat"),
        ("time_s,lat,lon,item\n9,47,8,1\n1,47,8,1\n", "time falls"),
    ],
)
def test_a_bad_log_is_refused_with_its_cause(mission, text, words):
    (mission / "bad.csv").write_text(text)
    with pytest.raises(uavlib.InputError, match=words):
        uavplan.check_flight(mission, mission / "bad.csv")


def test_the_command_draws_the_track_and_exits_with_3_for_a_shortfall(mission, capsys):
    for speed_share, status in ((1, 0), (1.6, 3)):
        log_of(mission, speed_share).to_csv(mission / "log.csv", index=False)
        assert main(["check", str(mission), "--flown", str(mission / "log.csv")]) == status
    assert "Nearest to the no-fly zones" in capsys.readouterr().out and (mission / "flown.png").stat().st_size


def test_an_export_that_records_no_jump_had_it_aimed_at_the_speed(tmp_path):
    exported(LOOP, tmp_path, laps=2)
    log, stored = log_of(tmp_path), json.loads((tmp_path / "mission.json").read_text())
    before = scored(tmp_path, log).delivered
    del stored["details"]["mission"]["jumps_to_speed"]
    (tmp_path / "mission.json").write_text(json.dumps(stored))
    assert scored(tmp_path, log).delivered == before and min(before) > 0.99
