"""``load_scenario``: a scenario file, whose users may be written out or stand in a site list beside it."""

from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..safe_io import PathLike, read_bytes
from ..scenario import DEMAND_KEY, Scenario
from ..scenario.file import MAX_FILE_MB, known_keys, parse_keys, scenario_from_dict, top_table
from .columns import Hints
from .rows import read_sites, site_flows, site_users
from .tables import read_table


def load_scenario(path: PathLike) -> Scenario:
    """Read a scenario from a TOML file, or from a JSON file with the same keys."""
    return parse_scenario(read_bytes(path, MAX_FILE_MB), str(path), Path(path).parent)


def is_scenario(content: bytes, name: str) -> bool:
    """Whether a file is meant as a scenario, and not as a site list. GeoJSON may be named .json too."""
    geojson = b'"Feature' in content.replace(b"\0", b"") and b'"geometry"' in content.replace(b"\0", b"")
    return name.lower().endswith(".toml") or (name.lower().endswith(".json") and not geojson)


def parse_scenario(content: bytes, name: str, folder: Path | None = None) -> Scenario:
    """The scenario in a file's content. Its ``users`` may name a site list in ``folder``."""
    data = parse_keys(content, name)
    try:
        top = top_table(data)
        if folder is not None and isinstance(top["users"], str | Mapping):
            top |= _from_site_list(top, folder)
        return scenario_from_dict(top)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def _from_site_list(top: dict[str, Any], folder: Path) -> dict[str, Any]:
    """The users of a site list, and its own demands too where the scenario has no flows."""
    given = {"file": top["users"]} if isinstance(top["users"], str) else top["users"]
    options = known_keys(given, "users", ("file",), (field.name for field in fields(Hints)))
    path, hints = folder / str(options.pop("file")), Hints(**options)
    demand_key = None if "flows" in top else DEMAND_KEY[top["operation"]]
    sites = read_sites(read_table(read_bytes(path, MAX_FILE_MB), str(path), hints), hints, demand_key)
    return {"users": site_users(sites)} | ({"flows": site_flows(sites, demand_key, None)} if demand_key else {})
