"""The command line for other channels and for least energy, tables from files, and ``uavlib check``."""

import json
import math
from copy import deepcopy
from dataclasses import replace

import openpyxl
import pytest
from helpers import make, referee

import uavlib
import uavplan
from uavlib import InputError, LineOfSight, Radio
from uavlib.scenario.file import scenario_to_dict
from uavplan.cli import main
from uavplan.sites.curves import load_curve

RATE, GAIN = "rate_mbps_by_distance", "gain_db_by_distance"
RATES, GAINS = ((0, 40), (150, 20.5), (400, 2)), ((0, -84), (400, -103), (2000, -130))
SIGHT = LineOfSight(10, 0.6, 0.2)
SMALL = make([(0, 0), (900, 0)], [("a", "uav", 100), ("b", "uav", 100)])


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("uavplan.missions.export._png", lambda plan: b"")  # other tests draw, which takes longest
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
        b"RangeKm,GoodputKbps\n0,40000\n0.15,20500\n0.4,2000\n",
        b"range,speed\nkm,Gbit/s\n0,0.04\n0.15,0.0205\n0.4,0.002\n",
        b"kb/s,km\n40000,0\n20500,0.15\n2000,0.4\n",
        b"0 m,40 Mbps\n0.15 km,20500 kb/s\n400 m,2000000 bps\n",
        b"mcs,PhyRate,height_m,Throughput (Mbps),Range (m)\n7,qam64,50,40,0\n4,qam16,50,20.5,150\n0,bpsk,50,2,400\n",
        b"id,distance_m,gain_db,rate_mbps\n1,0,-84,40\n2,150,-90,20.5\n3,400,-99,2\n",
        "Field test\n\nEntfernung (m);Rate (Mbit/s)\n0;40\n150;20,5\n400;2\n;\n".encode("utf-16"),
        b"\xef\xbb\xbf# measured in May\r\nMbps,Distance\r\n40,0\r\n20.5,150\r\n2,400\r\n",
    ],
)
def test_a_table_is_read_as_people_save_it(tmp_path, content):
    (tmp_path / "table.csv").write_bytes(content)
    assert load_curve(tmp_path / "table.csv", RATE)[0] == tuple(map(pytest.approx, RATES))


def test_the_run_names_a_tables_columns_and_takes_the_one_asked_for(folder, capsys):
    (folder / "two.csv").write_text("range_km,tcp_kbps,link_rate_mbps\n0,900,54\n2,400,6\n")
    assert planned("sites.csv --rate-mbps-by-distance two.csv --value-column 2").scenario.radio.range_m == 2000
    assert "distance from 'range_km', in km; rate from 'tcp_kbps', in kbps" in capsys.readouterr().out
    store(folder, access="tdma", rate_mbps_by_distance={"file": "two.csv", "value_column": "link_rate_mbps"})
    scenario = uavplan.load_scenario("field.json")
    assert scenario.radio.rate_mbps_by_distance == ((0, 54), (2000, 6)) and "'link_rate_mbps'" in scenario.source


def test_a_small_rise_becomes_the_running_minimum(tmp_path, caplog):
    (tmp_path / "table.csv").write_text("0,20\n50,18\n60,19\n70,18.5\n100,3\n")
    assert [rate for _, rate in load_curve(tmp_path / "table.csv", RATE)[0]] == [20, 18, 18, 18, 3]
    assert "row 3: the rate rises with distance, by 1 Mbps" in caplog.text


def test_a_table_may_be_as_long_as_a_radio_takes(tmp_path):
    (tmp_path / "table.csv").write_text("m,Mbps\n" + "".join(f"{metres},5\n" for metres in range(10_000)))
    assert len(load_curve(tmp_path / "table.csv", RATE)[0]) == 10_000


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"gain_at_1m_db": 1e-6}, "looks linear; in dB that is -60"),
        ({"gain_at_1m_db": 40}, "a loss is negative"),
        ({"noise_dbm_per_hz": -100}, "whole band; per hertz that is -170"),
        ({"noise_dbm_per_hz": -204}, "dBW/Hz"),
        ({"bandwidth_mhz": 20_000}, "kHz"),
        ({GAIN: [(0, 1e-8), (500, 1e-10)]}, "looks linear"),
        ({GAIN: [(0, -80), (3, -120)]}, "kilometres"),
        ({RATE: [(0, 54_000), (500, 6000)], "access": "tdma"}, "kbit/s"),
    ],
)
def test_a_value_that_looks_like_another_unit_is_pointed_out(caplog, keys, words):
    Radio(gain_at_1m_db=-30, noise_dbm_per_hz=-174, bandwidth_mhz=0.125)
    assert not caplog.text
    Radio(**keys)
    assert words in caplog.text


