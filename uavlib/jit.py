"""How the numerical kernels are compiled: once, at first use, into Numba's cache on disk."""

import hashlib
import inspect
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

from numba import njit

Function = TypeVar("Function", bound=Callable[..., Any])


@cache
def _digest(folder: Path) -> str:
    sources = (
        path.read_bytes() for near in (folder, folder.with_name("routing")) for path in sorted(near.glob("*.py"))
    )
    return hashlib.sha256(b"".join(text for text in sources if b"@kernel" in text or b"@njit" in text)).hexdigest()[:8]


def kernel(function: Function) -> Function:
    """Compile ``function``. Division by zero gives inf or NaN, which callers test for, so fast-math spares those."""
    # Numba notices a change to a kernel's own file, but not to the kernels that it calls. A new name makes it.
    function.__qualname__ += "_" + _digest(Path(inspect.getfile(function)).parent)
    compiler = njit(cache=True, error_model="numpy", nogil=True, fastmath={"contract", "arcp", "reassoc"})
    return cast(Function, compiler(function))
