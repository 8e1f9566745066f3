"""What a study is made of."""

import hashlib
import inspect
import time
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, replace
from functools import partial
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from uavlib.energy import Airframe
from uavlib.errors import InfeasibleError, InputError
from uavlib.paper.model import MOST_SLOTS, Model
from uavlib.paper.search import CONVERGED, RULE, Rule, refuse_unsupported, solve_paper
from uavlib.paper.simulation import paper_scenario, random_layout
from uavlib.paper.starts import proposed
from uavlib.plan import Plan
from uavlib.plan.check import SLACK
from uavlib.plan.data import OBJECTIVES
from uavlib.scenario import Radio, Scenario, Uav, choice, number
from uavlib.scenario.file import radio_to_dict, scenario_to_dict

from ..files import as_text
from ..planner.joint import capacity_of
from ..planner.solve import METHODS, solve

# --- What all the cases of a study share: the radio, the aircraft, the model, and what to minimise.


@dataclass(frozen=True)
class Setting:
    """The defaults are the paper's."""

    radio: Radio = Radio()
    objective: str = "time"
    airframe: Airframe | None = None
    deadline_s: float | None = None
    uav: Uav = Uav()
    model: Callable[[Scenario], Model] | None = None

    def __post_init__(self) -> None:
        for key, kind in (("radio", Radio), ("uav", Uav), ("airframe", Airframe)):
            if not isinstance(value := getattr(self, key), kind) and (key, value) != ("airframe", None):
                raise InputError(
                    f"{key} must be a{'n' * (key == 'airframe')} {kind.__name__}, not {type(value).__name__}"
                )
        if self.model is not None and not (callable(self.model) and isinstance(self.model(self.scenario()), Model)):
            raise InputError("model must be a subclass of Model, or a function that makes a Model of a scenario")
        choice(self.objective, "objective", OBJECTIVES)
        if self.deadline_s is not None:
            object.__setattr__(self, "deadline_s", number(self.deadline_s, "deadline_s", 1e-9, 1e15))

    def scenario(self, *case: Any) -> Scenario:
        """``paper_scenario(*case)`` with this radio and aircraft."""
        return replace(paper_scenario(*case), radio=self.radio, uav=self.uav)

    @property
    def aim(self) -> dict[str, Any]:
        """Keywords for ``solve``."""
        return {"objective": self.objective, "airframe": self.airframe, "deadline_s": self.deadline_s}

    def identity(self) -> dict[str, Any]:
        """As study.json holds it. It is empty for the paper's own setting."""
        if self == Setting():
            return {}
        airframe = {key: float(value) for key, value in asdict(self.airframe or Airframe()).items()}
        found = self.aim | {"airframe": airframe, "radio": radio_to_dict(self.radio)}
        found |= {"uav": scenario_to_dict(self.scenario())["uav"]} if self.uav != Uav() else {}
        return found | ({"model": _fingerprint(self.model(self.scenario()))} if self.model else {})

    def refusal(self, operation: str, method: object) -> str:
        """Why no case with this operation and method can run, or "" if one can."""
        if self.objective == "energy" and operation == "periodic":
            return 'objective="energy" needs one-time operation, so leave rates_mbps out'
        if self.objective == "energy" and method == "paper":
            return 'the paper\'s method does not take objective="energy", so leave it out of methods'
        if method == "paper":
            try:
                refuse_unsupported(self.scenario())
            except InputError as error:
                return f"methods: {error}"
        return ""


# --- What a study is made of, and how one case becomes a row.

MOST_CASES = 1_000_000
Choice = str | Callable


class Case(NamedTuple):
    number: int
    seed: int
    layout: int
    operation: str
    demand: float
    method: Choice
    start: Choice | None
    setting: Setting
    rule: Rule
    most_slots: int


