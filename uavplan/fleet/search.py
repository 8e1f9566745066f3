"""The best fleet found for one number of aircraft: split by estimates, plan, and move flows by the planned times."""

import logging
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from uavlib.display import listed
from uavlib.errors import InfeasibleError

from ..sizes import HUGE_STOPS, LARGE_STOPS, MANY_STOPS
from .data import FleetData
from .estimates import Field
from .routes import CostEstimate, Routes, Rows, best_routes, estimated_cost, exchanged, pieces_in
from .sorties import Planned, SortiePlanner
from .timetable import UntimedSortie, arranged


class FleetWork(NamedTuple):
    """How much to search. Planning is counted in links planned, and not in seconds, so that results repeat."""

    moves_a_stop: int  # of the annealing
    round_links: int  # after so many, a further round must promise more
    move_links: int  # and no single move


WORK = {"quick": FleetWork(100, 100, 0), "normal": FleetWork(400, 300, 120), "thorough": FleetWork(2000, 3000, 1000)}
HOT, COOL = 10.0, 3.0  # the heat at which it starts: afresh, and from routes that have been planned
MARGINS = (0.0, 0.01, 0.03, 0.06)  # of the battery, after each round in which a sortie did not fit
MOST_ROUNDS = 5
WORTHWHILE = 0.999  # a change must cut the time to this share
WORTH_MUCH_WORK = 0.97  # and once much has been planned, promise to cut it to this

log = logging.getLogger("uavlib.fleet")


