"""The tables that go with the paper's figures, and its statements about them."""

from collections.abc import Callable, Mapping
from itertools import combinations, groupby
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..paper import printed as paper
from ..paper.simulation import NAMES, paper_scenario, rate_in_turn_mbps
from ..plan import Plan
from ..routing import shortest_route
from ..routing.disks import disk_waypoints, smallest_radius
from ..routing.tours import path_length

# --- What the paper says in words about its paths and their ranking, as tests that code can run.
#
# A test gets the plans by figure, such as ``plans["7a"]``.

REACH_M = 100.0  # the UAV "reaches" or "visits" a user when it comes this close on the map: two altitudes
AWAY_M = 300.0  # a visit ends when it is this far off again; paths this far apart differ; and a detour is this deep

Plans = Mapping[str, Plan]


class Statement(NamedTuple):
    figures: tuple[str, ...]
    text: str
    test: Callable[..., bool]  # takes the plans of ``figures``
    used_in_fit: bool

    def holds(self, plans: Plans) -> bool:
        return all(figure in plans for figure in self.figures) and bool(self.test(*map(plans.get, self.figures)))


def _finely(path_m: np.ndarray) -> np.ndarray:
    """The path in steps of at most 10 m."""
    along = np.append(0, np.linalg.norm(np.diff(path_m, axis=0), axis=1).cumsum())
    ticks = np.linspace(0, along[-1], int(along[-1] / 10) + 2)
    return np.column_stack([np.interp(ticks, along, axis) for axis in path_m.T])


def _distances_m(plan: Plan, path_m: np.ndarray) -> np.ndarray:
    """From each point of a path to each user, shape (points, users)."""
    return np.linalg.norm(path_m[:, None] - plan.scenario.positions_m, axis=2)


def visits(plan: Plan) -> list[str]:
    """The users that the UAV reaches, in order, and again each time that it comes back."""
    distances, found = _distances_m(plan, _finely(plan.path_m)), []
    visiting = np.zeros(len(NAMES), bool)
    for lap in range(1 + plan.scenario.periodic):  # a loop's first lap only tells where the second begins
        for apart in distances:
            arrived = (apart <= REACH_M) & ~visiting
            visiting = (visiting | arrived) & (apart <= AWAY_M)
            if lap == plan.scenario.periodic:
                found += [NAMES[user] for user in np.flatnonzero(arrived)]
    return found


def reaches_all(*plans: Plan) -> bool:
    return all(set(visits(plan)) == set(NAMES) for plan in plans)


def none_reaches_all(*plans: Plan) -> bool:
    return not any(reaches_all(plan) for plan in plans)


def loop_runs(plan: Plan, names: str) -> bool:
    """Whether a loop visits these users one after another. A loop is as good flown backwards."""
    twice = 2 * visits(plan)
    return any(names in " ".join(order) for order in (twice, twice[::-1]))


def paths_differ(*plans: Plan) -> bool:
    """Whether, of any two paths, one strays far from the other."""
    for a, b in combinations((_finely(plan.path_m) for plan in plans), 2):
        apart = np.linalg.norm(a[:, None] - b, axis=2)
        if max(apart.min(axis=0).max(), apart.min(axis=1).max()) < AWAY_M:
            return False
    return True


def orders_differ(*plans: Plan) -> bool:
    """Coming straight back to a user changes no order. Nor does where a loop begins, or which way it runs."""
    orders = [[name for name, _ in groupby(visits(plan))] for plan in plans]
    if plans[0].scenario.periodic:
        loops = [order[:-1] if order[1:] and order[0] == order[-1] else order for order in orders]
        orders = [min((way[n:] + way[:n] for way in (a, a[::-1]) for n in range(len(a))), default=[]) for a in loops]
    return len(set(map(tuple, orders))) == len(plans)


def hovers_unevenly(plan: Plan) -> bool:
    """Whether the UAV spends at least twice as long over one user as over another."""
    seconds = np.diff(plan.time_s) @ (_distances_m(plan, plan.path_m[1:]) <= REACH_M)
    return seconds.max() >= 2 * seconds.min()


def detours_to_s2(plan: Plan) -> bool:
    """Whether, before its closest approach to d2, the path comes much nearer to s2 than the initial path did."""
    nearest_m = []
    for path_m in (np.array(plan.details["initial_path_m"]), plan.path_m):
        s2, d2 = _distances_m(plan, _finely(path_m))[:, [NAMES.index("s2"), NAMES.index("d2")]].T
        nearest_m.append(s2[: d2.argmin() + 1].min())
    return nearest_m[1] < nearest_m[0] - AWAY_M


def sources_first(plan: Plan) -> bool:
    """Whether each source's closest approach comes before that of its destination."""
    closest = _distances_m(plan, _finely(plan.path_m)).argmin(axis=0)
    return bool((closest[:3] < closest[3:]).all())


def shortest_first(*plans: Plan) -> bool:
    return bool((np.diff([plan.duration_s for plan in plans]) > 0).all())


