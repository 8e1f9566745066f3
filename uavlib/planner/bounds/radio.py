"""The radio bound: however fast the UAV, it earns no more than the peak of φ in a second."""

import numpy as np

from ...scenario import Scenario
from .field import box_distances, field_of
from .priced_rate import priced_rates

PRECISION = 1e-3
MOST_BOXES = 400
_CORNERS = np.array([(-1, -1), (-1, 1), (1, -1), (1, 1)])


def radio_limit(scenario: Scenario, prices: np.ndarray) -> tuple[float, np.ndarray]:
    """Return Σ λ · demand / max φ for these link prices, and the place in metres where φ peaks.

    One-time, that is a bound on the duration in seconds. Periodic, no flight meets more than the inverse of it
    as a share of every rate. The peak is bounded by splitting the users' bounding box, outside which every
    link is worse.
    """
    field, rows, units = field_of(scenario)
    prices, users = prices[rows], field.points[: len(rows)]
    alone = prices * np.log1p(field.gain)
    scale = np.append(alone.max() * np.linspace(0, 1, 49) ** 2, np.geomspace(alone.max(), alone.sum(), 16))
    band_prices = scale[: 0 if field.tdma else None]

    def phi(centres: np.ndarray, half: np.ndarray) -> np.ndarray:
        snr = field.gain[:, None] / (1 + box_distances(users, centres, half) ** 2)
        return priced_rates(snr, prices, field.sender, band_prices)

    half = np.ptp(users, axis=0) / 2
    boxes, at_users = users.min(axis=0)[None] + half, phi(users, 0 * half)
    found, place = at_users.max(), users[at_users.argmax()]
    while True:
        inside, above = phi(boxes, 0 * half), phi(boxes, half)
        if inside.max() > found:
            found, place = inside.max(), boxes[inside.argmax()]
        boxes, peak = boxes[above > found * (1 + PRECISION)], max(found * (1 + PRECISION), above.max())
        if not 0 < len(boxes) <= MOST_BOXES:
            break
        half = half / 2
        boxes = (boxes[:, None] + _CORNERS * half).reshape(-1, 2)
        boxes = boxes if half.all() else np.unique(boxes, axis=0)
    place_m = units.centre_m + place * units.metres
    return float(prices @ field.demand / peak) * (1 if scenario.periodic else units.seconds), place_m
