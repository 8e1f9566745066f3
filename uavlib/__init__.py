"""The paper's models and method: one UAV that collects, delivers and relays data for users on the ground.

Imports run down this list::

    reproduction  widgets          what notebooks 1 to 5 share
    plots
    paper                          (P1) to (P4), the starts, the layout and the printed results
    routing                        tours through points and disks
    plan                           the answer, its check and its file
    channel  energy                the physics
    scenario                       the question, and its file
    solvers  safe_io  display  errors

All that goes beyond the paper is in the package ``uavplan``. Its main names, such as ``solve``, work here too.
"""

from importlib import import_module
from importlib.util import find_spec
from typing import Any

from . import _released
from ._version import __version__
from .channel import over_ground
from .energy import Airframe
from .errors import InfeasibleError, InputError, SolverError, UavlibError
from .paper.simulation import paper_layout, paper_scenario
from .plan import Plan, load_plan
from .routing import Route, shortest_route
from .scenario import CircleZone, Flow, LineOfSight, PolygonZone, Radio, Scenario, Uav, User

__all__ = [
    "Airframe",
    "CircleZone",
    "Flow",
    "InfeasibleError",
    "InputError",
    "LineOfSight",
    "Model",
    "Plan",
    "PolygonZone",
    "Radio",
    "Route",
    "Scenario",
    "SolverError",
    "Uav",
    "UavlibError",
    "User",
    "__version__",
    "load_plan",
    "over_ground",
    "paper_layout",
    "paper_scenario",
    "shortest_route",
    "solve_paper",
]
__all__ += _released.NAMES


def __getattr__(name: str) -> Any:
    if name in ("Model", "solve_paper"):  # CVXPY takes a second to import, which a user of uavplan alone is spared
        return getattr(import_module(f"{__name__}.paper.search"), name)
    if name in _released.NAMES:
        return _released.forwarded(name)
    if name.isidentifier() and not name.startswith("_") and find_spec(f"{__name__}.{name}"):
        return import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__, "plots", "widgets"})
