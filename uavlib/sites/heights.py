"""The heights in a site list. The model has every site on the ground, so they serve only to warn."""

from contextlib import suppress

import numpy as np

from ..display import listed
from .cells import split_unit, to_number
from .columns import Column
from .messages import warn
from .values import METRES
from .words import WORDS, split_words

HIGHEST_MAST_M = 200  # an "altitude" that is higher than this at every site is taken to be above sea level
NEAR_ALTITUDE = 0.9  # as a share of the flight's altitude; heights are seldom exact


def height_columns(columns: list[Column]) -> list[Column]:
    def is_height(column: Column) -> bool:
        words = set(split_words(column.header))
        is_named = words & WORDS["height"] and not words & (WORDS["unrelated"] - {"max"})
        return bool(is_named and column.unit in (None, *METRES) and np.nan_to_num(_metres(column)).any())

    return list(filter(is_height, columns))


def heights_m(columns: list[Column], indices: list[int]) -> np.ndarray:
    """How far these rows' sites may stand above the lowest ground: any rise of the ground, and a mast on top of it."""
    ground_m, masts_m = np.zeros((2, len(indices)))
    for column in columns:
        values_m, words = _metres(column)[indices], set(split_words(column.header))
        lowest_m = np.nanmin(values_m, initial=np.inf)
        if words & WORDS["sea"] or (lowest_m > HIGHEST_MAST_M and not words & WORDS["mast"]):
            ground_m = np.fmax(ground_m, values_m - lowest_m)
        else:
            masts_m = np.fmax(masts_m, values_m)
    return ground_m + masts_m


def warn_of_heights(name: str, by_site_m: dict[str, float], altitude_m: float) -> None:
    high = sorted(
        (site for site in by_site_m if by_site_m[site] >= NEAR_ALTITUDE * altitude_m), key=by_site_m.__getitem__
    )
    if sites := [f"{site!r} ({by_site_m[site]:.0f} m)" for site in reversed(high)]:
        problem = f"{name}: heights are not modelled, and the flight at {altitude_m:g} m may hit {listed(sites)}"
        warn(problem, "Raise --altitude-m, or put a no-fly zone around each")


def _metres(column: Column) -> np.ndarray:
    """A cell that cannot be read is NaN."""
    values_m = np.full(len(column.cells), np.nan)
    for index, (amount, unit) in enumerate(map(split_unit, column.cells)):
        with suppress(ValueError, KeyError):
            values_m[index] = METRES[unit or column.unit or "m"](to_number(amount, None, "."))
    return values_m
