"""Files, summaries, pictures and missions of large fields, on plans that are written down and not solved."""

import csv
import json
import logging
from dataclasses import replace

import numpy as np
import pytest
from helpers import OVERHEAD_MBPS, SNR_OVERHEAD
from matplotlib.figure import Figure

import uavlib
import uavplan
from uavlib import Flow, InputError, Plan, Radio, Scenario, Uav, User
from uavlib.plots import plot_allocation
from uavlib.plots.series import buffers_mbit
from uavplan.cli import main
from uavplan.missions.course import Course, limit_warnings
from uavplan.missions.export import plan_schedule
from uavplan.missions.flight import autopilots_for
from uavplan.missions.waypoints import knots_of, stops_among
from uavplan.pictures import band_grid
from uavplan.planner.along.radio import radio_for
from uavplan.planner.energy.loiter import with_loops
from uavplan.planner.energy.power import PricedPower, paced
from uavplan.planner.joint.fixed_path import allocate_along
from uavplan.progress import progress_shown
from uavplan.widgets.canvas import scene_of

SITES, LEG_M, LEG_S, HOVER_S = 400, 120.0, 10.0, 5.0
DEMAND_MBIT = 0.99 * HOVER_S * OVERHEAD_MBPS


def hovering(sites, hover_s=HOVER_S):
    """Along a row of sites, with the radio off in flight, and a hover over each that takes two equal intervals."""
    users = tuple(User(f"w{i}", LEG_M * i, 0) for i in range(sites))
    flows = tuple(Flow(user.name, "uav", DEMAND_MBIT * hover_s / HOVER_S) for user in users)
    time_s = np.append(0, np.tile([hover_s / 2, hover_s / 2, LEG_S], sites)[:-1].cumsum())
    share, x_m = np.kron(np.eye(sites), [1, 1, 0])[:, :-1], np.repeat(LEG_M * np.arange(sites), 3)
    scenario = Scenario("one-time", users, flows, uav=Uav(max_speed_mps=12))
    return Plan(scenario, time_s, x_m, 0 * x_m, share, 0.01 * share)


@pytest.fixture(scope="module")
def plan():
    return hovering(SITES)


def test_too_many_rows_are_refused_without_a_false_count_or_a_silent_cut(tmp_path):
    points = np.random.default_rng(0).uniform(0, 9000, (11_000, 2))
    assert len(uavplan.load_sites(points[:2000], data_mbit=1).users) == 2000
    with pytest.raises(InputError, match="limit of 2000 sites"):
        uavplan.load_sites(points[:2001], data_mbit=1)
    points[10:-10] = np.nan
    with pytest.raises(InputError, match="more than 10200 rows, and there is a limit of 2000 sites"):
        uavplan.load_sites(points, data_mbit=1, skip_missing=True)


def test_the_file_is_exact_and_plain_with_two_bytes_for_a_link_that_is_off(plan, tmp_path):
    uneven = replace(plan, power_w=plan.power_w * np.random.default_rng(0).random(plan.power_w.shape))
    uneven.save(path := tmp_path / "plan.json")
    assert path.stat().st_size < 2.2 * 2 * plan.power_w.size
    stored, loaded = json.loads(path.read_text()), uavlib.load_plan(path)
    assert stored["version"] == 1 and [link["power_w"] for link in stored["links"]] == uneven.power_w.tolist()
    assert (loaded.power_w == uneven.power_w).all() and (loaded.bandwidth_share == plan.bandwidth_share).all()


def test_plans_share_their_arrays_but_never_with_the_caller(plan):
    assert replace(plan, method="mine").power_w is plan.power_w
    mine = plan.power_w.copy()
    (view := mine.view()).flags.writeable = False
    made = [replace(plan, power_w=given) for given in (mine, view)]
    mine[:] = 7
    assert all((each.power_w == plan.power_w).all() for each in made)


def test_the_summary_is_short_and_begins_with_the_doubtful_flows(plan):
    share = plan.bandwidth_share.copy()
    share[300, 900] = 0  # half of its hover
    share[7, 2] = share[200, 2] = 0.1  # on the first leg
    doubtful = replace(plan, bandwidth_share=share, power_w=0.01 * (share > 0))
    lines = doubtful.summary().splitlines()
    assert [line.split()[0] for line in lines if "->" in line][:3] == ["w300", "w200", "w7"]
    assert len(lines) < 40 and "and 388 more, with at least 101.0% each" in doubtful.summary()
    assert "farthest 24000 m along the ground, lowest elevation 0.1°" in doubtful.summary()
    assert doubtful.summary(all_flows=True).count("lowest elevation") == SITES


def test_hundreds_of_faults_are_counted_and_not_printed(plan):
    weak = replace(plan, power_w=plan.power_w / 10)
    assert len(weak.check().faults) == SITES and len(repr(weak.check())) < 2000
    assert "; and 388 more faults" in weak.summary() and weak.summary(all_flows=True).count(" gets ") == SITES


def test_the_charts_of_many_links_keep_the_totals(plan):
    backwards = plan.bandwidth_share[::-1]
    grid, together = band_grid(backwards, plan.time_s, rows=30, columns=50)
    assert grid.shape == (29, 50) and together == 14 and (np.diff(grid.argmax(axis=1)) > 0).all()
    assert grid.mean(axis=1) * plan.duration_s == pytest.approx(HOVER_S * np.array([14] * 28 + [8]))
    assert plot_allocation(plan, Figure().subplots()).collections[0].get_array().shape == (134, 400)
    buffers = buffers_mbit(plan)
    assert buffers.summed == SITES and buffers.curves[0][-1] == pytest.approx(SITES * DEMAND_MBIT)


