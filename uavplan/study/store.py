"""A study's folder: study.json says what it is, and results.csv holds its rows.

A finished case is first written to a file of its own in cases/, so that a killed run loses nothing. Those
files are merged into results.csv when a run ends.
"""

import io
import json
from contextlib import suppress
from dataclasses import fields
from pathlib import Path
from textwrap import shorten
from typing import Any

import pandas as pd

from uavlib._version import __version__
from uavlib.errors import InputError
from uavlib.paper.search import CONVERGED, RULE, Rule
from uavlib.safe_io import decode, parse_json, read_bytes, write_text

from .cases import Setting

FORMAT = "uavlib-study"
VERSIONS = (1, 2)  # the second has a setting other than the paper's, and the columns for energy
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
WITH_ENERGY = COLUMNS | {"energy_wh": float, "lower_bound_wh": float}


def read_results(path: Path, columns: dict[str, type] = COLUMNS) -> pd.DataFrame:
    text = decode(read_bytes(path, 1000), str(path))
    blanks = {column: [""] for column, kind in columns.items() if kind is float}
    try:
        return pd.read_csv(io.StringIO(text), dtype=columns, keep_default_na=False, na_values=blanks)[list(columns)]
    except (ValueError, KeyError) as error:
        raise InputError(f"{path} is not a study's table as uavlib writes it: {error}") from None


class Store:
    def __init__(self, folder: Path, grid: dict[str, Any], setting: dict[str, Any]) -> None:
        """``grid`` and ``setting`` say what the study is. The paper's own setting is empty."""
        self.columns = WITH_ENERGY if setting else COLUMNS
        self.ranked_by = "energy_wh" if setting.get("objective") == "energy" else "duration_s"
        self.table, self.journal = folder / "results.csv", folder / "cases"
        header = folder / "study.json"
        if header.exists():
            _refuse_other(header, grid, setting)
        elif self.table.exists() or self.journal.exists():
            raise InputError(f"{folder} holds results but no study.json to say what they are; choose another folder")
        else:
            content = {"format": FORMAT, "version": 2 if setting else 1, "uavlib": __version__, **grid, **setting}
            write_text(header, json.dumps(content, indent=1) + "\n")
        rows = read_results(self.table, self.columns).to_dict("records") if self.table.exists() else []
        rows += [_read_json(path) for path in self.journal.glob("[0-9]*.json")]
        self.rows = {row["case"]: row for row in rows}

    def add(self, row: dict[str, Any]) -> None:
        write_text(self.journal / f"{row['case']}.json", json.dumps(row))
        self.rows[row["case"]] = row

    def write_table(self) -> pd.DataFrame:
        """Merge the journal into results.csv. Plans that pass the check are ranked within their scenario."""
        rows = [self.rows[case] for case in sorted(self.rows)]
        table = pd.DataFrame(rows, columns=list(self.columns)).astype(self.columns)
        holding = table[table["status"] == "ok"].groupby(["layout", "operation", "demand"])
        table["rank"] = holding[self.ranked_by].rank(method="min")
        write_text(self.table, table.to_csv(index=False, lineterminator="\n"))
        for case in self.rows:
            (self.journal / f"{case}.json").unlink(missing_ok=True)
        with suppress(OSError):
            self.journal.rmdir()
        return table


def rule_for(folder: Path) -> Rule:
    """A study that names no rule was begun with the fitted one, and is finished with it."""
    stored = _read_json(folder / "study.json") if (folder / "study.json").exists() else None
    return RULE if isinstance(stored, dict) and not stored.get("rule") else CONVERGED


def _read_json(path: Path) -> Any:
    return parse_json(decode(read_bytes(path, 10), str(path)), str(path))


def _refuse_other(header: Path, grid: dict[str, Any], setting: dict[str, Any]) -> None:
    stored = _read_json(header)
    if not isinstance(stored, dict) or stored.get("format") != FORMAT or stored.get("version") not in VERSIONS:
        raise InputError(f"{header} is not a study of version 1 or 2; choose another folder")
    for key, value in (grid | {field.name: setting.get(field.name) for field in fields(Setting)}).items():
        if stored.get(key) != value:
            raise InputError(
                f"{header.parent} holds a different study: its {_difference(key, stored.get(key), value)}. "
                "Choose another folder, or repeat that study's settings"
            )


def _difference(key: str, stored: Any, asked: Any) -> str:
    """In a few words, also where the values are whole radios with their tables."""
    if isinstance(stored, dict) and isinstance(asked, dict):
        inner = next(inner for inner in stored | asked if stored.get(inner) != asked.get(inner))
        return _difference(f"{key}.{inner}", stored.get(inner), asked.get(inner))
    ours, theirs = ("the default" if value is None else shorten(str(value), 200) for value in (stored, asked))
    return f"{key} is {ours}, not {theirs}"
