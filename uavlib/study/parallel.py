"""Run a function over many items, in local processes or on a Dask cluster, and yield results as they finish."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from itertools import islice
from typing import Any

from joblib import Parallel, cpu_count, delayed
from tqdm import tqdm

from ..errors import InputError, UavlibError

LOST = "a worker was lost. What had finished is stored; run the same command again to do the rest"


def check_jobs(jobs: int | None) -> None:
    if jobs is not None and (not isinstance(jobs, int) or jobs < 1):
        raise InputError(f"jobs must be a whole number from 1, not {jobs!r}")


def as_finished(
    function: Callable[[Any], Any],
    items: Sequence[Any],
    jobs: int | None = None,
    scheduler: str | None = None,
    label: str | None = None,
) -> Iterator[Any]:
    """``jobs`` defaults to one process a core. With a ``label``, a progress bar shows the time left."""
    check_jobs(jobs)
    if items:
        results = _on_cluster(function, items, scheduler) if scheduler else _local(function, items, jobs)
        yield from tqdm(results, label, len(items), disable=label is None, unit="case", smoothing=0, mininterval=1)


def _local(function: Callable[[Any], Any], items: Sequence[Any], jobs: int | None) -> Iterator[Any]:
    run = Parallel(min(jobs or cpu_count(), len(items)), batch_size=1, return_as="generator_unordered")
    try:
        yield from run(delayed(function)(item) for item in items)
    except BrokenExecutor:
        raise UavlibError(LOST) from None


def _on_cluster(function: Callable[[Any], Any], items: Sequence[Any], address: str) -> Iterator[Any]:
    try:
        import distributed
    except ImportError:
        raise InputError('a scheduler needs Dask; install the "dask" extra of uavlib') from None
    try:
        client = distributed.Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach the scheduler at {address}: {error}") from None
    with client:
        waiting, running = iter(items), distributed.as_completed(loop=client.loop)

        def top_up() -> None:  # only a few tasks a thread are out at once, so memory stays flat
            room = 2 * max(1, sum(client.nthreads().values())) - running.count()
            running.update([client.submit(function, item, pure=False) for item in islice(waiting, max(room, 0))])

        try:
            top_up()
            for future in running:
                yield future.result()
                top_up()
        except ModuleNotFoundError as error:
            raise InputError(f"the workers lack a package that the study needs: {error}") from None
        except (distributed.KilledWorker, distributed.CancelledError, OSError):
            raise UavlibError(LOST) from None
