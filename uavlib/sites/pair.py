"""The two columns of a position, and the ways to read them as degrees."""

from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from ..scenario import geo
from .cells import to_angle
from .columns import Column
from .guesses import fit_degrees, look_like_degrees, rough_points
from .hints import Hints
from .messages import Remedy

IN_METRES = Remedy({"units": "metres"}, "if they are metres")


class Pair(NamedTuple):
    east: Column  # x, or the longitude
    north: Column  # y, or the latitude
    angles: bool  # whether they are known as a longitude and a latitude
    crs: Any = None  # that the cells declare
    east_first: bool = True  # where both stand in one column

    @property
    def points(self) -> np.ndarray:
        return rough_points(self.east, self.north)

    @property
    def in_one_column(self) -> bool:
        return self.east.place == self.north.place

    @property
    def naming(self) -> dict[str, str | int]:
        """The hints that name these columns."""
        if self.angles:
            return {"lat_column": self.north.key, "lon_column": self.east.key}
        return {"x_column": self.east.key, "y_column": self.north.key}

    @property
    def marked_as_degrees(self) -> bool:
        return self.east.unit == "deg" or hemisphere(self.east) is not None

    def seems_degrees(self, hints: Hints) -> bool:
        if hints.units is not None:
            return hints.units == "degrees"
        return self.marked_as_degrees or look_like_degrees(self.points)

    def swapped(self) -> "Pair":
        return self._replace(east=self.north, north=self.east, east_first=not self.east_first)

    def as_degrees(self) -> list[Remedy]:
        """How to read ``north`` as the latitude and ``east`` as the longitude, unless they cannot be that."""
        lon, lat = self.points.T
        if not fit_degrees(lat, lon) or hemisphere(self.north) == "EW" or hemisphere(self.east) == "NS":
            return []
        where = f"if the sites lie near {geo.describe(geo.centre(lat, lon))}"
        if self.in_one_column:
            return [Remedy({"order": "lon,lat" if self.east_first else "lat,lon"}, where)]
        return [Remedy(self._replace(angles=True).naming, where)]

    def orders(self) -> list["Pair"]:
        """Each order in which the two can be degrees, with the latitude first if it can be."""
        return [pair._replace(angles=True) for pair in (self.swapped(), self) if pair.as_degrees()]


def hemisphere(column: Column) -> str | None:
    """The axis, "NS" or "EW", if the first cell that has a position carries a letter."""
    with suppress(ValueError, IndexError):
        if letter := to_angle(column.present[0])[1]:
            return "NS" if letter in "NS" else "EW"
    return None
