"""The search on T: the least duration at which η reaches 1, in few trials.

The paper bisects. This search ends as bisection does, with a T that works and a T within the tolerance below it
that does not. But each trial is a whole run of Algorithm 1, so it aims at where η should cross 1 (the secant
method), and halves the bracket only when aiming makes slow progress.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

LONGEST = 128  # give up at this multiple of the first guess
SHORTEST_S = 1e-6
USUAL_SLOPE = 2.0  # of log η against log T, until two trials tell better
LARGEST_STEP = math.log(6)
APART = 0.03  # η is a little noisy, so trials closer than this share of T say nothing about its slope
USUAL_SAVING = 0.05  # the share of T that a run which succeeds early would save by going on, until a trial tells


class Trial(NamedTuple):
    duration_s: float
    works: bool
    etas: Sequence[float]  # η after each step of the run; it only aims the next trial
    cut_short: bool = False  # whether the run stopped before its end, because its verdict was plain


def least_duration_s(
    attempt: Callable[[float], Trial], first_s: float, tolerance: float, slope: float = USUAL_SLOPE
) -> float | None:
    """The least T that ``attempt`` was seen to accept, or None if it accepted none."""
    trials = [attempt(first_s)]
    while True:
        high = min((trial.duration_s for trial in trials if trial.works), default=math.inf)
        low = max((trial.duration_s for trial in trials if trial.duration_s < high), default=0.0)
        if low >= high * (1 - tolerance) or high < SHORTEST_S:
            return high
        if high == math.inf and low >= LONGEST * first_s:
            return None
        points = [(math.log(trial.duration_s), _final_log_eta(trial, trials, slope)) for trial in trials]
        aim_s, bracketed = _crossing_s(points, slope), low > 0 and high < math.inf
        one_sided = len(trials) >= 3 and len({trial.works for trial in trials[-3:]}) == 1
        stuck = one_sided and abs(points[-1][1]) >= abs(points[-2][1]) / 2
        if bracketed and (stuck or not low * (1 - tolerance) < aim_s < high * (1 + tolerance)):
            aim_s = math.sqrt(low * high)
        elif stuck:  # every trial so far fell on one side, so go at least as far again as they went
            last_s = trials[-1].duration_s
            stride = last_s / trials[-3].duration_s
            aim_s = max(aim_s, last_s * stride) if stride > 1 else min(aim_s, last_s * max(stride, 0.8))
        # Stay one tolerance from each end. A trial there that falls on the expected side closes the bracket.
        nearest = 1 - 0.999 * tolerance
        trials.append(attempt(min(max(aim_s, low / nearest), high * nearest, LONGEST * first_s)))


def _final_log_eta(trial: Trial, trials: list[Trial], slope: float) -> float:
    """Where a run would have ended. One that was cut short gains what the nearest longer run gained from there on."""
    steps, now = len(trial.etas), _log(trial.etas[-1])
    if not trial.cut_short:
        return now
    longer = [other for other in trials if len(other.etas) > steps]
    if not longer:
        return now + USUAL_SAVING * slope if trial.works else now
    nearest = min(longer, key=lambda other: abs(math.log(other.duration_s / trial.duration_s)))
    return now + _final_log_eta(nearest, trials, slope) - _log(nearest.etas[steps - 1])


def _log(eta: float) -> float:
    return math.log(max(eta, 1e-12))


def _crossing_s(points: list[tuple[float, float]], usual_slope: float) -> float:
    """Where η reaches 1 on the line through the last point (log T, log η) and its nearest neighbour."""
    *others, (x, y) = points
    others.sort(key=lambda other: abs(other[0] - x))
    slopes = ((other_y - y) / (other_x - x) for other_x, other_y in others if abs(other_x - x) > APART)
    slope = next((slope for slope in slopes if slope > 0), usual_slope)
    return math.exp(x + min(max(-y / slope, -LARGEST_STEP), LARGEST_STEP))
