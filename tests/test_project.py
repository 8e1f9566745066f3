"""The notebooks, the chain that runs them, and the packaging."""

import json
import os
import re
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import jupytext
import pytest
from helpers import make
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import uavlib
from uavlib.reproduction import cache
from uavlib.reproduction.chain import reproduce

ROOT = Path(__file__).parents[1]
SCRIPTS = sorted((ROOT / "notebooks").glob("[0-9]*.py"))


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda path: path.stem)
def test_each_pair_is_in_sync_and_shows_a_picture(script):
    def cells(path):
        return [(cell.cell_type, cell.source, cell.metadata.get("tags")) for cell in jupytext.read(path).cells]

    paired = script.with_suffix(".ipynb")
    assert cells(script) == cells(paired) and ["parameters"] in [tags for *_, tags in cells(script)]
    text = paired.read_text(encoding="utf-8")
    assert '"image/png"' in text and '"error"' not in text and len(text) < 600_000


def notebook(folder, name, code):
    folder.mkdir(exist_ok=True)
    head = SCRIPTS[0].read_text(encoding="utf-8").partition("# %%")[0]
    (folder / f"{name}.py").write_text(f'{head}# %% tags=["parameters"]\nquick = False\nout = None\n\n# %%\n{code}\n')


def test_a_failed_cell_fails_the_chain_and_names_its_notebook(tmp_path):
    notebook(tmp_path / "source", "1_fine", "print(quick, out)")
    notebook(tmp_path / "source", "2_broken", "1 / 0")
    with pytest.raises(uavlib.UavlibError, match="2_broken failed.*ZeroDivisionError"):
        reproduce(tmp_path / "out", quick=True, source=tmp_path / "source")
    assert "True .." in (tmp_path / "out" / "notebooks" / "1_fine.ipynb").read_text()


def test_solves_are_cached_by_their_inputs(tmp_path, monkeypatch):
    bench, scenario = cache.PlanCache(str(tmp_path), quick=True, jobs=1), make([(0, 0)], [("a", "uav", 90)])
    [first] = bench.paper_plans([(scenario, "pdp")])
    monkeypatch.setattr(cache.search, "solve_paper", lambda *_: 1 / 0)
    assert bench.paper_plans([(scenario, "pdp")])[0].duration_s == first.duration_s
    with pytest.raises(ZeroDivisionError):
        bench.paper_plans([(scenario.with_demand(91), "pdp")])
    monkeypatch.setattr(cache, "MODEL_CODE", ("paper/model.py",))
    with pytest.raises(ZeroDivisionError):
        bench.paper_plans([(scenario, "pdp")])


def test_the_committed_figures_are_from_a_full_run():
    assert json.loads((ROOT / "figures" / "record.json").read_text())["coarse"] is False
    for number in range(1, 9):
        assert {".png", ".pdf"} <= {path.suffix for path in (ROOT / "figures").glob(f"fig{number}_*")}


def test_the_pins_and_the_conda_file_agree_with_pyproject():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    pins = dict(re.findall(r"^([\w.-]+)==(\S+)", (ROOT / "constraints.txt").read_text(), re.MULTILINE))
    conda = dict(re.findall(r"- ([\w.-]+)==(\S+)", (ROOT / "environment.yml").read_text()))
    for wanted in map(Requirement, sum(project["optional-dependencies"].values(), project["dependencies"])):
        assert pins[canonicalize_name(wanted.name)] in wanted.specifier
    assert conda == {(name := Requirement(text).name): pins[name] for text in project["dependencies"]}
    assert f"version: {uavlib.__version__}" in (ROOT / "CITATION.cff").read_text()


def test_the_wheel_carries_the_notebooks_and_data(tmp_path):
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=ROOT, check=True)
    names = set(zipfile.ZipFile(next(tmp_path.glob("*.whl"))).namelist())
    needed = [f"notebooks/{script.name}" for script in SCRIPTS]
    assert {
        f"uavlib/{name}" for name in [*needed, "data/layouts.json", "data/claims/results.csv", "widgets/canvas.js"]
    } <= names


@pytest.mark.parametrize("page", ["README.md", "docs/studies.md"])
def test_the_manuals_examples_run(page, tmp_path):
    code = "\n".join(re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL))
    done = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0 and done.stdout, done.stderr


def test_running_in_place_rewrites_a_script_only_for_an_edit_to_its_notebook(tmp_path):
    folder = tmp_path / "notebooks"
    notebook(folder, "1_pair", "print('first')")
    script, paired = folder / "1_pair.py", folder / "1_pair.ipynb"
    before = script.read_text()
    for word in ("first", "second"):
        jupytext.write(jupytext.reads(before.replace("first", word), "py:percent"), paired)
        os.utime(script, (0, 0))
        reproduce(tmp_path, source=folder)
        assert word in script.read_text() and (script.read_text() == before) == (word == "first")
