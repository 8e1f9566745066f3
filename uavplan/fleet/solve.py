"""``solve_fleet``: settles home, refuses what cannot be done, and keeps the best fleet of any size allowed."""

import logging
import math
from dataclasses import replace
from functools import cache, partial

import numpy as np

from uavlib.energy import Airframe
from uavlib.errors import InfeasibleError, InputError, SolverError
from uavlib.plan import Plan
from uavlib.plan.check import SHORTFALL
from uavlib.scenario import Scenario, without_zones
from uavlib.scenario.zones import distance_to

from ..geometry import edges_in_words
from ..missions.clearance import CLEARANCE_M
from ..missions.flight import Autopilot, autopilots_for, in_wind
from ..planner.bounds import lower_bound_s
from ..planner.bounds.geometry import spanning_tree
from ..planner.joint import capacity_of
from ..planner.problem import at_altitude
from ..planner.solve import refuse_too_large
from ..progress import fleet_progress_shown
from .data import SEPARATION_M, SWAP_S, FleetData, Rules
from .estimates import Field, best_rate_mbps
from .fleet import Fleet
from .pieces import in_pieces
from .search import FleetSearch
from .sorties import silent_plan

log = logging.getLogger("uavlib.fleet")


def solve_fleet(
    scenario: Scenario,
    uavs: int = 1,
    battery_wh: float | None = None,
    swap_s: float = SWAP_S,
    separation_m: float = SEPARATION_M,
    *,
    effort: str = "normal",
    airframe: Airframe | None = None,
    autopilot: str | Autopilot | None = None,
    clearance_m: float = CLEARANCE_M,
    wind_mps: float = 0.0,
) -> Fleet:
    """Share the flows among up to ``uavs`` aircraft and their sorties, so that the last is back home soonest.

    Home is ``uav.start``, or else ``uav.end``, or else the first user. Each sortie fits ``battery_wh`` from take-off
    to landing, on this ``airframe``, and is flown slower than the top speed if it must. Where the users are on the
    Earth, so does its mission for ``autopilot``, ``clearance_m`` and ``wind_mps``, as in ``export``. An aircraft spends
    ``swap_s`` on the ground between two sorties. Aircraft in the air stay ``separation_m`` apart; 0 turns that off.

    In periodic operation each aircraft gets one loop, and the longest period is made shortest. ``effort`` is
    ``"quick"``, ``"normal"`` or ``"thorough"``, as in ``solve``.

    Each aircraft has a channel of its own: interference is not modelled. Raises ``InputError`` for a bad request,
    and ``InfeasibleError`` with the names of any sites that are out of reach.
    """
    if not isinstance(scenario, Scenario):
        raise InputError(f"scenario must be a Scenario, as load_scenario returns, not {type(scenario).__name__}")
    airframe = Airframe() if airframe is None else airframe
    autopilots = tuple(in_wind(autopilots_for(autopilot), scenario.uav, wind_mps))
    if wind_mps and scenario.origin is None:
        raise InputError("wind_mps (--wind-mps) is for missions, and these need users with latitudes and longitudes")
    rules = Rules(uavs, battery_wh, swap_s, separation_m, clearance_m, airframe, autopilots, effort, wind_mps)
    if scenario.periodic and battery_wh is not None:
        raise InputError(
            "battery_wh (--battery-wh) cannot be kept in periodic operation, whose loops never land; leave it out, or "
            "give one-time demands"
        )
    refuse_too_large(scenario)
    with fleet_progress_shown(scenario):
        best = _best_of_any_size(Field.overhead(_with_home(scenario, rules), rules))
        log.info("fleet: finding each sortie's lower bound, and checking all together")
        bounded = cache(partial(_with_bound, effort=effort))  # equal pieces of a flow share a plan
        fleet = Fleet(best.scenario, rules, tuple(replace(each, plan=bounded(each.plan)) for each in best.sorties))
    if faults := fleet.check().faults:
        raise SolverError(f"the fleet that was found fails its check: {'; '.join(faults)}")
    return fleet


def _best_of_any_size(whole: Field) -> FleetData:
    """The search for a number of aircraft does not depend on how many more there are. So more never take longer."""
    field_for, uavs = cache(partial(in_pieces, whole)), whole.rules.uavs
    field, best, flying_s, failures = field_for(True), None, 0.0, []
    for count in range(min(uavs, sum(stop.first_end for stop in field.stops[1:])), 0, -1):
        if best and best.duration_s > 0:
            flying_s = flying_s or least_flying_s(best)
            if cannot_beat(field, count, best.duration_s, flying_s):
                break
        log.info("fleet: sharing %d flows among %d aircraft", len(whole.scenario.flows), count)
        best_s = best.duration_s if best else math.inf
        try:
            search = FleetSearch(field, count, estimates_missions=True)
            found = search.best()
            if found.duration_s <= best_s and not search.missions_fit(found):
                found = FleetSearch(field_for(False), count, estimates_missions=False).best()
        except InfeasibleError as error:
            failures.append(error)
            continue
        if found.duration_s <= best_s:  # of equals, the one with the fewest aircraft
            best = found
        elif best_s == 0:
            break
    if best is None:
        why = f"no way was found for {uavs} aircraft to share the flows: {failures[0]}"
        raise failures[0] if uavs == 1 else InfeasibleError(why)
    return best


