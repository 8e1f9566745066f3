"""The radio of a scenario: the band, how links share it, and how a link weakens with distance.

The defaults are the paper's free space. docs/channels.md explains the other channels.
"""

import logging
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from .values import MAX_COORDINATE_M, choice, keep_numbers, keep_word, known_keys, number

log = logging.getLogger(__name__)

ACCESS = ("dynamic", "tdma", "fixed")
MOST_TABLE_ROWS = 10_000
SHORTEST_RANGE_M = 1e-6
# The keys that shape the curve. A table stands in place of those before it.
CURVE_KEYS = ("path_loss_exponent", "line_of_sight", "gain_db_by_distance", "rate_mbps_by_distance")

Table = tuple[tuple[float, float], ...]


@dataclass(frozen=True)
class LineOfSight:
    """Sight is clear with the probability 1 / (1 + a exp(-b (θ - a))), at the elevation θ in degrees.

    Where it is blocked, the gain is multiplied by ``kappa``.
    """

    a: float
    b: float
    kappa: float

    def __post_init__(self) -> None:
        keep_numbers(self, "radio.line_of_sight.", a=(0, 90), b=(0, 5), kappa=(0, 1))


@dataclass(frozen=True)
class Radio:
    """The shared band. ``access`` is ``"dynamic"`` FDMA, ``"tdma"`` or ``"fixed"`` (constant shares).

    The gain is ``gain_at_1m_db`` times the slant distance to the power of -``path_loss_exponent``, and is lowered
    where ``line_of_sight`` may be blocked. ``snr_gap_db`` divides the SNR. ``gain_db_by_distance`` stands in place
    of the gain, and ``rate_mbps_by_distance`` in place of the gain and Shannon's formula. Their rows are (distance
    along the ground in metres, value), with straight lines between. Past the last row a gain stays, and a rate is 0.
    """

    bandwidth_mhz: float = 10.0
    noise_dbm_per_hz: float = -169.0
    gain_at_1m_db: float = -50.0
    access: str = "dynamic"
    path_loss_exponent: float = 2.0
    snr_gap_db: float = 0.0
    line_of_sight: LineOfSight | None = None
    gain_db_by_distance: Table | None = None
    rate_mbps_by_distance: Table | None = None

    def __post_init__(self) -> None:
        keep_numbers(self, "radio.", bandwidth_mhz=(1e-6, 1e5), noise_dbm_per_hz=(-250, -50), gain_at_1m_db=(-200, 50))
        keep_numbers(self, "radio.", path_loss_exponent=(0.1, 10), snr_gap_db=(0, 100))
        keep_word(self, "access", "radio.", ACCESS)
        if self.line_of_sight is not None and not isinstance(self.line_of_sight, LineOfSight):
            sight = known_keys(self.line_of_sight, "radio.line_of_sight", ("a", "b", "kappa"), ())
            object.__setattr__(self, "line_of_sight", LineOfSight(**sight))
        for key, limits in (("gain_db_by_distance", (-300, 50)), ("rate_mbps_by_distance", (0, 1e7))):
            if not isinstance(getattr(self, key), GroundTable | None):
                object.__setattr__(self, key, _falling_table(getattr(self, key), f"radio.{key}", *limits))
        if self.rate_mbps_by_distance and self.access != "tdma":
            raise InputError(
                f'radio.rate_mbps_by_distance needs radio.access = "tdma", not {self.access!r}: '
                "a measured rate is that of one link with the radio to itself"
            )
        if self.range_m < SHORTEST_RANGE_M:
            raise InputError("radio.rate_mbps_by_distance has no range: the rate must be above 0 at some distance")
        given = self.beyond_paper
        if len(given) > 1 and (self.gain_db_by_distance or self.rate_mbps_by_distance):
            log.warning("radio.%s is used, in place of %s", given[-1], " and ".join(given[:-1]))
        for doubt in _doubtful_units(self):
            log.warning("radio.%s", doubt)

    @property
    def ground(self) -> str | None:
        """The ready-made ground that ``over_ground`` has set, if any."""
        return getattr(self.gain_db_by_distance, "ground", None)

    @property
    def beyond_paper(self) -> tuple[str, ...]:
        """The keys that make the channel other than free space. An SNR gap does not: it only lowers the gain."""
        return tuple(key for key in CURVE_KEYS if getattr(self, key) != getattr(Radio, key))

    @property
    def range_m(self) -> float:
        """The distance along the ground beyond which nothing gets through. Only a table of rates has one."""
        if not (rows := self.rate_mbps_by_distance):
            return math.inf
        if rows[0][1] == 0:
            return 0.0
        return next((distance_m for distance_m, rate in rows if rate == 0), rows[-1][0])


