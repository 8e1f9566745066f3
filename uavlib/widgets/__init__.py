"""Interactive views for JupyterLab."""

from ..experiments import paper_scenario
from ..scenario import Scenario
from .panel import Explorer

__all__ = ["explorer"]


def explorer(scenario: Scenario | None = None) -> Explorer:
    """A live explorer for ``scenario``, by default the paper's one-time case. End a cell with it to show it.

    Its ``scenario`` is what the controls ask for, and its ``plan`` the last one that was found.
    """
    return Explorer(paper_scenario() if scenario is None else scenario)
