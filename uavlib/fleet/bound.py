"""A proven limit on what fewer aircraft can do, which spares the search from trying them."""

import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree

from ..routing.nodes import distances
from .estimates import Field, best_rate_mbps
from .sorties import at_altitude

GROUND_M = np.append(0, np.geomspace(1e-3, 1e7, 1000))


def cannot_beat(field: Field, uavs: int, duration_s: float) -> bool:
    """Whether no fleet of this many aircraft is quicker than ``duration_s``.

    To meet a demand in that time, some aircraft must come within a disk around the user. The flights then join all
    disks to home, or in loops without a home to one of ``uavs`` groups. So together they are no shorter than the
    shortest tree, or forest, that does so.
    """
    scenario, stops = field.scenario, list(dict.fromkeys(field.stops[1:]))
    if not 0 < duration_s < np.inf:
        return duration_s == 0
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
    gaps_m = np.maximum(distances(points_m) - radii_m - radii_m[:, None], 0)
    edges_m = np.sort(minimum_spanning_tree(gaps_m + 1).data - 1)[::-1]  # a length of 0 would mean no edge
    least_m = max(edges_m.sum() / uavs, 2 * gaps_m[0].max()) if home else edges_m[uavs - 1 :].sum() / uavs
    return bool(least_m >= duration_s * scenario.uav.max_speed_mps)
