"""``load_sites``: a scenario from a site list in a file, a data frame or an array."""

import os
from dataclasses import fields, replace
from typing import Any

import numpy as np

from ..errors import InputError
from ..safe_io import read_bytes
from ..scenario import DEMAND_KEY, Radio, Scenario, Uav, number
from ..scenario.file import MAX_FILE_MB, scenario_from_dict
from .columns import Hints
from .rows import read_sites, site_flows, site_users, table_columns
from .tables import Table, filled, read_table


def load_sites(
    source: Any,
    *,
    data_mbit: float | None = None,
    rate_mbps: float | None = None,
    power_w: float | None = None,
    radio: Radio | None = None,
    uav: Uav | None = None,
    **hints: str | int | None,
) -> Scenario:
    """Make a scenario in which every site uploads to the UAV, or to the site named as its destination.

    ``source`` is a path (CSV, TSV, text columns, xlsx or GeoJSON), a data frame, or an array (n, 2) of x and y.
    ``data_mbit`` asks for one mission and ``rate_mbps`` for a periodic flight. They and ``power_w`` apply to
    the sites that have no value of their own.

    ``hints`` settle what is ambiguous, and are named like the flags that the error messages suggest: ``units``,
    ``decimal``, ``encoding``, ``sheet``, and ``x_column`` and its like for y, lat, lon, name, power, demand and
    destination.
    """
    if unknown := hints.keys() - {field.name for field in fields(Hints)}:
        raise InputError(f"load_sites has no option {min(unknown)!r}")
    given = Hints(**hints)  # type: ignore[arg-type]
    if isinstance(source, str | os.PathLike):
        table = read_table(read_bytes(source, MAX_FILE_MB), str(source), given)
    else:
        table = _in_memory(source)
    scenario = scenario_from_table(table, given, data_mbit, rate_mbps, power_w)
    return replace(scenario, radio=radio or Radio(), uav=uav or Uav())


def sites_from_bytes(
    content: bytes,
    name: str,
    *,
    data_mbit: float | None = None,
    rate_mbps: float | None = None,
    power_w: float | None = None,
    **hints: Any,
) -> Scenario:
    """As ``load_sites``, for the content of a file called ``name``, such as an upload.

    Bad input raises an ``InputError``. Where an option could help, it is a ``messages.SiteListError``, whose
    ``problem`` and ``remedies`` name no flag. Warnings go to the logger ``uavlib.sites``, unless they are collected::

        with messages.collected_warnings() as warnings:  # a list of sentences that name no flag
            scenario = sites_from_bytes(content, "sites.csv", data_mbit=50)
    """
    if len(content) > MAX_FILE_MB * 1e6:
        raise InputError(f"{name} is larger than the limit of {MAX_FILE_MB} MB")
    given = Hints(**hints)
    return scenario_from_table(read_table(content, name, given), given, data_mbit, rate_mbps, power_w)


def scenario_from_table(
    table: Table, hints: Hints, data_mbit: float | None, rate_mbps: float | None, power_w: float | None
) -> Scenario:
    if data_mbit is not None and rate_mbps is not None:
        raise InputError("give either --data-mbit, for one mission, or --rate-mbps, for a periodic flight")
    default = data_mbit if rate_mbps is None else rate_mbps
    periodic = rate_mbps is not None
    if default is None:
        column = table_columns(table, hints, "any").get("demand")
        if column is None or column.unit is None:
            raise InputError(
                f"{table.name}: say how much each site sends, with --data-mbit or --rate-mbps, or in a column "
                "data_mbit or rate_mbps"
            )
        periodic = column.unit.endswith("bps")
    operation = "periodic" if periodic else "one-time"
    key = DEMAND_KEY[operation]
    for name, value in ((key, default), ("power_w", power_w)):
        if value is not None:
            number(value, name, 1e-9, 1e9)
    sites = read_sites(table, hints, key)
    users, flows = site_users(sites, power_w), site_flows(sites, key, default)
    return scenario_from_dict({"operation": operation, "users": users, "flows": flows})


def _in_memory(source: Any) -> Table:
    if hasattr(source, "itertuples"):
        named = source.reset_index() if source.index.name and source.index.name not in source.columns else source
        cells = named.astype(object).where(named.notna(), None).itertuples(index=False)
        return Table("the data frame", [str(header) for header in named.columns], filled(cells))
    try:
        points = np.asarray(source, dtype=float)
    except (TypeError, ValueError):
        points = np.empty(0)
    if points.ndim != 2 or points.shape[1] != 2:
        raise InputError("the sites must be a path, a data frame, or an array of numbers with shape (n, 2)")
    return Table("the array", ["x", "y"], filled(row.tolist() for row in points))
