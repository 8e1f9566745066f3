"""A plan in a few lines of text."""

from ..energy import Airframe
from ..scenario import geo, number
from .check import check
from .data import PlanData

MOST_FLOWS = 12


def summarise(plan: PlanData, airframe: Airframe, battery_wh: float | None) -> str:
    scenario, report = plan.scenario, check(plan)
    unit = "Mbps" if scenario.periodic else "Mbit"
    if scenario.periodic and plan.distance_m == 0:
        place = f"x = {plan.x_m[0]:.1f} m, y = {plan.y_m[0]:.1f} m"
        if scenario.origin:
            place = "lat {:.6f}, lon {:.6f}".format(*geo.to_degrees(scenario.origin, *plan.path_m[0]))
        lines = [f"Period {plan.duration_s:g} s: hover at {place}, which takes {airframe.power_w(0):.1f} W"]
    else:
        lines = [
            f"{'Period' if scenario.periodic else 'Duration'} {plan.duration_s:.1f} s ({plan.method} method)",
            f"Lower bound {plan.lower_bound_s:.1f} s, gap {plan.gap:.1%}",
            f"Distance {plan.distance_m:.0f} m, flight energy {plan.energy_wh(airframe):.1f} Wh",
        ]
    worst = sorted(range(len(scenario.flows)), key=report.delivered.__getitem__)[:MOST_FLOWS]
    for index in sorted(worst):
        flow, share = scenario.flows[index], report.delivered[index]
        amount = f"{share * flow.demand:.5g} of {flow.demand:g} {unit} ({share:.1%})"
        lines.append(f"  {flow.source} -> {flow.target}: {amount}")
    if (rest := len(scenario.flows) - MOST_FLOWS) > 0:
        lines.append(f"  and {rest} more, with at least {report.delivered[worst[-1]]:.1%} each")
    lines.append("Check: holds in continuous time" if report.ok else "Check: FAILS; " + "; ".join(report.faults))
    if (fastest := plan.speed_mps.max()) > airframe.valid_to_mps * 1.001:
        lines.append(
            f"Warning: the plan flies at {fastest:.0f} m/s, and the energy model is meant for up to "
            f"{airframe.valid_to_mps:g} m/s"
        )
    return "\n".join(map(printable, lines + battery_warning(plan, airframe, battery_wh)))


def battery_warning(plan: PlanData, airframe: Airframe, battery_wh: float | None, laps: int = 1) -> list[str]:
    needed_wh = laps * plan.energy_wh(airframe)
    if battery_wh is None or number(battery_wh, "battery_wh", 1e-9, 1e9) >= needed_wh > 0:
        return []
    if needed_wh == 0:
        return [f"Warning: hovering empties the battery in {60 * battery_wh / airframe.power_w(0):.0f} minutes"]
    flight = f"{laps} laps take" if laps > 1 else "the flight takes"
    return [f"Warning: the {battery_wh:g} Wh battery is too small; {flight} {needed_wh:.1f} Wh"]


def printable(text: str) -> str:
    """Users' names may hold control characters, which a terminal would act on."""
    return "".join(c if c.isprintable() else " " for c in text)
