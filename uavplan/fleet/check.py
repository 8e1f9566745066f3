"""Hold a fleet against its scenario and rules, in continuous time. Nothing here is shared with the search."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations, pairwise, product

import numpy as np
import shapely

from uavlib.plan.check import SLACK, Report, shortfalls
from uavlib.scenario import Scenario

from .data import FleetData, Rules, Sortie, Trip

LEEWAY_M, LEEWAY_S = 1e-3, 1e-6


def check(fleet: FleetData) -> Report:
    """Each sortie's own check; then the demands, batteries, swaps and separation of all together."""
    scenario, rules, faults = fleet.scenario, fleet.rules, []
    delivered = np.zeros(len(scenario.flows))
    for number, sortie in enumerate(fleet.sorties):
        report = sortie.plan.check()
        faults += [f"sortie {number}: {fault}" for fault in (*report.faults, *_differences(sortie, scenario))]
        for index, part, share in zip(sortie.flows, sortie.plan.scenario.flows, report.delivered, strict=True):
            delivered[index] += share * part.demand / scenario.flows[index].demand
    faults += [f"{fault} from all sorties" for fault in shortfalls(scenario, delivered)]
    tracks = [[sortie.track(rules)] for sortie in fleet.sorties]
    faults += flight_faults(fleet.trips, tracks, rules, scenario.periodic)
    return Report(tuple(delivered.tolist()), tuple(faults))


def _differences(sortie: Sortie, whole: Scenario) -> Iterator[str]:
    """A sortie's plan proves nothing unless its scenario is a part of the fleet's."""
    part = sortie.plan.scenario
    level = replace(whole, uav=replace(whole.uav, altitude_m=part.uav.altitude_m))  # a ground's table changes with it
    for key in ("operation", "radio", "origin", "no_fly", "keep_in", "charted"):
        if getattr(part, key) != getattr(level, key):
            yield f"its {key} is not the fleet's"
    if not set(part.users) <= set(whole.users):
        yield "its users are not the fleet's"
    for index, flow in zip(sortie.flows, part.flows, strict=True):
        if (flow.source, flow.target) != (whole.flows[index].source, whole.flows[index].target):
            yield f"its flow from {flow.source} to {flow.target} is not the fleet's flow {index}"
    if replace(part.uav, altitude_m=whole.uav.altitude_m, max_speed_mps=whole.uav.max_speed_mps) != whole.uav:
        yield "its home or its power is not the fleet's"
    if part.uav.altitude_m < whole.uav.altitude_m or part.uav.max_speed_mps > whole.uav.max_speed_mps:
        yield "it flies lower or faster than the fleet may"


def flight_faults(
    trips: Sequence[Trip], tracks: Sequence[Sequence[np.ndarray]], rules: Rules, periodic: bool
) -> list[str]:
    """Batteries, swaps and separation. ``tracks`` holds for each trip the ways in which it may be flown."""
    faults = [
        f"sortie {number} takes {trip.energy_wh:.1f} Wh, and the battery holds {rules.capacity_wh:g} Wh"
        for number, trip in enumerate(trips)
        if not trip.energy_wh <= rules.capacity_wh * (1 + SLACK)
    ]
    in_turn = sorted(range(len(trips)), key=lambda number: (trips[number].uav, trips[number].take_off_s))
    for a, b in pairwise(in_turn):
        ground_s = trips[b].take_off_s - trips[a].landed_s
        if trips[a].uav == trips[b].uav and (periodic or ground_s < rules.swap_s - LEEWAY_S):
            why = "both are loops" if periodic else f"has {ground_s:.1f} s between them for a {rules.swap_s:g} s swap"
            faults.append(f"UAV {trips[a].uav} flies sorties {a} and {b}, but {why}")
    for a, b in combinations(range(len(trips)), 2):
        if trips[a].uav == trips[b].uav:
            continue
        for one, other in product(tracks[a], tracks[b]):
            metres, time_s = closest_approach(one, other)
            where = f"at {time_s:.1f} s"
            if periodic and metres >= rules.separation_m - LEEWAY_M:  # the periods differ, so any two places may meet
                metres, where = _loops_apart_m(one, other), "on some lap"
            if metres < rules.separation_m - LEEWAY_M:
                faults.append(f"sorties {a} and {b} are {metres:.1f} m apart {where}, not {rules.separation_m:g} m")
                break
    return faults


def closest_approach(one: np.ndarray, other: np.ndarray) -> tuple[float, float]:
    """The least distance between two tracks of rows (t, x, y, z) while both are in the air, and its time.

    Between knots, the vector from one to the other moves along a straight line, so the result is exact.
    """
    first_s, last_s = max(one[0, 0], other[0, 0]), min(one[-1, 0], other[-1, 0])
    if last_s - first_s <= LEEWAY_S:
        return np.inf, 0.0
    time_s = np.unique(np.concatenate([one[:, 0], other[:, 0]]).clip(first_s, last_s))
    apart = np.column_stack(
        [np.interp(time_s, one[:, 0], one[:, i]) - np.interp(time_s, other[:, 0], other[:, i]) for i in (1, 2, 3)]
    )
    steps = np.diff(apart, axis=0)
    part = np.clip(-(apart[:-1] * steps).sum(axis=1) / ((steps**2).sum(axis=1) + 1e-300), 0, 1)
    metres = np.linalg.norm(apart[:-1] + part[:, None] * steps, axis=1)
    nearest = metres.argmin()
    return float(metres[nearest]), float(time_s[nearest] + part[nearest] * np.diff(time_s)[nearest])


def _loops_apart_m(one: np.ndarray, other: np.ndarray) -> float:
    """The least distance between any two places of two level loops."""
    paths = [shapely.LineString(track[:, 1:3]) for track in (one, other)]
    return float(np.hypot(one[:, 3].max() - other[:, 3].max(), shapely.distance(*paths)))
