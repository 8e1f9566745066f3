"""A fleet in a few lines of text."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from ..display import listed
from ..plan.summary import printable
from ..scenario import geo
from .check import check
from .data import FleetData, Trip

MOST_SORTIES = 20  # that get a line each
USUAL_CEILING_M = 120


def summarise(fleet: FleetData) -> str:
    scenario, rules, trips, report = fleet.scenario, fleet.rules, fleet.trips, check(fleet)
    aircraft = f"{len({trip.uav for trip in trips})} of {rules.uavs} aircraft"
    if scenario.periodic:
        lines = [f"Longest period {fleet.duration_s:.1f} s, with a loop each for {aircraft}"]
    else:
        sorties = f"{len(trips)} sortie{'s' * (len(trips) > 1)}"
        lines = [f"Duration {fleet.duration_s:.1f} s, in {sorties} by {aircraft}", _span(trips)]
    if home := scenario.uav.start:
        degrees = scenario.origin and "lat {:.6f}, lon {:.6f}".format(*geo.to_degrees(scenario.origin, *home))
        lines.append("Home is at " + (degrees or f"x = {home[0]:.1f} m, y = {home[1]:.1f} m"))
    for number, (sortie, trip) in enumerate(zip(fleet.sorties[:MOST_SORTIES], trips, strict=False)):
        plan, count = sortie.plan, len(sortie.flows)
        times = (
            f"period {plan.duration_s:.1f} s" if scenario.periodic else f"{sortie.start_s:.0f} to {sortie.end_s:.0f} s"
        )
        energy = "" if scenario.periodic else f", {trip.energy_wh:.1f} Wh"
        hold = f", waits {sortie.hold_s:g} s to land" if sortie.hold_s else ""
        lines.append(
            f"  sortie {number}, UAV {sortie.uav}: {times}, {count} flow{'s' * (count > 1)}, "
            f"{sortie.altitude_m:g} m high, up to {plan.scenario.uav.max_speed_mps:.3g} m/s{energy}{hold}"
        )
    lines += _more(len(trips))
    shared = Counter(flow for sortie in fleet.sorties for flow in sortie.flows)
    split = [
        f"{scenario.flows[i].source} -> {scenario.flows[i].target} ({n})" for i, n in sorted(shared.items()) if n > 1
    ]
    lines += [f"Split over several sorties: {listed(split)}"] * bool(split)

    several = len({trip.uav for trip in trips}) > 1
    held = ["every demand is met"]
    held += [f"each sortie fits {rules.capacity_wh:g} Wh"] * bool(rules.battery_wh)
    held += [f"aircraft stay {rules.separation_m:g} m apart"] * (several and rules.separation_m > 0)
    lines.append(f"Check: {', '.join(held)}" if report.ok else "Check: FAILS; " + "; ".join(report.faults))
    lines += ["Each aircraft has a channel of its own: interference is not modelled"] * (rules.uavs > 1)
    lines += ["Warning: separation_m is 0, so the aircraft may collide"] * (several and rules.separation_m == 0)
    highest_m = max(trip.altitude_m for trip in trips)
    if scenario.uav.altitude_m <= USUAL_CEILING_M < highest_m:
        lines.append(
            f"Warning: to keep apart, a sortie flies {highest_m:g} m high, and many countries allow {USUAL_CEILING_M} m"
        )
    fastest_mps = max(sortie.plan.speed_mps.max() for sortie in fleet.sorties)
    if rules.battery_wh and fastest_mps > rules.airframe.valid_to_mps * 1.001:
        lines.append(
            f"Warning: a sortie flies at {fastest_mps:.0f} m/s, and the energy model is meant for up to "
            f"{rules.airframe.valid_to_mps:g} m/s"
        )
    return "\n".join(map(printable, lines))


def timetable_lines(trips: Sequence[Trip]) -> list[str]:
    """The timetable of the exported missions."""
    lines = [f"Exported missions, which keep a timetable of their own. {_span(trips)}"]
    for number, trip in enumerate(trips[:MOST_SORTIES]):
        rest = f"has landed by {trip.landed_s:.0f} s, {trip.energy_wh:.1f} Wh"
        rest = rest if trip.landed_s < np.inf else "hovers until you end it"
        lines.append(f"  sortie {number}, UAV {trip.uav}: takes off at {trip.take_off_s:.0f} s, {rest}")
    return lines + _more(len(trips))


def _span(trips: Sequence[Trip]) -> str:
    seconds = max(trip.landed_s for trip in trips) - min(trip.take_off_s for trip in trips)
    if seconds == np.inf:
        return "Not all of them end"
    return f"From the first take-off to the last landing: {seconds:.0f} s, {sum(t.energy_wh for t in trips):.1f} Wh"


def _more(count: int) -> list[str]:
    return [f"  and {count - MOST_SORTIES} more"] * (count > MOST_SORTIES)
