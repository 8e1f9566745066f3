"""What a site list's column headers mean."""

import re
from dataclasses import dataclass, fields
from typing import NamedTuple

from ..errors import InputError
from ..scenario import choice

ROLES = {
    "lat": ("lat", "latitude", "breite", "breitengrad", "latitud"),
    "lon": ("lon", "lng", "long", "longitude", "länge", "längengrad", "longitud"),
    "x": ("x", "easting", "eastings", "east"),
    "y": ("y", "northing", "northings", "north"),
    "power": ("power", "txpower", "transmitpower"),
    "demand": ("demand", "data", "rate", "datarate", "throughput"),
    "destination": ("destination", "dest", "to", "target", "relayto", "sendto"),
    "name": ("name", "label"),
}
# Where no column is called name, the first of these names the sites.
IDENTIFIERS = re.compile(r"(site|sensor|station|node|user|device|mote|gateway|point)?(name|id|no|number|code)?|eui")
FILLER = {
    "location",
    "loc",
    "position",
    "pos",
    "coordinate",
    "coordinates",
    "coord",
    "gps",
    "wgs",
    "wgs84",
    "84",
}
FILLER |= {"utm", "decimal", "site", "point", "sensor", "in"}
UNITS = {
    **dict.fromkeys(("m", "metre", "metres", "meter", "meters"), "m"),
    **dict.fromkeys(("deg", "degree", "degrees", "dd", "dms"), "deg"),
    **dict.fromkeys(("w", "watt", "watts"), "w"),
    **dict.fromkeys(("ft", "feet"), "ft"),
    **{unit: unit for unit in ("km", "mw", "dbm", "kb", "mb", "gb", "kbps", "mbps", "gbps")},
    **{prefix + bit: prefix + "bit" for prefix in "kmg" for bit in ("bit", "bits")},
}


@dataclass(frozen=True)
class Hints:
    """What settles an ambiguous site list. A column is a header, a number from 1, or ``"none"``."""

    x_column: str | int | None = None
    y_column: str | int | None = None
    lat_column: str | int | None = None
    lon_column: str | int | None = None
    name_column: str | int | None = None
    power_column: str | int | None = None
    demand_column: str | int | None = None
    destination_column: str | int | None = None
    units: str | None = None  # of the positions: "metres" or "degrees"
    decimal: str | None = None  # "." or ","
    encoding: str | None = None
    sheet: str | None = None

    def __post_init__(self) -> None:
        for field in fields(self):
            if not isinstance(value := getattr(self, field.name), str | int | None):
                raise InputError(f"{field.name} must be text, not {value!r}")
        if self.units is not None:
            choice(self.units, "units", ("metres", "meters", "degrees"))
        if self.decimal is not None:
            choice(self.decimal, "decimal", (".", ","))

    def column(self, role: str) -> str | None:
        value = getattr(self, f"{role}_column")
        return None if value is None else str(value).strip()


class Column(NamedTuple):
    place: int
    header: str
    unit: str | None


def parse_header(header: str) -> tuple[str, str | None]:
    """A header's word and unit: "X location (m)" gives ("x", "m")."""
    text = re.sub(r"bit/s\b|b/s\b", "bps", header.casefold()).replace("°", " deg ")
    words = re.findall(r"[^\W_]+", text)
    unit = next((UNITS[word] for word in reversed(words[1:]) if word in UNITS), None)
    kept = [word for i, word in enumerate(words) if word not in FILLER and (i == 0 or word not in UNITS)]
    if kept[:1] and kept[0] in ROLES["lat"] + ROLES["lon"] and kept[1:] in (["n"], ["e"]):
        del kept[1]
    word = "".join(kept or words)
    return re.sub(r"^(?:pos|coord|gps|decimal)(?=.)|(?<=.)(?:pos|position|coord|coordinate|location)$", "", word), unit


def candidates(headers: list[str], hints: Hints) -> dict[str, list[Column]]:
    """For each role, the columns that could fill it."""
    parsed = [(Column(i, header, parse_header(header)[1]), parse_header(header)[0]) for i, header in enumerate(headers)]
    found = {}
    for role, words in ROLES.items():
        if (wanted := hints.column(role)) is not None:
            named = [column for column, _ in parsed if column.header.casefold() == wanted.casefold()]
            found[role] = named or [column for column, _ in parsed if str(column.place + 1) == wanted]
        else:  # a bare "data" or "rate" could be anything
            found[role] = [c for c, word in parsed if word in words and (role != "demand" or c.unit or word == role)]
    if not found["name"] and hints.name_column is None:
        found["name"] = [column for column, word in parsed if word and IDENTIFIERS.fullmatch(word)][:1]
    return found


def has_positions(headers: list[str], hints: Hints) -> bool:
    """Whether these cells are a header row. Columns that are given by number cannot tell."""
    found = candidates(headers, hints)
    return any(found[a] and found[b] and not (hints.column(a) or "").isdigit() for a, b in (("lat", "lon"), ("x", "y")))


def choose_columns(headers: list[str], hints: Hints, demand_key: str | None) -> dict[str, Column]:
    """One column for each role that has any. Demands are read only for ``demand_key``, unless it is ``"any"``."""
    found = candidates(headers, hints)
    listing = ", ".join(repr(header) for header in headers if header) or f"numbered 1 to {len(headers)}"
    for role, columns in found.items():
        if not columns and (hints.column(role) or "none").casefold() != "none":
            raise InputError(f"--{role}-column {hints.column(role)}: no such column; the columns are {listing}")
    pairs = [pair for pair in (("lat", "lon"), ("x", "y")) if all(found[role] for role in pair)]
    if not pairs:
        raise InputError(
            f"no pair of position columns was recognised; the columns are {listing}. Name them, or give their "
            "numbers, with --lat-column and --lon-column, or --x-column and --y-column"
        )
    pairs = [pair for pair in pairs if any(map(hints.column, pair))] or pairs
    if len(pairs) == 2 and hints.units is None:
        both = " and ".join(f"{found[a][0].header!r}, {found[b][0].header!r}" for a, b in pairs)
        raise InputError(f"there are two kinds of position, {both}; choose with --units degrees or --units metres")
    roles = [*pairs[0 if hints.units == "degrees" else -1], "name", "power"]
    if demand_key:
        roles += ["demand", "destination"]
        other = {"data_mbit": "bps", "rate_mbps": "bit"}.get(demand_key)
        fitting = [c for c in found["demand"] if not (other and c.unit and c.unit.endswith(other))]
        found["demand"] = fitting or found["demand"]
    for role in roles:
        if len(found[role]) > 1:
            names = " and ".join(f"{c.header!r} (column {c.place + 1})" for c in found[role])
            raise InputError(f"{names} could each be the {role}; choose one with --{role}-column")
    return {role: found[role][0] for role in roles if found[role]}
