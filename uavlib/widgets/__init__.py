"""What the notebooks offer their reader: comparisons, exercises and sliders. The ``explorer`` is that of uavplan."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from .._released import forwarded

__all__ = ["explorer"]


def compare(what: str, found: float, expected: float, tolerance: float) -> None:
    """Say whether two numbers agree to the share ``tolerance``. With other parameters they may not, so go on anyway."""
    agrees = abs(found - expected) <= tolerance * abs(expected) + 1e-9
    print(f"{what}: {found:.4g} {'agrees with' if agrees else 'DIFFERS from'} {expected:.4g}")


@contextmanager
def exercise() -> Iterator[None]:
    """Run the check of a reader's answer, and say how it went."""
    try:
        yield
    except NotImplementedError:
        print("Not answered yet.")
    except AssertionError as error:
        print(f"Not yet: {error}.")
    else:
        print("Correct.")


def __getattr__(name: str) -> Any:
    if name != "explorer":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return forwarded(name)
