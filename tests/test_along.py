"""``plan_along``: the path is kept, the radio is the best there is, and bad input is refused with its row."""

from dataclasses import replace

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from helpers import OVERHEAD_MBPS, SNR_OVERHEAD, make, referee

import uavlib
import uavplan
from uavlib import CircleZone, InputError, Radio
from uavplan import plan_along

POINTS = [(0, 0), (600, 100), (300, 500), (900, 700)]
ONE = make([(0, 0)], [("a", "uav", 100)])
TIME_S, PATH_M = [0.0, 4.0, 10.0, 12.0], [[-100.0, 0.0], [0.0, 10.0], [0.0, 10.0], [50.0, 50.0]]


def mixed(periodic=False, access="dynamic"):
    flows = [("a", "d", 300), ("b", "uav", 500), ("uav", "c", 200)]
    return make(POINTS, [(a, b, mbit / (100 if periodic else 1)) for a, b, mbit in flows], periodic, access)


def random_loop(seed):
    """Six legs of 20 s."""
    corners = np.random.default_rng(seed).uniform(100, 800, (6, 2))
    return 20.0 * np.arange(7), np.vstack([corners, corners[:1]])


def with_rates(scenario, table):
    return replace(scenario, radio=Radio(access="tdma", rate_mbps_by_distance=table))


def best_share(scenario, time_s, path_m, slots=240):
    """The largest least share for ``mixed``, by CVXPY on equal slots. Its links are a up, d down, b up and c down."""
    where = np.interp((np.arange(slots) + 0.5) / slots * time_s[-1], time_s, path_m @ [1, 1j])
    ground_m = abs(where - (np.array(POINTS) @ [1, 1j])[[0, 3, 1, 2], None])
    snr = SNR_OVERHEAD / (1 + ground_m**2 / 50**2)
    if gains := scenario.radio.gain_db_by_distance:
        snr = SNR_OVERHEAD * 50**2 * 10 ** ((np.interp(ground_m, *np.transpose(gains)) + 50) / 10)
    share, power, eta = cp.Variable(snr.shape, nonneg=True), cp.Variable(snr.shape, nonneg=True), cp.Variable()
    limits = [cp.sum(share, axis=0) <= 1, power <= 1, power[1] + power[3] <= 1]
    limits += [share[:, 1:] == share[:, :-1]] if scenario.radio.access == "fixed" else []
    nats = cp.Variable(snr.shape, nonneg=True)
    if scenario.radio.access == "tdma":
        limits.append(nats <= cp.multiply(share, np.log1p(snr)))
    else:
        limits.append(nats <= -cp.rel_entr(share, share + cp.multiply(snr, power)))
    limits += [] if scenario.periodic else [cp.cumsum(nats[0] - nats[1]) >= 0]
    got = cp.sum(nats, axis=1) * 10 / np.log(2) / slots * (1 if scenario.periodic else time_s[-1])
    limits.append(got / np.array([scenario.flows[i].demand for i in (0, 0, 1, 2)]) >= eta)
    cp.Problem(cp.Maximize(100 * eta), limits).solve("HIGHS" if scenario.radio.access == "tdma" else "CLARABEL")
    return eta.value


def assert_keeps(plan, time_s, path_m):
    """Every row is a knot, in order and to the last bit, and the other knots add no distance."""
    knots = iter(np.column_stack([plan.time_s, plan.path_m]).tolist())
    assert all(row in knots for row in np.column_stack([np.subtract(time_s, time_s[0]), path_m]).tolist())
    assert plan.distance_m == pytest.approx(np.hypot(*np.diff(path_m, axis=0).T).sum())
    assert plan.duration_s == time_s[-1] - time_s[0]


@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.parametrize("access", ["dynamic", "tdma", "fixed"])
def test_the_radio_is_as_good_as_a_convex_solver_finds(access, periodic):
    scenario = mixed(periodic, access)
    for seed in range(2):
        time_s, path_m = random_loop(seed)
        plan = plan_along(scenario, time_s, path_m)
        assert_keeps(plan, time_s, path_m)
        assert plan.details["share"] == pytest.approx(min(referee(plan, ticks=20)), rel=1e-4)
        assert plan.details["share"] == pytest.approx(best_share(scenario, time_s, path_m), rel=1e-3)


@pytest.mark.parametrize("access", ["dynamic", "tdma", "fixed"])
def test_so_it_is_on_a_table_of_gains(access):
    radio = Radio(access=access, gain_db_by_distance=[(0, -84), (100, -84), (250, -110), (2000, -130)])
    scenario, (time_s, path_m) = replace(mixed(), radio=radio), random_loop(0)
    expected = best_share(scenario, time_s, path_m)
    assert plan_along(scenario, time_s, path_m).details["share"] == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.parametrize("access", ["dynamic", "tdma", "fixed"])
def test_our_own_path_holds_and_carries_our_bound(access, periodic):
    ours = uavplan.solve(mixed(periodic, access).with_demand(9 if periodic else 400))
    plan = plan_along(ours.scenario, ours.time_s, ours.path_m)
    assert plan.check().ok and plan.method == "along" and plan.lower_bound_s == ours.lower_bound_s


