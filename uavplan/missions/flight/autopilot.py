"""What every flight model takes and gives."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, fields
from typing import ClassVar

import numpy as np

from uavlib.scenario import number

LANDING_M = 10  # the last metres of the descent are at the landing speed


@dataclass(frozen=True, eq=False)
class Track:
    """A modelled flight: the aircraft is at ``path_m[n]`` at ``time_s[n]``, and flies straight in between.

    Waypoint i is reached at ``arrives_s[i]``. Its hold ends at ``leaves_s[i]``, and the next leg begins.
    """

    time_s: np.ndarray
    path_m: np.ndarray
    arrives_s: np.ndarray
    leaves_s: np.ndarray

    @property
    def duration_s(self) -> float:
        return float(self.time_s[-1])

    @property
    def speed_mps(self) -> np.ndarray:
        """The speed in each interval."""
        return np.hypot(*np.diff(self.path_m, axis=0).T) / np.diff(self.time_s)

    def position_m(self, time_s: np.ndarray) -> np.ndarray:
        """Where the aircraft is at each of these times, shape (times, 2)."""
        return np.column_stack([np.interp(time_s, self.time_s, axis) for axis in self.path_m.T])


@dataclass(frozen=True, kw_only=True)
class Autopilot(ABC):
    """The parameters that both autopilots have. ``ArduCopter`` and ``PX4`` give their defaults and their names."""

    name: ClassVar[str]
    label: ClassVar[str]
    firmware_type: ClassVar[int]  # MAVLink's MAV_AUTOPILOT

    max_speed_mps: float
    acceleration_mps2: float
    jerk_mps3: float
    radius_m: float
    climb_mps: float
    descent_mps: float
    landing_mps: float
    return_mps: float
    # What the speeds above leave out. Both were measured on ArduCopter in its simulator, and stand in for PX4's.
    take_off_s: float = 8.0  # spinning up, speeding up, and settling at the first waypoint
    touch_down_s: float = 3.5  # settling above the spot, and starting down

    def __post_init__(self) -> None:
        for field in fields(self):
            number(
                getattr(self, field.name), f"{self.label} {field.name}", 0 if field.name.endswith("_s") else 0.05, 100
            )

    def vertical_s(self, altitude_m: float) -> tuple[float, float, float]:
        """The seconds of the climb, of the descent, and of its slow last metres."""
        landing_m = min(altitude_m, LANDING_M)
        return altitude_m / self.climb_mps, (altitude_m - landing_m) / self.descent_mps, landing_m / self.landing_mps

    def spacing_m(self, speed_mps: float) -> float:
        """About the shortest leg on which the aircraft keeps this speed: what it needs to start and to stop."""
        return speed_mps * (speed_mps / self.acceleration_mps2 + self.acceleration_mps2 / self.jerk_mps3)

    @abstractmethod
    def track(self, waypoints: np.ndarray, holds_s: np.ndarray, speed_mps: float) -> Track:
        """Fly from rest through ``waypoints``, which are complex numbers x + iy in metres."""
