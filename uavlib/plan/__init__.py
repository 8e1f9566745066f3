"""The answer: a timed path with its radio. ``Plan`` joins its data, its check, its summary and its file format."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from ..display import ShownText, card
from ..energy import Airframe
from ..errors import InputError
from ..safe_io import PathLike, write_text
from ..scenario import outlines_of
from .check import Report, check
from .data import PlanData
from .file import plan_from_dict, plan_to_json, read_json
from .summary import summarise

__all__ = ["Plan", "load_plan"]


@dataclass(frozen=True, eq=False, repr=False)
class Plan(PlanData):
    """The UAV flies straight, at constant speed, between N + 1 knots; the radio is constant between knots.

    ``bandwidth_share`` and ``power_w`` have shape (links, N), with the links in the order of the scenario's
    flows and a relay's uplink before its downlink. No plan for the scenario is shorter than
    ``lower_bound_s``. ``details`` holds what the method recorded on its way, as JSON values.

    ``objective`` is what the plan minimises: ``"time"``, or the ``"energy"`` of its ``airframe``. For energy, no
    plan that ends within any ``deadline_s`` takes less than ``lower_bound_wh``.

    ``model`` is the changed ``Model`` that the check flies, if any. ``model_name`` names the one it was made with.
    """

    def check(self) -> Report:
        """Fly the plan in continuous time, and report what each flow gets and any limit that is broken."""
        return self._report

    @cached_property
    def _report(self) -> Report:
        return check(self)

    def summary(
        self, airframe: Airframe | None = None, battery_wh: float | None = None, *, all_flows: bool = False
    ) -> ShownText:
        """A few lines on the duration, the gap, the distance, the energy and each flow, with any warnings.

        Of more than 12 flows, it shows the most doubtful, unless you ask for ``all_flows``.
        """
        text = ShownText(summarise(self, self.check(), airframe or self.airframe, battery_wh, all_flows))
        names = [user.name for user in self.scenario.users]
        rows = [[line] for line in text.splitlines()]
        text.html = card(rows, self.scenario.positions_m, names, self.path_m, *outlines_of(self.scenario))
        return text

    def save(self, path: PathLike) -> None:
        """Write the plan, with its scenario, as JSON that ``load_plan`` reads."""
        write_text(path, plan_to_json(self))

    def _repr_html_(self) -> str:
        return self.summary().html

    def __repr__(self) -> str:
        if self.objective == "energy":
            spent = f"{self.energy_wh():.2f} Wh in {self.duration_s:.1f} s"
            return f"<Plan by {self.method}: {spent}, at least {self.lower_bound_wh:.2f} Wh needed>"
        return f"<Plan by {self.method}: {self.duration_s:.1f} s, at least {self.lower_bound_s:.1f} s needed>"


def load_plan(path: PathLike, model: Any = None) -> Plan:
    """Read a plan that ``Plan.save``, or any program that follows the format, wrote.

    For a plan that was made with a changed ``model``, give that class or an instance of it. Checked against any other
    model, the plan fails, and the report says why.
    """
    stored = read_json(path, plan_from_dict)
    model = model(stored.scenario) if callable(model) else model
    if model is not None and getattr(model, "scenario", None) != stored.scenario:
        raise InputError(f"model must be a subclass of Model, or a Model of the scenario in {path}")
    return replace(Plan(**vars(stored)), model=None if str(model) == "Model" else model)
