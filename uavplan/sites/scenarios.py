"""``load_scenario``: a scenario file, whose users may be written out or stand in a site list beside it."""

import re
import tomllib
from collections.abc import Callable, Iterable, Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

from uavlib.errors import InputError
from uavlib.safe_io import PathLike, decode, parse_json, read_bytes
from uavlib.scenario import DEMAND_KEY, Scenario
from uavlib.scenario.file import MAX_FILE_MB, scenario_from_dict, top_table
from uavlib.scenario.values import known_keys

from .curves import VALUES, load_curve
from .formats import read_table
from .formats.maps import as_dict
from .hints import Hints
from .load import also_read, with_source
from .rows import Site, read_sites, site_flows, site_users, warn_of_heights
from .zones import with_zones


def load_scenario(path: PathLike) -> Scenario:
    """Read a scenario from a TOML file, or from a JSON file with the same keys."""
    return parse_scenario(read_bytes(path, MAX_FILE_MB), str(path), Path(path).parent)


def is_scenario(content: bytes, name: str) -> bool:
    """Whether a file is meant as a scenario, and not as a site list, which may be named .json too."""
    text = content.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    other_json = text.startswith(b"[") or re.search(rb'"(features|geometry|arcs|fileType)"\s*:', text)
    return name.lower().endswith(".toml") or (name.lower().endswith(".json") and not other_json)


def parse_scenario(
    content: bytes,
    name: str,
    folder: Path | None = None,
    changed: Callable[[Scenario], Scenario] = lambda scenario: scenario,
    more_zones: Mapping[str, list[Path]] | None = None,
) -> Scenario:
    """The scenario in a file's content. Its users, zones and radio tables may stand in files in ``folder``.

    Which zones and heights matter depends on the flight. So the scenario is first ``changed``, as flags ask, and the
    files in ``more_zones``, by the arguments of ``with_zones``, are read together with its own.
    """
    data, zone_files = parse_keys(content, name), dict(more_zones or {})
    sites: list[Site] = []
    try:
        top, account, tables = top_table(data), None, []
        if folder is not None:
            for key in ("no_fly", "keep_in"):
                if isinstance(top.get(key), str):
                    zone_files[key] = [folder / top.pop(key), *zone_files.get(key, ())]
            if isinstance(top["users"], str | Mapping):
                sites, account = _read_site_list(top, folder)
            tables = _read_tables(top, folder)
        scenario = scenario_from_dict(top)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    if account is None:
        count, in_degrees = len(scenario.users), any("lat" in user for user in top["users"])
        keys_read = "lat and lon, in degrees" if in_degrees else "x_m and y_m, in metres"
        account = f"{count} user{'s' * (count > 1)} from {name}: {keys_read}"
    scenario = changed(also_read(with_source(scenario, account), tables))
    warn_of_heights(name, {site.name: site.height_m for site in sites}, scenario.uav.altitude_m)
    return with_zones(scenario, **zone_files)


def _file_and_options(given: Any, label: str, folder: Path, known: Iterable[str]) -> tuple[Path, dict[str, Any]]:
    """A file is given by its name, or by a table with that under "file"."""
    options = known_keys({"file": given} if isinstance(given, str) else given, label, ("file",), known)
    return folder / str(options.pop("file")), options


def _read_site_list(top: dict[str, Any], folder: Path) -> tuple[list[Site], str]:
    """Write out the users of a site list in ``top``, and its own demands where the scenario has no flows."""
    path, options = _file_and_options(top["users"], "users", folder, (field.name for field in fields(Hints)))
    hints, demand_key = Hints(**options), None if "flows" in top else DEMAND_KEY[top["operation"]]
    sites, account = read_sites(read_table(read_bytes(path, MAX_FILE_MB), str(path), hints), hints, demand_key)
    top["users"] = site_users(sites)
    if demand_key:
        top["flows"] = site_flows(str(path), sites, demand_key, None)
    return sites, account


def _read_tables(top: dict[str, Any], folder: Path) -> list[str]:
    """Write out the radio's tables that stand in files, and say what was read."""
    radio, accounts = as_dict(top.get("radio")), []
    for key in VALUES:
        if isinstance(radio.get(key), str | dict):
            path, options = _file_and_options(radio[key], f"radio.{key}", folder, ("distance_column", "value_column"))
            radio[key], account = load_curve(path, key, **options)
            accounts.append(account)
    return accounts


def parse_keys(content: bytes, name: str) -> Any:
    """The keys and values of a TOML file, or of a JSON file if ``name`` says that it is one."""
    text = decode(content, name)
    if name.lower().endswith(".json"):
        return parse_json(text, name)
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name} is not valid TOML: {error}") from None
