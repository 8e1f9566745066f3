"""A scenario as the joint planner and the bounds see it: plain arrays, in natural units.

The unit of length is the distance along the ground at which the gain has halved: in free space, the altitude. The
unit of time is what flying that far takes, so the top speed is 1. Rates are in nats a second for each hertz of the
whole band.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from uavlib.channel import links_of, measured_mbps, path_loss, reference_snr
from uavlib.plan.data import frozen
from uavlib.scenario import DEMAND_KEY, Scenario

from .curve import FREE_SPACE, TOP_EFFICIENCY, length_unit_m, smooth_curve, upper_curve

# How links share the band. TDMA is planned as TIMESHARE, and then cut into slots with one ASSIGNED link each.
DYNAMIC, FIXED, TIMESHARE, ASSIGNED = range(4)
NONE = -1  # an index that points at nothing


class Units(NamedTuple):
    """The origin of the natural units, and how long their units of length and of time are."""

    centre_m: np.ndarray
    metres: float
    seconds: float

    @classmethod
    def of(cls, scenario: Scenario) -> "Units":
        metres = length_unit_m(scenario.radio, scenario.uav.altitude_m)
        return cls(links_of(scenario).position_m.mean(axis=0), metres, metres / scenario.uav.max_speed_mps)

    def place(self, position_m: ArrayLike) -> np.ndarray:
        return (np.asarray(position_m) - self.centre_m) / self.metres

    def position_m(self, place: np.ndarray) -> np.ndarray:
        return self.centre_m + self.metres * place


class Problem(NamedTuple):
    """Arrays have an entry for each link, unless a shape is given. "Constraint" means that of a demand."""

    points: np.ndarray  # (links + fixed ends, 2): each link's user, and then any fixed start and end
    start: int  # the fixed start's index in ``points``, or NONE
    end: int  # likewise. A loop has no end but its start.
    overhead_snr: np.ndarray  # from right above the user, with the whole band and the sender's whole power
    demand: np.ndarray  # an amount, or a rate if periodic
    up: np.ndarray  # True from a user to the UAV
    sender: np.ndarray  # links with the same number have the same sender
    budget: np.ndarray  # the power budget that the link must share with others, or NONE
    relays: np.ndarray  # (one-time relays, 2): the uplink and the downlink of each
    link_constraints: int  # how many links have a constraint of their own: all but those of ``relays``
    constraint: np.ndarray  # the link's own constraint, or ``link_constraints`` + r for both links of one-time relay r
    periodic: bool
    access: int
    time_per_length: float = 1.0  # at top speed; 0 where flying is taken to need no time
    rigid: bool = False  # the slots keep their proportions, and only stretch together
    deficit: float = 1.0  # periodic: the share of the rates that hovering in one place fails to meet
    walls: np.ndarray = np.empty((0, 5))  # the no-fly zones, as in walls.py. ``Airspace`` fills them in.
    reach: float = 1.0  # the distance from a wall at which its barrier fades out
    power_curve: np.ndarray = np.empty(0)  # the constants of ``cost.py`` for least energy; empty for least time
    curve: np.ndarray = FREE_SPACE  # the channel, as in curve.py
    ranges: np.ndarray = np.empty(0)  # how near each link must come to its user; empty if the radio has no range
    in_turn: np.ndarray = np.empty((0, 2), np.int64)  # as ``relays``, for those that take turns (joint/sparse.py)
    contacts: np.ndarray = np.empty(0, np.int64)  # the slot that each link keeps in range. ``descend`` fills them in.

    @property
    def users(self) -> np.ndarray:
        """(links, 2): where each link's user is."""
        return self.points[: len(self.demand)]


