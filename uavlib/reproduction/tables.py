"""The tables and curve data that go with the paper's figures."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ..paper import printed as paper
from ..paper.simulation import paper_scenario, rate_in_turn_mbps
from ..plan import Plan
from ..routing.disks import disk_waypoints, smallest_radius
from ..routing.nodes import path_length
from ..routing.route import shortest_route
from .statements import STATEMENTS

Plans = Mapping[tuple[str, float, str], Plan | None]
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


def curves(plans: Plans, operation: str) -> pd.DataFrame:
    """Figure 5 or 8, with the least share of a demand that each plan delivers in continuous time."""
    rows = [
        (demand, init, plan.duration_s if plan else np.nan, min(plan.check().delivered) if plan else np.nan)
        for (kind, demand, init), plan in plans.items()
        if kind == operation
    ]
    return pd.DataFrame(rows, columns=["demand", "start", "duration_s", "delivered"])


def panels(plans: Plans) -> dict[str, Plan]:
    """The plans of Figures 3, 4, 6 and 7, by the name of their panel."""
    found = {case.figure: plans[case.operation, case.demand, case.init] for case in paper.PRINTED_TIMES}
    return {figure: plan for figure, plan in found.items() if plan}


def comparison(plans: Plans) -> pd.DataFrame:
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
    return table.assign(verdict=np.where(error.abs() <= paper.AGREES, "agrees", "does not agree"))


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


def statements(plans: Plans) -> pd.DataFrame:
    """What the paper says of its paths and curves, whether it holds for ours, and whether the fit used it."""
    by_figure = panels(plans)
    rows = [(", ".join(sorted(s.figures)), s.text, s.holds(by_figure), s.used_in_fit) for s in STATEMENTS]
    rows += [(figure, text, bool(holds), False) for figure, text, holds in _about_the_curves(plans)]
    return pd.DataFrame(rows, columns=["figure", "statement", "holds", "used_in_fit"])


def _about_the_curves(plans: Plans) -> list[tuple[str, str, bool]]:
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
