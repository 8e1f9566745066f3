"""Search for the quickest course that meets every demand when an autopilot flies it.

Inertia keeps the aircraft near its corners for longer than the plan does, which moves extra data, while cutting the
plan down to a few legs moves less. So the course is drawn from a plan for slightly scaled demands, and the scale
is adjusted until the modelled flights just meet the real ones.
"""

import logging
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from uavlib.channel import links_of
from uavlib.errors import InfeasibleError
from uavlib.plan import Plan
from uavlib.scenario import Scenario, without_zones

from ..planner.joint import plan_jointly
from ..planner.problem import scaled
from ..sizes import MANY_LINKS, is_large
from .clearance import Clearance
from .course import refuse_too_long
from .flight import Autopilot
from .trial import CourseTrial, try_course
from .waypoints import MARGIN_M, course_for

FINE_S, ROUGH_S = 1.5, 6.0  # what a waypoint or a hold must be worth. A loop may do far better with few of them.
MARGINS = np.array([0.002, 0.005, 0.01])  # on every demand: the least accepted, the one aimed at, and ample
BARELY = 0.9995  # the share accepted where rates at the limit of the radio leave no margin; Plan.check allows 0.999
MOST_ROUNDS = 10  # the scales that are tried
NEAR = 0.05  # a large field is not planned again for a course that misses its demands by less than this share
LOOP_STRETCHES = (1.5, 4, 15, 60, 250)
LONGEST_LOOP_S = 1e7  # nearer the limit of the radio, periods grow without bound

log = logging.getLogger("uavlib.missions")


class Candidate(NamedTuple):
    """A trial, and what its course was drawn from."""

    trial: CourseTrial
    source: Plan
    worth_s: float

    @property
    def promise_s(self) -> float:
        """About how long it would take if it just met the demands. A loop's period is the more sensitive to them."""
        return self.trial.plan.duration_s / max(self.trial.share, 1e-9) ** (3 if self.trial.course.loop else 1)


