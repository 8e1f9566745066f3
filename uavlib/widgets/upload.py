"""A file that was uploaded to the explorer."""

from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

from ..errors import InputError
from ..planner.solve import refuse_too_large
from ..scenario import DEMAND_KEY, Scenario
from ..scenario.file import parse_keys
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
