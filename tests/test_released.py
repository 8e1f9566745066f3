"""Programs written against either release, and code copied from its notebooks, keep working."""

import importlib
import inspect
import json
import pickle

import matplotlib.pyplot as plt
import numpy as np
import pytest

import uavlib

# Every name that the first release's notebooks import, with the arguments that it took, in their order.
IMPORTED = {
    "channel": {"rate_mbps": "scenario share power_w ground_m", "reference_snr": "radio"},
    "experiments": {
        "CURVES": None,
        "PRINTED_RATE_LIMIT_MBPS": None,
        "PRINTED_SECONDS_PER_100_MBIT": None,
        "PRINTED_TIMES": None,
        "fitted_layouts": "",
        "random_layout": "seed number",
    },
    "paper.model": {
        "Slots": "scenario duration_s count",
        "allocate": "slots path",
        "move": "slots path allocation",
        "rate_tangent": "slots path allocation",
    },
    "paper.search": {"alternate": "slots start enough", "as_plan": "run"},
    "paper.starts": {"start_path": "slots init"},
    "plots": {
        "plot_allocation": "plan ax",
        "plot_buffers": "plan ax",
        "plot_path": "plan ax initial",
        "plot_plan": "plan",
        "plot_users": "scenario ax",
    },
    "reproduction.claims": {
        "SEED": None,
        "durations": "table operation demand",
        "estimate": "values",
        "ratio": "a b",
        "recomputed": "folder layouts jobs",
        "stored": "",
    },
    "reproduction.diagrams": {
        "disks": "radius_m",
        "label_curves": "ax operation",
        "log_seconds": "ax label",
        "system": "",
    },
    "reproduction.tables": {
        "comparison": "plans",
        "curves": "plans operation",
        "paths": "panels",
        "start_name": "plan",
        "table_1": "",
    },
    "reproduction.workbench": {"LOOKS": None, "Workbench": "out quick jobs"},
    "routing.disks": {"disk_waypoints": "centres radius closed", "smallest_radius": "centres length_m closed"},
    "routing.nodes": {"path_length": "points closed"},
    "widgets": {"explorer": "scenario"},
    "widgets.slider": {"slider": "draw label options value"},
}
PUBLIC = {
    "Airframe": "blade_power_w induced_power_w tip_speed_mps induced_speed_mps drag_ratio air_density_kg_m3",
    "Flow": "source target data_mbit rate_mbps",
    "InfeasibleError": "message proven share",
    "InputError": None,
    "Plan": "scenario time_s x_m y_m bandwidth_share power_w method solver lower_bound_s details",
    "Radio": "bandwidth_mhz noise_dbm_per_hz gain_at_1m_db access",
    "Route": "order waypoints length optimal solver",
    "Scenario": "operation users flows radio uav origin",
    "SolverError": None,
    "Uav": "altitude_m max_speed_mps power_w start end",
    "UavlibError": None,
    "User": "name x_m y_m power_w",
    "export": "plan out laps",
    "load_plan": "path",
    "load_scenario": "path",
    "load_sites": "source data_mbit rate_mbps power_w radio uav",
    "paper_layout": "",
    "paper_scenario": "operation demand layout",
    "run_study": "out layouts seed rates_mbps data_mbit starts methods quick jobs scheduler progress",
    "shortest_route": "points closed precedence radius solver",
    "solve": "scenario method init previous",
}


