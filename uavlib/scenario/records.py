"""What is asked: ground users, their flows, the radio and the UAV. Frozen, and checked when made.

The defaults are the paper's Table I. Change a field with ``dataclasses.replace``.
"""

import math
from collections import Counter
from dataclasses import dataclass, field, replace

import numpy as np

from ..display import card, listed
from ..errors import InputError
from .radio import Radio, ground_table
from .values import MAX_COORDINATE_M, Point, choice, keep_numbers, keep_pair, keep_word
from .zones import Forbidden, Outside, Zone, checked_zones

UAV = "uav"
OPERATIONS = ("one-time", "periodic")
DEMAND_KEY = {"one-time": "data_mbit", "periodic": "rate_mbps"}
MOST_USERS = 2000  # that can be planned for
ON_THE_EDGE_M = 1e-4  # a start or end no deeper than this in a zone is on its edge
# The fields that the UAV must stay within, and how messages name them.
AREAS = {"keep_in": "the permitted area keep_in", "charted": "the area for which the no-fly zones were read"}


@dataclass(frozen=True)
class User:
    """A ground user. Its uplinks share ``power_w``."""

    name: str
    x_m: float
    y_m: float
    power_w: float = 0.01

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name.strip():
            raise InputError(f"a user's name must be text and not empty, not {self.name!r}")
        if self.name in (UAV, "*"):
            raise InputError(f"the name {self.name!r} is reserved for flows; rename that user")
        span = (-MAX_COORDINATE_M, MAX_COORDINATE_M)
        keep_numbers(self, f"user {self.name!r}: ", x_m=span, y_m=span, power_w=(1e-9, 1e4))


@dataclass(frozen=True)
class Flow:
    """Data from ``source`` to ``target``: a relay, or with ``"uav"`` at one end a collection or delivery.

    One-time operation asks for ``data_mbit``, and periodic operation for an average ``rate_mbps``.
    """

    source: str
    target: str
    data_mbit: float | None = None
    rate_mbps: float | None = None

    def __post_init__(self) -> None:
        label = f"flow from {self.source!r} to {self.target!r}: "
        if not isinstance(self.source, str) or not isinstance(self.target, str):
            raise InputError(f"{label}both ends must be names, written as text")
        if self.source == self.target:
            raise InputError(f"{label}the two ends must differ")
        given = [key for key in DEMAND_KEY.values() if getattr(self, key) is not None]
        if len(given) != 1:
            raise InputError(f"{label}give exactly one of data_mbit and rate_mbps")
        keep_numbers(self, label, **{given[0]: (1e-9, 1e9)})

    @property
    def demand(self) -> float:
        """Whichever of ``data_mbit`` and ``rate_mbps`` is set."""
        return self.data_mbit or self.rate_mbps or 0.0


@dataclass(frozen=True)
class Uav:
    """The aircraft. Its downlinks share ``power_w``. ``start`` and ``end`` are (x_m, y_m), or free."""

    altitude_m: float = 50.0
    max_speed_mps: float = 50.0
    power_w: float = 0.01
    start: Point | None = None
    end: Point | None = None

    def __post_init__(self) -> None:
        keep_numbers(self, "uav.", altitude_m=(1, 1e5), max_speed_mps=(0.01, 1e4), power_w=(1e-9, 1e4))
        for key in ("start", "end"):
            keep_pair(self, key, f"uav.{key}", x_m=MAX_COORDINATE_M, y_m=MAX_COORDINATE_M)


