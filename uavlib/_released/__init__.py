"""Modules that released notebooks import, and whose contents have moved. Nothing in uavlib uses them."""

import sys
from importlib.abc import MetaPathFinder
from importlib.machinery import ModuleSpec
from importlib.util import spec_from_file_location
from pathlib import Path

# Each old name, and the file in this folder that answers to it.
MOVED = {"uavlib.experiments": "experiments.py", "uavlib.reproduction.workbench": "workbench.py"}


class _Forwarder(MetaPathFinder):
    def find_spec(self, fullname: str, path: object, target: object = None) -> ModuleSpec | None:
        if fullname not in MOVED:
            return None
        return spec_from_file_location(fullname, Path(__file__).with_name(MOVED[fullname]))


def forward_old_imports() -> None:
    sys.meta_path.append(_Forwarder())
