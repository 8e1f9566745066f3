"""``fly``: how ArduCopter and PX4 fly a list of waypoints. docs/missions.md describes both models."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from uavlib.errors import InputError
from uavlib.scenario import Uav, choice, number

from .arducopter import ArduCopter
from .autopilot import Autopilot, Track
from .px4 import PX4

__all__ = ["AUTOPILOTS", "PX4", "ArduCopter", "Autopilot", "Track", "autopilots_for", "fly", "in_wind"]

AUTOPILOTS: dict[str, Autopilot] = {autopilot.name: autopilot for autopilot in (ArduCopter(), PX4())}
LEAST_SPEED_MPS = 0.1


def fly(
    waypoints_m: ArrayLike, holds_s: ArrayLike, speed_mps: float, autopilot: str | Autopilot = "arducopter"
) -> Track:
    """The timed track of a waypoint mission, from rest at the first waypoint to the end of the last one's hold.

    ``waypoints_m`` has shape (n, 2), and ``holds_s`` has the seconds to wait at each. ``autopilot`` is
    ``"arducopter"`` or ``"px4"`` at its default parameters, or one with your own, such as ``PX4(jerk_mps3=8)``.
    The aircraft follows its autopilot perfectly, in level flight and still air.
    """
    points, holds = _numbers(waypoints_m, "waypoints_m"), _numbers(holds_s, "holds_s")
    if points.ndim != 2 or points.shape[1] != 2 or len(points) == 0:
        raise InputError(f"waypoints_m must be one or more pairs (x, y), not an array of shape {points.shape}")
    if holds.shape != (len(points),):
        raise InputError(f"holds_s must have one value for each of the {len(points)} waypoints")
    if holds.min() < 0:
        raise InputError(f"holds_s[{holds.argmin()}] must not be negative")
    return _autopilot(autopilot).track(points @ [1, 1j], holds, number(speed_mps, "speed_mps", 0.01, 1e4))


def autopilots_for(autopilot: str | Autopilot | None) -> list[Autopilot]:
    """The one that is named or given, or else both at their defaults."""
    return list(AUTOPILOTS.values()) if autopilot is None else [_autopilot(autopilot)]


def in_wind(autopilots: Sequence[Autopilot], uav: Uav, wind_mps: float) -> list[Autopilot]:
    """The autopilots, held to the ground speed that the aircraft can keep against this wind."""
    if not number(wind_mps, "wind_mps", 0, 100):
        return list(autopilots)
    if (left_mps := uav.max_speed_mps - wind_mps) < LEAST_SPEED_MPS:
        raise InputError(
            f"a wind of {wind_mps:g} m/s leaves no speed, since uav.max_speed_mps is {uav.max_speed_mps:g}"
        )
    return [replace(each, max_speed_mps=min(each.max_speed_mps, left_mps)) for each in autopilots]


def _autopilot(autopilot: str | Autopilot) -> Autopilot:
    if isinstance(autopilot, Autopilot):
        return autopilot
    choice(autopilot, "autopilot", tuple(AUTOPILOTS))
    return AUTOPILOTS[autopilot]


def _numbers(values: ArrayLike, name: str) -> np.ndarray:
    try:
        array = np.array(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be an array of numbers") from None
    if not (abs(array) <= 1e9).all():
        raise InputError(f"{name} must hold finite numbers, of at most 1e9")
    return array
