"""Numba's cache: where it goes, when it is stale, and what the user is told."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import uavlib

TESTS = Path(__file__).parent
PATHS = [Path(uavlib.__file__).parents[1], TESTS, TESTS.parent / "scripts"]
CALLER = "from uavplan.jit import kernel\nfrom ..low import middle\n@kernel\ndef top():\n    return middle()\n"
MIDDLE = "from uavplan.jit import kernel\nfrom .. import base\n@kernel\ndef middle():\n    return base.one()\n"
BASE = "from uavplan.jit import inline\nfrom .numbers import ONE\n@inline\ndef one():\n    return ONE\n"
CALL = "from toy.high.caller import top; print(top(), len(top.stats.cache_hits))"
# Stands in for one of the planner's kernels, which take too long to compile in a test.
AS_PLANNER = "from toy.high.caller import top; top.__module__ = 'uavplan.planner.toy'; top(); top.recompile()"


def run(code, folder, **variables):
    env = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"} | variables
    env["PYTHONPATH"] = os.pathsep.join(map(str, [folder, *PATHS]))
    done = subprocess.run([sys.executable, "-B", "-c", code], cwd=folder, env=env, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip(), done.stderr


@pytest.fixture
def toy(tmp_path):
    """A package whose kernel calls into another folder, and from there into a third."""
    files = {"high/caller.py": CALLER, "low/__init__.py": MIDDLE, "base.py": BASE, "numbers.py": "ONE = 1"}
    for name, text in files.items():
        (tmp_path / "toy" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "toy" / name).write_text(text)
    return tmp_path


@pytest.fixture
def read_only(toy):
    """Variables for a run in which Numba's own folders cannot be made, even by root: files are in their way."""
    for name in ("toy/high/__pycache__", "toy/low/__pycache__", "home"):
        (toy / name).touch()
    (toy / "temporary").mkdir()
    return {"HOME": str(toy / "home"), "XDG_CACHE_HOME": str(toy / "home"), "TMPDIR": str(toy / "temporary")}


def test_a_change_in_another_folder_makes_the_cache_stale(toy):
    assert run(CALL, toy) == ("1 0", "")
    assert run(CALL, toy) == ("1 1", "")
    (toy / "toy/base.py").write_text(BASE.replace("return ONE", "return 2 * ONE"))
    assert run(CALL, toy)[0] == "2 0"
    (toy / "toy/numbers.py").write_text("ONE = 5")
    assert run(CALL, toy)[0] == "10 0"


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX permissions")
def test_without_numbas_folders_a_private_one_is_used_or_none(toy, read_only):
    assert [run(CALL, toy, **read_only)[0] for _ in range(2)] == ["1 0", "1 1"]
    [folder] = (toy / "temporary").iterdir()
    assert folder.stat().st_mode & 0o777 == 0o700
    folder.chmod(0o777)
    assert run(CALL, toy, **read_only)[0] == "1 0"
    assert "set NUMBA_CACHE_DIR" in run(AS_PLANNER, toy, **read_only)[1]


def test_compiling_the_planner_is_announced_once(toy):
    assert run(AS_PLANNER, toy)[1].count("compiling its planner") == 1


def test_kernels_also_run_as_plain_python(toy):
    assert run("from toy.high.caller import top; print(top())", toy, NUMBA_DISABLE_JIT="1")[0] == "1"


def test_an_edit_in_the_other_package_counts_and_one_to_a_message_does_not(tmp_path):
    for package in ("uavlib", "uavplan"):
        shutil.copytree(PATHS[0] / package, tmp_path / package, ignore=shutil.ignore_patterns("__pycache__"))
    (tmp_path / "uavplan/toy.py").write_text(
        "from uavlib.errors import InputError\nfrom uavlib.scenario import MOST_USERS\nfrom .jit import kernel\n"
        "@kernel\ndef most():\n    return MOST_USERS\ndef refuse():\n    raise InputError\n"
    )

    def after_edit(name, old, new):
        (tmp_path / name).write_text((tmp_path / name).read_text().replace(old, new))
        return run("from uavplan.toy import most; print(most(), len(most.stats.cache_hits))", tmp_path)[0]

    assert after_edit("uavlib/errors.py", "", "") == "2000 0"
    assert after_edit("uavlib/errors.py", "wrong", "amiss") == "2000 1"
    assert after_edit("uavlib/scenario/records.py", "MOST_USERS = 2000", "MOST_USERS = 7") == "7 0"


def test_no_kernel_bypasses_the_cache_rules():
    sources = PATHS[0].glob("uav*/**/*.py")
    assert [path.name for path in sources if "njit" in path.read_text(encoding="utf-8")] == ["jit.py"]


AFTER_WARM_UP = """
import sys, uavlib, uavplan
from numba.extending import is_jitted
from random_scenarios import random_scenario
from uavplan.warm_up import warm_up

def loaded():
    modules = [module for name, module in sys.modules.items() if name.startswith("uavplan.")]
    kernels = {value for module in modules for value in vars(module).values() if is_jitted(value)}
    return {(kernel.__name__, types) for kernel in kernels for types in kernel.signatures}

warm_up()
before = loaded()
for seed in range(16):
    try:
        plan = uavplan.solve(random_scenario(seed, seed % 2 == 1, most_users=18))
    except uavlib.InfeasibleError:
        continue
    uavplan.solve(plan.scenario, previous=plan)
uavplan.export(uavplan.solve(uavlib.load_plan(sys.argv[1]).scenario), "mission")
print(len(before) > 0, loaded() - before)
"""


def test_after_the_warm_up_nothing_is_left_to_compile(tmp_path):
    code = AFTER_WARM_UP.replace("sys.argv[1]", repr(str(TESTS / "samples" / "plan-v1-geographic.json")))
    cache = {name: value for name, value in os.environ.items() if name == "NUMBA_CACHE_DIR"}
    assert run(code, tmp_path, **cache)[0] == "True set()"
