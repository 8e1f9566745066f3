"""Algorithm 1 at a fixed T, and the search on T around it: (P1.2) and its one-time twin."""

import logging
import math
from collections.abc import Callable, Sequence
from contextvars import ContextVar
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..channel import links_of, rate_mbps
from ..errors import InfeasibleError, InputError, SolverError
from ..plan import Plan
from ..plan.check import SHORTFALL
from ..scenario import Scenario, number
from ..scenario.values import whole_number
from .base import MOTION
from .model import MOST_SLOTS, TIE_BREAK, Allocation, Model, Slots, allocate, move
from .starts import Start, StartFunction, proposed, start_path, visiting_route

log = logging.getLogger(__name__)

# --- The search on T: the least duration at which η reaches 1, in few trials.
#
# The paper bisects. This search ends as bisection does, with a T that works and a T within the tolerance below it that
# does not. But each trial is a whole run of Algorithm 1, so it aims at where η should cross 1 (the secant method), and
# halves the bracket only when aiming makes slow progress.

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


# --- Algorithm 1 at a fixed T, and ``solve_paper``, which runs the search on T around it.

T_TOLERANCE = 0.005
MOST_LINKS = 60

# Called before every step. The explorer sets one that raises, to abandon a run that is no longer wanted.
checkpoint: ContextVar[Callable[[], None]] = ContextVar("checkpoint", default=lambda: None)


class Rule(NamedTuple):
    """What the paper leaves open in Algorithm 1. A round is one allocation (step 3) and one move (step 4)."""

    eta_tolerance: float = 5e-3  # stop when a round raises η by less than this share
    most_rounds: int = 12
    most_moves: int = 1  # above 1, the paper's other form of step 4: move again until that converges
    tie_break: float = TIE_BREAK  # at 0, the solver chooses among equally good moves


RULE = Rule()  # fitted to the paper's ten times. Some runs end at its last round, before they have converged.
CONVERGED = Rule(1e-3, 100)
HALVINGS = 5  # of a move that the true rates do not bear out


@dataclass(frozen=True, eq=False)
class Run:
    """Where Algorithm 1 ended. ``history`` holds η after every allocation and every move."""

    slots: Slots
    start: Start
    path: np.ndarray
    allocation: Allocation
    history: list[float]
    solvers: set[str]

    @property
    def eta(self) -> float:
        return self.history[-1]


def alternate(slots: Slots, start: Start, enough: float = np.inf, rule: Rule = RULE) -> Run:
    """Algorithm 1: allocate and move in turn, until η converges or the rounds run out.

    Given an η that is ``enough``, it also stops as soon as that is reached, or is plainly out of reach.
    """
    path = slots.flyable(start.path)
    allocation, solver = allocate(slots, path)
    history, solvers = [slots.eta(path, allocation)], {solver}
    while history[-1] < enough and not _has_ended(history, rule):
        has_allocated = len(history) % 2 == 1
        if has_allocated and _is_hopeless(history, enough, rule):
            break
        checkpoint.get()()
        new_path, new_allocation = path, allocation
        try:
            if has_allocated:
                new_path, solver = _step_4(slots, path, allocation, rule)
            else:
                new_allocation, solver = allocate(slots, path)
        except SolverError as error:
            log.warning("%s, so Algorithm 1 stops early at T = %.4g s", error, slots.duration_s)
            break
        # No exact step lowers η. One that does so by round-off, or to break a tie, is not taken.
        if (eta := slots.eta(new_path, new_allocation)) >= history[-1]:
            path, allocation = new_path, new_allocation
        history.append(max(eta, history[-1]))
        solvers.add(solver)
    return Run(slots, start, path, allocation, history, solvers)


def _step_4(slots: Slots, path: np.ndarray, allocation: Allocation, rule: Rule) -> tuple[np.ndarray, str]:
    moved, solver = move(slots, path, allocation, rule.tie_break)
    for _ in range(rule.most_moves - 1):
        if slots.eta(moved, allocation) < (1 + rule.eta_tolerance) * slots.eta(path, allocation):
            break
        path, (moved, solver) = moved, move(slots, moved, allocation, rule.tie_break)
    # Where the tangent is no bound on the rate, a move can go too far.
    least = (1 - 2 * TIE_BREAK) * slots.eta(path, allocation) if slots.model.changes("gain") else 0
    for _ in range(HALVINGS if least else 0):
        if slots.eta(moved, allocation) < least:
            moved = slots.flyable((path + moved) / 2)
    return moved, solver


