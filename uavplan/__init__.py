"""All that goes beyond the paper. It builds on the scenarios, plans and checks of ``uavlib``.

Imports run down this list, and each part is loaded at first use:

    cli  widgets  reproduction  study    ways in
    fleet                                share the work among aircraft and battery sorties
    missions                             export a plan to a ground station
    planner                              solve: the joint planner, its lower bounds and least energy; plan_along
    sites                                read site lists, zones and a radio's tables
    sizes  progress  jit
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .fleet.data import Sortie  # noqa: F401
    from .fleet.fleet import Fleet, export, load_fleet  # noqa: F401
    from .fleet.solve import solve_fleet  # noqa: F401
    from .missions.flight import PX4, ArduCopter, fly  # noqa: F401
    from .missions.flown import check_flight  # noqa: F401
    from .planner.along import plan_along  # noqa: F401
    from .planner.shadowing import simulate  # noqa: F401
    from .planner.solve import solve  # noqa: F401
    from .sites.load import load_sites  # noqa: F401
    from .sites.scenarios import load_scenario  # noqa: F401
    from .sites.zones import load_zones, with_zones  # noqa: F401
    from .study import run_study  # noqa: F401
    from .widgets import explorer  # noqa: F401

_HOMES = {
    "ArduCopter": "missions.flight",
    "Fleet": "fleet.fleet",
    "PX4": "missions.flight",
    "Sortie": "fleet.data",
    "check_flight": "missions.flown",
    "explorer": "widgets",
    "export": "fleet.fleet",
    "fly": "missions.flight",
    "load_fleet": "fleet.fleet",
    "load_scenario": "sites.scenarios",
    "load_sites": "sites.load",
    "load_zones": "sites.zones",
    "plan_along": "planner.along",
    "run_study": "study",
    "simulate": "planner.shadowing",
    "solve": "planner.solve",
    "solve_fleet": "fleet.solve",
    "with_zones": "sites.zones",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
