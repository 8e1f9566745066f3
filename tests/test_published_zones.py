"""Zones as authorities publish them: far too many, with holes, crossings and thousands of corners."""

import json
from dataclasses import replace

import numpy as np
import pyproj
import pytest
from helpers import make
from matplotlib.path import Path
from zone_helpers import least_distance_m

import uavlib
import uavplan
from uavlib import InputError, PolygonZone

ORIGIN = (52.0, 5.0)
PROJECTION = pyproj.Proj(proj="aeqd", lat_0=ORIGIN[0], lon_0=ORIGIN[1], datum="WGS84")
ENDS = {"start": (-900, 0), "end": (900, 0), "max_speed_mps": 12}
FIELD = replace(make([(-900, 0), (900, 0)], [("a", "uav", 5), ("b", "uav", 5)], **ENDS), origin=ORIGIN)


def degrees(points_m):
    return np.column_stack(PROJECTION(*np.transpose(points_m), inverse=True)).tolist()


def ring(x_m, y_m, radius_m, corners=8, ripple=0.0):
    angles = np.linspace(0, 2 * np.pi, corners, endpoint=False)
    radii_m = radius_m * (1 + ripple * np.sin(97 * angles))
    return np.column_stack([x_m + radii_m * np.cos(angles), y_m + radii_m * np.sin(angles)])


def polygon(*rings_m, name="Zone"):
    geometry = {"type": "Polygon", "coordinates": [degrees([*each, each[0]]) for each in rings_m]}
    return {"type": "Feature", "properties": {"name": name}, "geometry": geometry}


def line(points_m, name="Border"):
    return {"properties": {"name": name}, "geometry": {"type": "LineString", "coordinates": degrees(points_m)}}


@pytest.fixture
def saved(tmp_path):
    def save(*features):
        (tmp_path / "zones.json").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
        return tmp_path / "zones.json"

    return save


def covered(zones, points_m):
    return np.any([zone.distance_m(np.array(points_m, dtype=float)) < 0.01 for zone in zones], axis=0)


def national():
    rng = np.random.default_rng(0)
    centres_m = [centre for centre in rng.uniform(-1e5, 1e5, (500, 2)) if np.hypot(*centre) > 9000]
    rings_m = [ring(0, 0, 300), *(ring(*centre, 1000, 30) for centre in centres_m)]
    broken = [
        line([(4e4, 0), (5e4, 0), (5e4, 1e4)]),
        polygon(ring(6e4, 0, 900), ring(6e4, 0, 100)),
        polygon(ring(-6e4, 0, 900)[[0, 4, 2, 6]]),
    ]
    return rings_m, [*map(polygon, rings_m), *broken]


def test_far_zones_are_left_out_whatever_is_wrong_with_them(saved, tmp_path):
    rings_m, features = national()
    scenario = uavplan.with_zones(FIELD, saved(*features))
    assert len(scenario.no_fly) == 1 and f"1 near the field and {len(features) - 1} left out" in scenario.source
    flown = uavplan.export(uavplan.solve(scenario), tmp_path / "out")
    assert least_distance_m(list(map(PolygonZone, rings_m)), flown.path_m, step_m=5) > 4.9
    assert len(json.loads((tmp_path / "out" / "mission.plan").read_text())["geoFence"]["polygons"]) == 1


def test_a_path_through_a_zone_that_was_left_out_fails_the_check(saved, tmp_path):
    scenario = uavplan.with_zones(FIELD, saved(polygon(ring(0, 2e4, 500))))
    uavplan.plan_along(scenario, [0, 2000, 4000], [(-900, 0), (0, 2e4), (900, 0)]).save(tmp_path / "plan.json")
    assert not scenario.no_fly
    assert (
        "leaves the area for which the no-fly zones were read"
        in uavlib.load_plan(tmp_path / "plan.json").check().faults[0]
    )


def test_load_zones_covers_what_it_leaves_out(saved):
    rings_m, features = national()
    zones = uavplan.load_zones(saved(*features), ORIGIN)
    assert covered(zones, np.vstack(rings_m)).all()
    assert uavplan.solve(replace(FIELD, no_fly=zones)).distance_m < 1950


def test_the_way_around_a_long_wall_knows_the_zones_at_its_ends(saved):
    wall, beyond = [(-50, -3e4), (50, -3e4), (50, 8000), (-50, 8000)], ring(0, 8600, 700)
    scenario = uavplan.with_zones(FIELD, saved(polygon(wall), polygon(beyond), polygon(ring(9e4, 0, 500))))
    path_m = uavplan.solve(scenario).path_m
    assert len(scenario.no_fly) == 2 and least_distance_m([PolygonZone(wall), PolygonZone(beyond)], path_m) > -0.05


