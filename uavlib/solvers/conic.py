"""Runs CVXPY problems: MOSEK when its licence works, else Clarabel, with checked retries.

The solver is always named, because CVXPY would otherwise pick an installed MOSEK that has no licence.
"""

import warnings
from functools import cache
from typing import Any

import cvxpy as cp

from ..errors import SolverError

# With its default steps Clarabel fails on some allocation problems. The first entry is also twice as fast.
_SHORT_STEPS = {"min_switch_step_length": 1e-3, "max_step_fraction": 0.9}
_LOOSE = {"tol_gap_abs": 1e-5, "tol_gap_rel": 1e-5, "tol_feas": 1e-6}
_HASTY = {
    "max_step_fraction": 0.95,
    "linesearch_backtrack_step": 0.9,
    "iterative_refinement_enable": False,
    "equilibrate_enable": False,
}
CLARABEL_SETTINGS: tuple[dict[str, Any], ...] = (
    {**_SHORT_STEPS, **_LOOSE, **_HASTY},
    {**_SHORT_STEPS, **_LOOSE},
    {"min_switch_step_length": 1e-4, "max_step_fraction": 0.8, "equilibrate_enable": False},
    {},
    {"max_step_fraction": 0.6, "max_iter": 500, **_LOOSE},
)
TOLERANCE = 1e-4  # largest violation accepted from a solver that calls its own answer inaccurate


@cache
def mosek_works() -> bool:
    """Whether MOSEK is installed and licensed. It is asked once."""
    x = cp.Variable()
    return cp.MOSEK in cp.installed_solvers() and _attempt(cp.Problem(cp.Minimize(x), [x >= 1]), cp.MOSEK, {})


def solve_conic(problem: cp.Problem, name: str, precise: bool = False) -> str:
    """Solve ``problem`` in place, to 5 digits or ``precise``ly to 8, and name the solver that succeeded."""
    tries = [{}, *CLARABEL_SETTINGS] if precise else CLARABEL_SETTINGS
    attempts = [(cp.CLARABEL, {"max_threads": 1, **settings}) for settings in tries]
    for solver, settings in [(cp.MOSEK, {})] * mosek_works() + attempts:
        if _attempt(problem, solver, settings):
            return solver
    raise SolverError(f"no solver could solve {name}; the last status was {problem.status or 'a failure'}")


def _attempt(problem: cp.Problem, solver: str, settings: dict[str, Any]) -> bool:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            problem.solve(solver=solver, warm_start=False, ignore_dpp=True, **settings)
        except Exception:  # mosek.Error, for one, is no cvxpy.SolverError
            return False
        if problem.status == cp.OPTIMAL_INACCURATE:
            return all(constraint.violation().max() <= TOLERANCE for constraint in problem.constraints)
    return problem.status == cp.OPTIMAL
