"""Cut each flow that is too large for one battery into equal pieces, and refuse those that no sortie can serve."""

import logging
from dataclasses import replace

import numpy as np

from uavlib.display import listed
from uavlib.errors import InfeasibleError

from .estimates import Field, best_rate_mbps
from .routes import BUSY, MISSION_J, PLAN_J, Rows, pieces_in
from .sorties import Planned, SortiePlanner, Stop

SURE = 0.7  # a flow estimated at less than this share of a battery, or of a period, needs no trial
MOST_SORTIES = 500  # that the flows which are cut may fill
FINER, FEW_SORTIES = 4, 12  # a flow for few sorties gets this many pieces for each, which can also fill up others
NEAR = 0.01  # a flow is cut only if a sortie comes near enough for this share of the best rate at each end

log = logging.getLogger("uavlib.fleet")


def in_pieces(field: Field, estimates_missions: bool) -> Field:
    """A field in which a sortie can serve any one piece. ``estimates_missions`` is as in ``Planned``."""
    planner = SortiePlanner(field.scenario, field.rules, estimates_missions)
    flows = pieces_in(tuple(range(1, len(field.stops))), field.partner)
    needs, trials, refused = {}, [], []
    for rows in _doubtful(field, flows):
        log.info("fleet: trying %s alone", field.name(rows))
        count, planned = _sorties_needed(planner, [field.stops[row] for row in rows])
        if planned.fits and (count == 1 or _comes_near(field, rows, planned)):
            needs[rows[0]] = count
            trials.append((rows, planned))
        else:
            refused.append((rows, planned))
    if refused:
        raise _refusal(field, refused)
    if (total := sum(count for count in needs.values() if count > 1)) > MOST_SORTIES:
        raise InfeasibleError(f"the largest flows alone take {total} sorties, and the limit is {MOST_SORTIES}")
    field = field.taught(trials) if trials else field

    kept, stops, parts = [0], field.stops[:1], [1]
    for rows in flows:
        count = needs.get(rows[0], 1)
        finer = FINER if 1 < count <= FEW_SORTIES else 1
        kept += rows * count * finer
        stops += [field.stops[row]._replace(pieces=count * finer) for row in rows] * count * finer
        parts += [finer] * len(rows) * count * finer
    return replace(field, stops=stops, places_m=field.places_m[kept], loads=field.loads[kept] / np.c_[parts])


def _doubtful(field: Field, flows: list[Rows]) -> list[Rows]:
    estimate, doubtful = field.estimate(), []
    for rows in flows:
        metres, loads = estimate.metres[[0, *rows], [*rows, 0]].sum(), field.loads[list(rows)].sum(axis=0)
        joules = max(
            loads[PLAN_J] + metres * estimate.joules_per_m[0], loads[MISSION_J] + metres * estimate.mission_joules_per_m
        )
        if loads[BUSY] > (SURE if estimate.periodic else 1e6) or joules > SURE * estimate.battery_j:
            doubtful.append(rows)
    return doubtful


def _sorties_needed(planner: SortiePlanner, stops: list[Stop]) -> tuple[int, Planned]:
    """The fewest equal parts of a flow of which one fits, by bisection, and that part's plan."""

    def part(count: int) -> Planned:
        return planner.plan([stop._replace(pieces=count) for stop in stops])

    if part(1).fits or planner.rules.battery_wh is None:
        return 1, part(1)
    most = int(np.clip(planner.scenario.flows[stops[0].flow].demand / 1e-8, 1, MOST_SORTIES))  # a demand has a floor
    too_few, enough = 1, most
    while part(most).fits and enough - too_few > 1:
        count = min(2 * too_few, (too_few + enough) // 2)
        too_few, enough = (too_few, count) if part(count).fits else (count, enough)
    return enough, part(enough)


def _comes_near(field: Field, rows: Rows, planned: Planned) -> bool:
    """A faint signal reaches any distance, but nobody wants hundreds of sorties that each move a trickle."""
    assert planned.plan is not None
    for row in rows:
        stop = field.stops[row]
        user_m = field.scenario.positions_m[stop.user]
        ground_m = [np.hypot(*(places_m - user_m).T).min() for places_m in (planned.plan.path_m, field.places_m[[row]])]
        reached_mbps, best_mbps = best_rate_mbps(field.scenario, stop, np.array(ground_m))
        if reached_mbps < NEAR * best_mbps:
            return False
    return True


def _refusal(field: Field, refused: list[tuple[Rows, Planned]]) -> InfeasibleError:
    """Names all that are refused, and gives the figures for the first."""
    names = listed(list(dict.fromkeys(field.name(rows) for rows, _ in refused)))
    (rows, planned), rules = refused[0], field.rules
    if error := planned.error:
        return InfeasibleError(f"no aircraft can serve {names}, even alone: {error}", error.proven)
    estimate, battery = field.estimate(), f"a battery of {rules.capacity_wh:g} Wh"
    metres, vertical_wh = estimate.metres[[0, *rows], [*rows, 0]].sum(), rules.capacity_wh - field.level_j / 3600
    if field.level_j <= 0:
        why = f"the climb and the descent alone take {vertical_wh:.1f} Wh"
        return InfeasibleError(f"{battery} cannot reach {names}: {why}", proven=True)
    by_mission = estimate.mission_joules_per_m > estimate.joules_per_m[0] * 1.001
    speed_mps = field.speeds.mission_mps if by_mission else field.speeds.mps[0]
    trip_wh = vertical_wh + metres * float(field.speeds.joules_per_m(speed_mps)) / 3600
    if trip_wh < SURE * rules.capacity_wh:
        return InfeasibleError(
            f"with {battery}, {names} would take more than {MOST_SORTIES} sorties, which is the limit"
        )
    speed = "the missions' speed" if by_mission else "the speed that goes furthest"
    return InfeasibleError(
        f"{battery} cannot reach {names}. The round trip for {field.name(rows)} is {metres / 1000:.3g} km, and takes "
        f"{trip_wh:.1f} Wh at {speed_mps:.3g} m/s, {speed}. Use a larger battery, or move home (uav.start) nearer"
    )