def test_a_near_line_and_too_many_zones_in_the_field_are_refused(saved):
    with pytest.raises(InputError, match=r"feature 2 \('Border'\) is a line that does not close"):
        uavplan.with_zones(FIELD, saved(polygon(ring(0, 0, 50)), line([(0, 900), (500, 900)])))
    with pytest.raises(InputError, match="more than the limit of 200 zones lie in the field"):
        uavplan.with_zones(FIELD, saved(*(polygon(ring(x_m, 0, 2)) for x_m in np.linspace(-800, 800, 201))))


@pytest.mark.parametrize("seed", range(10))
def test_a_ring_that_crosses_itself_covers_all_that_it_winds_around(saved, caplog, seed):
    rng = np.random.default_rng(seed)
    corners_m, points_m = rng.uniform(-500, 500, (9, 2)), rng.uniform(-500, 500, (2000, 2))
    zones = uavplan.with_zones(FIELD, saved(polygon(corners_m, name="Knot"))).no_fly
    seen = (corners_m @ [1, 1j]) - (points_m @ [1, 1j])[:, None]
    windings = np.angle(np.roll(seen, -1, axis=1) / seen).sum(axis=1) / (2 * np.pi)
    assert covered(zones, points_m[abs(windings) > 0.5]).all() and not covered(zones, points_m).all()
    assert "resolved the crossing" in caplog.text and "Knot" in caplog.text


def test_a_hole_is_filled_unless_the_field_lies_in_it(saved, caplog):
    [zone] = uavplan.with_zones(FIELD, saved(polygon(ring(0, 0, 500), ring(0, 0, 200)))).no_fly
    assert covered([zone], [(0, 0)]).all() and "filled the holes" in caplog.text

    scenario = uavplan.with_zones(FIELD, saved(polygon(ring(0, 0, 3000), ring(0, 0, 1500))))
    assert covered(scenario.no_fly, ring(0, 0, 2000, 360)).all() and uavplan.solve(scenario).distance_m < 1801
    # Straight north is where it was cut, and no path may slip through there.
    assert min(zone.clearance_m(np.array([(0.0, 0), (0, 4000)]))[0] for zone in scenario.no_fly) < -0.5


def test_a_second_ring_outside_the_first_is_a_zone_too(saved):
    zones = uavplan.with_zones(FIELD, saved(polygon(ring(0, 0, 200), ring(0, 900, 200)))).no_fly
    assert covered(zones, [(0, 0), (0, 900)]).all()


def test_too_many_corners_are_simplified_outwards_and_finely_near_the_field(saved, caplog):
    rings_m = [ring(0, 0, 300, 5000), ring(0, 20_500, 20_000, 20_000, ripple=0.004), ring(0, -600, 90, 6)]
    zones = uavplan.with_zones(FIELD, saved(*map(polygon, rings_m))).no_fly
    assert sum(len(zone.corners_m) for zone in zones) <= 2000 and "simplified the outline outwards" in caplog.text
    for zone, given_m in zip(zones, rings_m, strict=True):
        assert covered([zone], given_m[::7]).all()
        near_m = np.array([corner for corner in zone.corners_m if np.hypot(*corner) < 900])
        assert abs((near_m @ [1, 1j])[:, None] - given_m @ [1, 1j]).min(axis=1).max() < 10
    assert len(zones[2].corners_m) == 6 and not Path(zones[0].corners_m).contains_point((0, 305))


def test_flags_move_the_field_before_a_scenarios_zones_are_chosen(saved, tmp_path):
    from uavplan.cli import main

    saved(polygon(ring(0, 0, 100)), polygon(ring(10_000, 0, 300)))
    (tmp_path / "field.toml").write_text(
        'operation = "one-time"\nno_fly = "zones.json"\norigin = {lat = 52, lon = 5}\n'
        'users = [{name = "a", x_m = 500, y_m = 0}]\nflows = [{from = "a", to = "uav", data_mbit = 5}]'
    )
    lon, lat = degrees([(11_000, 0)])[0]
    flags = ["--start", f"{lat},{lon}", "--max-speed-mps", "12", "--out", str(tmp_path / "out")]
    assert len(uavplan.load_scenario(tmp_path / "field.toml").no_fly) == 1
    assert main(["plan", str(tmp_path / "field.toml"), *flags]) == 0
    assert len(uavlib.load_plan(tmp_path / "out" / "plan.json").scenario.no_fly) == 2
