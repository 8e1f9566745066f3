"""What the radio alone can earn, and the bound that follows."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import lambertw

from uavlib.plan.check import INTRUSION_M
from uavlib.scenario import Forbidden, Scenario
from uavlib.scenario.zones import distance_to

from ...jit import inline, kernel
from ..problem import Problem, Units, problem_of, sorted_by_sender
from ..rate import efficiency_at, full_rates, full_snr, takes_turns
from ..walls import A_X, A_Y, RADIUS, walls_of
from .geometry import box_distances

# --- φ: the most that all links together can earn in a unit of time at one place, when link l earns λ_l a nat.
#
# Let the band cost ν. A link's surplus is what it earns less what it pays for its share. At the best share that is σ_l
# · SNR_l, with σ_l = λ_l t(ν / λ_l), where t(c) ≤ 1 solves t - log t = 1 + c. This is the conjugate of Shannon's
# formula, and holds for any path loss. A sender gives its power to its best link. So for every ν ≥ 0,
#
#     φ ≤ ν + Σ over senders of the largest σ_l · SNR_l,
#
# and the best ν gives equality.

# t(c), at even steps of √c.
_ROOT_STEP = 1 / 256
_C = (np.arange(2049) * _ROOT_STEP) ** 2
_T = np.append(1, -lambertw(-np.exp(-1 - _C[1:])).real)

# The other way round, for ν = 1: the dual variable at which a link's surplus is s, at even steps of log(SNR / s).
_LOWEST, _STEP = -23.0, 0.005


def _dual_table() -> np.ndarray:
    """With x = SNR / share, the best share has 1 / λ = log(1 + x) - x / (1 + x), and s = λ SNR / (1 + x)."""
    x = np.geomspace(1e-5, 1e30, 40_000)
    log_ratio = np.log((1 + x) * np.log1p(x) - x)
    at = np.searchsorted(log_ratio, _LOWEST + _STEP * np.arange(18_000))
    return np.append(1 / (np.log1p(x) - x / (1 + x))[at], 0)


DUAL_TABLE = _dual_table()


@inline
def dual_for_surplus(table: np.ndarray, log_snr: float, log_surplus: float) -> float:
    """The λ at which a link has this surplus when ν = 1, rounded down. ``table`` is ``DUAL_TABLE``."""
    place = int((log_snr - log_surplus - _LOWEST) / _STEP + 1)
    return table[min(max(place, 0), len(table) - 1)]


@inline
def surplus_per_snr(dual: float, band_dual: float) -> float:
    """σ. The function t is convex and falls, so its chords never understate it."""
    if not dual > 0:
        return 0.0
    c = min(band_dual / dual, _C[-1])
    i = min(int(math.sqrt(c) / _ROOT_STEP), len(_C) - 2)
    return dual * (_T[i] + (_T[i + 1] - _T[i]) * (c - _C[i]) / (_C[i + 1] - _C[i]))


@kernel
def weighted_rates(snr: np.ndarray, duals: np.ndarray, sender: np.ndarray, band_duals: np.ndarray) -> np.ndarray:
    """Upper bounds on φ at each place, for ``snr`` of shape (links, places). Links must be sorted by sender.

    Each is the least over the ``band_duals``. With none of those, only one link may send at a time.
    """
    links, places = snr.shape
    if len(band_duals) == 0:
        phi = np.zeros(places)
        for k in range(links):
            for i in range(places):
                phi[i] = max(phi[i], duals[k] * efficiency_at(snr[k, i]))
        return phi
    phi, total, best_link = np.full(places, np.inf), np.zeros(places), np.zeros(places)
    for band_dual in band_duals:
        _add_surpluses(total, best_link, snr, duals, sender, band_dual)
        for i in range(places):
            phi[i] = total[i] + band_dual if total[i] + band_dual < phi[i] else phi[i]
            total[i] = 0
    return phi


@inline
def _add_surpluses(
    total: np.ndarray, best_link: np.ndarray, snr: np.ndarray, duals: np.ndarray, sender: np.ndarray, band_dual: float
) -> None:
    """Add each sender's largest σ · SNR to ``total``, at each place. ``best_link`` is room to work in, kept at 0."""
    links, places = snr.shape
    for k in range(links):  # the comparisons are spelt out, since loops with max() do not vectorise
        sigma = surplus_per_snr(duals[k], band_dual)
        if is_last_of_sender(sender, k):
            for i in range(places):
                surplus = sigma * snr[k, i]
                total[i] += surplus if surplus > best_link[i] else best_link[i]
                best_link[i] = 0
        else:
            for i in range(places):
                surplus = sigma * snr[k, i]
                best_link[i] = surplus if surplus > best_link[i] else best_link[i]


@inline
def is_last_of_sender(sender: np.ndarray, link: int) -> bool:
    return link + 1 == len(sender) or sender[link + 1] != sender[link]


# --- The radio bound: however fast the UAV, it earns no more than the peak of φ in a unit of time.

PRECISION = 1e-3
MOST_BOXES = 400
MOST_FIRST_PLACES = 300  # the search starts from above the users who earn most
BATCH = 500_000  # links × boxes in memory at a time
_CORNERS = np.array([(-1, -1), (-1, 1), (1, -1), (1, 1)])


def radio_limit(scenario: Scenario, prices: np.ndarray) -> tuple[float, np.ndarray]:
    """Return Σ λ · demand / max φ for the links' dual variables λ, or ``prices``, and where in metres φ peaks.

    One-time, that is a bound on the duration in seconds. Periodic, no flight meets more than the inverse of it
    as a share of every rate.
    """
    (problem, order), units = sorted_by_sender(problem_of(scenario, smooth=False)), Units.of(scenario)
    peak, place = _peak(problem, prices[order], scenario.forbidden, units)
    load = float(prices[order] @ problem.demand / peak)
    return load if scenario.periodic else load * units.seconds, units.position_m(place)


def _peak(problem: Problem, duals: np.ndarray, zones: Sequence[Forbidden], units: Units) -> tuple[float, np.ndarray]:
    """An upper bound on φ anywhere, and the best place found.

    Branch and bound on the bounding box of the users and any no-fly zones, outside which every link is worse.
    """
    users, links = problem.users, np.arange(len(duals))[:, None]
    alone = duals * full_rates(problem)
    band_duals = np.append(alone.max() * np.linspace(0, 1, 49) ** 2, np.geomspace(alone.max(), alone.sum(), 16))
    band_duals = band_duals[:0] if takes_turns(problem) else band_duals

    def depth(places: np.ndarray) -> np.ndarray:
        """How far from each place, at least, the UAV must stay because of a zone."""
        return np.maximum(-distance_to(zones, units.position_m(places)) - INTRUSION_M, 0) / units.metres

    nearest = depth(users)[:, None]

    def phi(centres: np.ndarray, half: np.ndarray) -> np.ndarray:
        """For each box, φ with every link as near as the box allows; 0 for a box that is wholly in a zone."""
        batches = []
        for batch in np.array_split(centres, 1 + len(centres) * len(users) // BATCH):
            snr = full_snr(problem, links, 1 + np.maximum(box_distances(users, batch, half), nearest) ** 2)
            batches.append(weighted_rates(snr, duals, problem.sender, band_duals))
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
