"""Plans for least energy, against closed forms, plans for least time, and published values."""

import json
import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from helpers import OVERHEAD_MBPS, make, referee
from random_scenarios import random_scenario, with_random_zones

import uavlib
from uavlib import Airframe, CircleZone, InfeasibleError, InputError, Plan, Radio
from uavlib.plan.file import plan_to_dict
from uavplan import solve
from uavplan.planner import cost
from uavplan.planner.energy.power import PricedPower
from uavplan.planner.problem import at_speed, problem_of

HEAVY = Airframe(blade_power_w=300, induced_power_w=900, induced_speed_mps=7, drag_ratio=1.5)
BEST_AT_REST = Airframe(induced_power_w=0.5)
STRAIGHT = make([(500, 0)], [("a", "uav", 1e-6)], start=(0, 0), end=(2000, 0))
FIELD = make([(0, 0), (900, 200), (300, 800)], [("a", "uav", 4000), ("b", "c", 1500)], start=(-200, 0))
SPEEDS = np.linspace(0.001, 50, 50_000)


def least_energy(scenario, **options):
    plan = solve(scenario, objective="energy", **options)
    assert plan.check().ok and 0 <= plan.lower_bound_wh <= plan.energy_wh()
    return plan


def mean_power_w(plan):
    return 3600 * plan.energy_wh() / plan.duration_s


def turns(plan):
    """The angle and the sideways acceleration at each knot."""
    legs, seconds = np.diff(plan.path_m @ [1, 1j]), np.diff(plan.time_s)
    legs, seconds = legs[abs(legs) > 1e-3], seconds[abs(legs) > 1e-3]
    angles = abs(np.angle(legs[1:] / legs[:-1]))
    # A switch of the radio adds a knot within a leg, so a corner has the time up to the corners beside it.
    corner = np.flatnonzero(angles > 1e-3)
    corners_s = np.r_[0, seconds.cumsum()[corner], seconds.sum()]
    speeds = abs(legs / seconds)
    return angles, angles[corner] * np.minimum(speeds[corner], speeds[corner + 1]) / (
        corners_s[2:] - corners_s[:-2]
    ) * 2


@pytest.mark.parametrize("airframe", [Airframe(), HEAVY, BEST_AT_REST])
@pytest.mark.parametrize("price_w", [0, 400])
def test_the_cost_is_the_least_power_at_that_speed_or_above(airframe, price_w):
    problem = problem_of(STRAIGHT)._replace(power_curve=PricedPower(airframe, 50, price_w).curve(50))
    watts = airframe.power_w(SPEEDS) + price_w
    envelope = np.minimum.accumulate(watts[::-1])[::-1] / watts.min()
    for speed, expected in zip(SPEEDS[500::2000] / 50, envelope[500::2000], strict=True):
        length, duration, h = 3 * speed, 3.0, 1e-5
        assert cost.slot_cost(problem, length, duration) == pytest.approx(duration * expected)

        def with_gradient(length, duration):
            found = cost.slot_cost_derivatives(problem, length, duration)
            return np.array([cost.slot_cost(problem, length, duration), found.length, found.duration])

        by_length = (with_gradient(length + h, duration) - with_gradient(length - h, duration)) / (2 * h)
        by_duration = (with_gradient(length, duration + h) - with_gradient(length, duration - h)) / (2 * h)
        numeric = (by_length[0], by_duration[0], by_length[1], by_length[2], by_duration[2])
        assert cost.slot_cost_derivatives(problem, length, duration) == pytest.approx(numeric, rel=1e-5, abs=1e-7)


def test_with_no_demand_it_flies_straight_at_the_speed_of_longest_range():
    plan = least_energy(STRAIGHT)
    assert plan.speed_mps == pytest.approx(18.30, abs=0.005) and plan.distance_m == pytest.approx(2000)
    assert 3600 * plan.energy_wh() / 2000 == pytest.approx(8.829, abs=5e-4) and plan.gap < 1e-4


@pytest.mark.parametrize("airframe", [Airframe(), HEAVY, BEST_AT_REST])
@pytest.mark.parametrize("top_mps", [6, 15, 50])
def test_a_straight_flight_for_any_airframe_and_top_speed(airframe, top_mps):
    plan, speeds = least_energy(at_speed(STRAIGHT, top_mps), airframe=airframe), SPEEDS[top_mps + 1e-9 >= SPEEDS]
    least_wh = 2000 * (airframe.power_w(speeds) / speeds).min() / 3600
    assert (plan.energy_wh(), plan.lower_bound_wh) == pytest.approx((least_wh, least_wh), rel=2e-4)


