"""MATLAB files: a matrix of sites, or vectors of one length named like headers, such as ``lat`` and ``lon``."""

import json
import os
import struct
import subprocess
import sys
import zlib
from collections import defaultdict
from pathlib import Path
from typing import Any

from uavlib.errors import InputError
from uavlib.scenario import MOST_USERS

from ..hints import Hints, warn
from ..table import Row, Table, choose_sheet, filled, find_header, from_rows
from .workbook import MOST_UNPACKED_MB

MOST_SECONDS = 60
_COMPRESSED = 15  # the type of a compressed variable


def read_matlab(data: bytes, name: str, hints: Hints) -> Table:
    matrices: dict[str, list[Row]] = {}
    vectors: dict[int, dict[str, list[Any]]] = defaultdict(dict)  # by their length
    for variable, matrix in _variables(data, name).items():
        if len(matrix) == 1 or len(matrix[0]) == 1:
            vector = [cell for row in matrix for cell in row]
            vectors[len(vector)][variable] = vector
        if len(matrix) == 2 and len(matrix[0]) > 3 and hints.transpose is None:  # x above y
            matrix = list(zip(*matrix, strict=True))
        if len(matrix[0]) > 1:
            matrices[variable] = filled(enumerate(matrix, 1))
    for group in vectors.values():
        rows = filled(enumerate([list(group), *zip(*group.values(), strict=True)]))
        are_parameters = len(rows) <= 2 and matrices  # single numbers, beside a matrix
        if len(group) > 1 and not are_parameters and find_header(rows, hints):
            matrices["+".join(group)] = rows
    if not matrices:
        raise InputError(
            f"{name} is a MATLAB file with no matrix of up to {MOST_USERS} sites. Save one with a row for each site, "
            "or vectors named x and y, or lat and lon; a MATLAB table is not read, so write it with writetable"
        )

    def merit(rows: list[Row]) -> tuple[bool, ...]:
        return len(rows) > 1, len(rows[0][1]) <= 3 or find_header(rows, hints) is not None

    best = max(map(merit, matrices.values()))
    variable = choose_sheet(
        name, list(matrices), [v for v in matrices if merit(matrices[v]) == best], hints, "variable"
    )
    table = from_rows(f"{name}, variable {variable!r}", matrices[variable], hints)
    if len(table.rows) == 2 and table.headers == ["", ""] and hints.transpose is None:
        warn(f"{table.name} is 2 by 2, and each row was read as a site", "If each column is one, give --transpose")
    return table


def _variables(data: bytes, name: str) -> dict[str, list[Any]]:
    """The file's small matrices, as lists of rows. SciPy can crash on a damaged file, so it runs in its own process."""
    command = [sys.executable, "-P", str(Path(__file__).with_name("matlab_process.py"))]
    try:
        _check_unpacked_size(data, name)
        one_thread = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
        done = subprocess.run(
            command, input=data, capture_output=True, timeout=MOST_SECONDS, check=True, env=one_thread
        )
    except (subprocess.SubprocessError, zlib.error):
        raise InputError(f"{name} is a damaged MATLAB file; save it again with the option -v7, or as CSV") from None
    return json.loads(done.stdout)


def _check_unpacked_size(data: bytes, name: str) -> None:
    """After a header of 128 bytes, each variable starts with its type and its size."""
    layout, at, room = "<II" if data[126:128] == b"IM" else ">II", 128, int(MOST_UNPACKED_MB * 1e6)
    while at + 8 <= len(data):
        kind, size = struct.unpack_from(layout, data, at)
        if kind == _COMPRESSED:
            room -= len(zlib.decompressobj().decompress(data[at + 8 : at + 8 + size], room + 1))
        if room < 0:
            raise InputError(f"{name} unpacks to more than the limit of {MOST_UNPACKED_MB} MB")
        at += 8 + size
