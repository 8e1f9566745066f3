"""The best fleet found for one number of aircraft: split by estimates, plan, and move flows by the planned times."""

import logging
from collections import Counter
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..display import listed
from ..errors import InfeasibleError
from .arrange import Flight, arranged
from .data import FleetData
from .estimates import Field
from .moves import Rows, neighbours, pieces_in
from .pieces import in_pieces
from .routes import Estimate, Routes, best_routes, estimated_cost
from .sorties import Planned, SortiePlanner, at_altitude


class Work(NamedTuple):
    """How much to search. Planning is counted in links planned, and not in seconds, so that results repeat."""

    moves_a_stop: int  # of the annealing
    round_links: int  # after so many, no third or later round begins
    move_links: int  # and no single move


WORK = {"quick": Work(100, 100, 0), "normal": Work(400, 300, 120), "thorough": Work(2000, 3000, 1000)}
MOST_STOPS = 125  # more get no more annealing moves, so that its time grows only in proportion to them
COOL = 3.0  # the heat at which it starts from routes that have been planned
MARGINS = (0.0, 0.01, 0.03, 0.06)  # of the battery, after each round in which a sortie did not fit
MOST_ROUNDS, MOST_STOPS_TO_MOVE = 5, 40  # only small fields get single moves
WORTHWHILE = 0.999  # a change must cut the time to this share
HINDERED = 1.1  # if keeping apart lengthens the time by this factor, it is worth a new split

log = logging.getLogger(__name__)


class Search:
    """Its result depends on ``field`` and ``uavs`` alone."""

    def __init__(self, field: Field, uavs: int) -> None:
        self.field, self.uavs, self.rules = field, uavs, field.rules
        self.planner = SortiePlanner(field.scenario, field.rules)
        self.work, self.base_m = WORK[field.rules.effort], field.scenario.uav.altitude_m
        self.level = [self.base_m] * uavs  # every aircraft's altitude, if all fly lowest

    def best(self) -> FleetData:
        """The quicker of two ways to keep apart: all at one altitude, by timing, or each aircraft at its own."""
        routes = self._moved(self._split(), self.level)
        unhindered_s, fleets = self._times_s(routes, self.level).max(), [self._arranged(routes, self.level)]

        def slower_by(factor: float) -> bool:
            return all(fleet.duration_s > factor * unhindered_s for fleet in filter(None, fleets))

        if slower_by(1 + 1e-9):
            log.info("fleet: %d aircraft, planning them at altitudes of their own", self.uavs)
            stacked = self._stacked(routes)
            if self._times_s(routes, stacked).max() > unhindered_s:
                routes = self._moved(routes, stacked)
            fleets.append(self._arranged(routes, stacked))
            if slower_by(HINDERED) and not all(self._plan(rows, stacked[uav]).fits for uav, rows in routes):
                with suppress(InfeasibleError):
                    fleets.append(self._split_high_up(max(stacked)))
        if not any(fleets):
            raise InfeasibleError(
                f"no loops were found that meet the rates and stay {self.rules.separation_m:g} m apart; lower "
                "separation_m or the rates, or add aircraft. That none exist is not proven"
            )
        return min(filter(None, fleets), key=lambda fleet: fleet.duration_s)

    def _stacked(self, routes: Routes) -> list[float]:
        """Each aircraft's altitude. Climbing costs energy, and as a rule signal, so the busiest flies lowest."""
        ranks = np.argsort(np.argsort(-self._times_s(routes, self.level), kind="stable"))
        return (self.base_m + self.rules.separation_m * ranks).tolist()

    def _split_high_up(self, top_m: float) -> FleetData | None:
        """Where sorties are too full to fly higher, make smaller ones that would fit at the top."""
        scenario = self.planner.scenario
        high = Search(in_pieces(Field.overhead(at_altitude(scenario, top_m), self.rules)), self.uavs)
        routes = high._split()
        self.field = replace(high.field, scenario=scenario)
        return self._arranged(routes, self._stacked(routes))

    def _split(self) -> Routes:
        """Split by the estimates, plan the sorties, correct the estimates by the plans, and split again."""
        moves = self.work.moves_a_stop * min(len(self.field.stops), MOST_STOPS)
        routes = best_routes(self.field.estimate(), self.uavs, moves)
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
            spent = rounds_left < MOST_ROUNDS - 1 and self.planner.links_planned > self.work.round_links
            if not rounds_left or (best and spent):
                break
            self.field = self.field.taught(plans)
            estimate = self.field.estimate(MARGINS[min(misfits, len(MARGINS) - 1)])
            start = [route for route in fitting if estimated_cost(estimate, [route], self.uavs) < np.inf]
            routes = best_routes(estimate, self.uavs, moves // 2, start, COOL)
            if best and estimated_cost(estimate, routes, self.uavs) >= WORTHWHILE * best_s:
                break
        return best or [(uav, half) for uav, rows in routes for half in self._halved(rows)]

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
        if len(pieces) == 1 or self.rules.battery_wh is None:
            names = listed([self.field.name(piece) for piece in pieces])
            raise InfeasibleError(f"no flight was found for {names}: {planned.error or 'the battery is too small'}")
        first = {row for piece in pieces[: len(pieces) // 2] for row in piece}
        halves = tuple(row for row in rows if row in first), tuple(row for row in rows if row not in first)
        return [part for half in halves for part in self._halved(half)]

    def _moved(self, routes: Routes, altitudes_m: list[float]) -> Routes:
        """Move or exchange single flows of the last aircraft, likeliest first, while their plans show a gain."""
        if len(self.field.stops) > MOST_STOPS_TO_MOVE or (self.uavs == 1 and not self.rules.battery_wh):
            return routes
        log.info("fleet: %d aircraft, moving flows between sorties", self.uavs)
        estimate, last_link = self.field.estimate(), self.planner.links_planned + self.work.move_links
        if self.field.scenario.origin is None:  # with no missions to make, it is cheap to see what really fits
            estimate = estimate._replace(battery_j=1.1 * estimate.battery_j)
        steps = [routes]
        while better := self._better(steps[-1], altitudes_m, estimate, last_link):
            steps.append(better)
        # Missions are slow to make, so only now look for the last step whose missions fit too.
        fitting = (step for step in steps[:0:-1] if all(self._sure(rows, altitudes_m[uav]).fits for uav, rows in step))
        return next(fitting, routes)

    def _better(self, routes: Routes, altitudes_m: list[float], estimate: Estimate, last_link: int) -> Routes | None:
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
        return bool(changed)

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

    def _times_s(self, routes: Routes, altitudes_m: list[float]) -> np.ndarray:
        """When each aircraft would be back if it never had to give way."""
        times_s, flown = np.zeros(self.uavs), set()
        for uav, rows in routes:
            turnaround_s = self.rules.swap_s + self.rules.vertical_s(altitudes_m[uav]).sum()
            times_s[uav] += self._flown(rows, altitudes_m[uav]).duration_s + turnaround_s * (uav in flown)
            flown.add(uav)
        return times_s

    def _arranged(self, routes: Routes, altitudes_m: list[float]) -> FleetData | None:
        times_s, flights = self._times_s(routes, altitudes_m), []
        busiest_first = sorted({uav for uav, _ in routes}, key=lambda uav: (altitudes_m[uav], -times_s[uav]))
        for uav, rows in routes:
            planned = self._sure(rows, altitudes_m[uav])
            if planned.plan is None or not planned.fits:
                return None
            flights.append(Flight(busiest_first.index(uav), planned.plan, planned.flows))
        return arranged(self.field.scenario, self.rules, flights)