def test_the_share_is_in_proportion_to_the_demands_however_far_off_they_are():
    path = uavplan.solve(uavlib.paper_scenario())
    urban = uavlib.over_ground(path.scenario, "urban")
    mbit = [
        asked * plan_along(urban.with_demand(asked), path.time_s, path.path_m).details["share"] for asked in (5, 3e4)
    ]
    assert mbit[0] == pytest.approx(mbit[1], rel=1e-4)


def test_a_path_that_breaks_every_limit_is_scored_and_its_faults_are_named(tmp_path):
    scenario = make([(0, 0)], [("a", "uav", 500)], periodic=True, start=(0, 0))
    scenario = replace(scenario, no_fly=(CircleZone(500, 0, 50),))
    plan = plan_along(scenario, [0, 1], [(100, 0), (900, 0)])
    faults = "; ".join(plan.check().faults)
    assert all(words in faults for words in ("faster", "not closed", "uav.start", "zone", "of its demand"))
    assert 0 < plan.details["share"] < 0.2
    plan.save(tmp_path / "plan.json")
    assert uavlib.load_plan(tmp_path / "plan.json").details == plan.details


@pytest.mark.parametrize("access", ["dynamic", "tdma", "fixed"])
def test_repeated_rows_and_jumps_are_kept(access):
    scenario = make([(0, 0), (4000, 0)], [("a", "uav", 1000), ("b", "uav", 1000)], access=access)
    time_s, path_m = [7, 7, 12, 12, 12, 17, 17], [(0, 0)] * 4 + [(4000, 0)] * 3
    plan = plan_along(scenario, time_s, path_m)
    assert_keeps(plan, time_s, path_m)
    assert "faster" in plan.check().faults[0]
    assert access == "fixed" or plan.details["share"] == pytest.approx(5 * OVERHEAD_MBPS / 1000, rel=1e-3)


def test_a_period_of_no_time_is_a_hover():
    plan = plan_along(ONE.with_demand(2, "periodic"), [0, 0], [(0, 0), (0, 0)])
    assert plan.duration_s == 0 and plan.details["share"] == pytest.approx(OVERHEAD_MBPS / 2)


@pytest.mark.parametrize("access", ["dynamic", "tdma"])
def test_twenty_thousand_jittering_steps_score_like_the_path_they_follow(access):
    time_s, path_m = random_loop(0)
    fine_s = np.linspace(0, 120, 20_001)
    fine_m = np.column_stack([np.interp(fine_s, time_s, axis) for axis in path_m.T])
    fine_m += np.random.default_rng(0).normal(0, 0.01, fine_m.shape)
    plan = plan_along(mixed(access=access), fine_s, fine_m)
    assert_keeps(plan, fine_s, fine_m)
    assert plan.details["share"] == pytest.approx(best_share(plan.scenario, time_s, path_m), rel=1e-3)


def test_flows_out_of_range_or_barely_in_it_starve_no_other():
    # At 10 m/s along the x axis: a is never in range, b for 2.8 s, and c and d share the same 20 s.
    points = [(200, 500), (200, 99), (700, 0), (700, 0)]
    scenario = make(points, [("a", "uav", 1), ("b", "uav", 1000), ("c", "uav", 100), ("d", "uav", 300)])
    plan = plan_along(with_rates(scenario, [(0, 10), (100, 10)]), [0, 100], [(0, 0), (1000, 0)])
    assert plan.check().delivered == pytest.approx([0, 2 * np.sqrt(100**2 - 99**2) / 1000, 0.5, 0.5], rel=1e-4)
    assert plan.details["share"] == 0


def test_a_relay_flown_backwards_delivers_nothing_once_but_does_in_a_loop():
    scenario = with_rates(make([(0, 0), (500, 0)], [("b", "a", 10), ("a", "uav", 10)]), [(0, 10), (100, 10)])
    time_s, path_m = [0, 50], [(0, 0), (500, 0)]
    delivered = plan_along(scenario, time_s, path_m).check().delivered
    assert delivered == pytest.approx([0, 10], abs=1e-3)
    looped = plan_along(scenario.with_demand(1, "periodic"), time_s, path_m)
    assert looped.check().delivered == pytest.approx([1, 1], rel=1e-4)


def test_a_tiny_demand_is_met_beside_a_huge_one():
    scenario = make([(0, 0), (50, 0)], [("a", "uav", 1e-8), ("b", "uav", 1e4)], access="tdma")
    assert plan_along(scenario, [0, 1000], [(0, 0), (50, 0)]).check().ok


