"""From a table's cells to sites, and from sites to a scenario's users and flows."""

import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError
from ..scenario import MOST_USERS, UAV
from .cells import decimal_marks, to_degrees, to_number
from .columns import Column, Hints, choose_columns
from .messages import Remedy, SiteListError, warn
from .tables import Table

METRES = {None: 1.0, "m": 1.0, "km": 1000.0, "ft": 0.3048}
WATTS: dict[str | None, Callable[[float], float]] = {
    None: float,
    "w": float,
    "mw": lambda value: value / 1000,
    "dbm": lambda value: 10 ** (min(value, 300) / 10 - 3),
}
MEGA = {None: 1.0} | {p + kind: size for p, size in (("k", 1e-3), ("m", 1.0), ("g", 1e3)) for kind in ("bit", "bps")}


class Site(NamedTuple):
    where: str  # the file and row, for messages
    name: str
    position: dict[str, float]
    power_w: float | None
    demand: float | None
    destination: str


def table_columns(table: Table, hints: Hints, demand_key: str | None) -> dict[str, Column]:
    try:
        return choose_columns(table.headers, hints, demand_key)
    except InputError as error:
        raise InputError(f"{table.name}: {error}") from None


def read_sites(table: Table, hints: Hints, demand_key: str | None) -> list[Site]:
    """A site for every row. Demands and destinations are read only if there is a ``demand_key``."""
    columns = table_columns(table, hints, demand_key)
    if not 1 <= len(table.rows) <= MOST_USERS:
        count = f"more than the limit of {MOST_USERS}" if table.rows else "no"
        raise InputError(f"{table.name} has {count} sites")
    degrees = "lat" in columns or hints.units == "degrees" or columns["x"].unit == "deg"
    if degrees and "x" in columns:
        columns |= {"lon": columns.pop("x"), "lat": columns.pop("y")}
    _check_units(table, columns, demand_key)
    rows = [
        (
            f"{table.name}, {table.row_word} {number}",
            {role: (cells[c.place :] or [""])[0] for role, c in columns.items()},
        )
        for number, cells in table.rows
    ]
    marks = decimal_marks(cell for _, cells in table.rows for cell in cells)
    decimal = hints.decimal or (marks.pop() if len(marks) == 1 else None)

    def read(where: str, cells: dict[str, Any], role: str) -> float | None:
        if cells.get(role, "") == "":
            return None
        try:
            if role in ("lat", "lon"):
                return _in_range(to_degrees(cells[role], "NS" if role == "lat" else "EW"), role)
            value, unit = to_number(cells[role], decimal, table.usual_decimal), columns[role].unit
            value = WATTS[unit](value) if role == "power" else value * (MEGA if role == "demand" else METRES)[unit]
            if (role == "power" and value <= 0) or (role == "demand" and value < 0):
                raise ValueError("must be positive")
            return value
        except ValueError as error:
            raise InputError(f"{where}: the {columns[role].header or role} {cells[role]!r} {error}") from None

    keys = {"lat": "lat", "lon": "lon"} if degrees else {"x": "x_m", "y": "y_m"}
    sites: dict[str, Site] = {}
    for number, (where, cells) in enumerate(rows, 1):
        name = _label(cells.get("name", "")) or f"site {number}"
        position = {key: value for role, key in keys.items() if (value := read(where, cells, role)) is not None}
        if len(position) < 2:
            named = f" of {name!r}" if _label(cells.get("name", "")) else ""
            raise InputError(f"{where}: the position{named} is missing; fill it in or remove the {table.row_word}")
        if number == len(rows) > 2 and re.fullmatch(r"(grand )?totals?:?|sum|mean|average", name, re.IGNORECASE):
            raise InputError(f"{where}: {name!r} looks like a summary and not a site; remove or rename it")
        if name in sites or name in (UAV, "*"):
            cause = f"is repeated from {sites[name].where.rpartition(', ')[2]}" if name in sites else "is reserved"
            raise InputError(
                f"{where}: the name {name!r} {cause}. Rename it, take the names from another column with "
                "--name-column, or number the sites with --name-column none"
            )
        power_w, demand = read(where, cells, "power"), read(where, cells, "demand")
        sites[name] = Site(where, name, position, power_w, demand, _label(cells.get("destination", "")))
    if not degrees and hints.units is None and columns["x"].unit is None and _like_degrees(list(sites.values())):
        raise SiteListError(
            f"{table.name}: x and y look like degrees",
            [
                Remedy({"units": "degrees"}, "if x is the longitude and y the latitude"),
                Remedy({"units": "metres"}, "if they are metres"),
            ],
        )
    return list(sites.values())