def test_the_command_says_each_warning_once(folder, capsys):
    planned("sites.csv --noise-dbm-per-hz -139 --ground urban --user-power-w 20")
    printed = capsys.readouterr()
    assert printed.err.count("noise_dbm_per_hz") == 1 and "20 W looks like milliwatts" in printed.out


def test_a_ground_follows_the_altitude_also_once_it_is_stored(folder):
    low = uavlib.over_ground(SMALL, "urban")
    uavplan.solve(low).save("plan.json")
    store(folder, ground="Urban")
    for scenario in (low, uavlib.load_plan("plan.json").scenario, uavplan.load_scenario("field.json"), deepcopy(low)):
        high = replace(scenario, uav=uavlib.Uav(altitude_m=200), radio=replace(scenario.radio, gain_at_1m_db=-40))
        # Overhead, sight is all but surely clear, which costs 1 dB on top of free space.
        assert high.radio.gain_db_by_distance[0] == pytest.approx((0, -40 - 20 * math.log10(200) - 1), abs=0.01)


def test_stacked_aircraft_deliver_over_a_ground_at_their_own_altitudes():
    field = make([(900, 0), (-900, 0), (0, 900)], [(name, "uav", 1500) for name in "abc"], start=(0, 0))
    fleet = uavplan.solve_fleet(uavlib.over_ground(field, "urban"), uavs=3, separation_m=30, effort="quick")
    assert fleet.check().ok and max(sortie.plan.scenario.uav.altitude_m for sortie in fleet.sorties) > 50
    for sortie in fleet.sorties:
        afresh = uavlib.over_ground(replace(sortie.plan.scenario, radio=Radio()), "urban")
        assert min(referee(replace(sortie.plan, scenario=afresh))) > 0.998


def test_a_table_in_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in [("distance", "gain"), *GAINS]:
        book.active.append(row)
    book.save(tmp_path / "table.xlsx")
    assert load_curve(tmp_path / "table.xlsx", GAIN)[0] == GAINS


@pytest.mark.parametrize(
    ("key", "text", "cause"),
    [
        (RATE, "d,r\n\n0,40\n100,50\n", "table.csv, row 4 rises"),
        (RATE, "d,r\n0,40\n200,30\n100,20\n", "table.csv, row 4 is out of order"),
        (RATE, "d,r\n0,40\n100,\n", "row 3: the r '' is not a number"),
        (RATE, "0,40,1\n100,20,1\n", "two columns"),
        (RATE, "distance (px),rate\n0,40\n100,2\n", "is in px, and must be in one of metres"),
        (RATE, "distance,rate (kB/s)\n0,40\n100,2\n", "is in bytes"),
        (RATE, "distance,RateMBps\n0,40\n100,2\n", "is in bytes"),
        (RATE, "distance,rate_mb\n0,40\n100,2\n", "is in bits or bytes"),
        (RATE, "slant range (m),rate\n0,40\n100,2\n", "must be along the ground"),
        (RATE, "range,tcp_mbps,link_rate\n0,4,9\n99,2,6\n", "could each be the rate. Give --value-column tcp_mbps"),
        (RATE, "d,r\n0,40\n50,40.1\n99,20\n150,30\n", "row 5 rises"),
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

    plan = uavplan.solve(SMALL)
    status, text = checked(plan)
    assert status == 0 and "Check: holds" in text and "false" not in text
    status, text = checked(replace(plan, time_s=plan.time_s / 2))
    assert status == 3 and "faster than 50 m/s" in text and "of its demand" in text and "false" not in text
    status, text = checked(replace(plan, lower_bound_s=1.01 * plan.duration_s))
    assert status == 0 and "lower_bound_s" in text and "is false" in text

    (tmp_path / "plan.json").write_text('{"format": "uavlib-plan"')
    assert main(["check", str(tmp_path / "plan.json")]) == main(["check", str(tmp_path / "none.json")]) == 2
    assert "none.json" in capsys.readouterr().err
