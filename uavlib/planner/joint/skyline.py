"""Symmetric indefinite systems in skyline form, solved by LDLᵀ factorisation.

Each column is stored from its first entry that may not be 0 down to its diagonal. Elimination fills nothing in
above that. A system is held as the quadratic form ½ xᵀ M x, whose last unknown is the constant 1. So the last
column of M is the gradient, and solving the system means making the form stationary.
"""

from typing import NamedTuple

import numpy as np

from ...solvers.jit import inline, kernel


class Skyline(NamedTuple):
    """The upper triangle of M. Its entry (i, j) is ``entries[base[j] + i]``, for i from ``top[j]`` to j."""

    entries: np.ndarray
    top: np.ndarray
    base: np.ndarray


@kernel
def empty_system(top: np.ndarray) -> Skyline:
    base, count = np.empty(len(top), np.int64), 0
    for j in range(len(top)):
        base[j] = count - top[j]
        count += j + 1 - top[j]
    return Skyline(np.zeros(count), top, base)


@inline
def add(system: Skyline, i: int, j: int, value: float) -> None:
    """Add value · x_i · x_j to the form. A negative index stands for a variable that is held at 0."""
    low, high = min(i, j), max(i, j)
    if low >= 0:
        system.entries[np.uint64(system.base[np.uint64(high)] + low)] += 2 * value if i == j else value


@kernel
def factor(system: Skyline) -> int:
    """Eliminate in place, without pivoting. Return the number of negative eigenvalues, or -1 on breakdown.

    Afterwards each column holds a row of L and its pivot. The last entry is twice the form's stationary value.
    """
    entries, top, base = system
    inverse_pivot, negative = np.empty(len(top)), 0
    for j in range(len(top)):
        for i in range(top[j] + 1, j):
            start = max(top[i], top[j])
            entries[np.uint64(base[j] + i)] -= _dot(entries, base[i] + start, base[j] + start, i - start)
        pivot = entries[base[j] + j]
        for i in range(top[j], j):
            entry = entries[np.uint64(base[j] + i)]
            entries[np.uint64(base[j] + i)] = entry * inverse_pivot[np.uint64(i)]
            pivot -= entry * entry * inverse_pivot[np.uint64(i)]
        entries[base[j] + j], inverse_pivot[j] = pivot, 1 / pivot
        if j < len(top) - 1:
            if not abs(pivot) > 1e-300:
                return -1
            negative += pivot < 0
    return negative


@inline
def _dot(values: np.ndarray, a: int, b: int, count: int) -> float:
    """Four sums run side by side, and unsigned indices spare the test for negative ones."""
    first = second = third = fourth = 0.0
    for k in range(0, count - 3, 4):
        first += values[np.uint64(a + k)] * values[np.uint64(b + k)]
        second += values[np.uint64(a + k + 1)] * values[np.uint64(b + k + 1)]
        third += values[np.uint64(a + k + 2)] * values[np.uint64(b + k + 2)]
        fourth += values[np.uint64(a + k + 3)] * values[np.uint64(b + k + 3)]
    for k in range(count - count % 4, count):
        first += values[np.uint64(a + k)] * values[np.uint64(b + k)]
    return (first + second) + (third + fourth)


@kernel
def substitute(system: Skyline) -> np.ndarray:
    """The x that makes a factored form stationary. Zeros follow it, so that a small negative index reads 0."""
    entries, top, base = system
    x = np.zeros(len(top) + 2)
    x[len(top) - 1] = 1
    for j in range(len(top) - 1, 0, -1):
        for i in range(top[j], j):
            x[np.uint64(i)] -= entries[np.uint64(base[j] + i)] * x[j]
    return x
