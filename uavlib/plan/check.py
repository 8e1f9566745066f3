"""Fly a plan in continuous time and see what it delivers. Nothing here is shared with the planners."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import starmap

import numpy as np

from ..channel import Links, links_of, rate_mbps
from ..scenario import Outside, Radio, Scenario
from .data import PlanData

SHORTFALL = 1e-3  # share of a demand that may be missing
SLACK = 1e-6  # relative excess allowed on speed, power and bandwidth
INTRUSION_M = 0.01  # how far a path may come into a no-fly zone, or out of a permitted area
MOST_SHOWN = 12  # of the flows, and of the faults, in a printed report or summary
_GAUSS = (0.5 - 0.5 / np.sqrt(3), 0.5 + 0.5 / np.sqrt(3))


@dataclass(frozen=True)
class Report:
    """``delivered`` is, for each flow, what arrives divided by what is asked. ``faults`` are in words."""

    delivered: tuple[float, ...]
    faults: tuple[str, ...]

    @property
    def ok(self) -> bool:
        return not self.faults

    def __bool__(self) -> bool:
        return self.ok

    def __repr__(self) -> str:
        return f"Report(delivered={_first_few(self.delivered)}, faults={_first_few(self.faults)})"


def _first_few(values: tuple) -> str:
    rest = len(values) - MOST_SHOWN
    return repr(values) if rest <= 0 else f"({', '.join(map(repr, values[:MOST_SHOWN]))}, and {rest} more)"


def carried_mbit(plan: PlanData, causal: bool = True) -> tuple[np.ndarray, Iterator[np.ndarray]]:
    """Return times (M + 1,) and, for one link after another, the data that it has carried by then.

    If ``causal``, a one-time relay's downlink carries only what its uplink has already brought. A period of 0 is
    held for one second.
    """
    step_s, by_link = _carried(plan, causal)

    def at_all_times(pieces: np.ndarray, total: np.ndarray) -> np.ndarray:
        mbit = np.zeros(len(step_s) + 1)
        mbit[pieces + 1] = total
        return np.maximum.accumulate(mbit)

    return np.append(0, np.cumsum(step_s)), starmap(at_all_times, by_link)


def _carried(plan: PlanData, causal: bool = True) -> tuple[np.ndarray, Iterator[tuple[np.ndarray, np.ndarray]]]:
    """The seconds of each piece of the flight; and by link, the pieces in which it is on and its totals by then."""
    scenario, links, path = plan.scenario, links_of(plan.scenario), plan.path_m
    seconds = np.diff(plan.time_s)
    if scenario.periodic and plan.duration_s == 0:
        seconds = np.full_like(seconds, 1 / len(seconds))
    interval, begins, part = _pieces(plan)
    step_s = seconds[interval] * part
    x_m, y_m = (axis[interval] + (begins + np.outer(_GAUSS, part)) * np.diff(axis)[interval] for axis in path.T)

    if plan.model:
        time_s = plan.time_s[interval] + (begins + np.outer(_GAUSS, part)) * np.diff(plan.time_s)[interval]
        ground_m = [
            np.hypot(*(np.c_[x, y] - plan.users_m(t)[links.user]).T).T for t, x, y in zip(time_s, x_m, y_m, strict=True)
        ]
        radio = plan.bandwidth_share[:, interval], plan.power_w[:, interval]
        modelled_mbps = np.mean([plan.model.rates_mbps(each, *radio) for each in ground_m], axis=0)

    def total(row: int, pieces: np.ndarray) -> np.ndarray:
        if plan.model:
            return np.cumsum(modelled_mbps[row, pieces] * step_s[pieces])
        user, at = links.position_m[row], interval[pieces]
        ground_m = np.hypot(x_m.take(pieces, axis=1) - user[0], y_m.take(pieces, axis=1) - user[1])
        rates = rate_mbps(scenario, plan.bandwidth_share[row, at], plan.power_w[row, at], ground_m)
        return np.cumsum((rates[0] + rates[1]) / 2 * step_s[pieces])

    def by_link() -> Iterator[tuple[np.ndarray, np.ndarray]]:
        for rows in np.split(np.arange(len(links)), np.flatnonzero(np.diff(links.flow)) + 1):
            pieces = np.flatnonzero(plan.bandwidth_share[rows].max(axis=0)[interval] > 0)
            totals = [total(row, pieces) for row in rows]
            if len(rows) == 2 and causal and not scenario.periodic:  # a downlink is idle while its buffer is empty
                totals[1] += np.minimum.accumulate(np.minimum(totals[0] - totals[1], 0))
            yield from ((pieces, each) for each in totals)

    return step_s, by_link()


def _pieces(plan: PlanData) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Stretches short enough to sample: for each its interval, and the shares of that before it and in it."""
    cuts = np.union1d(np.arange(len(plan.time_s)), corner_places(plan))
    interval = cuts[:-1].astype(int)
    lengths_m = np.hypot(*np.diff(plan.path_m, axis=0).T)[interval] * np.diff(cuts)
    # In free space, a rate changes over the length of the slant range, which is never below the altitude.
    an_altitude = 16 if plan.model else 4 if plan.scenario.radio.beyond_paper else 2
    counts = np.clip(np.ceil(an_altitude * lengths_m / plan.scenario.uav.altitude_m), 8, 4096).astype(int)
    stretch = np.repeat(np.arange(len(counts)), counts)
    place = np.arange(len(stretch)) - (np.cumsum(counts) - counts)[stretch]
    part = (np.diff(cuts) / counts)[stretch]
    return interval[stretch], (cuts[:-1] - interval)[stretch] + place * part, part


