"""A CVXPY problem that is compiled once, and then solved for many values of its parameters.

Compiling takes as long as solving. CVXPY can itself keep a compiled problem, but at a cost in time and memory of
(variables × parameters): about a second and 500 MB for six users. Here the problem is compiled with a serial number
in place of each datum. Where those numbers turn up in the solver's matrix is where the real data belong.
"""

from collections.abc import Mapping
from typing import Any

import cvxpy as cp
import numpy as np
from numpy.typing import ArrayLike

from .conic import CLARABEL_SETTINGS, mosek_works, solve_conic

LARGEST_CONSTANT = 2.0**32  # of a problem; any larger entry must come from a parameter
FIRST_SERIAL = 2.0**50


class Template:
    """Each datum must reach the constraints as it is or negated: neither scaled, nor added to another."""

    def __init__(self, name: str, problem: cp.Problem, parameters: Mapping[str, cp.Parameter]) -> None:
        self.name, self.problem, self.parameters = name, problem, parameters
        count = 0
        for parameter in parameters.values():
            parameter.value = FIRST_SERIAL + count + np.arange(parameter.size).reshape(parameter.shape)
            count += parameter.size
        self.data, self.chain, self.inverse = problem.get_problem_data(cp.CLARABEL, ignore_dpp=True, solver_opts={})
        self.places = [_Places(array, count) for array in (self.data["A"].data, self.data["b"], self.data["c"])]
        self.solvers: dict[str, Any] = {}  # CVXPY leaves Clarabel's solver here

    def solve(self, **values: ArrayLike) -> str:
        """Solve with these values of the parameters, and name the solver. The answer is in the problem's variables."""
        numbers = np.concatenate([np.ravel(values[key]) for key in self.parameters], dtype=float)
        if not mosek_works() and self._solve_compiled(numbers):
            return cp.CLARABEL
        for key, parameter in self.parameters.items():
            parameter.value = np.asarray(values[key], dtype=float)
        return solve_conic(cp.Problem(self.problem.objective, self.problem.constraints), self.name)

    def _solve_compiled(self, numbers: np.ndarray) -> bool:
        for places in self.places:
            places.fill(numbers)
        clarabel = self.solvers.get(cp.CLARABEL)
        if clarabel and clarabel.is_data_update_allowed():
            # It keeps its memory and its ordering of the matrix, but starts afresh. It reads lists faster than arrays.
            matrix, limits, costs = (places.array.tolist() for places in self.places)
            clarabel.update(A=matrix, b=limits, q=costs)
            solution = clarabel.solve()
        else:
            settings = {"max_threads": 1, **CLARABEL_SETTINGS[0]}
            solution = self.chain.solver.solve_via_data(self.data, False, False, settings, self.solvers)
        if solved := str(solution.status) == "Solved":
            self.problem.unpack_results(solution, self.chain, self.inverse)
        return solved


class _Places:
    """Where in one of the solver's arrays the data belong, and with which sign."""

    def __init__(self, array: np.ndarray, count: int) -> None:
        self.array, self.where = array, np.flatnonzero(np.abs(array) > LARGEST_CONSTANT)
        self.sign, serial = np.sign(array[self.where]), np.abs(array[self.where]) - FIRST_SERIAL
        if not np.isin(serial, np.arange(count)).all():
            raise ValueError("the problem scales a parameter, or adds it to another")
        self.serial = serial.astype(int)

    def fill(self, numbers: np.ndarray) -> None:
        self.array[self.where] = self.sign * numbers[self.serial]