@pytest.mark.parametrize("ends", [{}, {"start": (-300, 0), "end": (0, 300)}])
def test_with_a_huge_demand_it_loiters_on_a_smooth_loop(ends):
    plan = least_energy(make([(0, 0)], [("a", "uav", 2e5)], **ends))
    angles, sideways_mps2 = turns(plan)
    assert 126 < mean_power_w(plan) < 126.6 and min(referee(plan, ticks=20)) > 0.9999
    assert np.degrees(angles.max()) < 30 and sideways_mps2.max() < 5
    # On a circle of 10.21² / 4 = 26 m, the rate is 4.2 % lower than overhead.
    assert plan.duration_s == pytest.approx(2e5 / OVERHEAD_MBPS / 0.958, rel=0.02)


def test_a_short_stop_at_a_free_end_is_flown_straight_through():
    plan = least_energy(make([(0, 0)], [("a", "uav", 300)]))
    assert mean_power_w(plan) == pytest.approx(126, abs=0.1) and turns(plan)[0].max() < 1e-6 and plan.gap < 0.02


def test_a_demand_beyond_any_battery_keeps_the_plan_small():
    assert len(least_energy(make([(0, 0)], [("a", "uav", 1e9)])).time_s) < 70_000


def test_a_loop_keeps_out_of_a_zone_over_its_user():
    scenario = make([(10, 0)], [("a", "uav", 2e4)])
    plan = least_energy(replace(scenario, no_fly=(CircleZone(0, 0, 150),)))
    assert mean_power_w(plan) < 135


def test_a_loop_keeps_within_a_sharp_range():
    radio = Radio(access="tdma", rate_mbps_by_distance=[[0, 20], [80, 20]])
    scenario = make([(500, 300)], [("a", "uav", 2e4)], start=(0, 0), end=(1000, 0))
    plan = least_energy(replace(scenario, radio=radio))
    assert plan.energy_wh() < (126.1 * 2e4 / 20 + 8.83 * 2 * math.hypot(500, 300)) / 3600


@pytest.mark.parametrize("seed", [2, 9, 25, 33, 57, 98])
def test_it_is_never_worse_than_the_fastest_plan_at_one_speed(seed):
    """The seeds are one-time scenarios, with each kind of access, relays, fixed ends and zones."""
    scenario = random_scenario(seed, extensions=True, most_users=8)
    scenario = with_random_zones(scenario, seed) if seed % 3 == 0 else scenario
    plan, fastest = least_energy(scenario), solve(scenario)
    assert min(referee(plan, ticks=40)) > 0.999 and plan.lower_bound_s <= fastest.duration_s
    for speed_mps in np.minimum([7, 10.2, 14, 18.3], scenario.uav.max_speed_mps):
        stretched = replace(fastest, time_s=fastest.time_s * scenario.uav.max_speed_mps / speed_mps)
        assert plan.energy_wh() <= min(solve(at_speed(scenario, speed_mps)).energy_wh(), stretched.energy_wh())


def test_a_deadline_on_a_straight_flight_sets_one_speed():
    plan = least_energy(STRAIGHT, deadline_s=70)
    least_wh = Airframe().power_w(2000 / 70) * 70 / 3600
    assert plan.duration_s <= 70 and plan.lower_bound_wh <= least_wh
    assert (plan.energy_wh(), plan.lower_bound_wh) == pytest.approx((least_wh, least_wh), rel=1e-3)


def test_energy_falls_as_the_deadline_grows():
    fastest, unhurried = solve(FIELD), least_energy(FIELD)
    deadlines_s = np.linspace(fastest.duration_s, 1.1 * unhurried.duration_s, 5)
    plans = [least_energy(FIELD, deadline_s=deadline_s) for deadline_s in deadlines_s]
    energies_wh = [plan.energy_wh() for plan in plans]
    assert all(plan.duration_s <= deadline_s for plan, deadline_s in zip(plans, deadlines_s, strict=True))
    assert (np.diff([fastest.energy_wh(), *energies_wh]) <= 0).all() and energies_wh[-1] == unhurried.energy_wh()


@pytest.mark.parametrize("objective", ["time", "energy"])
def test_a_deadline_that_cannot_be_met_is_refused_with_the_shortest_time(objective):
    fastest = solve(FIELD)
    shortest_s = math.ceil(10 * fastest.duration_s) / 10
    for deadline_s, proven in ((0.9 * fastest.lower_bound_s, True), (fastest.duration_s - 0.01, False)):
        with pytest.raises(InfeasibleError, match=f"shortest time found is {shortest_s} s") as caught:
            solve(FIELD, objective=objective, deadline_s=deadline_s)
        assert caught.value.proven == proven
    assert solve(FIELD, objective=objective, deadline_s=shortest_s).duration_s <= shortest_s