def check(plan: PlanData) -> Report:
    """Hold a plan against its scenario: time, speed, ends, zones, bandwidth, power, access and every demand."""
    scenario, links = plan.scenario, links_of(plan.scenario)
    if fault := malformed(plan):
        return Report((0.0,) * len(scenario.flows), (fault,))
    step_s, by_link = _carried(plan)
    mbit = np.array([total[-1] if len(total) else 0.0 for _, total in by_link])
    delivered = np.full(len(scenario.flows), np.inf)
    np.minimum.at(delivered, links.flow, mbit / links.demand / (step_s.sum() if scenario.periodic else 1))
    if plan.model and plan.model.changes("delivered"):
        time_s, carried = carried_mbit(plan, causal=False)
        knots_s = plan.time_s if plan.duration_s else time_s[[0, -1]]
        delivered = plan.model.best_shares(np.diff([np.interp(knots_s, time_s, each) for each in carried]), time_s[-1])
    faults = *_model_faults(plan), *_flight_faults(plan), *_radio_faults(plan, links), *shortfalls(scenario, delivered)
    return Report(tuple(delivered.tolist()), faults)


def shortfalls(scenario: Scenario, delivered: Iterable[float]) -> Iterator[str]:
    for index, (flow, share) in enumerate(zip(scenario.flows, delivered, strict=True)):
        if not share >= 1 - SHORTFALL:
            yield f"flow {index} ({flow.source} to {flow.target}) gets {share:.2%} of its demand"


def _model_faults(plan: PlanData) -> list[str]:
    """A changed model has limits of its own on the speed, the band and the power."""
    faults = plan.model.faults(plan) if plan.model else []
    if plan.model_name != (flown := str(plan.model or "")):
        made, flown = (f"the model {name}" if name else "the paper's model" for name in (plan.model_name, flown))
        faults.insert(0, f"it was made with {made}, but is checked against {flown}; give load_plan the right model")
    return faults


def malformed(plan: PlanData) -> str | None:
    """Say what keeps the arrays from describing a flight at all, if anything does."""
    knots = plan.time_s.size
    if knots < 2:
        return "time_s must hold at least two values"
    table = (len(links_of(plan.scenario)), knots - 1)
    shapes = {"time_s": (knots,), "x_m": (knots,), "y_m": (knots,), "bandwidth_share": table, "power_w": table}
    for key, shape in shapes.items():
        values = getattr(plan, key)
        if values.shape != shape:
            return f"{key} has shape {values.shape}, not {shape}"
        if not np.isfinite(values).all():
            return f"{key} holds a value that is not finite"
    if plan.time_s[0] != 0 or (np.diff(plan.time_s) < 0).any():
        return "time_s must start at 0 and never fall"
    return None


def _flight_faults(plan: PlanData) -> list[str]:
    uav, path, faults = plan.scenario.uav, plan.path_m, []
    reach_m = uav.max_speed_mps * np.diff(plan.time_s) * (1 + SLACK) + 1e-6
    too_fast = np.linalg.norm(np.diff(path, axis=0), axis=1) > reach_m
    if too_fast.any() and not plan.model:
        faults.append(f"interval {too_fast.argmax()} is flown faster than {uav.max_speed_mps:g} m/s")
    if plan.scenario.periodic and np.linalg.norm(path[0] - path[-1]) > 1e-3:
        faults.append("the loop is not closed")
    for key, wanted, knot in (("start", uav.start, path[0]), ("end", uav.end, path[-1])):
        if wanted is not None and np.linalg.norm(knot - wanted) > 1e-3:
            faults.append(f"the path does not {key} at uav.{key}")
    for index, zone in enumerate(plan.scenario.forbidden):
        if (inside := zone.clearance_m(path) < -INTRUSION_M).any():
            fault = f"leaves {zone.name}" if isinstance(zone, Outside) else f"enters the zone no_fly[{index}]"
            faults.append(f"interval {inside.argmax()} {fault}")
    return faults


