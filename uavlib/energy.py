"""Propulsion power of a rotary-wing aircraft in level flight (Zeng, Xu and Zhang, IEEE TWC 2019)."""

from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import ArrayLike

from .scenario import number


@dataclass(frozen=True)
class Airframe:
    """The model's constants. The defaults are its authors', who flew at most ``valid_to_mps``."""

    blade_power_w: float = 79.86  # P0
    induced_power_w: float = 88.63  # Pi
    tip_speed_mps: float = 120.0  # U
    induced_speed_mps: float = 4.03  # v0
    drag_ratio: float = 0.6  # d0
    air_density_kg_m3: float = 1.225  # ρ
    rotor_solidity: float = 0.05  # s
    rotor_area_m2: float = 0.503  # A
    valid_to_mps: float = 30.0

    def __post_init__(self) -> None:
        for field in fields(self):
            value = number(getattr(self, field.name), f"airframe {field.name}", 1e-9, 1e9)
            object.__setattr__(self, field.name, value)

    @property
    def drag_kg_per_m(self) -> float:
        """½ d0 ρ s A: the body's drag is this times the square of the speed."""
        return self.drag_ratio * self.air_density_kg_m3 * self.rotor_solidity * self.rotor_area_m2 / 2

    def power_w(self, speed_mps: ArrayLike) -> np.ndarray:
        """P0 (1 + 3 V² / U²) + Pi (√(1 + V⁴ / 4 v0⁴) - V² / 2 v0²)^½ + ½ d0 ρ s A V³."""
        speed = np.asarray(speed_mps, dtype=float)
        ratio = speed**2 / (2 * self.induced_speed_mps**2)
        blade = self.blade_power_w * (1 + 3 * speed**2 / self.tip_speed_mps**2)
        induced = self.induced_power_w / np.sqrt(np.hypot(1, ratio) + ratio)
        return blade + induced + self.drag_kg_per_m * speed**3
