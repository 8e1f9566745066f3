"""How the notebooks' figures look."""

from typing import Any

import matplotlib as mpl
from matplotlib import pyplot, rcsetup
from matplotlib_inline.backend_inline import set_matplotlib_formats

from ..plots.series import COLOURS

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
