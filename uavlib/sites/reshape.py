"""Positions that do not stand in two columns: an angle spread over several, or both coordinates in one."""

import re

from .cells import Absent, Unreadable, is_missing, is_sure_point, label, to_point
from .columns import Column, only
from .guesses import could_be_degrees
from .hints import Hints
from .messages import SiteListError, warn
from .pair import Pair
from .table import Table
from .words import COMPASS, WORDS, fold, split_words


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
