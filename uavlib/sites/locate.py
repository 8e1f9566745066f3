"""Which columns hold the position: those that a hint names, that a header names, or that the cells give away."""

from itertools import product

from .columns import Column, hinted
from .guesses import look_like_degrees, looks_transposed
from .hints import Hints
from .messages import Remedy, SiteListError
from .pair import Pair
from .reshape import point_column, split_points, with_letters, with_minutes
from .table import Table
from .unnamed import unnamed_pair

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
