"""How the numerical kernels are compiled: once, at first use, into Numba's cache on disk."""

import hashlib
import inspect
import logging
import time
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

from numba import njit
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])


class _Notice(event.Listener):
    """Says every few seconds that the wait is for the compiler."""

    said = -float("inf")

    def on_start(self, started: Any) -> None:
        if str(started.data["dispatcher"].__module__).startswith("uavlib") and time.monotonic() > self.said + 6:
            self.said = time.monotonic()
            logging.getLogger(__name__).info("compiling the planner; this takes half a minute, once")

    def on_end(self, ended: Any) -> None:
        """Nothing to say."""


event.register("numba:compile", _Notice())


@cache
def _digest(folder: Path) -> str:
    routing = Path(__file__).parents[1] / "routing"
    sources = (path.read_bytes() for near in (folder, routing) for path in sorted(near.glob("*.py")))
    return hashlib.sha256(b"".join(text for text in sources if b"@kernel" in text or b"@njit" in text)).hexdigest()[:8]


def kernel(function: Function) -> Function:
    """Compile ``function``. Division by zero gives inf or NaN, which callers test for.

    There is no fast-math: with it, freshly compiled and cached code round differently, and plans differ.
    """
    # Numba notices a change to a kernel's own file, but not to the kernels that it calls. A new name makes it.
    function.__qualname__ += "_" + _digest(Path(inspect.getfile(function)).parent)
    compiler = njit(cache=True, error_model="numpy", nogil=True)
    return cast(Function, compiler(function))
