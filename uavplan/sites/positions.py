"""From the position's columns to degrees in WGS 84, or to metres."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from uavlib.errors import InputError
from uavlib.scenario import MOST_USERS, geo

from ..geometry import describe
from .cells import Absent, is_missing, label, to_angle
from .columns import METRES, Column, blaming, read_numbers, written
from .hints import Hints, Remedy, SiteListError, warn
from .locate import locate
from .pair import IN_METRES, NO_DATA, Pair, could_be_degrees, look_like_degrees
from .systems import degrees_outside, from_system, reference_system
from .table import Table
from .words import WORDS, split_words

FAR_DEG = 15  # outside a reference system's area of use; grids such as UTM are often used some way beyond it


class Positions(NamedTuple):
    pair: Pair
    by_row: dict[int, dict[str, float]]  # for each row that has one, in the keys of a scenario file
    account: str  # of the columns and units


def read_positions(table: Table, columns: list[Column], names: Column | None, hints: Hints) -> Positions:
    crs = _system(table, hints.crs or table.crs)
    if crs is not None and hints.units is None:
        pair = locate(table, columns, replace(hints, units="degrees" if crs.is_geographic else "metres"))
    else:
        pair = locate(table, columns, hints)
    crs = crs or _system(table, pair.crs)
    angles = _are_angles(table, pair, crs, hints)
    indices = _rows_with_position(table, pair, names, angles, hints)

    source = f"{pair.east}" if pair.in_one_column else f"{pair.east} and {pair.north}"
    if angles:
        east, north = read_degrees(table, pair, indices)
        account = f"longitude and latitude from {source}, in degrees"
    else:
        east, north = (
            read_numbers(table, column, indices, _lengths(crs), hints, role)
            for column, role in ((pair.east, "x"), (pair.north, "y"))
        )
        account = f"x and y from {source}, in {written(pair.east.unit or next(iter(_lengths(crs))))}"
    if crs is not None:
        east, north = _to_wgs84(table, pair, crs, east, north)
        account += f" of {crs.name}"
    keys = ("x_m", "y_m") if crs is None and not angles else ("lon", "lat")
    by_row = {index: {keys[0]: a, keys[1]: b} for index, a, b in zip(indices, east, north, strict=True)}
    return Positions(pair, by_row, account)


def _system(table: Table, name: Any) -> Any:
    try:
        return None if name is None else reference_system(name)
    except InputError as error:
        raise SiteListError(f"{table.name}: {error}", advice="Name the system with --crs EPSG:CODE") from None


def _are_angles(table: Table, pair: Pair, crs: Any, hints: Hints) -> bool:
    """Whether the cells are degrees. Refuses where what the list says and what its numbers look like disagree."""
    points, projected = pair.points, crs is not None and crs.is_projected
    if pair.angles and (projected or hints.metres) and (np.abs(points) > 360).any():
        return False
    said = pair.angles or hints.units == "degrees" or pair.marked_as_degrees
    if said and projected:
        problem = f"{table.name}: the positions are in degrees, but {crs.name} is a projected system"
        raise SiteListError(problem, [Remedy({"crs": "EPSG:4326"}, "if they are degrees in WGS 84")])
    if said or (crs is not None and not projected):
        return True
    if hints.units is None and pair.east.unit is None:
        if look_like_degrees(points, only_if_close=table.in_memory):
            raise SiteListError(f"{table.name}: x and y look like degrees", _degrees_or_metres(pair, projected))
        if (could_be_degrees(points) or look_like_degrees(points)) and not projected:
            warn(f"{table.name}: x and y were read as metres, but could be degrees", "Say which with --units")
    return False


def _degrees_or_metres(pair: Pair, projected: bool) -> list[Remedy]:
    remedies = [Remedy({"units": "degrees"}, f"{way.when}, with x the longitude") for way in pair.as_degrees()]
    remedies += pair.swapped().as_degrees()
    if projected:
        remedies = [Remedy(way.hints | {"crs": "EPSG:4326"}, way.when) for way in remedies]
    return [*remedies, IN_METRES]


def _rows_with_position(table: Table, pair: Pair, names: Column | None, angles: bool, hints: Hints) -> list[int]:
    """The indices of the rows that have one. The others stop the run, all named at once, or are skipped."""
    points = pair.points
    placed = points[points.any(axis=1)]
    # Among angles, -999 stands for no position. So does 0, 0, unless other sites lie near it.
    zero_is_none = angles and len(placed) > 0 and np.abs(placed).max(axis=1).min() > 5

    def lacks(cells: tuple[Any, Any]) -> bool:
        numbers = [label(cell).replace(",", ".") for cell in cells]
        if angles and any(number in map(str, NO_DATA) for number in numbers):
            return True
        return any(map(is_missing, cells)) or (zero_is_none and not "".join(numbers).strip("0."))

    rows = list(zip(pair.east.cells, pair.north.cells, strict=True))
    missing = [index for index, cells in enumerate(rows) if lacks(cells)]
    indices = sorted(set(range(len(rows))) - set(missing))
    if len(indices) > MOST_USERS:
        raise InputError(f"{table.name} has more than the limit of {MOST_USERS} sites")
    if not missing:
        return indices

    def name(index: int, form: str) -> str:
        return form.format(label(names.cells[index])) if names and names.cells[index] != "" else ""

    found = [cell for cell in rows[missing[0]] if is_missing(cell)] or rows[missing[0]]
    cause = f" ({found[0]})" if isinstance(found[0], Absent) else f" ({found[0]!r})" if found[0] != "" else ""
    listed = [f"{table.row_word} {table.rows[index][0]}{name(index, ' ({!r})')}" for index in missing]
    if hints.skip_missing and indices:
        warn(f"{table.name}: skipped for lack of a position: {', '.join(listed)}")
        return indices
    problem = f"{table.where(missing[0])}: the position{name(missing[0], ' of {!r}')} is missing{cause}"
    problem += f", as it is in {', '.join(listed[1:])}" if listed[1:] else ""
    skip = Remedy({"skip_missing": True}, f"to go on with the other {len(indices)}")
    raise SiteListError(problem, [skip] if indices else [])


def _own_unit(crs: Any) -> str:
    """A header's "ft" also stands for the system's own kind of foot."""
    axis = crs.axis_info[0]
    alike = (unit for unit, metres in METRES.items() if np.isclose(metres(1.0), axis.unit_conversion_factor, rtol=1e-4))
    return next(alike, axis.unit_name)


def _lengths(crs: Any) -> Any:
    """Conversions to metres, or to the unit of a projected system, which a number without a unit is then in."""
    if crs is None:
        return METRES
    size = crs.axis_info[0].unit_conversion_factor
    own = _own_unit(crs)
    return {own: float} | {unit: (metres(1.0) / size).__mul__ for unit, metres in METRES.items() if unit != own}


def _to_wgs84(table: Table, pair: Pair, crs: Any, east: list[float], north: list[float]) -> tuple[list, list]:
    """Longitudes and latitudes. The system's area of use shows up a wrong code, and surveyors' x to the north."""
    lat, lon = from_system(crs, east, north)
    outside = degrees_outside(crs, lat, lon)
    if outside > 1:
        where = f"near {describe(geo.centre(lat, lon))}, " if np.isfinite(outside) else ""
        problem = f"{table.name}: in {crs.name} the sites lie {where}outside the area that this system is for"
        other_lat, other_lon = from_system(crs, north, east)
        if crs.is_projected and not pair.in_one_column and degrees_outside(crs, other_lat, other_lon) <= 1:
            when = f"if x runs north, and the sites lie near {describe(geo.centre(other_lat, other_lon))}"
            raise SiteListError(problem, [Remedy({"x_column": pair.north.key, "y_column": pair.east.key}, when)])
        if outside > FAR_DEG:
            raise SiteListError(problem, advice="Check the code, and give the right one with --crs")
        warn(problem)
    return lon.tolist(), lat.tolist()


# --- A pair of columns as signed degrees, with the hemispheres from the cells or from the headers.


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