def site_users(sites: list[Site], power_w: float | None = None) -> list[dict[str, Any]]:
    powers = (site.power_w or power_w for site in sites)
    return [
        {"name": site.name, **site.position, **({} if power is None else {"power_w": power})}
        for site, power in zip(sites, powers, strict=True)
    ]


def site_flows(sites: list[Site], key: str, default: float | None) -> list[dict[str, Any]]:
    """Each site sends its demand, or else ``default``, to its destination, or else to the UAV."""
    names, flows = {site.name for site in sites}, []
    for site in sites:
        target = site.destination if site.destination.casefold() not in ("", UAV) else UAV
        alike = [name for name in names if name.casefold() == target.casefold()]
        target = alike[0] if len(alike) == 1 and target != UAV else target
        if target != UAV and (target not in names or target == site.name):
            raise InputError(
                f"{site.where}: the destination {target!r} is not another site's name. If that column means "
                "something else, give --destination-column none"
            )
        demand = default if site.demand is None else site.demand
        receives = any(other.destination.casefold() == site.name.casefold() for other in sites)
        if demand is None and (target != UAV or not receives):
            raise InputError(f"{site.where}: the demand is missing; fill it in, or give --{key.replace('_', '-')}")
        if demand:
            flows.append({"from": site.name, "to": target, key: demand})
    if not flows:
        raise InputError(f"{sites[0].where.rpartition(', ')[0]}: every demand is 0")
    return flows


def _label(cell: Any) -> str:
    """Spreadsheets and data frames turn the id 7 into 7.0."""
    return re.sub(r"^(\d+)\.0$", r"\1", str(cell))


def _in_range(angle: float, role: str) -> float:
    if role == "lat" and abs(angle) > 90:
        raise ValueError(
            "is out of range for a latitude (-90 to 90). If the columns are swapped, give --lat-column and "
            "--lon-column; if they hold metres, --x-column and --y-column"
        )
    if role == "lon" and not -180 <= angle <= 360:
        raise ValueError("is out of range for a longitude; if the columns hold metres, give --x-column and --y-column")
    return angle


def _check_units(table: Table, columns: dict[str, Column], demand_key: str | None) -> None:
    kind = "bps" if demand_key == "rate_mbps" else "bit"
    known: dict = {
        "x": METRES,
        "y": METRES,
        "power": WATTS,
        "demand": [u for u in MEGA if not u or u.endswith(kind)],
    }
    for role, units in known.items():
        if role in columns and columns[role].unit not in units:
            raise InputError(
                f"{table.name}: the column {columns[role].header!r} must be in one of "
                f"{', '.join(filter(None, units))}; convert it, or give another with --{role}-column, or none"
            )
    if "power" in columns and columns["power"].unit is None:
        warn(f"{table.name}: the column {columns['power'].header!r} names no unit, and is read as watts")


def _like_degrees(sites: list[Site]) -> bool:
    """Within the range of angles, and either too close together or too finely given to be metres."""
    points = np.array([list(site.position.values()) for site in sites])
    if np.abs(points).max() > 360 or np.abs(points).max(axis=0).min() > 90 or not (points % 0.5).any():
        return False
    span = np.minimum(np.ptp(points, axis=0), np.ptp(points % 360, axis=0)).max()
    return bool(span < 2 or (span < 5 and not np.allclose(points, points.round(2), rtol=0, atol=1e-9)))
