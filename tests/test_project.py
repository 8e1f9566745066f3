"""The notebooks, the chain that runs them, and the packaging."""

import json
import os
import re
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path
from unittest.mock import Mock

import jupytext
import pytest
import run
from helpers import make
from ipykernel.kernelspec import get_kernel_dict
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import uavlib
from uavlib.paper.simulation import CURVES
from uavlib.reproduction import cache
from uavlib.reproduction.figures import FigureFolder
from uavplan.reproduction import chain
from uavplan.reproduction.chain import reproduce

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
    assert "DIFFERS from" not in text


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


def test_only_paper_runs_the_first_five_and_keeps_what_lasts(tmp_path):
    source = tmp_path / "source"
    folded = '\n\n# %% jupyter={"source_hidden": true} tags=["solution"]\nprint("a", flush=True)\nprint("b")'
    notebook(source, "1_widget", "import ipywidgets\nipywidgets.IntSlider()" + folded)
    for number in range(2, 7):
        notebook(source, f"{number}_plain", "1 / 0" if number == 6 else "pass")
    reproduce(tmp_path, source=source, only_paper=True)
    assert len(list((tmp_path / "notebooks").iterdir())) == 5
    _, widget, solution = json.loads((tmp_path / "notebooks" / "1_widget.ipynb").read_text())["cells"][-3:]
    assert widget["outputs"] == [] and solution["metadata"]["jupyter"] == {"source_hidden": True}
    assert [output["text"] for output in solution["outputs"]] == [["a\n", "b\n"]]


def test_a_notebook_inherits_nothing_from_the_one_before(tmp_path):
    source, imports = tmp_path / "source", "import matplotlib.pyplot as plt\n"
    notebook(source, "1_untidy", imports + "left = 1\nplt.rcParams['lines.linewidth'] = 9")
    notebook(source, "2_fresh", imports + "assert 'left' not in dir() and plt.rcParams['lines.linewidth'] < 9")
    reproduce(tmp_path, source=source)
    assert (tmp_path / "notebooks" / "2_fresh.ipynb").exists()


def test_a_failure_stops_the_other_kernel_and_a_dead_kernel_is_named(tmp_path):
    source = tmp_path / "source"
    for number in range(1, 6):
        notebook(source, f"{number}_endless", "import time\ntime.sleep(600)")
    notebook(source, "6_crash", "import os\nos._exit(1)")
    with pytest.raises(uavlib.UavlibError, match="6_crash failed"):
        reproduce(tmp_path, source=source)
    assert not list((tmp_path / "notebooks").iterdir())


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda path: path.stem)
def test_the_notebooks_that_ask_for_the_curves_are_tagged(script):
    assert chain._needs_curves(script) == bool(
        re.search(r"(cache|PlanCache\(.*\))\.curves\(", script.read_text("utf-8"))
    )


BLOCK = "import sys\nsys.modules.update(dict.fromkeys(['uavplan', 'numba', 'pyproj']))\n"


def test_the_papers_method_needs_neither_uavplan_nor_numba_nor_pyproj():
    code = BLOCK + "import uavlib\nprint(uavlib.solve_paper(uavlib.paper_scenario('one-time', 300), 'pdp').summary())"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert "Duration 14" in done.stdout, done.stderr


def test_nor_do_the_papers_notebooks(tmp_path):
    """One process solves everything, so that no worker escapes the block."""
    (tmp_path / "source").mkdir()
    for script in SCRIPTS[: chain.PAPER_NOTEBOOKS]:
        blocked = script.read_text(encoding="utf-8").replace("\n# %%", f"\n# %%\n{BLOCK}\n# %%", 1)
        (tmp_path / "source" / script.name).write_text(blocked.replace(chain.NEEDS_CURVES, "own"), encoding="utf-8")
    reproduce(tmp_path, quick=True, jobs=1, source=tmp_path / "source")
    assert (tmp_path / "figures" / "fig8_time_vs_data.pdf").exists()


