"""What a second of flight costs at each speed, and the speeds that follow from it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import minimize_scalar

from ...energy import Airframe
from ...scenario import Scenario


@dataclass(frozen=True)
class PricedPower:
    """The airframe's power up to ``top_mps``, plus a price on time, which is how a deadline enters.

    For any constants, the power falls to one minimum, which may be at rest, and is convex from there on.
    """

    airframe: Airframe
    top_mps: float
    price_w: float = 0.0

    def watts(self, speed_mps: ArrayLike) -> np.ndarray:
        return self.airframe.power_w(speed_mps) + self.price_w

    @cached_property
    def loiter_mps(self) -> float:
        """The speed at which a second costs least."""
        return self._best_speed(self.airframe.power_w)

    @cached_property
    def cruise_mps(self) -> float:
        """The speed at which a metre costs least. Flying faster never pays, since it also moves less data."""
        return self._best_speed(lambda speed_mps: self.watts(speed_mps) / speed_mps)

    @property
    def least_w(self) -> float:
        return float(self.watts(self.loiter_mps))

    @property
    def least_j_per_m(self) -> float:
        return float(self.watts(self.cruise_mps)) / self.cruise_mps

    def curve(self, unit_mps: float) -> np.ndarray:
        """``Problem.power_curve``, as cost.py reads it, for a problem whose top speed is ``unit_mps``."""
        airframe = self.airframe
        terms_w = [
            airframe.blade_power_w + self.price_w,
            3 * airframe.blade_power_w * (unit_mps / airframe.tip_speed_mps) ** 2,
            airframe.drag_kg_per_m * unit_mps**3,
            airframe.induced_power_w,
        ]
        inflow = (unit_mps / airframe.induced_speed_mps) ** 2 / 2
        return np.array([self.loiter_mps / unit_mps, *np.divide(terms_w, self.least_w), inflow])

    def _best_speed(self, cost: Callable[[Any], np.ndarray]) -> float:
        """A scan finds the valley, whatever its scale, and a search its floor."""
        speeds = self.top_mps * np.geomspace(1e-9, 1, 200)
        lowest = int(cost(speeds).argmin())
        valley = speeds[max(lowest - 1, 0)], speeds[min(lowest + 1, len(speeds) - 1)]
        found = minimize_scalar(cost, bounds=valley, method="bounded", options={"xatol": 1e-9 * valley[1]})
        return min(self.top_mps, float(found.x), key=lambda speed: float(cost(speed)))


def at_speed(scenario: Scenario, top_mps: float) -> Scenario:
    """The scenario with another top speed."""
    return replace(scenario, uav=replace(scenario.uav, max_speed_mps=top_mps))
