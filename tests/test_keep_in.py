"""A permitted area: plans, missions and fleets stay in it, and it is read, checked, drawn and exported."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest
from helpers import make, referee
from matplotlib.path import Path
from random_scenarios import random_scenario
from test_published_zones import FIELD, degrees, polygon, ring
from zone_helpers import box, least_distance_m, samples

import uavlib
import uavplan
from uavlib import CircleZone, InfeasibleError, InputError, PolygonZone
from uavlib.plots import plot_users
from uavlib.scenario.file import scenario_from_dict, scenario_to_dict
from uavplan.cli import main

# A horseshoe that opens to the south. The way from one arm to the other turns at (-500, 400) and (500, 400).
HORSESHOE = PolygonZone(
    [(-1100, -200), (-500, -200), (-500, 400), (500, 400), (500, -200), (1100, -200), (1100, 700), (-1100, 700)]
)


def depth_m(area, path_m):
    """How far inside the area the path stays; negative if it leaves."""
    points = samples(path_m, 1.0)
    if isinstance(area, CircleZone):
        return area.radius_m - abs(points - complex(area.x_m, area.y_m)).max()
    edge = samples([*area.corners_m, area.corners_m[0]], 0.5)
    inside = Path(area.corners_m).contains_points(np.column_stack([points.real, points.imag]))
    apart_m = np.array([abs(edge - point).min() for point in points])
    return np.where(inside, apart_m, -apart_m).min()


def test_the_plan_takes_the_shortest_way_within_a_polygon():
    plan = uavplan.solve(replace(FIELD, keep_in=HORSESHOE))
    assert plan.distance_m == pytest.approx(1000 + 2 * math.hypot(400, 400), rel=2e-3)
    assert depth_m(HORSESHOE, plan.path_m) > 0 and min(referee(plan)) > 0.998


@pytest.mark.parametrize(
    ("area", "nearest"),
    [
        (CircleZone(0, 0, 500), (300, 400)),
        (CircleZone(0, 0, 500, margin_m=100), (240, 320)),
        (box(-100, -100, 100, 100), (100, 100)),
        (replace(box(-100, -100, 100, 100), margin_m=30), (70, 70)),
    ],
)
def test_a_user_outside_is_served_from_the_nearest_place_inside(area, nearest):
    plan = uavplan.solve(replace(make([(600, 800)], [("a", "uav", 500)]), keep_in=area))
    snr = 0.01 * 1e-5 / (10**-19.9 * 1e7) / (50**2 + math.dist(nearest, (600, 800)) ** 2)
    assert plan.duration_s == pytest.approx(500 / (10 * math.log2(1 + snr)), rel=3e-3)
    assert plan.lower_bound_s <= plan.duration_s and "A permitted area, with 1 user outside" in plan.summary()


@pytest.mark.parametrize("area", [HORSESHOE, CircleZone(0, 0, 950)])
def test_the_check_sees_a_leg_leave_the_area(area):
    plan = uavplan.plan_along(replace(FIELD, keep_in=area), [0, 200, 400], [(-900, 0), (0, 951), (900, 0)])
    assert "leaves the permitted area keep_in" in plan.check().faults[0]
    straight = uavplan.plan_along(replace(FIELD, keep_in=area), [0, 400], [(-900, 0), (900, 0)])
    assert straight.check().ok == (area is not HORSESHOE)


@pytest.mark.parametrize("seed", range(12))
def test_random_scenarios_keep_in(seed):
    scenario = random_scenario(seed)
    scenario = replace(scenario, uav=replace(scenario.uav, start=None, end=None))
    middle, size_m = scenario.positions_m.mean(axis=0), max(np.ptp(scenario.positions_m, axis=0).max(), 100)
    area = CircleZone(*middle, size_m / 3) if seed % 2 else PolygonZone(ring(*middle, size_m / 2, 10, ripple=0.5))
    scenario = replace(scenario, keep_in=area).with_demand(20, "one-time")
    plan = uavplan.solve(scenario, objective="energy" if seed % 3 == 0 else "time", effort="quick")
    assert plan.check().ok and depth_m(area, plan.path_m) > -0.3


def test_what_cannot_be_flown_is_refused():
    with pytest.raises(InputError, match="uav.start lies 400 m outside the permitted area"):
        replace(FIELD, keep_in=CircleZone(0, 0, 500))
    with pytest.raises(InputError, match="does not support keep_in"):
        uavplan.solve(replace(uavlib.paper_scenario(), keep_in=CircleZone(0, 0, 9000)), method="paper")
    with pytest.raises(InfeasibleError, match="no way through"):
        uavplan.solve(replace(FIELD, keep_in=HORSESHOE, no_fly=[CircleZone(0, 550, 200)]))
    with pytest.raises(InfeasibleError, match="no room to fly"):
        uavplan.solve(replace(make([(0, 0)], [("a", "uav", 5)]), keep_in=CircleZone(0, 0, 50, margin_m=60)))


@pytest.mark.parametrize("area", [HORSESHOE, CircleZone(0, 0, 920)])
def test_the_mission_keeps_in_and_its_files_give_the_area_back(tmp_path, area):
    field = replace(
        make([(-900, 0), (1500, 0)], [("b", "uav", 900)], start=(-900, 0), max_speed_mps=12), origin=(52, 5)
    )
    scenario = replace(field, keep_in=area, no_fly=[CircleZone(0, 0, 100)])
    flown = uavplan.export(uavplan.solve(scenario), tmp_path)
    assert depth_m(area, flown.path_m) >= 5 and least_distance_m(scenario.no_fly, flown.path_m) >= 5
    mission = flown.details["mission"]
    assert depth_m(area, [*mission["waypoints_m"], *mission["way_home_m"], (-900, 0)]) >= 5
    assert uavlib.load_plan(tmp_path / "plan.json").scenario == scenario
    for name in ("mission.plan", "path.geojson"):
        for again in (uavplan.with_zones(field, tmp_path / name), uavplan.with_zones(field, keep_in=tmp_path / name)):
            assert len(again.no_fly) == 1 and abs(area.distance_m(again.keep_in.outline_m)).max() < 0.01
        with pytest.raises(InputError, match="is a permitted area and no no-fly zone"):
            uavplan.load_zones(tmp_path / name, (52, 5))


def test_a_fleet_keeps_in():
    field = make([(-900, 0), (900, 0), (0, 600)], [(name, "uav", 600) for name in "abc"], start=(-800, 0))
    fleet = uavplan.solve_fleet(replace(field, keep_in=HORSESHOE), uavs=2, effort="quick")
    assert fleet.check().ok and all(depth_m(HORSESHOE, sortie.plan.path_m) > -0.3 for sortie in fleet.sorties)


def test_it_is_written_like_a_zone_and_drawn():
    scenario = scenario_from_dict(scenario_to_dict(FIELD) | {"keep_in": {"lat": 52, "lon": 5, "radius_m": 1000}})
    assert scenario_to_dict(scenario)["keep_in"] == {"x_m": 0, "y_m": 0, "radius_m": 1000}
    assert "permitted area" in plot_users(scenario).get_legend_handles_labels()[1]


def test_the_shapes_of_a_map_add_up_and_a_hole_is_forbidden(tmp_path):
    shapes = [polygon(ring(-600, 0, 800), ring(-600, 300, 100)), polygon(ring(600, 0, 800))]
    (tmp_path / "area.json").write_text(json.dumps({"features": shapes}))
    scenario = uavplan.with_zones(FIELD, keep_in=tmp_path / "area.json")
    assert (scenario.keep_in.distance_m(np.array([(-1300, 0), (1300, 0), (0, 700)])) < 0).tolist() == [
        True,
        True,
        False,
    ]
    assert [zone.distance_m(np.array([(-600, 300)]))[0] < 0 for zone in scenario.no_fly] == [True]


def test_each_inclusion_fence_holds_and_a_crossing_is_refused(tmp_path):
    def fenced(corners_m):
        polygons = [{"polygon": [corner[::-1] for corner in degrees(corners_m)], "inclusion": True}]
        circles = [{"circle": {"center": [52, 5], "radius": 1000}, "inclusion": True}]
        (tmp_path / "a.plan").write_text(json.dumps({"geoFence": {"polygons": polygons, "circles": circles}}))
        return uavplan.with_zones(FIELD, tmp_path / "a.plan").keep_in

    strip = box(-2000, -100, 2000, 100).outline_m
    assert fenced(strip).distance_m(np.array([(990, 0), (1010, 0), (0, 110)])) == pytest.approx([-10, 10, 10], abs=0.5)
    assert fenced(ring(0, 0, 3000)) == CircleZone(0, 0, 1000)
    with pytest.raises(InputError, match="fence polygon 1 crosses itself"):
        fenced(strip[[0, 2, 1, 3]])
    with pytest.raises(InputError, match="no part in common"):
        fenced(ring(0, 3000, 100))


def test_too_many_corners_are_simplified_inwards(tmp_path):
    (tmp_path / "area.json").write_text(json.dumps(polygon(ring(0, 0, 1000, 9000))))
    radii_m = np.hypot(*uavplan.with_zones(FIELD, keep_in=tmp_path / "area.json").keep_in.outline_m.T)
    assert len(radii_m) <= 2000 and 999 < radii_m.min() < radii_m.max() < 1000


def test_the_flag_and_a_scenarios_file_name(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "area.json").write_text(json.dumps(polygon(HORSESHOE.outline_m)))
    (tmp_path / "plain.json").write_text(json.dumps(scenario_to_dict(FIELD)))
    (tmp_path / "named.json").write_text(json.dumps(scenario_to_dict(FIELD) | {"keep_in": "area.json"}))
    assert main(["plan", "plain.json", "--keep-in", "area.json", "--out", "out"]) == 0
    assert uavlib.load_plan("out/plan.json").scenario == uavplan.load_scenario("named.json")
    assert "keeps 5 m from the edge of the permitted area" in capsys.readouterr().out