def _with_bound(plan: Plan, effort: str) -> Plan:
    return replace(plan, lower_bound_s=lower_bound_s(plan, plan.lower_bound_s, effort=effort))


def _with_home(scenario: Scenario, rules: Rules) -> Scenario:
    """The scenario with both ends at home. Loops need no home, and get none unless it is given."""
    uav = scenario.uav
    if uav.start and uav.end and math.dist(uav.start, uav.end) > 1e-6:
        raise InputError("uav.start and uav.end differ, but a fleet has one home; leave out uav.end")
    home = uav.start or uav.end
    if home is None and not scenario.periodic:
        clear = distance_to(scenario.forbidden, scenario.positions_m) > 2 * rules.clearance_m
        if not clear.any():
            raise InputError(
                f"no site is clear of {edges_in_words(scenario)}, so none can be home; set uav.start (--start)"
            )
        user = scenario.users[int(clear.argmax())]
        home = (user.x_m, user.y_m)
        log.warning("no uav.start (--start) is given, so the fleet's home is at the site %r", user.name)
    return replace(scenario, uav=replace(uav, start=home, end=home))


# --- Proven limits on what fewer aircraft can do, which spare the search from trying them.

GROUND_M = np.append(0, np.geomspace(1e-3, 1e7, 1000))
SPEEDS_MPS = np.append(0, np.geomspace(0.01, 1000, 2000))
MOST_KNOTS = 2000


def least_flying_s(fleet: FleetData) -> float:
    """A limit on the time of all sorties together, in any fleet for the same scenario. ``fleet`` only steers it.

    Flown one after another, the sorties make a single flight from home to home, which the planner's bounds cover.
    That does not hold for loops, nor where flying higher may improve the signal.
    """
    scenario = fleet.scenario
    if scenario.periodic or scenario.radio.line_of_sight or scenario.radio.ground:
        return 0.0
    if scenario.radio.access == "fixed":  # each sortie fixes shares of its own
        scenario = replace(scenario, radio=replace(scenario.radio, access="dynamic"))
    path_m = np.vstack([sortie.plan.path_m for sortie in fleet.sorties])
    duration_s = sum(sortie.plan.duration_s for sortie in fleet.sorties)
    chained = silent_plan(without_zones(scenario), path_m[:: 1 + len(path_m) // MOST_KNOTS], duration_s)
    radio_bound_s = capacity_of(chained.scenario, roughly=True)[1]
    return (1 - SHORTFALL) * lower_bound_s(chained, radio_bound_s, effort="quick")


def cannot_beat(field: Field, uavs: int, duration_s: float, flying_s: float) -> bool:
    """Whether no fleet of this many aircraft is quicker than ``duration_s``, if they fly ``flying_s`` in all."""
    if flying_s > 0:
        busiest_s, least_w = flying_s / uavs, field.rules.airframe.power_w(SPEEDS_MPS).min()
        swaps = np.ceil(0.99 * least_w * busiest_s / field.level_j).clip(1) - 1
        if busiest_s + swaps * field.turnaround_s >= duration_s:
            return True
    return _too_far_apart(field, uavs, duration_s)


def _too_far_apart(field: Field, uavs: int, duration_s: float) -> bool:
    """Whether the aircraft cannot even come near enough to every user in this time.

    To meet a demand in that time, some aircraft must come within a disk around the user. The flights then join all
    disks to home, or in loops without a home to one of ``uavs`` groups. So together they are no shorter than the
    shortest tree, or forest, that does so.
    """
    scenario, stops = field.scenario, list(dict.fromkeys(field.stops[1:]))
    altitudes_m = scenario.uav.altitude_m + field.rules.separation_m * np.arange(uavs)
    levels = [at_altitude(scenario, metres) for metres in altitudes_m]
    radii_m = np.full(len(scenario.users), np.inf)
    for stop in stops:
        needed_mbps = 0.99 * scenario.flows[stop.flow].demand / (1 if scenario.periodic else uavs * duration_s)
        enough = np.any([best_rate_mbps(level, stop, GROUND_M) >= needed_mbps for level in levels], axis=0)
        beyond = np.flatnonzero(enough).max(initial=0) + 1
        radii_m[stop.user] = min(radii_m[stop.user], GROUND_M[min(beyond, len(GROUND_M) - 1)])
    points_m, home = scenario.positions_m[radii_m < np.inf], scenario.uav.start
    radii_m = radii_m[radii_m < np.inf]
    if home:
        points_m, radii_m = np.vstack([home, points_m]), np.append(0, radii_m)
    edges_m = np.sort(spanning_tree(points_m, radii_m))[::-1]
    if home:
        out_and_back_m = 2 * (np.linalg.norm(points_m - home, axis=1) - radii_m).max()
        least_m = max(edges_m.sum() / uavs, out_and_back_m)
    else:
        least_m = edges_m[uavs - 1 :].sum() / uavs
    return bool(least_m >= duration_s * scenario.uav.max_speed_mps)