STATEMENTS = (
    Statement(("3a", "3b"), "Neither path flies over every user", none_reaches_all, False),
    Statement(("3a", "3b"), "The two paths differ", paths_differ, False),
    Statement(("3b", "3a"), "TSPN beats the circle", shortest_first, True),
    Statement(("4a", "4b"), "Both paths fly over every user", reaches_all, True),
    Statement(("4a", "4b"), "The two visiting orders differ", orders_differ, True),
    Statement(("4a",), "It runs d3, s1, s3, and then revisits s1", lambda plan: loop_runs(plan, "d3 s1 s3 s1"), True),
    Statement(("4a",), "It hovers longer over some users than others", hovers_unevenly, False),
    Statement(("4b",), "It runs d3, s1, s3, and then straight to d2", lambda p: loop_runs(p, "d3 s1 s3 d2"), True),
    Statement(("4b", "4a"), "TSP beats the circle", shortest_first, True),
    Statement(("6a", "6b", "6c"), "No path reaches every user", none_reaches_all, False),
    Statement(("6a", "6b", "6c"), "The three paths differ", paths_differ, False),
    Statement(("6b", "6c", "6a"), "TSPN beats PDPN, which beats the circle", shortest_first, True),
    Statement(("7a", "7b", "7c"), "The three visiting orders differ", orders_differ, False),
    Statement(("7a",), "It fails to reach s3 and d1", lambda plan: not {"s3", "d1"} & set(visits(plan)), True),
    Statement(("7a",), "It visits s1 twice", lambda plan: visits(plan).count("s1") == 2, True),
    Statement(("7a",), "It visits d3 twice", lambda plan: visits(plan).count("d3") == 2, True),
    Statement(("7a",), "It comes to a destination before its source", lambda plan: not sources_first(plan), False),
    Statement(("7b",), "It comes to a destination before its source", lambda plan: not sources_first(plan), True),
    Statement(("7b",), "It detours towards s2 before approaching d2", detours_to_s2, True),
    Statement(("7c",), "It visits every user, sources first", lambda p: reaches_all(p) and sources_first(p), False),
    Statement(("7c", "7b", "7a"), "PDP beats TSP, which beats the circle", shortest_first, True),
)


# --- The tables and curve data that go with the paper's figures.

PlansByCase = Mapping[tuple[str, float, str], Plan | None]
ALIKE = 0.1  # we read "comparable" as within this share, as the claims notebook does


def table_1() -> pd.DataFrame:
    scenario = paper_scenario()
    uav, radio = scenario.uav, scenario.radio
    rows = [
        ("Altitude", "H", uav.altitude_m, "m"),
        ("Top speed", "Vmax", uav.max_speed_mps, "m/s"),
        ("Power of each source", "Pu", scenario.users[0].power_w, "W"),
        ("Power of the UAV", "Pv", uav.power_w, "W"),
        ("Bandwidth", "B", radio.bandwidth_mhz, "MHz"),
        ("Channel gain at 1 m", "lambda0", radio.gain_at_1m_db, "dB"),
        ("Noise density", "N0", radio.noise_dbm_per_hz, "dBm/Hz"),
    ]
    return pd.DataFrame(rows, columns=["parameter", "symbol", "value", "unit"])


def start_name(plan: Plan) -> str:
    init, radius_m = plan.details["init"], plan.details["initial_radius_m"]
    return "Circle" if init == "circle" else f"{init.upper()}N, r = {radius_m:.0f} m" if radius_m else init.upper()


def paths(panels: Mapping[str, Plan]) -> pd.DataFrame:
    """Every line and marker in a figure of paths."""
    parts = []
    for panel, plan in panels.items():
        initial = np.array(plan.details["initial_path_m"])
        curves = [("final", plan.time_s, plan.path_m)]
        curves.append(("initial", (np.arange(len(initial)) + 0.5) * plan.duration_s / len(initial), initial))
        curves += [(user.name, np.array([np.nan]), np.array([(user.x_m, user.y_m)])) for user in plan.scenario.users]
        for name, time_s, points in curves:
            columns = {"panel": panel, "curve": name, "time_s": time_s, "x_m": points[:, 0], "y_m": points[:, 1]}
            parts.append(pd.DataFrame(columns))
    return pd.concat(parts)


def curves(plans: PlansByCase, operation: str) -> pd.DataFrame:
    """Figure 5 or 8, with the least share of a demand that each plan delivers in continuous time."""
    rows = [
        (demand, init, plan.duration_s if plan else np.nan, min(plan.check().delivered) if plan else np.nan)
        for (kind, demand, init), plan in plans.items()
        if kind == operation
    ]
    return pd.DataFrame(rows, columns=["demand", "start", "duration_s", "delivered"])


def converged() -> pd.DataFrame:
    """The times when Algorithm 1 runs until it has converged, as ``scripts/converge.py`` stored them."""
    return pd.read_csv(Path(__file__).parents[1] / "data" / "converged.csv")


