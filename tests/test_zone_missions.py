"""Exported missions keep their clearance, and pictures show the zones."""

import base64
import json
import re
from dataclasses import replace

import numpy as np
import pytest
from helpers import make
from zone_helpers import box, least_distance_m

import uavlib
import uavplan
from uavlib import CircleZone, InfeasibleError, InputError
from uavlib.plots import plot_path
from uavlib.scenario import geo
from uavplan.cli import main

ORIGIN = (47.0, 8.0)
ZONES = (CircleZone(500, 0, 200), box(950, -60, 1300, 400))


def field(periodic=False, zones=ZONES, **uav):
    demand = 15 if periodic else 900
    scenario = make([(0, 0), (1000, 0)], [("a", "uav", demand), ("b", "uav", demand)], periodic, **uav)
    return replace(scenario, origin=ORIGIN, no_fly=zones, radio=uavlib.Radio(gain_at_1m_db=-60))


def trips_m(folder):
    """The files' own items, flown from take-off to landing on each autopilot. A loop is flown twice."""
    items = json.loads((folder / "mission.plan").read_text())["mission"]["items"]
    for number, item in enumerate(items):
        if item["command"] == 177:
            items = items[:number] + items[int(item["params"][0]) - 1 : number] + items[number + 1 :]
    placed = [item["params"] for item in items if item["command"] in (16, 17)]
    points = [geo.to_metres(ORIGIN, *params[4:6]) for params in placed]
    holds_s, speed_mps = [params[0] for params in placed], items[1]["params"][1]
    for autopilot in ("arducopter", "px4"):
        path_m = uavplan.fly(points, holds_s, speed_mps, autopilot).path_m
        yield np.vstack([path_m, points[:1]]) if items[-1]["command"] == 20 else path_m


@pytest.mark.parametrize(
    ("scenario", "clearance_m"),
    [
        (field(start=(0, 0)), 5),
        (field(max_speed_mps=8), 30),
        (field(start=(294, 0), end=(1400, 0)), 5),
        (field(periodic=True), 5),
        (field(periodic=True, zones=[CircleZone(500, 0, 100)]).with_demand(0.1), 5),
    ],
    ids=["way home", "wide", "near start", "loop", "hover"],
)
def test_the_whole_trip_keeps_the_clearance(tmp_path, scenario, clearance_m):
    flown = uavplan.export(uavplan.solve(scenario), tmp_path, clearance_m=clearance_m)
    assert flown.check().ok and flown.scenario == scenario
    for path_m in trips_m(tmp_path):
        assert least_distance_m(scenario.no_fly, path_m) >= clearance_m - 0.01


def test_the_command_exports_the_zones_as_the_fence(tmp_path, capsys):
    first, again = tmp_path / "first", tmp_path / "again"
    flown = uavplan.export(uavplan.solve(field(start=(0, 0))), first)
    assert flown.details["mission"]["way_home_m"][-1] == [0, 0]
    circle, polygon = uavplan.load_zones(first / "mission.plan", ORIGIN)
    assert (circle.x_m, circle.y_m, circle.radius_m) == pytest.approx((500, 0, 200), abs=0.01)
    assert np.array(polygon.corners_m) == pytest.approx(np.array(ZONES[1].corners_m[::-1]), abs=0.01)
    assert len(uavplan.load_zones(first / "path.geojson", ORIGIN)) == 2

    (tmp_path / "sites.csv").write_text("name,lat,lon\na,47,8\nb,47,8.02\n")
    command = ["plan", str(tmp_path / "sites.csv"), "--data-mbit", "2000", "--no-fly", str(first / "mission.plan")]
    assert main([*command, "--clearance-m", "12", "--out", str(again)]) == 0
    assert "keeps 12 m from the no-fly zones" in capsys.readouterr().out
    assert main([*command, "--start", "47,8.0066", "--out", str(again)]) == 2
    assert "inside the zone no_fly[0]" in capsys.readouterr().err


def test_too_little_room_is_an_error_and_writes_nothing(tmp_path):
    with pytest.raises(InputError, match=r"uav.start is 2.00 m from the zone no_fly\[0\]"):
        uavplan.export(uavplan.solve(field(start=(298, 0))), tmp_path)
    yard = [box(-99, -99, 99, -90), box(-99, 90, 99, 99), box(-99, -99, -90, 99), box(90, -99, 99, 80)]
    with pytest.raises(InfeasibleError, match="room around the no-fly zones.*no way through"):
        uavplan.export(uavplan.solve(field(zones=yard, start=(0, 0), end=(500, 0))), tmp_path)
    with pytest.raises(InputError, match="move the path"):
        uavplan.export(replace(uavplan.solve(field()), method="custom"), tmp_path)
    assert not list(tmp_path.iterdir())


def test_pictures_show_the_zones():
    from matplotlib.figure import Figure

    plan = uavplan.solve(field())
    ax = plot_path(plan, Figure().subplots())
    assert len(ax.patches) == 2 and "no-fly zone" in ax.get_legend_handles_labels()[1]
    for card in (plan._repr_html_(), plan.scenario._repr_html_()):
        assert base64.b64decode(re.search('base64,([^"]*)', card)[1]).count(b"<polygon") == 2
