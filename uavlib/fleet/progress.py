"""A fleet's progress, without the many steps of each of its plans and missions."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from ..plan.progress import progress_shown
from ..scenario import Scenario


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
