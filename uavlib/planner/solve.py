"""``solve``: refuses what cannot be done, runs a method, and adds the lower bound."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ..channel import links_of
from ..errors import InfeasibleError, InputError
from ..plan import Plan
from ..scenario import MOST_USERS, Scenario, choice
from ..scenario.zones import clearance_from
from .problem import DYNAMIC, FIXED, Units, problem_of

if TYPE_CHECKING:
    from .airspace.field import Airspace
    from .joint.hover import Hover

METHODS = ("joint", "paper")
MOST_LINKS = 300
MOST_SPAN_M = 500_000
MOST_EXTRA_PLACES = 100


def solve(
    scenario: Scenario,
    method: str = "joint",
    init: str | Callable[[Scenario, float], np.ndarray] | None = None,
    *,
    previous: Plan | None = None,
) -> Plan:
    """Find a short mission, or period, that meets every demand of ``scenario``.

    ``method="joint"`` returns only plans that pass ``Plan.check``. Give it the ``previous`` plan after a small
    change, and it searches near that plan's visiting order alone, and spends less time on the bound.

    ``method="paper"`` is the paper's alternation. It meets demands at its sample points; ``Plan.check`` tells
    what is really delivered. Its ``init`` is ``"circle"``, ``"tsp"`` or ``"pdp"`` (by default the paper's
    proposal), or a function of (scenario, duration_s) that returns positions evenly spaced in time.

    Raises ``InputError`` for a bad request and ``InfeasibleError`` where no plan is found.
    """
    choice(method, "method", METHODS)
    if not isinstance(scenario, Scenario):
        raise InputError(f"scenario must be a Scenario, as load_scenario returns, not {type(scenario).__name__}")
    if method == "joint" and init is not None:
        raise InputError('the joint planner does not take init, since it searches over orders; use method="paper"')
    if previous is not None and (method == "paper" or not isinstance(previous, Plan)):
        raise InputError("previous must be a Plan, and only the joint planner takes it")
    refuse_too_large(scenario)
    from .bounds import lower_bound_s

    if method == "paper":
        from ..paper.search import refuse_unsupported, solve_paper

        refuse_unsupported(scenario)
        radio_bound_s = _capacity(scenario)[1]
        plan = solve_paper(scenario, init)
    else:  # a loop's visiting order says little about a single flight's, or the other way round
        same_operation = previous is not None and previous.scenario.periodic == scenario.periodic
        plan, radio_bound_s = _joint(scenario, previous if same_operation else None)
    return replace(plan, lower_bound_s=lower_bound_s(plan, radio_bound_s, thorough=previous is None))


def _joint(scenario: Scenario, previous: Plan | None) -> tuple[Plan, float]:
    """The joint planner's plan, and the radio bound. Zones that are not in the way change neither."""
    from .airspace.field import Airspace
    from .joint import solve_joint

    airspace = unhindered = None
    if scenario.no_fly:
        with suppress(InfeasibleError):  # the attempt with the zones will say how much can be met
            unhindered, radio_bound_s = _joint(replace(scenario, no_fly=()), previous)
        if unhindered and clearance_from(scenario.no_fly, unhindered.path_m).min() > 0:
            return replace(unhindered, scenario=scenario), radio_bound_s
        airspace = Airspace(scenario)
    capacity, radio_bound_s = _capacity(scenario, airspace)
    return solve_joint(scenario, capacity, previous, airspace, unhindered), radio_bound_s


def refuse_too_large(scenario: Scenario) -> None:
    if (users := len(scenario.users)) > MOST_USERS:
        raise InputError(f"{users} users are more than the limit of {MOST_USERS}; split the field")
    links = links_of(scenario)
    if len(links) > MOST_LINKS:
        raise InputError(f"{len(links)} links (a relay counts twice) are more than the limit of {MOST_LINKS}")
    points = np.vstack([links.position_m, *filter(None, (scenario.uav.start, scenario.uav.end))])
    if (span_m := np.ptp(points, axis=0).max()) > MOST_SPAN_M:
        raise InputError(
            f"the users, with any start and end, span {span_m / 1000:.0f} km, and the limit is "
            f"{MOST_SPAN_M / 1000:.0f} km; look for a wrong position or unit"
        )


def _capacity(scenario: Scenario, airspace: "Airspace | None" = None) -> tuple["Hover", float]:
    """What the radio could do if flying took no time, and the bound on the duration that follows.

    A period that grows without limit comes as close to this as one likes, so it decides whether periodic
    demands can be met at all.
    """
    from .bounds import radio_limit
    from .joint.hover import hover_at

    def within_reach(places: np.ndarray) -> np.ndarray:
        return airspace.within_reach(places) if airspace else places

    problem = airspace.problem if airspace else problem_of(scenario)
    places = within_reach(np.unique(problem.users, axis=0))
    best = hover_at(problem, places)
    if scenario.periodic and best.share > 1.1:
        return best, 0.0
    if scenario.periodic and airspace:  # a user in a zone may be served best from another side of it
        more = airspace.places(airspace.candidates())
        spread = hover_at(problem, np.vstack([places, more[:: 1 + len(more) // MOST_EXTRA_PLACES]]))
        best = max(best, spread, key=lambda hover: hover.share)
    # The bound knows nothing of fixed shares, so it takes the prices of dynamic ones.
    priced = hover_at(problem._replace(access=DYNAMIC), places) if problem.access == FIXED else best
    latest, (load, peak_m) = best, radio_limit(scenario, priced.prices)
    if not scenario.periodic:
        return best, load
    for _ in range(6):  # hover also where the band would earn most, until the bound is reached
        if best.share * load > 0.997:
            break
        peak = within_reach(Units.of(scenario).place(peak_m)[None])
        latest = hover_at(problem, np.vstack([latest.flight.knots, peak]))
        other_load, peak_m = radio_limit(scenario, latest.prices)
        best, load = max(best, latest, key=lambda hover: hover.share), max(load, other_load)
    if best.share >= 1 - 1e-6:
        return best, 0.0
    digits = max(3, 2 - math.floor(math.log10(best.share)))
    share = math.floor(best.share * 10**digits) / 10**digits
    verdict = (
        f"This is proven: no flight can meet more than {100 / load:.4g}%"
        if load > 1
        else "That no flight does better is not proven"
    )
    raise InfeasibleError(
        f"no plan meets the rates{' from outside the no-fly zones' if airspace else ''}. "
        f"The largest share that can be met, with a very long period, is {100 * share:g}% "
        f"of every rate. {verdict}. Lower the rates, or raise the power or the bandwidth",
        proven=load > 1,
        share=best.share,
    )
