"""Large fields: each link is on in only some of the slots (docs/derivation.md, section 10).

A step then takes time in proportion to the number of links. Switching links off can only lose a little rate, so
the plans still hold, and the descent needs no change.
"""

from typing import NamedTuple

import numpy as np

from ...sizes import FEW_SLOTS, LARGE_LINKS, MANY_LINKS
from ..problem import ASSIGNED, FIXED, Problem, squared_distances, with_causality_for
from .flight import Flight
from .mesh import normalised
from .outcome import carried_by, evaluate

AT_HOME = 3  # a link is on this many slots to each side of its home, the slot in which it carries most,
KEPT = 0.02  # and wherever it carries this share of its data


class Breadth(NamedTuple):
    nearest: int  # how many links a slot serves: those to which it is nearest, against the flight's other slots
    window: int  # a link keeps near its home: within the share of the flight that this many links have


NARROW, WIDE = Breadth(32, 40), Breadth(96, 240)  # for the search, and for the plan


def with_relays_in_turn(problem: Problem) -> Problem:
    """Of many one-time relays, let those whose users are farthest apart take turns: the uplink, then the downlink.

    ``with_links_chosen`` keeps them to that, which spares the solver a constraint of information causality at each
    knot. The more relays there are, the fewer keep those. Fixed shares cannot be switched off, so all of theirs do.
    """
    links, relays = len(problem.demand), problem.relays
    if problem.access == FIXED or links <= MANY_LINKS:
        return problem
    kept = 0 if links > LARGE_LINKS else MANY_LINKS**2 // (2 * links)
    relays = relays[np.argsort(np.hypot(*np.diff(problem.users[relays], axis=1)[:, 0].T), kind="stable")]
    return with_causality_for(problem, relays[:kept])._replace(in_turn=relays[kept:])


def with_links_chosen(problem: Problem, flight: Flight, breadth: Breadth) -> Flight:
    """The flight with its links switched on and off afresh."""
    slots, links = flight.share.shape
    crowded = links > LARGE_LINKS and slots > max(FEW_SLOTS, links / 4)
    if problem.access in (FIXED, ASSIGNED) or not (crowded or len(problem.in_turn)):
        return flight
    carried = carried_by(flight, evaluate(problem, flight))
    carried /= carried.sum(axis=0)
    home, on = homes_and_turns(carried, problem.in_turn)
    if crowded:
        away = np.abs(np.arange(slots)[:, None] - home)
        away = np.minimum(away, slots - away) if problem.periodic else away
        squared = 1 + squared_distances(flight.knots[flight.ends].mean(axis=1), problem.users)
        # Measure against each link's own closest approach, or users far off the path would starve.
        squared /= squared.min(axis=0)
        squared[~on | (away > breadth.window * slots / links)] = np.inf
        nearest = np.zeros_like(on)
        np.put_along_axis(
            nearest, np.argpartition(squared, breadth.nearest, axis=1)[:, : breadth.nearest], True, axis=1
        )
        wanted = (nearest & (squared < np.inf)) | (away <= AT_HOME) | (carried > KEPT)
        wanted[np.arange(slots), np.where(on, away, slots).argmin(axis=1)] = True  # no slot is left empty
        on &= wanted
    new = on & (flight.share == 0)
    sliver = 0.03 / on.sum(axis=1, keepdims=True)
    share, power = np.where(new, sliver, flight.share * on), np.where(new, sliver, flight.power)
    return normalised(problem, flight._replace(share=share, power=power))


def homes_and_turns(carried: np.ndarray, relays: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each link's home, and (slots, links): where it may be on.

    A relay turns from its uplink to its downlink at one knot, between their homes, where the two lose least.
    """
    home, allowed = carried.argmax(axis=0), np.ones(carried.shape, bool)
    for up, down in relays:
        sent, delivered = carried[:, up], carried[:, down]
        home[down] = 1 + (np.maximum.accumulate(sent[:-1]) * delivered[1:]).argmax()
        home[up] = sent[: home[down]].argmax()
        kept = sent.cumsum()[:-1] * delivered[::-1].cumsum()[::-1][1:]
        turn = 1 + home[up] + kept[home[up] : home[down]].argmax()
        allowed[turn:, up] = allowed[:turn, down] = False
    return home, allowed