class CourseSearch:
    """The courses tried for ``scenario``, whose top speed the autopilots can fly.

    They are drawn from ``plan``, whose own scenario may have margins.
    """

    def __init__(
        self, scenario: Scenario, plan: Plan, autopilots: Sequence[Autopilot], laps: int, clearance: Clearance
    ) -> None:
        self.scenario, self.speed_mps = without_zones(scenario), scenario.uav.max_speed_mps
        self.plan, self.autopilots, self.laps, self.clearance = plan, autopilots, laps, clearance
        self.trials: dict[tuple[bytes, bytes, float], CourseTrial] = {}
        self.too_near: set[CourseTrial] = set()  # those that do not keep the clearance
        few = len(links_of(plan.scenario)) <= MANY_LINKS
        self.rounds, self.worths_s = 4 if few else 2, (FINE_S, ROUGH_S) if few and scenario.periodic else (FINE_S,)
        self.enough, self.aim, self.ample = _target_shares(plan, self.speed_mps)

    def best(self, may_replan: bool) -> CourseTrial:
        """Without ``may_replan``, the course keeps to the plan's own path if that can meet the demands."""
        log.info("mission: fitting the plan to waypoints")
        for draft in [self._try(self.plan, worth_s) for worth_s in self.worths_s]:
            tried = self._rescaled(draft) if may_replan else [draft]
            if not self.plan.scenario.periodic:
                self._slow_down_best(tried)
            elif not self._meeting(self.enough):
                self._lengthen_loop(tried[-1])
        if found := self._meeting(self.enough) or self._meeting(BARELY):
            return min(found, key=lambda trial: trial.plan.duration_s)
        if any(trial.share >= BARELY for trial in self.too_near):
            raise InfeasibleError(
                f"a plan exists, but no waypoint mission was found that keeps {self.clearance.metres:g} m from "
                f"{self.clearance.in_words}; lower clearance_m (--clearance-m), or move the start and end further off"
            )
        if self.plan.scenario.periodic and not may_replan:
            log.warning("no mission along this loop meets the rates, so the loop is planned again")
            return self.best(may_replan=True)
        if all(trial.share == 0 for trial in self.trials.values()):
            raise InfeasibleError(
                "no waypoint mission along this path comes within the radio's range of every user. An autopilot "
                f"cuts corners, so the path must come about {MARGIN_M:g} m into the range"
            )
        raise InfeasibleError(
            "a plan exists, but no waypoint mission was found that still meets the demands, which are at the very "
            "limit of the radio; lower them a little. That no such mission exists is not proven"
        )

    def _rescaled(self, draft: Candidate) -> list[Candidate]:
        """Plan for other demands, until the course meets the real ones with little to spare."""
        scenario, tried, scales, ceiling = self.plan.scenario, [draft], [1.0], np.inf
        for attempt in range(MOST_ROUNDS):
            shares = np.array([candidate.trial.share for candidate in tried])
            may_stop = not scenario.periodic or self._meeting(self.enough)  # a loop cannot be mended by slowing down
            if self.enough <= shares[-1] <= self.ample or (attempt >= self.rounds and may_stop):
                break
            if is_large(scenario) and may_stop and abs(shares[-1] - 1) < NEAR:
                break
            if shares.min() < self.aim < shares.max():
                scale = float(np.interp(self.aim, np.sort(shares), np.take(scales, shares.argsort())))
            else:
                scale = min(scales[-1] * self.aim / max(shares[-1], 0.5), (scales[-1] + ceiling) / 2)
            try:
                log.info("mission: planning again for %.1f %% of the demands", 100 * scale)
                source = plan_jointly(scaled(scenario, scale), tried[-1].source)[0]
            except InfeasibleError as error:
                ceiling = scale * min(error.share or 1, 1)
                continue
            if scenario.periodic and (source.distance_m == 0 or source.duration_s > LONGEST_LOOP_S):
                break
            scales.append(scale)
            tried.append(self._try(source, draft.worth_s))
        return tried

    def _slow_down_best(self, tried: list[Candidate]) -> None:
        """Slow down the most promising course that falls short, unless one that does not is as quick already."""
        short = [each for each in tried if each.trial.share < self.enough]
        best_s = min((trial.plan.duration_s for trial in self._meeting(self.enough)), default=np.inf)
        if short and (draft := min(short, key=lambda each: each.promise_s)).promise_s * self.ample < best_s:
            self._slow_down(draft)

    def _slow_down(self, draft: Candidate) -> None:
        """A one-time mission flown slower moves more of everything, though not the time that inertia took."""
        stretch, trial = 1.0, draft.trial
        for attempt in range(20):
            if not 0 < trial.share < self.enough:  # no speed helps a link that is out of range
                break
            stretch *= min((self.aim / max(trial.share, 0.1)) ** (1.5**attempt), 10)
            trial = self._try(draft.source, draft.worth_s, stretch).trial

    def _lengthen_loop(self, draft: Candidate) -> None:
        """A longer period raises no rate, but inertia and whole seconds matter less in it."""
        for stretch in LOOP_STRETCHES:
            if stretch * draft.source.duration_s > LONGEST_LOOP_S:
                break
            if self._try(draft.source, draft.worth_s, stretch).trial.share >= self.enough:
                break

    def _try(self, source: Plan, worth_s: float, stretch: float = 1.0) -> Candidate:
        allows = self.clearance.allows if self.clearance.zones else None
        course = course_for(source, self.speed_mps, self.autopilots, worth_s, stretch, allows)
        refuse_too_long(course, len(source.power_w))
        key = (course.waypoints_m.tobytes(), course.holds_s.tobytes(), course.speed_mps)
        if key not in self.trials:
            log.info("mission: trying a course of %d waypoints on the flight models", len(course.holds_s))
            clear = self.clearance.kept_clear(course)
            self.trials[key] = try_course(self.scenario, clear or course, self.autopilots, self.laps)
            if clear is None:
                self.too_near.add(self.trials[key])
        return Candidate(self.trials[key], source, worth_s)

    def _meeting(self, share: float) -> list[CourseTrial]:
        clear = [trial for trial in self.trials.values() if trial not in self.too_near]
        return [trial for trial in clear if trial.share >= share and trial.plan.check().ok]


def _target_shares(plan: Plan, speed_mps: float) -> np.ndarray:
    """The shares of the demands that go with ``MARGINS``.

    A loop that hovers nearly all the time is near the limit of the radio. It has little to fear from errors in the
    flight, and a margin would multiply its period, so it gets less: none at all if it flies for under 1 % of the time.
    """
    flying = plan.distance_m / speed_mps / plan.duration_s if plan.scenario.periodic else 1.0
    shares = 1 + MARGINS * min(flying / 0.3, 1)
    if flying < 0.01:
        shares[0] = BARELY
    return shares
