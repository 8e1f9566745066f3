import os
import shutil
import signal
import subprocess
import sys
import time
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import uavlib
import uavplan
from uavlib.paper.simulation import random_layout
from uavplan.cli import main
from uavplan.study import claims

study = partial(uavplan.run_study, methods=["joint"], quick=True, jobs=1, progress=False)
COMMAND = [sys.executable, "-m", "uavlib", "study", "--layouts", "40", "--methods", "joint", "--quick", "--out"]


def results(folder):
    return pd.read_csv(folder / "results.csv").drop(columns="seconds")


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    study(folder, 40)
    assert results(folder)["case"].tolist() == list(range(80)) and results(folder)["duration_s"].nunique() > 70
    return results(folder)


def wait_for_cases(folder, count):
    for _ in range(6000):
        if len(list(folder.glob("cases/[0-9]*.json"))) >= count:
            return
        time.sleep(0.02)
    pytest.fail("no case finished")


@pytest.mark.skipif(os.name == "nt", reason="needs process groups")
@pytest.mark.parametrize("blow", ["SIGINT", "SIGKILL"])
def test_a_stopped_study_resumes_with_no_row_lost_or_doubled(tmp_path, expected, blow):
    # A suite that was started in the background ignores SIGINT, and its children would inherit that.
    process = subprocess.Popen(
        [*COMMAND, tmp_path, "--jobs", "2"],
        stderr=subprocess.PIPE,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    wait_for_cases(tmp_path, 4)
    os.killpg(process.pid, getattr(signal, blow))
    process.communicate()
    assert process.returncode == (130 if blow == "SIGINT" else -9)
    kept = len(results(tmp_path)) if blow == "SIGINT" else len(list(tmp_path.glob("cases/[0-9]*.json")))
    assert 4 <= kept < 80
    again = subprocess.run([*COMMAND, tmp_path, "--jobs", "2"], capture_output=True, text=True, check=True)
    assert f"{80 - kept}/{80 - kept}" in again.stderr
    pd.testing.assert_frame_equal(results(tmp_path), expected)


def test_a_lost_local_worker_is_reported_and_made_good(tmp_path):
    fuse = tmp_path / "fuse"
    fuse.touch()

    def fragile(scenario):
        if scenario.periodic and fuse.exists():
            os._exit(1)
        return uavplan.solve(scenario)

    with pytest.raises(uavlib.UavlibError, match="worker was lost"):
        study(tmp_path / "out", 2, methods=[fragile], jobs=2)
    fuse.unlink()
    assert study(tmp_path / "out", 2, methods=[fragile], jobs=2)["status"].tolist() == ["ok"] * 4


def test_a_real_dask_cluster_gives_the_same_rows_though_it_loses_a_worker(tmp_path, expected):
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(**options) as cluster:
        process = subprocess.Popen([*COMMAND, tmp_path, "--scheduler", cluster.scheduler_address])
        wait_for_cases(tmp_path, 4)
        os.kill(cluster.workers[0].pid, signal.SIGTERM)
        assert process.wait(200) == 0
    pd.testing.assert_frame_equal(results(tmp_path), expected)


def test_own_starts_and_methods_are_checked_and_ranked(tmp_path):
    def centre(scenario, duration_s):
        return scenario.positions_m.mean(axis=0, keepdims=True)

    def leisurely(scenario):
        plan = uavplan.solve(scenario)
        return replace(plan, time_s=plan.time_s * 1000)

    def cheat(scenario):
        return uavplan.solve(scenario.with_demand(1))

    def broken(scenario):
        raise ZeroDivisionError("=oops")

    methods = ["joint", "paper", leisurely, cheat, broken]
    table = study(tmp_path, 1, rates_mbps=[], data_mbit=[30], starts=[centre], methods=methods).set_index("method")
    assert table.loc["paper", "start"] == "centre" and table.loc["paper", "delivered"] > 0.99
    assert table.loc["joint", "rank"] == 1 and table.loc["leisurely", "rank"] == table["rank"].max() > 1
    assert table.loc["cheat", "status"] == "fails check" and np.isnan(table.loc["cheat", "rank"])
    assert table.loc["broken", ["status", "cause"]].tolist() == ["error", "ZeroDivisionError: =oops"]


def test_a_folder_with_another_study_is_refused(tmp_path, capsys):
    def scaled(scenario, by):
        return uavplan.solve(scenario.with_demand(by))

    study(tmp_path, 1, methods=[partial(scaled, by=1)])
    before = (tmp_path / "results.csv").read_bytes()
    with pytest.raises(uavlib.InputError, match="different study: its methods"):
        study(tmp_path, 1, methods=[partial(scaled, by=2)])
    assert main(["study", "--out", str(tmp_path), "--layouts", "1", "--seed", "5"]) == 2
    assert "its seed is 0, not 5" in capsys.readouterr().err
    (tmp_path / "study.json").unlink()
    with pytest.raises(uavlib.InputError, match="no study.json"):
        study(tmp_path, 1)
    assert (tmp_path / "results.csv").read_bytes() == before


@pytest.mark.parametrize("options", [{"layouts": 0}, {"seed": -1}, {"jobs": 0}, {"starts": ["x"]}, {"data_mbit": [-1]}])
def test_bad_options_are_named_and_write_nothing(tmp_path, options):
    with pytest.raises(uavlib.InputError, match=next(iter(options))):
        study(tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()


def test_a_version_1_study_opens_whole(tmp_path, monkeypatch):
    sample = Path(__file__).parent / "samples" / "study-v1"
    shutil.copytree(sample, tmp_path / "out")
    monkeypatch.setattr("uavplan.study.cases.run_case", pytest.fail)
    assert study(tmp_path / "out", 2, rates_mbps=[2, 20])["status"].tolist() == ["ok", "infeasible", "ok"] * 2
    assert (tmp_path / "out" / "results.csv").read_text() == (sample / "results.csv").read_text()


def test_the_stored_tables_are_whole_and_can_be_recomputed(tmp_path):
    table = claims.stored()
    assert table.groupby(["operation", "demand", "method", "start"])["layout"].nunique().tolist() == [50] * 22
    assert "error" not in set(table["status"])
    again = study(tmp_path, 2, claims.SEED, rates_mbps=[5.5], data_mbit=[], starts=["tsp"], methods=["joint", "paper"])
    stored = claims.durations(table, "periodic", 5.5).loc[:1, ["joint", "tsp"]]
    assert again["duration_s"].tolist() == pytest.approx(stored.to_numpy().ravel(), rel=0.01)


def test_the_interval_covers_the_median_95_times_in_100():
    rng = np.random.default_rng(0)
    estimates = [claims.estimate(pd.Series(rng.exponential(size=50))) for _ in range(1000)]
    assert 0.945 < np.mean([e.low <= np.log(2) <= e.high for e in estimates]) < 0.985
    verdicts = [claims.Estimate(2, 1.5, 2.5).verdict(*span) for span in ((1, 3), (2, 3), (3, 4))]
    assert verdicts == ["holds", "unclear", "does not hold"]


def test_a_version_1_study_resumes_with_its_own_columns(tmp_path):
    sample = Path(__file__).parent / "samples" / "study-v1"
    shutil.copytree(sample, tmp_path / "out")
    kept = (sample / "results.csv").read_text().splitlines(keepends=True)[:4]
    (tmp_path / "out" / "results.csv").write_text("".join(kept))
    assert len(study(tmp_path / "out", 2, rates_mbps=[2, 20])) == 6
    assert (tmp_path / "out" / "results.csv").read_text().startswith("".join(kept))
    assert (tmp_path / "out" / "study.json").read_bytes() == (sample / "study.json").read_bytes()
    with pytest.raises(uavlib.InputError, match="its radio is the default"):
        study(tmp_path / "out", 2, rates_mbps=[2, 20], radio=uavlib.Radio(snr_gap_db=3))


def test_a_study_of_energy_ranks_by_it_and_holds_everyone_to_the_radio_and_the_deadline(tmp_path):
    def fastest(scenario):
        return uavplan.solve(scenario)

    def dawdling(scenario):
        plan = uavplan.solve(scenario)
        return replace(plan, time_s=plan.time_s * 1000)

    def free_space(scenario):
        return uavplan.solve(replace(scenario, radio=uavlib.Radio()))

    radio, airframe = uavlib.Radio(snr_gap_db=7), uavlib.Airframe(drag_ratio=0.5)
    aim = {"objective": "energy", "airframe": airframe, "deadline_s": 5000}
    table = study(tmp_path, 1, methods=["joint", fastest, dawdling, free_space], radio=radio, **aim)
    assert table["status"].tolist() == ["ok", "ok", "fails check", "fails check"] and "deadline" in table["cause"][2]
    assert table["rank"][:2].tolist() == [1, 2] and table["duration_s"][0] > table["duration_s"][1]
    scenario = replace(uavlib.paper_scenario("one-time", 300, random_layout(0, 0)), radio=radio)
    plan = uavplan.solve(scenario, **aim)
    expected = [plan.energy_wh(), plan.lower_bound_wh, fastest(scenario).energy_wh(airframe)]
    assert [table["energy_wh"][0], table["lower_bound_wh"][0], table["energy_wh"][1]] == pytest.approx(expected, 1e-4)


def test_a_version_2_study_opens_whole_and_only_with_its_own_setting(tmp_path, monkeypatch, capsys):
    sample = Path(__file__).parent / "samples" / "study-v2"
    shutil.copytree(sample, tmp_path / "out")
    monkeypatch.setattr("uavplan.study.cases.run_case", pytest.fail)
    command = ["study", "--quick", "--out", str(tmp_path / "out"), "--objective", "energy"]
    assert main([*command, "--line-of-sight", "10,0.6,0.2"]) == 0 and "median energy (Wh)" in capsys.readouterr().out
    assert (tmp_path / "out" / "results.csv").read_text() == (sample / "results.csv").read_text()
    assert main([*command, "--line-of-sight", "10,0.6,0.3"]) == 2
    assert "its radio.line_of_sight.kappa is 0.2, not 0.3" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"objective": "energy", "rates_mbps": [2]}, "leave rates_mbps out"),
        ({"objective": "energy", "methods": ["paper"]}, "leave it out of methods"),
        ({"radio": uavlib.Radio(access="tdma"), "methods": ["paper"]}, "does not support radio.access"),
        ({"radio": "urban"}, "radio must be a Radio"),
        ({"objective": "money"}, "objective must be one of"),
        ({"deadline_s": -1}, "deadline_s"),
    ],
)
def test_what_cannot_run_is_refused_before_anything_is_written(tmp_path, options, cause):
    with pytest.raises(uavlib.InputError, match=cause):
        study(tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()
