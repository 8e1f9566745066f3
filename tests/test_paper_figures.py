"""The reconstructed layout, the tests of the paper's statements, and the committed figures' data."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from route_fit import follows_clues, free_directions, placed, route_errors_s, route_fits

import uavlib
from uavlib.paper.printed import PRINTED_TIMES
from uavlib.paper.search import solve_paper
from uavlib.paper.simulation import NAMES, fitted_layouts
from uavlib.reproduction import tables as statements
from uavlib.routing.tours import path_length

FIGURES = Path(__file__).parents[1] / "figures"
ROW = np.array([(1000 * place, 0) for place in range(6)], float)  # s1, s2, s3, d1, d2, d3 along a line


def flight(corners, operation="one-time", initial=None):
    """A plan through these points, a second apart. Its radio does not matter here."""
    path, off = np.array(corners, float), np.zeros((6, len(corners) - 1))
    details = {"initial_path_m": initial}
    return uavlib.Plan(uavlib.paper_scenario(operation, 1, ROW), range(len(path)), *path.T, off, off, details=details)


def test_every_stored_layout_fits_the_six_routes_and_the_clues():
    for fit in fitted_layouts()["fits"]:
        layout = np.array(fit["layout_m"])
        assert np.abs(route_errors_s(layout, exact=True)).max() < 1 and follows_clues(layout)
        assert layout.min() >= 0 and layout.max() <= 6000


def test_the_fit_finds_a_layout_itself_and_knows_what_is_left_free():
    layout = next(route_fits(np.random.default_rng(0)))
    assert np.abs(route_errors_s(placed(layout, 70, True), exact=True)).max() < 0.5
    free = [np.abs(route_errors_s(layout + 20 * way) - route_errors_s(layout)).max() for way in free_directions(layout)]
    assert len(free) == 3 and max(free) < 0.03  # 20 m in a direction that is not free would be some 0.4 s


@pytest.fixture(scope="module")
def panels():
    """Today's plans for Figures 3, 4, 6 and 7."""
    return {c.figure: solve_paper(uavlib.paper_scenario(c.operation, c.demand), c.init) for c in PRINTED_TIMES}


@pytest.mark.parametrize("case", [c for c in PRINTED_TIMES if c.figure != "4a"], ids=lambda c: c.figure)
def test_the_method_comes_within_3_percent_of_the_paper(case, panels):
    assert panels[case.figure].duration_s == pytest.approx(case.seconds, rel=0.03)


def test_the_committed_figures_show_what_the_code_gives(panels):
    """To twice the tolerance of the search on T, since another processor rounds otherwise."""
    numbers = pd.read_csv(FIGURES / "comparison.csv").set_index("quantity")["ours"]
    for figure, plan in panels.items():
        assert numbers.filter(like=f"Figure {figure}:").item() == pytest.approx(plan.duration_s, rel=0.01)
        drawn = pd.read_csv(next(FIGURES.glob(f"fig{figure[0]}_*.csv"))).query(f"panel == '{figure[1]}'")
        path_m = drawn.query("curve == 'final'")[["x_m", "y_m"]].to_numpy()
        assert path_length(path_m) == pytest.approx(plan.distance_m, rel=0.03)
    said = pd.read_csv(FIGURES / "comparison_statements.csv").set_index("statement")["holds"]
    rankings = [each for each in statements.STATEMENTS if "beats" in each.text or "far ahead" in each.text]
    assert rankings and all(each.holds(panels) and said[each.text] for each in rankings)


def test_visits_are_found_between_knots_and_counted_again_only_after_leaving():
    there_and_back = flight([(-500, 50), (2500, 50), (950, 0), (1200, 0), (1000, 0), (1000, 900), (3000, 150)])
    assert statements.visits(there_and_back) == ["s1", "s2", "s3", "s3", "s2"]
    assert not statements.reaches_all(there_and_back) and statements.reaches_all(flight(ROW))


def test_a_loops_first_user_is_counted_once_and_its_direction_does_not_matter():
    loop = flight([(0, 0), (2000, 0), (1000, 900), (0, 0)], "periodic")
    assert sorted(statements.visits(loop)) == ["s1", "s2", "s3"]
    assert statements.loop_runs(loop, "s3 s1 s2") and statements.loop_runs(loop, "s2 s1 s3")
    assert not statements.loop_runs(loop, "s1 s2 s1") and not statements.orders_differ(loop, loop)


def test_loops_differ_in_order_only_if_no_turn_reversal_or_second_pass_explains_it():
    a, b, c, d = [(0, 0), (1000, 0), (2000, 0), (3000, 0)]

    def loop(*stops):
        """Each user is reached from the side, so that no other is passed on the way."""
        return flight([place for x, y in (*stops, stops[0]) for place in ((x, 900), (x, y), (x, 900))], "periodic")

    assert not statements.orders_differ(loop(a, b, c, d), loop(c, c, b, a, d))
    assert statements.orders_differ(loop(a, b, c, d), loop(a, c, b, d))


def test_a_detour_counts_only_before_d2():
    s2, d2 = (ROW[NAMES.index(name)].tolist() for name in ("s2", "d2"))
    initial = [[4000, 2000], d2, s2]
    assert statements.detours_to_s2(flight([initial[0], (2500, 0), d2, s2], initial=initial))
    assert not statements.detours_to_s2(flight(initial, initial=initial))


def test_orders_and_paths_are_told_apart():
    forwards, backwards = flight(ROW), flight(ROW[::-1])
    assert statements.sources_first(forwards) and not statements.sources_first(backwards)
    assert statements.orders_differ(forwards, backwards) and not statements.paths_differ(forwards, backwards)
    assert statements.paths_differ(forwards, flight(ROW + [0, 400]))
    assert statements.hovers_unevenly(flight([ROW[0], *ROW.repeat([1, 1, 3, 1, 1, 1], axis=0)]))
    assert not statements.hovers_unevenly(flight([ROW[0], *ROW]))
