"""``solve_fleet``: settles home, refuses what cannot be done, and keeps the best fleet of any size allowed."""

import logging
import math
from dataclasses import replace
from functools import cache, partial

from ..energy import Airframe
from ..errors import InfeasibleError, InputError, SolverError
from ..missions.clearance import CLEARANCE_M
from ..missions.flight import Autopilot, autopilots_for
from ..plan import Plan
from ..plan.summary import edges_in_words
from ..planner.bounds import lower_bound_s
from ..planner.solve import refuse_too_large
from ..scenario import Scenario
from ..scenario.zones import distance_to
from .bound import cannot_beat, least_flying_s
from .data import FleetData
from .estimates import Field
from .fleet import Fleet
from .pieces import in_pieces
from .progress import fleet_progress_shown
from .rules import SEPARATION_M, SWAP_S, Rules
from .search import Search

log = logging.getLogger(__name__)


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
) -> Fleet:
    """Share the flows among up to ``uavs`` aircraft and their sorties, so that the last is back home soonest.

    Home is ``uav.start``, or else ``uav.end``, or else the first user. Each sortie fits ``battery_wh`` from take-off
    to landing, on this ``airframe``, and is flown slower than the top speed if it must. Where the users are on the
    Earth, so does its mission for ``autopilot`` and ``clearance_m``, which are as in ``export``. An aircraft spends
    ``swap_s`` on the ground between two sorties. Aircraft in the air stay ``separation_m`` apart; 0 turns that off.

    In periodic operation each aircraft gets one loop, and the longest period is made shortest. ``effort`` is
    ``"quick"``, ``"normal"`` or ``"thorough"``, as in ``solve``.

    Each aircraft has a channel of its own: interference is not modelled. Raises ``InputError`` for a bad request,
    and ``InfeasibleError`` with the names of any sites that are out of reach.
    """
    if not isinstance(scenario, Scenario):
        raise InputError(f"scenario must be a Scenario, as load_scenario returns, not {type(scenario).__name__}")
    airframe, autopilots = Airframe() if airframe is None else airframe, tuple(autopilots_for(autopilot))
    rules = Rules(uavs, battery_wh, swap_s, separation_m, clearance_m, airframe, autopilots, effort)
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
            search = Search(field, count, hasty=True)
            found = search.best()
            if found.duration_s <= best_s and not search.missions_fit(found):
                found = Search(field_for(False), count, hasty=False).best()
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
