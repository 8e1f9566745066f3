"""``Model``: what a subclass changes holds in the plan, in its check and in its file."""

import json
from dataclasses import replace
from functools import partial
from pathlib import Path

import cvxpy as cp
import numpy as np
import pytest
from helpers import OVERHEAD_MBPS, make, referee
from scipy.optimize import minimize_scalar

import uavlib
import uavplan
from uavlib import InfeasibleError, InputError, Model
from uavlib.channel import rate_mbps
from uavlib.paper.search import CONVERGED, RULE
from uavlib.paper.simulation import random_layout
from uavlib.reproduction import tables
from uavplan.cli import main

solve = partial(uavlib.solve_paper, most_slots=24, tolerance=0.01, checked=True)
RELAY = make([(0, 0), (2000, 0)], [("a", "b", 500)])
SAMPLES = Path(__file__).parent / "samples"


def with_constraints(constraints, scenario=RELAY):
    return type("Mine", (Model,), {"path_constraints": lambda self, q, q_now, slot_s: constraints(q, q_now)})(scenario)


class North(Model):
    least_m = 200

    def path_constraints(self, q, q_now, slot_s):
        return [q[:, 1] >= self.least_m]


class Drift(Model):
    def user_positions_m(self, time_s):
        return self.scenario.positions_m[:, None] + np.outer(time_s, (0, 20))


@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.parametrize("init", ["circle", "tsp"])
def test_a_constraint_holds_though_the_start_breaks_it(periodic, init):
    plan = solve(North(make([(0, 0), (2000, 0)], [("a", "b", 8 if periodic else 500)], periodic)), init)
    assert 199.99 < plan.y_m.min() < 201 and min(referee(plan)) > 0.999
    assert any("path_constraints()[0]" in fault for fault in replace(plan, y_m=plan.y_m - 5).check().faults)


def test_a_tangent_keeps_the_path_out_of_a_circle():
    def outside(q, q_now):
        away = (q_now - (1000, 20)) / np.linalg.norm(q_now - (1000, 20), axis=1, keepdims=True)
        return [cp.sum(cp.multiply(away, q), axis=1) >= away @ (1000, 20) + 150]

    plan = solve(with_constraints(outside, RELAY.with_demand(1500)))
    assert np.linalg.norm(plan.path_m[1::2] - (1000, 20), axis=1).min() > 149.99


def test_a_constraint_that_needs_time_sets_the_duration():
    plan = solve(with_constraints(lambda q, _: [q[0] == (0, 5000), q[-1] == (0, -5000)], RELAY.with_demand(1)))
    assert plan.duration_s == pytest.approx(10_000 / 50 * 24 / 23, rel=0.011)


@pytest.mark.parametrize(
    ("constraints", "error", "message"),
    [
        (lambda q, _: [q[:, 0] >= 5, q[3, 0] <= 0], InfeasibleError, r"path_constraints\(\)\[1\] cannot be met"),
        (lambda q, _: [q[:, 1] >= -1e4, cp.norm(q, axis=1) >= 300], InputError, r"constraints\(\)\[1\] is not convex"),
        (lambda q, _: q[0] == 0, InputError, "must return a list"),
        (lambda q, q_now: [q_now[0, 0] > 5], InputError, "must return a list"),
    ],
)
def test_a_bad_constraint_is_named(constraints, error, message):
    with pytest.raises(error, match=message):
        solve(with_constraints(constraints))


@pytest.mark.parametrize(
    ("method", "body", "error", "message"),
    [
        ("gain", lambda self, d: -80 + 0 * d, InputError, "not in dB"),
        ("user_positions_m", lambda self, t: np.zeros((2, 2)), InputError, "shape"),
        ("delivered", lambda self, mbit, s: cp.sum(mbit), InputError, "each flow"),
        ("sharing", lambda self, a, p: [a <= 1, a[0] >= 2], InfeasibleError, r"sharing\(\)\[1\] cannot be met"),
        ("speed_limit", lambda self, v: [cp.norm(v, axis=1) >= 5], InputError, r"limit\(\)\[0\] is not convex"),
    ],
)
def test_a_bad_method_is_named(method, body, error, message):
    with pytest.raises(error, match=message):
        solve(type("Mine", (Model,), {method: body})(RELAY))


