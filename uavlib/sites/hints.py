"""The options that settle how a site list is read."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

from ..errors import InputError
from ..scenario import choice

ROLES = ("lat", "lon", "x", "y", "position", "name", "power", "demand", "destination")
CHOICES = {"units": ("metres", "meters", "degrees"), "decimal": (".", ","), "order": ("lat,lon", "lon,lat")}
SWITCHES = ("skip_missing", "transpose")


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
    units: str | None = None  # of the positions
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None  # or a variable of a MATLAB file
    position_column: str | int | None = None  # holds both coordinates
    order: str | None = None  # of the two angles in that column
    crs: Any = None  # the coordinate reference system, as pyproj takes it
    skip_missing: bool | None = None
    transpose: bool | None = None  # whether each column, not each row, is a site

    def __post_init__(self) -> None:
        for field in fields(self):
            key, value = field.name, getattr(self, field.name)
            if value is None or key == "crs":
                continue
            if key in SWITCHES and not isinstance(value, bool):
                raise InputError(f"{key} must be true or false, not {value!r}")
            if not isinstance(value, str | int):
                raise InputError(f"{key} must be text, not {value!r}")
            if key in CHOICES:
                object.__setattr__(self, key, str(value).lower().replace(" ", ""))
                choice(getattr(self, key), key, CHOICES[key])

    @classmethod
    def from_keywords(cls, keywords: Mapping[str, Any]) -> "Hints":
        if unknown := keywords.keys() - {field.name for field in fields(cls)}:
            raise InputError(f"load_sites has no option {min(unknown)!r}")
        return cls(**keywords)

    def column(self, role: str) -> str | None:
        value = getattr(self, f"{role}_column")
        return None if value is None else str(value).strip()

    @property
    def metres(self) -> bool:
        return self.units in ("metres", "meters")
