"""``load_sites``: a scenario from a site list in a file, a data frame or an array."""

import os
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from uavlib.errors import InputError
from uavlib.safe_io import read_bytes
from uavlib.scenario import DEMAND_KEY, Radio, Scenario, Uav, geo, number
from uavlib.scenario.file import MAX_FILE_MB, scenario_from_dict

from ..geometry import describe
from .columns import columns_of, demand_column, demand_key_of
from .formats import read_table
from .hints import Hints, SiteListError
from .rows import read_sites, site_flows, site_users, warn_of_heights
from .table import Table, filled


def load_sites(
    source: Any,
    *,
    data_mbit: float | None = None,
    rate_mbps: float | None = None,
    power_w: float | None = None,
    radio: Radio | None = None,
    uav: Uav | None = None,
    **hints: Any,
) -> Scenario:
    """Make a scenario in which every site uploads to the UAV, or to the site named as its destination.

    ``source`` is a path (CSV, text columns, xlsx, GeoJSON, KML, KMZ, GPX or MATLAB), a data frame, or an array
    (n, 2) of x and y. ``data_mbit`` asks for one mission and ``rate_mbps`` for a periodic flight. They and
    ``power_w`` apply to the sites that have no value of their own. The scenario's ``source`` says what was read.

    ``hints`` settle what is ambiguous, and are named like the flags that the error messages suggest: ``crs``,
    ``skip_missing``, ``units``, ``order``, ``transpose``, ``decimal``, ``encoding``, ``sheet``, and ``x_column``
    and its like for y, lat, lon, position, name, power, demand and destination.
    """
    given = Hints.from_keywords(hints)
    if isinstance(source, str | os.PathLike):
        table = read_table(read_bytes(source, MAX_FILE_MB), str(source), given)
    else:
        table = _in_memory(source, given)
    scenario = scenario_from_table(table, given, data_mbit, rate_mbps, power_w, uav or Uav())
    return replace(scenario, radio=radio or Radio())


def sites_from_bytes(
    content: bytes,
    name: str,
    *,
    data_mbit: float | None = None,
    rate_mbps: float | None = None,
    power_w: float | None = None,
    uav: Uav | None = None,
    **hints: Any,
) -> Scenario:
    """As ``load_sites``, for the content of a file called ``name``, such as an upload.

    Bad input raises an ``InputError``. Where an option could help, it is a ``hints.SiteListError``, whose
    ``problem`` and ``remedies`` name no flag. Warnings go to the logger ``uavlib.sites``, unless they are collected::

        with hints.collected_warnings() as warnings:  # a list of sentences that name no flag
            scenario = sites_from_bytes(content, "sites.csv", data_mbit=50)
    """
    if len(content) > MAX_FILE_MB * 1e6:
        raise InputError(f"{name} is larger than the limit of {MAX_FILE_MB} MB")
    given = Hints.from_keywords(hints)
    return scenario_from_table(read_table(content, name, given), given, data_mbit, rate_mbps, power_w, uav or Uav())


def scenario_from_table(
    table: Table, hints: Hints, data_mbit: float | None, rate_mbps: float | None, power_w: float | None, uav: Uav
) -> Scenario:
    if data_mbit is not None and rate_mbps is not None:
        raise InputError("give either --data-mbit, for one mission, or --rate-mbps, for a periodic flight")
    default = data_mbit if rate_mbps is None else rate_mbps
    key = _own_demand_key(table, hints) if default is None else "data_mbit" if rate_mbps is None else "rate_mbps"
    for name, value in ((key, default), ("power_w", power_w)):
        if value is not None:
            number(value, name, 1e-9, 1e9)
    sites, account = read_sites(table, hints, key)
    operation = next(operation for operation in DEMAND_KEY if DEMAND_KEY[operation] == key)
    users, flows = site_users(sites, power_w), site_flows(table.name, sites, key, default)
    scenario = scenario_from_dict({"operation": operation, "users": users, "flows": flows})
    warn_of_heights(table.name, {site.name: site.height_m for site in sites}, uav.altitude_m)
    return with_source(replace(scenario, uav=uav), account)


def with_source(scenario: Scenario, account: str) -> Scenario:
    """The scenario, with the line that says what was read and where on Earth that is."""
    points = scenario.positions_m
    span_m = np.ptp(points, axis=0).max()
    across = f"{span_m / 1000:,.1f} km across" if span_m >= 1000 else f"{span_m:.0f} m across"
    if scenario.origin is None:
        place = "not placed on the Earth, so with no mission"
    else:
        place = f"around {describe(geo.to_degrees(scenario.origin, *points.mean(axis=0)))}"
    return replace(scenario, source=f"Read {account}; {across}, {place}")


def also_read(scenario: Scenario, lines: Iterable[str]) -> Scenario:
    """The scenario, with further lines on what was read."""
    return replace(scenario, source="\n".join(filter(None, [scenario.source, *lines])))


def _own_demand_key(table: Table, hints: Hints) -> str:
    """Whether the list's own demands are amounts or rates."""
    column = demand_column(table, columns_of(table), hints, None)
    if column is None or (key := demand_key_of(column)) is None:
        advice = "Give --data-mbit or --rate-mbps, or add a column data_mbit or rate_mbps"
        raise SiteListError(f"{table.name} does not say how much each site sends, in Mbit or Mbps", advice=advice)
    return key


def _in_memory(source: Any, hints: Hints) -> Table:
    if hasattr(source, "itertuples"):
        named = source.reset_index() if source.index.name and source.index.name not in source.columns else source
        cells = named.astype(object).where(named.notna(), None).itertuples(index=False)
        crs = source.crs if hasattr(type(source), "crs") else None  # of a GeoPandas frame
        return Table(
            "the data frame", list(map(str, named.columns)), filled(enumerate(cells, 1)), crs=crs, in_memory=True
        )
    try:
        points = np.asarray(source, dtype=float)
    except (TypeError, ValueError):
        points = np.empty(0)
    points = points.T if hints.transpose else points
    if points.ndim != 2 or points.shape[1] != 2:
        problem = "the sites must be a path, a data frame, or an array of numbers with shape (n, 2)"
        raise InputError(problem + "; transpose this one" * (points.ndim == 2 and len(points) == 2))
    return Table("the array", ["x", "y"], filled(enumerate(map(np.ndarray.tolist, points), 1)), in_memory=True)
