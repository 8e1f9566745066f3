"""``solve_fleet``: settles home, refuses what cannot be done, and keeps the best fleet of any size allowed."""

import logging
import math
from dataclasses import replace

from ..energy import Airframe
from ..errors import InfeasibleError, InputError, SolverError
from ..missions.clearance import CLEARANCE_M
from ..missions.flight import Autopilot, autopilots_for
from ..planner.bounds import lower_bound_s
from ..planner.solve import refuse_too_large
from ..scenario import Scenario
from ..scenario.zones import distance_to
from .bound import cannot_beat
from .data import Sortie
from .estimates import Field
from .fleet import Fleet
from .pieces import in_pieces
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
    field = in_pieces(Field.overhead(_with_home(scenario, rules), rules))

    # The search for a number of aircraft does not depend on how many more there are. So more never take longer.
    best, failure = None, None
    for count in range(min(rules.uavs, sum(stop.first_end for stop in field.stops[1:])), 0, -1):
        if best and cannot_beat(field, count, best.duration_s):
            break
        log.info("fleet: sharing %d flows among %d aircraft", len(scenario.flows), count)
        try:
            found = Search(field, count).best()
        except InfeasibleError as error:
            failure = failure or error
            continue
        if best is None or found.duration_s < best.duration_s:
            best = found
    if best is None:
        raise InfeasibleError(f"{rules.uavs} aircraft could not share the flows; {failure}")
    fleet = Fleet(best.scenario, rules, tuple(_with_bound(sortie, effort) for sortie in best.sorties))
    if faults := fleet.check().faults:
        raise SolverError(f"the fleet that was found fails its check: {'; '.join(faults)}")
    return fleet


def _with_bound(sortie: Sortie, effort: str) -> Sortie:
    bound_s = lower_bound_s(sortie.plan, sortie.plan.lower_bound_s, effort=effort)
    return replace(sortie, plan=replace(sortie.plan, lower_bound_s=bound_s))


def _with_home(scenario: Scenario, rules: Rules) -> Scenario:
    """The scenario with both ends at home. Loops need no home, and get none unless it is given."""
    uav = scenario.uav
    if uav.start and uav.end and math.dist(uav.start, uav.end) > 1e-6:
        raise InputError("uav.start and uav.end differ, but a fleet has one home; leave out uav.end")
    home = uav.start or uav.end
    if home is None and not scenario.periodic:
        clear = distance_to(scenario.no_fly, scenario.positions_m) > 2 * rules.clearance_m
        if not clear.any():
            raise InputError("every site is in or beside a no-fly zone, so none can be home; set uav.start (--start)")
        user = scenario.users[int(clear.argmax())]
        home = (user.x_m, user.y_m)
        log.warning("no uav.start (--start) is given, so the fleet's home is at the site %r", user.name)
    return replace(scenario, uav=replace(uav, start=home, end=home))
