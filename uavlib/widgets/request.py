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
from ..plan.progress import takes_long
from ..planner.solve import solve
from ..scenario import Scenario
from .channels import OWN, READY_MADE, channel_of, with_channel


@dataclass(frozen=True)
class Request:
    scenario: Scenario
    method: str = "joint"  # or "paper", or "both"
    start: str = "proposed"  # of the paper's method
    objective: str = "time"
    came_as: Scenario | None = None  # the scenario before its channel was first changed

    @property
    def init(self) -> str:
        return proposed(self.scenario) if self.start == "proposed" else self.start

    @property
    def figure(self) -> PrintedTime | None:
        """The panel of the paper that this request reproduces, if there is one."""
        same = (case for case in PRINTED_TIMES if (preset(case).scenario, case.init) == (self.scenario, self.init))
        return None if self.method == "joint" else next(same, None)

    @property
    def takes_the_paper(self) -> bool:
        return self.objective == "time" and not takes_long(self.scenario) and suits_the_paper(self.scenario)

    @property
    def channels(self) -> list[str]:
        has_its_own = channel_of(self.came_as or self.scenario) == OWN
        return [*READY_MADE, OWN] if has_its_own else list(READY_MADE)

    def with_scenario(self, scenario: Scenario) -> "Request":
        """The same objective, method and start, as far as they apply to the new scenario."""
        start = self.start if self.start in starts(scenario) else "proposed"
        return replace(self, scenario=scenario, start=start).with_objective(self.objective)

    def with_objective(self, objective: str) -> "Request":
        """A periodic flight never ends, so it has no least energy."""
        request = replace(self, objective="time" if self.scenario.periodic else objective)
        return request if request.takes_the_paper else replace(request, method="joint")

    def with_channel(self, name: str) -> "Request":
        came_as = self.came_as or self.scenario
        return replace(self, came_as=came_as).with_scenario(with_channel(self.scenario, name, came_as.radio))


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
    if previous and (previous.objective != request.objective or takes_long(scenario)):
        previous = None  # for a large field, an answer from the last plan would come hardly sooner
    plan = solve(scenario, previous=previous, objective=request.objective)
    yield plan, None
    # With the quick answer on show, search all orders, so that the result does not hang on the past.
    if previous and _cost(fresh := solve(scenario, objective=request.objective)) < 1.001 * _cost(plan):
        bound_s, bound_wh = max(fresh.lower_bound_s, plan.lower_bound_s), max(fresh.lower_bound_wh, plan.lower_bound_wh)
        plan = replace(fresh, lower_bound_s=bound_s, lower_bound_wh=bound_wh)
        yield plan, None
    if request.method == "both":
        yield plan, solve(scenario, "paper", request.init)


def _cost(plan: Plan) -> float:
    return plan.energy_wh() if plan.objective == "energy" else plan.duration_s