def _has_ended(history: list[float], rule: Rule) -> bool:
    """Whether the rounds have run out, or the last allocation shows that η has converged."""
    if len(history) >= 2 * rule.most_rounds:
        return True
    has_allocated_again = len(history) % 2 == 1 and len(history) > 1
    return has_allocated_again and history[-1] - history[-3] < rule.eta_tolerance * history[-1]


def _is_hopeless(history: list[float], enough: float, rule: Rule) -> bool:
    """Whether η could not reach ``enough`` in the rounds left, even at twice its recent pace."""
    gains, rounds_left = np.diff(history[::2]), rule.most_rounds - len(history) // 2
    return len(gains) >= 3 and history[-1] + 2 * gains[-3:].max() * rounds_left < enough < np.inf


def solve_paper(
    scenario: Scenario | Model,
    init: str | StartFunction | None = None,
    most_slots: int = MOST_SLOTS,
    tolerance: float = T_TOLERANCE,
    rule: Rule | None = None,
    *,
    checked: bool = False,
    duration_s: float | None = None,
) -> Plan:
    """The paper's method, on a scenario or on a ``Model`` of one: the least T at which Algorithm 1 meets the demands.

    ``init`` is ``"circle"``, ``"tsp"`` or ``"pdp"`` (by default the paper's proposal), or a function of (scenario,
    duration_s) that returns positions evenly spaced in time. T is found to the share ``tolerance``.

    The demands are met at the slots' sample points. With ``checked``, the plan also passes ``Plan.check``.
    With ``duration_s``, there is no search: the plan meets the largest share that it can, ``details["eta"][-1]``.

    The paper's own problem is solved by the fitted ``RULE``. With any change, Algorithm 1 runs until it has converged.
    """
    model = scenario if isinstance(scenario, Model) else Model(scenario)
    scenario = model.scenario
    refuse_unsupported(scenario)
    number(tolerance, "tolerance", 1e-6, 0.9)
    whole_number(most_slots, "most_slots", 3, 100_000)
    changed = type(model) is not Model or model.changes_the_path or scenario.radio.beyond_paper
    rule = rule or (CONVERGED if changed or checked or duration_s is not None else RULE)
    start = proposed(scenario) if init is None else init
    tried: list[tuple[Run, float]] = []  # each with the share of the demands that counts as met
    refusals: list[InfeasibleError] = []

    def attempt(duration_s: float, enough: float = 1) -> Trial:
        checkpoint.get()()
        slots = Slots.of(model, duration_s, most_slots)
        try:
            run = alternate(slots, start_path(slots, start), enough, rule)
        except InfeasibleError as error:  # a longer flight may meet that constraint
            refusals.append(error)
            return Trial(duration_s, False, [0.0])
        met = _share_flown(run) if checked else run.eta
        if met < enough <= run.eta and not _has_ended(run.history, rule):  # it stopped too soon for the check
            run = replace(alternate(slots, replace(run.start, path=run.path), rule=rule), start=run.start)
            met = _share_flown(run)
        tried.append((run, met))
        log.info("paper's method: T = %.1f s gives η = %.3f", duration_s, met)
        etas = np.multiply(run.history, met / run.eta if run.eta else 0)
        return Trial(duration_s, met >= 1, etas.tolist(), cut_short=not _has_ended(run.history, rule))

    if duration_s is not None:
        attempt(number(duration_s, "duration_s", 0 if scenario.periodic else SHORTEST_S, 1e9), enough=np.inf)
    elif not (scenario.periodic and attempt(0).works):
        first_s, slope = _first_guess(scenario)
        least_duration_s(attempt, first_s, tolerance, slope)
    if not tried:
        raise refusals[-1]
    if not (good := [run for run, met in tried if met >= 1 or (duration_s is not None and not checked)]):
        share = max(met for _, met in tried)
        raise InfeasibleError(
            f"the paper's method met at most {share:.1%} of the demands with T up to "
            f"{tried[-1][0].slots.duration_s:.0f} s. That no plan exists is not proven: try another start, "
            + ("or more slots" if changed or checked else "or the joint planner")
        )
    search = [[run.slots.duration_s, run.eta] for run, _ in tried]
    best = min(good, key=lambda run: run.slots.duration_s)
    return as_plan(best, checked, init=start if isinstance(start, str) else "custom", search=search)


