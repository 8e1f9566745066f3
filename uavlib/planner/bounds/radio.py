"""The radio bound: however fast the UAV, it earns no more than the peak of φ in a unit of time."""

from collections.abc import Sequence

import numpy as np

from ...plan.check import INTRUSION_M
from ...scenario import Forbidden, Scenario
from ...scenario.zones import distance_to
from ..airspace.walls import A_X, A_Y, RADIUS, walls_of
from ..problem import Problem, Units, problem_of, sorted_by_sender
from ..rate import full_rates, full_snr, takes_turns
from .geometry import box_distances
from .priced_rate import priced_rates

PRECISION = 1e-3
MOST_BOXES = 400
MOST_FIRST_PLACES = 300  # the search starts from above the users who earn most
BATCH = 500_000  # links × boxes in memory at a time
_CORNERS = np.array([(-1, -1), (-1, 1), (1, -1), (1, 1)])


def radio_limit(scenario: Scenario, prices: np.ndarray) -> tuple[float, np.ndarray]:
    """Return Σ λ · demand / max φ for these link prices, and the place in metres where φ peaks.

    One-time, that is a bound on the duration in seconds. Periodic, no flight meets more than the inverse of it
    as a share of every rate.
    """
    (problem, order), units = sorted_by_sender(problem_of(scenario, smooth=False)), Units.of(scenario)
    peak, place = _peak(problem, prices[order], scenario.forbidden, units)
    load = float(prices[order] @ problem.demand / peak)
    return load if scenario.periodic else load * units.seconds, units.position_m(place)


def _peak(problem: Problem, prices: np.ndarray, zones: Sequence[Forbidden], units: Units) -> tuple[float, np.ndarray]:
    """An upper bound on φ anywhere, and the best place found.

    Branch and bound on the bounding box of the users and any no-fly zones, outside which every link is worse.
    """
    users, links = problem.users, np.arange(len(prices))[:, None]
    alone = prices * full_rates(problem)
    band_prices = np.append(alone.max() * np.linspace(0, 1, 49) ** 2, np.geomspace(alone.max(), alone.sum(), 16))
    band_prices = band_prices[:0] if takes_turns(problem) else band_prices

    def depth(places: np.ndarray) -> np.ndarray:
        """How far from each place, at least, the UAV must stay because of a zone."""
        return np.maximum(-distance_to(zones, units.position_m(places)) - INTRUSION_M, 0) / units.metres

    nearest = depth(users)[:, None]

    def phi(centres: np.ndarray, half: np.ndarray) -> np.ndarray:
        """For each box, φ with every link as near as the box allows; 0 for a box that is wholly in a zone."""
        batches = []
        for batch in np.array_split(centres, 1 + len(centres) * len(users) // BATCH):
            snr = full_snr(problem, links, 1 + np.maximum(box_distances(users, batch, half), nearest) ** 2)
            batches.append(priced_rates(snr, prices, problem.sender, band_prices))
        rates = np.concatenate(batches)
        return np.where(depth(centres) > np.hypot(*half), 0, rates) if zones else rates

    walls = walls_of(zones)
    corners_m, radii_m = walls[:, [A_X, A_Y]], walls[:, [RADIUS]]
    held = np.vstack([users, units.place(corners_m - radii_m), units.place(corners_m + radii_m)])
    half = np.ptp(held, axis=0) / 2
    first_places = users[np.sort(np.argsort(-alone, kind="stable")[:MOST_FIRST_PLACES])]
    boxes, at_first = held.min(axis=0)[None] + half, phi(first_places, 0 * half)
    found, place = at_first.max(), first_places[at_first.argmax()]
    while True:
        at_centres, above = phi(boxes, 0 * half), phi(boxes, half)
        if at_centres.max() > found:
            found, place = at_centres.max(), boxes[at_centres.argmax()]
        boxes = boxes[above > found * (1 + PRECISION)]
        if not 0 < len(boxes) <= MOST_BOXES:
            return max(found * (1 + PRECISION), above.max()), place
        half = half / 2
        boxes = (boxes[:, None] + _CORNERS * half).reshape(-1, 2)
        boxes = boxes if half.all() else np.unique(boxes, axis=0)
