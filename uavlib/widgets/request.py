"""What the explorer's controls ask for, and the plans that answer it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache

from ..errors import InputError
from ..paper.printed import PRINTED_TIMES, PrintedTime
from ..paper.search import refuse_unsupported
from ..paper.simulation import paper_scenario
from ..paper.starts import proposed
from ..plan import Plan
from ..planner.solve import solve
from ..scenario import Scenario


@dataclass(frozen=True)
class Request:
    scenario: Scenario
    method: str = "joint"  # or "paper", or "both"
    start: str = "proposed"  # of the paper's method

    @property
    def init(self) -> str:
        return proposed(self.scenario) if self.start == "proposed" else self.start

    @property
    def figure(self) -> PrintedTime | None:
        """The panel of the paper that this request reproduces, if there is one."""
        same = (case for case in PRINTED_TIMES if (preset(case).scenario, case.init) == (self.scenario, self.init))
        return None if self.method == "joint" else next(same, None)

    def with_scenario(self, scenario: Scenario) -> "Request":
        """The same method and start, as far as they apply to the new scenario."""
        method = self.method if suits_the_paper(scenario) else "joint"
        return Request(scenario, method, self.start if self.start in starts(scenario) else "proposed")


@cache
def preset(case: PrintedTime) -> Request:
    return Request(paper_scenario(case.operation, case.demand), "paper", case.init)


def starts(scenario: Scenario) -> list[str]:
    """A periodic flight has no first or last stop, so the pickup-and-delivery start does not apply to it."""
    return ["proposed", "circle", "tsp"] if scenario.periodic else ["proposed", "circle", "tsp", "pdp"]


def suits_the_paper(scenario: Scenario) -> bool:
    try:
        refuse_unsupported(replace(scenario, flows=scenario.flows[:1]))  # with one flow it does not warn of size
    except InputError:
        return False
    return True


def answers(request: Request, previous: Plan | None) -> Iterator[tuple[Plan, Plan | None]]:
    """Ever fuller answers, each a plan and the paper's plan to lay over it. The first is the quickest to find."""
    scenario = request.scenario
    if request.method == "paper":
        yield solve(scenario, "paper", request.init), None
        return
    plan = solve(scenario, previous=previous)
    yield plan, None
    # With the quick answer on show, search all orders, so that the result does not hang on the past.
    if previous and (fresh := solve(scenario)).duration_s < 1.001 * plan.duration_s:
        plan = replace(fresh, lower_bound_s=max(fresh.lower_bound_s, plan.lower_bound_s))
        yield plan, None
    if request.method == "both":
        yield plan, solve(scenario, "paper", request.init)
