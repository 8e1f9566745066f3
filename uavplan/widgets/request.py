"""What the explorer's controls ask for, and the plans that answer it."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache, lru_cache
from typing import Any, NamedTuple

from uavlib.errors import InputError
from uavlib.paper.printed import PRINTED_TIMES, PrintedTime
from uavlib.paper.search import refuse_unsupported
from uavlib.paper.simulation import paper_scenario
from uavlib.paper.starts import proposed
from uavlib.plan import Plan
from uavlib.scenario import DEMAND_KEY, Scenario

from ..planner.solve import refuse_too_large, solve
from ..sites.hints import Remedy
from ..sites.load import sites_from_bytes
from ..sites.scenarios import is_scenario, parse_keys, parse_scenario
from ..sizes import is_large
from .edits import OWN, READY_MADE, channel_of, settings, with_channel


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
        return self.objective == "time" and not is_large(self.scenario) and suits_the_paper(self.scenario)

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


class Answer(NamedTuple):
    plan: Plan
    overlay: Plan | None = None  # the paper's plan, to lay over the joint planner's
    proposed: Plan | None = None  # the paper's plan from its proposed start, if another start is on show


def answers(request: Request, previous: Plan | None) -> Iterator[Answer]:
    """Ever fuller answers. The first is the quickest to find."""
    scenario = request.scenario
    if request.method != "paper":
        for plan in _joint_plans(request, previous):
            yield Answer(plan)
    if request.method != "joint":
        paper = _by_the_paper(scenario, request.init)
        own_start = None if request.init == proposed(scenario) else _by_the_paper(scenario, proposed(scenario))
        yield Answer(paper, None, own_start) if request.method == "paper" else Answer(plan, paper, own_start)


@lru_cache(maxsize=8)
def _by_the_paper(scenario: Scenario, init: str) -> Plan:
    return solve(scenario, "paper", init)


def _joint_plans(request: Request, previous: Plan | None) -> Iterator[Plan]:
    scenario = request.scenario
    if previous and (previous.objective != request.objective or is_large(scenario)):
        previous = None  # for a large field, an answer from the last plan would come hardly sooner
    plan = solve(scenario, previous=previous, objective=request.objective)
    yield plan
    # With the quick answer on show, search all orders, so that the result does not hang on the past.
    if previous and _cost(fresh := solve(scenario, objective=request.objective)) < 1.001 * _cost(plan):
        bound_s, bound_wh = max(fresh.lower_bound_s, plan.lower_bound_s), max(fresh.lower_bound_wh, plan.lower_bound_wh)
        yield replace(fresh, lower_bound_s=bound_s, lower_bound_wh=bound_wh)


def _cost(plan: Plan) -> float:
    return plan.energy_wh() if plan.objective == "energy" else plan.duration_s


# --- A file that was uploaded to the explorer.


@dataclass(frozen=True)
class Upload:
    name: str
    content: bytes
    hints: dict[str, Any] = field(default_factory=dict)  # the remedies that have been chosen so far

    def read(self, present: Scenario) -> Scenario:
        """The scenario in the file, or the sites in it with the present demand, UAV and radio."""
        if is_scenario(self.content, self.name):
            scenario = self._scenario()
        else:
            scenario = replace(self._sites(present), radio=present.radio)
        refuse_too_large(scenario)
        return replace(scenario, source=scenario.source or f"Read {len(scenario.users)} users from {self.name}")

    def _scenario(self) -> Scenario:
        keys = parse_keys(self.content, self.name)
        if isinstance(keys, dict) and isinstance(keys.get("users"), str | dict):
            raise InputError(f"{self.name} takes its users from another file; upload that site list instead")
        return parse_scenario(self.content, self.name)

    def _sites(self, present: Scenario) -> Scenario:
        now = settings(present)
        options: dict[str, Any] = {
            "power_w": now["user_power_mw"] / 1000,
            "uav": replace(present.uav, start=None, end=None),
        }
        options |= self.hints
        with_demand: dict[str, Any] = options | {DEMAND_KEY[present.operation]: now["demand"]}
        try:
            return sites_from_bytes(self.content, self.name, **with_demand)
        except InputError:
            with suppress(InputError):  # the list may have demands of its own, for the other operation
                return sites_from_bytes(self.content, self.name, **options)
            raise

    def with_remedy(self, remedy: Remedy) -> "Upload":
        return replace(self, hints=self.hints | remedy.hints)


def button_text(remedy: Remedy) -> str:
    """Such as "If they are metres" or "Number the sites"."""
    text = remedy.when.removeprefix("to ")
    return text[:1].upper() + text[1:]
