"""Which links each slot serves, where a large field's path is fixed.

The path cannot bend towards a user that is left short, so the choice must be about right from the start. Each link
bids for each slot by its SNR there, times a weight. The weights of those that get too little rise, round by round.
"""

import numpy as np

from ..problem import NONE, Problem, squared_distances
from ..rate import efficiency_at, full_snr, takes_turns
from .flight import Flight
from .mesh import normalised
from .sparse import WIDE, homes_and_turns

ROUNDS = 30
SWAY, SWAY_SLOTS = 0.2, 32  # bids sway by this share, each link's at its own phase, so that alike slots differ


def balanced(problem: Problem, flight: Flight) -> Flight:
    """The flight with ``WIDE.nearest`` links on in each slot, and shares that meet about as much of every demand."""
    snr = full_snr(problem, slice(None), 1 + squared_distances(flight.knots[flight.ends].mean(axis=1), problem.users))
    slot, link = np.arange(len(snr))[:, None], np.arange(len(problem.demand))
    bids = (snr / snr.max(axis=0)).astype(np.float32) ** 2 + np.float32(1e-20)
    bids *= 1 + SWAY * np.cos(2 * np.pi * (slot / SWAY_SLOTS + link * (np.sqrt(5) - 1) / 2), dtype=np.float32)
    if len(problem.in_turn):
        appeal = bids * flight.wait[:, None]
        bids *= homes_and_turns(appeal / appeal.sum(axis=0), problem.in_turn)[1]
    # A link with a power budget of its own gains SNR in a narrower band.
    gains = (problem.budget == NONE) & (not takes_turns(problem))

    weight = np.ones(len(link), np.float32)
    for done in range(ROUNDS):
        on = np.argpartition(bids * -weight, WIDE.nearest, axis=1)[:, : WIDE.nearest]
        part = bids[slot, on].astype(float) * weight[on] + 1e-100
        part /= part.sum(axis=1, keepdims=True)
        moved = flight.wait[:, None] * part * efficiency_at(snr[slot, on] / np.where(gains[on], part, 1))
        met = np.bincount(on.ravel(), moved.ravel(), len(link)) / problem.demand + 1e-100
        weight *= np.clip(np.median(met) / met, 0.25, 4) ** (1 / (1 + done / 6))

    share, sliver = np.zeros(snr.shape), 0.03 / WIDE.nearest
    share[slot, on] = part + sliver
    share[bids.argmax(axis=0), link] += sliver  # no link is left out
    return normalised(problem, flight._replace(share=share, power=share))