class FleetSearch:
    """Its result depends on its arguments alone. ``estimates_missions`` is as in ``Planned``."""

    def __init__(self, field: Field, uavs: int, estimates_missions: bool) -> None:
        self.field, self.uavs, self.rules = field, uavs, field.rules
        self.planner = SortiePlanner(field.scenario, field.rules, estimates_missions)
        self.work, self.base_m = WORK[field.rules.effort], field.scenario.uav.altitude_m
        self.moves = self.work.moves_a_stop * min(len(field.stops), LARGE_STOPS)
        self.level = [self.base_m] * uavs  # every aircraft's altitude, if all fly lowest

    def best(self) -> FleetData:
        """The quicker of two ways to keep apart: all at one altitude, by timing, or each aircraft at its own."""
        routes = self._moved(self._joined(self._split()), self.level)
        unhindered_s, fleets = self._times_s(routes, self.level).max(), [self._arranged(routes, self.level)]
        enough = 1 + 1e-9 if len(self.field.stops) <= LARGE_STOPS else 1 / WORTH_MUCH_WORK
        if not fleets[0] or fleets[0].duration_s > enough * unhindered_s:
            log.info("fleet: %d aircraft, planning them at altitudes of their own", self.uavs)
            stacked = self._stacked(routes)
            if self._times_s(routes, stacked).max() > unhindered_s:
                routes = self._moved(routes, stacked)
            fleets.append(self._arranged(routes, stacked))
        if not any(fleets):
            raise InfeasibleError(
                f"no loops were found that meet the rates and stay {self.rules.separation_m:g} m apart; lower "
                "separation_m or the rates, or add aircraft. That none exist is not proven"
            )
        return min(filter(None, fleets), key=lambda fleet: fleet.duration_s)

    def missions_fit(self, fleet: FleetData) -> bool:
        """Make the missions that a search that estimates them took on trust."""
        by_plan = {planned.plan: planned for planned in self.planner.known.values()}
        for number, sortie in enumerate(fleet.sorties if self.rules.battery_wh and fleet.scenario.origin else (), 1):
            log.info("fleet: %d aircraft, trying mission %d of %d", self.uavs, number, len(fleet.sorties))
            if by_plan[sortie.plan].real_mission_wh > self.rules.capacity_wh:
                return False
        return True

    def _stacked(self, routes: Routes) -> list[float]:
        """Each aircraft's altitude. Climbing costs energy, and as a rule signal, so the busiest flies lowest."""
        ranks = np.argsort(np.argsort(-self._times_s(routes, self.level), kind="stable"))
        return (self.base_m + self.rules.separation_m * ranks).tolist()

    def _split(self) -> Routes:
        """Split by the estimates, plan the sorties, correct the estimates by the plans, and split again."""
        # In a huge field moves are slow, and better spent on estimates that have been corrected.
        routes = self._routes(
            self.field.estimate(), self.moves // 4 if len(self.field.stops) > HUGE_STOPS else self.moves
        )
        best, best_s, misfits = None, np.inf, 0
        for rounds_left in reversed(range(MOST_ROUNDS)):
            plans = self._planned(routes)
            fitting = [route for route, (_, planned) in zip(routes, plans, strict=True) if planned.fits]
            if len(fitting) < len(routes):
                misfits += 1
            elif (seconds := self._times_s(routes, self.level).max()) < WORTHWHILE * best_s:
                best, best_s = routes, seconds
            else:
                break
            if not rounds_left:
                break
            self.field = self.field.taught(plans)
            estimate = self.field.estimate(MARGINS[min(misfits, len(MARGINS) - 1)])
            start = [route for route in fitting if estimated_cost(estimate, [route], self.uavs) < np.inf]
            routes = self._routes(estimate, self.moves // 2, start)
            spent = rounds_left < MOST_ROUNDS - 1 and self.planner.links_planned > self.work.round_links
            if estimated_cost(estimate, routes, self.uavs) >= (WORTH_MUCH_WORK if spent else WORTHWHILE) * best_s:
                break
        return best or [(uav, half) for uav, rows in routes for half in self._halved(rows)]

    def _routes(self, estimate: CostEstimate, moves: int, start: Routes | None = None) -> Routes:
        log.info("fleet: %d aircraft, looking for routes", self.uavs)
        return best_routes(estimate, self.uavs, moves, start, HOT if start is None else COOL)

    def _planned(self, routes: Routes) -> list[tuple[Rows, Planned]]:
        plans = []
        for number, (_, rows) in enumerate(routes, 1):
            log.info("fleet: %d aircraft, planning sortie %d of %d", self.uavs, number, len(routes))
            plans.append((rows, self._plan(rows, self.base_m)))
        return plans

    def _halved(self, rows: Rows) -> list[Rows]:
        """The last resort for a sortie that does not fit: halve it until its parts do."""
        planned, pieces = self._plan(rows, self.base_m), pieces_in(rows, self.field.partner)
        if planned.fits:
            return [rows]
        if planned.error and self.uavs == 1 and self.rules.battery_wh is None:
            raise planned.error
        if len(pieces) == 1 or self.rules.battery_wh is None:
            names = listed([self.field.name(piece) for piece in pieces])
            why = planned.error or "the battery is too small"
            raise InfeasibleError(f"one aircraft would have to serve {names}; for those alone, {why}")
        first = {row for piece in pieces[: len(pieces) // 2] for row in piece}
        halves = tuple(row for row in rows if row in first), tuple(row for row in rows if row not in first)
        return [part for half in halves for part in self._halved(half)]

    def _joined(self, routes: Routes) -> Routes:
        """The quickest of these routes and of those with fewer and fewer sorties."""
        if len(routes) <= len({uav for uav, _ in routes}):
            return routes
        log.info("fleet: %d aircraft, joining small sorties", self.uavs)
        last_link, turnaround_s = self.planner.links_planned + self.work.round_links, self.field.turnaround_s

        def fits(rows: Rows) -> bool:
            return self.planner.links_planned < last_link and self._plan(rows, self.base_m).fits

        def seconds(rows: Rows) -> float:
            return self._plan(rows, self.base_m).duration_s + turnaround_s

        sorties = [rows for _, rows in routes]
        others = [dealt_out(each, seconds, self.uavs) for each in (sorties, *joinings(self.field, sorties, fits))]
        return min(routes, *others, key=lambda each: self._times_s(each, self.level).max())

    def _moved(self, routes: Routes, altitudes_m: list[float]) -> Routes:
        """Move or exchange single flows of the last aircraft, likeliest first, while their plans show a gain."""
        if len(self.field.stops) > MANY_STOPS or (self.uavs == 1 and not self.rules.battery_wh):
            return routes
        log.info("fleet: %d aircraft, moving flows between sorties", self.uavs)
        estimate, last_link = self.field.estimate(), self.planner.links_planned + self.work.move_links
        estimate = estimate._replace(battery_j=1.1 * estimate.battery_j)  # the plans will show what really fits
        while better := self._better(routes, altitudes_m, estimate, last_link):
            routes = better
        return routes

    def _better(
        self, routes: Routes, altitudes_m: list[float], estimate: CostEstimate, last_link: int
    ) -> Routes | None:
        times_s = self._times_s(routes, altitudes_m)
        others = neighbours(routes, int(times_s.argmax()), self.uavs, estimate)
        for cost, other in sorted((estimated_cost(estimate, other, self.uavs), other) for other in others):
            if cost == np.inf or times_s.max() == 0 or self.planner.links_planned >= last_link:
                break
            if self._beats(other, routes, altitudes_m, WORTHWHILE * times_s.max()):
                return other
        return None

    def _beats(self, other: Routes, routes: Routes, altitudes_m: list[float], limit_s: float) -> bool:
        """Whether every aircraft whose work differs in ``other`` is back within the limit."""
        changed = {uav for uav, _ in set(other) ^ set(routes)}
        gained = Counter(uav for uav, rows in other for _ in rows)
        gained.subtract(uav for uav, rows in routes for _ in rows)
        for uav in sorted(changed, key=lambda uav: -gained[uav]):  # the likeliest to fail is planned first
            if not self._times_s([route for route in other if route[0] == uav], altitudes_m).max() < limit_s:
                return False
        # Missions are slow to make, so they come last.
        own = [route for route in other if route[0] in changed]
        return bool(own) and self._times_s(own, altitudes_m, sure=True).max() < limit_s

    def _plan(self, rows: Rows, altitude_m: float) -> Planned:
        return self.planner.plan([self.field.stops[row] for row in rows], altitude_m)

    def _flown(self, rows: Rows, altitude_m: float) -> Planned:
        """A sortie that does not fit the battery at its aircraft's altitude stays at the lowest."""
        planned = self._plan(rows, altitude_m)
        return self._plan(rows, self.base_m) if self.rules.battery_wh and planned.duration_s == np.inf else planned

    def _sure(self, rows: Rows, altitude_m: float) -> Planned:
        """So does one whose mission does not."""
        planned = self._flown(rows, altitude_m)
        return self._plan(rows, self.base_m) if self.rules.battery_wh and not planned.fits else planned

    def _times_s(self, routes: Routes, altitudes_m: list[float], sure: bool = False) -> np.ndarray:
        """When each aircraft would be back if it never had to give way. Unless ``sure``, its missions may not fit."""
        times_s, flown = np.zeros(self.uavs), set()
        for uav, rows in routes:
            turnaround_s = self.rules.turnaround_s(altitudes_m[uav])
            planned = (self._sure if sure else self._flown)(rows, altitudes_m[uav])
            times_s[uav] += np.inf if sure and not planned.fits else planned.duration_s + turnaround_s * (uav in flown)
            flown.add(uav)
        return times_s

    def _arranged(self, routes: Routes, altitudes_m: list[float]) -> FleetData | None:
        times_s, flights = self._times_s(routes, altitudes_m), []
        busiest_first = sorted({uav for uav, _ in routes}, key=lambda uav: (altitudes_m[uav], -times_s[uav]))
        for uav, rows in routes:
            planned = self._sure(rows, altitudes_m[uav])
            if planned.plan is None or not planned.fits:
                return None
            flights.append(UntimedSortie(busiest_first.index(uav), planned.plan, planned.flows))
        return arranged(self.field.scenario, self.rules, flights)


# --- Changes that only the plans can judge, since the estimates are too rough for them.


def joinings(field: Field, sorties: Sequence[Rows], fits: Callable[[Rows], bool]) -> Iterator[list[Rows]]:
    """The sorties after each joining of two that ``fits``. The pairs that save most flying go first."""
    users = field.scenario.positions_m @ [1, 1j] - complex(*field.places_m[0])
    places = users[[stop.user for stop in field.stops]].tolist()

    def saving(pair: tuple[Rows, Rows]) -> tuple[float, int]:
        """Clarke and Wright's. The pieces of a flow tie, and then join evenly."""
        last, first = places[pair[0][-1]], places[pair[1][0]]
        return abs(last) + abs(first) - abs(last - first), -len(pair[0]) - len(pair[1])

    sorties = list(sorties)
    while len(sorties) <= LARGE_STOPS:
        pairs = [pair for a, b in combinations(sorties, 2) if len(a + b) <= MANY_STOPS for pair in ((a, b), (b, a))]
        joined = next((pair for pair in sorted(pairs, key=saving, reverse=True) if fits(pair[0] + pair[1])), None)
        if joined is None:
            return
        sorties = [*(rows for rows in sorties if rows not in joined), joined[0] + joined[1]]
        yield sorties


def dealt_out(sorties: Sequence[Rows], seconds: Callable[[Rows], float], uavs: int) -> Routes:
    """The longest sortie first, each to the aircraft that has least to do."""
    busy_s, routes = np.zeros(uavs), []
    for rows in sorted(sorties, key=seconds, reverse=True):
        routes.append((int(busy_s.argmin()), rows))
        busy_s[busy_s.argmin()] += seconds(rows)
    return routes


def neighbours(routes: Routes, last_uav: int, uavs: int, estimate: CostEstimate) -> Iterator[Routes]:
    """A piece of ``last_uav`` goes to another sortie, old or new, perhaps in exchange for one of that sortie's."""
    busy = sorted({uav for uav, _ in routes})
    may_take_off = [uav for uav in range(uavs) if uav not in busy][:1]
    if not may_take_off and estimate.battery_j < np.inf:
        may_take_off = busy
    padded: Routes = [*routes, *((uav, ()) for uav in may_take_off)]
    pairs = [(i, j) for i, (uav, _) in enumerate(routes) if uav == last_uav for j in range(len(padded)) if j != i]
    for i, j in pairs:
        (uav, rows), (other_uav, other_rows) = padded[i], padded[j]
        for piece in pieces_in(rows, estimate.partner):
            for back in [(), *pieces_in(other_rows, estimate.partner)]:
                changed = list(padded)
                changed[i] = uav, exchanged(rows, piece, back, estimate)
                changed[j] = other_uav, exchanged(other_rows, back, piece, estimate)
                yield [route for route in changed if route[1]]
