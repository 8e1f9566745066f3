"""The stored studies of the paper's claims, and the statistics that the claims notebook draws on."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from . import run_study
from .store import read_results

SEED = 1
STUDIES: dict[str, dict[str, Any]] = {
    "claims": {},
    "limits": {"rates_mbps": [13.5, 14.5], "data_mbit": [3000, 6000], "starts": ["proposed"]},
}


class Estimate(NamedTuple):
    """A median over layouts, with its 95 % interval."""

    median: float
    low: float
    high: float

    def text(self, spec: str = ".2f") -> str:
        return f"{self.median:{spec}} ({self.low:{spec}} to {self.high:{spec}})"

    def verdict(self, least: float, most: float) -> str:
        """Whether the interval lies inside the range that a claim implies, outside it, or across its edge."""
        if least < self.low and self.high <= most:
            return "holds"
        return "does not hold" if self.high <= least or most < self.low else "unclear"


def stored() -> pd.DataFrame:
    folder = Path(__file__).parents[1] / "data"
    return pd.concat([read_results(folder / name / "results.csv") for name in STUDIES], ignore_index=True)


def recomputed(folder: Path, layouts: int, jobs: int | None) -> pd.DataFrame:
    tables = [run_study(folder / name, layouts, SEED, jobs=jobs, **grid) for name, grid in STUDIES.items()]
    return pd.concat(tables, ignore_index=True)


def durations(table: pd.DataFrame, operation: str, demand: float) -> pd.DataFrame:
    """A row for each layout, and a column for each start and the joint planner. No plan counts as infinite."""
    rows = table[(table["operation"] == operation) & (table["demand"] == demand)]
    rows = rows.assign(column=rows["start"].where(rows["method"] == "paper", rows["method"]))
    return rows.pivot(index="layout", columns="column", values="duration_s").fillna(np.inf)


def ratio(a: pd.Series, b: pd.Series) -> pd.Series:
    """a / b, which is 1 where both hover or both fail."""
    return (a / b).fillna(1.0)


def estimate(values: pd.Series) -> Estimate:
    """The interval comes from order statistics, so it assumes no distribution and bears infinite values."""
    from scipy.stats import binom

    ranked = np.sort(values.dropna().to_numpy())
    if not len(ranked):
        return Estimate(np.nan, -np.inf, np.inf)
    outside = int(binom.ppf(0.025, len(ranked), 0.5))
    low, high = (ranked[outside - 1], ranked[-outside]) if outside else (-np.inf, np.inf)
    return Estimate(float(np.median(ranked)), float(low), float(high))