@pytest.mark.parametrize("folder", ["", "notebooks"])
def test_figures_go_to_the_clone_from_its_root_and_from_notebooks(tmp_path, monkeypatch, folder):
    (tmp_path / folder).mkdir(exist_ok=True)
    monkeypatch.chdir(tmp_path / folder)
    assert FigureFolder().path == tmp_path / "figures" and cache.PlanCache().path.parent == tmp_path
    assert FigureFolder(quick=True).path == tmp_path / "quick" / "figures"


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda path: path.stem)
def test_saving_in_jupyter_keeps_the_kernels_name(script):
    assert jupytext.read(script).metadata.kernelspec.display_name == get_kernel_dict()["display_name"]


@pytest.mark.parametrize("page", [*SCRIPTS, ROOT / "README.md", *ROOT.glob("docs/*.md")], ids=lambda path: path.stem)
def test_links_lead_to_files_and_headings_that_exist(page):
    for target, anchor in re.findall(r"\]\((?!http)([\w./-]*)(?:#([\w-]+))?\)", page.read_text(encoding="utf-8")):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings]


def test_set_up_falls_back_to_unpinned_versions_with_a_notice(tmp_path, monkeypatch, capsys):
    commands = []

    def pip(command, **_):
        commands.append(command)
        return subprocess.CompletedProcess(command, int("--constraint" in command))

    monkeypatch.setattr(run, "VENV", tmp_path)
    monkeypatch.setattr(run.venv, "create", lambda *_, **__: None)
    monkeypatch.setattr(run.subprocess, "run", pip)
    assert run.main(["setup"]) == 0
    assert [("install" in command, "--constraint" in command) for command in commands[:2]] == [(1, 1), (1, 0)]
    assert commands[2][-1] == "uavplan.warm_up"
    said = capsys.readouterr().out
    assert "pinned versions could not be installed" in said and "activate" in said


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


def test_the_committed_figures_are_from_a_full_run_with_todays_settings():
    record = json.loads((ROOT / "figures" / "record.json").read_text())
    today = cache.PlanCache().settings | {"layout_m": uavlib.paper_layout().tolist(), "curves": CURVES}
    assert record["coarse"] is False and record["parameters"] == json.loads(json.dumps(today))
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
    needed = [f"notebooks/{script.name}" for script in SCRIPTS] + ["data/claims/results.csv", "widgets/canvas.js"]
    assert {"uavlib/data/layouts.json", *(f"uavplan/{name}" for name in needed)} <= names


@pytest.mark.parametrize(
    "page", ["README.md", "docs/studies.md", "docs/model.md", "docs/channels.md", "docs/your-own-path.md"]
)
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


def test_the_chains_kernels_use_one_thread_and_seldom_collect_garbage(tmp_path, monkeypatch):
    """With several threads, notebook 8's small planner rounds differently from machine to machine."""
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "2")
    code = "import gc, scipy.linalg, threadpoolctl\nassert gc.get_threshold()[0] > 10_000\n"
    code += "assert {pool['num_threads'] for pool in threadpoolctl.threadpool_info()} <= {1}"
    notebook(tmp_path / "source", "1_set_up", code)
    reproduce(tmp_path, source=tmp_path / "source")
    assert (tmp_path / "notebooks" / "1_set_up.ipynb").exists() and os.environ["OPENBLAS_NUM_THREADS"] == "2"


def test_lab_opens_the_first_notebook_unless_a_file_is_named(monkeypatch):
    started = []
    monkeypatch.setattr(run, "install", lambda extras: None)
    monkeypatch.setattr(run.subprocess, "run", lambda *_, **__: None)
    monkeypatch.setattr(run.subprocess, "Popen", lambda command, **_: started.append(command) or Mock(wait=lambda: 0))
    assert run.main(["lab", "--port", "9000"]) == run.main(["lab", "README.md"]) == 0
    assert [SCRIPTS[0].stem in " ".join(command[1:]) for command in started] == [True, False]
