"""A file that was uploaded to the explorer."""

from dataclasses import dataclass, field, replace
from typing import Any

from ..planner.solve import refuse_too_large
from ..scenario import DEMAND_KEY, Scenario
from ..sites.load import sites_from_bytes
from ..sites.messages import Remedy
from ..sites.scenarios import is_scenario, parse_scenario
from .edits import settings


@dataclass(frozen=True)
class Upload:
    name: str
    content: bytes
    hints: dict[str, Any] = field(default_factory=dict)  # the remedies that have been chosen so far

    def read(self, present: Scenario) -> Scenario:
        """The scenario in the file, or the sites in it with the present demand, UAV and radio."""
        if is_scenario(self.content, self.name):
            scenario = parse_scenario(self.content, self.name)
        else:
            now = settings(present)
            defaults = {DEMAND_KEY[present.operation]: now["demand"], "power_w": now["user_power_mw"] / 1000}
            sites = sites_from_bytes(self.content, self.name, **defaults | self.hints)
            scenario = replace(sites, radio=present.radio, uav=replace(present.uav, start=None, end=None))
        refuse_too_large(scenario)
        return replace(scenario, source=scenario.source or f"Read {len(scenario.users)} users from {self.name}")

    def with_remedy(self, remedy: Remedy) -> "Upload":
        return replace(self, hints=self.hints | remedy.hints)


def button_text(remedy: Remedy) -> str:
    """Such as "Units: metres, if they are metres"."""
    parts = [key.replace("_", " ") + ("" if value is True else f": {value}") for key, value in remedy.hints.items()]
    text = ", ".join(filter(None, [*parts, remedy.when]))
    return text[:1].upper() + text[1:]
