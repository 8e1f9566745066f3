"""The command line for other channels and for least energy, tables from files, and ``uavlib check``."""

import json
from dataclasses import replace

import openpyxl
import pytest
from helpers import make

import uavlib
from uavlib import InputError, LineOfSight, Radio
from uavlib.cli import main
from uavlib.scenario.file import scenario_to_dict
from uavlib.sites.curves import load_curve

RATE, GAIN = "rate_mbps_by_distance", "gain_db_by_distance"
RATES, GAINS = ((0, 40), (150, 20.5), (400, 2)), ((0, -84), (400, -103), (2000, -130))
SIGHT = LineOfSight(10, 0.6, 0.2)
SMALL = make([(0, 0), (900, 0)], [("a", "uav", 100), ("b", "uav", 100)])


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("uavlib.missions.export._png", lambda plan: b"")  # other tests draw, which takes longest
    (tmp_path / "sites.csv").write_text("name,x_m,y_m,data_mbit\na,0,0,100\nb,900,0,100\n")
    (tmp_path / "rates.csv").write_text("distance_m,rate_mbps\n0,40\n150,20.5\n400,2\n")
    (tmp_path / "gains.csv").write_text("0,-84\n400,-103\n2000,-130\n")
    return tmp_path


def planned(arguments):
    assert main(["plan", *arguments.split(), "--out", "out"]) == 0
    return uavlib.load_plan("out/plan.json")


def store(folder, **radio):
    (folder / "field.json").write_text(json.dumps(scenario_to_dict(SMALL) | {"radio": radio}))


@pytest.mark.parametrize("source", ["sites.csv", "field.json"])
@pytest.mark.parametrize(
    ("flags", "radio"),
    [
        ("--path-loss-exponent 2.3 --snr-gap-db 7", Radio(path_loss_exponent=2.3, snr_gap_db=7)),
        ("--line-of-sight 10,0.6,0.2", Radio(line_of_sight=SIGHT)),
        ("--line-of-sight kappa=0.2,a=10,b=0.6", Radio(line_of_sight=SIGHT)),
        ("--gain-db-by-distance gains.csv", Radio(gain_db_by_distance=GAINS)),
        ("--rate-mbps-by-distance rates.csv", Radio(access="tdma", rate_mbps_by_distance=RATES)),
    ],
)
def test_a_channel_flag_sets_the_channel_and_replaces_a_files_table(folder, source, flags, radio):
    store(folder, gain_db_by_distance=[[0, -90]])
    assert planned(f"{source} {flags}").scenario == replace(SMALL, radio=radio)


def test_other_flags_keep_a_files_channel(folder):
    store(folder, path_loss_exponent=2.2, line_of_sight=vars(SIGHT))
    assert planned("field.json --path-loss-exponent 2.4").scenario.radio.line_of_sight == SIGHT
    store(folder, gain_db_by_distance="gains.csv")
    assert planned("field.json --snr-gap-db 3").scenario.radio == Radio(snr_gap_db=3, gain_db_by_distance=GAINS)


def test_ground_is_worked_out_for_the_altitude_in_the_flags(folder):
    high = replace(SMALL, uav=uavlib.Uav(altitude_m=120))
    assert planned("sites.csv --ground Dense-Urban --altitude-m 120").scenario == uavlib.over_ground(
        high, "dense urban"
    )


