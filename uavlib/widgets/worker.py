"""A background thread that works on the newest request only."""

import threading
from collections.abc import Callable

from ..paper.search import checkpoint

Job = Callable[[Callable[[], None]], None]


class Stale(Exception):
    """A newer request has replaced the one at work."""


class LatestOnly:
    """A job is called with a function that raises ``Stale`` once the job is no longer wanted."""

    def __init__(self) -> None:
        self.lock, self._idle = threading.RLock(), threading.Event()
        self._waiting: Job | None = None
        self._idle.set()

    def submit(self, job: Job) -> None:
        with self.lock:
            self._waiting = job
            if self._idle.is_set():
                self._idle.clear()
                threading.Thread(target=self._work, daemon=True).start()

    def wait(self, timeout_s: float | None = None) -> bool:
        """Block until nothing is left to do."""
        return self._idle.wait(timeout_s)

    def _still_wanted(self) -> None:
        if self._waiting is not None:
            raise Stale

    def _work(self) -> None:
        checkpoint.set(self._still_wanted)
        while True:
            with self.lock:
                job, self._waiting = self._waiting, None
                if job is None:
                    self._idle.set()
                    return
            try:
                job(self._still_wanted)
            except Stale:
                continue
