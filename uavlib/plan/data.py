"""The numbers that make up a plan. ``Plan`` adds the check, the summary and the file, which all read these."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..energy import Airframe
from ..scenario import Scenario

OBJECTIVES = ("time", "energy")


def frozen(values: np.ndarray) -> np.ndarray:
    """Make a new array read-only, so that a plan takes it without a copy."""
    values.flags.writeable = False
    return values


@dataclass(frozen=True, eq=False, repr=False)
class PlanData:
    """The fields of a ``Plan``, which describes them."""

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
    objective: str = "time"
    airframe: Airframe = Airframe()
    deadline_s: float | None = None
    lower_bound_wh: float = 0.0
    model: Any = None
    model_name: str | None = None

    def __post_init__(self) -> None:
        if self.model_name is None:
            object.__setattr__(self, "model_name", str(self.model or ""))
        for key in ("time_s", "x_m", "y_m", "bandwidth_share", "power_w"):
            values = getattr(self, key)
            # Plans that are made from one another share their arrays, which for a large field take hundreds of MB.
            is_floats = type(values) is np.ndarray and values.dtype == float
            if not is_floats or values.flags.writeable or values.base is not None:
                object.__setattr__(self, key, frozen(np.array(values, dtype=float)))

    @property
    def duration_s(self) -> float:
        """The mission's length, or the period."""
        return float(self.time_s[-1])

    @property
    def is_late(self) -> bool:
        """Whether it takes longer than its deadline, as a mission may."""
        return self.deadline_s is not None and self.duration_s > self.deadline_s

    @property
    def gap(self) -> float:
        """The most that any other plan could save, as a share of the duration, or of the energy if that is the aim."""
        if self.objective == "energy":
            bound, spent = self.lower_bound_wh, self.energy_wh()
        else:
            bound, spent = self.lower_bound_s, self.duration_s
        return max(0.0, 1 - bound / spent) if spent > 0 else 0.0

    @property
    def path_m(self) -> np.ndarray:
        """The knots, shape (N + 1, 2)."""
        return np.column_stack([self.x_m, self.y_m])

    def users_m(self, time_s: np.ndarray) -> np.ndarray:
        """Where the users are at these times: (users, times, 2), or (users, 1, 2) if they stand still."""
        return self.model.users_m(time_s) if self.model else self.scenario.positions_m[:, None]

    @property
    def distance_m(self) -> float:
        return float(np.hypot(np.diff(self.x_m), np.diff(self.y_m)).sum())

    @property
    def speed_mps(self) -> np.ndarray:
        """The speed in each interval."""
        return np.hypot(np.diff(self.x_m), np.diff(self.y_m)) / np.maximum(np.diff(self.time_s), 1e-12)

    def energy_wh(self, airframe: Airframe | None = None) -> float:
        """The propulsion energy of the mission, or of one period, by default with the plan's own airframe."""
        return float((airframe or self.airframe).power_w(self.speed_mps) @ np.diff(self.time_s) / 3600)
