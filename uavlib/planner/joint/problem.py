"""The joint problem on N uneven slots, in the units and arrays that the kernels take.

Units are natural (see ``channel.Natural``), so the top speed is 1. Slot n runs from knot ``ends[n, 0]`` to
knot ``ends[n, 1]`` and lasts its length plus a wait, so the speed limit always holds.
A link is credited with its rate at the slot's mean squared distance, which never overstates what it carries.

Each demand is a row ``got / asked - 1 ≥ 0``. A one-time relay has a row for every knot m: what goes up before
m plus what comes down after m. The least of these cuts is what the relay delivers, so they are the
information causality of (P2).
"""

import math
from typing import NamedTuple

import numpy as np

from ...channel import links_of, natural
from ...scenario import Scenario
from ...solvers.jit import kernel

# How links share the band. TDMA is planned as TIMESHARE, and then cut into slots with one ASSIGNED link each.
DYNAMIC, FIXED, TIMESHARE, ASSIGNED = range(4)


class Problem(NamedTuple):
    users: np.ndarray  # (links, 2)
    gain: np.ndarray  # SNR from overhead with the whole band and the sender's whole power
    demand: np.ndarray
    up: np.ndarray
    group: np.ndarray  # the power budget that the link shares with others, or -1
    price: np.ndarray  # the link's row, or ``plain`` + k for both links of one-time relay k
    plain: int  # the number of links that have a single row
    relays: np.ndarray  # (one-time relays, 2): uplink and downlink
    periodic: bool
    access: int
    pace: float  # 1, or 0 where flying takes no time
    rigid: bool = False  # the slots keep their proportions, and only stretch together
    deficit: float = 1.0  # periodic: the share of the rates that hovering in one place fails to meet


class Flight(NamedTuple):
    knots: np.ndarray  # (knots, 2)
    pinned: np.ndarray  # knots that may not move
    ends: np.ndarray  # (slots, 2)
    wait: np.ndarray  # (slots,)
    share: np.ndarray  # (slots, links), each row adding up to 1
    power: np.ndarray  # (slots, links), as a fraction of the sender's budget
    blur: float = 0.0  # a slot's length counts as hypot(length, blur), which is smooth at 0


class Outcome(NamedTuple):
    span: np.ndarray  # each slot's duration
    nats: np.ndarray  # (slots, links): log(1 + SNR)
    mean: np.ndarray  # each link's average rate
    rows: np.ndarray
    logs: float  # the sum of the logarithms of all that must stay positive


def problem_of(scenario: Scenario) -> Problem:
    links, units = links_of(scenario), natural(scenario)
    access = {"dynamic": DYNAMIC, "fixed": FIXED, "tdma": TIMESHARE}[scenario.radio.access]
    relays = links.relays[: 0 if scenario.periodic else None]
    price = np.zeros(len(links), np.int64)
    plain = np.setdiff1d(np.arange(len(links)), relays)
    price[plain], price[relays] = np.arange(len(plain)), len(plain) + np.arange(len(relays))[:, None]
    shared = (np.bincount(links.sender) > 1) & (access != TIMESHARE)
    return Problem(
        users=units.place(links.position_m),
        gain=units.gain,
        demand=units.demand,
        up=links.up,
        group=np.where(shared, np.cumsum(shared) - 1, -1)[links.sender],
        price=price,
        plain=len(plain),
        relays=np.ascontiguousarray(relays),
        periodic=scenario.periodic,
        access=access,
        pace=1.0,
    )


@kernel
def evaluate(problem: Problem, flight: Flight) -> Outcome:
    """What a flight achieves."""
    slots, links = flight.share.shape
    knots, users, share, power = flight.knots, problem.users, flight.share, flight.power
    span, nats, mean, logs = np.empty(slots), np.zeros((slots, links)), np.zeros(links), 0.0
    for n in range(slots):
        a, b = flight.ends[n, 0], flight.ends[n, 1]
        step2 = (knots[b, 0] - knots[a, 0]) ** 2 + (knots[b, 1] - knots[a, 1]) ** 2
        x, y = (knots[a, 0] + knots[b, 0]) / 2, (knots[a, 1] + knots[b, 1]) / 2
        span[n] = problem.pace * math.sqrt(step2 + flight.blur**2) + flight.wait[n]
        product, count = flight.wait[n], 0
        for k in range(links):
            if share[n, k] > 0:
                snr = problem.gain[k] / (1 + (x - users[k, 0]) ** 2 + (y - users[k, 1]) ** 2 + step2 / 12)
                nats[n, k] = math.log1p(snr if problem.access >= TIMESHARE else snr * power[n, k] / share[n, k])
                mean[k] += span[n] * share[n, k] * nats[n, k]
                product, count = product * share[n, k] * power[n, k], count + 1 + (problem.group[k] >= 0)
                if product < 1e-150:
                    logs, product = logs + math.log(product), 1.0
        logs += math.log(product) + count * math.log(span[n])
    duration = span.sum()
    rows = np.empty(problem.plain + len(problem.relays) * (slots + 1))
    for k in range(links):
        if problem.price[k] < problem.plain:
            rows[problem.price[k]] = mean[k] / problem.demand[k] / (duration if problem.periodic else 1) - 1
    for relay in range(len(problem.relays)):
        up, down, first = (
            problem.relays[relay, 0],
            problem.relays[relay, 1],
            problem.plain + relay * (slots + 1),
        )
        rows[first] = mean[down] / problem.demand[down] - 1
        for n in range(slots):
            stored = span[n] * (share[n, up] * nats[n, up] - share[n, down] * nats[n, down])
            rows[first + n + 1] = rows[first + n] + stored / problem.demand[down]
    for k in range(links):
        mean[k] /= duration
    return Outcome(span, nats, mean, rows, logs)