FRAME = pd.DataFrame({"reward": 1.0, "Y": np.array(PATH_M)[:, 1], "X": np.array(PATH_M)[:, 0], "t": TIME_S})
FORMS = {
    "columns as rows": (TIME_S, np.transpose(PATH_M)),
    "with the altitude": (TIME_S, np.column_stack([PATH_M, [50] * 4])),
    "with a log's wobble in height": (TIME_S, np.column_stack([PATH_M, [47.2, 50.4, 53.9, 49]])),
    "a batch of one": (np.array(TIME_S)[:, None], np.float32(PATH_M)[:, None]),
    "a data frame": (FRAME["t"], FRAME.set_axis([9, 8, 7, 6])),
    "an unnamed data frame": (FRAME[["t"]], pd.DataFrame(PATH_M)),
    "a dictionary": (TIME_S, {"x_m": FRAME["X"], "y_m": FRAME["Y"]}),
    "a column of pairs": (TIME_S, pd.Series(PATH_M)),
    "seconds since 1970": (np.add(TIME_S, 1.7e9), PATH_M),
    "dates": (pd.to_datetime(TIME_S, unit="s", utc=True), PATH_M),
    "time spans": (np.array([0, 4000, 10_000, 12_000], "timedelta64[ms]"), PATH_M),
}


@pytest.mark.parametrize("form", FORMS)
def test_the_usual_forms_are_read_alike(form):
    assert_keeps(plan_along(ONE, *FORMS[form]), TIME_S, PATH_M)


@pytest.mark.parametrize(
    ("time_s", "path_m", "cause"),
    [
        ([0, 1, np.nan, 3], PATH_M, "time_s, row 2: nan"),
        ([0, 5, 0, 5], PATH_M, "time_s, row 2: the time falls from 5 to 0"),
        ([3, 3, 3, 3], PATH_M, "never advances"),
        ([0, 1, 2], PATH_M, "3 rows and path_m has 4"),
        (0.5, PATH_M, "steps of equal length"),
        ([0], [(0, 0)], "two or more rows"),
        ([], [], "two or more rows"),
        ([0, 1e12], PATH_M[:2], "give seconds"),
        ([0, "soon"], PATH_M[:2], "time_s, row 1: 'soon'"),
        ([0, 1], [(0, 0), (None, 1)], "path_m, row 1"),
        ([0, 1], np.ma.masked_equal([(0, 0), (-9, 1)], -9), "path_m, row 1"),
        ([0, 1], [(0, 0), (1e30, 1)], "path_m, row 1: a coordinate is beyond"),
        ([0, 1], [(0, 0), (1,)], "path_m, row 1: .* differs in length"),
        ([0, 1], [1j, 2j], "path_m, row 0"),
        ([0, 1], [(0, 0, 50), (1, 1, 80)], "row 1: the third column is a height of 80 m"),
        (TIME_S, np.zeros((4, 6)), r"shape \(4, 2\), not \(4, 6\)"),
        ([0, 1], pd.DataFrame({"lat": [52, 52], "lon": [6, 7]}), "needs the columns x and y"),
        ([0, 1], {"x": [0, 1], "y": [0, 1, 2]}, "differ in length"),
        ([0, 100], [(-70.61, -33.41), (-70.6, -33.41)], 'looks like degrees.*"lat"'),
        ([0, 100], {"x": [179.995, -179.995], "y": [-16.8, -16.8]}, "looks like degrees"),
        (np.arange(1_000_001), np.zeros((1_000_001, 2)), "the limit is 1,000,000"),
        ([0, 1], "path.csv", "not str"),
    ],
)
def test_bad_input_is_refused_with_its_row(time_s, path_m, cause):
    with pytest.raises(InputError, match=cause):
        plan_along(ONE, time_s, path_m)


def test_a_log_in_degrees():
    scenario, east = replace(ONE, origin=(0, 30)), [30, 30.005, 30.01]  # a degree of the equator is 111,319.5 m
    log = pd.DataFrame({"GPS_Lat": 0.0, "GPS_Lng": east, "alt_amsl": 1200, "rel_alt_ft": [160, 170, 165]})
    for path in (log, {"latitude": [0, 0, 0], "longitude": east}, log.to_records()):
        assert plan_along(scenario, [0, 50, 100], path).distance_m == pytest.approx(1113.195)
    for path, cause in (
        (np.column_stack([east, [0] * 3]), "looks like degrees"),
        ([(0.001, 30.001)] * 3, "looks like degrees"),
        ({"lat": east, "lon": [0] * 3}, "swapped"),
        ({"lat": [0] * 3, "lon": np.multiply(east, 1e7)}, "are not degrees"),
        (log.assign(rel_alt_ft=[0, 160, 165]), "row 0: the column 'rel_alt_ft' is a height of 0 m"),
    ):
        with pytest.raises(InputError, match=cause):
            plan_along(scenario, [0, 50, 100], path)
    assert plan_along(scenario, [0, 50, 100], {"x_m": east, "y_m": [0] * 3}).distance_m == pytest.approx(0.01)


def test_one_link_needs_no_time_to_take_turns_in():
    scenario = make([(0, 0)], [("a", "uav", 1)], periodic=True, access="tdma")
    hover = uavplan.solve(scenario)
    assert hover.duration_s == 0 and uavplan.plan_along(scenario, hover.time_s, hover.path_m).check().ok
