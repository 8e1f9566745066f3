"""``load_scenario``: a scenario file, whose users may be written out or stand in a site list beside it."""

import re
from collections.abc import Mapping
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..safe_io import PathLike, read_bytes
from ..scenario import DEMAND_KEY, Scenario
from ..scenario.file import MAX_FILE_MB, parse_keys, scenario_from_dict, top_table
from ..scenario.keys import known_keys
from .curves import UNITS, load_curve
from .formats import read_table
from .hints import Hints
from .load import with_source
from .rows import read_sites, site_flows, site_users
from .zones import load_zones


def load_scenario(path: PathLike) -> Scenario:
    """Read a scenario from a TOML file, or from a JSON file with the same keys."""
    return parse_scenario(read_bytes(path, MAX_FILE_MB), str(path), Path(path).parent)


def is_scenario(content: bytes, name: str) -> bool:
    """Whether a file is meant as a scenario, and not as a site list, which may be named .json too."""
    text = content.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    other_json = text.startswith(b"[") or re.search(rb'"(features|geometry|arcs|fileType)"\s*:', text)
    return name.lower().endswith(".toml") or (name.lower().endswith(".json") and not other_json)


def parse_scenario(content: bytes, name: str, folder: Path | None = None) -> Scenario:
    """The scenario in a file's content. Its users, zones and radio tables may stand in files in ``folder``."""
    data = parse_keys(content, name)
    try:
        top = top_table(data)
        zone_file = folder / top.pop("no_fly") if folder is not None and isinstance(top.get("no_fly"), str) else None
        account = None
        if folder is not None and isinstance(top["users"], str | Mapping):
            keys, account = _from_site_list(top, folder)
            top |= keys
        if folder is not None and isinstance(radio := top.get("radio"), dict):
            files = [key for key in UNITS if isinstance(radio.get(key), str)]
            top["radio"] = radio | {key: load_curve(folder / radio[key], key) for key in files}
        scenario = scenario_from_dict(top)
        if zone_file is not None:
            scenario = replace(scenario, no_fly=load_zones(zone_file, scenario.origin))
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    if account is not None:
        return with_source(scenario, account)
    count, in_degrees = len(scenario.users), any("lat" in user for user in top["users"])
    keys_read = "lat and lon, in degrees" if in_degrees else "x_m and y_m, in metres"
    return with_source(scenario, f"{count} user{'s' * (count > 1)} from {name}: {keys_read}")


def _from_site_list(top: dict[str, Any], folder: Path) -> tuple[dict[str, Any], str]:
    """The users of a site list, and its own demands where the scenario has no flows, and an account of them."""
    given = {"file": top["users"]} if isinstance(top["users"], str) else top["users"]
    options = known_keys(given, "users", ("file",), (field.name for field in fields(Hints)))
    path, hints = folder / str(options.pop("file")), Hints(**options)
    demand_key = None if "flows" in top else DEMAND_KEY[top["operation"]]
    sites, account = read_sites(read_table(read_bytes(path, MAX_FILE_MB), str(path), hints), hints, demand_key)
    keys = {"users": site_users(sites)}
    if demand_key:
        keys["flows"] = site_flows(str(path), sites, demand_key, None)
    return keys, account
