"""Which speed to fly a plan for least energy at. A mission has only one, and holds where the plan would loiter."""

import math

import numpy as np

from ..plan import Plan
from ..planner.energy.power import PricedPower, at_speed
from ..planner.joint import plan_jointly

SPEED_STEP = 1.12  # the ratio of one speed that is tried to the next


class SpeedChoice:
    """What the fastest plan for the scenario of ``plan`` takes at a range of speeds, up to ``top_mps``."""

    def __init__(self, plan: Plan, top_mps: float) -> None:
        power = PricedPower(plan.airframe, top_mps)
        high_mps = max(top_mps if plan.deadline_s else power.cruise_mps, 0.01)
        low_mps = max(0.8 * power.loiter_mps, power.cruise_mps / 4, 0.01)
        self.plan, self.top_mps = plan, top_mps
        self.speeds_mps = np.geomspace(low_mps, high_mps, 1 + math.ceil(math.log(high_mps / low_mps, SPEED_STEP)))
        fastest = [self.fastest_at(speed_mps) for speed_mps in self.speeds_mps]
        self.durations_s = np.minimum.accumulate([each.duration_s for each in fastest])
        self.best_mps = float(self.speeds_mps[np.argmin([each.energy_wh(plan.airframe) for each in fastest])])

    def fastest_at(self, speed_mps: float) -> Plan:
        return plan_jointly(at_speed(self.plan.scenario, speed_mps), previous=self.plan)[0]

    def within(self, duration_s: float) -> float:
        """The speed of least energy, raised as far as need be for the ideal plan to take no longer than this."""
        if duration_s < self.durations_s[-1]:
            return self.top_mps
        return max(self.best_mps, 1 / float(np.interp(duration_s, self.durations_s[::-1], 1 / self.speeds_mps[::-1])))