@pytest.mark.parametrize(
    ("scenario", "options", "message"),
    [
        (FIELD, {"objective": "power"}, "objective must be one of"),
        (FIELD, {"objective": "energy", "method": "paper"}, 'method="paper"'),
        (FIELD.with_demand(1, "periodic"), {"objective": "energy"}, "periodic"),
        (FIELD, {"airframe": {"drag_ratio": 1}}, "airframe must be an Airframe"),
        (FIELD, {"deadline_s": 0}, "deadline_s must be positive"),
        (FIELD, {"deadline_s": math.nan}, "deadline_s must be finite"),
    ],
)
def test_bad_requests_are_refused_by_name(scenario, options, message):
    with pytest.raises(InputError, match=message):
        solve(scenario, **options)


def test_a_plan_keeps_its_objective_and_speaks_of_it(tmp_path):
    plan = least_energy(FIELD, airframe=HEAVY, deadline_s=500)
    plan.save(tmp_path / "plan.json")
    stored = uavlib.load_plan(tmp_path / "plan.json")
    assert (stored.objective, stored.airframe, stored.deadline_s) == ("energy", HEAVY, 500)
    assert stored.gap == pytest.approx(1 - plan.lower_bound_wh / plan.energy_wh(HEAVY))
    for text in (repr(stored), stored.summary()):
        assert f"{plan.energy_wh(HEAVY):.2f} Wh" in text and f"{plan.lower_bound_wh:.2f} Wh" in text
    assert not {"objective", "airframe", "deadline_s", "lower_bound_wh"} & set(plan_to_dict(solve(FIELD)))
    for key, value in (
        ("objective", 1),
        ("airframe", {"mass": 2}),
        ("deadline_s", "soon"),
        ("lower_bound_wh", 10**400),
    ):
        (tmp_path / "bad.json").write_text(json.dumps(plan_to_dict(plan) | {key: value}))
        with pytest.raises(InputError, match=key):
            uavlib.load_plan(tmp_path / "bad.json")


def test_the_stored_sample_opens_whole():
    path = Path(__file__).parent / "samples" / "plan-v1-energy.json"
    plan = uavlib.load_plan(path)
    assert plan.check().ok and plan.objective == "energy" and plan_to_dict(plan) == json.loads(path.read_text())


def test_the_summary_gives_the_farthest_distance_and_lowest_elevation_in_use():
    scenario = make([(0, 0), (1000, 0)], [("a", "b", 1), ("b", "uav", 1)])
    on = np.array([[1, 0, 0], [0, 0, 1], [0, 0, 0]])
    text = Plan(scenario, [0, 10, 40, 50], [0, 50, 700, 1000], [0, 0, 400, 0], on, 0.01 * on).summary()
    assert "uplink: farthest 50 m along the ground, lowest elevation 45.0°" in text
    assert "downlink: farthest 500 m along the ground, lowest elevation 5.7°" in text and "uplink: never on" in text


def zeng_and_zhang(mbit, **ends):
    """The set-up of Zeng and Zhang, IEEE TWC 2017."""
    scenario = make([(0, 0)], [("uav", "a", mbit)], altitude_m=100, max_speed_mps=100, **ends)
    return replace(scenario, radio=Radio(bandwidth_mhz=1, noise_dbm_per_hz=-170, gain_at_1m_db=-50))


@pytest.mark.parametrize(
    ("path", "seconds", "published_mbps"),
    [
        ([0, 0], 60, 9.97),
        ([-900, 900], 60, 6.06),
        (158 * np.exp(2j * np.pi * np.linspace(0, 1, 361)), 60, 8.16),
        ([1000j, 1000], 400, 4.01),
    ],
    ids=["hovering", "overhead", "circle", "straight"],
)
def test_the_mean_rates_of_zeng_and_zhang(path, seconds, published_mbps):
    on, time_s = np.ones((1, len(path) - 1)), np.linspace(0, seconds, len(path))
    plan = Plan(zeng_and_zhang(seconds), time_s, np.real(path), np.imag(path), on, 0.01 * on)
    assert plan.check().delivered[0] == pytest.approx(published_mbps, abs=0.006)


def test_the_best_rate_of_zeng_and_zhang_takes_less_time_without_their_limit_on_acceleration():
    """They move 9.53 Mbps × 400 s. Flying to the user, hovering and flying on takes 390.78 s by closed form."""
    plan = solve(zeng_and_zhang(3812, start=(0, 1000), end=(1000, 0)))
    assert plan.lower_bound_s <= 390.78 and plan.duration_s == pytest.approx(390.78, rel=5e-4)
