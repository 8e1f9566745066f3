"""Fly a plan under log-normal shadowing, and give it the margin that this calls for.

Each link has an offset of its own in dB, which is normal with mean 0. Over d metres of flight it keeps the correlation
exp(-d / correlation_m), so a hover keeps its offset. The radio follows the plan, whatever the offsets are.
"""

import logging
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace

import numpy as np
from scipy.stats import binom

from uavlib.channel import links_of, rate_mbps
from uavlib.errors import InputError
from uavlib.plan import Plan
from uavlib.plan.check import malformed
from uavlib.scenario import Scenario, number
from uavlib.scenario.values import keep_numbers, whole_number

from .joint.finish import slowed
from .problem import scaled

CORRELATION_M = 50.0
MOST_PIECES = 50_000  # of a flight, beyond its own intervals
CELLS_AT_ONCE = 2_000_000  # pieces times flights, in memory
MISSES, DOUBT = 200, 0.005  # a margin is measured on so many flights that fail, and is too small with this chance
ROUNDS = 3  # of planning again with a margin for each flow

log = logging.getLogger("uavlib.planner")


def simulate(
    plan: Plan, shadowing_db: float = 4.0, correlation_m: float = CORRELATION_M, flights: int = 1000, seed: int = 0
) -> np.ndarray:
    """The share of its demand that each flow gets on each of many flights: (flights, flows). A loop is flown once.

    ``shadowing_db`` is the offsets' standard deviation. The same ``seed`` gives the same flights.
    """
    if not isinstance(plan, Plan) or plan.model_name or malformed(plan):
        raise InputError("simulate takes a Plan that was made for a scenario, and not for a changed model")
    scenario, links = plan.scenario, links_of(plan.scenario)
    _refuse_rate_table(scenario)
    shadowing_db, correlation_m = (
        number(shadowing_db, "shadowing_db", 0, 30),
        number(correlation_m, "correlation_m", 0.1, 1e7),
    )
    flights, random = (
        whole_number(flights, "flights", 1, 10**6),
        np.random.default_rng(whole_number(seed, "seed", 0, 2**63)),
    )
    interval, seconds, place, flown_m = _pieces(plan, min(scenario.uav.altitude_m / 8, correlation_m / 4))

    def carried_mbit(link: int, pieces: np.ndarray, count: int) -> np.ndarray:
        """(pieces, flights)."""
        offsets = random.standard_normal((len(pieces), count), np.float32)
        for n, kept in enumerate(np.exp(-np.diff(flown_m[pieces]) / correlation_m).tolist(), 1):
            offsets[n] = kept * offsets[n - 1] + (1 - kept**2) ** 0.5 * offsets[n]
        share, power_w = (table[link, interval[pieces], None] for table in (plan.bandwidth_share, plan.power_w))
        ground_m = abs(place[pieces] - links.position_m[link] @ [1, 1j])[:, None]
        faded_w = power_w * np.exp(offsets * np.float32(shadowing_db * np.log(10) / 10))
        return seconds[pieces, None] * rate_mbps(scenario, share, faded_w, ground_m)

    mbit = np.zeros((flights, len(scenario.flows)))
    for flow in range(len(scenario.flows)):
        own = np.flatnonzero(links.flow == flow)
        pieces = np.flatnonzero(plan.bandwidth_share[own].max(axis=0)[interval] > 0)
        for batch in np.array_split(np.arange(flights), 1 + len(pieces) * flights // CELLS_AT_ONCE):
            carried = [carried_mbit(link, pieces, len(batch)) for link in own.tolist()]
            mbit[batch, flow] = np.min([each.sum(axis=0) for each in carried], axis=0)
            if len(own) == 2 and not scenario.periodic:  # a downlink is idle while its buffer is empty
                up, down = carried
                mbit[batch, flow] = down.sum(axis=0) + (up - down).cumsum(axis=0).min(axis=0, initial=0)
    return mbit / [flow.demand * (seconds.sum() if scenario.periodic else 1) for flow in scenario.flows]


def _pieces(plan: Plan, step_m: float) -> tuple[np.ndarray, ...]:
    """Short stretches of the flight. Of each: its interval, its seconds, its middle as x + iy, and the way to that."""
    knots, seconds = plan.path_m @ [1, 1j], np.diff(plan.time_s) if plan.duration_s else np.ones(len(plan.time_s) - 1)
    legs_m = abs(np.diff(knots))
    counts = 1 + (legs_m // max(step_m, plan.distance_m / MOST_PIECES)).astype(int)
    interval = np.repeat(np.arange(len(counts)), counts)
    middle = interval + (np.arange(len(interval)) - (counts.cumsum() - counts)[interval] + 0.5) / counts[interval]
    place, flown_m = (np.interp(middle, np.arange(len(knots)), each) for each in (knots, np.append(0, legs_m.cumsum())))
    return interval, (seconds / counts)[interval], place, flown_m


def _refuse_rate_table(scenario: Scenario) -> None:
    if scenario.radio.rate_mbps_by_distance:
        raise InputError("shadowing changes a gain, and radio.rate_mbps_by_distance has none; give gain_db_by_distance")


@dataclass(frozen=True)
class Margin:
    """All demands must be met in the share ``confidence`` of the flights. A plan has it as ``details["margin"]``."""

    shadowing_db: float
    correlation_m: float
    confidence: float

    def __post_init__(self) -> None:
        keep_numbers(self, "", shadowing_db=(0, 30), correlation_m=(0.1, 1e7), confidence=(0.01, 0.999))

    def shares(self, plan: Plan) -> np.ndarray:
        flights = round(MISSES / min(1 - self.confidence, 0.1))
        return simulate(plan, self.shadowing_db, self.correlation_m, flights, seed=2**62)  # no user's usual seed

    def assured(self, shares: np.ndarray) -> float:
        """The share of all demands that is met with this confidence, on flights that have not been sampled too."""
        misses = int(binom.ppf(DOUBT, len(shares), 1 - self.confidence))
        return max(float(np.sort(shares.min(axis=1))[misses - 1]), 1e-6)

    def plan(self, scenario: Scenario, planner: Callable[[Scenario], Plan]) -> Plan:
        """The best of the ``planner``'s own plan and of some for higher demands, each slowed as far as it must be."""
        _refuse_rate_table(scenario)
        if scenario.periodic:
            raise InputError('confidence needs operation = "one-time": a loop that is flown slower gains no rate')
        factors, found = np.ones(len(scenario.flows)), []
        for _ in range(1 + ROUNDS):
            plan = replace(planner(scaled(scenario, factors)), scenario=scenario)
            log.info("flying the plan under shadowing")
            shares = self.shares(plan)
            found.append(slowed(plan, self.assured(shares)))
            # Give each flow the margin at which all are equally likely to fall short, and together just likely enough.
            weakest = np.quantile(shares, (1 - self.confidence) / len(factors), axis=0).clip(1e-6)
            factors = np.maximum(factors / weakest / self.assured(shares / weakest), 1)
        best = min(
            found, key=lambda plan: (plan.is_late, plan.energy_wh() if plan.objective == "energy" else plan.duration_s)
        )
        # The bounds for higher demands do not hold for the real ones.
        bounds = {key: getattr(found[0], key) for key in ("lower_bound_s", "lower_bound_wh")}
        return replace(best, details=best.details | {"margin": asdict(self)}, **bounds)
