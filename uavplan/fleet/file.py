"""fleet.json: a fleet with its whole scenario, its rules, and each sortie's plan."""

import json
from dataclasses import asdict, fields
from typing import Any

from uavlib.energy import Airframe
from uavlib.errors import InputError
from uavlib.plan import Plan
from uavlib.plan.file import plan_from_dict, plan_to_dict
from uavlib.scenario import Scenario, choice, number
from uavlib.scenario.file import scenario_from_dict, scenario_to_dict
from uavlib.scenario.values import whole_number

from ..missions.flight import AUTOPILOTS, Autopilot
from .data import FleetData, Rules, Sortie

FORMAT, VERSION = "uavlib-fleet", 1
ALLOWANCES = {"take_off_s", "touch_down_s"}  # a fleet whose autopilots name none was timed without them
SETTINGS = ("uavs", "battery_wh", "swap_s", "separation_m", "clearance_m", "effort")


def fleet_to_json(fleet: FleetData) -> str:
    rules = fleet.rules
    left_out = set() if rules.has_allowances else ALLOWANCES
    data = {
        "format": FORMAT,
        "version": VERSION,
        "duration_s": fleet.duration_s,
        **{key: getattr(rules, key) for key in SETTINGS},
        "wind_mps": rules.wind_mps,
        "airframe": asdict(rules.airframe),
        "autopilots": {
            each.name: {k: v for k, v in asdict(each).items() if k not in left_out} for each in rules.autopilots
        },
        "scenario": scenario_to_dict(fleet.scenario),
        "sorties": [vars(sortie) | {"plan": plan_to_dict(sortie.plan)} for sortie in fleet.sorties],
    }
    return json.dumps(data, allow_nan=False, default=float) + "\n"


def fleet_from_dict(data: Any) -> FleetData:
    if not isinstance(data, dict) or data.get("format") != FORMAT:
        raise InputError(f'not a fleet: "format" must be "{FORMAT}"')
    if data.get("version") != VERSION:
        raise InputError(f"version is {data.get('version')!r}, and this uavlib reads fleets of version {VERSION}")
    if missing := [key for key in SETTINGS if key not in data]:
        raise InputError(f"{missing[0]} is missing")
    autopilots: list[Autopilot] = []
    for name in _filled(data, "autopilots", dict):
        choice(name, "a key of autopilots", tuple(AUTOPILOTS))
        autopilots.append(_record(data["autopilots"], name, type(AUTOPILOTS[name])))
    airframe = _record(data, "airframe", Airframe)
    rules = Rules(
        **{key: data[key] for key in SETTINGS},
        airframe=airframe,
        autopilots=tuple(autopilots),
        wind_mps=data.get("wind_mps", 0),
        has_allowances=any(ALLOWANCES & each.keys() for each in data["autopilots"].values()),
    )
    scenario, sorties = scenario_from_dict(_filled(data, "scenario", dict)), []
    for index, row in enumerate(_filled(data, "sorties", list)):
        try:
            sorties.append(_sortie(row, scenario, rules))
        except InputError as error:
            raise InputError(f"sorties[{index}]: {error}") from None
    return FleetData(scenario, rules, tuple(sorties))


def _sortie(row: Any, scenario: Scenario, rules: Rules) -> Sortie:
    plan = Plan(**vars(plan_from_dict(_filled(row, "plan", dict))))
    flows = tuple(whole_number(flow, "flows", 0, len(scenario.flows) - 1) for flow in _filled(row, "flows", list))
    if len(flows) != len(plan.scenario.flows):
        raise InputError(f"flows has {len(flows)} numbers for the plan's {len(plan.scenario.flows)} flows")
    start_s, hold_s = (number(row.get(key), key, 0, 1e15) for key in ("start_s", "hold_s"))
    return Sortie(whole_number(row.get("uav"), "uav", 0, rules.uavs - 1), start_s, plan, flows, hold_s)


def _filled(table: Any, key: str, kind: type) -> Any:
    value = table.get(key) if isinstance(table, dict) else None
    if not isinstance(value, kind) or not value:
        raise InputError(f"{key} is missing, empty or of the wrong type")
    return value


def _record(table: Any, key: str, kind: Any) -> Any:
    values, known = _filled(table, key, dict), [field.name for field in fields(kind)]
    if unknown := [name for name in values if name not in known]:
        raise InputError(f"{key}: unknown key {unknown[0]!r}; the keys are {', '.join(known)}")
    return kind(**values)
