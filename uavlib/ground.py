"""Ready-made channels for built-up ground, after Al-Hourani, Kandeepan and Lardner (IEEE WCL 2014)."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .channel import clear_sight
from .scenario import Scenario, choice

FARTHEST_M = 1e6  # beyond the widest field that can be planned
ROWS_A_DECADE = 24


class Ground(NamedTuple):
    """``a`` and ``b`` give the probability of clear sight. The others are the loss on top of free space."""

    a: float
    b: float
    clear_db: float
    blocked_db: float


GROUNDS = {
    "suburban": Ground(4.88, 0.43, 0.1, 21),
    "urban": Ground(9.61, 0.16, 1, 20),
    "dense urban": Ground(12.08, 0.11, 1.6, 23),
}


def over_ground(scenario: Scenario, ground: str) -> Scenario:
    """The scenario over ``"suburban"``, ``"urban"`` or ``"dense urban"`` ground.

    Its channel becomes a ``gain_db_by_distance``: free space, less the extra loss averaged in decibels over clear
    and blocked sight. The table holds for the scenario's altitude and ``gain_at_1m_db``, so set those first.
    """
    name = ground.strip().lower().replace("-", " ").replace("_", " ") if isinstance(ground, str) else ground
    choice(name, "ground", tuple(GROUNDS))
    a, b, clear_db, blocked_db = GROUNDS[name]
    altitude_m = scenario.uav.altitude_m
    # Even steps near the user, and even ratios far away.
    ground_m = altitude_m * np.sinh(np.arange(0, np.arcsinh(FARTHEST_M / altitude_m), np.log(10) / ROWS_A_DECADE))
    ground_m = ground_m.round(2)
    clear = clear_sight(a, b, altitude_m, ground_m)
    free_space_db = scenario.radio.gain_at_1m_db - 20 * np.log10(np.hypot(altitude_m, ground_m))
    gain_db = (free_space_db - clear * clear_db - (1 - clear) * blocked_db).round(3)
    radio = replace(
        scenario.radio,
        path_loss_exponent=2.0,
        line_of_sight=None,
        gain_db_by_distance=tuple(zip(ground_m.tolist(), gain_db.tolist(), strict=True)),
        rate_mbps_by_distance=None,
    )
    return replace(scenario, radio=radio)
