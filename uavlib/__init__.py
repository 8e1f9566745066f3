"""Plan the path, bandwidth and power of one UAV that collects, delivers and relays data.

Imports run down this list, and the paper needs nothing above the line:

    cli  widgets  reproduction  study    ways in
    fleet                                share the work among aircraft and battery sorties
    missions  sites                      export a plan to a ground station; read your own site list
    planner                              solve, the joint planner and its lower bounds
    -----------------------------------
    plots
    paper                                (P1) to (P4), the starts, the layout and the printed results
    routing                              tours through points and disks
    plan  channel  energy  scenario      the data, its files and the physics
    solvers  safe_io  display  errors

What lies above the line, and ``plots``, is loaded at first use.
"""

from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from . import _released
from ._version import __version__
from .channel import over_ground
from .energy import Airframe
from .errors import InfeasibleError, InputError, SolverError, UavlibError
from .paper.simulation import paper_layout, paper_scenario
from .plan import Plan, load_plan
from .routing.route import Route, shortest_route
from .scenario import CircleZone, Flow, LineOfSight, PolygonZone, Radio, Scenario, Uav, User

if TYPE_CHECKING:
    from .fleet.data import Sortie
    from .fleet.fleet import Fleet, export, load_fleet
    from .fleet.solve import solve_fleet
    from .missions.flight import PX4, ArduCopter, fly
    from .planner.along import plan_along
    from .planner.solve import solve
    from .sites.load import load_sites
    from .sites.scenarios import load_scenario
    from .sites.zones import load_zones, with_zones
    from .study import run_study

__all__ = [
    "PX4",
    "Airframe",
    "ArduCopter",
    "CircleZone",
    "Fleet",
    "Flow",
    "InfeasibleError",
    "InputError",
    "LineOfSight",
    "Plan",
    "PolygonZone",
    "Radio",
    "Route",
    "Scenario",
    "SolverError",
    "Sortie",
    "Uav",
    "UavlibError",
    "User",
    "__version__",
    "export",
    "fly",
    "load_fleet",
    "load_plan",
    "load_scenario",
    "load_sites",
    "load_zones",
    "over_ground",
    "paper_layout",
    "paper_scenario",
    "plan_along",
    "run_study",
    "shortest_route",
    "solve",
    "solve_fleet",
    "with_zones",
]

_ABOVE_THE_LINE = {
    "ArduCopter": "missions.flight",
    "Fleet": "fleet.fleet",
    "PX4": "missions.flight",
    "Sortie": "fleet.data",
    "export": "fleet.fleet",
    "fly": "missions.flight",
    "load_fleet": "fleet.fleet",
    "load_scenario": "sites.scenarios",
    "load_sites": "sites.load",
    "load_zones": "sites.zones",
    "plan_along": "planner.along",
    "run_study": "study",
    "solve": "planner.solve",
    "solve_fleet": "fleet.solve",
    "with_zones": "sites.zones",
}

_released.forward_old_imports()


def __getattr__(name: str) -> Any:
    if name in _ABOVE_THE_LINE:
        return getattr(import_module(f"{__name__}.{_ABOVE_THE_LINE[name]}"), name)
    if name.isidentifier() and not name.startswith("_") and find_spec(f"{__name__}.{name}"):
        return import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__, "plots", "widgets"})
