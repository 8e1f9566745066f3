"""Plan the path, bandwidth and power of one UAV that collects, delivers and relays data."""

import importlib
from types import ModuleType

from ._version import __version__
from .energy import Airframe
from .errors import InfeasibleError, InputError, SolverError, UavlibError
from .experiments import paper_layout, paper_scenario
from .formats.bundle import export
from .formats.load import load_sites
from .formats.plan_file import load_plan
from .formats.scenario_file import load_scenario
from .plan import Plan
from .planner import solve
from .routing.route import Route, shortest_route
from .scenario import Flow, Radio, Scenario, Uav, User
from .study import run_study

__all__ = [
    "Airframe",
    "Flow",
    "InfeasibleError",
    "InputError",
    "Plan",
    "Radio",
    "Route",
    "Scenario",
    "SolverError",
    "Uav",
    "UavlibError",
    "User",
    "__version__",
    "export",
    "load_plan",
    "load_scenario",
    "load_sites",
    "paper_layout",
    "paper_scenario",
    "run_study",
    "shortest_route",
    "solve",
]


def __getattr__(name: str) -> ModuleType:
    """``plots`` and ``widgets`` are slow to import, so they load at first use."""
    if name in ("plots", "widgets"):
        return importlib.import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