@pytest.mark.parametrize(
    "factor", [lambda d: np.where(d < 150, 1, 0.01), lambda d: np.exp(-((d / 300) ** 4)), lambda d: d**2 / (d**2 + 1e4)]
)
def test_a_gain_whose_tangent_is_no_bound_gives_a_true_plan(factor):
    plan = solve(type("Mine", (Model,), {"gain": lambda self, d: Model.gain(self, d) * factor(d)})(RELAY))
    time_s = (np.arange(200_000) + 0.5) * plan.duration_s / 200_000
    step = np.searchsorted(plan.time_s, time_s) - 1
    place = np.interp(time_s, plan.time_s, plan.path_m @ [1, 1j])
    for link, user in enumerate((0, 2000)):
        ground_m, power_w = abs(place - user), plan.power_w[link, step]
        rates = rate_mbps(RELAY, plan.bandwidth_share[link, step], power_w * factor(ground_m), ground_m)
        assert rates.mean() * plan.duration_s > 0.995 * 500


def test_a_moving_user_is_followed_and_the_check_knows_it():
    scenario = make([(0, 0)], [("a", "uav", 3000)])
    plan = solve(Drift(scenario))
    assert plan.duration_s == pytest.approx(3000 / OVERHEAD_MBPS * 24 / 23, rel=0.015)
    assert min(referee(plan)) < 0.7 and not replace(solve(scenario), model=Drift(scenario), model_name=None).check()
    assert "farthest 1" in plan.summary() and "Made with the model Drift" in plan.summary()


def test_the_check_holds_a_plan_to_its_models_speed_sharing_and_delivery():
    class Fast(Model):
        def speed_limit(self, velocity_mps):
            return super().speed_limit(velocity_mps / 2)

        def sharing(self, share, power):
            return super().sharing(share / 2, power)

        def delivered(self, mbit, duration_s):
            return super().delivered(0.5 * mbit, duration_s)

    plan = solve(Fast(RELAY))
    assert plan.speed_mps.max() > 99 and plan.bandwidth_share.sum(axis=0).max() > 1.9
    plain = replace(plan, model=None, model_name=None).check()
    assert len(plain.faults) == 2 and plain.delivered[0] == pytest.approx(2 * plan.check().delivered[0], rel=0.01)
    for change, name in (({"x_m": 1.1 * plan.x_m}, "speed"), ({"bandwidth_share": 1.1 * plan.bandwidth_share}, "shar")):
        assert f"it breaks {name}" in replace(plan, **change).check().faults[0]


@pytest.mark.parametrize("slots", [8, 12, 30])
@pytest.mark.parametrize("seed", range(2))
def test_checked_plans_pass_with_few_slots(seed, slots):
    scenario = uavlib.paper_scenario(*[("one-time", 1000), ("periodic", 3)][seed], random_layout(7, slots))
    assert min(referee(solve(scenario, most_slots=slots))) > 0.999


def test_a_checked_plan_hovers_between_dashes_so_long_slots_lose_little():
    """Two users far apart each need a long hover. Flying evenly between samples would waste most of a slot."""
    scenario = make([(0, 0), (400, 0)], [("a", "uav", 20_000), ("b", "uav", 20_000)], start=(0, 0), end=(400, 0))
    plan, sampled = solve(scenario, most_slots=9), uavlib.solve_paper(scenario, most_slots=9)
    assert min(referee(plan)) > 0.999 and plan.duration_s < 1.01 * sampled.duration_s
    assert plan.speed_mps.max() == pytest.approx(50) and sampled.speed_mps.max() < 10


def test_fewer_slots_than_users_give_an_error_and_no_false_plan():
    with pytest.raises(InfeasibleError, match="more slots"):
        solve(uavlib.paper_scenario("periodic", 5, random_layout(7, 8)), most_slots=4)


@pytest.mark.parametrize("ends", [{"start": (500, 900)}, {"end": (0, 900)}, {"start": (2000, 900), "end": (0, 900)}])
@pytest.mark.parametrize("init", ["circle", "tsp", "pdp"])
def test_fixed_ends_need_no_subclass(ends, init):
    scenario = make([(0, 0), (2000, 0)], [("a", "b", 500)], **ends)
    plan, joint = solve(scenario, init), uavplan.solve(scenario)
    assert plan.check().ok and plan.model is None and plan.duration_s > joint.lower_bound_s
    assert init != "pdp" or plan.duration_s < 1.15 * joint.duration_s


