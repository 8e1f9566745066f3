"""From planned sorties to a fleet whose aircraft keep apart."""

from functools import partial
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ..plan import Plan
from ..scenario import Scenario
from .data import FleetData, Sortie
from .rules import Rules
from .timetable import Request, Tracks, timetable

LONGEST_HOLD_S = 3600.0
ROOM_M = 10.0  # between loops at one altitude, beyond the separation, since their missions stray a little
DIRECTIONS = np.exp(2j * np.pi * np.arange(72) / 72)


class Flight(NamedTuple):
    """A sortie that has no time yet."""

    uav: int
    plan: Plan
    flows: tuple[int, ...]


def arranged(scenario: Scenario, rules: Rules, flights: list[Flight]) -> FleetData | None:
    """The sorties in the order of their starts. Loops cannot give way, so there is no fleet if two may meet."""
    flights = sorted(flights, key=lambda flight: (flight.uav, -flight.plan.duration_s))
    if scenario.periodic:
        if not all(_apart(a.plan, b.plan, rules.separation_m) for a, b in combinations(flights, 2)):
            return None
        return FleetData(scenario, rules, tuple(Sortie(uav, 0.0, plan, flows) for uav, plan, flows in flights))

    def tracks(plan: Plan, hold_s: float) -> Tracks:
        return [rules.track(plan.time_s, plan.path_m, plan.scenario.uav.altitude_m, hold_s)]

    requests = []
    for uav, plan, _ in flights:
        spare_s = 3600 * (rules.capacity_wh - rules.energy_wh(plan)) / rules.hover_w
        requests.append(Request(uav, partial(tracks, plan), min(spare_s, LONGEST_HOLD_S)))
    sorties = [
        Sortie(uav, start_s, plan, flows, hold_s)
        for (uav, plan, flows), (start_s, hold_s) in zip(flights, timetable(requests, rules), strict=True)
    ]
    return FleetData(scenario, rules, tuple(sorted(sorties, key=lambda sortie: (sortie.start_s, sortie.uav))))


def _apart(one: Plan, other: Plan, separation_m: float) -> bool:
    """Whether two loops differ enough in altitude, or a wide strip runs between them.

    The strip must also part their users, since a mission may be planned again, and then passes them otherwise.
    """
    if abs(one.scenario.uav.altitude_m - other.scenario.uav.altitude_m) >= separation_m - 1e-6:
        return True
    along = [
        np.outer(np.vstack([plan.path_m, plan.scenario.positions_m]) @ [1, 1j], DIRECTIONS).real
        for plan in (one, other)
    ]
    return bool((along[0].min(axis=0) - along[1].max(axis=0)).max() >= separation_m + ROOM_M)
