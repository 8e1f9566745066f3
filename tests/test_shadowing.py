"""Flights under shadowing, and plans with a margin for it."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import OVERHEAD_MBPS, SNR_OVERHEAD, make
from scipy.stats import norm

import uavlib
import uavplan
from uavplan.cli import main

SHADOWING = {"shadowing_db": 4, "correlation_m": 50}
POINTS = [(0, 0), (900, 200), (1300, 1100), (200, 1400)]
FIELD = make(POINTS, [("a", "uav", 100), ("uav", "b", 900), ("d", "c", 300)], max_speed_mps=12)


def delivering(plan, seed=1):
    return (uavplan.simulate(plan, flights=4000, seed=seed).min(axis=1) >= 1).mean()


def straight(scenario, seconds, x_m):
    return uavlib.Plan(scenario, [0, seconds], x_m, [0, 0], [[1]], [[0.01]])


def test_one_hovering_link_follows_the_closed_form():
    scenario = make([(0, 0)], [("a", "uav", 10 * OVERHEAD_MBPS)])
    shares = uavplan.simulate(straight(scenario, 10, [0, 0]), 6, flights=40_000)[:, 0]

    def share(part, shadowing_db):
        return 10 * np.log2(1 + SNR_OVERHEAD * 10 ** (shadowing_db * norm.ppf(part) / 10)) / OVERHEAD_MBPS

    parts = np.array([0.02, 0.2, 0.5, 0.9])
    assert (shares[:, None] < share(parts, 6)).mean(axis=0) == pytest.approx(parts, abs=0.008)
    plan = uavplan.solve(scenario, confidence=0.95, **SHADOWING)
    assert 10 / share(0.05, 4) <= plan.duration_s <= 10 / share(0.03, 4)


def test_the_spread_along_a_flight_is_that_of_its_correlation():
    """With a level gain and a high SNR, the data is the mean of an Ornstein-Uhlenbeck process, in other units."""
    scenario = replace(make([(0, 0)], [("a", "uav", 1)]), radio=uavlib.Radio(gain_db_by_distance=[(0, -40)]))
    mbit = uavplan.simulate(straight(scenario, 10, [0, 400]), 4, 50, flights=20_000)[:, 0]
    lengths = 400 / 50
    spread_db = 4 * np.sqrt(2 * (lengths - 1 + np.exp(-lengths))) / lengths
    assert mbit.std() == pytest.approx(10 * 10 * np.log2(10) / 10 * spread_db, rel=0.03)


@pytest.mark.parametrize("ground", [None, "urban"])
@pytest.mark.parametrize("periodic", [False, True])
def test_without_shadowing_every_flight_is_the_check(ground, periodic):
    scenario = FIELD.with_demand(4, "periodic") if periodic else FIELD
    plan = uavplan.solve(uavlib.over_ground(scenario, ground) if ground else scenario)
    assert uavplan.simulate(plan, 0, flights=2) == pytest.approx(np.tile(plan.check().delivered, (2, 1)), rel=3e-3)
    one, same, other = (uavplan.simulate(plan, flights=5, seed=seed) for seed in (1, 1, 2))
    assert (one == same).all() and (one != other).all()


def test_a_margin_holds_beats_slowing_and_is_kept_by_the_mission(tmp_path):
    scenario = replace(FIELD, origin=(47.3, 8.5))
    plain, careful = uavplan.solve(scenario), uavplan.solve(scenario, confidence=0.95, **SHADOWING)
    assert delivering(plain) < 0.2 and delivering(careful) >= 0.95 and careful.check().ok
    assert careful.duration_s < plain.duration_s / np.quantile(uavplan.simulate(plain).min(axis=1), 0.05)
    assert "No margin" in plain.summary() and "No margin" not in careful.summary()
    careful.save(tmp_path / "stored.json")
    flown = uavplan.export(uavlib.load_plan(tmp_path / "stored.json"), tmp_path)
    assert delivering(flown) >= 0.95 and "No margin" not in flown.summary()


TABLE = replace(FIELD, radio=uavlib.Radio(access="tdma", rate_mbps_by_distance=[(0, 40), (400, 2)]))


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: uavplan.simulate(uavplan.solve(TABLE)), "rate_mbps_by_distance"),
        (lambda: uavplan.solve(TABLE, confidence=0.9, **SHADOWING), "rate_mbps_by_distance"),
        (lambda: uavplan.solve(FIELD.with_demand(1, "periodic"), confidence=0.9, **SHADOWING), "one-time"),
        (lambda: uavplan.solve(FIELD, confidence=95, **SHADOWING), "confidence"),
        (lambda: uavplan.solve(FIELD, confidence=0.9), "shadowing_db"),
        (lambda: uavplan.simulate(uavplan.solve(FIELD), flights=0), "flights"),
        (lambda: uavplan.solve(FIELD, confidence=0.9, deadline_s=60, **SHADOWING), "deadline"),
    ],
)
def test_what_cannot_be_done_is_named(call, words):
    with pytest.raises(uavlib.UavlibError, match=words):
        call()


def test_the_command_plans_with_confidence(tmp_path, capsys):
    (tmp_path / "sites.csv").write_text("x_m,y_m\n0,0\n900,300\n")
    flags = ["--data-mbit", "300", "--shadowing-db", "4", "--correlation-m", "50", "--confidence", "0.9"]
    assert main(["plan", str(tmp_path / "sites.csv"), *flags, "--out", str(tmp_path)]) == 0
    assert "confidence 0.9" in capsys.readouterr().out
    assert delivering(uavlib.load_plan(tmp_path / "plan.json")) >= 0.9
