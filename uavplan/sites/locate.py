"""Which columns hold the position: those that a hint names, that a header names, or that the cells give away."""

import re
from itertools import islice, pairwise, product

from .cells import Absent, Unreadable, is_missing, is_sure_point, label, to_point
from .columns import Column, hinted, listing, only, starts_with_names
from .hints import Hints, Remedy, SiteListError, warn
from .pair import IN_METRES, Pair, could_be_degrees, counts_rows, hemisphere, look_like_degrees, looks_transposed
from .table import Table
from .words import COMPASS, WORDS, fold, split_words

HINTED, PLAIN, OTHER = range(3)  # how a pair of columns was found, the surest first


def locate(table: Table, columns: list[Column], hints: Hints) -> Pair:
    """``hints.units`` must already follow from the coordinate reference system, if there is one."""
    columns = with_minutes(columns)
    if hints.transpose is None and not any(table.headers) and looks_transposed(columns):
        raise SiteListError(
            f"{table.name} has {len(table.rows)} rows of {len(columns)} numbers, and looks transposed",
            [Remedy({"transpose": True}, "if each column is a site")],
            "If each row is one, give --no-transpose and name the position's columns",
        )
    if named := hinted(table, columns, "position", hints):
        return split_points(table, named[0], hints)
    degrees_rank, degrees = _pairs(table, columns, "lon", "lat", hints)
    plane_rank, plane = _pairs(table, columns, "x", "y", hints)
    sure_plane = plane and (plane_rank != OTHER or hints.metres)
    if not degrees and not sure_plane and (column := point_column(table, columns, hints)):
        return split_points(table, column, hints)
    if not degrees and not plane:
        return unnamed_pair(table, columns, hints)

    if not degrees or not plane:
        chosen = degrees or plane
    elif hints.units and (degrees_rank == HINTED) == (plane_rank == HINTED):
        chosen = plane if hints.metres else degrees
    elif degrees_rank == plane_rank == PLAIN and not look_like_degrees(plane[0].points):
        raise SiteListError(
            f"{table.name}: there are two kinds of position, {_both(degrees[0])} and {_both(plane[0])}",
            [
                Remedy({"units": "degrees"}, "to read the first"),
                Remedy({"units": "metres"}, "to read the second, if it is in metres on the ground"),
            ],
        )
    else:
        chosen = degrees if degrees_rank <= plane_rank else plane
    if len(chosen) > 1:
        problem = f"{table.name}: {' and '.join(map(_both, chosen))} could each be the position"
        raise SiteListError(problem, [Remedy(pair.naming, f"to read {_both(pair)}") for pair in chosen])
    pair = chosen[0]
    return split_points(table, pair.east, hints) if pair.in_one_column else with_letters(pair, columns)


def _both(pair: Pair) -> str:
    return f"{pair.north}, {pair.east}" if pair.angles else f"{pair.east}, {pair.north}"


def _pairs(table: Table, columns: list[Column], east: str, north: str, hints: Hints) -> tuple[int, list[Pair]]:
    """The surest pairs of one kind. Headers that are not plain pair up by their other words, as in St_X and St_Y."""
    named = [hinted(table, columns, role, hints) for role in (east, north)]
    taken = [column.place for found in named for column in found or ()]
    fitting = [
        [c for c in columns if c.meaning.role == role and c.place not in taken and (c.meaning.plain or c.holds_values)]
        for role in (east, north)
    ]
    plain = [[column for column in found if column.meaning.plain] for found in fitting]
    if named != [None, None]:
        rank, sides = HINTED, [a if a is not None else b or c for a, b, c in zip(named, plain, fitting, strict=True)]
    else:
        rank, sides = (PLAIN, plain) if all(plain) else (OTHER, fitting)
    pairs = [Pair(a, b, angles=east == "lon") for a, b in product(sides[0][:10], sides[1][:10])]
    alike = [pair for pair in pairs if pair.east.meaning.others == pair.north.meaning.others]
    if rank == OTHER:
        return rank, alike or (pairs if east == "lon" and len(pairs) == 1 else [])
    return rank, alike if len(alike) > 1 else pairs


