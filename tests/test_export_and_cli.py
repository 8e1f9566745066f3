import csv
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from helpers import make, referee
from pymavlink import mavwp
from pymavlink.dialects.v20 import common as mavlink
from pyproj import Geod
from random_scenarios import random_scenario

import uavlib
from uavlib import plots
from uavlib.cli import main
from uavlib.missions.waypoints import mission_for

SITES = "name,lat,lon,to\n=A1,-16.8,179.99,\n$x^$,-16.81,-179.98,_<b>\n_<b>,-16.78,-179.99,\n"
EARTH = Geod(ellps="WGS84")


def run(folder, *arguments, sites=SITES):
    (folder / "sites.csv").write_text(sites)
    return main(["plan", str(folder / "sites.csv"), "--out", str(folder / "out"), *arguments])


def waypoints(out):
    loader = mavwp.MAVWPLoader()
    return [loader.wp(i) for i in range(loader.load(str(out / "mission.waypoints")))]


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
    flown, items = json.loads((out / "mission.json").read_text()), waypoints(out)
    assert min(referee(flown)) > 0.999
    assert flown["duration_s"] < 1.05 * uavlib.load_plan(out / "plan.json").duration_s
    home, take_off, speed, *route, last = items
    assert (home.command, home.frame, take_off.command) == (
        mavlink.MAV_CMD_NAV_WAYPOINT,
        0,
        mavlink.MAV_CMD_NAV_TAKEOFF,
    )
    assert speed.command == mavlink.MAV_CMD_DO_CHANGE_SPEED and 0 < speed.param2 <= 15
    ends = mavlink.MAV_CMD_NAV_LAND if "end" in flown["scenario"]["uav"] else mavlink.MAV_CMD_NAV_RETURN_TO_LAUNCH
    assert last.command == ends
    if flown["scenario"]["operation"] == "periodic":
        jump = route.pop(-2)
        assert (jump.command, jump.param1, jump.param2) == (mavlink.MAV_CMD_DO_JUMP, route[0].seq, 2)
        assert (route[0].x, route[0].y, 0) == (route[-1].x, route[-1].y, route[-1].param1)

    clock, origin = 0.0, flown["scenario"]["origin"]
    for before, item in zip([route[0], *route], route, strict=False):
        assert (item.command, item.frame, item.z) == (16, mavlink.MAV_FRAME_GLOBAL_RELATIVE_ALT, 50)
        assert item.param1 == int(item.param1)
        clock += EARTH.inv(before.y, before.x, item.y, item.x)[2] / speed.param2
        bearing, _, metres = EARTH.inv(origin["lon"], origin["lat"], item.y, item.x)
        for moment in (clock, clock + item.param1):
            place = [np.interp(moment, flown["time_s"], flown[axis]) for axis in ("x_m", "y_m")]
            assert place == pytest.approx(
                metres * np.array([np.sin(np.radians(bearing)), np.cos(np.radians(bearing))]), abs=0.1
            )
        clock += item.param1
    assert clock == pytest.approx(flown["duration_s"], abs=0.01)


def test_the_plan_file_has_its_documented_keys_and_the_same_items(out):
    content = json.loads((out / "mission.plan").read_text())
    assert (content["fileType"], content["version"], content["mission"]["version"]) == ("Plan", 1, 2)
    assert content["geoFence"] == {"circles": [], "polygons": [], "version": 2}
    assert content["rallyPoints"] == {"points": [], "version": 2}
    assert {"cruiseSpeed", "hoverSpeed", "firmwareType", "vehicleType", "plannedHomePosition"} <= content[
        "mission"
    ].keys()
    for entry, item in zip(content["mission"]["items"], waypoints(out)[1:], strict=True):
        assert (entry["type"], entry["autoContinue"]) == ("SimpleItem", True)
        assert (entry["doJumpId"], entry["command"], entry["frame"]) == (item.seq, item.command, item.frame)
        values = [item.param1, item.param2, item.param3, item.param4, item.x, item.y, item.z]
        assert [value or 0 for value in entry["params"]] == pytest.approx(values, abs=1e-8)


def test_the_schedule_is_the_missions_radio(out):
    flown = json.loads((out / "mission.json").read_text())
    rows = list(csv.DictReader((out / "schedule.csv").read_text().splitlines()))
    assert {row["user"] for row in rows} == {"'=A1", "$x^$", "_<b>"}
    for link in flown["links"]:
        mine = [row for row in rows if (int(row["flow"]), row["direction"]) == (link["flow"], link["direction"])]
        listed = sum((float(row["end_s"]) - float(row["start_s"])) * float(row["bandwidth_share"]) for row in mine)
        assert listed == pytest.approx(np.diff(flown["time_s"]) @ link["bandwidth_share"])


def test_the_geojson_path_is_cut_at_the_date_line(out):
    path, *sites = json.loads((out / "path.geojson").read_text())["features"]
    assert path["geometry"]["type"] == "MultiLineString"
    assert all(np.ptp(np.array(line)[:, 0]) < 1 for line in path["geometry"]["coordinates"])
    assert sites[0]["properties"]["name"] == "=A1" and sites[0]["geometry"]["coordinates"] == [179.99, -16.8]


@pytest.mark.parametrize("seed", [*range(100, 112), 53])
def test_random_missions_hold(seed):
    scenario = random_scenario(seed, extensions=seed % 2 == 0)
    plan = uavlib.solve(scenario.with_demand(0.3) if scenario.periodic else scenario)
    flown = mission_for(plan).plan
    assert min(referee(flown)) > 0.999 and flown.duration_s <= 1.1 * plan.duration_s + 2


def test_a_winding_path_is_thinned_to_the_limit():
    turns, seconds = np.linspace(0, 120 * np.pi, 3001), np.linspace(0, 3000, 3001)
    ones = np.ones((1, 3000))
    plan = uavlib.Plan(
        make([(0, 0)], [("a", "uav", 9)]), seconds, 300 * np.cos(turns), 300 * np.sin(turns), ones, ones / 100
    )
    assert 400 < len(mission_for(plan).waypoints_m) <= 495


def test_hovering_becomes_one_loiter(tmp_path, capsys):
    assert run(tmp_path, "--rate-mbps", "0.1") == 0
    assert "hover at lat -16." in capsys.readouterr().out
    assert waypoints(tmp_path / "out")[-1].command == mavlink.MAV_CMD_NAV_LOITER_UNLIM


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
    expected = uavlib.load_scenario(sample)
    assert uavlib.load_plan(tmp_path / "out" / "plan.json").scenario.uav == replace(expected.uav, altitude_m=70)


@pytest.mark.parametrize(("arguments", "text"), [("--version", uavlib.__version__), ("plan --help", "examples:")])
def test_help_and_version(capsys, arguments, text):
    with pytest.raises(SystemExit, match="0"):
        main(arguments.split())
    assert text in capsys.readouterr().out
