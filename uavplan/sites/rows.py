"""From a table to sites: each with a name, a position, and perhaps a power, a demand and a destination."""

import re
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from uavlib.display import listed
from uavlib.errors import InputError
from uavlib.scenario import MOST_USERS, UAV

from .cells import is_missing, label, split_unit, to_number
from .columns import (
    DEMANDS,
    METRES,
    WATTS,
    Column,
    Conversions,
    columns_of,
    demand_column,
    demand_key_of,
    destination_column,
    name_column,
    power_column,
    read_numbers,
    readable,
    written,
)
from .hints import Hints, Remedy, SiteListError, warn
from .positions import read_positions
from .table import MOST_ROWS, Table
from .words import WORDS, split_words

NUMBER_THEM = Remedy({"name_column": "none"}, "to number the sites")


class Site(NamedTuple):
    where: str  # the file and row, for messages
    name: str
    position: dict[str, float]
    power_w: float | None
    demand: float | None
    destination: str
    height_m: float


def read_sites(table: Table, hints: Hints, demand_key: str | None) -> tuple[list[Site], str]:
    """The sites, and an account of what was read. Demands and destinations are read only for a ``demand_key``."""
    if not table.rows:
        raise InputError(f"{table.name} has no sites")
    if len(table.rows) > MOST_ROWS:  # the rest were not read
        raise InputError(
            f"{table.name} has more than {MOST_ROWS} {table.row_word}s, and there is a limit of {MOST_USERS} sites"
        )
    if len(table.rows) > 2 * MOST_USERS and not hints.skip_missing:
        problem = f"{table.name} has {len(table.rows)} {table.row_word}s, and there is a limit of {MOST_USERS} sites"
        raise SiteListError(problem, advice="If most have no position, give --skip-missing")
    columns = columns_of(table)
    named_by = name_column(table, columns, hints)
    positions = read_positions(table, columns, named_by, hints)
    indices = list(positions.by_row)
    if (
        named_by
        and hints.name_column is None
        and named_by.place in (positions.pair.east.place, positions.pair.north.place)
    ):
        named_by = name_column(table, [column for column in columns if column is not named_by], hints)
    names, repeated = _names(table, named_by, indices, hints)
    account = [positions.account, f"names from {named_by}" if named_by else "names by number"]

    def optional(role: str, column: Column | None, conversions: Conversions) -> dict[int, float]:
        if column is None:
            return {}
        if hints.column(role) is None and column.holds_only_words:
            warn(f"{table.name}: the column {column} holds no numbers, so it is not read as the {role}")
            return {}
        given = [index for index in indices if not is_missing(column.cells[index])]
        values = read_numbers(table, column, given, conversions, hints, role)
        unit = written(column.unit or next(iter(conversions)))
        if column.unit is None:
            advice = f"Put the unit in its header, or leave it out with --{role}-column none"
            warn(f"{table.name}: the column {column} names no unit, and is read as the {role} in {unit}", advice)
        account.append(f"{role} from {column}, in {unit}")
        return dict(zip(given, values, strict=True))

    powers = optional("power", power_column(table, columns, hints), WATTS)
    demands, targets = {}, {}
    if demand_key:
        demanded = demand_column(table, columns, hints, demand_key)
        demands = optional("demand", demanded, DEMANDS[demand_key])
        if demanded is None and hints.demand_column is None:
            for column in columns:
                if demand_key_of(column) == demand_key or (column.meaning.role == "demand" and column.meaning.unit):
                    warn(
                        f"{table.name}: the column {column} is not read as the demand", "If it is, give --demand-column"
                    )
        if destination := destination_column(table, columns, hints, list(names.values())):
            targets = {index: _target(table, destination, index, names, repeated) for index in indices}
            account.append(f"destinations from {destination}")
    if with_heights := height_columns(columns):
        account.append(f"the heights in {' and '.join(map(str, with_heights))} are not modelled")
    sites = [
        Site(
            table.where(i), names[i], positions.by_row[i], powers.get(i), demands.get(i), targets.get(i, UAV), height_m
        )
        for i, height_m in zip(indices, heights_m(with_heights, indices).tolist(), strict=True)
    ]
    return sites, f"{len(sites)} site{'s' * (len(sites) > 1)} from {table.name}: {'; '.join(account)}"


