"""How the numerical kernels are compiled: once, at first use, into Numba's cache on disk."""

import ast
import hashlib
import inspect
import logging
import os
import stat
import tempfile
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

# Division by zero gives inf or NaN, which callers test for. There is no fast-math: with it, freshly compiled and
# cached code round differently, and plans differ.
OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}

log = logging.getLogger(__name__)


def kernel(function: Function) -> Function:
    """Compile ``function`` when it is first called, and keep the machine code on disk if there is a place for it."""
    # Numba notices a change to a kernel's own file, but not to the kernels that it calls. A new name makes it.
    function.__qualname__ += "_" + _fingerprint(Path(inspect.getfile(function)))
    try:
        return _compiled(function, cached=True)
    except RuntimeError:  # Numba can write neither beside the source nor in the home folder
        return _cached_privately(function)


def inline(function: Function) -> Function:
    """A small function that is compiled into the kernels that call it. Called from Python, it stays Python.

    It may read and write the arrays that it is given, but not make or return one. That spares it the counting of
    references to them, which would cost more than its own work.
    """
    return cast(Function, register_jitable(forceinline=True, _nrt=False, **OPTIONS)(function))


def _compiled(function: Function, cached: bool) -> Function:
    return cast(Function, numba.njit(cache=cached, nogil=True, **OPTIONS)(function))


def _cached_privately(function: Function) -> Function:
    """Cache in a temporary folder of the user's own. If there is none, each process compiles afresh."""
    config: Any = numba.config
    usual = config.CACHE_DIR
    try:
        config.CACHE_DIR = str(_private_folder())
        return _compiled(function, cached=True)
    except (OSError, RuntimeError):
        _NOTICE.cached = False
        return _compiled(function, cached=False)
    finally:
        config.CACHE_DIR = usual


def _private_folder() -> Path:
    """Cached code gets run, so nobody else may be able to write here."""
    user = os.getuid() if hasattr(os, "getuid") else None  # on Windows, each user has a temporary folder
    folder = Path(tempfile.gettempdir(), f"uavlib-kernels-{user or 0}")
    folder.mkdir(mode=0o700, exist_ok=True)
    status = folder.lstat()
    if user is not None and (status.st_uid != user or not stat.S_ISDIR(status.st_mode) or status.st_mode & 0o077):
        raise PermissionError(f"{folder} is not private")
    return folder


@cache
def _fingerprint(source: Path) -> str:
    """A hash of a source file and of all that it reaches by relative imports, which is how uavlib imports itself."""
    files = [source]
    for file in files:  # the list grows while it is read
        files += [other for other in _relative_imports(file) if other not in files]
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:8]


@cache
def _relative_imports(source: Path) -> list[Path]:
    def candidates() -> Iterator[Path]:
        for node in ast.parse(source.read_bytes()).body:
            if isinstance(node, ast.ImportFrom) and node.level:
                module = source.parents[node.level - 1].joinpath(*(node.module or "").split("."))
                for path in (module, *(module / alias.name for alias in node.names)):
                    yield from (path.with_suffix(".py"), path / "__init__.py")

    return [path for path in candidates() if path.is_file()]


class _Notice(event.Listener):
    """Says once why the first plan is slow. Routing alone compiles in a few seconds, and goes unannounced."""

    said, cached = False, True

    def on_start(self, started: Any) -> None:
        if self.said or not str(started.data["dispatcher"].__module__).startswith("uavlib.planner."):
            return
        self.said = True
        outlook = (
            "It is stored, so later runs start at once"
            if self.cached
            else "No folder can store it, so every run will wait; set NUMBA_CACHE_DIR to a folder that you can write"
        )
        # As a warning, it reaches stderr even where logging has not been set up.
        log.warning("uavlib is compiling its planner to machine code, which can take a minute or so. %s.", outlook)

    def on_end(self, ended: Any) -> None:
        """Nothing to say."""


_NOTICE = _Notice()
event.register("numba:compile", _NOTICE)
