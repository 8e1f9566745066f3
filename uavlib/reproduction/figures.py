"""The notebooks' figures: how they look, and where they go."""

import io
import json
import platform
from collections.abc import Iterable
from contextlib import suppress
from importlib import metadata
from typing import Any

import matplotlib as mpl
import pandas as pd
from matplotlib import pyplot, rcsetup
from matplotlib.figure import Figure
from matplotlib_inline.backend_inline import set_matplotlib_formats

from .._version import __version__
from ..plan import Plan
from ..plots.series import COLOURS
from ..safe_io import write_bytes, write_text
from .cache import output_root

# --- How the notebooks' figures look.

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


def use_style() -> None:
    """Set Matplotlib's colours and sizes, and keep a notebook's pictures small."""
    set_matplotlib_formats("png", pil_kwargs={"optimize": True})
    mpl.rcParams.update(STYLE)
    if pyplot.get_backend().endswith("inline"):  # or else each figure is drawn once more, for a window that it lacks
        pyplot.uninstall_repl_displayhook()


# --- Where a notebook writes its figures, its tables and the record of what made them.

PACKAGES = ("numpy", "scipy", "cvxpy", "clarabel", "numba", "matplotlib", "papermill", "mosek", "cplex", "docplex")


class FigureFolder:
    """The folder figures/ under ``out``. A ``quick`` run stamps each figure as coarse."""

    def __init__(self, out: str | None = None, quick: bool = False) -> None:
        self.path, self.quick = output_root(out, quick) / "figures", quick

    def save(self, figure: Figure, name: str, data: pd.DataFrame | None = None) -> None:
        """Write PNG and PDF, the same bytes for the same figure, and the data as CSV."""
        if self.quick:
            figure.suptitle("COARSE: made by a quick run", color="#D55E00", fontsize=9)
        png, pdf = io.BytesIO(), io.BytesIO()
        figure.savefig(png, format="png", dpi=100 if self.quick else 300, metadata={"Software": None})
        figure.set_layout_engine("none")  # it is laid out now, and doing that again would double each drawing's time
        figure.savefig(pdf, format="pdf", metadata={"CreationDate": None, "Creator": None, "Producer": None})
        write_bytes(self.path / f"{name}.png", png.getvalue())
        write_bytes(self.path / f"{name}.pdf", pdf.getvalue())
        if data is not None:
            self.table(data, name)

    def table(self, data: pd.DataFrame, name: str) -> pd.DataFrame:
        """Write a table as CSV, and return it for the notebook to show."""
        write_text(self.path / f"{name}.csv", data.to_csv(index=False, float_format="%.6g", lineterminator="\n"))
        return data

    def record(self, plans: Iterable[Plan | None], **parameters: Any) -> None:
        """Write record.json: versions, the solvers that really ran, and the parameters."""
        versions = {"python": platform.python_version(), "uavlib": __version__}
        for package in PACKAGES:
            with suppress(metadata.PackageNotFoundError):
                versions[package] = metadata.version(package)
        content = {
            "coarse": self.quick,
            "versions": versions,
            "solvers": sorted({name for plan in plans if plan for name in plan.solver.split(" + ")}),
            "parameters": parameters,
        }
        write_text(self.path / "record.json", json.dumps(content, indent=1) + "\n")
