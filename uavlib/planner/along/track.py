"""A track is a time and a place in each row, with straight and steady flight between rows."""

import heapq

import numpy as np


def at_rows(values: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Times or places at row numbers that need not be whole. At a whole number, the value is the row's own."""
    before = rows.astype(int)
    after = np.minimum(before + 1, len(values) - 1)
    return values[before] + ((rows - before) * (values[after] - values[before]).T).T


def thinned(time_s: np.ndarray, path_m: np.ndarray, tolerance_m: float, most: float = np.inf) -> np.ndarray:
    """Few rows of a track such that, flying steadily between them, one is never further from it than the tolerance.

    The worst row is added first, so where ``most`` rows are too few, they are still well spent.
    """
    points = path_m @ [1, 1j]

    def span(first: int, last: int) -> tuple[float, int, int, int]:
        steady = np.interp(time_s[first:last], time_s[[first, last]], points[[first, last]])
        error_m = abs(points[first:last] - steady)
        return -error_m.max(), first, first + int(error_m.argmax()), last

    kept, spans = [0, len(time_s) - 1], [span(0, len(time_s) - 1)]
    while -spans[0][0] > tolerance_m and len(kept) < most:
        _, first, worst, last = heapq.heappop(spans)
        kept.append(worst)
        heapq.heappush(spans, span(first, worst))
        heapq.heappush(spans, span(worst, last))
    return np.unique(kept)
