"""ArduCopter: each leg is an S-curve from rest to rest, and a corner is cut by starting the next leg early."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from ...geometry import as_pairs
from .autopilot import Autopilot, Track

JERK_RISE_S = 0.2  # jerk itself takes this long to build up
SAMPLES = 40  # of each speeding up and slowing down


class SCurve(NamedTuple):
    """A straight flight from rest to rest.

    Acceleration rises evenly for ``ramp_s``, stays, and falls evenly, so that ``peak_mps`` is reached after
    ``speed_up_s``. Slowing down is the mirror image.
    """

    direction: complex
    peak_mps: float
    ramp_s: float
    speed_up_s: float
    duration_s: float

    def covered_m(self, time_s: np.ndarray) -> np.ndarray:
        """The distance flown: a speeding up, less the same one begun when braking starts."""
        return self._speeding_up_m(time_s) - self._speeding_up_m(time_s - self.duration_s + self.speed_up_s)

    def _speeding_up_m(self, time_s: np.ndarray) -> np.ndarray:
        if self.peak_mps == 0:
            return np.zeros_like(time_s)
        fall_s = self.speed_up_s - self.ramp_s
        jerk = self.peak_mps / fall_s / self.ramp_s
        t = np.clip(time_s, 0, self.speed_up_s)
        cubes = t**3 - np.maximum(t - self.ramp_s, 0) ** 3 - np.maximum(t - fall_s, 0) ** 3
        return jerk * cubes / 6 + self.peak_mps * np.maximum(time_s - self.speed_up_s, 0)


@dataclass(frozen=True, kw_only=True)
class ArduCopter(Autopilot):
    """ArduPilot's multicopter firmware. Give the parameters that differ on your aircraft, in metres and seconds."""

    name = "arducopter"
    label = "ArduCopter"
    firmware_type = 3

    max_speed_mps: float = 20.0  # the most that an export commands; the firmware does not cap a speed item
    acceleration_mps2: float = 2.5  # WPNAV_ACCEL; twice this is allowed in corners
    jerk_mps3: float = 1.0  # WPNAV_JERK
    radius_m: float = 2.0  # WPNAV_RADIUS
    climb_mps: float = 2.5  # WPNAV_SPEED_UP
    descent_mps: float = 1.5  # WPNAV_SPEED_DN
    landing_mps: float = 0.5  # LAND_SPEED
    return_mps: float = 10.0  # WPNAV_SPEED

    def track(self, waypoints: np.ndarray, holds_s: np.ndarray, speed_mps: float) -> Track:
        legs = [self._leg(step, speed_mps) for step in np.diff(waypoints)]
        arrives_s, leaves_s, starts_s = [0.0], [holds_s[0]], [holds_s[0]]
        for leg, following, hold_s in zip(legs, [*legs[1:], None], holds_s[1:], strict=False):
            overlap_s = self._overlap_s(leg, following, speed_mps) if following and hold_s == 0 else 0.0
            stops_s = starts_s[-1] + leg.duration_s
            arrives_s.append(stops_s - overlap_s / 2)
            leaves_s.append(arrives_s[-1] + hold_s)
            starts_s.append(stops_s + hold_s - overlap_s)

        moments = [np.array(arrives_s), np.array(leaves_s)]
        for leg, start_s in zip(legs, starts_s, strict=False):
            changing_s = np.linspace(0, leg.speed_up_s, SAMPLES)
            moments += [start_s + changing_s, start_s + leg.duration_s - changing_s]
        time_s = np.unique(np.concatenate(moments).round(6))

        # Where two legs overlap, their motions add up.
        moves = np.zeros(len(time_s), complex)
        for leg, start_s in zip(legs, starts_s, strict=False):
            first, last = np.searchsorted(time_s, [start_s - 1e-6, start_s + leg.duration_s + 1e-6])
            moves[first + 1 : last] += leg.direction * np.diff(leg.covered_m(time_s[first:last] - start_s))
        return Track(time_s, as_pairs(waypoints[0] + moves.cumsum()), moments[0].round(6), moments[1].round(6))

    def _leg(self, step: complex, speed_mps: float) -> SCurve:
        length_m = abs(step)
        if length_m < 1e-6:
            return SCurve(0j, 0.0, 0.0, 0.0, 0.0)

        def spare_m(peak_mps: float) -> float:
            return length_m - peak_mps * self._speed_up(peak_mps)[1]

        peak_mps = speed_mps if spare_m(speed_mps) >= 0 else brentq(spare_m, 1e-12, speed_mps)
        ramp_s, speed_up_s = self._speed_up(peak_mps)
        return SCurve(step / length_m, peak_mps, ramp_s, speed_up_s, length_m / peak_mps + speed_up_s)

    def _speed_up(self, speed_mps: float) -> tuple[float, float]:
        """The seconds in which acceleration builds up, and those in which ``speed_mps`` is reached from rest."""
        # With no time at constant acceleration, speed = jerk × (ramp - rise) × ramp.
        ramp_s = JERK_RISE_S / 2 + math.sqrt(JERK_RISE_S**2 / 4 + speed_mps / self.jerk_mps3)
        full_ramp_s = self.acceleration_mps2 / self.jerk_mps3 + JERK_RISE_S
        if ramp_s <= full_ramp_s:
            return ramp_s, 2 * ramp_s
        return full_ramp_s, full_ramp_s + speed_mps / self.acceleration_mps2

    def _overlap_s(self, leg: SCurve, following: SCurve, speed_mps: float) -> float:
        """How long before the end of ``leg`` the next one starts.

        It is the longest overlap, up to half of either leg, in whose middle the aircraft is within the waypoint's
        radius, the speed and the corner acceleration.
        """
        longest_s = min(leg.duration_s / 2, following.duration_s / 2, max(leg.speed_up_s, following.speed_up_s))
        if longest_s == 0:
            return 0.0
        half_s, step_s = np.linspace(0, longest_s / 2, 200, retstep=True)
        to_go = leg.direction * leg.covered_m(half_s)  # a leg is the same flown backwards
        gone = following.direction * following.covered_m(half_s)
        velocity = np.gradient(gone + to_go, step_s)
        acceleration = np.gradient(np.gradient(gone - to_go, step_s), step_s)
        allowed = abs(gone - to_go) <= self.radius_m
        allowed &= (abs(velocity) <= speed_mps) & (abs(acceleration) <= 2 * self.acceleration_mps2)
        return 2 * half_s[allowed].max(initial=0)
