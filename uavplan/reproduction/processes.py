"""How the chain sets up the processes that it starts. None of this touches the caller's own process."""

import os

# Python looks for garbage whenever 700 more objects are alive. Numba, CVXPY and Matplotlib make millions.
SELDOM_COLLECT = "__import__('gc').set_threshold(100_000)"
# Linux's allocator would hand the memory of each solve back to the system, and fetch it again for the next.
KEEP_MEMORY = {"MALLOC_TOP_PAD_": str(128 * 2**20)}


def environment() -> dict[str, str]:
    """One thread for linear algebra. More would only spin on busy cores, and round differently on each machine."""
    limits = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
    return os.environ | dict.fromkeys(limits, "1") | KEEP_MEMORY
