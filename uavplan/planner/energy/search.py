"""Search for the plan of least energy, within any deadline."""

import logging
from dataclasses import replace

import numpy as np

from uavlib.plan import Plan

from ..bounds import lower_bound_s
from ..joint import plan_jointly
from ..problem import at_speed
from .loiter import with_loops
from .power import Paced, PricedPower, paced

log = logging.getLogger("uavlib.planner")

HEADROOM = 1.2  # the joint planner's top speed over the cruising speed, so that its barrier does not hold it back
MOST_PRICES, NEAR_ENOUGH = 5, 0.005  # the prices tried for a deadline, until a flight is within this share of it


def least_energy(fastest: Plan, radio_bound_s: float, previous: Plan | None, effort: str) -> Plan:
    """A plan for the scenario, the airframe and any deadline of the ``fastest`` plan, which meets that deadline."""
    log.info("least energy: planning the flight")
    power, deadline_s = PricedPower(fastest.airframe, fastest.scenario.uav.max_speed_mps), fastest.deadline_s
    flight = _flight(fastest, power, previous, effort)
    best = _best([flight, fastest], fastest, power, None)
    if deadline_s and best.plan.duration_s > deadline_s:
        best = _within(deadline_s, fastest, power, flight, best.plan.duration_s, effort)

    details = {key: value for key, value in best.plan.details.items() if key != "duration_history_s"}
    plan = replace(best.plan, objective="energy", lower_bound_s=fastest.lower_bound_s, details=details)
    log.info("least energy: proving the lower bound")
    powers = {power, replace(power, price_w=best.price_w)}
    return replace(
        plan, lower_bound_wh=max(lower_bound_wh(plan, p, radio_bound_s, previous is None, effort) for p in powers)
    )


def _within(
    deadline_s: float, fastest: Plan, power: PricedPower, flight: Plan, unhurried_s: float, effort: str
) -> Paced:
    """Search for the price on time at which the flight just meets the deadline.

    The cruising speed grows about as the cube root of what a second costs. So the duration is about linear in the
    ``ease``, the inverse of that root, which is 1 without a price and 0 for the fastest plan.
    """
    found, durations_s = [], {0.0: fastest.duration_s, 1.0: unhurried_s}
    for _ in range(MOST_PRICES):
        late = min(ease for ease, seconds in durations_s.items() if seconds > deadline_s)
        early = max(ease for ease in durations_s if ease < late)
        along = (deadline_s - durations_s[early]) / (durations_s[late] - durations_s[early])
        ease = early + max(along, 0.2) * (late - early)
        priced = replace(power, price_w=power.least_w * (ease**-3 - 1))
        log.info("least energy: planning a quicker flight, for the deadline")
        flight = _flight(fastest, priced, flight, effort)
        found.append(_best([flight], fastest, priced, deadline_s))
        durations_s[ease] = with_loops(flight, priced)[0].duration_s
        if abs(durations_s[ease] / deadline_s - 1) < NEAR_ENOUGH:
            break
    found.append(_best([fastest], fastest, priced, deadline_s))
    return min(found, key=lambda each: each.plan.energy_wh())


def _flight(fastest: Plan, power: PricedPower, previous: Plan | None, effort: str) -> Plan:
    """The joint planner's flight for the cost of cost.py, which hovers where a loop is to be."""
    top_mps = min(power.top_mps, max(HEADROOM * power.cruise_mps, 0.01))
    flight = plan_jointly(at_speed(fastest.scenario, top_mps), previous, power.curve(top_mps), effort)[0]
    return replace(flight, scenario=fastest.scenario, airframe=fastest.airframe, deadline_s=fastest.deadline_s)


def _best(flights: list[Plan], fastest: Plan, power: PricedPower, deadline_s: float | None) -> Paced:
    """The best of these flights at their best speeds, with loops and without; or else the fastest plan as it is."""
    found = [Paced(fastest, 0.0)]
    for flight in flights:
        log.info("least energy: placing loops, and choosing the speeds")
        looped, loop_mps = with_loops(flight, power)
        tries = [paced(flight, power, np.zeros(len(flight.speed_mps)), deadline_s)]
        if loop_mps.any():
            tries.append(paced(looped, power, loop_mps, deadline_s))
        found += [each for each in tries if each and each.plan.duration_s <= (deadline_s or np.inf)]
    found.sort(key=lambda each: each.plan.energy_wh())
    return next(each for each in found if each.plan is fastest or each.plan.check().ok)


# --- A true lower bound on energy, made from the bound on time.
#
# Let a second cost at least P, and a metre at least e, and let V = P / e. Then a leg of length ℓ and duration τ costs
# at least P max(τ, ℓ / V), which is P times what it takes once it is slowed to at most V. Slowing down loses no data,
# so any flight costs at least P times the least time at the top speed V. With a price λ on time, that cost is the
# energy plus λ times the duration, and the duration is at most the deadline.


def lower_bound_wh(plan: Plan, power: PricedPower, radio_bound_s: float, afresh: bool, effort: str = "normal") -> float:
    """No plan for the scenario that meets the plan's deadline takes less. The plan only steers the search."""
    top_mps = max(power.least_w / power.least_j_per_m, 0.01)
    seconds = np.diff(plan.time_s) * np.maximum(plan.speed_mps / top_mps, 1)
    slower = replace(plan, scenario=at_speed(plan.scenario, top_mps), time_s=np.append(0, seconds.cumsum()))
    joules = power.least_w * lower_bound_s(slower, radio_bound_s, afresh, effort=effort)
    return (joules - power.price_w * (plan.deadline_s or 0)) / 3600
