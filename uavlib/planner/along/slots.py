"""Cut a track into slots within which no link's rate changes much, whatever the channel."""

import numpy as np

from ...channel import Links, links_of, rate_mbps
from ...scenario import Scenario
from .track import at_rows

SLOTS = 600  # that are added where rates change fastest


def in_slots(scenario: Scenario, time_s: np.ndarray, path_m: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The same track with more rows. ``time_s`` must rise."""
    return _cut_where_rates_change(scenario, *_cut_at_range(scenario, time_s, path_m))


def _legs(links: Links, path_m: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """As complex numbers, each leg's start as seen from each user, (links, legs), and the legs themselves.

    Also the fraction of each leg at which its line is nearest to each user.
    """
    points = path_m @ [1, 1j]
    start, leg = points[:-1] - (links.position_m @ [1, 1j])[:, None], np.diff(points)
    return start, leg, -(start * leg.conj()).real / np.maximum(abs(leg) ** 2, 1e-100)


def _rates_mbps(scenario: Scenario, ground_m: np.ndarray) -> np.ndarray:
    return rate_mbps(scenario, 1.0, links_of(scenario).power_w[:, None], ground_m)


def _cut_at_range(scenario: Scenario, time_s: np.ndarray, path_m: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Add a row wherever the path comes into or leaves a user's range."""
    start, leg, nearest = _legs(links_of(scenario), path_m)
    with np.errstate(invalid="ignore", divide="ignore"):  # a leg that stays outside, or still, has no crossing
        half_chord = np.sqrt(scenario.radio.range_m**2 - abs(start + nearest * leg) ** 2) / abs(leg)
    crossings = np.array([nearest - half_chord, nearest + half_chord])
    within = (crossings > 0) & (crossings < 1)
    rows = np.union1d(np.arange(len(time_s)), (np.arange(len(leg)) + crossings)[within])
    return at_rows(time_s, rows), at_rows(path_m, rows)


def _cut_where_rates_change(
    scenario: Scenario, time_s: np.ndarray, path_m: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Halve the slots in which most is at stake: the duration, times the largest change in a link's rate."""
    enough = len(time_s) + SLOTS
    while len(time_s) < enough:
        start, leg, nearest = _legs(links_of(scenario), path_m)
        ends = (1e-6, 1 - 1e-6)  # just inside, since a slot may end at the very edge of a range
        best = _rates_mbps(scenario, abs(start + np.clip(nearest, *ends) * leg))
        worst = _rates_mbps(scenario, np.maximum(*(abs(start + end * leg) for end in ends)))
        change = (best - worst) / np.maximum(best.max(axis=1, keepdims=True), 1e-300)
        stake = np.diff(time_s) * change.max(axis=0)
        if stake.max() < 1e-9 * time_s[-1]:
            break
        rows = np.union1d(np.arange(len(time_s)), np.flatnonzero(stake > stake.max() / 3) + 0.5)
        time_s, path_m = at_rows(time_s, rows), at_rows(path_m, rows)
    return time_s, path_m


def mbit_by_slot(scenario: Scenario, time_s: np.ndarray, path_m: np.ndarray) -> np.ndarray:
    """What each link would carry in each whole slot, (links, slots), by Gauss's rule."""
    start, leg, _ = _legs(links_of(scenario), path_m)
    rule = zip(*np.polynomial.legendre.leggauss(6), strict=True)
    rates = [weight / 2 * _rates_mbps(scenario, abs(start + (1 + node) / 2 * leg)) for node, weight in rule]
    return np.sum(rates, axis=0) * np.diff(time_s)
