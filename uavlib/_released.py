"""The one place where uavlib refers to uavplan: released names whose code has moved, loaded at first use."""

import sys
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

# These are uavlib.NAME as well as uavplan.NAME.
NAMES = (
    *("solve", "plan_along", "solve_fleet", "run_study", "export", "fly", "ArduCopter", "PX4", "Fleet", "Sortie"),
    *("load_scenario", "load_sites", "load_zones", "load_fleet", "with_zones"),
)
# What released functions of uavlib need for input beyond the paper's, and where it is.
PARTS = {
    "add_close_up": "uavplan.planner.energy.picture",  # for the map of a plan for least energy
    "annealed_tours": "uavplan.planner.annealing",  # for shortest_route, with disks or with many ordered points
    "corners_in_metres": "uavplan.geometry",  # for a zone in degrees
    "draw_limits": "uavplan.pictures",  # for a map with zones or a radio's range
    "draw_many_links": "uavplan.pictures",
    "explorer": "uavplan.widgets",
    "main": "uavplan.cli",
    "mission_summary": "uavplan.missions.summary",  # for the summary of an exported mission
}
# Modules that released notebooks and commands import, under uavlib.
MODULES = {
    "cli": "uavplan.cli",
    "experiments": "uavplan.released",
    "planner": "uavplan.planner",
    "planner.bounds": "uavplan.planner.bounds",
    "planner.warm_up": "uavplan.warm_up",
    "reproduction.claims": "uavplan.study.claims",
    "reproduction.figure_folder": "uavlib.reproduction.figures",
    "reproduction.statements": "uavlib.reproduction.tables",
    "reproduction.style": "uavlib.reproduction.figures",
    "reproduction.workbench": "uavplan.released",
    "routing.nodes": "uavlib.routing.tours",
}


def forwarded(name: str) -> Any:
    """One of ``NAMES`` or ``PARTS``."""
    return getattr(import_module(PARTS.get(name, "uavplan")), name)


class _Forwarder(MetaPathFinder, Loader):
    """Makes each of ``MODULES`` a module with the public names of the new one."""

    def find_spec(self, fullname: str, path: object, target: object = None) -> ModuleSpec | None:
        package, _, name = fullname.partition(".")
        if package != "uavlib" or name not in MODULES:
            return None
        return ModuleSpec(fullname, self, loader_state=MODULES[name], is_package=name == "planner")

    def exec_module(self, module: ModuleType) -> None:
        assert module.__spec__ is not None
        new = import_module(module.__spec__.loader_state)
        vars(module).update({name: value for name, value in vars(new).items() if not name.startswith("_")})

    def get_code(self, fullname: str) -> Any:
        """For ``python -m``."""
        target = MODULES[fullname.removeprefix("uavlib.")]
        return compile(f"import runpy; runpy.run_module({target!r}, run_name='__main__')", fullname, "exec")


sys.meta_path.append(_Forwarder())
