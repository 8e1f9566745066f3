"""``uavlib reproduce``: run the notebooks with papermill, while the long solves go on beside them."""

import json
import logging
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import ExitStack, closing, contextmanager
from itertools import count
from pathlib import Path
from typing import Any

import jupytext
import nbformat
import papermill

from ..errors import UavlibError
from ..safe_io import write_text
from ..study.parallel import check_jobs
from .kernel import Kernel

WIDGET = "application/vnd.jupyter.widget-view+json"
PAPER_NOTEBOOKS = 5  # the first five; the others need the joint planner
NEEDS_CURVES = "needs-curves"  # the tag of a cell that asks for the cases of Figures 5 and 8


def notebook_folder() -> Path:
    """The notebooks that a wheel carries, or else those of the checkout."""
    package = Path(__file__).parents[1]
    return package / "notebooks" if (package / "notebooks").is_dir() else package.parent / "notebooks"


def reproduce(
    out: Path, quick: bool = False, jobs: int | None = None, source: Path | None = None, only_paper: bool = False
) -> None:
    """Write ``out``/figures and the executed ``out``/notebooks.

    Three things go on at once. One kernel runs the paper's notebooks, another compiles the joint planner and runs
    the rest, and the cases of Figures 5 and 8 are solved. Each kernel leaves the notebooks that need those until last.
    """
    check_jobs(jobs)
    scripts, began = sorted((source or notebook_folder()).glob("[0-9]*.py")), time.monotonic()
    scripts = scripts[:PAPER_NOTEBOOKS] if only_paper else scripts
    waiting, numbers = set(filter(_needs_curves, scripts)), count(1)
    folder = (out / "notebooks").resolve()
    folder.mkdir(parents=True, exist_ok=True)
    if quick:
        print("Quick run: the results are coarse.", flush=True)
    logging.getLogger("papermill").addHandler(logging.NullHandler())

    def say(text: str) -> None:
        print(f"{text} (at {time.monotonic() - began:.0f} s)\n", end="", flush=True)  # one write, as threads take turns

    def run_in_turn(queue: list[Path], kernel: Kernel, solver: subprocess.Popen | None) -> None:
        with closing(kernel), tempfile.TemporaryDirectory() as scratch:
            for script in sorted(queue, key=waiting.__contains__):
                if script in waiting and solver and solver.poll() is None:
                    say(f"{script.stem} waits for the cases of Figures 5 and 8")
                    solver.wait()
                if kernel.killed:
                    return
                say(f"[{next(numbers)}/{len(scripts)}] {script.stem}")
                _run(script, kernel, Path(scratch), {"out": "..", "quick": quick, "jobs": jobs})

    with ThreadPoolExecutor(2) as threads, ExitStack() as stack:  # after a failure, the stack stops all else
        solver = stack.enter_context(_solving_ahead(out, quick, jobs)) if waiting else None
        runs = []
        for queue in (scripts[:PAPER_NOTEBOOKS], scripts[PAPER_NOTEBOOKS:]):
            kernel = Kernel(folder)
            stack.callback(kernel.kill)
            runs.append(threads.submit(run_in_turn, queue, kernel, solver))
        for run in as_completed(runs):
            run.result()
    print(f"Wrote {out / 'figures'} and {out / 'notebooks'} in {time.monotonic() - began:.0f} s")


def _needs_curves(script: Path) -> bool:
    return any(NEEDS_CURVES in cell.metadata.get("tags", ()) for cell in jupytext.read(script).cells)


@contextmanager
def _solving_ahead(out: Path, quick: bool, jobs: int | None) -> Iterator[subprocess.Popen]:
    """If this fails, the notebook that needs the cases solves them itself, and reports why."""
    command = [sys.executable, "-m", "uavlib.reproduction.solve_ahead", json.dumps([str(out), quick, jobs])]
    process = subprocess.Popen(command, stderr=subprocess.DEVNULL)
    try:
        yield process
    finally:
        process.terminate()
        process.wait()


def _sources(path: Path) -> list[str]:
    return [cell.source for cell in jupytext.read(path).cells]


def _run(script: Path, kernel: Kernel, scratch: Path, parameters: dict[str, Any]) -> None:
    folder = kernel.folder
    paired, target = script.with_suffix(".ipynb"), folder / f"{script.stem}.ipynb"
    in_place = target.resolve() == paired.resolve()
    newer = paired.exists() and paired.stat().st_mtime > script.stat().st_mtime + 1
    edited = newer and _sources(paired) != _sources(script)  # a checkout can make it newer without any edit
    notebook = jupytext.read(paired if edited else script)  # of a pair, the one that was changed last
    nbformat.write(notebook, scratch / target.name)
    executed, declared = scratch / "executed.ipynb", papermill.inspect_notebook(str(scratch / target.name))
    try:
        kernel.run(scratch / target.name, executed, {key: parameters[key] for key in parameters if key in declared})
    except papermill.PapermillExecutionError as error:
        kept = folder / f"failed-{target.name}"
        write_text(kept, executed.read_text(encoding="utf-8"))
        raise UavlibError(
            f"notebook {script.stem} failed in cell {error.exec_count}: {error.ename}: {error.evalue} (see {kept})"
        ) from None
    except (RuntimeError, TimeoutError) as error:  # the kernel died, or a cell never ended
        raise UavlibError(f"notebook {script.stem} failed: {(str(error) or repr(error)).splitlines()[0]}") from None
    result = _light(nbformat.read(executed, 4), in_place)
    write_text(target, nbformat.writes(result) + "\n")
    (folder / f"failed-{target.name}").unlink(missing_ok=True)
    if in_place:  # jupytext will not open a notebook that is newer than its script
        write_text(script, jupytext.writes(result, "py:percent") if edited else script.read_text(encoding="utf-8"))


def _light(notebook: Any, in_place: bool) -> Any:
    """Drop what belongs to one run: timings, progress bars, and live widgets, which are dead without a kernel."""
    for key in ("papermill", "widgets", "language_info", *(() if in_place else ("jupytext",))):
        notebook.metadata.pop(key, None)
    if in_place:
        notebook.cells = [cell for cell in notebook.cells if "injected-parameters" not in cell.metadata["tags"]]
    counts = count(1)
    for number, cell in enumerate(notebook.cells):
        cell.id = f"cell-{number}"
        cell.metadata = {key: cell.metadata[key] for key in ("jupyter", "tags") if cell.metadata.get(key)}
        if cell.cell_type == "code":
            cell.execution_count, cell.outputs = next(counts), _lasting(cell.outputs)
            for output in cell.outputs:
                if "execution_count" in output:
                    output.execution_count = cell.execution_count
    return notebook


def _lasting(outputs: list[Any]) -> list[Any]:
    """A cell's outputs, the same on every run. Of a widget, only its still picture is kept."""
    kept: list[Any] = []
    for output in outputs:
        is_widget = output.get("data", {}).pop(WIDGET, None) is not None
        if output.get("name") == "stderr" or (is_widget and "image/png" not in output.data):
            continue
        if kept and output.output_type == kept[-1].output_type == "stream":  # where a stream is cut depends on timing
            kept[-1].text += output.text
        else:
            kept.append(output)
    return kept