def _doubtful_units(radio: Radio) -> Iterator[str]:
    """Values that no real radio has, but that would be usual in another unit."""
    gain_db, noise = radio.gain_at_1m_db, radio.noise_dbm_per_hz
    if 0 < gain_db < 1:
        yield f"gain_at_1m_db is {gain_db:g}, which looks linear; in dB that is {10 * math.log10(gain_db):.4g}"
    elif gain_db >= 0:
        yield f"gain_at_1m_db is {gain_db:g}, so nothing is lost on the way; a loss is negative, such as -50 dB"
    if noise > -140:  # 34 dB above the thermal noise
        per_hz = noise - 10 * math.log10(radio.bandwidth_mhz * 1e6)
        yield f"noise_dbm_per_hz is {noise:g}, which looks like dBm in the whole band; per hertz that is {per_hz:.4g}"
    elif noise < -180:
        yield f"noise_dbm_per_hz is {noise:g}, below the thermal noise of -174; if it is in dBW/Hz, add 30"
    if radio.bandwidth_mhz > 5000:
        yield f"bandwidth_mhz is {radio.bandwidth_mhz:g}, which looks like kHz or Hz"
    if (gains := radio.gain_db_by_distance) and not radio.ground and gains[0][1] >= 0:
        yield f"gain_db_by_distance begins at {gains[0][1]:g}, which looks linear; a gain in dB is negative"
    if (rates := radio.rate_mbps_by_distance) and rates[0][1] > 20_000:
        yield f"rate_mbps_by_distance begins at {rates[0][1]:g}, which looks like kbit/s or bit/s"
    for key in ("gain_db_by_distance", "rate_mbps_by_distance"):
        if (rows := getattr(radio, key)) and 0 < rows[-1][0] <= 20:
            yield f"{key} ends at {rows[-1][0]:g} m, which looks like kilometres"


def _falling_table(given: Any, label: str, low: float, high: float) -> Table:
    """Rows whose distances never fall and whose values never rise. Two rows at one distance make a step."""
    if hasattr(given, "__array__") and not isinstance(given, Mapping):
        given = np.asarray(given).tolist()
    if not isinstance(given, list | tuple) or not given:
        raise InputError(f"{label} must be a list of rows [distance in metres, value], with at least one")
    if len(given) > MOST_TABLE_ROWS:
        raise InputError(f"{label} has {len(given)} rows, and the limit is {MOST_TABLE_ROWS}")
    rows: list[tuple[float, float]] = []
    for index, row in enumerate(given):
        where = f"{label}[{index}] (row {index + 1})"
        if not isinstance(row, list | tuple | np.ndarray) or len(row) != 2:
            raise InputError(f"{where} must be a pair [distance in metres, value], not {row!r}")
        distance_m = number(row[0], f"{where}: the distance", 0, MAX_COORDINATE_M)
        value = number(row[1], f"{where}: the value", low, high)
        if rows and distance_m < rows[-1][0]:
            raise InputError(
                f"{where} is out of order: {distance_m:g} m follows {rows[-1][0]:g} m. Sort the rows by distance"
            )
        if rows and value > rows[-1][1]:
            raise InputError(
                f"{where} rises, from {rows[-1][1]:g} to {value:g} at {distance_m:g} m. "
                "The values must fall with distance, or stay level"
            )
        rows.append((distance_m, value))
    return tuple(rows)


# --- Ready-made channels for built-up ground, after Al-Hourani, Kandeepan and Lardner (IEEE WCL 2014).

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