@dataclass(frozen=True)
class Scenario:
    """One planning problem: (P1) of the paper when ``operation`` is ``"periodic"``, (P2) when ``"one-time"``.

    ``origin`` is the (lat, lon) of x = y = 0 where the users were placed on the Earth. ``source`` says what
    was read from files. ``no_fly`` holds the zones that the UAV may not enter, and ``keep_in`` is an area that it
    may not leave. Where the far zones of a file were left out, ``charted`` is the area in which none is missing,
    and the UAV keeps to that too.
    """

    operation: str
    users: tuple[User, ...]
    flows: tuple[Flow, ...]
    radio: Radio = Radio()
    uav: Uav = Uav()
    origin: Point | None = None
    source: str = field(default="", compare=False)
    no_fly: tuple[Zone, ...] = ()
    keep_in: Zone | None = None
    charted: Zone | None = None

    def __post_init__(self) -> None:
        keep_word(self, "operation", "", OPERATIONS)
        for key, kind in (("users", User), ("flows", Flow)):
            items = tuple(getattr(self, key))
            if not items or not all(isinstance(item, kind) for item in items):
                raise InputError(f"{key} must hold at least one {kind.__name__}, and nothing else")
            object.__setattr__(self, key, items)
        keep_pair(self, "origin", "origin", lat=90, lon=180)
        names = Counter(user.name for user in self.users)
        if repeated := [name for name, count in names.items() if count > 1]:
            raise InputError(f"users: the name {repeated[0]!r} is repeated")
        key = DEMAND_KEY[self.operation]
        for index, flow in enumerate(self.flows):
            for side, name in (("from", flow.source), ("to", flow.target)):
                if name != UAV and name not in names:
                    raise InputError(f"flows[{index}].{side}: unknown user {name!r}")
            if getattr(flow, key) is None:
                raise InputError(f"flows[{index}]: {self.operation} operation needs {key}")
        if ground := self.radio.ground:
            table = ground_table(ground, self.uav.altitude_m, self.radio.gain_at_1m_db)
            if table != self.radio.gain_db_by_distance:
                object.__setattr__(self, "radio", replace(self.radio, gain_db_by_distance=table))
        start, end = self.uav.start, self.uav.end
        if self.periodic and start and end and math.dist(start, end) > 1e-6:
            raise InputError("uav.start and uav.end differ, but a periodic flight ends where it starts")
        object.__setattr__(self, "no_fly", checked_zones(self.no_fly))
        for key in AREAS:
            if not isinstance(getattr(self, key), Zone | None):
                raise InputError(f"{key} must be one CircleZone or PolygonZone; with_zones reads one from a file")
        for index, zone in enumerate(self.forbidden):
            for key, point in (("start", start), ("end", end)):
                if point and (depth_m := -zone.distance_m(np.array([point]))[0]) > ON_THE_EDGE_M:
                    place = f"outside {zone.name}" if isinstance(zone, Outside) else f"inside the zone no_fly[{index}]"
                    raise InputError(f"uav.{key} lies {depth_m:.4g} m {place}; move it")

    @property
    def forbidden(self) -> tuple[Forbidden, ...]:
        """Everything that the UAV must avoid: the no-fly zones, and then the outsides of the areas."""
        areas = ((getattr(self, key), name) for key, name in AREAS.items())
        return (*self.no_fly, *(Outside(area, name) for area, name in areas if area))

    @property
    def periodic(self) -> bool:
        return self.operation == "periodic"

    @property
    def positions_m(self) -> np.ndarray:
        """The users' positions, shape (users, 2)."""
        return np.array([(user.x_m, user.y_m) for user in self.users])

    def with_demand(self, demand: float, operation: str | None = None) -> "Scenario":
        """A copy in which every flow asks for ``demand``: Mbit if one-time, Mbps if periodic."""
        operation = operation or self.operation
        choice(operation, "operation", OPERATIONS)
        flows = tuple(Flow(f.source, f.target, **{DEMAND_KEY[operation]: demand}) for f in self.flows)
        return replace(self, operation=operation, flows=flows)

    def _repr_html_(self) -> str:
        uav, radio, names = self.uav, self.radio, [user.name for user in self.users]
        unit = "Mbps" if self.periodic else "Mbit"
        flows = [f"{flow.source} → {flow.target}: {flow.demand:g} {unit}" for flow in self.flows]
        rows = [
            ("Operation", self.operation),
            ("Users", listed(names)),
            ("Flows", listed(flows, "\n")),
            ("UAV", f"{uav.altitude_m:g} m high, up to {uav.max_speed_mps:g} m/s, sends with {uav.power_w:g} W"),
            ("Radio", f"{radio.bandwidth_mhz:g} MHz, {radio.access} access"),
        ]
        rows += [("Channel", radio.ground or ", ".join(radio.beyond_paper))] * bool(radio.beyond_paper)
        rows += [("No-fly zones", str(len(self.no_fly)))] * bool(self.no_fly)
        rows += [("Source", self.source)] * bool(self.source)
        return card(rows, self.positions_m, names, None, *outlines_of(self))


def outlines_of(scenario: Scenario) -> tuple[list[np.ndarray], list[np.ndarray]]:
    """What a map draws: the outlines of the no-fly zones, and that of any permitted area."""
    return [zone.outline_m for zone in scenario.no_fly], [scenario.keep_in.outline_m] if scenario.keep_in else []


def without_zones(scenario: Scenario) -> Scenario:
    """The scenario with nothing forbidden."""
    return replace(scenario, no_fly=(), keep_in=None, charted=None)
