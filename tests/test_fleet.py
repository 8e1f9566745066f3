"""``solve_fleet``, against a referee, brute force and closed forms."""

import logging
from dataclasses import replace
from itertools import combinations, permutations, product

import numpy as np
import pytest
from exact_routes import exact_routes
from fleet_helpers import assert_flights_hold, assert_holds, energy_wh, field, power_w, sampled_distance_m, whole_flight
from helpers import OVERHEAD_MBPS, make, referee

import uavlib
import uavplan
from uavlib import CircleZone, Flow, InfeasibleError, InputError
from uavlib.routing.tours import distances
from uavplan import solve, solve_fleet
from uavplan.fleet.check import closest_approach
from uavplan.fleet.estimates import Field
from uavplan.fleet.routes import CostEstimate, best_routes, estimated_cost
from uavplan.fleet.solve import cannot_beat, least_flying_s


@pytest.mark.parametrize("seed", range(6))
def test_random_fleets_hold(seed):
    random = np.random.default_rng(seed)
    scenario = field(5, 5000, random.choice([100, 4000]), seed, max_speed_mps=random.choice([15, 50]))
    flows = (*scenario.flows[2:], Flow("a", "b", 500), Flow("uav", "c", 200), Flow("c", "a", 100))
    radio = replace(scenario.radio, access=("dynamic", "tdma", "fixed")[seed % 3])
    zones = [CircleZone(scenario.users[3].x_m, scenario.users[3].y_m, 150)] * (seed % 2)
    scenario = replace(scenario, flows=flows, radio=radio, no_fly=zones)
    rules = {"battery_wh": 45, "swap_s": 30 * seed, "separation_m": (10, 40)[seed // 3]}
    assert_holds(solve_fleet(scenario, 2, **rules), scenario, **rules)


@pytest.mark.parametrize("periodic", [False, True])
def test_it_finds_the_best_of_all_ways_to_share_five_flows(periodic):
    scenario = field(5, 6000, 8 if periodic else 900, 3, periodic=periodic, end=(0, 0))
    seconds = {(): 0}
    for part in (part for size in range(1, 6) for part in combinations(scenario.flows, size)):
        seconds[part] = solve(replace(scenario, flows=part)).duration_s
    best_s = min(max(s, seconds[tuple(f for f in scenario.flows if f not in part)]) for part, s in seconds.items())
    assert solve_fleet(scenario, 2, separation_m=0).duration_s < 1.01 * best_s


@pytest.mark.parametrize("seed", range(4))
def test_the_routes_match_brute_force_with_relays(seed):
    metres = distances(np.random.default_rng(seed).random((7, 2)))
    partner = np.array([0, 2, 1, 4, 3, 5, 6])

    def length(rows):
        allowed = all(partner[row] in rows[: i + 1] for i, row in enumerate(rows) if partner[row] < row)
        return metres[(0, *rows), (*rows, 0)].sum() if allowed else np.inf

    best = min(max(length(rows[:cut]), length(rows[cut:])) for rows in permutations(range(1, 7)) for cut in range(4))
    estimate = CostEstimate(metres, np.zeros((7, 3)), partner, np.ones(1), np.ones(1), 0.0, np.inf, 0.0, False, True)
    for routes in (best_routes(estimate, 2, 2000, None, 10.0), exact_routes(estimate, 2)):
        assert sorted(row for _, rows in routes for row in rows) == [1, 2, 3, 4, 5, 6]
        assert max(length(rows) for _, rows in routes) == pytest.approx(best, rel=1e-4)


@pytest.mark.parametrize(
    ("battery_j", "periodic", "has_home"), [(2.8, False, True), (np.inf, True, True), (np.inf, True, False)]
)
def test_annealing_and_the_exact_method_agree_on_batteries_and_loops(battery_j, periodic, has_home):
    for seed, uavs in product(range(3), (1, 2, 3)):
        random = np.random.default_rng(seed)
        metres, loads = distances(random.random((9, 2))), random.random((9, 3)) / 10
        partner, speeds = np.array([0, 2, 1, *range(3, 9)]), (np.array([1.0, 2]), np.array([1, 0.7]))
        estimate = CostEstimate(
            metres, loads, partner, *speeds, 0.9, battery_j, 0.3 * (not periodic), periodic, has_home
        )
        annealed, exact = (
            estimated_cost(estimate, routes, uavs)
            for routes in (best_routes(estimate, uavs, 3000, None, 10.0), exact_routes(estimate, uavs))
        )
        assert annealed == pytest.approx(exact, rel=1e-3) and exact < np.inf


def test_more_aircraft_never_take_longer_and_one_is_as_good_as_solve():
    scenario = field(5, seed=1, end=(0, 0))
    durations_s = [solve_fleet(scenario, uavs).duration_s for uavs in (1, 2, 3, 9)]
    assert durations_s == sorted(durations_s, reverse=True) and durations_s[1] < 0.8 * durations_s[0]
    assert durations_s[0] <= solve(scenario).duration_s


@pytest.mark.parametrize("effort", ["quick", "thorough"])
def test_other_efforts_hold_and_come_close(effort):
    scenario = field(3, 5000, 900)
    fleet = solve_fleet(scenario, 2, effort=effort)
    assert_holds(fleet, scenario)
    assert fleet.duration_s == pytest.approx(solve_fleet(scenario, 2).duration_s, rel=0.05)


def test_with_a_tiny_range_it_flies_the_shortest_longest_tour():
    """Two aircraft take half each of 16 sites on a circle around home."""
    points = 1000 * np.exp(2j * np.pi * np.arange(16) / 16)
    scenario = make([(z.real, z.imag) for z in points], [(chr(97 + i), "uav", 1e-3) for i in range(16)], start=(0, 0))
    radio = uavlib.Radio(access="tdma", rate_mbps_by_distance=[[0, 10], [0.5, 10]])
    fleet = solve_fleet(replace(scenario, radio=radio), 2)
    assert 50 * fleet.duration_s == pytest.approx(2000 + 7 * abs(points[1] - points[0]), rel=0.002)


@pytest.mark.parametrize(("size_m", "battery_wh"), [(40_000, None), (500, 20)])
def test_the_bounds_spare_only_fleets_that_are_slower(size_m, battery_wh):
    scenario = field(4, size_m, 20_000, max_speed_mps=10)
    for uavs in (1, 2):
        fleet = solve_fleet(scenario, uavs, battery_wh, separation_m=0)
        stops, flying_s = Field.overhead(fleet.scenario, fleet.rules), least_flying_s(fleet)
        assert flying_s < sum(sortie.plan.duration_s for sortie in fleet.sorties)
        assert not cannot_beat(stops, uavs, fleet.duration_s, flying_s)
        assert cannot_beat(stops, uavs, fleet.duration_s / 3, flying_s)


def test_of_equally_quick_fleets_the_smallest_is_kept():
    fleet = solve_fleet(field(3, 200, 1, periodic=True, start=None), 3)
    assert (fleet.duration_s, len(fleet.sorties)) == (0, 1)


def test_a_large_field_shows_the_fleets_steps_but_not_each_plans(monkeypatch, capsys):
    monkeypatch.setattr("uavplan.progress.MOST_QUIET_LINKS", 1)
    monkeypatch.setattr(logging.getLogger("uavlib"), "propagate", False)  # as if logging were not set up
    solve_fleet(field(2), 2)
    lines = capsys.readouterr().err.splitlines()
    assert "planning sortie 2 of 2" in "".join(lines) and all(line.startswith("uavlib: fleet: ") for line in lines)
    assert logging.getLogger("uavlib.planner").level == logging.NOTSET


def test_aircraft_that_come_home_together_lose_no_time_to_separation():
    points = [(900, 0), (0, 900), (-900, 0), (0, -900)]
    scenario = make(points, [(name, "uav", 1) for name in "abcd"], start=(0, 0), altitude_m=20)
    scenario = replace(scenario, radio=uavlib.Radio(gain_db_by_distance=[[0, -84], [30, -100], [100, -190]]))
    fleet = solve_fleet(scenario, 4)
    assert fleet.duration_s == solve_fleet(scenario, 4, separation_m=0).duration_s < 1800 / 50
    assert [sortie.altitude_m for sortie in fleet.sorties] == [20, 30, 40, 50]
    assert [sortie.hold_s > 0 for sortie in fleet.sorties] == [False, True, True, True]
    flights = [whole_flight(s.start_s + s.plan.time_s, s.plan.path_m, s.altitude_m, s.hold_s) for s in fleet.sorties]
    assert_flights_hold(range(4), flights, None, 120, 10)
    assert "m high, and many" not in fleet.summary()
    assert "140 m high, and many" in solve_fleet(scenario, 4, separation_m=40).summary()


def test_a_large_flow_is_split_and_keeps_its_total():
    scenario = make([(500, 0)], [("a", "uav", 150_000)], start=(0, 0), max_speed_mps=18)
    one, three = (solve_fleet(scenario, uavs, battery_wh=40) for uavs in (1, 3))
    hovering_wh = 150_000 / OVERHEAD_MBPS * power_w(0) / 3600
    assert len(one.sorties) == np.ceil(hovering_wh / (40 - 4 - 2.5))  # less the climb and descent, and the way
    assert three.duration_s < 0.5 * one.duration_s and "a -> uav (3)" in one.summary()
    for fleet in (one, three):
        assert_holds(fleet, scenario, 40)


def test_a_field_that_just_fits_one_battery_gets_one_sortie():
    scenario = field(36, 6000, 20, max_speed_mps=18, end=(0, 0))
    plan = solve(scenario, effort="quick")
    battery_wh = 1.02 * energy_wh(whole_flight(plan.time_s, plan.path_m, 50))
    fleet = solve_fleet(scenario, battery_wh=battery_wh, effort="quick")
    assert len(fleet.sorties) == 1 and fleet.duration_s < 1.01 * plan.duration_s


def test_pieces_of_far_flows_do_not_each_get_a_sortie():
    """Half of either flow fits the battery, and the whole does not."""
    scenario = make([(2700, 0), (0, -2700)], [("a", "uav", 2000), ("b", "uav", 2000)], start=(0, 0))
    half = replace(scenario, flows=[Flow("a", "uav", 1000)])
    assert len(solve_fleet(half, battery_wh=15).sorties) == 1
    fleet = solve_fleet(scenario, battery_wh=15)
    assert_holds(fleet, scenario, 15)
    assert len(fleet.sorties) in (3, 4)


def test_missions_fit_even_if_their_estimates_are_far_too_low(monkeypatch):
    """At 12 m/s a mission takes more energy than a plan at 18 m/s."""
    scenario = make([(2500, 0), (0, 2500)], [("a", "uav", 3000), ("b", "uav", 3000)], start=(0, 0))
    assert len(solve_fleet(scenario, battery_wh=26).sorties) == 1
    monkeypatch.setattr("uavplan.fleet.sorties._about_wh", lambda plan, rules: 1.0)
    assert len(solve_fleet(replace(scenario, origin=(47, 8)), battery_wh=26).sorties) == 2


def test_a_far_site_is_reached_by_flying_slower():
    scenario = make([(7000, 0)], [("a", "uav", 3000)], start=(0, 0))
    assert solve(replace(scenario, uav=replace(scenario.uav, end=(0, 0)))).energy_wh() > 80
    fleet = solve_fleet(scenario, battery_wh=45)
    assert_holds(fleet, scenario, 45)
    assert len(fleet.sorties) == 1 and fleet.trips[0].energy_wh > 0.96 * 45


def test_all_sites_out_of_reach_are_named():
    flows = [("a", "uav", 50), ("b", "uav", 50), ("a", "c", 50)]
    scenario = make([(300, 0), (40_000, 0), (0, 50_000)], flows, start=(0, 0))
    with pytest.raises(InfeasibleError, match="cannot reach site 'b', the relay from 'a' to 'c'. .* 80 km"):
        solve_fleet(scenario, 2, 40)
    with pytest.raises(InfeasibleError, match="site 'a'.* the climb and the descent alone") as refusal:
        solve_fleet(scenario, 2, 3)
    assert refusal.value.proven
    with pytest.raises(InfeasibleError, match="site 'a' would take more than 500 sorties"):
        solve_fleet(replace(scenario, flows=[Flow("a", "uav", 1e9)]), 2, 40)


@pytest.mark.parametrize("start", [None, (0, 0)])
def test_loops_meet_rates_that_one_aircraft_cannot_and_never_meet(start):
    scenario = field(4, 8000, 28, periodic=True, start=start)
    with pytest.raises(InfeasibleError, match="no plan meets the rates") as refusal:
        solve_fleet(scenario)
    assert refusal.value.proven
    with pytest.raises(InfeasibleError, match="for 2 aircraft to share .* would have to serve site") as refusal:
        solve_fleet(scenario.with_demand(60), 2)
    assert not refusal.value.proven
    fleet = solve_fleet(scenario, 3)
    assert fleet.duration_s == max(sortie.plan.duration_s for sortie in fleet.sorties)
    assert sorted(flow for sortie in fleet.sorties for flow in sortie.flows) == [0, 1, 2, 3]
    assert all(min(referee(sortie.plan)) > 0.998 for sortie in fleet.sorties)
    for one, other in combinations(fleet.sorties, 2):
        ground_m = np.linalg.norm(one.plan.path_m[:, None] - other.plan.path_m, axis=2).min()
        assert one.uav != other.uav and np.hypot(ground_m, one.altitude_m - other.altitude_m) >= 10
    assert len({sortie.altitude_m for sortie in fleet.sorties}) == (3 if start else 1)


def test_home_is_by_default_the_first_site_outside_the_zones(caplog):
    scenario = field(3, start=None)
    first, second = ((user.x_m, user.y_m) for user in scenario.users[:2])
    assert solve_fleet(scenario).scenario.uav.end == first and "home is at the site 'a'" in caplog.text
    assert solve_fleet(replace(scenario, no_fly=[CircleZone(*first, 50)])).scenario.uav.start == second


@pytest.mark.parametrize(
    ("changes", "arguments", "message"),
    [
        ({}, {"uavs": 0}, "uavs must be a whole number"),
        ({}, {"uavs": 2.5}, "uavs must be a whole number"),
        ({}, {"battery_wh": -1}, "battery_wh must be positive"),
        ({}, {"swap_s": np.nan}, "swap_s must be finite"),
        ({}, {"separation_m": "10"}, "separation_m must be a number"),
        ({}, {"airframe": "heavy"}, "airframe must be an Airframe"),
        ({}, {"effort": "much"}, "effort must be one of"),
        ({"periodic": True}, {"battery_wh": 50}, "battery_wh .* periodic"),
        ({"end": (5, 5)}, {}, "uav.start and uav.end differ"),
    ],
)
def test_bad_requests_are_refused_by_name(changes, arguments, message):
    with pytest.raises(InputError, match=message):
        solve_fleet(field(2, **changes), **arguments)


def test_the_closest_approach_agrees_with_sampling():
    random = np.random.default_rng(0)
    for _ in range(30):
        one, other = (np.column_stack([random.uniform(0.5, 2, 6).cumsum(), random.random((6, 3))]) for _ in "ab")
        assert closest_approach(one, other)[0] == pytest.approx(sampled_distance_m(one, other, 1e-4), abs=1e-3)


def test_the_check_finds_each_kind_of_fault():
    fleet = solve_fleet(field(4, 5000, 8000, max_speed_mps=18), 2, battery_wh=22)
    first, second, *rest = fleet.sorties
    assert fleet.check().ok and rest and min(fleet.check().delivered) == pytest.approx(1, abs=0.01)
    other_radio = replace(first.plan.scenario, radio=uavlib.Radio(gain_at_1m_db=-40))
    broken = {
        "from all sorties": replace(fleet, sorties=fleet.sorties[1:]),
        "the battery holds 15 Wh": replace(fleet, rules=replace(fleet.rules, battery_wh=15)),
        "for a 500 s swap": replace(fleet, rules=replace(fleet.rules, swap_s=500)),
        "0.0 m apart": replace(fleet, sorties=(first, replace(first, uav=1), second, *rest)),
        "its radio is not": replace(fleet, sorties=(replace(first, plan=replace(first.plan, scenario=other_radio)),)),
        "faster than": replace(
            fleet, sorties=(replace(first, plan=replace(first.plan, time_s=first.plan.time_s / 2)),)
        ),
    }
    for fault, each in broken.items():
        assert fault in "; ".join(each.check().faults) and "FAILS" in each.summary()


def test_the_check_sees_a_descent_through_a_lower_aircraft_and_loops_that_cross():
    scenario = make([(900, 0), (-900, 0)], [("a", "uav", 900), ("b", "uav", 900)], start=(0, 0))
    fleet = solve_fleet(replace(scenario, radio=uavlib.Radio(gain_db_by_distance=[[0, -84], [99, -190]])), 2)
    hasty = replace(fleet, sorties=tuple(replace(sortie, hold_s=0) for sortie in fleet.sorties))
    assert fleet.check().ok and "m apart" in hasty.check().faults[0]

    def loop(uav, *corners):
        path, radio = np.array(corners, float), np.zeros((2, 2))
        return uavplan.Sortie(uav, 0.0, uavlib.Plan(loops, [0, 100, 200], *path.T, radio, radio), (0, 1))

    loops = make([(900, 0), (-900, 0)], [("a", "uav", 1), ("b", "uav", 1)], periodic=True)
    for (bottom_m, meet), flip in product([(-50, True), (9, True), (11, False)], (1, -1)):
        pair = loop(0, (0, 0), (900, 0), (0, 0)), loop(1, (99, 900), (99, bottom_m), (99, 900))
        faults = uavplan.Fleet(loops, fleet.rules, pair[::flip]).check().faults
        assert any("on some lap" in fault for fault in faults) == meet
