"""Interactive views for JupyterLab."""

from typing import TYPE_CHECKING

from ..paper.simulation import paper_scenario
from ..scenario import Scenario

if TYPE_CHECKING:
    from .panel import Explorer

__all__ = ["explorer"]


def explorer(scenario: Scenario | None = None) -> "Explorer":
    """A live explorer for ``scenario``, by default the paper's one-time case. End a cell with it to show it.

    Its ``scenario`` is what the controls ask for, and its ``plan`` the last one that was found. Where ``scenario``
    cannot be planned, ``refusal`` says why.
    """
    from .panel import Explorer  # here, so that the notebooks' plain sliders do not load the joint planner

    return Explorer(paper_scenario() if scenario is None else scenario)
