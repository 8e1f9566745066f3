"""What the radio can do when flying is left out: from one place, or from many with no time spent between."""

from typing import NamedTuple

import numpy as np

from ..airspace.field import Airspace
from ..problem import Problem, squared_distances
from ..rate import full_rates, overhead_times
from .descent import descend
from .flight import Flight
from .mesh import allocated, first_prices
from .outcome import evaluate
from .sparse import NARROW, thinned


class Hover(NamedTuple):
    """``flight`` has a slot for each place. It meets ``share`` of every demand in each unit of time."""

    flight: Flight
    share: float
    prices: np.ndarray  # for a nat on each link


def hover_at(problem: Problem, places: np.ndarray, pinned: bool = False, gap: float = 1e-6) -> Hover:
    """The best split of time and radio among ``places``, which move too unless ``pinned``, to about ``gap``."""
    links, count = len(problem.demand), len(places)
    # A one-time problem in which flying is free. Its demands are scaled so that it takes about one unit of time.
    need = float(overhead_times(problem).sum())
    still = problem._replace(
        demand=problem.demand / need,
        row=np.arange(links),
        link_rows=links,
        relays=problem.relays[:0],
        in_turn=problem.relays[:0],
        periodic=False,
        time_per_length=0.0,
    )
    ends = np.arange(count).repeat(2).reshape(-1, 2)
    flight = allocated(still, places.copy(), np.full(count, pinned), ends, np.full(count, 1 / count))
    flight = thinned(still, flight, NARROW)
    time = min(1e12, 1 / np.median(evaluate(still, flight).rows + 1).clip(1e-12))
    result = descend(still, flight._replace(wait=flight.wait * time), first_prices(still, count, time), 0.3, gap)
    share = (evaluate(still, result.flight).mean_rate / problem.demand).min()
    # A link with a tiny demand may end up served from afar, at a price that would dwarf all others from overhead.
    # Among zones, overhead may be out of reach, and the nearest of the given places stands in for it.
    nearest = 1 + squared_distances(places, problem.users).min(axis=0) if len(problem.walls) else 1.0
    prices = np.minimum(result.prices / problem.demand, result.prices.sum() * share / full_rates(problem, nearest))
    return Hover(result.flight, float(share), prices)


def best_place(problem: Problem, fixed: np.ndarray | None, airspace: Airspace | None = None) -> Hover:
    """The one place from which the largest share is met, as far as a few starts can tell."""
    if fixed is not None:
        return hover_at(problem, fixed[None], pinned=True)
    low, high = problem.users.min(axis=0), problem.users.max(axis=0)
    places = np.vstack([problem.users, low + (high - low) * np.indices((9, 9)).reshape(2, -1).T / 8])
    if len(problem.curve):  # a curve with steps may serve everyone from a small patch only
        places = np.vstack([places, _most_central(problem.users)])
    if airspace:
        places = np.vstack([airspace.within_reach(places), airspace.places(airspace.candidates())])
    need = problem.demand / full_rates(problem, 1 + squared_distances(places, problem.users))
    best = hover_at(problem, places[[need.sum(axis=1).argmin()]])
    if 0.5 < best.share < 1:
        others = {
            int(need.max(axis=1).argmin()),
            *np.argsort(need.sum(axis=1)[: len(problem.users)])[:4].tolist(),
        }
        best = max([best, *(hover_at(problem, places[[i]]) for i in sorted(others))], key=lambda h: h.share)
    return best


def _most_central(points: np.ndarray) -> np.ndarray:
    """The centre of the smallest circle that holds the points, nearly. Lawson's iteration weights the farthest."""
    weights = np.ones(len(points))
    for _ in range(60):
        centre = weights @ points / weights.sum()
        weights *= ((points - centre) ** 2).sum(axis=1) + 1e-300
        weights /= weights.max()
    return centre
