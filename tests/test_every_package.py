"""One short use of each package that uavlib needs. ``run.py lowest`` runs these at the oldest versions allowed."""

import json
from dataclasses import replace

import jupytext
import numpy as np
import openpyxl
import papermill
import pytest

import uavlib
import uavplan
from uavlib import CircleZone, PolygonZone
from uavplan import explorer


@pytest.mark.parametrize(("operation", "demand"), [("one-time", 100), ("periodic", 2)])
def test_the_papers_method(operation, demand):
    plan = uavplan.solve(uavlib.paper_scenario(operation, demand), method="paper")
    assert min(plan.check().delivered) > 0.98 and plan.duration_s > 0


@pytest.mark.parametrize("corners", [12, 600])  # the roadmap has a shortcut for many
def test_a_way_around_zones(corners):
    angles = np.linspace(0, 2 * np.pi, corners, endpoint=False)
    zone = PolygonZone(300 * np.column_stack([np.cos(angles), np.sin(angles)]))
    field = uavlib.Scenario(
        "one-time",
        [uavlib.User("a", 900, 0)],
        [uavlib.Flow("a", "uav", 5)],
        uav=uavlib.Uav(start=(-900, 0), end=(900, 0)),
    )
    plan = uavplan.solve(replace(field, no_fly=[zone], keep_in=CircleZone(0, 0, 1000)), effort="quick")
    assert plan.check().ok and plan.distance_m > 1890


def test_a_workbook_and_a_tangled_zone_become_a_fleets_missions(tmp_path):
    book = openpyxl.Workbook()
    for row in (("name", "lat", "lon"), ("a", 47, 8), ("b", 47, 8.02), ("c", 47.01, 8)):
        book.active.append(row)
    book.save(tmp_path / "sites.xlsx")
    bow_tie = [[8.009, 46.999], [8.011, 47.001], [8.011, 46.999], [8.009, 47.001]]
    (tmp_path / "zone.json").write_text(json.dumps({"type": "Polygon", "coordinates": [bow_tie]}))
    sites = uavplan.load_sites(tmp_path / "sites.xlsx", data_mbit=500, uav=uavlib.Uav(max_speed_mps=12, start=(0, 0)))
    fleet = uavplan.solve_fleet(uavplan.with_zones(sites, tmp_path / "zone.json"), uavs=2, effort="quick")
    fleet.export(tmp_path / "out")
    assert uavplan.load_fleet(tmp_path / "out" / "fleet.json").check().ok and (tmp_path / "out" / "map.png").exists()


def test_turns_along_a_path_of_ones_own():
    scenario = replace(uavlib.paper_scenario("one-time", 10), radio=uavlib.Radio(access="tdma"))
    assert uavplan.plan_along(scenario, [0, 200], [(0, 0), (1000, 0)]).check().ok


def test_a_study_in_two_processes(tmp_path):
    table = uavplan.run_study(layouts=2, out=tmp_path, quick=True, methods=["joint"], jobs=2)
    assert (table["duration_s"] >= 0).all() and len(table) == 4


def test_a_notebook_and_the_explorer(tmp_path):
    jupytext.write(jupytext.reads("# %%\nimport uavlib\nprint(6 * 7)", "py:percent"), tmp_path / "in.ipynb")
    done = papermill.execute_notebook(tmp_path / "in.ipynb", None, kernel_name="python3", language="python")
    assert done.cells[-1].outputs[0].text == "42\n"
    assert explorer(uavlib.paper_scenario()).children
