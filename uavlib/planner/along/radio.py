"""The planner's steps on a path that is held still, for a field of any size."""

import numpy as np

from ...channel import links_of
from ...plan import Plan
from ...scenario import Scenario
from ..joint.fixed_path import allocate_along
from ..joint.sparse import FEW_SLOTS, MOST_DENSE_LINKS
from .track import thinned

STRAY = 0.2  # in altitudes, how far from the path its outline may be


def radio_for(scenario: Scenario, time_s: np.ndarray, path_m: np.ndarray) -> Plan:
    """A plan whose radio suits this path. Its own path may be an outline of it, on the same clock.

    A large field is served a few links at a time, in many slots. Uplinks from afar do better all at once, since each
    brings its own power. That is affordable only in few slots, so it is tried where the path has a simple outline.
    """
    plan, links = allocate_along(scenario, time_s, path_m), links_of(scenario)
    if len(links) > MOST_DENSE_LINKS and scenario.radio.access == "dynamic" and links.up.any():
        kept = thinned(time_s, path_m, STRAY * scenario.uav.altitude_m, most=FEW_SLOTS)
        if len(kept) < FEW_SLOTS:
            rival = allocate_along(scenario, time_s[kept], path_m[kept], all_at_once=True)
            return max(plan, rival, key=lambda each: min(each.check().delivered))
    return plan