def test_a_loop_may_have_a_fixed_start_and_another_exponent():
    scenario = make([(0, 0), (1500, 0)], [("a", "b", 8)], True, start=(700, 600))
    scenario = replace(scenario, radio=uavlib.Radio(path_loss_exponent=2.3))
    assert 1 <= solve(scenario).duration_s / uavplan.solve(scenario).duration_s < 1.2


def test_a_given_duration_gets_the_largest_share():
    scenario = make([(0, 0), (600, 0)], [("a", "uav", 20), ("b", "uav", 20)], True)
    plan = uavlib.solve_paper(scenario, duration_s=0)
    best = minimize_scalar(lambda x: -min(rate_mbps(scenario, 0.5, 0.01, [x, 600 - x])), bounds=(0, 600))
    assert plan.duration_s == 0 and plan.details["eta"][-1] == pytest.approx(-best.fun / 20, rel=1e-3)
    short = uavlib.solve_paper(RELAY, most_slots=24, duration_s=20)
    assert short.duration_s == 20 and short.details["eta"][-1] == pytest.approx(min(referee(short)), rel=0.02)
    with pytest.raises(InfeasibleError, match="at most"):
        solve(RELAY, duration_s=20)
    with pytest.raises(InfeasibleError, match="uav.end cannot be met"):
        solve(make([(0, 0)], [("a", "uav", 1)], start=(0, 0), end=(5000, 0)), duration_s=20)


def test_only_the_papers_own_problem_stops_at_the_fitted_round(monkeypatch):
    rules = []
    monkeypatch.setattr("uavlib.paper.search.alternate", lambda slots, start, enough, rule: rules.append(rule) or 1 / 0)
    for problem, options in ((RELAY, {}), (Model(RELAY), {}), (North(RELAY), {}), (RELAY, {"checked": True})):
        with pytest.raises(ZeroDivisionError):
            uavlib.solve_paper(problem, **options)
    assert rules == [RULE, RULE, CONVERGED, CONVERGED]


def test_the_stored_converged_times_are_todays():
    stored = tables.converged().set_index(["operation", "demand", "start"])["duration_s"]
    for operation, demand, start in (("periodic", 2, "tsp"), ("one-time", 300, "pdp")):
        plan = uavlib.solve_paper(uavlib.paper_scenario(operation, demand), start, rule=CONVERGED)
        assert plan.duration_s == pytest.approx(stored[operation, demand, start], rel=0.01)


def test_a_stored_plan_is_never_checked_against_another_model_in_silence(tmp_path, capsys):
    solve(North(RELAY)).save(path := tmp_path / "plan.json")
    assert json.loads(path.read_text())["model"] == "North(least_m=200)"
    for file in (path, SAMPLES / "plan-v2-model.json"):
        assert uavlib.load_plan(file, model=North).check().ok
    for model in (None, Model, Drift, North(RELAY, least_m=100)):
        assert "made with the model North(least_m=200)" in uavlib.load_plan(path, model).check().faults[0]
    assert main(["check", str(path)]) == 3 and "North" in capsys.readouterr().out
    uavlib.load_plan(path).save(path)
    assert uavlib.load_plan(path, North).check().ok
    with pytest.raises(InputError, match="scenario"):
        uavlib.load_plan(path, North(RELAY.with_demand(1)))


def test_no_mission_is_made_for_a_model_that_the_planner_does_not_know(tmp_path, caplog):
    uavplan.export(solve(North(replace(RELAY, origin=(47, 8)))), tmp_path)
    assert {path.name for path in tmp_path.iterdir()} == {"plan.json", "plan.png", "schedule.csv"}
    assert "without a mission" in caplog.text


def test_a_study_plans_with_its_model_and_checks_every_method_against_it(tmp_path):
    grid = {"rates_mbps": [], "data_mbit": [300], "starts": ["pdp"], "most_slots": 20, "jobs": 1, "progress": False}
    grid |= {"methods": ["paper", "joint"], "uav": uavlib.Uav(start=(3000, 3000))}
    table = uavplan.run_study(tmp_path, 1, model=Drift, **grid)
    assert table["status"].tolist() == ["ok", "fails check"] and table["lower_bound_s"].isna().all()
    assert uavplan.run_study(tmp_path, 1, model=Drift, **grid).equals(table)
    edited = type("Drift", (Model,), {"gain": lambda self, d: Model.gain(self, d)})
    for change in ({"model": edited}, {"model": Drift, "uav": uavlib.Uav(80)}):
        with pytest.raises(InputError, match="different study"):
            uavplan.run_study(tmp_path, 1, **grid | change)
