"""``plan_along``: the best radio for a path of one's own. docs/your-own-path.md describes the method."""

import logging
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from uavlib.channel import links_of
from uavlib.errors import InfeasibleError, InputError
from uavlib.plan import Plan
from uavlib.plan.summary import counted
from uavlib.routing.tours import path_length
from uavlib.scenario import Scenario

from ...progress import progress_shown
from ...sizes import is_large
from ..problem import radio_in, scaled
from ..solve import refuse_too_large, solve
from .radio import at_rows, evened, in_slots, mbit_by_slot, radio_for, simplified_track, take_turns
from .reading import timed_path

MOST_ROWS = 2000  # of a longer path, the radio is worked out on this many
EXACT_M = 1e-6  # a row that is this near to steady flight between its neighbours adds nothing
INSTANT = 1e-12  # as a share of the flight: what an interval that takes no time counts for
EVEN = 0.9995  # shares whose ratio is above this need no correction
# These keep the work within 3 GB. A plan holds two numbers for each row and link, and its check takes samples in each
# row and along the way.
MOST_PATH_ROWS, MOST_CELLS, MOST_ALTITUDES_FLOWN = 1_000_000, 30_000_000, 500_000

log = logging.getLogger("uavlib.planner")


def plan_along(scenario: Scenario, time_s: Any, path_m: Any) -> Plan:
    """Give a timed path the radio that meets the largest share of every demand.

    The UAV is at ``path_m[i]``, which is (x, y) in the scenario's metres, at ``time_s[i]``, and flies straight and
    steadily in between. Both may be lists, arrays or pandas objects. A data frame or a dictionary may have the
    columns lat and lon instead. The plan keeps every row, with the clock set to start at 0, and has further knots
    where the radio changes.

    A path that falls short or breaks a limit is not refused. ``details["share"]`` is the least share of a demand
    that it meets, and ``Plan.check`` gives each flow's share and names every fault. ``lower_bound_s`` is the bound
    that ``solve`` finds for the scenario.
    """
    if not isinstance(scenario, Scenario):
        raise InputError(f"scenario must be a Scenario, as load_scenario returns, not {type(scenario).__name__}")
    refuse_too_large(scenario)
    time_s, path_m = timed_path(scenario, time_s, path_m)
    links = len(links_of(scenario))
    if len(time_s) > (most_rows := min(MOST_PATH_ROWS, MOST_CELLS // links)):
        raise InputError(
            f"path_m has {len(time_s):,} rows, and with {counted(links, 'link')} the limit is {most_rows:,}; "
            "give fewer, since the flight is straight between rows"
        )
    flown_km, most_km = path_length(path_m) / 1000, MOST_ALTITUDES_FLOWN * scenario.uav.altitude_m / 1000
    if flown_km > most_km and len(time_s) > MOST_ROWS // 2:  # the samples in one row are limited too
        raise InputError(f"path_m is {flown_km:,.0f} km long, and at this altitude the limit is {most_km:,.0f} km")
    with progress_shown(scenario):
        log.info("choosing the radio for the path")
        plan = _with_radio(scenario, time_s, path_m)
        log.info("finding the lower bound")
        return replace(plan, lower_bound_s=_lower_bound_s(scenario), details={"share": min(plan.check().delivered)})


def _with_radio(scenario: Scenario, time_s: np.ndarray, path_m: np.ndarray) -> Plan:
    # The radio is worked out on a clock that never stands still. A period of 0 is a hover, held for a second.
    seconds = np.diff(time_s) if time_s[-1] else np.full(len(time_s) - 1, 1 / (len(time_s) - 1))
    clock_s = np.append(0, np.maximum(seconds, INSTANT * seconds.sum()).cumsum())
    kept = simplified_track(clock_s, path_m, EXACT_M, MOST_ROWS)
    slotted = in_slots(scenario, clock_s[kept], path_m[kept])

    def flown_with(radio: Plan) -> Plan:
        """The path as it was given, with the radio of a plan for the thinned path."""
        switches = np.interp(radio.time_s[:-1], clock_s, np.arange(len(clock_s)))
        switches = np.where(abs(switches - switches.round()) < 1e-9, switches.round(), switches)
        rows = np.union1d(switches, np.arange(len(clock_s)))
        step = np.searchsorted(switches, rows[:-1], side="right") - 1
        share, power_w = radio_in(step, radio.bandwidth_share, radio.power_w)
        x_m, y_m = at_rows(path_m, rows).T
        return Plan(scenario, at_rows(time_s, rows), x_m, y_m, share, power_w, "along", radio.solver)

    def attempt(asked: Scenario) -> tuple[Plan, np.ndarray]:
        plan = flown_with(radio_for(asked, *slotted))
        return plan, np.array(plan.check().delivered)

    if scenario.radio.access == "tdma" and _suits_linear_program(scenario):
        return flown_with(take_turns(scenario, *slotted))
    # The planner's steps converge best from demands that can just be met, so ask for about that much.
    return evened(scaled(scenario, _plain_share(scenario, *slotted)), attempt, EVEN)


def _suits_linear_program(scenario: Scenario) -> bool:
    """It has an unknown for each link in each slot where that is in range."""
    return not is_large(scenario) or scenario.radio.range_m < np.inf


def _plain_share(scenario: Scenario, time_s: np.ndarray, path_m: np.ndarray) -> float:
    """About the share of every demand that is met if each link gets a constant part of the time."""
    demand_mbit = links_of(scenario).demand * (time_s[-1] if scenario.periodic else 1)
    alone_mbit = np.maximum(mbit_by_slot(scenario, time_s, path_m).sum(axis=1), 1e-200)
    return float(1 / (demand_mbit / alone_mbit).sum())


@lru_cache(maxsize=16)
def _lower_bound_s(scenario: Scenario) -> float:
    """The proof is tuned to a good plan, so it takes ours. It is kept, since one scenario often scores many paths."""
    with suppress(InfeasibleError):
        return solve(scenario, effort="quick" if is_large(scenario) else "normal").lower_bound_s
    return 0.0