def problem_of(scenario: Scenario, smooth: bool = True) -> Problem:
    """The channel's curve is ``smooth``, as moving a path needs, or else exact but for being rounded up."""
    links, units, uav, periodic = links_of(scenario), Units.of(scenario), scenario.uav, scenario.periodic
    start, end = (uav.start or uav.end, None) if periodic else (uav.start, uav.end)
    points = units.place(np.vstack([links.position_m, *filter(None, (start, end))]))
    radio = scenario.radio
    if radio.rate_mbps_by_distance:
        nats_per_hz = links.demand * TOP_EFFICIENCY / measured_mbps(radio, 0)
        overhead_snr = np.full(len(links), np.expm1(TOP_EFFICIENCY))
    else:
        nats_per_hz = links.demand * np.log(2) / radio.bandwidth_mhz
        overhead_snr = links.power_w * reference_snr(radio) / path_loss(radio, uav.altitude_m, 0)
    access = {"dynamic": DYNAMIC, "fixed": FIXED, "tdma": TIMESHARE}[radio.access]
    shares_power = (np.bincount(links.sender) > 1) & (access != TIMESHARE)

    problem = Problem(
        points=points,
        start=len(links) if start else NONE,
        end=len(points) - 1 if end else NONE,
        overhead_snr=overhead_snr,
        demand=nats_per_hz if periodic else nats_per_hz / units.seconds,
        up=links.up,
        sender=links.sender,
        budget=np.where(shares_power, np.cumsum(shares_power) - 1, NONE)[links.sender],
        relays=links.relays[:0],
        link_constraints=len(links),
        constraint=np.arange(len(links)),
        periodic=periodic,
        access=access,
        curve=(smooth_curve if smooth else upper_curve)(radio, uav.altitude_m),
        ranges=np.full(len(links) if radio.range_m < np.inf else 0, radio.range_m / units.metres),
    )
    # In a loop, a relay may forward what it took in on an earlier lap, so its two links are not tied together.
    return with_causality_for(problem, links.relays[:0] if periodic else links.relays)


def with_causality_for(problem: Problem, relays: np.ndarray) -> Problem:
    """The two links of each of these ``relays`` share their constraints. Every other link gets one of its own."""
    alone = np.setdiff1d(np.arange(len(problem.demand)), relays)
    constraint = np.zeros(len(problem.demand), np.int64)
    constraint[alone] = np.arange(len(alone))
    constraint[relays] = len(alone) + np.arange(len(relays))[:, None]
    return problem._replace(relays=np.ascontiguousarray(relays), link_constraints=len(alone), constraint=constraint)


def sorted_by_sender(problem: Problem) -> tuple[Problem, np.ndarray]:
    """The same problem with each sender's links side by side, and each link's index before the sorting."""
    order = np.argsort(problem.sender, kind="stable")
    arrays = {
        name: getattr(problem, name)[order]
        for name in ("overhead_snr", "demand", "up", "sender", "budget", "constraint")
    }
    points = np.vstack([problem.points[order], problem.points[len(order) :]])
    return problem._replace(points=points, relays=np.argsort(order)[problem.relays], **arrays), order


def squared_distances(places: np.ndarray, points: np.ndarray) -> np.ndarray:
    """(places, points): the squared distance along the ground from each place to each point."""
    return (places[:, :1] - points[:, 0]) ** 2 + (places[:, 1:] - points[:, 1]) ** 2


def closest_knots(path: np.ndarray, points: np.ndarray) -> np.ndarray:
    """For each point, the index at which ``path`` is nearest to it. Sorting by it gives the order of passing."""
    return squared_distances(path, points).argmin(axis=0)


# --- A scenario with one thing changed.


def at_speed(scenario: Scenario, top_mps: float) -> Scenario:
    return replace(scenario, uav=replace(scenario.uav, max_speed_mps=top_mps))


def at_altitude(scenario: Scenario, altitude_m: float) -> Scenario:
    return replace(scenario, uav=replace(scenario.uav, altitude_m=altitude_m))


def scaled(scenario: Scenario, factors: ArrayLike) -> Scenario:
    """The scenario with its demands multiplied by one factor, or by one each."""
    demands = np.clip(np.multiply([flow.demand for flow in scenario.flows], factors), 1e-9, 1e9).tolist()
    key = DEMAND_KEY[scenario.operation]
    flows = (replace(flow, **{key: demand}) for flow, demand in zip(scenario.flows, demands, strict=True))
    return replace(scenario, flows=tuple(flows))


def radio_in(steps: np.ndarray, share: np.ndarray, power_w: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The shares and powers for a plan whose interval n has column ``steps[n]`` of these."""
    return frozen(share.take(steps, axis=1)), frozen(power_w.take(steps, axis=1))