def test_least_energy_takes_the_airframe_and_the_deadline(folder, capsys):
    plan = planned("sites.csv --objective energy --deadline-s 20 --airframe drag_ratio=0.3")
    assert (plan.objective, plan.deadline_s, plan.airframe.drag_ratio) == ("energy", 20, 0.3)
    assert plan.duration_s <= 20 and f"{plan.energy_wh():.2f} Wh" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("flags", "status", "cause"),
    [
        ("--line-of-sight 10,0.6", 2, "three numbers"),
        ("--line-of-sight 10,0.6,0.2,1", 2, "three numbers"),
        ("--line-of-sight 10,x,0.2", 2, "must be a number"),
        ("--line-of-sight 10,0.6,2", 2, "kappa"),
        ("--ground urban --path-loss-exponent 3", 2, "--path-loss-exponent and --ground each"),
        ("--rate-mbps-by-distance rates.csv --access dynamic", 2, "tdma"),
        ("--rate-mbps-by-distance missing.csv", 2, "missing.csv"),
        ("--ground urban --method paper", 2, "gain_db_by_distance"),
        ("--objective energy --method paper", 2, "energy"),
        ("--objective energy --deadline-s 1", 3, "shortest time found"),
    ],
)
def test_refusals(folder, capsys, flags, status, cause):
    assert main(["plan", "sites.csv", "--out", "out", *flags.split()]) == status
    assert cause in capsys.readouterr().err and not (folder / "out").exists()


@pytest.mark.parametrize(
    "content",
    [
        b"0 40\n150 20.5\n400 2\n",
        b"id,distance_m,gain_db,rate_mbps\n1,0,-84,40\n2,150,-90,20.5\n3,400,-99,2\n",
        "Field test\n\nEntfernung (m);Rate (Mbit/s)\n0;40\n150;20,5\n400;2\n;\n".encode("utf-16"),
        b"\xef\xbb\xbf# measured in May\r\nMbps,Distance\r\n40,0\r\n20.5,150\r\n2,400\r\n",
    ],
)
def test_a_table_is_read_as_people_save_it(tmp_path, content):
    (tmp_path / "table.csv").write_bytes(content)
    assert load_curve(tmp_path / "table.csv", RATE) == RATES


def test_a_table_in_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in [("distance", "gain"), *GAINS]:
        book.active.append(row)
    book.save(tmp_path / "table.xlsx")
    assert load_curve(tmp_path / "table.xlsx", GAIN) == GAINS


@pytest.mark.parametrize(
    ("key", "text", "cause"),
    [
        (RATE, "d,r\n\n0,40\n100,50\n", "table.csv, row 4 rises"),
        (RATE, "d,r\n0,40\n200,30\n100,20\n", "table.csv, row 4 is out of order"),
        (RATE, "d,r\n0,40\n100,\n", "row 3: '' is not a number"),
        (RATE, "0,40,1\n100,20,1\n", "two columns"),
        (RATE, "distance_km,rate\n0,40\n1,2\n", "must be in metres"),
        (RATE, "distance,rate (kbit/s)\n0,40\n1,2\n", "must be in Mbps"),
        (GAIN, "distance,RSSI (dBm)\n0,-40\n1,-50\n", "must be in dB"),
        (RATE, "0,0\n100,0\n", "table.csv: .* has no range"),
        (RATE, "", "empty"),
    ],
)
def test_a_bad_table_is_refused_with_the_files_own_row(tmp_path, key, text, cause):
    (tmp_path / "table.csv").write_text(text)
    with pytest.raises(InputError, match=cause):
        load_curve(tmp_path / "table.csv", key)


def test_check_gives_a_status_for_scripts(tmp_path, capsys):
    def checked(plan):
        plan.save(tmp_path / "plan.json")
        return main(["check", str(tmp_path / "plan.json")]), capsys.readouterr().out

    plan = uavlib.solve(SMALL)
    status, text = checked(plan)
    assert status == 0 and "Check: holds" in text and "false" not in text
    status, text = checked(replace(plan, time_s=plan.time_s / 2))
    assert status == 3 and "faster than 50 m/s" in text and "of its demand" in text and "false" not in text
    status, text = checked(replace(plan, lower_bound_s=1.01 * plan.duration_s))
    assert status == 0 and "lower_bound_s" in text and "is false" in text

    (tmp_path / "plan.json").write_text('{"format": "uavlib-plan"')
    assert main(["check", str(tmp_path / "plan.json")]) == main(["check", str(tmp_path / "none.json")]) == 2
    assert "none.json" in capsys.readouterr().err