# --- The position in a table whose headers do not name it. It is read only where the numbers leave no doubt.

NAME_THEM = "Name the columns, or give their numbers, with --lat-column and --lon-column, or --x-column and --y-column"


def unnamed_pair(table: Table, columns: list[Column], hints: Hints) -> Pair:
    filled = [column for column in columns if column.present]
    only_numbers = not any(table.headers) and all(column.holds_values for column in filled)
    one_height = len(filled) == 3 and len(table.rows) > 2 and len(set(map(str, filled[2].cells))) == 1
    if only_numbers and (len(filled) == 2 or one_height):
        return _bare_pair(table, Pair(filled[0], filled[1], angles=False), hints)

    numeric = [column for column in filled if column.holds_values and column.meaning.name_rank is None]
    if len(numeric) > 2:
        numeric = [column for column in numeric if not counts_rows(column)]
    pairs = [Pair(a, b, angles=False) for a, b in islice(pairwise(numeric), 20)]
    orders = next((found for pair in pairs if (found := _as_angles(pair, hints))), [])
    if len(orders) == 1 and hemisphere(orders[0].north):
        return orders[0]

    remedies = [remedy for pair in orders for remedy in pair.as_degrees()]
    has_angles = any(hemisphere(column) or column.unit == "deg" for column in numeric)
    if not orders and not has_angles and (len(pairs) == 1 or (pairs and not any(table.headers))):
        x, y = pairs[0].east.present[0], pairs[0].north.present[0]
        remedies = [Remedy(pairs[0].naming, f"if the first site is at x = {x}, y = {y}")]
        if only_numbers and len(table.rows) == 2 and hints.transpose is None:
            remedies.append(Remedy({"transpose": True}, "if each column is a site"))
    if hints.name_column is None and starts_with_names(columns):
        remedies = [Remedy(remedy.hints | {"name_column": 1}, remedy.when) for remedy in remedies]
    problem = f"{table.name}: no pair of position columns was recognised; the columns are {listing(columns)}"
    advice = "For other columns, give their headers or numbers instead" if remedies else NAME_THEM
    raise SiteListError(problem, remedies, advice)


def _bare_pair(table: Table, pair: Pair, hints: Hints) -> Pair:
    """Two columns of numbers are x and y, unless they are degrees, which people write in both orders."""
    if (label(pair.east.cells[0]), label(pair.north.cells[0])) == ("0", "1"):  # as pandas heads an array
        warn(f"{table.name}: the first row, 0 and 1, was read as a site; if it is a header, remove it")
    orders = pair.orders() if pair.seems_degrees(hints) else []
    if not orders:
        return pair
    if len(orders) == 1 and (hints.units == "degrees" or pair.marked_as_degrees):
        return orders[0]
    remedies = [remedy for order in orders for remedy in order.as_degrees()]
    if hints.units is None and not pair.marked_as_degrees:
        remedies.append(IN_METRES)
    problem = f"{table.name}: the two columns look like degrees, but no header says which is the latitude"
    raise SiteListError(problem, remedies)


def _as_angles(pair: Pair, hints: Hints) -> list[Pair]:
    """The orders in which two neighbouring columns could be degrees. Whole numbers are rather ids or heights."""
    if not pair.seems_degrees(hints) or not (pair.marked_as_degrees or (pair.points % 0.5).any(axis=0).all()):
        return []
    return [order for order in pair.orders() if order.north.meaning.role != "lon" and order.east.meaning.role != "lat"]


# --- Positions that do not stand in two columns: an angle spread over several, or both coordinates in one.


