"""Symmetric indefinite systems that are banded but for a few dense last rows, solved by LDLᵀ.

Only the upper triangle is stored. Row i holds ``width`` band entries from its diagonal on, then the border
columns, the last of which is the right-hand side. Unknowns from ``inner`` on belong to the border.
"""

import numpy as np

from ...solvers.jit import kernel


@kernel
def add(matrix: np.ndarray, inner: int, width: int, i: int, j: int, value: float) -> None:
    """Add value · x_i · x_j to the quadratic form ½ xᵀ M x. A negative index stands for a constant."""
    low, high = min(i, j), max(i, j)
    if low >= 0:
        matrix[low, high - low if high < inner else width + high - inner] += 2 * value if i == j else value


@kernel
def factor(matrix: np.ndarray, inner: int, width: int) -> int:
    """Eliminate in place, without pivoting. Return the number of negative eigenvalues, or -1 on breakdown."""
    size, columns = matrix.shape
    flat, negative = matrix.reshape(-1), 0
    for i in range(size - 1):
        diagonal = 0 if i < inner else width + i - inner
        pivot = matrix[i, diagonal]
        if not abs(pivot) > 1e-300:
            return -1
        negative += pivot < 0
        for j in range(diagonal + 1, columns):
            if matrix[i, j] != 0:
                ratio, row = matrix[i, j] / pivot, i + j if j < width else inner + j - width
                _subtract(flat, row * columns, i * columns + j, width - j, ratio)
                first = max(j, width)
                _subtract(flat, row * columns + first, i * columns + first, columns - first, ratio)
    return negative


@kernel
def _subtract(flat: np.ndarray, target: int, source: int, count: int, ratio: float) -> None:
    for k in range(count):  # unsigned indices spare the test for negative ones, so the loop vectorises
        flat[np.uint64(target + k)] -= ratio * flat[np.uint64(source + k)]


@kernel
def substitute(matrix: np.ndarray, inner: int, width: int) -> np.ndarray:
    """The x that makes the form stationary when the last unknown is 1. A final 0 serves index -1."""
    size, columns = matrix.shape
    x = np.zeros(size + width)
    x[size - 1] = 1
    for i in range(size - 2, -1, -1):
        diagonal, total = 0 if i < inner else width + i - inner, 0.0
        for j in range(diagonal + 1, width):
            total += matrix[i, j] * x[i + j]
        for j in range(max(diagonal + 1, width), columns):
            total += matrix[i, j] * x[inner + j - width]
        x[i] = -total / matrix[i, diagonal]
    return x
