"""Channels other than free space: their formulas, the check on them, and plans for them."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from benchmarks.random_fields import Case, trial
from helpers import OVERHEAD_MBPS, SNR_OVERHEAD, make, referee
from random_scenarios import CHANNELS
from scipy.integrate import quad
from scipy.optimize import minimize

import uavlib
import uavplan
from uavlib import CircleZone, InfeasibleError, InputError, LineOfSight, Plan, Radio
from uavlib.channel import rate_mbps
from uavlib.plan.check import corners_m
from uavplan.planner.joint.descent import _descend

SAMPLES = Path(__file__).parent / "samples"
ONE_USER = make([(0, 0)], [("a", "uav", 100)])


def on(scenario, **radio):
    return replace(scenario, radio=Radio(**{"access": "tdma"} if "rate_mbps_by_distance" in radio else {}, **radio))


def straight(scenario, x0, x1, y):
    """Past the one user at 10 m/s, with the radio on all the way."""
    return Plan(scenario, np.array([0, (x1 - x0) / 10]), np.array([x0, x1]), np.full(2, y), [[1.0]], [[0.01]])


@pytest.mark.parametrize(
    ("radio", "snr"),
    [
        ({"snr_gap_db": 10}, SNR_OVERHEAD / 2 / 10),
        ({"path_loss_exponent": 3}, SNR_OVERHEAD / 2 / math.hypot(50, 50)),
        ({"line_of_sight": LineOfSight(45, 0.6, 0.2)}, SNR_OVERHEAD / 2 * (1 / 46 + 45 / 46 * 0.2)),
        ({"gain_db_by_distance": [[0, -80], [100, -100]]}, SNR_OVERHEAD * 2500 * 1e-4),
        ({"gain_db_by_distance": [[0, -80], [10, -90]]}, SNR_OVERHEAD * 2500 * 1e-4),
    ],
)
def test_the_rate_at_45_degrees_by_hand(radio, snr):
    assert rate_mbps(on(ONE_USER, **radio), 1, 0.01, 50) == pytest.approx(10 * math.log2(1 + snr))


def test_a_measured_rate_is_linear_between_rows_and_ends_with_the_last():
    scenario = on(ONE_USER, rate_mbps_by_distance=[[50, 40], [150, 20], [400, 2]])
    assert rate_mbps(scenario, 1, 0.01, [0, 100, 400, 400.001]) == pytest.approx([40, 30, 2, 0])


@pytest.mark.parametrize(
    ("ground", "a", "b", "clear_db", "blocked_db"),
    [("suburban", 4.88, 0.43, 0.1, 21), ("Urban", 9.61, 0.16, 1, 20), ("dense-urban", 12.08, 0.11, 1.6, 23)],
)
def test_ground_follows_al_houranis_formula_with_few_corners(ground, a, b, clear_db, blocked_db):
    radio, ground_m = uavlib.over_ground(ONE_USER, ground).radio, np.geomspace(1, 5e5, 500)
    clear = 1 / (1 + a * np.exp(-b * (np.degrees(np.arctan(50 / ground_m)) - a)))
    wanted_db = -50 - 10 * np.log10(2500 + ground_m**2) - clear * clear_db - (1 - clear) * blocked_db
    assert np.interp(ground_m, *np.transpose(radio.gain_db_by_distance)) == pytest.approx(wanted_db, abs=0.06)
    assert len(corners_m(radio, 50)) < 9  # each would cut every plan into more intervals


@pytest.mark.parametrize(
    ("radio", "cause"),
    [
        ({"gain_db_by_distance": [[0, -80], [9, -90], [20, -85]]}, r"row 3\) rises"),
        ({"gain_db_by_distance": [[0, -80], [30, -90], [20, -95]]}, r"row 3\) is out of order"),
        ({"gain_db_by_distance": [[0, -80], [30]]}, r"row 2\) must be a pair"),
        ({"gain_db_by_distance": [[0, math.nan]]}, r"row 1\): the value"),
        ({"gain_db_by_distance": []}, "at least one"),
        ({"rate_mbps_by_distance": [[0, 5], [9, 1]]}, 'needs radio.access = "tdma"'),
        ({"rate_mbps_by_distance": [[0, 0], [9, 0]], "access": "tdma"}, "has no range"),
        ({"line_of_sight": {"a": 10, "b": 0.6}}, "kappa"),
        ({"line_of_sight": {"a": 10, "b": 0.6, "kappa": 2}}, "line_of_sight.kappa"),
        ({"path_loss_exponent": -2}, "path_loss_exponent"),
    ],
)
def test_a_bad_channel_is_refused_by_name(radio, cause):
    with pytest.raises(InputError, match=cause):
        Radio(**radio)


def test_the_papers_method_refuses_a_curve_by_name():
    with pytest.raises(InputError, match=r"radio\.line_of_sight"):
        uavplan.solve(on(ONE_USER, line_of_sight=LineOfSight(10, 0.6, 0.2)), "paper")


@pytest.mark.parametrize("aside_m", [0, 2.9, 60, 99.99])
def test_the_check_finds_every_chord_of_a_stepped_rate(aside_m):
    """Even that of a range far shorter than the leg."""
    scenario = on(ONE_USER, rate_mbps_by_distance=[[0, 30], [3, 30], [3, 10], [100, 10]])
    chords_m = [2 * math.sqrt(max(radius**2 - aside_m**2, 0)) for radius in (3, 100)]
    delivered = straight(scenario, -70_001, 50_000, aside_m).check().delivered[0]
    assert 100 * delivered == pytest.approx((20 * chords_m[0] + 10 * chords_m[1]) / 10, rel=1e-6)


def test_the_check_integrates_built_up_ground_as_quadrature_does():
    scenario = uavlib.over_ground(ONE_USER, "suburban")
    mbit = quad(lambda x: rate_mbps(scenario, 1, 0.01, math.hypot(x, 20)) / 10, -900, 2000, limit=200, epsrel=1e-5)[0]
    assert 100 * straight(scenario, -900, 2000, 20).check().delivered[0] == pytest.approx(mbit, rel=2e-4)


@pytest.mark.parametrize(("mbit", "radius_m", "mbps"), [(10, 400, 2), (1000, 100, 40)])
def test_the_uav_comes_as_near_as_the_demand_is_worth(mbit, radius_m, mbps):
    """It flies in until the data is through: within the outer ring for little data, and the inner for much."""
    field = make([(0, 0)], [("a", "uav", mbit)], start=(1000, 0))
    plan = uavplan.solve(on(field, rate_mbps_by_distance=[[0, 40], [100, 40], [100, 2], [400, 2]]))
    best_s = (1000 - radius_m) / 50 + (mbit - 2 * (400 - radius_m) / 50) / mbps
    assert plan.lower_bound_s <= best_s <= plan.duration_s * (1 + 1e-6) <= 1.01 * best_s


def test_a_level_gain_needs_no_flying():
    field = on(make([(0, 0), (3000, 0)], [("uav", "a", 500), ("uav", "b", 500)]), gain_db_by_distance=[[0, -83.9794]])
    assert uavplan.solve(field).duration_s == pytest.approx(1000 / OVERHEAD_MBPS, rel=2e-3)


@pytest.mark.parametrize("operation", ["one-time", "periodic"])
def test_tiny_demands_give_the_shortest_tour_through_the_ranges(operation):
    """The users form a convex polygon, so their order is known, and a general solver finds the tour."""
    users = np.array([600, 900 + 500j, 400 + 1000j, -300 + 900j, -500 + 300j])

    def length_m(angles):
        return abs(np.diff([0, *(users + 120 * np.exp(1j * angles)), 0])).sum()

    shortest_m = minimize(length_m, np.angle(users.mean() - users)).fun
    field = make([(z.real, z.imag) for z in users], [(name, "uav", 1) for name in "abcde"], start=(0, 0), end=(0, 0))
    plan = uavplan.solve(on(field, rate_mbps_by_distance=[[0, 10], [120, 10]]).with_demand(1e-6, operation))
    assert 50 * plan.lower_bound_s <= shortest_m <= 50 * plan.duration_s <= 1.002 * shortest_m


def test_a_user_out_of_range_behind_a_zone_is_refused_by_name():
    field = replace(on(ONE_USER, rate_mbps_by_distance=[[0, 10], [100, 5]]), no_fly=(CircleZone(0, 0, 150),))
    with pytest.raises(InfeasibleError, match="from user 'a', and the radio reaches 100 m") as refusal:
        uavplan.solve(field)
    assert refusal.value.proven


@pytest.mark.parametrize(("seed", "channel"), list(enumerate(2 * CHANNELS)))
def test_random_plans_hold_and_respect_their_bounds(seed, channel):
    case = Case(seed, extensions=bool(seed % 2), channel=channel)
    row = trial(None, case)
    assert not row["faults"] and row["outcome"] != "fallback"
    if "duration_s" in row:
        assert min(referee(uavplan.solve(case.scenario(), effort="quick"))) > 0.999


def test_every_channel_runs_on_the_same_machine_code():
    """A second type of ``Problem`` would double the wait for the first plan."""
    for field in (
        ONE_USER,
        uavlib.over_ground(ONE_USER, "urban"),
        on(ONE_USER, rate_mbps_by_distance=[[0, 9], [9, 1]]),
    ):
        uavplan.solve(field)
    assert len({signature[0] for signature in _descend.signatures}) == 1


def test_a_stored_channel_opens_whole(tmp_path):
    scenario = uavplan.load_scenario(SAMPLES / "scenario-v1-channel.toml")
    assert scenario.radio == Radio(path_loss_exponent=2.3, snr_gap_db=7, line_of_sight=LineOfSight(10, 0.6, 0.2))
    for each in (
        scenario,
        uavlib.over_ground(scenario, "urban"),
        on(scenario, rate_mbps_by_distance=[[0, 9], [90, 1]]),
    ):
        uavplan.solve(each, effort="quick").save(tmp_path / "plan.json")
        assert uavlib.load_plan(tmp_path / "plan.json").scenario == each
