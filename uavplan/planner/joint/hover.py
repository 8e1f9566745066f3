"""What the radio can do when flying is left out: from one place, or from many with no time spent between."""

import math
from typing import NamedTuple

import numpy as np

from uavlib.channel import links_of
from uavlib.errors import InfeasibleError
from uavlib.plan.check import INTRUSION_M
from uavlib.scenario import Scenario
from uavlib.scenario.zones import distance_to

from ...geometry import edges_in_words
from ...sizes import HUGE_LINKS
from ..airspace import Airspace
from ..bounds import radio_limit
from ..problem import DYNAMIC, FIXED, Problem, Units, problem_of, squared_distances, with_causality_for
from ..rate import full_rates, overhead_times
from .descent import descend
from .flight import Flight
from .mesh import allocated, first_duals
from .outcome import evaluate
from .sparse import NARROW, with_links_chosen


class Hover(NamedTuple):
    """``flight`` has a slot for each place. It meets ``share`` of every demand in each unit of time."""

    flight: Flight
    share: float
    duals: np.ndarray  # for a nat on each link


def hover_at(problem: Problem, places: np.ndarray, pinned: bool = False, barrier: float = 1e-6) -> Hover:
    """The best split of time and radio among ``places``, which move too unless ``pinned``, to about ``barrier``."""
    count = len(places)
    # A one-time problem in which flying is free. Its demands are scaled so that it takes about one unit of time.
    need = float(overhead_times(problem).sum())
    still = with_causality_for(problem, problem.relays[:0])._replace(
        demand=problem.demand / need, in_turn=problem.relays[:0], periodic=False, time_per_length=0.0
    )
    ends = np.arange(count).repeat(2).reshape(-1, 2)
    flight = allocated(still, places.copy(), np.full(count, pinned), ends, np.full(count, 1 / count))
    flight = with_links_chosen(still, flight, NARROW)
    time = min(1e12, 1 / np.median(evaluate(still, flight).constraints + 1).clip(1e-12))
    result = descend(still, flight._replace(wait=flight.wait * time), first_duals(still, count, time), 0.3, barrier)
    share = (evaluate(still, result.flight).mean_rate / problem.demand).min()
    # A link with a tiny demand may end up served from afar, at a dual variable that would dwarf all others from
    # overhead. Among zones, overhead may be out of reach, and the nearest of the given places stands in for it.
    nearest = 1 + squared_distances(places, problem.users).min(axis=0) if len(problem.walls) else 1.0
    duals = np.minimum(result.duals / problem.demand, result.duals.sum() * share / full_rates(problem, nearest))
    return Hover(result.flight, float(share), duals)


def best_place(problem: Problem, fixed: np.ndarray | None, airspace: Airspace | None = None) -> Hover:
    """The one place from which the largest share is met, as far as a few starts can tell."""
    if fixed is not None:
        return hover_at(problem, fixed[None], pinned=True)
    low, high = problem.users.min(axis=0), problem.users.max(axis=0)
    places = np.vstack([problem.users, low + (high - low) * np.indices((9, 9)).reshape(2, -1).T / 8])
    if len(problem.curve):  # a curve with steps may serve everyone from a small patch only
        places = np.vstack([places, _most_central(problem.users)])
    if airspace:
        places = np.vstack([airspace.within_reach(places), airspace.places(airspace.candidates())])
    need = problem.demand / full_rates(problem, 1 + squared_distances(places, problem.users))
    best = hover_at(problem, places[[need.sum(axis=1).argmin()]])
    if 0.5 < best.share < 1:
        others = {
            int(need.max(axis=1).argmin()),
            *np.argsort(need.sum(axis=1)[: len(problem.users)])[:4].tolist(),
        }
        best = max([best, *(hover_at(problem, places[[i]]) for i in sorted(others))], key=lambda h: h.share)
    return best


def _most_central(points: np.ndarray) -> np.ndarray:
    """The centre of the smallest circle that holds the points, nearly. Lawson's iteration weights the farthest."""
    weights = np.ones(len(points))
    for _ in range(60):
        centre = weights @ points / weights.sum()
        weights *= ((points - centre) ** 2).sum(axis=1) + 1e-300
        weights /= weights.max()
    return centre


# --- What the radio could do if flying took no time. Demands beyond that are refused.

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
    many = len(problem.demand) > HUGE_LINKS
    if many and problem.access == FIXED:  # fixed shares cannot be switched off, so few places must do
        places = places[:: 1 + len(places) // MOST_EXTRA_PLACES]
    barrier = 1e-3 if many or (roughly and not scenario.periodic) else 1e-6
    best = hover_at(problem, places, barrier=barrier)
    if scenario.periodic and best.share > 1.1:
        return best, 0.0
    if scenario.periodic and airspace:  # a user in a zone may be served best from another side of it
        more = airspace.places(airspace.candidates())
        spread = hover_at(problem, np.vstack([places, more[:: 1 + len(more) // MOST_EXTRA_PLACES]]), barrier=barrier)
        best = max(best, spread, key=lambda hover: hover.share)
    # The bound knows nothing of fixed shares, so it takes the dual variables of dynamic ones.
    dynamic = hover_at(problem._replace(access=DYNAMIC), places, barrier=barrier) if problem.access == FIXED else best
    latest, (load, peak_m) = best, radio_limit(scenario, dynamic.duals)
    if not scenario.periodic:
        return best, load
    for _ in range(0 if many else 6):  # hover also where the band would earn most, until the bound is reached
        if best.share * load > 0.997:
            break
        peak = within_reach(Units.of(scenario).place(peak_m)[None])
        latest = hover_at(problem, np.vstack([latest.flight.knots, peak]))
        other_load, peak_m = radio_limit(scenario, latest.duals)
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
