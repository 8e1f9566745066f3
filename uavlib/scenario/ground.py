"""Ready-made channels for built-up ground, after Al-Hourani, Kandeepan and Lardner (IEEE WCL 2014)."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .values import choice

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


class GroundTable(tuple):
    """A ``gain_db_by_distance`` that knows its ``ground``, so that a scenario can make it anew for its altitude."""

    ground: str


def clear_sight(a: float, b: float, altitude_m: float, ground_m: ArrayLike) -> np.ndarray:
    """The probability that nothing blocks the sight, 1 / (1 + a exp(-b (θ - a))), at the elevation θ in degrees."""
    elevation = np.degrees(np.arctan2(altitude_m, ground_m))
    return 1 / (1 + a * np.exp(-b * (elevation - a)))


def ground_name(given: Any) -> str:
    name = given.strip().lower().replace("-", " ").replace("_", " ") if isinstance(given, str) else given
    choice(name, "ground", tuple(GROUNDS))
    return name


@lru_cache(maxsize=64)
def ground_table(name: str, altitude_m: float, gain_at_1m_db: float) -> GroundTable:
    """Free space, less the extra loss averaged in decibels over clear and blocked sight."""
    a, b, clear_db, blocked_db = GROUNDS[name]
    # Even steps near the user, and even ratios far away.
    ground_m = altitude_m * np.sinh(np.arange(0, np.arcsinh(FARTHEST_M / altitude_m), np.log(10) / ROWS_A_DECADE))
    ground_m = ground_m.round(2)
    clear = clear_sight(a, b, altitude_m, ground_m)
    free_space_db = gain_at_1m_db - 20 * np.log10(np.hypot(altitude_m, ground_m))
    gain_db = (free_space_db - clear * clear_db - (1 - clear) * blocked_db).round(3)
    table = GroundTable(zip(ground_m.tolist(), gain_db.tolist(), strict=True))
    table.ground = name
    return table
