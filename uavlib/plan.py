"""The answer: a timed path, with every link's bandwidth and power along it."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .check import Report, check
from .energy import Airframe
from .files import PathLike
from .scenario import Scenario


@dataclass(frozen=True, eq=False, repr=False)
class Plan:
    """The UAV flies straight, at constant speed, between N + 1 knots; the radio is constant between knots.

    ``bandwidth_share`` and ``power_w`` have shape (links, N), with the links in the order of the scenario's
    flows and a relay's uplink before its downlink. No plan for the scenario is shorter than
    ``lower_bound_s``. ``details`` holds what the method recorded on its way, as JSON values.
    """

    scenario: Scenario
    time_s: np.ndarray
    x_m: np.ndarray
    y_m: np.ndarray
    bandwidth_share: np.ndarray
    power_w: np.ndarray
    method: str = "custom"
    solver: str = ""
    lower_bound_s: float = 0.0
    details: dict[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for key in ("time_s", "x_m", "y_m", "bandwidth_share", "power_w"):
            values = np.array(getattr(self, key), dtype=float)
            values.flags.writeable = False
            object.__setattr__(self, key, values)

    @property
    def duration_s(self) -> float:
        """The mission's length, or the period."""
        return float(self.time_s[-1])

    @property
    def gap(self) -> float:
        """1 - bound / duration: the most that any other plan could save."""
        return max(0.0, 1 - self.lower_bound_s / self.duration_s) if self.duration_s > 0 else 0.0

    @property
    def path_m(self) -> np.ndarray:
        """The knots, shape (N + 1, 2)."""
        return np.column_stack([self.x_m, self.y_m])

    @property
    def distance_m(self) -> float:
        return float(np.hypot(np.diff(self.x_m), np.diff(self.y_m)).sum())

    @property
    def speed_mps(self) -> np.ndarray:
        """The speed in each interval."""
        return np.hypot(np.diff(self.x_m), np.diff(self.y_m)) / np.maximum(np.diff(self.time_s), 1e-12)

    def energy_wh(self, airframe: Airframe | None = None) -> float:
        """The propulsion energy of the mission, or of one period."""
        return float((airframe or Airframe()).power_w(self.speed_mps) @ np.diff(self.time_s) / 3600)

    def check(self) -> Report:
        """Fly the plan in continuous time, and report what each flow gets and any limit that is broken."""
        return check(self)

    def summary(self, airframe: Airframe | None = None, battery_wh: float | None = None) -> str:
        """A few lines on the duration, the gap, the distance, the energy and each flow, with any warnings."""
        from .summary import summarise

        return summarise(self, airframe or Airframe(), battery_wh)

    def save(self, path: PathLike) -> None:
        """Write the plan, with its scenario, as JSON that ``load_plan`` reads."""
        from .formats.plan_file import save_plan

        save_plan(self, path)

    def __repr__(self) -> str:
        return f"<Plan by {self.method}: {self.duration_s:.1f} s, at least {self.lower_bound_s:.1f} s needed>"
