"""A plan in a few lines of text."""

import numpy as np

from .._released import forwarded
from ..channel import links_of
from ..energy import Airframe
from ..scenario import geo, number
from ..scenario.zones import distance_to
from .check import MOST_SHOWN, SHORTFALL, Report, malformed
from .data import PlanData

DOUBTFUL_POWER_W = 10
NO_MARGIN = "No margin for shadowing: where the signal scatters, as real ones do, a flight is likely to fall short"


def summarise(plan: PlanData, report: Report, airframe: Airframe, battery_wh: float | None, all_flows: bool) -> str:
    scenario, most = plan.scenario, None if all_flows else MOST_SHOWN
    if scenario.periodic and plan.distance_m == 0:
        place, power_w = place_in_words(plan, plan.path_m[0]), airframe.power_w(0)
        lines = [f"Period {plan.duration_s:g} s: hover at {place}, which takes {power_w:.1f} W"]
    elif plan.objective == "energy":
        mean_w = 3600 * plan.energy_wh() / max(plan.duration_s, 1e-300)
        lines = [
            f"Flight energy {plan.energy_wh():.2f} Wh ({plan.method} method, for least energy)",
            f"Lower bound {plan.lower_bound_wh:.2f} Wh, gap {plan.gap:.1%}",
            f"Duration {plan.duration_s:.1f} s, distance {plan.distance_m:.0f} m, mean power {mean_w:.1f} W",
        ]
        if airframe != plan.airframe:
            lines.append(f"It was planned for another airframe; this one takes {plan.energy_wh(airframe):.2f} Wh")
    else:
        lines = [
            f"{'Period' if scenario.periodic else 'Duration'} {plan.duration_s:.1f} s ({plan.method} method)",
            *[f"Lower bound {plan.lower_bound_s:.1f} s, gap {plan.gap:.1%}"] * (plan.lower_bound_s > 0),
            f"Distance {plan.distance_m:.0f} m, flight energy {plan.energy_wh(airframe):.1f} Wh",
        ]
    if plan.model_name:
        lines.append(f"Made with the model {plan.model_name}")
    if plan.deadline_s is not None:
        lines.append(f"Deadline {plan.deadline_s:g} s")
    lines += _flow_lines(plan, report.delivered, most)
    if scenario.no_fly:
        inside = int((distance_to(scenario.no_fly, scenario.positions_m) < 0).sum())
        lines.append(
            counted(len(scenario.no_fly), "no-fly zone") + f", with {counted(inside, 'user')} inside" * bool(inside)
        )
    if scenario.keep_in:
        outside = int((scenario.keep_in.distance_m(scenario.positions_m) > -scenario.keep_in.margin_m).sum())
        lines.append("A permitted area" + f", with {counted(outside, 'user')} outside" * bool(outside))
    faults = report.faults[:most]
    if rest := len(report.faults) - len(faults):
        faults += (f"and {counted(rest, 'more fault')}",)
    lines.append("Check: holds in continuous time" if report.ok else "Check: FAILS; " + "; ".join(faults))
    match plan.details.get("margin"):
        case {"confidence": confidence, "shadowing_db": shadowing_db}:
            lines.append(f"Margin: meets all demands with confidence {confidence} under {shadowing_db} dB of shadowing")
        case _:
            lines.append(NO_MARGIN)
    if (fastest := plan.speed_mps.max()) > airframe.valid_to_mps * 1.001:
        lines.append(
            f"Warning: the plan flies at {fastest:.0f} m/s, and the energy model is meant for up to "
            f"{airframe.valid_to_mps:g} m/s"
        )
    if (power_w := links_of(scenario).power_w.max()) >= DOUBTFUL_POWER_W and not scenario.radio.rate_mbps_by_distance:
        lines.append(f"Warning: a transmit power of {power_w:g} W looks like milliwatts or dBm; power_w is in watts")
    return "\n".join(map(printable, lines + mission_lines(plan, airframe, battery_wh)))


