"""The explorer, for JupyterLab."""

from uavlib.paper.simulation import paper_scenario
from uavlib.scenario import Scenario

from .panel import Explorer

__all__ = ["explorer"]


def explorer(scenario: Scenario | None = None) -> Explorer:
    """A live explorer for ``scenario``, by default the paper's one-time case. End a cell with it to show it.

    Its ``scenario`` is what the controls ask for, and its ``plan`` the last one that was found. Where ``scenario``
    cannot be planned, ``refusal`` says why.
    """
    return Explorer(paper_scenario() if scenario is None else scenario)