def panels(plans: PlansByCase) -> dict[str, Plan]:
    """The plans of Figures 3, 4, 6 and 7, by the name of their panel."""
    found = {case.figure: plans[case.operation, case.demand, case.init] for case in paper.PRINTED_TIMES}
    return {figure: plan for figure, plan in found.items() if plan}


def comparison(plans: PlansByCase) -> pd.DataFrame:
    """Every number in the paper's results, beside ours."""
    rows, by_figure = _route_rows(), panels(plans)
    for case in paper.PRINTED_TIMES:
        unit = "Mbps" if case.operation == "periodic" else "Mbit"
        ours_s = by_figure[case.figure].duration_s if case.figure in by_figure else np.nan
        rows.append((f"Figure {case.figure}: {case.demand:g} {unit}, {case.init}", "s", case.seconds, ours_s, "fitted"))
    last = curves(plans, "one-time").query("start == 'pdp'").tail(2)
    slope_s, printed_s = 100 * np.polyfit(last["demand"], last["duration_s"], 1)[0], paper.PRINTED_SECONDS_PER_100_MBIT
    rows += [
        ("Rate from overhead, in turn", "Mbps", paper.PRINTED_RATE_LIMIT_MBPS, rate_in_turn_mbps(), "predicted"),
        ("Time for 100 Mbit more, by formula", "s", printed_s, 100 / rate_in_turn_mbps(), "predicted"),
        ("Time for 100 Mbit more, end of Figure 8", "s", printed_s, slope_s, "predicted"),
    ]
    table = pd.DataFrame(rows, columns=["quantity", "unit", "paper", "ours", "status"])
    error = table["ours"] / table["paper"] - 1
    table.insert(4, "difference", table["ours"] - table["paper"])
    table.insert(5, "difference_percent", 100 * error)
    numbers = ["ours", "difference", "difference_percent"]
    table[numbers] = table[numbers].round(2) + 0.0  # adding 0 turns -0.0 into 0.0
    table["verdict"] = np.where(error.abs() <= paper.AGREES, "agrees", "does not agree")
    stored = converged().set_index(["operation", "demand", "start"])["duration_s"]
    times = table["quantity"].str.startswith("Figure")
    table.loc[times, "converged"] = [stored[case.operation, case.demand, case.init] for case in paper.PRINTED_TIMES]
    table["converged_percent"] = (100 * (table["converged"] / table["paper"] - 1)).round(2)
    return table


def _route_rows() -> list[tuple[str, str, float, float, str]]:
    scenario, rows = paper_scenario(), []
    speed_mps = scenario.uav.max_speed_mps
    for printed in paper.PRINTED_ROUTES:
        name, closed, radius_m = printed.name, printed.closed, printed.radius_m
        route = shortest_route(scenario.positions_m, closed, printed.precedence, solver="free")
        disks_s = path_length(disk_waypoints(route.waypoints, radius_m, closed), closed) / speed_mps
        ours_m = smallest_radius(route.waypoints, printed.through_disks_s * speed_mps, closed)[0]
        rows += [
            (f"{name} through the users", "s", printed.through_users_s, route.length / speed_mps, "fitted"),
            (f"{name} through disks of {radius_m} m", "s", printed.through_disks_s, disks_s, "fitted"),
            (f"{name}: radius for {printed.through_disks_s} s", "m", radius_m, ours_m, "fitted"),
        ]
    return rows


def statements(plans: PlansByCase) -> pd.DataFrame:
    """What the paper says of its paths and curves, whether it holds for ours, and whether the fit used it."""
    by_figure = panels(plans)
    rows = [(", ".join(sorted(s.figures)), s.text, s.holds(by_figure), s.used_in_fit) for s in STATEMENTS]
    rows += [(figure, text, bool(holds), False) for figure, text, holds in _about_the_curves(plans)]
    return pd.DataFrame(rows, columns=["figure", "statement", "holds", "used_in_fit"])


def _about_the_curves(plans: PlansByCase) -> list[tuple[str, str, bool]]:
    def ends(operation: str) -> tuple[pd.Series, pd.Series]:
        """Each start's duration at the lowest and at the highest demand. No plan counts as infinite."""
        table = curves(plans, operation).pivot(index="demand", columns="start", values="duration_s").fillna(np.inf)
        return table.iloc[0], table.iloc[-1]

    def alike(times: pd.Series) -> bool:
        return times.max() <= (1 + ALIKE) * times.min()

    def far_ahead(times: pd.Series, start: str) -> bool:
        return (1 + ALIKE) * times[start] < times.drop(start).min()

    (low_rate, high_rate), (low_data, high_data) = ends("periodic"), ends("one-time")
    return [
        ("5", "At the lowest rate the two starts are comparable", alike(low_rate)),
        ("5", "At the highest rate TSP is far ahead", far_ahead(high_rate, "tsp")),
        ("8", "With the least data the three starts are comparable", alike(low_data)),
        ("8", "With the least data TSPN beats PDPN", low_data["tsp"] < low_data["pdp"]),
        ("8", "With the most data PDP is far ahead", far_ahead(high_data, "pdp")),
    ]
