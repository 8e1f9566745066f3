"""The routes that are one move away from given ones."""

from collections.abc import Iterator

import numpy as np

from .routes import CostEstimate, Routes

Rows = tuple[int, ...]


def neighbours(routes: Routes, last_uav: int, uavs: int, estimate: CostEstimate) -> Iterator[Routes]:
    """A piece of ``last_uav`` goes to another sortie, old or new, perhaps in exchange for one of that sortie's."""
    busy = sorted({uav for uav, _ in routes})
    may_take_off = [uav for uav in range(uavs) if uav not in busy][:1]
    if not may_take_off and estimate.battery_j < np.inf:
        may_take_off = busy
    padded: Routes = [*routes, *((uav, ()) for uav in may_take_off)]
    pairs = [(i, j) for i, (uav, _) in enumerate(routes) if uav == last_uav for j in range(len(padded)) if j != i]
    for i, j in pairs:
        (uav, rows), (other_uav, other_rows) = padded[i], padded[j]
        for piece in pieces_in(rows, estimate.partner):
            for back in [(), *pieces_in(other_rows, estimate.partner)]:
                changed = list(padded)
                changed[i] = uav, _exchanged(rows, piece, back, estimate)
                changed[j] = other_uav, _exchanged(other_rows, back, piece, estimate)
                yield [route for route in changed if route[1]]


def pieces_in(rows: Rows, partner: np.ndarray) -> list[Rows]:
    """The stops, grouped into those that must stay together."""
    return [tuple(sorted({row, int(partner[row])})) for row in rows if row <= partner[row]]


def _exchanged(rows: Rows, out: Rows, new: Rows, estimate: CostEstimate) -> Rows:
    """``rows`` without ``out``, and with each of ``new`` in turn where it adds least."""
    tour, first, metres = [row for row in rows if row not in out], 0, estimate.metres
    for row in new:
        ends = [0, *tour, 0] if estimate.has_home or not tour else [tour[-1], *tour, tour[0]]
        extra_m = metres[row, ends[:-1]] + metres[row, ends[1:]] - metres[ends[:-1], ends[1:]]
        place = first + int(extra_m[first:].argmin())
        tour.insert(place, row)
        first = place + 1
    return tuple(tour)
