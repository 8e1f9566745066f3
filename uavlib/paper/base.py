"""What stands behind ``Model``: it calls a subclass's methods, and names a constraint that is at fault."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import cvxpy as cp
import numpy as np

from ..channel import Links, links_of, reference_snr
from ..errors import InfeasibleError, InputError, SolverError
from ..plan.data import PlanData
from ..scenario import Scenario
from ..solvers.conic import solve_conic

Named = dict[str, cp.Constraint]
TOLERANCE = 1e-3  # a constraint may be broken by this much in its own unit, plus a millionth of its size
MOTION = ("speed_limit", "path_constraints", "user_positions_m")  # the methods that say how the UAV should move
MOST_TRIES = 10  # at a path that keeps the constraints, since those may change with the path


def named(method: str, constraints: Any) -> Named:
    """What a method of the model returned, checked."""
    if not isinstance(constraints, list | tuple) or not all(isinstance(each, cp.Constraint) for each in constraints):
        raise InputError(f"{method}() must return a list of CVXPY constraints, not {repr(constraints)[:60]}")
    found = {f"{method}()[{number}]": each for number, each in enumerate(constraints)}
    for name, each in found.items():
        if not each.is_dcp():
            raise InputError(
                f"{name} is not convex by CVXPY's rules; replace it by a convex constraint that implies it"
            )
    return found


def optimise(problem: str, objective: Any, constraints: Named, *others: Any, precise: bool = False) -> str:
    """Maximise, and name the solver. If no solution exists, the error names the constraint that rules out the last."""
    try:
        return solve_conic(cp.Problem(cp.Maximize(objective), [*others, *constraints.values()]), problem, precise)
    except SolverError:
        kept = list(others)
        for name, constraint in constraints.items():
            kept.append(constraint)
            if not _can_hold(kept):
                raise InfeasibleError(f"{name} cannot be met together with the constraints before it") from None
        raise


def broken(constraints: Named, tolerance: float = TOLERANCE) -> list[str]:
    """The names of those that do not hold. Any variables that are left in them may take any value."""
    found, free = [], []
    for name, each in constraints.items():
        if each.variables():
            free.append(each)
            holds = _can_hold(free)
        else:
            size = max(np.abs(side.value).max(initial=0) for side in each.args)
            holds = np.max(each.violation(), initial=0) <= tolerance * (1 + size / 1000)
        found += [] if holds else [name]
    return found


def _can_hold(constraints: list[cp.Constraint]) -> bool:
    problem = cp.Problem(cp.Minimize(0), constraints)
    try:
        return bool(solve_conic(problem, "the constraints"))
    except SolverError:
        return problem.status not in cp.settings.INF_OR_UNB


def nearest_path(
    path: np.ndarray, scenario: Scenario, rules: Callable[[cp.Expression, np.ndarray], Named]
) -> np.ndarray:
    """The nearest path that keeps ``rules(q, q_now)``, with its ends exactly where they must be."""
    uav, tolerance = scenario.uav, TOLERANCE / 100
    for _ in range(MOST_TRIES):
        first = uav.start or (uav.end if scenario.periodic else None) or path[0]
        last = first if scenario.periodic else uav.end or path[-1]
        path = np.vstack([first, path[1:-1], last])
        if not (names := broken(rules(cp.Constant(path), path), tolerance)):
            return path
        shift, tolerance = cp.Variable(path.shape), TOLERANCE / 2
        optimise("the nearest path", -cp.sum_squares(shift), rules(path + uav.altitude_m * shift, path), precise=True)
        path = path + uav.altitude_m * np.asarray(shift.value)
    raise InfeasibleError(f"{names[0]} cannot be met: each path that keeps it changes it")


@dataclass(frozen=True, eq=False)
class Allocation:
    share: np.ndarray
    power_w: np.ndarray


class ModelBase:
    """Calls the methods that ``Model`` defines and a subclass may change, and checks what they return."""

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any: ...

    def __init__(self, scenario: Scenario, **settings: Any) -> None:
        if not isinstance(scenario, Scenario):
            raise InputError(f"a model takes a Scenario, not {type(scenario).__name__}")
        if unknown := [key for key in settings if not hasattr(type(self), key)]:
            raise InputError(f"{type(self).__name__} has no class attribute {unknown[0]!r} to set")
        self.scenario = scenario
        vars(self).update(settings)

    @property
    def links(self) -> Links:
        return links_of(self.scenario)

    def changes(self, *methods: str) -> bool:
        """Whether a subclass overrides any of the paper's methods of these names."""
        return any(sum(method in vars(each) for each in type(self).__mro__) > 1 for method in methods)

    @property
    def changes_the_path(self) -> bool:
        """Whether a path that is too fast must be bent, since shrinking it could break a constraint."""
        return bool(self.scenario.uav.start or self.scenario.uav.end) or self.changes(*MOTION)

    def snr(self, ground_m: np.ndarray) -> np.ndarray:
        """γ, for each link with the whole band and its sender's whole power."""
        radio, gain = self.scenario.radio, np.asarray(self.gain(ground_m), dtype=float)
        if gain.shape != ground_m.shape or not (np.isfinite(gain) & (gain >= 0)).all():
            raise InputError("gain() must return a finite power gain, not in dB and not negative, for each distance")
        return self.links.power_w[:, None] * reference_snr(radio) * gain / 10 ** (radio.gain_at_1m_db / 10)

    def rates_mbps(self, ground_m: np.ndarray, share: np.ndarray, power_w: np.ndarray) -> np.ndarray:
        snr = self.snr(ground_m) * power_w / self.links.power_w[:, None] / np.maximum(share, 1e-200)
        return self.scenario.radio.bandwidth_mhz * share * np.log1p(snr) / np.log(2)

    def users_m(self, time_s: np.ndarray) -> np.ndarray:
        """``user_positions_m``, checked."""
        found = np.asarray(self.user_positions_m(time_s), dtype=float)
        shape = (len(self.scenario.users), len(time_s), 2)
        if found.shape != shape or not np.isfinite(found).all():
            raise InputError(f"user_positions_m() must return finite positions of shape {shape}, not {found.shape}")
        return found

    def power_variable(self, slots: int) -> cp.Expression:
        """Each link's share of its sender's power. With the paper's sharing, a sender with one link uses all of it."""
        if self.changes("sharing"):
            return cp.Variable((len(self.links), slots), bounds=[0, 1])
        free = (np.bincount(self.links.sender) > 1)[self.links.sender]
        whole = cp.Constant(np.ones((len(free), slots)) * ~free[:, None])
        if not free.any():
            return whole
        return whole + np.eye(len(free))[:, free] @ cp.Variable((int(free.sum()), slots), nonneg=True)

    def shares_met(self, mbit: cp.Expression, duration_s: float) -> tuple[cp.Expression, Named]:
        """What is ``delivered`` of each demand, as a share of it."""
        seconds = duration_s if self.scenario.periodic else 1
        demands, found = seconds * np.array([f.demand for f in self.scenario.flows]), self.delivered(mbit, duration_s)
        has_one_for_each = isinstance(found, tuple) and np.shape(found[0]) == demands.shape
        if not (has_one_for_each and (0 * cp.Variable() + found[0]).is_concave()):
            raise InputError("delivered() must return a concave entry for each flow, and a list of constraints")
        return cp.multiply(1 / demands, found[0]), named("delivered", found[1])

    def path_rules(self, q: cp.Expression, q_now: np.ndarray, slot_s: float, spare: float = 0.0) -> Named:
        """All constraints on the path, with the share ``spare`` of the speed kept back."""
        rules = named("speed_limit", self.speed_limit(cp.diff(q, axis=0) * (1 + spare) / slot_s))
        if self.scenario.periodic:
            rules["the closed loop"] = q[0] == q[-1]
        for key, n in (("start", 0), ("end", -1)):
            if end := getattr(self.scenario.uav, key):
                rules[f"uav.{key}"] = q[n] == np.array(end)
        return rules | named("path_constraints", self.path_constraints(q, q_now, slot_s))

    def best_shares(self, mbit: np.ndarray, duration_s: float) -> np.ndarray:
        """The share of each demand that is met by links that can carry ``mbit``, with the least share made largest."""
        (met, constraints), eta = self.shares_met(cp.Constant(mbit), duration_s), cp.Variable()
        optimise("what is delivered", eta + 1e-5 * cp.mean(met), constraints, met >= eta, precise=True)
        return np.asarray(met.value)

    def faults(self, plan: PlanData) -> list[str]:
        """The model's constraints that a plan breaks. Those on the path hold in the middle of each slot."""
        seconds, count = np.diff(plan.time_s), plan.details.get("slots", len(plan.time_s) - 1)
        velocity_mps = np.diff(plan.path_m, axis=0) / np.maximum(seconds, 1e-9)[:, None]
        middles_s = (np.arange(count) + 0.5) * plan.duration_s / count
        q = np.column_stack([np.interp(middles_s, plan.time_s, axis) for axis in plan.path_m.T])
        radio = cp.Constant(plan.bandwidth_share), cp.Constant(plan.power_w / self.links.power_w[:, None])
        rules = named("speed_limit", self.speed_limit(cp.Constant(velocity_mps)))
        rules |= named("path_constraints", self.path_constraints(cp.Constant(q), q, (plan.duration_s or 1) / count))
        rules |= named("sharing", self.sharing(*radio)) | {"a sender's power": radio[1] <= 1}
        return [f"it breaks {name}" for name in broken(rules)]

    def allocation_from(self, share: np.ndarray, power: np.ndarray) -> Allocation:
        """The solver's answer without its round-off, so that the limits hold exactly."""
        share, power = np.maximum(share, 0), np.maximum(power, 0)
        if not self.changes("sharing"):
            share /= np.maximum(1, share.sum(axis=0))
            power /= np.maximum(1, np.equal.outer(self.links.sender, self.links.sender) @ power)
        return Allocation(share, np.minimum(power, 1) * self.links.power_w[:, None])

    def __str__(self) -> str:
        """Its name in a stored plan or study: the class, and its attributes that are plain values."""
        values = {key: getattr(self, key) for key in dir(self) if not (key.startswith("_") or hasattr(ModelBase, key))}
        kinds = (int, float, str, tuple, list, np.ndarray, np.number)
        plain = {key: np.asarray(value) for key, value in values.items() if isinstance(value, kinds)}
        settings = ", ".join(f"{key}={value.tolist()!r}" for key, value in plain.items() if value.size <= 8)
        return type(self).__name__ + f"({settings})" * bool(settings)
