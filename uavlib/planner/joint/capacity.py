"""What the radio could do if flying took no time. Demands beyond that are refused."""

import math

import numpy as np

from ...channel import links_of
from ...errors import InfeasibleError
from ...plan.check import INTRUSION_M
from ...plan.summary import edges_in_words
from ...scenario import Scenario
from ...scenario.zones import distance_to
from ..airspace.field import Airspace
from ..bounds import radio_limit
from ..problem import DYNAMIC, FIXED, Problem, Units, problem_of, squared_distances
from .hover import Hover, hover_at
from .sparse import MOST_DENSE_LINKS

MOST_EXTRA_PLACES = 100


def capacity_of(scenario: Scenario, airspace: Airspace | None = None, roughly: bool = False) -> tuple[Hover, float]:
    """What the radio could do if flying took no time, and the bound on the duration that follows.

    A period that grows without limit comes as close to this as one likes, so it decides whether periodic
    demands can be met at all.
    """

    def within_reach(places: np.ndarray) -> np.ndarray:
        return airspace.within_reach(places) if airspace else places

    problem = airspace.problem if airspace else problem_of(scenario)
    places = within_reach(np.unique(problem.users, axis=0))
    if airspace and len(problem.ranges):
        _refuse_out_of_range(scenario, problem, places)
    many = len(problem.demand) > MOST_DENSE_LINKS
    if many and problem.access == FIXED:  # fixed shares cannot be switched off, so few places must do
        places = places[:: 1 + len(places) // MOST_EXTRA_PLACES]
    gap = 1e-3 if many or (roughly and not scenario.periodic) else 1e-6
    best = hover_at(problem, places, gap=gap)
    if scenario.periodic and best.share > 1.1:
        return best, 0.0
    if scenario.periodic and airspace:  # a user in a zone may be served best from another side of it
        more = airspace.places(airspace.candidates())
        spread = hover_at(problem, np.vstack([places, more[:: 1 + len(more) // MOST_EXTRA_PLACES]]), gap=gap)
        best = max(best, spread, key=lambda hover: hover.share)
    # The bound knows nothing of fixed shares, so it takes the prices of dynamic ones.
    priced = hover_at(problem._replace(access=DYNAMIC), places, gap=gap) if problem.access == FIXED else best
    latest, (load, peak_m) = best, radio_limit(scenario, priced.prices)
    if not scenario.periodic:
        return best, load
    for _ in range(0 if many else 6):  # hover also where the band would earn most, until the bound is reached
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
    place = " from where the UAV may fly" if scenario.keep_in else " from outside the no-fly zones"
    raise InfeasibleError(
        f"no plan meets the rates{place if airspace else ''}. "
        f"The largest share that can be met, with a very long period, is {100 * share:g}% "
        f"of every rate. {verdict}. Lower the rates, or raise the power or the bandwidth",
        proven=load > 1,
        share=best.share,
    )


def _refuse_out_of_range(scenario: Scenario, problem: Problem, places: np.ndarray) -> None:
    """Refuse a user whom the zones keep out of range of all these ``places``."""
    nearest_m = np.sqrt(squared_distances(places, problem.users).min(axis=0)) * Units.of(scenario).metres
    links, range_m = links_of(scenario), scenario.radio.range_m
    if nearest_m.max() < range_m:
        return
    depth_m = -distance_to(scenario.forbidden, links.position_m)
    proven = bool(depth_m.max() > range_m + INTRUSION_M)
    link = (depth_m if proven else nearest_m).argmax()
    raise InfeasibleError(
        f"clear of {edges_in_words(scenario)}, the UAV stays {nearest_m[link]:.4g} m from user "
        f"{scenario.users[links.user[link]].name!r}, and the radio reaches {range_m:g} m. "
        + ("No plan exists" if proven else "A nearer place may have been missed, so this is not proven"),
        proven=proven,
        share=0.0,
    )
