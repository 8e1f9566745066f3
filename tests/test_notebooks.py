"""The notebooks as a reader plays with them: other parameters, and the exercises' solutions."""

import re
from pathlib import Path

import jupytext
import matplotlib as mpl
import pytest
from matplotlib import pyplot

import uavlib

SCRIPTS = {int(path.name[:2]): path for path in (Path(__file__).parents[1] / "notebooks").glob("[0-9]*.py")}
# Notebooks 5, 8 and 11 have no parameters of the model. A second word is what a refusal must say.
ENDS = {
    1: ["altitude_m=5", "altitude_m=1000", "altitude_m=0 altitude_m"],
    2: ["rate_mbps=0.1", "rate_mbps=1", "rate_mbps=12", "rate_mbps=15 Mbps", "period_s=10;N=5", "period_s=2000"],
    3: ["data_mbit=5", "data_mbit=20000", "duration_s=10;N=5", "duration_s=2000"],
    4: ["long_s=200 long_s", "short_s=5;N=5", "short_s=600;long_s=5000"],
    6: ["data_mbit=50;layouts=1;N=12", "data_mbit=5000;layouts=1;N=12"],
    7: ["data_mbit=20;N=12", "data_mbit=5000;N=12"],
    9: ["data_mbit=1", "data_mbit=20000"],
    10: ["demand=1", "operation='periodic';demand=50"],
    12: ["data_mbit=1", "data_mbit=5000"],
    13: ["battery_wh=2 battery", "battery_wh=500;swap_s=0", "battery_wh=15;swap_s=3000"],
    14: ["data_mbit=5;confidence=0.5", "data_mbit=10000;confidence=0.98"],
}


@pytest.fixture
def play(tmp_path, monkeypatch):
    def run(number, parameters="", solved=False):
        cells, names = jupytext.read(SCRIPTS[number]).cells, {"__name__": "__main__"}
        for index, cell in enumerate(cells):
            source, tags = cell.source, cell.metadata.get("tags", [])
            if "parameters" in tags:
                source += f"\nquick = True\njobs = 1\n{parameters}"
            if "exercise" in tags and solved:
                solution = re.search(r"```python\n(.*)```", cells[index + 1].source, re.DOTALL)[1]
                source = source.replace("with exercise():", f"{solution}\nwith exercise():")
            if cell.cell_type == "code":
                exec(source, names)

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("uavlib.reproduction.figures.set_matplotlib_formats", lambda *_, **__: None)
    with mpl.rc_context({"figure.max_open_warning": 0}):
        yield run
    pyplot.close("all")


@pytest.mark.parametrize(("number", "case"), [(number, case) for number in ENDS for case in ENDS[number]])
def test_any_sensible_value_gives_a_result_or_says_why_not(play, number, case):
    parameters, _, refusal = case.partition(" ")
    if refusal:
        with pytest.raises(uavlib.UavlibError, match=refusal):
            play(number, parameters)
    else:
        play(number, parameters)


@pytest.mark.parametrize("number", [n for n in sorted(SCRIPTS) if "with exercise()" in SCRIPTS[n].read_text("utf-8")])
def test_each_solution_passes_its_exercise(play, number, capsys):
    play(number, solved=True)
    assert capsys.readouterr().out.count("Correct.") == SCRIPTS[number].read_text("utf-8").count("with exercise()")
