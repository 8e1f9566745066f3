"""Symmetric indefinite systems that are banded but for a dense border, solved by LDLᵀ factorisation.

A system is held as the quadratic form ½ xᵀ M x, whose last unknown is the constant 1. So the last column of M is
the gradient, and solving the system means making the form stationary.
"""

from typing import NamedTuple

import numpy as np

from ...solvers.jit import inline, kernel


class Banded(NamedTuple):
    """The upper triangle of M. Row i holds ``width`` entries from its diagonal on, and then the border's columns."""

    entries: np.ndarray  # (unknowns, width + unknowns - border)
    border: int  # the first unknown of the border
    width: int


@inline
def add(system: Banded, i: int, j: int, value: float) -> None:
    """Add value · x_i · x_j to the form. A negative index stands for a variable that is held at 0."""
    low, high = min(i, j), max(i, j)
    if low >= 0:
        column = high - low if high < system.border else system.width + high - system.border
        system.entries[low, column] += 2 * value if i == j else value


@kernel
def factor(system: Banded) -> int:
    """Eliminate in place, without pivoting. Return the number of negative eigenvalues, or -1 on breakdown.

    Afterwards the last entry is twice the form's stationary value.
    """
    matrix, border, width = system
    size, columns = matrix.shape
    flat, negative = matrix.reshape(-1), 0
    for i in range(size - 1):
        diagonal = 0 if i < border else width + i - border
        pivot = matrix[i, diagonal]
        if not abs(pivot) > 1e-300:
            return -1
        negative += pivot < 0
        for j in range(diagonal + 1, columns):
            if matrix[i, j] != 0:
                ratio, row = matrix[i, j] / pivot, i + j if j < width else border + j - width
                _subtract(flat, row * columns, i * columns + j, width - j, ratio)
                first = max(j, width)
                _subtract(flat, row * columns + first, i * columns + first, columns - first, ratio)
    return negative


@inline
def _subtract(flat: np.ndarray, target: int, source: int, count: int, ratio: float) -> None:
    for k in range(count):  # unsigned indices spare the test for negative ones, so the loop vectorises
        flat[np.uint64(target + k)] -= ratio * flat[np.uint64(source + k)]


@kernel
def substitute(system: Banded) -> np.ndarray:
    """The x that makes a factored form stationary. Zeros follow it, so that a small negative index reads 0."""
    matrix, border, width = system
    size, columns = matrix.shape
    x = np.zeros(size + width)
    x[size - 1] = 1
    for i in range(size - 2, -1, -1):
        diagonal, total = 0 if i < border else width + i - border, 0.0
        for j in range(diagonal + 1, width):
            total += matrix[i, j] * x[i + j]
        for j in range(max(diagonal + 1, width), columns):
            total += matrix[i, j] * x[border + j - width]
        x[i] = -total / matrix[i, diagonal]
    return x
