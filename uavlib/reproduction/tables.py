"""The tables and curve data that go with the paper's figures."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ..channel import rate_mbps
from ..paper import printed as paper
from ..paper.simulation import paper_scenario
from ..plan import Plan
from ..routing.disks import disk_waypoints, smallest_radius
from ..routing.nodes import path_length
from ..routing.route import shortest_route

Plans = Mapping[tuple[str, float, str], Plan | None]
AGREES = 0.05  # a prediction within this share of the paper's number counts as reproduced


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


def comparison(plans: Plans) -> pd.DataFrame:
    """Every number in the paper's results, beside ours."""
    scenario, rows = paper_scenario(), []
    speed_mps = scenario.uav.max_speed_mps
    for printed in paper.PRINTED_ROUTES:
        name, closed, radius_m = printed.name, printed.closed, printed.radius_m
        route = shortest_route(scenario.positions_m, closed, printed.precedence)
        disks_s = path_length(disk_waypoints(route.waypoints, radius_m, closed), closed) / speed_mps
        ours_m = smallest_radius(route.waypoints, printed.through_disks_s * speed_mps, closed)[0]
        rows += [
            (f"{name} through the users", "s", printed.through_users_s, route.length / speed_mps, "fitted"),
            (f"{name} through disks of {radius_m} m", "s", printed.through_disks_s, disks_s, "fitted"),
            (f"{name}: radius for {printed.through_disks_s} s", "m", radius_m, ours_m, "fitted"),
        ]
    for case in paper.PRINTED_TIMES:
        plan, status = plans[case.operation, case.demand, case.init], "predicted"
        status = "used in the choice" if case.used_in_choice else status
        name = (
            f"Figure {case.figure}: {case.demand:g} {'Mbps' if case.operation == 'periodic' else 'Mbit'}, {case.init}"
        )
        rows.append((name, "s", case.seconds, plan.duration_s if plan else np.nan, status))
    each_mbps = float(rate_mbps(scenario, 1, scenario.uav.power_w, 0)) / len(scenario.users)
    last = curves(plans, "one-time").query("start == 'pdp'").tail(2)
    slope, per_100 = (
        100 * np.polyfit(last["demand"], last["duration_s"], 1)[0],
        paper.PRINTED_SECONDS_PER_100_MBIT,
    )
    rows += [
        ("Rate from overhead, in turn", "Mbps", paper.PRINTED_RATE_LIMIT_MBPS, each_mbps, "predicted"),
        ("Time for 100 Mbit more, by formula", "s", per_100, 100 / each_mbps, "predicted"),
        ("Time for 100 Mbit more, end of Figure 8", "s", per_100, slope, "predicted"),
    ]
    table = pd.DataFrame(rows, columns=["quantity", "unit", "paper", "ours", "status"])
    error = table["ours"] / table["paper"] - 1
    table.insert(4, "difference", table["ours"] - table["paper"])
    table.insert(5, "difference_percent", 100 * error)
    verdict = np.where(error.abs() <= AGREES, "reproduced", "did not reproduce")
    numbers = ["ours", "difference", "difference_percent"]
    table[numbers] = table[numbers].round(2) + 0.0
    return table.assign(verdict=np.where(table["status"] == "predicted", verdict, ""))
