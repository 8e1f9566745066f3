"""The notebooks' helper: runs the paper's method in parallel with a cache, and writes figures and tables."""

import hashlib
import io
import json
import platform
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import matplotlib as mpl
import pandas as pd
from matplotlib import rcsetup
from matplotlib.figure import Figure
from matplotlib_inline.backend_inline import set_matplotlib_formats

from .._version import __version__
from ..conic import mosek_works
from ..errors import InfeasibleError, InputError
from ..experiments import CURVES, paper_scenario
from ..files import write_text, write_together
from ..formats.plan_file import load_plan
from ..formats.scenario_file import scenario_to_dict
from ..paper import model, search
from ..parallel import as_finished
from ..plan import Plan
from ..routing.cp_optimizer import executable
from ..scenario import Scenario
from ..views import COLOURS

MODEL_CODE = ("paper/*.py", "routing/*.py", "channel.py", "conic.py", "scenario.py")
PACKAGES = (
    "numpy",
    "scipy",
    "cvxpy",
    "clarabel",
    "numba",
    "matplotlib",
    "papermill",
    "mosek",
    "cplex",
    "docplex",
)
STYLE: dict[Any, Any] = {
    "axes.prop_cycle": rcsetup.cycler(color=COLOURS),
    "axes.titlesize": 10,
    "figure.constrained_layout.use": True,
    "figure.dpi": 72,
    "figure.figsize": (6.4, 3.8),
    "legend.fontsize": 9,
    "pdf.fonttype": 42,
}
# Each start, and the joint planner, looks the same in every figure, and differs by more than colour.
LOOKS: dict[str, dict[str, Any]] = {
    "circle": {"color": COLOURS[1], "marker": "o", "linestyle": ":", "label": "Circle"},
    "tsp": {"color": COLOURS[0], "marker": "s", "linestyle": "--", "label": "TSP / TSPN"},
    "pdp": {"color": COLOURS[2], "marker": "^", "linestyle": "-.", "label": "PDP / PDPN"},
    "joint": {"color": "black", "marker": "D", "markersize": 4, "linestyle": "-", "label": "Joint planner"},
}


class Workbench:
    """Figures go to ``out``/figures. A notebook's default ``out`` is the project's root, or quick/ within it."""

    def __init__(self, out: str | None = None, quick: bool = False, jobs: int | None = None) -> None:
        if not isinstance(quick, bool):
            raise InputError(f"quick must be True or False, not {quick!r}")
        root = Path(out or ("../quick" if quick else "..")).resolve()
        self.figures, self.cache, self.quick, self.jobs = (
            root / "figures",
            root / ".uavlib-cache",
            quick,
            jobs,
        )
        self.most_slots, self.tolerance = (30, 0.1) if quick else (model.MOST_SLOTS, search.T_TOLERANCE)
        set_matplotlib_formats("png", pil_kwargs={"optimize": True})
        mpl.rcParams.update(STYLE)

    def paper_plans(self, cases: Iterable[tuple[Scenario, str]]) -> list[Plan | None]:
        """The paper's method on each (scenario, start), with None where it finds no plan."""
        tasks = [(scenario, init, self.most_slots, self.tolerance) for scenario, init in cases]
        paths = [self.cache / f"{_digest(task)}.json" for task in tasks]
        missing = [(path, task) for path, task in dict(zip(paths, tasks, strict=True)).items() if not _is_stored(path)]
        missing.sort(key=lambda item: (item[1][0].periodic, item[1][1] == "pdp"))  # the slowest first
        for _ in as_finished(_solve_and_store, missing, self.jobs, label="paper's method"):
            pass
        return [load_plan(path) if path.stat().st_size else None for path in paths]

    def curves(self, operation: str) -> dict[tuple[str, float, str], Plan | None]:
        """The plans behind Figure 5 or Figure 8, by (operation, demand, start)."""
        keys = [(operation, d, init) for init in CURVES[operation]["starts"] for d in CURVES[operation]["demands"]]
        cases = [(paper_scenario(operation, demand), init) for _, demand, init in keys]
        return dict(zip(keys, self.paper_plans(cases), strict=True))

    def save(self, figure: Figure, name: str, data: pd.DataFrame | None = None) -> None:
        """Write PNG and PDF, the same bytes for the same figure, and the data as CSV."""
        if self.quick:
            figure.suptitle("COARSE: made by a quick run", color="#D55E00", fontsize=9)
        png, pdf = io.BytesIO(), io.BytesIO()
        figure.savefig(png, format="png", dpi=100 if self.quick else 300, metadata={"Software": None})
        figure.savefig(pdf, format="pdf", metadata={"CreationDate": None, "Creator": None, "Producer": None})
        write_together(self.figures, {f"{name}.png": png.getvalue(), f"{name}.pdf": pdf.getvalue()})
        if data is not None:
            self.table(data, name)

    def table(self, data: pd.DataFrame, name: str) -> pd.DataFrame:
        """Write a table as CSV, and return it for the notebook to show."""
        write_text(self.figures / f"{name}.csv", data.to_csv(index=False, float_format="%.6g", lineterminator="\n"))
        return data

    def record(self, plans: Iterable[Plan | None], **parameters: Any) -> None:
        """Write record.json: versions, the solvers that really ran, and the parameters."""
        method = {
            "slot_s": model.SLOT_S,
            "slots": [min(model.FEWEST_SLOTS, self.most_slots), self.most_slots],
            "eta_tolerance": search.ETA_TOLERANCE,
            "most_rounds": search.MOST_ROUNDS,
            "t_tolerance": self.tolerance,
        }
        content = {
            "coarse": self.quick,
            "versions": {"python": platform.python_version(), "uavlib": __version__, **_versions()},
            "solvers": sorted({name for plan in plans if plan for name in plan.solver.split(" + ")}),
            "parameters": method | parameters,
        }
        write_text(self.figures / "record.json", json.dumps(content, indent=1) + "\n")


@cache
def _versions() -> dict[str, str]:
    versions = {}
    for package in PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            versions[package] = metadata.version(package)
    return versions


def _digest(task: tuple[Scenario, str, int, float]) -> str:
    """The inputs, the solvers and the models' code. Code that only draws is left out."""
    package = Path(__file__).parents[1]
    code = b"".join(path.read_bytes() for pattern in MODEL_CODE for path in sorted(package.glob(pattern)))
    solvers = [_versions()["cvxpy"], _versions()["clarabel"], mosek_works(), bool(executable())]
    return hashlib.sha256(code + json.dumps([scenario_to_dict(task[0]), *task[1:], solvers]).encode()).hexdigest()[:24]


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
