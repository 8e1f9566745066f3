"""A program for ``matlab.py``: a MATLAB file comes in, and its small matrices go out as JSON."""

import io
import json
import sys
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

MOST_BYTES = 2**31  # of memory
MOST_CELLS = 20_000  # in one matrix
MOST_NESTING = 3  # of structures


def matrices(name: str, value: Any) -> Iterator[tuple[str, list[Any]]]:
    """Each real matrix, and each cell array of single values, with those in the fields of a structure."""
    if type(value).__name__ != "ndarray" or value.ndim != 2 or not 0 < value.size <= MOST_CELLS:
        return
    if value.dtype.names and name.count(".") < MOST_NESTING:
        for field in value.dtype.names:
            yield from matrices(f"{name}.{field}", value[field].item() if value.size == 1 else value[field])
    elif value.dtype.kind in "fiu":
        yield name, value.tolist()
    elif value.dtype.kind == "O" and all(cell.size == 1 and cell.dtype.kind in "fiuU" for cell in value.flat):
        yield name, [[cell.item() for cell in row] for row in value]


def main() -> None:
    from scipy.io import loadmat

    with suppress(ImportError, ValueError, OSError):  # not every system has this limit
        import resource

        resource.setrlimit(resource.RLIMIT_AS, (MOST_BYTES, MOST_BYTES))
    variables = loadmat(io.BytesIO(sys.stdin.buffer.read()))
    found = (pair for name, value in variables.items() if not name.startswith("__") for pair in matrices(name, value))
    json.dump(dict(found), sys.stdout)


if __name__ == "__main__":
    main()