def _names(table: Table, column: Column | None, indices: list[int], hints: Hints) -> tuple[dict[int, str], set[str]]:
    """A different name for each site, and the names that had to be numbered for that."""
    given = {
        index: (label(readable(table, column, index)) if column else "") or f"site {index + 1}" for index in indices
    }
    last = indices[-1]
    if len(indices) > 2 and re.fullmatch(r"(grand )?totals?:?|sum|mean|average", given[last], re.IGNORECASE):
        raise InputError(
            f"{table.where(last)}: {given[last]!r} looks like a summary and not a site; remove or rename it"
        )
    names, first_at, taken = dict(given), dict[str, int](), set(given.values())
    for index, name in given.items():
        if name in (UAV, "*"):
            raise SiteListError(f"{table.where(index)}: the name {name!r} is reserved; rename it", [NUMBER_THEM])
        if first_at.setdefault(name, index) == index:
            continue
        if hints.name_column is not None:
            first = f"{table.row_word} {table.rows[first_at[name]][0]}"
            raise SiteListError(f"{table.where(index)}: the name {name!r} is repeated from {first}", [NUMBER_THEM])
        count = 2
        while f"{name} ({count})" in taken:
            count += 1
        names[index] = f"{name} ({count})"
        taken.add(names[index])
    repeated = {given[index] for index in indices if names[index] != given[index]}
    if repeated:
        problem = f"{table.name}: repeated names in {column} were numbered: {', '.join(map(repr, sorted(repeated)))}"
        warn(problem, "To take the names from another column, give --name-column")
    return names, repeated


def _target(table: Table, column: Column, index: int, names: dict[int, str], repeated: set[str]) -> str:
    """The site that this row sends to, in any letter case, or the UAV."""
    cell = readable(table, column, index)
    wanted = label(cell)
    found = [name for name in names.values() if name == wanted]
    found = found or [name for name in names.values() if name.casefold() == wanted.casefold()]
    if wanted.casefold() == UAV or (not found and is_missing(cell)):
        return UAV
    if len(found) > 1 or repeated.intersection(found):
        raise InputError(f"{table.where(index)}: the destination {wanted!r} is the name of several sites; rename them")
    if not found or found[0] == names[index]:
        problem = f"{table.where(index)}: the destination {wanted!r} is not another site's name"
        raise SiteListError(problem, [Remedy({"destination_column": "none"}, "if that column means something else")])
    return found[0]


def site_users(sites: list[Site], power_w: float | None = None) -> list[dict[str, Any]]:
    powers = (site.power_w or power_w for site in sites)
    return [
        {"name": site.name, **site.position, **({} if power is None else {"power_w": power})}
        for site, power in zip(sites, powers, strict=True)
    ]


def site_flows(name: str, sites: list[Site], key: str, default: float | None) -> list[dict[str, Any]]:
    """Each site of the list ``name`` sends its demand, or else ``default``, to its destination."""
    receivers, flows, silent = {site.destination for site in sites}, [], []
    for site in sites:
        demand = default if site.demand is None else site.demand
        if demand is None and (site.destination != UAV or site.name not in receivers):
            advice = f"Fill it in, or give --{key.replace('_', '-')}"
            raise SiteListError(f"{site.where}: the demand is missing", advice=advice)
        if demand:
            flows.append({"from": site.name, "to": site.destination, key: demand})
        elif demand == 0:
            silent.append(repr(site.name))
    if not flows:
        raise InputError(f"{name}: every demand is 0")
    if silent:
        warn(
            f"{name}: {', '.join(silent)} {'has' if len(silent) == 1 else 'have'} a demand of 0, and will send nothing"
        )
    return flows


# --- The heights in a site list. The model has every site on the ground, so they serve only to warn.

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
