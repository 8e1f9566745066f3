"""plan.json: a plan with its whole scenario."""

import json
from collections.abc import Callable
from dataclasses import asdict, fields
from typing import Any, TypeVar

import numpy as np

from ..channel import links_of
from ..energy import Airframe
from ..errors import InputError
from ..safe_io import PathLike, decode, parse_json, read_bytes
from ..scenario import Scenario, choice, number
from ..scenario.file import scenario_from_dict, scenario_to_dict
from .check import malformed
from .data import OBJECTIVES, PlanData, frozen

FORMAT = "uavlib-plan"
VERSIONS = (1, 2)  # the second names a changed model, so that a reader which knows of none refuses it
MAX_FILE_MB = 500
LARGEST = 1e300  # JSON has whole numbers that no float can hold

Stored = TypeVar("Stored")


def plan_to_dict(plan: PlanData) -> dict[str, Any]:
    return json.loads(plan_to_json(plan))


def plan_to_json(plan: PlanData) -> str:
    """The links are written one at a time, since as Python lists all together they would take gigabytes."""
    if not (np.isfinite(plan.bandwidth_share).all() and np.isfinite(plan.power_w).all()):
        raise ValueError("a bandwidth share or a power is not finite, which JSON cannot hold")
    parts = [json.dumps(_head(plan), allow_nan=False).removesuffix("}"), ', "links": [']
    rows = zip(_link_keys(plan.scenario), plan.bandwidth_share, plan.power_w, strict=True)
    parts += (
        f'{", " if i else ""}{{"flow": {flow}, "direction": "{direction}", '
        f'"bandwidth_share": {_json_list(share)}, "power_w": {_json_list(power)}}}'
        for i, ((flow, direction), share, power) in enumerate(rows)
    )
    return "".join([*parts, '], "details": ', json.dumps(plan.details, allow_nan=False), "}\n"])


def _json_list(values: np.ndarray) -> str:
    """Exact, and short for a link that is mostly off. A run of equal values is formatted once."""
    starts = np.flatnonzero(np.diff(values, prepend=np.inf))
    runs = zip(values[starts].tolist(), np.diff(starts, append=len(values)).tolist(), strict=True)
    return "[" + "".join([f"{value or 0}," * count for value, count in runs])[:-1] + "]"


def _head(plan: PlanData) -> dict[str, Any]:
    return {
        "format": FORMAT,
        **({"version": 2, "model": plan.model_name} if plan.model_name else {"version": 1}),
        "method": plan.method,
        "solver": plan.solver,
        "scenario": scenario_to_dict(plan.scenario),
        "duration_s": plan.duration_s,
        "lower_bound_s": plan.lower_bound_s,
        **_aim_to_dict(plan),
        "time_s": plan.time_s.tolist(),
        "x_m": plan.x_m.tolist(),
        "y_m": plan.y_m.tolist(),
    }


def plan_from_dict(data: Any) -> PlanData:
    if not isinstance(data, dict) or data.get("format") != FORMAT:
        raise InputError(f'not a plan: "format" must be "{FORMAT}"')
    if data.get("version") not in VERSIONS:
        raise InputError(f"version is {data.get('version')!r}, and this uavlib reads plans of version 1 or 2")
    for key, kind in {
        "scenario": dict,
        "links": list,
        "method": str,
        "solver": str,
        "details": dict,
        "model": str,
    }.items():
        if not isinstance(data.get(key, None if key in ("scenario", "links") else kind()), kind):
            raise InputError(f"{key} is missing or of the wrong type")
    scenario = scenario_from_dict(data["scenario"])
    time_s, x_m, y_m = (_numbers(data, key, key) for key in ("time_s", "x_m", "y_m"))
    share, power = _radio(data["links"], scenario, len(time_s) - 1)
    bound_s = number(data.get("lower_bound_s") or 0, "lower_bound_s", 0, LARGEST)
    method, solver, details = data.get("method", "custom"), data.get("solver", ""), data.get("details", {})
    more = _aim_from_dict(data) | {"model_name": data.get("model", "")}
    plan = PlanData(scenario, time_s, x_m, y_m, share, power, method, solver, bound_s, details, **more)
    if fault := malformed(plan):
        raise InputError(fault)
    if not np.isclose(number(data.get("duration_s"), "duration_s", 0, LARGEST), plan.duration_s):
        raise InputError("duration_s differs from the last value of time_s")
    return plan


def read_json(path: PathLike, from_dict: Callable[[Any], Stored]) -> Stored:
    """What ``from_dict`` makes of a file, with the file's name in any error."""
    data = parse_json(decode(read_bytes(path, MAX_FILE_MB), str(path)), str(path))
    try:
        return from_dict(data)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _aim_to_dict(plan: PlanData) -> dict[str, Any]:
    """The objective and what goes with it. Each key is left out where it has its default."""
    aim: dict[str, Any] = {}
    if plan.objective != "time":
        aim |= {"objective": plan.objective, "lower_bound_wh": plan.lower_bound_wh}
    if plan.objective != "time" or plan.airframe != Airframe():
        aim["airframe"] = asdict(plan.airframe)
    if plan.deadline_s is not None:
        aim["deadline_s"] = plan.deadline_s
    return aim


def _aim_from_dict(data: dict[str, Any]) -> dict[str, Any]:
    objective, constants, deadline_s = data.get("objective", "time"), data.get("airframe", {}), data.get("deadline_s")
    choice(objective, "objective", OBJECTIVES)
    keys = [field.name for field in fields(Airframe)]
    if not isinstance(constants, dict) or not set(constants) <= set(keys):
        raise InputError(f"airframe must be a table whose keys are among {', '.join(keys)}")
    return {
        "objective": objective,
        "airframe": Airframe(**constants),
        "deadline_s": None if deadline_s is None else number(deadline_s, "deadline_s", 1e-9, LARGEST),
        "lower_bound_wh": number(data.get("lower_bound_wh") or 0, "lower_bound_wh", 0, LARGEST),
    }


def _link_keys(scenario: Scenario) -> list[tuple[int, str]]:
    links = links_of(scenario)
    return [(int(flow), "up" if up else "down") for flow, up in zip(links.flow, links.up, strict=True)]


def _numbers(table: dict[str, Any], key: str, label: str) -> np.ndarray:
    values = table.get(key)
    if not isinstance(values, list) or not values or not set(map(type, values)) <= {int, float}:
        raise InputError(f"{label} must be a list of numbers")
    try:
        return np.array(values, dtype=float)
    except OverflowError:
        raise InputError(f"{label} holds a value that is not finite") from None


def _radio(rows: list[Any], scenario: Scenario, intervals: int) -> tuple[np.ndarray, np.ndarray]:
    missing = {link: place for place, link in enumerate(_link_keys(scenario))}
    tables = {key: np.zeros((len(missing), intervals)) for key in ("bandwidth_share", "power_w")}
    for i, row in enumerate(rows):
        try:
            place = missing.pop((row["flow"], row["direction"]))
        except (KeyError, TypeError):
            raise InputError(
                f"links[{i}] is repeated, or its flow and direction name no link of the scenario"
            ) from None
        for key, table in tables.items():
            values = _numbers(row, key, f"links[{i}].{key}")
            if len(values) != intervals:
                raise InputError(f"links[{i}].{key} has {len(values)} values for {intervals} intervals")
            table[place] = values
    for flow, direction in missing:
        raise InputError(f"links lacks the {direction}link of flow {flow}")
    return frozen(tables["bandwidth_share"]), frozen(tables["power_w"])