# What the second release added to those.
AUTOPILOT = "max_speed_mps acceleration_mps2 jerk_mps3 radius_m climb_mps descent_mps landing_mps return_mps"
ADDED = {
    "": {
        "ArduCopter": AUTOPILOT,
        "CircleZone": "x_m y_m radius_m margin_m",
        "Fleet": "scenario rules sorties",
        "LineOfSight": "a b kappa",
        "PX4": AUTOPILOT,
        "Plan": PUBLIC["Plan"] + " objective airframe deadline_s lower_bound_wh",
        "PolygonZone": "corners_m margin_m",
        "Radio": PUBLIC["Radio"]
        + " path_loss_exponent snr_gap_db line_of_sight gain_db_by_distance rate_mbps_by_distance",
        "Scenario": PUBLIC["Scenario"] + " source no_fly",
        "Sortie": "uav start_s plan flows hold_s",
        "export": "plan out laps autopilot clearance_m",
        "fly": "waypoints_m holds_s speed_mps autopilot",
        "load_fleet": "path",
        "load_zones": "path origin",
        "over_ground": "scenario ground",
        "plan_along": "scenario time_s path_m",
        "run_study": PUBLIC["run_study"] + " radio objective airframe deadline_s",
        "solve": "scenario method init previous objective airframe deadline_s effort",
        "solve_fleet": "scenario uavs battery_wh swap_s separation_m effort airframe autopilot clearance_m",
    },
    "paper.model": {"move": "slots path allocation tie_break"},
    "paper.printed": dict.fromkeys(
        ["AGREES", "PRINTED_RATE_LIMIT_MBPS", "PRINTED_ROUTES", "PRINTED_SECONDS_PER_100_MBIT", "PRINTED_TIMES"]
    ),
    "paper.search": {
        "Rule": "eta_tolerance most_rounds most_moves tie_break",
        "alternate": "slots start enough rule",
        "solve_paper": "scenario init most_slots tolerance rule",
    },
    "paper.simulation": {"CURVES": None, "fitted_layouts": "", "random_layout": "seed number"},
    "planner.bounds": {"radio_limit": "scenario prices"},
    "reproduction.cache": {"PlanCache": "out quick jobs"},
    "reproduction.figure_folder": {"FigureFolder": "out quick", "output_root": "out quick"},
    "reproduction.statements": {"visits": "plan"},
    "reproduction.style": {"LOOKS": None, "use_style": ""},
    "reproduction.tables": {"panels": "plans", "statements": "plans"},
    "routing.cp_optimizer": {"executable": ""},
    "solvers.conic": {"solve_conic": "problem name precise"},
}


@pytest.mark.parametrize(("module", "names"), [("", PUBLIC), *IMPORTED.items(), *ADDED.items()])
def test_released_names_take_the_same_arguments(module, names):
    home = importlib.import_module(f"uavlib.{module}") if module else uavlib
    for name, arguments in names.items():
        found = getattr(home, name)
        if arguments is not None:
            signature, old = inspect.signature(found), arguments.split()
            signature.bind(**dict.fromkeys(old))  # all are known, and nothing new is required
            by_place = [p.name for p in signature.parameters.values() if p.kind is p.POSITIONAL_OR_KEYWORD]
            assert by_place[: len(old)] == old[: len(by_place)], name


def test_the_released_notebooks_steps_still_run(tmp_path):
    from uavlib.experiments import PRINTED_TIMES, fitted_layouts
    from uavlib.reproduction.workbench import LOOKS, Workbench

    from uavlib.paper.model import Slots, allocate
    from uavlib.paper.starts import start_path
    from uavlib.reproduction import tables

    with plt.rc_context():
        bench, scenario = Workbench(str(tmp_path), True, 1), uavlib.paper_scenario("one-time", 1000)
        slots = Slots.of(scenario, 210, bench.most_slots)
        path = start_path(slots, "pdp").path
        assert slots.eta(path, allocate(slots, path)[0]) == pytest.approx(1, abs=0.2)
        [plan] = bench.paper_plans([(scenario, "pdp")])
        assert [plan.duration_s, plan.details["eta"][-1]] in plan.details["search"]
        figure, ax = plt.subplots()
        ax.plot(plan.x_m, plan.y_m, **LOOKS["pdp"])
        bench.save(figure, "path", tables.paths({"c": plan}))
        bench.record([plan], note="mine")
        plt.close(figure)
    assert {path.name for path in bench.figures.iterdir()} == {"path.png", "path.pdf", "path.csv", "record.json"}
    assert json.loads((bench.figures / "record.json").read_text())["parameters"]["note"] == "mine"
    assert bench.cache.is_dir() and uavlib.channel.rate_mbps(scenario, 1, 0.01, 0) > 0
    stored = fitted_layouts()
    assert np.array_equal(stored["fits"][stored["chosen"]]["layout_m"], uavlib.paper_layout())
    assert all(fit["times_s"].keys() == {case.figure for case in PRINTED_TIMES} for fit in stored["fits"])


def test_the_workbench_takes_the_operation_by_name(tmp_path, monkeypatch):
    from uavlib.reproduction.workbench import Workbench

    monkeypatch.setattr("uavlib.reproduction.cache.PlanCache.paper_plans", lambda self, cases: cases)
    with plt.rc_context():
        bench = Workbench(str(tmp_path))
    assert bench.curves(operation="periodic") == bench.curves("periodic") != bench.curves("one-time")


def test_every_public_name_can_be_sent_to_another_process():
    for name in uavlib.__all__:
        assert pickle.loads(pickle.dumps(getattr(uavlib, name))) == getattr(uavlib, name)