def test_the_explorer_sends_no_number_for_each_link_in_each_interval(plan):
    scene = scene_of(plan)
    assert len(json.dumps(scene)) < plan.power_w.size / 2
    assert scene["served"][30:33] == [[(10, 1.0)], [(10, 1.0)], []]


def test_the_schedule_joins_equal_steps_and_loses_no_time(plan):
    rows = list(csv.DictReader(plan_schedule(plan).splitlines()))
    assert [row["user"] for row in rows] == [user.name for user in plan.scenario.users]
    assert {float(row["end_s"]) - float(row["start_s"]) for row in rows} == {HOVER_S}
    assert [float(row["x_m"]) for row in rows] == [user.x_m for user in plan.scenario.users]


def test_a_mission_keeps_every_stop_and_says_once_which_autopilots_cannot_hold_it(plan):
    assert len(stops_among(knots_of(plan, 12), 1.5)) == SITES - 2  # and the two ends
    course = Course(plan.scenario.positions_m, np.full(SITES, 5), 12, loop=False)
    [warning] = limit_warnings(course, autopilots_for(None), items=604)
    assert "604 items" in warning and "303" in warning and "PX4 holds 500" in warning and "650" not in warning


def test_a_plan_whose_mission_is_too_large_is_still_written(monkeypatch, tmp_path, caplog):
    monkeypatch.setattr("uavplan.missions.course.MOST_WAYPOINTS_TIMES_LINKS", 30)
    monkeypatch.setattr("uavplan.missions.export._png", lambda plan: b"")
    small = hovering(6)
    placed = replace(small, scenario=replace(small.scenario, origin=(47, 8)))
    assert uavplan.export(placed, tmp_path) is placed
    assert "without a mission: the mission needs 6 waypoints, and with 6 links the limit is 5" in caplog.text
    assert {path.name for path in tmp_path.iterdir()} == {"plan.json", "plan.png", "schedule.csv"}


def test_waits_at_users_who_are_out_of_each_others_range_stay_apart():
    near = hovering(6)
    radio, uav = Radio(access="tdma", rate_mbps_by_distance=[(0, 99), (20, 99)]), Uav(altitude_m=900)
    near = replace(near, scenario=replace(near.scenario, radio=radio, uav=uav))
    assert sorted(near.x_m[stops_among(knots_of(near, 12), 1.5)]) == [120, 240, 360, 480]


def test_many_stops_become_loops_that_meet_the_demands_with_less_energy():
    plan, power = hovering(110, hover_s=60), PricedPower(uavlib.Airframe(), 12)
    looped, limits_mps = with_loops(plan, power)
    assert np.count_nonzero(np.diff(limits_mps > 0)) == 2 * 110 - 2
    best = paced(looped, power, limits_mps, None).plan
    assert best.check().ok and best.energy_wh() < 0.9 * plan.energy_wh()


@pytest.mark.parametrize("ground_m", [100, 3000])
def test_a_crowd_about_one_hover_gets_the_sum_rate_of_the_links_that_are_on(ground_m):
    ring = ground_m * np.exp(2j * np.pi * np.arange(320) / 320)
    users = tuple(User(f"w{i}", z.real, z.imag) for i, z in enumerate(ring))
    scenario = Scenario("one-time", users, tuple(Flow(user.name, "uav", 1) for user in users))
    for allocate, at_a_time in ((allocate_along, 96), (radio_for, 320)):
        plan = allocate(scenario, np.array([0, 320.0]), np.zeros((2, 2)))
        sum_mbps = 10 * np.log2(1 + at_a_time * SNR_OVERHEAD / (1 + (ground_m / 50) ** 2))
        assert min(plan.check().delivered) == pytest.approx(sum_mbps, rel=0.02)


def test_a_path_with_too_many_rows_for_its_links_is_refused(plan):
    with pytest.raises(InputError, match="path_m has 80,000 rows, and with 400 links the limit is 75,000"):
        uavplan.plan_along(plan.scenario, np.arange(80_000), np.zeros((80_000, 2)))


def test_progress_is_shown_for_a_large_field_unless_logging_is_set_up(plan, monkeypatch, capsys, tmp_path):
    log = logging.getLogger("uavlib")
    monkeypatch.setattr(log, "propagate", False)  # away from pytest's handlers
    monkeypatch.setattr("uavplan.missions.export._png", lambda plan: b"")

    def printed(scenario):
        with progress_shown(scenario):
            log.info("a step")
            log.warning("a warning")
        return capsys.readouterr().err

    assert printed(plan.scenario) == "uavlib: a step (after 0 s)\na warning\n"
    assert printed(hovering(3).scenario) == "a warning\n" and not log.handlers and not log.level
    uavplan.export(plan, tmp_path)
    assert "uavlib: writing the plan" in capsys.readouterr().err
    monkeypatch.setattr(log, "level", logging.WARNING)
    assert printed(plan.scenario) == "a warning\n"


def test_the_check_command_lists_every_flow_on_request(plan, tmp_path, capsys):
    plan.save(tmp_path / "plan.json")
    assert main(["check", str(tmp_path / "plan.json"), "--all-flows"]) == 0
    assert capsys.readouterr().out.count("lowest elevation") == SITES