@dataclass(frozen=True)
class Grid:
    layouts: int
    seed: int
    rates_mbps: Sequence[float]
    data_mbit: Sequence[float]
    starts: Sequence[Choice]
    methods: Sequence[Choice]
    setting: Setting = Setting()
    rule: Rule = CONVERGED
    most_slots: int = MOST_SLOTS

    def __post_init__(self) -> None:
        for key, least in (("layouts", 1), ("seed", 0), ("most_slots", 3)):
            if not isinstance(value := getattr(self, key), Integral) or value < least:
                raise InputError(f"{key} must be a whole number from {least}, not {value!r}")
        options = {"starts": ("circle", "tsp", "pdp", "proposed"), "methods": METHODS}
        for key in ("rates_mbps", "data_mbit", *options):
            values = getattr(self, key)
            if not isinstance(values, list | tuple | range | np.ndarray):
                raise InputError(f"{key} must be a list, not {values!r}")
            for value in values:
                if key not in options:
                    number(value, key, 1e-9, 1e9)
                elif not callable(value):
                    choice(value, key, options[key])
            names = [name_of(value) if callable(value) else value for value in values]
            if len(set(names)) < len(names):
                raise InputError(f"{key} holds the same entry twice; each function needs its own name")

    def cases(self) -> list[Case]:
        demands = [("periodic", d) for d in self.rates_mbps] + [("one-time", d) for d in self.data_mbit]
        each = [
            (operation, float(demand), method, start, self.setting, self.rule, self.most_slots)
            for operation, demand in demands
            for method in self.methods
            for start in (self.starts if method == "paper" else [None])
            if (operation, start) != ("periodic", "pdp")
        ]
        for operation, _, method, *_ in each:
            if refusal := self.setting.refusal(operation, method):
                raise InputError(refusal)
        if not 0 < self.layouts * len(each) <= MOST_CASES:
            raise InputError(f"the study has {self.layouts * len(each)} cases, and needs from 1 to {MOST_CASES}")
        return [Case(n, self.seed, n // len(each), *each[n % len(each)]) for n in range(self.layouts * len(each))]

    def identity(self) -> dict[str, Any]:
        """What makes two studies the same. A function is known by its name and a digest of its code."""
        return {
            "layouts": int(self.layouts),
            "seed": int(self.seed),
            "rates_mbps": [float(value) for value in self.rates_mbps],
            "data_mbit": [float(value) for value in self.data_mbit],
            "starts": [_fingerprint(start) for start in self.starts],
            "methods": [_fingerprint(method) for method in self.methods],
            "rule": None if self.rule == RULE else list(self.rule),
            "most_slots": None if self.most_slots == MOST_SLOTS else int(self.most_slots),
        }


def name_of(item: Choice) -> str:
    inner = item.func if isinstance(item, partial) and not hasattr(item, "__name__") else item
    return item if isinstance(item, str) else getattr(inner, "__name__", type(inner).__name__)


def _fingerprint(item: Choice | Model) -> str:
    if isinstance(item, str):
        return item
    if isinstance(item, Model):
        own = type(item).__mro__[: type(item).__mro__.index(Model)]
        methods = [_fingerprint(each) for kind in own for each in vars(kind).values() if inspect.isfunction(each)]
        return f"{item}@{hashlib.sha256(''.join(methods).encode()).hexdigest()[:12]}"
    function, bound = (item.func, [*item.args, *item.keywords.values()]) if isinstance(item, partial) else (item, [])
    bound += [cell.cell_contents for cell in getattr(function, "__closure__", None) or ()]
    try:
        source = inspect.getsource(function)
    except (OSError, TypeError):
        source = getattr(getattr(function, "__code__", None), "co_code", b"").hex()
    settings = [value for value in bound if isinstance(value, int | float | str)]
    return f"{name_of(item)}@{hashlib.sha256(f'{source}{settings}'.encode()).hexdigest()[:12]}"


def _by_the_paper(case: Case, problem: Scenario | Model, start: Choice | None) -> Plan:
    """A changed model's plans are made to pass the check. The paper's are as the paper would give them."""
    if isinstance(problem, Scenario) and problem.periodic:
        capacity_of(problem)  # refuses at once what the search on T would take long to give up on
    return solve_paper(problem, start, case.most_slots, rule=case.rule, checked=isinstance(problem, Model))


def run_case(case: Case) -> dict[str, Any]:
    """Solve and check one case. Whatever goes wrong becomes the row's status and cause."""
    setting, layout = case.setting, random_layout(case.seed, case.layout)
    scenario = setting.scenario(case.operation, case.demand, layout)
    start = proposed(scenario) if case.start == "proposed" else case.start
    row: dict[str, Any] = {
        "case": case.number,
        "layout": case.layout,
        "operation": case.operation,
        "demand": case.demand,
        "method": as_text(name_of(case.method)),
        "start": as_text(name_of(start or "")),
    }
    began = time.perf_counter()
    try:
        model = setting.model(scenario) if setting.model else None
        if case.method == "paper":
            plan = _by_the_paper(case, model or scenario, start)
        else:
            plan = case.method(scenario) if callable(case.method) else solve(scenario, **setting.aim)
        if not isinstance(plan, Plan):
            raise InputError(f"the method returned {type(plan).__name__}, not a Plan")
        # Whatever a method took the world to be, its plan is flown in that of the study.
        report = replace(plan, scenario=scenario, model=model, model_name=None).check()
        bounded = case.method == "joint" and model is None
        faults = list(report.faults)
        if setting.deadline_s is not None and plan.duration_s > setting.deadline_s * (1 + SLACK):
            faults.append(f"it misses the deadline of {setting.deadline_s:g} s")
        row |= {
            "status": "fails check" if faults else "ok",
            "duration_s": round(plan.duration_s, 3),
            "lower_bound_s": round(plan.lower_bound_s, 3) if bounded else None,
            "energy_wh": round(plan.energy_wh(setting.airframe or Airframe()), 4),
            "lower_bound_wh": round(plan.lower_bound_wh, 4) if bounded and setting.objective == "energy" else None,
            "delivered": round(min(report.delivered), 5),
            "cause": "; ".join(faults),
        }
    except InfeasibleError as error:
        row |= {
            "status": "infeasible",
            "delivered": error.share and round(error.share, 5),
            "cause": str(error),
        }
    except Exception as error:  # a researcher's function may raise anything
        row |= {"status": "error", "cause": f"{type(error).__name__}: {error}"}
    return row | {
        "cause": as_text(" ".join(row["cause"].split())),
        "seconds": round(time.perf_counter() - began, 3),
    }