def _radio_faults(plan: PlanData, links: Links) -> list[str]:
    share, power, access, faults = plan.bandwidth_share, plan.power_w, plan.scenario.radio.access, []
    if min(share.min(), power.min()) < -1e-9:
        faults.append("a bandwidth share or a power is negative")
    if plan.model:
        return faults
    if share.sum(axis=0).max() > 1 + SLACK:
        faults.append(f"the bandwidth shares of interval {share.sum(axis=0).argmax()} add up to more than 1")
    for row in np.unique(links.sender, return_index=True)[1]:
        if power[links.sender == links.sender[row]].sum(axis=0).max() > links.power_w[row] * (1 + SLACK):
            name = plan.scenario.users[links.user[row]].name if links.up[row] else "the UAV"
            faults.append(f"{name} exceeds its power")
    if access == "tdma" and ((share > 1e-9).sum(axis=0) > 1).any():
        faults.append("access is tdma, but an interval serves more than one link")
    if access == "fixed" and np.ptp(share, axis=1).max() > SLACK:
        faults.append("access is fixed, but a bandwidth share changes")
    return faults


# --- Where a flight meets a corner of a table's curve: a step, a sharp bend, or the end of the range.
#
# Samples of the rate would miss what happens there, so intervals are cut at those places first.

SHARP = 0.02  # a bend is a corner if it changes the gain or rate by this share, within half an altitude
MOST_GENTLE, VERY_SHARP = 8, 0.25  # a table with more such bends traces a curve, and only very sharp ones count
PAIRS_AT_ONCE = 1_000_000  # of a link and an interval, in memory


@lru_cache(maxsize=16)
def corners_m(radio: Radio, altitude_m: float) -> np.ndarray:
    """The distances along the ground, rising, at which the curve has a corner. A formula has none."""
    if not (rows := radio.rate_mbps_by_distance or radio.gain_db_by_distance):
        return np.empty(0)
    distance_m, value = np.transpose(rows)
    slope = np.diff(value) / np.maximum(np.diff(distance_m), 1e-12)
    bend = np.abs(np.diff(slope, prepend=0, append=0)) * altitude_m / 2
    scale = value if radio.rate_mbps_by_distance else 10 / np.log(10)  # a change of 100 %, at this slope
    sharp = bend > SHARP * scale
    if sharp.sum() > MOST_GENTLE:
        sharp = bend > VERY_SHARP * scale
    return np.unique(distance_m[(sharp | (distance_m == radio.range_m)) & (distance_m > 0)])


def corner_places(plan: PlanData) -> np.ndarray:
    """Where a link in use meets a corner, rising. Each place is an interval's number plus the share of it flown.

    A link's closest approach counts too, since a table may come to a point overhead.
    """
    radii_m = corners_m(plan.scenario.radio, plan.scenario.uav.altitude_m)
    if not len(radii_m):
        return np.empty(0)
    at_once = max(1, PAIRS_AT_ONCE // len(plan.time_s))
    firsts = range(0, len(plan.bandwidth_share), at_once)
    return np.unique(np.concatenate([_places(plan, slice(first, first + at_once), radii_m) for first in firsts]))


def _places(plan: PlanData, links: slice, radii_m: np.ndarray) -> np.ndarray:
    knots = plan.path_m @ [1, 1j]
    link, interval = np.nonzero((plan.bandwidth_share[links] > 0) & (np.diff(knots) != 0))
    step = np.diff(knots)[interval]
    length_m = np.abs(step)
    # The user, seen from the interval's start: so far ahead, and so far to the side.
    seen = ((links_of(plan.scenario).position_m[links] @ [1, 1j])[link] - knots[interval]) * step.conj() / length_m
    ahead_m, aside_m = seen.real, np.abs(seen.imag)
    nearest_m = np.hypot(ahead_m - ahead_m.clip(0, length_m), aside_m)
    farthest_m = np.hypot(np.maximum(ahead_m, length_m - ahead_m), aside_m)

    first, last = np.searchsorted(radii_m, [nearest_m, farthest_m])
    pair = np.repeat(np.arange(len(link)), last - first)  # once for each corner that the pair meets
    corner = np.arange(len(pair)) - (np.cumsum(last - first) - last)[pair]
    half_chord_m = np.sqrt(np.maximum(radii_m[corner] ** 2 - aside_m[pair] ** 2, 0))
    passing = np.flatnonzero(aside_m < plan.scenario.uav.altitude_m)
    along_m = np.concatenate([ahead_m[pair] - half_chord_m, ahead_m[pair] + half_chord_m, ahead_m[passing]])
    pair = np.concatenate([pair, pair, passing])
    along = along_m / length_m[pair]
    return (interval[pair] + along)[(along > 0) & (along < 1)]
