import csv
import json
import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from helpers import referee
from pymavlink.dialects.v20 import common as mavlink
from replay import metres, read_items, replay, run_items

import uavlib
import uavplan
from uavlib import plots
from uavplan.cli import main

SITES = "name,lat,lon,to\n=A1,-16.8,179.99,\n$x^$,-16.81,-179.98,_<b>\n_<b>,-16.78,-179.99,\n"


def run(folder, *arguments, sites=SITES):
    (folder / "sites.csv").write_text(sites)
    return main(["plan", str(folder / "sites.csv"), "--out", str(folder / "out"), *arguments])


@pytest.fixture(
    scope="module",
    params=[
        "--data-mbit 900",
        "--rate-mbps 12 --laps 3",
        "--data-mbit 200 --access tdma --start -16.8,179.98 --end -16.79,179.98",
    ],
)
def out(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("mission")
    assert run(folder, "--max-speed-mps", "15", *request.param.split()) == 0
    return folder / "out"


def test_the_waypoint_file_flies_mission_json(out):
    flown, items = json.loads((out / "mission.json").read_text()), read_items(out)
    assert min(referee(flown)) > 0.999
    home, take_off, *_, last = items
    assert (home.command, home.frame) == (mavlink.MAV_CMD_NAV_WAYPOINT, mavlink.MAV_FRAME_GLOBAL)
    assert take_off.command == mavlink.MAV_CMD_NAV_TAKEOFF
    ends = mavlink.MAV_CMD_NAV_LAND if "end" in flown["scenario"]["uav"] else mavlink.MAV_CMD_NAV_RETURN_TO_LAUNCH
    assert last.command == ends
    route, speed_mps = run_items(items)
    assert speed_mps <= 12 < flown["scenario"]["uav"]["max_speed_mps"]
    for item in route:
        assert (item.frame, item.z, item.param1 % 1) == (mavlink.MAV_FRAME_GLOBAL_RELATIVE_ALT, 50, 0)
        assert np.isnan(item.param4)  # any heading

    points = [metres(flown["scenario"]["origin"], item) for item in route]
    assert np.hypot(*np.diff(points, axis=0).T).max() < 900
    tracks = [uavplan.fly(points, [item.param1 for item in route], speed_mps, name) for name in ("arducopter", "px4")]
    track = max(tracks, key=lambda each: each.duration_s)
    start_s, end_s = 0, track.duration_s
    if flown["scenario"]["operation"] == "periodic":  # the second of three laps
        start_s, end_s = track.leaves_s[len(route) // 3], track.leaves_s[2 * (len(route) // 3)]
    assert flown["duration_s"] == pytest.approx(end_s - start_s, abs=0.3)
    modelled_m = track.position_m(start_s + np.array(flown["time_s"]))
    assert abs(modelled_m - np.transpose([flown["x_m"], flown["y_m"]])).max() < 3


def test_the_files_deliver_on_both_autopilots(out):
    assert min(replay(out, "arducopter")) >= 1 and min(replay(out, "px4")) >= 1


def test_the_plan_file_has_its_documented_keys_and_the_same_items(out):
    content = json.loads((out / "mission.plan").read_text())
    assert (content["fileType"], content["version"], content["mission"]["version"]) == ("Plan", 1, 2)
    assert content["geoFence"] == {"circles": [], "polygons": [], "version": 2}
    assert content["rallyPoints"] == {"points": [], "version": 2}
    assert {"cruiseSpeed", "hoverSpeed", "firmwareType", "vehicleType", "plannedHomePosition"} <= content[
        "mission"
    ].keys()
    for entry, item in zip(content["mission"]["items"], read_items(out)[1:], strict=True):
        assert (entry["type"], entry["autoContinue"]) == ("SimpleItem", True)
        assert (entry["doJumpId"], entry["command"], entry["frame"]) == (item.seq, item.command, item.frame)
        values = [item.param1, item.param2, item.param3, item.param4, item.x, item.y, item.z]
        assert np.array(entry["params"], float) == pytest.approx(values, abs=1e-8, nan_ok=True)


def test_the_schedule_is_the_missions_radio(out):
    flown = json.loads((out / "mission.json").read_text())
    rows = list(csv.DictReader((out / "schedule.csv").read_text().splitlines()))
    assert {row["user"] for row in rows} == {"'=A1", "$x^$", "_<b>"}
    for link in flown["links"]:
        mine = [row for row in rows if (int(row["flow"]), row["direction"]) == (link["flow"], link["direction"])]
        listed = sum((float(row["end_s"]) - float(row["start_s"])) * float(row["bandwidth_share"]) for row in mine)
        assert listed == pytest.approx(np.diff(flown["time_s"]) @ link["bandwidth_share"])


def test_the_geojson_path_is_cut_at_the_date_line(tmp_path):
    assert run(tmp_path, "--data-mbit", "5", "--start", "-16.8,179.99", "--end", "-16.8,-179.99") == 0
    path, *sites = json.loads((tmp_path / "out" / "path.geojson").read_text())["features"]
    assert path["geometry"]["type"] == "MultiLineString"
    assert all(np.ptp(np.array(line)[:, 0]) < 1 for line in path["geometry"]["coordinates"])
    assert sites[0]["properties"]["name"] == "=A1" and sites[0]["geometry"]["coordinates"] == [179.99, -16.8]


@pytest.fixture(scope="module")
def mavsdk_reader():
    """MAVSDK's mission reader. It wants a vehicle, so it is handed a PX4's heartbeat as bytes, with no socket."""
    mavsdk = pytest.importorskip("mavsdk")
    from mavsdk.plugins.mission_raw import MissionRaw

    sdk = mavsdk.Mavsdk(mavsdk.Configuration.create_with_component_type(mavsdk.ComponentType.GROUND_STATION))
    sdk.add_any_connection("raw://")
    link = mavlink.MAVLink(None, srcSystem=1, srcComponent=1)
    heartbeat = link.heartbeat_encode(mavlink.MAV_TYPE_QUADROTOR, mavlink.MAV_AUTOPILOT_PX4, 0, 0, 0)
    sdk.pass_received_raw_bytes(heartbeat.pack(link))
    yield MissionRaw(sdk.first_autopilot(10.0))
    sdk.destroy()


def test_mavsdk_reads_the_same_items_and_its_jump_skips_no_waypoint(out, mavsdk_reader):
    ours = read_items(out)[1:]  # PX4 has no item for home
    theirs = mavsdk_reader.import_qgroundcontrol_mission(str(out / "mission.plan")).mission_items
    for mine, other in zip(ours, theirs, strict=True):
        assert (other.command, other.frame) == (mine.command, mine.frame)
        assert (other.x / 1e7, other.y / 1e7, other.z) == pytest.approx((mine.x, mine.y, mine.z), abs=1e-7)
        if other.command == mavlink.MAV_CMD_DO_JUMP:
            lap_begins = next(item for item in ours[int(mine.param1) - 1 :] if item.command == 16)
            lands_on = next(item for item in theirs[int(other.param1) :] if item.command == 16)
            assert lands_on.seq == lap_begins.seq - 1
        else:
            assert (other.param1, other.param4) == pytest.approx((mine.param1, mine.param4), nan_ok=True)
    as_text = mavsdk_reader.import_mission_planner_mission(str(out / "mission.waypoints")).mission_items
    assert [item.command for item in as_text[-len(ours) :]] == [item.command for item in ours]


def test_hovering_becomes_one_loiter(tmp_path, capsys):
    assert run(tmp_path, "--rate-mbps", "0.1") == 0
    assert "hover at lat -16." in capsys.readouterr().out
    assert read_items(tmp_path / "out")[-1].command == mavlink.MAV_CMD_NAV_LOITER_UNLIM


def test_the_command_tunes_for_one_autopilot_and_counts_the_way_home(tmp_path, capsys):
    flags = "--data-mbit 900 --autopilot PX4 --autopilot-parameter max_speed_mps=15 --battery-wh 14"
    assert run(tmp_path, *flags.split()) == 0
    printed = capsys.readouterr()
    assert "planned again at 15 m/s" in printed.err and "checked on the flight model of PX4," in printed.out
    assert uavlib.load_plan(tmp_path / "out" / "mission.json").energy_wh() < 14 and "too small" in printed.out
    assert json.loads((tmp_path / "out" / "mission.plan").read_text())["mission"]["firmwareType"] == 12


def test_names_stay_text_in_the_picture(out):
    figure = plots.plot_plan(uavlib.load_plan(out / "plan.json"))
    figure.draw_without_rendering()  # "$x^$" would fail here as mathematics
    assert [text.get_text() for text in figure.axes[2].get_legend().texts] == ["$x^$ → _<b>"]
    assert "from _<b>" in [text.get_text() for text in figure.axes[1].get_legend().texts]


def test_the_summary(tmp_path, capsys):
    flags = ["--data-mbit", "100", "--compare", "--battery-wh", "0.1", "--airframe", "valid_to_mps=20"]
    assert run(tmp_path, *flags, sites="x,y\n0,0\n900,0\n") == 0
    text = capsys.readouterr().out
    for part in ("Duration", "gap", "Distance", "site 2 -> uav: 100", "this plan saves", "too small", "up to 20 m/s"):
        assert part in text


@pytest.mark.parametrize(
    ("arguments", "status", "cause"),
    [
        ("--rate-mbps 90", 3, "This is proven"),
        ("", 2, "--data-mbit"),
        ("--data-mbit 1 --rate-mbps 1", 2, "either"),
        ("--data-mbit nan", 2, "data_mbit"),
        ("--data-mbit 1 --altitude-m -5", 2, "altitude_m"),
        ("--data-mbit 1 --start 1", 2, "--start"),
        ("--data-mbit 1 --laps 0", 2, "laps"),
        ("--data-mbit 1 --autopilot-parameter jerk_mps3=2", 2, "needs --autopilot"),
        ("--data-mbit 1 --autopilot px4 --autopilot-parameter snap=2", 2, "jerk_mps3"),
        ("--data-mbit 1 --autopilot px4 --autopilot-parameter radius_m=0", 2, "radius_m must be positive"),
        ("--data-mbit 1 --airframe wings=2", 2, "wings"),
        ("--data-mbit 1 --method paper --access tdma", 2, "access"),
    ],
)
def test_a_failed_run_says_why_and_leaves_earlier_output(tmp_path, capsys, arguments, status, cause):
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / "plan.json").write_text("old")
    assert run(tmp_path, *arguments.split()) == status
    assert cause in capsys.readouterr().err
    assert [path.read_text() for path in (tmp_path / "out").iterdir()] == ["old"]


def test_an_interrupt_while_writing_changes_nothing_and_a_new_run_replaces_all(tmp_path, monkeypatch):
    assert run(tmp_path, "--data-mbit", "50") == 0
    before, written = {path: path.read_bytes() for path in (tmp_path / "out").iterdir()}, []

    def interrupt_the_third(descriptor):
        written.append(descriptor)
        if len(written) == 3:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr("os.fsync", interrupt_the_third)
        assert run(tmp_path, "--data-mbit", "70") == 130
    assert {path: path.read_bytes() for path in (tmp_path / "out").iterdir()} == before
    sample = Path(__file__).parent / "samples" / "scenario-v1.toml"
    assert main(["plan", str(sample), "--out", str(tmp_path / "out"), "--altitude-m", "70"]) == 0
    assert {path.name for path in (tmp_path / "out").iterdir()} == {"plan.json", "plan.png", "schedule.csv"}
    expected = uavplan.load_scenario(sample)
    assert uavlib.load_plan(tmp_path / "out" / "plan.json").scenario.uav == replace(expected.uav, altitude_m=70)


def lock(monkeypatch, name):
    """Make a file impossible to replace or remove, as on Windows when another program has it open."""

    def guarded(call):
        def refuse(*paths, **options):
            if any(Path(path).name == name for path in paths):
                raise PermissionError(13, "Permission denied")
            return call(*paths, **options)

        return refuse

    monkeypatch.setattr(os, "replace", guarded(os.replace))
    monkeypatch.setattr(os, "unlink", guarded(os.unlink))


IN_METRES = "x,y\n0,0\n900,0\n"


@pytest.mark.parametrize(
    ("first", "second", "locked"),
    [
        (SITES, SITES, "schedule.csv"),
        (SITES, SITES, "plan.png"),
        (IN_METRES, SITES, "schedule.csv"),  # the new mission files must go again
        (SITES, IN_METRES, "path.geojson"),  # the old ones must come back
    ],
    ids=["replaced", "last", "added", "removed"],
)
def test_a_locked_file_is_named_and_nothing_changes(tmp_path, monkeypatch, capsys, first, second, locked):
    assert run(tmp_path, "--data-mbit", "5", sites=first) == 0
    before = {path: path.read_bytes() for path in (tmp_path / "out").iterdir()}
    lock(monkeypatch, locked)
    assert run(tmp_path, "--data-mbit", "7", sites=second) == 2
    assert f"{locked}: Permission denied; is it open" in capsys.readouterr().err
    assert {path: path.read_bytes() for path in (tmp_path / "out").iterdir()} == before


@pytest.mark.parametrize(("arguments", "text"), [("--version", uavlib.__version__), ("plan --help", "examples:")])
def test_help_and_version(capsys, arguments, text):
    with pytest.raises(SystemExit, match="0"):
        main(arguments.split())
    assert text in capsys.readouterr().out
