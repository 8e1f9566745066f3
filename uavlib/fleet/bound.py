"""Proven limits on what fewer aircraft can do, which spare the search from trying them."""

from dataclasses import replace

import numpy as np

from ..plan.check import SHORTFALL
from ..planner.bounds import lower_bound_s
from ..planner.joint import capacity_of
from ..routing.nodes import spanning_tree
from ..scenario import without_zones
from .data import FleetData
from .estimates import Field, best_rate_mbps
from .sorties import at_altitude, silent_plan

GROUND_M = np.append(0, np.geomspace(1e-3, 1e7, 1000))
SPEEDS_MPS = np.append(0, np.geomspace(0.01, 1000, 2000))
MOST_KNOTS = 2000


def least_flying_s(fleet: FleetData) -> float:
    """A limit on the time of all sorties together, in any fleet for the same scenario. ``fleet`` only steers it.

    Flown one after another, the sorties make a single flight from home to home, which the planner's bounds cover.
    That does not hold for loops, nor where flying higher may improve the signal.
    """
    scenario = fleet.scenario
    if scenario.periodic or scenario.radio.line_of_sight or scenario.radio.ground:
        return 0.0
    if scenario.radio.access == "fixed":  # each sortie fixes shares of its own
        scenario = replace(scenario, radio=replace(scenario.radio, access="dynamic"))
    path_m = np.vstack([sortie.plan.path_m for sortie in fleet.sorties])
    duration_s = sum(sortie.plan.duration_s for sortie in fleet.sorties)
    chained = silent_plan(without_zones(scenario), path_m[:: 1 + len(path_m) // MOST_KNOTS], duration_s)
    radio_bound_s = capacity_of(chained.scenario, roughly=True)[1]
    return (1 - SHORTFALL) * lower_bound_s(chained, radio_bound_s, effort="quick")


def cannot_beat(field: Field, uavs: int, duration_s: float, flying_s: float) -> bool:
    """Whether no fleet of this many aircraft is quicker than ``duration_s``, if they fly ``flying_s`` in all."""
    if flying_s > 0:
        busiest_s, least_w = flying_s / uavs, field.rules.airframe.power_w(SPEEDS_MPS).min()
        swaps = np.ceil(0.99 * least_w * busiest_s / field.level_j).clip(1) - 1
        if busiest_s + swaps * field.turnaround_s >= duration_s:
            return True
    return _too_far_apart(field, uavs, duration_s)


def _too_far_apart(field: Field, uavs: int, duration_s: float) -> bool:
    """Whether the aircraft cannot even come near enough to every user in this time.

    To meet a demand in that time, some aircraft must come within a disk around the user. The flights then join all
    disks to home, or in loops without a home to one of ``uavs`` groups. So together they are no shorter than the
    shortest tree, or forest, that does so.
    """
    scenario, stops = field.scenario, list(dict.fromkeys(field.stops[1:]))
    altitudes_m = scenario.uav.altitude_m + field.rules.separation_m * np.arange(uavs)
    levels = [at_altitude(scenario, metres) for metres in altitudes_m]
    radii_m = np.full(len(scenario.users), np.inf)
    for stop in stops:
        needed_mbps = 0.99 * scenario.flows[stop.flow].demand / (1 if scenario.periodic else uavs * duration_s)
        enough = np.any([best_rate_mbps(level, stop, GROUND_M) >= needed_mbps for level in levels], axis=0)
        beyond = np.flatnonzero(enough).max(initial=0) + 1
        radii_m[stop.user] = min(radii_m[stop.user], GROUND_M[min(beyond, len(GROUND_M) - 1)])
    points_m, home = scenario.positions_m[radii_m < np.inf], scenario.uav.start
    radii_m = radii_m[radii_m < np.inf]
    if home:
        points_m, radii_m = np.vstack([home, points_m]), np.append(0, radii_m)
    edges_m = np.sort(spanning_tree(points_m, radii_m))[::-1]
    if home:
        out_and_back_m = 2 * (np.linalg.norm(points_m - home, axis=1) - radii_m).max()
        least_m = max(edges_m.sum() / uavs, out_and_back_m)
    else:
        least_m = edges_m[uavs - 1 :].sum() / uavs
    return bool(least_m >= duration_s * scenario.uav.max_speed_mps)
