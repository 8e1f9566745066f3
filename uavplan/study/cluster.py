"""Run a study's cases on a Dask cluster."""

from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import Any

from uavlib.errors import InputError, UavlibError
from uavlib.solvers.parallel import LOST


def on_cluster(function: Callable[[Any], Any], items: Sequence[Any], address: str) -> Iterator[Any]:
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
