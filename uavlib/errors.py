"""The three ways a request can fail. Each message is written for the person who made the request."""


class UavlibError(Exception):
    """Base of every error that uavlib raises on purpose."""


class InputError(UavlibError, ValueError):
    """A scenario, file or argument is wrong. The message names the field or row and the cause."""


class InfeasibleError(UavlibError):
    """No plan meets the demands.

    ``proven`` tells whether none exists or none was found. ``share``, where known, is the largest
    fraction of every demand that can be met at once.
    """

    def __init__(self, message: str, proven: bool = False, share: float | None = None) -> None:
        super().__init__(message)
        self.proven = proven
        self.share = share


class SolverError(UavlibError):
    """A numerical solver failed, and so did its fallbacks."""
