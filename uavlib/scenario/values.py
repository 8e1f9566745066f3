"""Checks of single values and of the keys of a table, whose errors name the field and the cause."""

import difflib
import math
from collections.abc import Iterable, Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np

from ..errors import InputError

MAX_COORDINATE_M = 1e8

Point = tuple[float, float]


def number(value: Any, name: str, low: float, high: float) -> float:
    """Return ``value`` as a float within [low, high], or refuse it under ``name``."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise InputError(f"{name} must be a number, not {value!r}")
    if value != value or value in (math.inf, -math.inf):
        raise InputError(f"{name} must be finite, not {value}")
    if low > 0 and value <= 0:
        raise InputError(f"{name} must be positive, not {value}")
    if value < low or not value <= high:
        raise InputError(f"{name} must be between {low:g} and {high:g}, not {value}")
    return float(value)


def choice(value: Any, name: str, options: tuple[str, ...]) -> None:
    """Refuse a ``value`` that is none of ``options``."""
    if not isinstance(value, str) or value not in options:
        raise InputError(f"{name} must be one of {', '.join(map(repr, options))}, not {value!r}")


def keep_numbers(record: Any, label: str, **limits: tuple[float, float]) -> None:
    for key, (low, high) in limits.items():
        object.__setattr__(record, key, number(getattr(record, key), label + key, low, high))


def keep_word(record: Any, key: str, label: str, options: tuple[str, ...]) -> None:
    """Take one of ``options``, in capitals too."""
    word = getattr(record, key)
    if isinstance(word, str) and word.strip().lower() in options:
        object.__setattr__(record, key, word.strip().lower())
    choice(getattr(record, key), label + key, options)


def keep_pair(record: Any, key: str, label: str, **limits: float) -> None:
    pair = getattr(record, key)
    if pair is None:
        return
    if not isinstance(pair, tuple | list | np.ndarray) or len(pair) != 2:
        raise InputError(f"{label} must be a pair ({', '.join(limits)}), not {pair!r}")
    parts = zip(pair, limits.items(), strict=True)
    object.__setattr__(record, key, tuple(number(v, f"{label}.{n}", -top, top) for v, (n, top) in parts))


def known_keys(value: Any, label: str, required: Iterable[str], optional: Iterable[str]) -> dict[str, Any]:
    """``value`` as a dictionary that has every required key and no unknown one."""
    if not isinstance(value, Mapping):
        raise InputError(f"{label} must be a table of keys and values, not {type(value).__name__}")
    known = [*required, *optional]
    for key in value:
        if key not in known:
            near = difflib.get_close_matches(str(key).lower(), known, n=1)
            hint = f"did you mean {near[0]!r}?" if near else f"the keys are {', '.join(known)}"
            raise InputError(f"{label} has an unknown key {key!r}; {hint}")
    for key in required:
        if key not in value:
            raise InputError(f"{label} lacks the key {key!r}")
    return dict(value)


def whole_number(value: Any, name: str, low: int, high: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        raise InputError(f"{name} must be a whole number from {low} to {high}, not {value!r}")
    return int(value)
