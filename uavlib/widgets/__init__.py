"""The sliders of the paper's notebooks. The ``explorer`` is that of uavplan."""

from typing import Any

from .._released import forwarded

__all__ = ["explorer"]


def __getattr__(name: str) -> Any:
    if name != "explorer":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return forwarded(name)
