"""A pair of columns as signed degrees, with the hemispheres from the cells or from the headers."""

import numpy as np

from ..errors import InputError
from .cells import to_angle
from .columns import Column
from .messages import Remedy, SiteListError
from .pair import Pair
from .table import Table
from .values import blaming
from .words import WORDS, split_words


def read_degrees(table: Table, pair: Pair, indices: list[int]) -> tuple[list[float], list[float]]:
    """Longitudes and latitudes, within their ranges."""
    # A letter that both headers carry is no hemisphere, as in S_LAT and S_LON for a start.
    shared = set() if pair.in_one_column else pair.east.meaning.sides & pair.north.meaning.sides
    lon = _angles(table, pair.east, indices, "EW", pair.east.meaning.sides - shared)
    lat = _angles(table, pair.north, indices, "NS", pair.north.meaning.sides - shared)
    for index, east, north in zip(indices, lon, lat, strict=True):
        if abs(north) <= 90 and -180 <= east <= 360:
            continue
        column, kind = (pair.north, "latitude (-90 to 90)") if abs(north) > 90 else (pair.east, "longitude")
        problem = (
            f"{table.where(index)}: the {column.header or column} {column.cells[index]!r} is out of range for a {kind}"
        )
        # One wrong row is a slip of the keys, which no option mends.
        if min(map(abs, lat)) > 90 and (swap := pair.swapped().as_degrees()):
            raise SiteListError(problem + ", so the two seem swapped", swap)
        sizes = np.abs([lon, lat])
        if np.median(sizes.max(axis=0)) > 360 and sizes.max() < 2e7 and np.ptp(sizes, axis=1).max() > 60:
            advice = "If they are projected coordinates, name their system with --crs instead"
            raise SiteListError(problem, [Remedy({"units": "metres"}, "if they are metres on the ground")], advice)
        raise SiteListError(problem, advice="Correct it, or name the system of projected coordinates with --crs")
    return lon, lat


def _angles(table: Table, column: Column, indices: list[int], letters: str, sides: frozenset[str]) -> list[float]:
    """Signed degrees. ``letters`` is "NS" or "EW", and ``sides`` are the hemispheres that the header names."""
    if column.meaning.unit == "rad":
        raise InputError(f"{table.name}: the column {column} is in radians; convert it to degrees")
    angles = []
    for index in indices:
        with blaming(table, column, index) as cell:
            degrees, letter = to_angle(cell)
            letter = _east_or_west(column) if letter == "O" else letter
            if letter and letter not in letters:
                raise ValueError(f"has the letter {letter}, where {' or '.join(letters)} belongs; are they swapped?")
            angles.append((degrees, letter))

    bare = [degrees for degrees, letter in angles if not letter]
    if "O" in sides and letters == "EW" and max(bare, default=0) > 0:
        with blaming(table, column, indices[0]):
            sides |= {_east_or_west(column)}
    negate = sides & set(letters) == {letters[1]} and max(bare, default=0) > 0  # negative values need no more
    if negate and min(bare) < 0:
        raise InputError(
            f"{table.name}: the header {column} says {letters[1]}, but its values have both signs. Take the letter "
            "from the header, and write south and west as negative"
        )
    signed = [-degrees if letter == letters[1] or (negate and not letter) else degrees for degrees, letter in angles]
    return [degrees + 360 if negate and -360 <= degrees < -180 else degrees for degrees in signed]


def _east_or_west(column: Column) -> str:
    """The letter O stands for "Ost" (east) and for "oeste" (west), so the header's language decides."""
    for letter, key in (("E", "o_is_east"), ("W", "o_is_west")):
        if WORDS[key].intersection(split_words(column.header)):
            return letter
    raise ValueError("is marked O, which is east in some languages and west in others; write E or W")
