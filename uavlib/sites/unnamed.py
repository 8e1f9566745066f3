"""The position in a table whose headers do not name it. It is read only where the numbers leave no doubt."""

from itertools import islice, pairwise

from .cells import label
from .columns import Column, listing, starts_with_names
from .guesses import counts_rows
from .hints import Hints
from .messages import Remedy, SiteListError, warn
from .pair import IN_METRES, Pair, hemisphere
from .table import Table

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
