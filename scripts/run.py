"""Set up .venv from the pinned versions, compile the planner, and then do what is asked.

    python3 scripts/run.py setup
    python3 scripts/run.py reproduce [--only paper] [--quick] [--out DIR] [--jobs N]
    python3 scripts/run.py test [pytest's arguments]
    python3 scripts/run.py lab [JupyterLab's arguments]
    python3 scripts/run.py docs [Sphinx's arguments]
    python3 scripts/run.py benchmark [NAME and its arguments]
    python3 scripts/run.py lowest [pytest's arguments]

lab opens notebook 1. docs builds the notebooks, the manual and the API reference into build/site.
lowest runs a short test in .venv-lowest, with the oldest version of each package that pyproject.toml allows.
Set UAVLIB_EXTRAS=cplex,mosek to install those optional solvers too.
"""

import hashlib
import os
import platform
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
ACTIVATE = r".venv\Scripts\activate" if os.name == "nt" else "source .venv/bin/activate"
COMMANDS = {
    "setup": [],
    "reproduce": ["uavlib", "reproduce"],
    "test": ["pytest"],
    "lab": ["jupyterlab"],
    "docs": ["sphinx", "--fail-on-warning", "--quiet", "--conf-dir", "docs/site", ".", "build/site"],
    "benchmark": ["benchmarks"],
}
EXTRAS = {"test": {"dask", "dev"}, "benchmark": {"dask", "dev"}, "docs": {"docs"}}
FIRST_NOTEBOOK = "notebooks/01_system_model.ipynb"
SHORT_TEST = "tests/test_every_package.py"
UNPINNED = """The pinned versions could not be installed for Python {} on {} {}, so the newest that fit are tried.
Results may then differ a little from the committed figures; figures/record.json names the versions used."""


def install(extras: set[str]) -> None:
    """Install unless these pins and extras already are, for this very folder."""
    pins = b"".join((ROOT / name).read_bytes() for name in ("pyproject.toml", "constraints.txt"))
    stamp, digest = VENV / "installed.txt", hashlib.sha256(pins + os.fsencode(ROOT)).hexdigest()
    done = set(stamp.read_text().split()) if stamp.exists() and PYTHON.exists() else set()
    if {digest, *extras} <= done:
        return
    print("Installing the pinned packages into .venv; this takes a few minutes, once.", flush=True)
    if not done:
        venv.create(VENV, with_pip=True, symlinks=os.name != "nt")
    target = f".[{','.join(sorted(extras))}]" if extras else "."
    pip = [str(PYTHON), "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    # Without ready-made wheels, pip would try to build these from source, which is slow and needs compilers.
    pip += ["--only-binary", "numpy,scipy,numba,llvmlite,pandas,matplotlib,pyproj,shapely", "--editable", target]
    if subprocess.run([*pip, "--constraint", "constraints.txt"], cwd=ROOT).returncode:
        print(UNPINNED.format(platform.python_version(), platform.system(), platform.machine()), flush=True)
        subprocess.run([*pip, "--prefer-binary"], cwd=ROOT, check=True)
    stamp.write_text(" ".join(sorted({digest, *extras, *(done if digest in done else ())})))
    print(f"Installed. To use `uavlib` or `import uavlib` yourself, first run: {ACTIVATE}", flush=True)


def lowest_versions() -> list[str]:
    """Each dependency at exactly its stated minimum."""
    import tomllib

    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    return [requirement.replace(">=", "==") for requirement in project["dependencies"]]


def test_lowest(arguments: list[str]) -> int:
    folder = ROOT / ".venv-lowest"
    python = folder / PYTHON.relative_to(VENV)
    print(f"Installing the lowest versions into {folder.name}.", flush=True)
    if not python.exists():
        venv.create(folder, with_pip=True, symlinks=os.name != "nt")
    pip = [str(python), "-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--prefer-binary"]
    subprocess.run([*pip, "--editable", ".", "pytest", "pytest-xdist", *lowest_versions()], cwd=ROOT, check=True)
    # Machine code from another Numba must not replace that of .venv.
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder / "kernels")}
    command = [str(python), "-m", "pytest", "-n", "0", "--disable-warnings", SHORT_TEST, *arguments]
    return subprocess.run(command, cwd=ROOT, env=environment).returncode


def main(arguments: list[str], python: tuple[int, ...] = sys.version_info[:2]) -> int:
    if not arguments or arguments[0] not in (*COMMANDS, "lowest"):
        print(__doc__)
        return 0 if arguments[:1] in (["-h"], ["--help"]) else 2
    if python < (3, 11):
        print("uavlib needs Python 3.11 or later.", file=sys.stderr)
        return 2
    command, *rest = arguments
    extras = set(os.environ.get("UAVLIB_EXTRAS", "").replace(",", " ").split())
    try:
        if command == "lowest":
            return test_lowest(rest)
        install(extras | EXTRAS.get(command, set()))
        if command not in ("docs", "reproduce"):  # the last compiles the planner itself, beside its other work
            subprocess.run([PYTHON, "-m", "uavplan.warm_up"], cwd=ROOT, check=True)
    except (subprocess.CalledProcessError, OSError) as error:
        print(
            f"Could not set up the environment: {error}\nuavlib is tested with Python 3.11 on Linux.", file=sys.stderr
        )
        return 1
    except KeyboardInterrupt:
        return 130
    if command == "setup":
        return 0
    if command == "lab" and not any(os.path.exists(ROOT / word) for word in rest):
        rest = [f"--LabApp.default_url=/lab/tree/{FIRST_NOTEBOOK}", *rest]
    own_folder = command == "benchmark" or (command == "reproduce" and any(word.startswith("--out") for word in rest))
    environment = os.environ | {"PATH": f"{PYTHON.parent}{os.pathsep}{os.environ.get('PATH', '')}"}
    if command == "benchmark":
        environment["PYTHONPATH"] = str(ROOT / "scripts")
    child = subprocess.Popen(
        [PYTHON, "-m", *COMMANDS[command], *rest], cwd=None if own_folder else ROOT, env=environment
    )
    while True:
        try:
            if (status := child.wait()) == 0 and command == "docs":
                print("Open build/site/index.html in a browser.")
            return status
        except KeyboardInterrupt:  # the child got it too, and decides what it means
            continue


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
