"""Keep a mission within its radio's reach, where the rate can drop at once: at a step, or at the end of the range.

A plan goes no nearer to a user than it must, so a corner that is cut could leave the range. The plan that the legs
are drawn from is therefore made for a shorter reach, and the legs stay close to it wherever a drop is near.
"""

from dataclasses import replace

import numpy as np

from ..channel import links_of, rate_mbps
from ..plan import Plan
from ..scenario import Radio

MARGIN_M = 10.0  # covers LEAST_LEEWAY_M, a waypoint's radius, and the metres around it in which no link takes a turn
LEAST_LEEWAY_M = 3.0
_TABLES = ("gain_db_by_distance", "rate_mbps_by_distance")


def with_margin(radio: Radio) -> Radio:
    """The radio with each row of its table nearer by the margin, though by no more than half its distance."""
    for key in _TABLES:
        if rows := getattr(radio, key):
            nearer = tuple((max(distance_m - MARGIN_M, distance_m / 2), value) for distance_m, value in rows)
            radio = replace(radio, **{key: nearer})  # type: ignore[arg-type]
    return radio


def leeway_m(plan: Plan) -> np.ndarray:
    """How far a leg may pass from each knot: halfway to where a link that is on there would lose half its rate.

    In free space, rates change so slowly that there is no limit.
    """
    scenario, links = plan.scenario, links_of(plan.scenario)
    leeway = np.full(len(plan.time_s), np.inf)
    if not scenario.radio.beyond_paper:
        return leeway
    grid_m = np.append(0, np.geomspace(1, 1e6, 5000))
    for position_m, power_w, share in zip(links.position_m, links.power_w, plan.bandwidth_share, strict=True):
        on = np.append(share > 0.05, False) | np.append(False, share > 0.05)
        ground_m = np.hypot(*(plan.path_m[on] - position_m).T)
        halved = rate_mbps(scenario, 1, power_w, ground_m) / 2
        drop = np.searchsorted(-rate_mbps(scenario, 1, power_w, grid_m), -halved)
        leeway[on] = np.minimum(leeway[on], (grid_m[drop - 1] - ground_m) / 2)
    return np.maximum(leeway, LEAST_LEEWAY_M)


def within_leeway(points: np.ndarray, leeway: np.ndarray, end: complex) -> np.ndarray:
    """Whether the leg from each of ``points`` to ``end`` passes all later ones within their ``leeway``.

    Seen from the end, each point leaves the leg a cone of directions, and asks for a least length.
    """
    seen, leeway = (points - end)[::-1], leeway[::-1]
    binds = abs(seen) > leeway
    if not binds.any():
        return np.ones(len(points), bool)
    direction = np.angle(seen / seen[binds.argmax()])
    cone = np.full(len(seen), np.inf)
    cone[binds] = np.arcsin(leeway[binds] / abs(seen[binds]))
    allowed = direction >= np.maximum.accumulate(direction - cone)
    allowed &= direction <= np.minimum.accumulate(direction + cone)
    allowed &= abs(seen) >= np.maximum.accumulate(abs(seen) - leeway)
    return allowed[::-1]
