"""Work on a large field takes long, so its steps are shown even where logging has not been set up."""

import logging
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from uavlib.channel import links_of
from uavlib.scenario import Scenario

log = logging.getLogger("uavlib")

MOST_QUIET_LINKS = 100  # up to here, a plan takes a few seconds


def takes_long(scenario: Scenario) -> bool:
    """This decides only whether progress is shown. What is done differently on a large field, ``sizes`` decides."""
    return len(links_of(scenario)) > MOST_QUIET_LINKS


@contextmanager
def progress_shown(scenario: Scenario, show: Callable[[str], object] | None = None) -> Iterator[None]:
    """While this thread works on a large ``scenario``, pass each step to ``show``, or print it to standard error.

    A program that has given the logger ``uavlib`` a handler or a level decides for itself, and is left alone.
    """
    if not takes_long(scenario) or log.hasHandlers() or log.level:
        yield
        return
    handler = _Steps(show or (lambda line: print(f"uavlib: {line}", file=sys.stderr, flush=True)))
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    try:
        yield
    finally:
        log.setLevel(logging.NOTSET)
        log.removeHandler(handler)


class _Steps(logging.Handler):
    """Warnings go where they would have gone without this handler."""

    def __init__(self, show: Callable[[str], object]) -> None:
        super().__init__()
        self.show, self.thread, self.began_s = show, threading.get_ident(), time.monotonic()

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno >= logging.WARNING and logging.lastResort:
            logging.lastResort.handle(record)
        elif threading.get_ident() == self.thread:
            self.show(f"{record.getMessage()} (after {time.monotonic() - self.began_s:.0f} s)")


# --- A fleet's progress, without the many steps of each of its plans and missions.


@contextmanager
def fleet_progress_shown(scenario: Scenario) -> Iterator[None]:
    """A logger that has been given a level of its own keeps it."""
    quiet = [log for log in map(logging.getLogger, ("uavlib.planner", "uavlib.missions")) if not log.level]
    for log in quiet:
        log.setLevel(max(logging.WARNING, log.getEffectiveLevel()))
    try:
        with progress_shown(scenario):
            yield
    finally:
        for log in quiet:
            log.setLevel(logging.NOTSET)
