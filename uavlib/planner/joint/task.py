"""``Task``: what every stage of one search needs to know."""

from typing import NamedTuple

import numpy as np

from ...scenario import Scenario
from ..airspace.field import Airspace
from ..problem import Problem
from .descent import Result, descend
from .effort import Work
from .hover import Hover
from .orders import Stops
from .sparse import Breadth, thinned

FIRST, ROUGH, COARSE, FINE = 0.3, 0.03, 3e-3, 1e-3  # the barrier's weight at the start, and at the end of each stage


class Task(NamedTuple):
    scenario: Scenario
    problem: Problem
    stops: Stops
    capacity: Hover  # the best that hovering among many places does. A periodic scenario is within it.
    airspace: Airspace | None  # if the scenario has no-fly zones
    work: Work

    def problem_for(self, result: Result) -> Problem:
        return self.problem._replace(ranges=result.ranges)

    def continued(self, result: Result, gap: float, final_gap: float, breadth: Breadth) -> Result:
        """Descend further from ``result``, and keep its history."""
        problem = self.problem_for(result)
        return joined(result, descend(problem, thinned(problem, result.flight, breadth), result.prices, gap, final_gap))


def joined(first: Result, second: Result) -> Result:
    """``second``, with the history of both."""
    return second._replace(history=np.append(first.history, second.history))
