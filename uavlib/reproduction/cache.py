"""Runs the paper's method on many cases in parallel, and keeps the plans on disk."""

import hashlib
import json
from collections.abc import Iterable
from importlib import metadata
from pathlib import Path
from typing import Any

from ..errors import InfeasibleError, InputError
from ..paper import model, search
from ..paper.simulation import CURVES, paper_scenario
from ..paper.starts import proposed
from ..plan import Plan, load_plan
from ..routing.cp_optimizer import executable
from ..safe_io import write_text
from ..scenario import Scenario
from ..scenario.file import scenario_to_dict
from ..solvers.conic import mosek_works
from ..solvers.parallel import as_finished, with_progress_bar

MODEL_CODE = ("paper/*.py", "routing/*.py", "channel.py", "solvers/*.py", "scenario/*.py")


def output_root(out: str | None, quick: bool) -> Path:
    """``out``, or else the present folder, or its parent when run from notebooks/. Quick runs get quick/ in it."""
    if not isinstance(quick, bool):
        raise InputError(f"quick must be True or False, not {quick!r}")
    if out:
        return Path(out).resolve()
    root = Path.cwd().parent if Path.cwd().name == "notebooks" else Path.cwd()
    return root / "quick" if quick else root


class PlanCache:
    """Plans in the folder .uavlib-cache/ under ``out``. A ``quick`` run has fewer slots and a looser tolerance."""

    def __init__(self, out: str | None = None, quick: bool = False, jobs: int | None = None) -> None:
        self.path, self.jobs = output_root(out, quick) / ".uavlib-cache", jobs
        self.most_slots, self.tolerance = (30, 0.1) if quick else (model.MOST_SLOTS, search.T_TOLERANCE)

    @property
    def settings(self) -> dict[str, Any]:
        """The method's settings, for the record."""
        return {
            "slot_s": model.SLOT_S,
            "slots": [min(model.FEWEST_SLOTS, self.most_slots), self.most_slots],
            **search.RULE._asdict(),
            "t_tolerance": self.tolerance,
        }

    def paper_plans(self, cases: Iterable[tuple[Scenario, str]]) -> list[Plan | None]:
        """The paper's method on each (scenario, start), with None where it finds no plan."""
        tasks = [(scenario, init, self.most_slots, self.tolerance) for scenario, init in cases]
        method = _method()
        paths = [self.path / f"{_digest(method, task)}.json" for task in tasks]
        missing = [(path, task) for path, task in dict(zip(paths, tasks, strict=True)).items() if not _is_stored(path)]
        missing.sort(key=lambda item: _slowest_first(*item[1][:2]))
        for _ in with_progress_bar(as_finished(_solve_and_store, missing, self.jobs), len(missing), "paper's method"):
            pass
        return [load_plan(path) if path.stat().st_size else None for path in paths]

    def curves(self, *operations: str) -> dict[tuple[str, float, str], Plan | None]:
        """The plans behind Figure 5 (periodic) or Figure 8 (one-time), by (operation, demand, start)."""
        keys = [
            (operation, demand, init)
            for operation in operations
            for init in CURVES[operation]["starts"]
            for demand in CURVES[operation]["demands"]
        ]
        cases = [(paper_scenario(operation, demand), init) for operation, demand, init in keys]
        return dict(zip(keys, self.paper_plans(cases), strict=True))


def _slowest_first(scenario: Scenario, init: str) -> tuple[bool, float]:
    """Poor starts and high demands take most rounds. Starting with them leaves no core idle at the end."""
    return init == proposed(scenario), -scenario.flows[0].demand


def _method() -> bytes:
    """The models' code and the solvers. Code that only draws is left out."""
    package = Path(__file__).parents[1]
    code = b"".join(path.read_bytes() for pattern in MODEL_CODE for path in sorted(package.glob(pattern)))
    solvers = [metadata.version("cvxpy"), metadata.version("clarabel"), mosek_works(), bool(executable())]
    return code + json.dumps(solvers).encode()


def _digest(method: bytes, task: tuple[Scenario, str, int, float]) -> str:
    return hashlib.sha256(method + json.dumps([scenario_to_dict(task[0]), *task[1:]]).encode()).hexdigest()[:24]


def _is_stored(path: Path) -> bool:
    try:
        return path.stat().st_size == 0 or bool(load_plan(path))
    except (OSError, InputError):
        return False


def _solve_and_store(item: tuple[Path, tuple[Scenario, str, int, float]]) -> None:
    path, task = item
    try:
        search.solve_paper(*task).save(path)
    except InfeasibleError:
        write_text(path, "")  # an empty file records that there is no plan
