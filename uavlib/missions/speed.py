"""The speed at which to fly for least energy. A mission has only one, and holds where a plan would loiter."""

import logging
import math

import numpy as np

from ..energy import Airframe
from ..plan import Plan
from ..plan.progress import takes_long
from ..planner.energy.power import PricedPower, at_speed
from ..planner.joint import plan_jointly

SPEED_STEP = 1.12  # the ratio of one speed that is tried to the next
MOST_SPEEDS_IF_LARGE = 3

log = logging.getLogger(__name__)


class SpeedChoice:
    """The time and the energy of the fastest plan at each of a range of speeds, up to that of ``fastest``."""

    def __init__(self, fastest: Plan, airframe: Airframe) -> None:
        power = PricedPower(airframe, fastest.scenario.uav.max_speed_mps)
        low_mps = max(0.8 * power.loiter_mps, power.cruise_mps / 4, 0.01)
        count = 1 + math.ceil(math.log(power.top_mps / low_mps, SPEED_STEP))
        if takes_long(fastest.scenario):
            count = min(count, MOST_SPEEDS_IF_LARGE)
        self.fastest, self.speeds_mps = fastest, np.geomspace(low_mps, power.top_mps, count)
        plans = [*map(self.fastest_at, self.speeds_mps[:-1]), fastest]
        self.durations_s = np.minimum.accumulate([plan.duration_s for plan in plans])
        self.best_mps = float(self.speeds_mps[np.argmin([plan.energy_wh(airframe) for plan in plans])])

    def fastest_at(self, speed_mps: float) -> Plan:
        log.info("mission: planning for %.1f m/s, in search of the least energy", speed_mps)
        return plan_jointly(at_speed(self.fastest.scenario, speed_mps), previous=self.fastest)[0]

    def within(self, duration_s: float) -> float:
        """The speed of least energy, raised as far as need be for the fastest plan to take no longer than this."""
        pace_s_per_m = np.interp(duration_s, self.durations_s[::-1], 1 / self.speeds_mps[::-1])
        return max(self.best_mps, 1 / float(pace_s_per_m))
