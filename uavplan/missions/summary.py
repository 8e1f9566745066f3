"""What ``export`` recorded of a mission, in a few lines of text."""

from typing import Any

from uavlib.energy import Airframe
from uavlib.plan.data import PlanData
from uavlib.plan.summary import counted, place_in_words
from uavlib.scenario import Scenario

from ..geometry import edges_in_words

_NOT_OUR_RECORD = (LookupError, TypeError, ValueError, AttributeError)  # another program may put anything in details


def mission_summary(plan: PlanData, airframe: Airframe) -> tuple[list[str], float] | None:
    """The lines, and the most energy that the trip from take-off to landing takes on any of its autopilots."""
    try:
        lines, needed_wh = _describe_mission(plan, plan.details["mission"], airframe)
    except _NOT_OUR_RECORD:
        return None
    return slowed_line(plan) + lines, needed_wh


def slowed_line(plan: PlanData) -> list[str]:
    """Says so if the plan is a mission that had to be made for a lower speed than its scenario's."""
    try:
        slowed = plan.details["mission"]["slowed"]
        limit = "the autopilot" + " or the wind" * ("wind_mps" in plan.details["mission"])
        return [
            f"{slowed['from_mps']:.4g} m/s is too fast for {limit}, so the mission was planned again at "
            f"{slowed['to_mps']:.4g} m/s, where the ideal plan takes {slowed['ideal_s']:.1f} s"
        ]
    except _NOT_OUR_RECORD:
        return []


def _describe_mission(plan: PlanData, record: dict[str, Any], airframe: Airframe) -> tuple[list[str], float]:
    trips, each = record["trips"], " a lap" if plan.scenario.periodic else ""
    holds = sum(hold_s > 0 for hold_s in record["holds_s"])
    lines = [
        f"Exported mission: {plan.duration_s:.1f} s{each} on {record['autopilot']}, at {record['speed_mps']:g} m/s, "
        f"with {counted(len(record['holds_s']), 'waypoint')} and {counted(holds, 'hold')}",
        f"  checked on the flight model of {' and of '.join(trips)}, with the radio switched by place",
        f"  home, where it must take off, is at {place_in_words(plan, record['waypoints_m'][0])}",
    ]
    if "ideal_wh" in record:
        lines.append(
            f"  its modelled flight takes {plan.energy_wh():.2f} Wh; the ideal plan, which changes speed and "
            f"loiters in place of holds, takes {record['ideal_wh']:.2f} Wh"
        )
    if clearance := record.get("clearance"):
        way_home = f", and goes home by {counted(len(way), 'more waypoint')}" if (way := record["way_home_m"]) else ""
        lines.append(
            f"  keeps {clearance['asked_m']:g} m from {edges_in_words(plan.scenario)} "
            f"(nearest on the models: {clearance['least_m']:.1f} m){way_home}"
        )
    if wind_mps := record.get("wind_mps"):
        lines.append(f"  holds its speed in {wind_mps:g} m/s of wind, and the energies are for the worst direction")
    if "margin" in plan.details:
        lines.append("  keeps the plan's margin for shadowing")
    laps = f", with {counted(record['laps'], 'lap')}" if each else ""
    energies_wh = {label: trip_wh(trip, airframe, plan.scenario) for label, trip in trips.items()}
    for label, energy_wh in energies_wh.items():
        lines.append(
            f"  take-off to landing on {label}{laps}: {sum(trips[label]['seconds']):.0f} s, {energy_wh:.1f} Wh"
        )
    return lines, max(energies_wh.values())


def trip_wh(trip: dict[str, Any], airframe: Airframe, scenario: Scenario) -> float:
    return float(airframe.power_w(trip["speed_mps"]) @ trip["seconds"]) / 3600 + lift_wh(
        airframe, scenario.uav.altitude_m
    )


def lift_wh(airframe: Airframe, altitude_m: float) -> float:
    """Momentum theory gives the weight: the induced speed in hover is √(weight / 2 ρ A)."""
    return 2 * airframe.air_density_kg_m3 * airframe.rotor_area_m2 * airframe.induced_speed_mps**2 * altitude_m / 3600