def with_minutes(columns: list[Column]) -> list[Column]:
    """Join whole degrees to the minutes and seconds in the columns after them."""
    joined = list(columns)
    for column in columns:
        role, parts = column.meaning.role, [column]
        if role not in ("lat", "lon") or not all(label(cell).lstrip("-+").isdigit() for cell in column.present):
            continue
        for part, kind in zip(columns[column.place + 1 :], ("minutes", "seconds"), strict=False):
            words = set(split_words(part.header))
            if not words & WORDS[kind] or not (words & WORDS[role] or (len(words) == 1 and len(part.header) > 1)):
                break
            parts.append(part)
            joined[part.place] = part._replace(meaning=part.meaning._replace(role="part"))
        if joined[column.place].meaning.role == role:
            joined[column.place] = _join(parts)
    return joined


def with_letters(pair: Pair, columns: list[Column]) -> Pair:
    """Join each angle to its hemisphere, if both have one in the next column. A lone S/N column may be yes or no."""
    joined = []
    for column, sides in ((pair.east, {"E", "W"}), (pair.north, {"N", "S"})):
        after = next((c for c in columns[column.place + 1 :] if c.meaning.role != "part"), None)
        letters = {COMPASS.get(fold(str(cell))) for cell in after.present} if after else set()
        if not after or not letters or not letters <= sides:
            return pair
        joined.append(_join([column, after]))
    return Pair(joined[0], joined[1], angles=True)


def _join(parts: list[Column]) -> Column:
    rows = zip(*(part.cells for part in parts), strict=True)
    cells = [row[0] if is_missing(row[0]) or len(row) == 1 else " ".join(map(label, row)) for row in rows]
    return parts[0]._replace(cells=cells)


def point_column(table: Table, columns: list[Column], hints: Hints) -> Column | None:
    """The column that holds both coordinates. A notation that fixes their order wins."""
    if hints.position_column is not None:
        return None
    ordered, others = [], []
    for column in columns:
        fits = to_point if column.meaning.role == "position" else is_sure_point
        sample = column.present[:20]
        if not column.meaning.order and all(re.fullmatch(r"-?\d+,\d+", str(cell)) for cell in sample):
            continue  # numbers with a decimal comma
        points = [point for cell in sample if fits(cell) and (point := to_point(cell))]
        if any(point.x_first for point in points):
            ordered.append(column)
        elif len(points) > len(sample) / 2:
            others.append(column)
    return only(table, ordered or others, "position")


def split_points(table: Table, column: Column, hints: Hints) -> Pair:
    """Two columns from one. The order is that of the hint, the notation, the header, or the values."""
    firsts, seconds, points = [], [], []
    for cell in column.cells:
        if point := to_point(cell):
            points.append(point)
        elif not is_missing(cell) and not isinstance(cell, Unreadable):
            cell = Absent(f"{str(cell)[:40]!r} is not a point")
        firsts.append(point.first if point else cell)
        seconds.append(point.second if point else cell)
    systems = {point.crs for point in points}
    if len(systems) > 1:
        raise SiteListError(f"{table.name}: the points in {column} are in different reference systems")
    pair = Pair(column._replace(cells=firsts), column._replace(cells=seconds), False, next(iter(systems), None))

    order = tuple(hints.order.split(",")) if hints.order else column.meaning.order
    in_degrees = pair.seems_degrees(hints) or could_be_degrees(pair.points)
    in_degrees &= not hints.metres and column.meaning.unit in (None, "deg")
    if not hints.order and any(point.x_first for point in points):
        return pair._replace(angles=in_degrees)
    if order:
        return (pair.swapped() if order[0] in ("lat", "y") else pair)._replace(angles="lat" in order)
    orders = pair.orders()
    if not in_degrees or not orders:
        return pair
    if len(orders) == 2:
        if str(column.present[0]).startswith("["):  # GeoJSON puts the longitude first, and web maps the latitude
            problem = f"{table.name}: {column} does not say whether the latitude or the longitude is first"
            raise SiteListError(problem, [remedy for option in orders for remedy in option.as_degrees()])
        warn(f"{table.name}: {column} was read with the latitude first", "If it is second, give --order lon,lat")
    return orders[0]
