"""The search on T: the least duration at which η reaches 1, in few trials.

The paper bisects. This search ends as bisection does, with a T that works and a T within the tolerance below it
that does not. But each trial is a whole run of Algorithm 1, so it aims at where η should cross 1 (the secant
method), and halves the bracket only when aiming makes slow progress.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

LONGEST = 128  # give up at this multiple of the first guess
SHORTEST_S = 1e-6
USUAL_SLOPE = 2.0  # of log η against log T, until two trials tell better
LARGEST_STEP = math.log(6)
APART = 0.03  # η is a little noisy, so trials closer than this share of T say nothing about its slope


class Trial(NamedTuple):
    duration_s: float
    works: bool
    eta: float  # an estimate is enough, since it only aims the next trial


def least_duration_s(attempt: Callable[[float], Trial], first_s: float, tolerance: float) -> float | None:
    """The least T that ``attempt`` was seen to accept, or None if it accepted none."""
    trials = [attempt(first_s)]
    while True:
        high = min((trial.duration_s for trial in trials if trial.works), default=math.inf)
        low = max((trial.duration_s for trial in trials if trial.duration_s < high), default=0.0)
        if low >= high * (1 - tolerance) or high < SHORTEST_S:
            return high
        if high == math.inf and low >= LONGEST * first_s:
            return None
        aim_s, bracketed = _crossing_s(trials), low > 0 and high < math.inf
        stuck = len(trials) >= 3 and len({trial.works for trial in trials[-3:]}) == 1
        if bracketed and (stuck or not low * (1 - tolerance) < aim_s < high * (1 + tolerance)):
            aim_s = math.sqrt(low * high)
        elif stuck:  # every trial so far fell on one side, so go at least as far again as they went
            last_s = trials[-1].duration_s
            stride = last_s / trials[-3].duration_s
            aim_s = max(aim_s, last_s * stride) if stride > 1 else min(aim_s, last_s * max(stride, 0.8))
        # Stay one tolerance from each end. A trial there that falls on the expected side closes the bracket.
        nearest = 1 - 0.999 * tolerance
        trials.append(attempt(min(max(aim_s, low / nearest), high * nearest, LONGEST * first_s)))


def _crossing_s(trials: list[Trial]) -> float:
    """Where η reaches 1 on the line through the last trial and its nearest neighbour, on logarithmic axes."""
    *others, (x, y) = ((math.log(trial.duration_s), math.log(max(trial.eta, 1e-12))) for trial in trials)
    others.sort(key=lambda other: abs(other[0] - x))
    slopes = ((other_y - y) / (other_x - x) for other_x, other_y in others if abs(other_x - x) > APART)
    slope = next((slope for slope in slopes if slope > 0), USUAL_SLOPE)
    return math.exp(x + min(max(-y / slope, -LARGEST_STEP), LARGEST_STEP))
