"""Errors and warnings about a site list. Each keeps its cause apart from the flags that would settle it."""

import logging
import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, NamedTuple

from ..errors import InputError

log = logging.getLogger("uavlib.sites")
_collected: ContextVar[list[str] | None] = ContextVar("collected warnings", default=None)


class Remedy(NamedTuple):
    """One way out of an error: read the list again with ``hints`` added."""

    hints: dict[str, Any]  # keywords of load_sites with their values, such as {"units": "degrees"}
    when: str  # the case in which this is the right way, such as "if x and y are metres"

    def __str__(self) -> str:
        words = []
        for key, value in self.hints.items():
            words.append(("--no-" if value is False else "--") + key.replace("_", "-"))
            if not isinstance(value, bool):
                words.append(_quoted(str(value)))
        return " ".join([*words, self.when])


def _quoted(word: str) -> str:
    """Double quotes are the only kind that cmd.exe takes."""
    if re.fullmatch(r"[\w@+=:,./-]+", word):
        return word
    return '"' + re.sub('"' if os.name == "nt" else r'["$`\\]', r"\\\g<0>", word) + '"'


class SiteListError(InputError):
    """A site list that an option may make readable.

    ``problem`` is the message without any flag, and ``remedies`` lists the ways out. ``str(error)`` adds them as
    flags, and then ``advice``, which is about flags whose values only the list's owner knows.
    """

    def __init__(self, problem: str, remedies: Sequence[Remedy] = (), advice: str = "") -> None:
        ways = "Give " + "; or ".join(map(str, remedies)) if remedies else ""
        super().__init__(". ".join(part for part in (problem, ways, advice) if part))
        self.problem = problem
        self.remedies = list(remedies)


def warn(problem: str, advice: str = "") -> None:
    """Warn of something that was assumed or skipped. Only ``advice`` may name flags."""
    collected = _collected.get()
    if collected is None:
        log.warning("%s", f"{problem}. {advice}" if advice else problem)
    else:
        collected.append(problem)


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Within the block, warnings about site lists go to the list that this yields, without flags, not to the log."""
    warnings: list[str] = []
    token = _collected.set(warnings)
    try:
        yield warnings
    finally:
        _collected.reset(token)
