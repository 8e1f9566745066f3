"""The options that settle how a site list is read, and the messages that suggest them."""

import logging
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, fields
from typing import Any, NamedTuple

from uavlib.errors import InputError
from uavlib.scenario import choice

log = logging.getLogger("uavlib.sites")

# --- The options that settle how a site list is read.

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


# --- Errors and warnings about a site list. Each keeps its cause apart from the flags that would settle it.

_collected: ContextVar[list[str] | None] = ContextVar("collected warnings", default=None)


class Remedy(NamedTuple):
    """One way out of an error: read the list again with ``hints`` added."""

    hints: dict[str, Any]  # keywords of load_sites with their values, such as {"units": "degrees"}
    when: str  # the case in which this is the right way, such as "if x and y are metres"

    def __str__(self) -> str:
        words = []
        for key, value in self.hints.items():
            words.append(("--no-" if value is False else "--") + key.replace("_", "-"))
            if not isinstance(value, bool):
                words.append(_quoted(str(value)))
        return " ".join([*words, self.when])


def _quoted(word: str) -> str:
    """Double quotes are the only kind that cmd.exe takes."""
    if re.fullmatch(r"[\w@+=:,./-]+", word):
        return word
    return '"' + re.sub('"' if os.name == "nt" else r'["$`\\]', r"\\\g<0>", word) + '"'


class SiteListError(InputError):
    """A site list that an option may make readable.

    ``problem`` is the message without any flag, and ``remedies`` lists the ways out. ``str(error)`` adds them as
    flags, and then ``advice``, which is about flags whose values only the list's owner knows.
    """

    def __init__(self, problem: str, remedies: Sequence[Remedy] = (), advice: str = "") -> None:
        ways = "Give " + "; or ".join(map(str, remedies)) if remedies else ""
        super().__init__(". ".join(part for part in (problem, ways, advice) if part))
        self.problem = problem
        self.remedies = list(remedies)


def warn(problem: str, advice: str = "") -> None:
    """Warn of something that was assumed or skipped. Only ``advice`` may name flags."""
    collected = _collected.get()
    if collected is None:
        log.warning("%s", f"{problem}. {advice}" if advice else problem)
    else:
        collected.append(problem)


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Within the block, warnings about site lists go to the list that this yields, without flags, not to the log."""
    warnings: list[str] = []
    token = _collected.set(warnings)
    try:
        yield warnings
    finally:
        _collected.reset(token)
