"""Run a function over many items, in several processes, and yield results as they finish."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from typing import Any

from joblib import Parallel, cpu_count, delayed
from tqdm import tqdm

from ..errors import InputError, UavlibError

LOST = "a worker was lost. What had finished is stored; run the same command again to do the rest"


def check_jobs(jobs: int | None) -> None:
    if jobs is not None and (not isinstance(jobs, int) or jobs < 1):
        raise InputError(f"jobs must be a whole number from 1, not {jobs!r}")


def as_finished(function: Callable[[Any], Any], items: Sequence[Any], jobs: int | None = None) -> Iterator[Any]:
    """``jobs`` defaults to one process a core."""
    check_jobs(jobs)
    run = Parallel(min(jobs or cpu_count(), len(items) or 1), batch_size=1, return_as="generator_unordered")
    try:
        yield from run(delayed(function)(item) for item in items)
    except BrokenExecutor:
        raise UavlibError(LOST) from None


def with_progress_bar(results: Iterable[Any], count: int, label: str | None) -> Iterable[Any]:
    """It shows the time left, unless there is no ``label`` or nothing to do."""
    return tqdm(results, label, count, disable=not (label and count), unit="case", smoothing=0, mininterval=1)
