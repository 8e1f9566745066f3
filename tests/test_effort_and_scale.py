"""The joint planner's efforts, and its shortcuts for large fields."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import referee
from zone_helpers import box, least_distance_m

import uavlib
import uavplan
from uavlib import CircleZone, Flow, InputError, Radio, Scenario, User
from uavplan.planner import airspace as roadmap
from uavplan.planner.joint import descent, plan_jointly, sparse
from uavplan.planner.joint.flight import packed
from uavplan.planner.solve import EFFORTS


def field(users, mbit, relays=False, access="dynamic", apart_m=600):
    points = np.random.default_rng(users).uniform(0, apart_m * users**0.5, (users, 2))
    ends = [(f"u{i}", f"u{i + 1}" if relays else "uav") for i in range(0, users, 1 + relays)]
    sites, flows = (User(f"u{i}", *point) for i, point in enumerate(points)), (Flow(*pair, mbit) for pair in ends)
    return Scenario("one-time", tuple(sites), tuple(flows), Radio(access=access))


@pytest.mark.parametrize(("operation", "demand"), [("one-time", 1000), ("periodic", 8)])
def test_more_effort_gives_no_longer_a_plan_and_no_lower_a_bound(operation, demand):
    scenario = field(4, 1, relays=True, apart_m=2500).with_demand(demand, operation)
    quick, normal, thorough = plans = [uavplan.solve(scenario, effort=effort) for effort in EFFORTS]
    assert all(min(referee(plan)) > 0.999 for plan in plans)
    assert thorough.duration_s <= normal.duration_s and quick.duration_s <= 1.02 * thorough.duration_s
    assert quick.gap + 0.01 > normal.gap > thorough.gap - 0.01 and thorough.gap > 0
    for effort, plan in zip(EFFORTS, plans, strict=True) if operation == "one-time" else ():
        again = uavplan.solve(scenario, effort=effort)
        assert np.array_equal(again.path_m, plan.path_m) and again.lower_bound_s == plan.lower_bound_s


def test_an_unknown_effort_is_refused():
    with pytest.raises(InputError, match="effort.*quick"):
        uavplan.solve(field(2, 1), effort="fast")


@pytest.mark.parametrize(("relays", "access"), [(False, "dynamic"), (True, "dynamic"), (True, "tdma")])
def test_switching_links_off_loses_little(monkeypatch, relays, access):
    """The shortcuts are forced on a field that is small enough to plan without them too."""
    scenario = field(24, 2000, relays, access)
    dense = plan_jointly(scenario, effort="quick")[0]
    for name in ("MANY_LINKS", "LARGE_LINKS", "FEW_SLOTS"):
        monkeypatch.setattr(sparse, name, 0)
    for module, name in (("search", "NARROW"), ("hover", "NARROW"), ("refine", "WIDE")):
        monkeypatch.setattr(f"uavplan.planner.joint.{module}.{name}", sparse.Breadth(6, 6))
    descents = []
    monkeypatch.setattr(descent, "packed", lambda flight: descents.append(flight.share > 0) or packed(flight))
    thin = plan_jointly(scenario, effort="quick")[0]
    moving = [on for on in descents if len(on) > 24 and on.sum(axis=1).max() > 1]  # not hovers, nor TDMA's own slots
    assert moving and max(on.mean() for on in moving) < 0.5
    assert "fallback" not in thin.details and min(referee(thin, ticks=20)) > 0.999
    assert thin.duration_s < 1.05 * dense.duration_s


def test_a_large_field_with_little_data_is_served_from_afar():
    """No worse than hovering in the middle with equal shares, which a tour of all the sites cannot match."""
    scenario = field(320, 0.2)
    middle_m = np.linalg.norm(scenario.positions_m - 300 * 320**0.5, axis=1).max()
    plan = uavplan.solve(scenario, effort="quick")
    assert plan.duration_s < 0.2 / uavlib.channel.rate_mbps(scenario, 1 / 320, 0.01, middle_m)
    assert min(referee(plan, ticks=10)) > 0.999


def test_what_is_too_large_is_refused_before_any_planning(monkeypatch):
    monkeypatch.setattr("uavplan.planner.joint.plan_jointly", lambda *_, **__: 1 / 0)
    with pytest.raises(InputError, match="limit of 2,?000"):
        uavplan.solve(field(2001, 1))
    with pytest.raises(InputError, match='limit of 300 for radio.access = "fixed" with one-time relays'):
        uavplan.solve(field(302, 1, relays=True, access="fixed"))


def test_the_roadmap_of_a_large_field_finds_the_same_ways(monkeypatch):
    zones = (CircleZone(300, 300, 150), box(600, 100, 650, 900), box(100, 700, 620, 750))
    places = np.random.default_rng(0).uniform(0, 1000, (80, 2))
    places = places[uavlib.scenario.zones.distance_to(zones, places) > 1] @ [1, 1j]
    whole = roadmap.Roadmap(zones, places, 1.0)
    monkeypatch.setattr(roadmap, "MANY_NODES", 0)
    thin, last = roadmap.Roadmap(zones, places, 1.0), len(places) - 1
    for node in range(last):
        assert thin.distances_m(node)[:last] == pytest.approx(whole.distances_m(node)[:last], rel=2e-3)
        way = thin.nodes[thin.way(node, last)]
        assert abs(np.diff(way)).sum() == pytest.approx(thin.distances_m(last)[node])
        assert least_distance_m(zones, np.column_stack([way.real, way.imag]), 5) > 0


def test_fixed_shares_keep_their_relays_causal(monkeypatch):
    scenario = replace(field(8, 300, relays=True), radio=Radio(access="fixed"))
    tied = plan_jointly(scenario, effort="quick")[0]
    monkeypatch.setattr("uavplan.planner.joint.sparse.MANY_LINKS", 0)
    assert plan_jointly(scenario, effort="quick")[0].duration_s == tied.duration_s