def _flow_lines(plan: PlanData, delivered: tuple[float, ...], most: int | None) -> list[str]:
    """Each flow with how far its links reach. Past the ``most``, the others come together.

    Of many flows, those that fall short come first, and then those whose links reach farthest.
    """
    scenario, links, farthest_m = plan.scenario, links_of(plan.scenario), _farthest_in_use_m(plan)
    unit, order = "Mbps" if scenario.periodic else "Mbit", np.arange(len(scenario.flows))
    lines = []
    if len(order) > MOST_SHOWN:
        reach_m = np.maximum.reduceat(farthest_m, np.searchsorted(links.flow, order))
        order = np.lexsort((-reach_m, np.minimum(delivered, 1 - SHORTFALL)))
        lines.append(f"{len(order)} flows; any that fall short come first, and then those with the longest links")
    shown, rest = np.split(order, [most or len(order)])
    for index in shown:
        flow, share = scenario.flows[index], delivered[index]
        amount = f"{share * flow.demand:.5g} of {flow.demand:g} {unit} ({share:.1%})"
        lines.append(f"  {flow.source} -> {flow.target}: {amount}")
        for link in np.flatnonzero(links.flow == index):
            lines.append(f"    {'uplink' if links.up[link] else 'downlink'}: {_reach(plan, farthest_m[link])}")
    if len(rest):
        link = np.where(np.isin(links.flow, rest), farthest_m, -np.inf).argmax()
        lines += [
            f"  and {len(rest)} more, with at least {np.take(delivered, rest).min():.1%} each",
            f"    their longest link, of {scenario.users[links.user[link]].name}: {_reach(plan, farthest_m[link])}",
            "    to list them, use summary(all_flows=True), or uavlib check --all-flows",
        ]
    return lines


def _farthest_in_use_m(plan: PlanData) -> np.ndarray:
    """For each link, the farthest along the ground that the UAV is while the link is on and in range; or -1."""
    radio, users = plan.scenario.radio, (plan.users_m(plan.time_s) @ [1, 1j])[links_of(plan.scenario).user]
    farthest_m = np.full(len(users), -1.0)
    if malformed(plan):
        return farthest_m
    knots = plan.path_m @ [1, 1j]
    on = (plan.bandwidth_share > 1e-9) & ((plan.power_w > 0) | bool(radio.rate_mbps_by_distance))
    on &= (np.diff(plan.time_s) > 0) | (plan.duration_s == 0)
    for link, user in enumerate(users):
        ends = np.flatnonzero(on[link]) + [[0], [1]]  # a straight leg is farthest at one of its ends
        farthest_m[link] = abs(knots - user)[ends].max(initial=-1)
    return np.minimum(farthest_m, radio.range_m)


def _reach(plan: PlanData, farthest_m: float) -> str:
    if farthest_m < 0:
        return "never on"
    elevation = np.degrees(np.arctan2(plan.scenario.uav.altitude_m, farthest_m))
    return f"farthest {farthest_m:.0f} m along the ground, lowest elevation {elevation:.1f}°"


def mission_lines(plan: PlanData, airframe: Airframe, battery_wh: float | None) -> list[str]:
    """What is recorded of an exported mission, and the warnings of a missed deadline and of too small a battery."""
    if battery_wh is not None:
        number(battery_wh, "battery_wh", 1e-9, 1e9)
    mission = forwarded("mission_summary")(plan, airframe) if "mission" in plan.details else None
    lines, needed_wh = mission or ([], plan.energy_wh(airframe))
    lines += [f"Warning: {line}" for line in late_line(plan)]
    if battery_wh is not None and needed_wh == 0:
        lines.append(f"Warning: hovering empties the battery in {60 * battery_wh / airframe.power_w(0):.0f} minutes")
    elif battery_wh is not None and needed_wh > battery_wh:
        flight = "from take-off to landing, the mission" if mission else "the flight"
        lines.append(f"Warning: the {battery_wh:g} Wh battery is too small; {flight} takes {needed_wh:.1f} Wh")
    return lines


def late_line(plan: PlanData) -> list[str]:
    """Says so if the plan misses its deadline."""
    if not plan.is_late:
        return []
    return [f"the flight takes {plan.duration_s:.1f} s, and misses the deadline of {plan.deadline_s:g} s"]


def place_in_words(plan: PlanData, point_m: np.ndarray) -> str:
    if plan.scenario.origin:
        return "lat {:.6f}, lon {:.6f}".format(*geo.to_degrees(plan.scenario.origin, *point_m))
    return f"x = {point_m[0]:.1f} m, y = {point_m[1]:.1f} m"


def counted(count: int, thing: str) -> str:
    return f"{count} {thing}{'' if count == 1 else 's'}"


def printable(text: str) -> str:
    """Users' names may hold control characters, which a terminal would act on."""
    return "".join(c if c.isprintable() else " " for c in text)
