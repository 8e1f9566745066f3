import json
import os
from pathlib import Path

import numpy as np
import pytest

import uavlib
import uavplan
from uavlib import Flow, InputError, Radio, Uav, User
from uavlib.scenario.file import scenario_to_dict

SAMPLES = Path(__file__).parent / "samples"
TOML = (SAMPLES / "scenario-v1.toml").read_text()


def load(tmp_path, text, name="field.toml"):
    (tmp_path / name).write_bytes(text.encode() if isinstance(text, str) else text)
    return uavplan.load_scenario(tmp_path / name)


def test_the_version_1_scenario_opens_whole(tmp_path):
    flows = (Flow("s1", "d1", 300), Flow("s1", "uav", 50), Flow("d1", "uav", 50), Flow("uav", "d1", 80))
    users = (User("s1", 200, 1650, 0.02), User("d1", 1100, 900))
    expected = uavlib.Scenario("one-time", users, flows, Radio(8, -168, -51), Uav(60, 25, 0.03, (0, 0), (10, 0)))
    for encoding in ("utf-8", "utf-8-sig", "utf-16"):
        assert load(tmp_path, TOML.encode(encoding)) == expected
    assert load(tmp_path, json.dumps(scenario_to_dict(expected)), "field.json") == expected


@pytest.mark.parametrize("name", ["plan-v1.json", "plan-v1-geographic.json"])
def test_version_1_plans_open_whole(tmp_path, name):
    plan = uavlib.load_plan(SAMPLES / name)
    assert plan.check().ok
    plan.save(tmp_path / "again.json")
    assert json.loads((tmp_path / "again.json").read_text()) == json.loads((SAMPLES / name).read_text())


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("altitude_m", "altitude", "unknown key 'altitude'; did you mean 'altitude_m'"),
        ("[radio]", "[radios]", "radios"),
        ("x_m = 200", "x = 200", r"users\[0\].*'x'"),
        ("x_m = 200", "x_m = nan", "'s1': x_m must be finite"),
        ("x_m = 200", 'x_m = "200"', "x_m must be a number"),
        ("x_m = 200, ", "", "'s1' lacks the key 'x_m'"),
        ("x_m = 200, y_m = 1650", "lat = 1, lon = 2", "one kind of position"),
        ("power_w = 0.02", "power_w = -1", "'s1': power_w must be positive"),
        ("= 300", "= -300", "data_mbit must be positive"),
        ("= 300", "= true", "data_mbit must be a number"),
        ("data_mbit = 80", "rate_mbps = 80", "needs data_mbit"),
        ("max_speed_mps = 25", "max_speed_mps = inf", "max_speed_mps"),
        ('to = "d1", data_mbit = 300', 'to = "d9", data_mbit = 300', r"flows\[0\].to: unknown user 'd9'"),
        ('from = "s1"', 'from = "d1"', "must differ"),
        ('from = "s1"', "from = [1]", "unknown user"),
        ('name = "d1"', 'name = "uav"', "reserved"),
        ('"dynamic"', '"cdma"', "radio.access"),
        ('"one-time"', '"once"', "operation"),
        ("= 8\n", "= \n", "not valid TOML.*line"),
    ],
)
def test_bad_scenarios_are_refused_by_name(tmp_path, old, new, cause):
    with pytest.raises(InputError, match=cause):
        load(tmp_path, TOML.replace(old, new))


def test_users_may_come_from_a_site_list_beside_the_scenario(tmp_path):
    (tmp_path / "sites.csv").write_text("name,x,y,data_mbit\na,6.85,52.24,7\nb,6.86,52.25,9\n")
    head = 'operation = "one-time"\nusers = { file = "sites.csv", units = "degrees" }\n'
    own = load(tmp_path, head + "[uav]\nstart = { lat = 52.24, lon = 6.85 }")
    assert [flow.data_mbit for flow in own.flows] == [7, 9] and own.uav.start == pytest.approx(own.positions_m[0])
    assert load(tmp_path, head + 'flows = [{from = "a", to = "*", data_mbit = 1}]').flows == (Flow("a", "b", 1),)
    with pytest.raises(InputError, match="look like degrees"):
        load(tmp_path, 'operation = "one-time"\nusers = "sites.csv"')


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda d: d.update(version=3), "version"),
        (lambda d: d.update(format="other"), "not a plan"),
        (lambda d: d.update(duration_s=1), "duration_s"),
        (lambda d: d.pop("scenario"), "scenario"),
        (lambda d: d["scenario"].update(users="sites.csv"), "users"),
        (lambda d: d["x_m"].pop(), "x_m"),
        (lambda d: d["links"].pop(), "lacks the downlink of flow 3"),
        (lambda d: d["links"][1].update(direction="up"), r"links\[1\]"),
        (lambda d: d["links"][0]["power_w"].append(0), r"links\[0\].power_w"),
        (lambda d: d["time_s"].__setitem__(1, None), "time_s"),
    ],
)
def test_bad_plans_are_refused_by_name(tmp_path, change, cause):
    data = json.loads((SAMPLES / "plan-v1.json").read_text())
    change(data)
    (tmp_path / "plan.json").write_text(json.dumps(data))
    with pytest.raises(InputError, match=cause):
        uavlib.load_plan(tmp_path / "plan.json")


def test_links_may_stand_in_any_order(tmp_path):
    data = json.loads((SAMPLES / "plan-v1.json").read_text())
    (tmp_path / "plan.json").write_text(json.dumps(data | {"links": data["links"][::-1]}))
    assert np.array_equal(uavlib.load_plan(tmp_path / "plan.json").power_w, [k["power_w"] for k in data["links"]])


def test_a_failed_save_leaves_the_old_file(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "plan.json").write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match="No space"):
        uavlib.load_plan(SAMPLES / "plan-v1.json").save(tmp_path / "plan.json")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_choices_may_be_in_capitals(tmp_path):
    loud = TOML.replace('"dynamic"', '"DYNAMIC"').replace('"one-time"', '"One-Time"')
    assert loud != TOML and load(tmp_path, loud) == load(tmp_path, TOML)


def test_a_scenario_says_what_was_read(tmp_path):
    assert "2 users" in load(tmp_path, TOML).source and "not placed on the Earth" in load(tmp_path, TOML).source
    (tmp_path / "sites.csv").write_text("x,y,rate_mbps\n500000,0,1\nNA,NA,1\n")
    users = 'users = { file = "sites.csv", crs = "EPSG:32632", skip_missing = true }'
    scenario = load(tmp_path, f'operation = "PERIODIC"\n{users}')
    assert "1 site from" in scenario.source and "0.0000°N 9.0000°E" in repr(scenario)
