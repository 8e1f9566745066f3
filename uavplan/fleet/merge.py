"""Join small sorties by planning them together, where the estimates wrongly say that they would not fit."""

from collections.abc import Callable, Iterator, Sequence
from itertools import combinations

import numpy as np

from ..sizes import LARGE_STOPS, MANY_STOPS
from .estimates import Field
from .moves import Rows
from .routes import Routes


def joinings(field: Field, sorties: Sequence[Rows], fits: Callable[[Rows], bool]) -> Iterator[list[Rows]]:
    """The sorties after each joining of two that ``fits``. The pairs that save most flying go first."""
    users = field.scenario.positions_m @ [1, 1j] - complex(*field.places_m[0])
    places = users[[stop.user for stop in field.stops]].tolist()

    def saving(pair: tuple[Rows, Rows]) -> tuple[float, int]:
        """Clarke and Wright's. The pieces of a flow tie, and then join evenly."""
        last, first = places[pair[0][-1]], places[pair[1][0]]
        return abs(last) + abs(first) - abs(last - first), -len(pair[0]) - len(pair[1])

    sorties = list(sorties)
    while len(sorties) <= LARGE_STOPS:
        pairs = [pair for a, b in combinations(sorties, 2) if len(a + b) <= MANY_STOPS for pair in ((a, b), (b, a))]
        joined = next((pair for pair in sorted(pairs, key=saving, reverse=True) if fits(pair[0] + pair[1])), None)
        if joined is None:
            return
        sorties = [*(rows for rows in sorties if rows not in joined), joined[0] + joined[1]]
        yield sorties


def dealt_out(sorties: Sequence[Rows], seconds: Callable[[Rows], float], uavs: int) -> Routes:
    """The longest sortie first, each to the aircraft that has least to do."""
    busy_s, routes = np.zeros(uavs), []
    for rows in sorted(sorties, key=seconds, reverse=True):
        routes.append((int(busy_s.argmin()), rows))
        busy_s[busy_s.argmin()] += seconds(rows)
    return routes
