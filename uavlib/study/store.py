"""A study's folder: study.json says what it is, and results.csv holds its rows.

A finished case is first written to a file of its own in cases/, so that a killed run loses nothing. Those
files are merged into results.csv when a run ends.
"""

import io
import json
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd

from .._version import __version__
from ..errors import InputError
from ..safe_io import decode, parse_json, read_bytes, write_text

FORMAT, VERSION = "uavlib-study", 1
COLUMNS = {
    "case": int,
    "layout": int,
    "operation": str,
    "demand": float,
    "method": str,
    "start": str,
    "status": str,
    "duration_s": float,
    "lower_bound_s": float,
    "delivered": float,
    "rank": float,
    "seconds": float,
    "cause": str,
}


def read_table(path: Path) -> pd.DataFrame:
    text = decode(read_bytes(path, 1000), str(path))
    blanks = {column: [""] for column, kind in COLUMNS.items() if kind is float}
    try:
        return pd.read_csv(io.StringIO(text), dtype=COLUMNS, keep_default_na=False, na_values=blanks)[list(COLUMNS)]
    except (ValueError, KeyError) as error:
        raise InputError(f"{path} is not a study's table as uavlib writes it: {error}") from None


class Store:
    def __init__(self, folder: Path, identity: dict[str, Any]) -> None:
        self.table, self.journal = folder / "results.csv", folder / "cases"
        header = folder / "study.json"
        if header.exists():
            _refuse_other(header, identity)
        elif self.table.exists() or self.journal.exists():
            raise InputError(f"{folder} holds results but no study.json to say what they are; choose another folder")
        else:
            content = {"format": FORMAT, "version": VERSION, "uavlib": __version__, **identity}
            write_text(header, json.dumps(content, indent=1) + "\n")
        rows = read_table(self.table).to_dict("records") if self.table.exists() else []
        rows += [_read_json(path) for path in self.journal.glob("[0-9]*.json")]
        self.rows = {row["case"]: row for row in rows}

    def add(self, row: dict[str, Any]) -> None:
        write_text(self.journal / f"{row['case']}.json", json.dumps(row))
        self.rows[row["case"]] = row

    def write_table(self) -> pd.DataFrame:
        """Merge the journal into results.csv. Plans that pass the check are ranked within their scenario."""
        table = pd.DataFrame([self.rows[case] for case in sorted(self.rows)], columns=list(COLUMNS)).astype(COLUMNS)
        holding = table[table["status"] == "ok"].groupby(["layout", "operation", "demand"])
        table["rank"] = holding["duration_s"].rank(method="min")
        write_text(self.table, table.to_csv(index=False, lineterminator="\n"))
        for case in self.rows:
            (self.journal / f"{case}.json").unlink(missing_ok=True)
        with suppress(OSError):
            self.journal.rmdir()
        return table


def _read_json(path: Path) -> Any:
    return parse_json(decode(read_bytes(path, 10), str(path)), str(path))


def _refuse_other(header: Path, identity: dict[str, Any]) -> None:
    stored = _read_json(header)
    if not isinstance(stored, dict) or (stored.get("format"), stored.get("version")) != (FORMAT, VERSION):
        raise InputError(f"{header} is not a study of version {VERSION}; choose another folder")
    for key, value in identity.items():
        if stored.get(key) != value:
            raise InputError(
                f"{header.parent} holds a different study: its {key} is {stored.get(key)}, not {value}. "
                "Choose another folder, or repeat that study's settings"
            )
