"""How the numerical kernels are compiled: once, at first use, into Numba's cache on disk."""

from numba import njit

# Division by zero gives inf or NaN, which the callers test for, so the fast-math flags leave those alone.
_OPTIONS = {"cache": True, "error_model": "numpy", "nogil": True, "fastmath": {"contract", "arcp", "reassoc"}}
kernel = njit(**_OPTIONS)