def _share_flown(run: Run) -> float:
    """The least share of a demand that is met in continuous time. It is 1 or more only if the plan passes its check."""
    report = as_plan(run, hovering=True).check()
    return min(*report.delivered, np.inf if report.ok else 1 - SHORTFALL)


def refuse_unsupported(scenario: Scenario) -> None:
    lacking = [f"radio.{key}" for key in scenario.radio.beyond_paper if key != "path_loss_exponent"]
    if scenario.radio.access != "dynamic":
        lacking.append(f"radio.access = {scenario.radio.access!r}")
    if scenario.no_fly or scenario.charted:
        lacking.append("no_fly")
    if scenario.keep_in:
        lacking.append("keep_in")
    if lacking:
        raise InputError(f"the paper's method does not support {' or '.join(lacking)}; the joint planner does")
    if (count := len(links_of(scenario))) > MOST_LINKS:
        log.warning("the paper's method will be very slow on %d links; the joint planner is made for this", count)


def as_plan(run: Run, hovering: bool = False, **details: object) -> Plan:
    """The flight that is at q[n] in the middle of slot n, with each slot's radio held throughout.

    ``hovering``, it flies at top speed where the model allows that, and spends the rest of the slot at q[n]. Even a
    long slot then delivers nearly what its sample point promised.
    """
    path, slots = run.path, run.slots
    edges = np.vstack([path[:1], (path[:-1] + path[1:]) / 2, path[-1:]])
    begins_s = slots.time_s - slots.slot_s / 2
    places, times_s = [edges[:-1], path], [begins_s, slots.time_s]
    if hovering and not slots.model.changes(*MOTION):
        in_s, out_s = np.linalg.norm([edges[:-1] - path, edges[1:] - path], axis=2) / slots.scenario.uav.max_speed_mps
        places, times_s = [edges[:-1], path, path], [begins_s, begins_s + in_s, begins_s + slots.slot_s - out_s]
    knots = np.vstack([np.hstack(places).reshape(-1, 2), edges[-1:]])
    time_s = np.sort(np.append(times_s, slots.duration_s).clip(0, slots.duration_s))
    radio = np.repeat([run.allocation.share, run.allocation.power_w], len(places), axis=2)
    if slots.duration_s == 0:
        knots, time_s, radio = knots[[0, 0]], time_s[:2], radio.mean(axis=2, keepdims=True)
    details |= {
        "eta": run.history,
        "slots": slots.count,
        "initial_path_m": run.start.path.round(2).tolist(),
        "initial_radius_m": run.start.radius_m,
    }
    solver = " + ".join(filter(None, [*sorted(run.solvers), run.start.solver]))
    plan = Plan(slots.scenario, time_s, knots[:, 0], knots[:, 1], radio[0], radio[1], "paper", solver, 0.0, details)
    return replace(plan, model=slots.own_model, model_name=None)


def _first_guess(scenario: Scenario) -> tuple[float, float]:
    """T for flying over every user and serving each from overhead, and the slope of log η against log T there."""
    links = links_of(scenario)
    flight_s = visiting_route(scenario, False, "free")[1].length / scenario.uav.max_speed_mps
    serve = float((links.demand / rate_mbps(scenario, 1, links.power_w, 0)).sum())  # seconds, or a share of the period
    if not scenario.periodic:
        return flight_s + serve, USUAL_SLOPE
    flying = max(1 - serve, 0.05)  # the smaller this share of the period, the less a longer period gains
    return max(flight_s, 1.0) / flying, min(flying / serve, USUAL_SLOPE)
