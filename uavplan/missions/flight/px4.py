"""PX4: the aircraft steers for the waypoint, at a speed from which it could stop at the one after."""

import math
from dataclasses import dataclass

import numpy as np

from ...geometry import as_pairs
from .autopilot import Autopilot, Track

STEP_S = 0.05
TURN_SHARE = 0.5  # of the acceleration, that a turn is planned with: MPC_XY_TRAJ_P
ALIGNED = 0.98  # the cosine of the heading error at which a turn is over


@dataclass(frozen=True, kw_only=True)
class PX4(Autopilot):
    """PX4 on a multicopter. Give the parameters that differ on your aircraft, in metres and seconds."""

    name = "px4"
    label = "PX4"
    firmware_type = 12

    max_speed_mps: float = 12.0  # MPC_XY_VEL_MAX, which silently caps a speed item
    acceleration_mps2: float = 3.0  # MPC_ACC_HOR
    jerk_mps3: float = 4.0  # MPC_JERK_AUTO
    radius_m: float = 2.0  # NAV_ACC_RAD
    climb_mps: float = 1.5  # MPC_TKO_SPEED
    descent_mps: float = 1.5  # MPC_Z_V_AUTO_DN
    landing_mps: float = 0.7  # MPC_LAND_SPEED
    return_mps: float = 5.0  # MPC_XY_CRUISE

    def track(self, waypoints: np.ndarray, holds_s: np.ndarray, speed_mps: float) -> Track:
        points = waypoints.astype(complex).tolist()
        aircraft = _Aircraft(self, points[0], min(speed_mps, self.max_speed_mps))
        arrives_s, leaves_s = [], []
        for i, (point, hold_s) in enumerate(zip(points, holds_s.tolist(), strict=True)):
            passes = hold_s == 0 and 0 < i < len(points) - 1
            aircraft.approach(point, self._corner_mps(*points[i - 1 : i + 2]) if passes else 0.0)
            arrives_s.append(aircraft.time_s[-1])
            aircraft.hold(point, hold_s)
            leaves_s.append(aircraft.time_s[-1])
        path_m = as_pairs(np.array(aircraft.path))
        return Track(np.array(aircraft.time_s), path_m, np.array(arrives_s), np.array(leaves_s))

    def _corner_mps(self, before: complex, corner: complex, after: complex) -> float:
        """The speed on the circle that touches both legs a radius from the corner, if it can then stop at ``after``."""
        if before == corner or abs(after - corner) < self.radius_m:
            return 0.0
        inner_angle = abs(np.angle((before - corner) / (after - corner)))
        circle_m = self.radius_m * math.tan(inner_angle / 2)
        turning_mps = math.sqrt(TURN_SHARE * self.acceleration_mps2 * circle_m)
        return min(turning_mps, self.braking_mps(abs(after - corner), 0.0))

    def braking_m(self, speed_mps: float, final_mps: float) -> float:
        """The distance allowed for slowing down: the time to swing the acceleration round, then steady braking."""
        delay_s = 2 * self.acceleration_mps2 / self.jerk_mps3
        return speed_mps * delay_s + (speed_mps**2 - final_mps**2) / (2 * self.acceleration_mps2)

    def braking_mps(self, distance_m: float, final_mps: float) -> float:
        """The speed whose ``braking_m`` is this distance, and at least the final speed."""
        lag_mps = 2 * self.acceleration_mps2**2 / self.jerk_mps3
        speed_mps = math.sqrt(lag_mps**2 + 2 * self.acceleration_mps2 * distance_m + final_mps**2) - lag_mps
        return max(speed_mps, final_mps)


class _Aircraft:
    """A point that follows a wanted velocity within the limits on acceleration and jerk, and records its track."""

    def __init__(self, limits: PX4, start: complex, cruise_mps: float) -> None:
        self.limits, self.cruise_mps = limits, cruise_mps
        self.time_s, self.path = [0.0], [start]
        self.velocity = self.acceleration = 0j

    def approach(self, target: complex, final_mps: float) -> None:
        """Fly until the target is within the radius, or behind."""
        limits, leg = self.limits, target - self.path[-1]
        final_mps = min(final_mps, self.cruise_mps)
        cruise_ends_m = limits.braking_m(self.cruise_mps, final_mps) if final_mps < self.cruise_mps else 0.0
        cruise_ends_m = max(cruise_ends_m, limits.radius_m) + self.cruise_mps * STEP_S / 2
        wanted_mps = abs(self.velocity)
        while abs(ahead := target - self.path[-1]) > limits.radius_m and (ahead / leg).real > 0:
            distance_m, speed_mps = abs(ahead), abs(self.velocity)
            heading = ahead / distance_m
            allowed_mps = min(self.cruise_mps, limits.braking_mps(distance_m, final_mps))
            turning = speed_mps > 0.2 and (self.velocity / heading).real < ALIGNED * speed_mps
            wanted_mps = min(allowed_mps, wanted_mps) if turning else allowed_mps  # no speeding up in a turn
            if distance_m > cruise_ends_m and self._is_steady(self.cruise_mps * heading):
                self._record((distance_m - cruise_ends_m) / self.cruise_mps, target - cruise_ends_m * heading)
            self._step(wanted_mps * heading, STEP_S)

    def hold(self, target: complex, seconds: float) -> None:
        """Settle on the target while the hold's time runs."""
        ends_s = self.time_s[-1] + seconds
        while (left_s := ends_s - self.time_s[-1]) > 1e-6:
            ahead = target - self.path[-1]
            if abs(ahead) < 0.01 and abs(self.velocity) < 0.02:
                self.velocity = self.acceleration = 0j
                self._record(left_s, self.path[-1])
                return
            speed_mps = min(self.cruise_mps, self.limits.braking_mps(abs(ahead), 0.0))
            self._step(speed_mps * ahead / (abs(ahead) or 1), min(STEP_S, left_s))

    def _is_steady(self, velocity: complex) -> bool:
        return abs(self.velocity - velocity) < 1e-3 * self.cruise_mps and abs(self.acceleration) < 0.01

    def _step(self, wanted: complex, seconds: float) -> None:
        error, most_change = wanted - self.velocity, self.limits.jerk_mps3 * seconds
        # The most acceleration that can be taken back to zero just as the error is gone.
        easing = math.sqrt(2 * self.limits.jerk_mps3 * abs(error) + most_change**2 / 4) - most_change / 2
        size = min(self.limits.acceleration_mps2, easing, abs(error) / seconds)
        change = size * error / (abs(error) or 1) - self.acceleration
        self.acceleration += _at_most(change, most_change)
        before, self.velocity = self.velocity, _at_most(self.velocity + self.acceleration * seconds, self.cruise_mps)
        self._record(seconds, self.path[-1] + (before + self.velocity) / 2 * seconds)

    def _record(self, seconds: float, position: complex) -> None:
        self.time_s.append(self.time_s[-1] + seconds)
        self.path.append(position)


def _at_most(vector: complex, size: float) -> complex:
    return vector if abs(vector) <= size else vector * size / abs(vector)
