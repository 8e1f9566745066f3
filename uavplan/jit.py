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
PACKAGES = ("uavlib", "uavplan")

log = logging.getLogger("uavlib.solvers.jit")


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
    """A hash of a source file and of all others, in either package, that its machine code is made from."""
    found = [(source, "")]
    for file, name in found:  # the list grows while it is read
        found += [each for each in _needed_imports(file, name) if each not in found]
    return hashlib.sha256(b"".join(file.read_bytes() for file in dict(found))).hexdigest()[:8]


@cache
def _needed_imports(source: Path, wanted: str) -> list[tuple[Path, str]]:
    """The imported names that a file's kernels and its ``wanted`` name depend on, each with the file it comes from."""
    statements, defined = _parsed(source)
    names = {wanted} if wanted != "*" else set(defined)
    names |= {name for name in defined if _is_compiled(defined[name])}
    waiting = list(names)
    while waiting:
        uses = {node.id for node in _parts(defined.get(waiting.pop())) if isinstance(node, ast.Name)}
        waiting += uses - names
        names |= uses
    imports = []
    for node in (each for each in statements if isinstance(each, ast.ImportFrom)):
        root = source.parents[node.level - 1] if node.level else _top_folder(source)
        module = root.joinpath(*(node.module or "").split("."))
        if not node.level and module.parts[len(root.parts)] not in PACKAGES:
            continue
        for alias in (each for each in node.names if (each.asname or each.name) in names):
            for path, name in ((module, alias.name), (module / alias.name, "*")):
                imports += [(file, name) for file in (path.with_suffix(".py"), path / "__init__.py") if file.is_file()]
    return imports


@cache
def _parsed(source: Path) -> tuple[list[ast.stmt], dict[str, ast.stmt]]:
    """A file's statements, and those that define each name."""
    statements = ast.parse(source.read_bytes()).body
    defined: dict[str, ast.stmt] = {}
    for node in statements:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            defined[node.name] = node
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            stored = (each for each in ast.walk(node) if isinstance(each, ast.Name) and isinstance(each.ctx, ast.Store))
            defined |= {each.id: node for each in stored}
    return statements, defined


def _is_compiled(node: ast.stmt) -> bool:
    return any(ast.unparse(mark) in ("kernel", "inline") for mark in getattr(node, "decorator_list", ()))


def _parts(node: ast.stmt | None) -> Iterator[ast.AST]:
    """Of a class, machine code knows only the fields."""
    if isinstance(node, ast.ClassDef):
        yield from (part for each in node.body if not isinstance(each, ast.FunctionDef) for part in ast.walk(each))
    elif node is not None:
        yield from ast.walk(node)


def _top_folder(source: Path) -> Path:
    """Where a file's package lies, and the other one beside it."""
    return next(folder for folder in source.parents if not (folder / "__init__.py").exists())


class _Notice(event.Listener):
    """Says once why the first plan is slow. Routing alone compiles in a few seconds, and goes unannounced."""

    said, cached = False, True

    def on_start(self, started: Any) -> None:
        module = str(started.data["dispatcher"].__module__)
        if self.said or not module.startswith("uavplan.planner.") or module.endswith(".annealing"):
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
