"""``uavlib reproduce``: run the notebooks with papermill, while the long solves go on beside them."""

import json
import logging
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from itertools import count
from pathlib import Path
from typing import Any

import jupytext
import nbformat
import papermill
from ipykernel.kernelspec import write_kernel_spec

from ..errors import UavlibError
from ..safe_io import write_text
from ..study.parallel import check_jobs

CELL_TIMEOUT_S = 3600
WIDGET = "application/vnd.jupyter.widget-view+json"
PAPER_NOTEBOOKS = 5  # the first five; the others need the joint planner


def notebook_folder() -> Path:
    """The notebooks that a wheel carries, or else those of the checkout."""
    package = Path(__file__).parents[1]
    return package / "notebooks" if (package / "notebooks").is_dir() else package.parent / "notebooks"


def reproduce(
    out: Path, quick: bool = False, jobs: int | None = None, source: Path | None = None, only_paper: bool = False
) -> None:
    """Write ``out``/figures and the executed ``out``/notebooks.

    Solving the cases of Figures 5 and 8 takes longest. So it starts at once, in the background, as does compiling
    the joint planner, and the notebooks that draw those cases run last.
    """
    check_jobs(jobs)
    scripts, began = sorted((source or notebook_folder()).glob("[0-9]*.py")), time.monotonic()
    scripts, beyond = scripts[: PAPER_NOTEBOOKS if only_paper else None], scripts[PAPER_NOTEBOOKS:]
    drawing = [script for script in scripts if "PlanCache(" in script.read_text(encoding="utf-8")]
    (out / "notebooks").mkdir(parents=True, exist_ok=True)
    if quick:
        print("Quick run: the results are coarse.", flush=True)
    logging.getLogger("papermill").addHandler(logging.NullHandler())
    with ExitStack() as stack:
        scratch, waits = stack.enter_context(_own_kernel()), []
        if drawing:
            solver = _in_background("uavlib.reproduction.solve_ahead", json.dumps([str(out), quick, jobs]))
            waits.append((drawing, stack.enter_context(solver), "the cases of Figures 5 and 8"))
        if beyond and not only_paper:
            compiler = _in_background("uavlib.planner.warm_up")
            waits.append((beyond, stack.enter_context(compiler), "the joint planner to be compiled"))
        for number, script in enumerate(sorted(scripts, key=lambda script: script in drawing), 1):
            for needing, process, what in waits:
                if script in needing and process.poll() is None:
                    print(f"Waiting for {what} (at {time.monotonic() - began:.0f} s)", flush=True)
                    process.wait()
            print(f"[{number}/{len(scripts)}] {script.stem} (at {time.monotonic() - began:.0f} s)", flush=True)
            _run(script, out / "notebooks", scratch, {"out": "..", "quick": quick, "jobs": jobs})
    print(f"Wrote {out / 'figures'} and {out / 'notebooks'} in {time.monotonic() - began:.0f} s")


@contextmanager
def _in_background(module: str, *arguments: str) -> Iterator[subprocess.Popen]:
    """Do work ahead of time. If it fails, the notebook that needs it does the work itself, and reports why."""
    process = subprocess.Popen([sys.executable, "-m", module, *arguments], stderr=subprocess.DEVNULL)
    try:
        yield process
    finally:
        process.terminate()
        process.wait()


@contextmanager
def _own_kernel() -> Iterator[Path]:
    """Make the kernel named python3 this very Python, whatever else Jupyter has registered."""
    before = os.environ.get("JUPYTER_PATH")
    with tempfile.TemporaryDirectory() as scratch:
        write_kernel_spec(Path(scratch, "kernels", "python3"), extra_arguments=["--log-level=CRITICAL"])
        os.environ["JUPYTER_PATH"] = scratch
        try:
            yield Path(scratch)
        finally:
            del os.environ["JUPYTER_PATH"]
            os.environ.update({} if before is None else {"JUPYTER_PATH": before})


def _sources(path: Path) -> list[str]:
    return [cell.source for cell in jupytext.read(path).cells]


def _run(script: Path, folder: Path, scratch: Path, parameters: dict[str, Any]) -> None:
    paired, target = script.with_suffix(".ipynb"), folder / f"{script.stem}.ipynb"
    in_place = target.resolve() == paired.resolve()
    newer = paired.exists() and paired.stat().st_mtime > script.stat().st_mtime + 1
    edited = newer and _sources(paired) != _sources(script)  # a checkout can make it newer without any edit
    notebook = jupytext.read(paired if edited else script)  # of a pair, the one that was changed last
    nbformat.write(notebook, scratch / target.name)
    executed, declared = scratch / "executed.ipynb", papermill.inspect_notebook(str(scratch / target.name))
    try:
        papermill.execute_notebook(
            scratch / target.name,
            executed,
            {name: value for name, value in parameters.items() if name in declared},
            kernel_name="python3",
            cwd=folder,
            progress_bar=False,
            execution_timeout=CELL_TIMEOUT_S,
            log_output=True,
            stderr_file=sys.stderr,
        )
    except papermill.PapermillExecutionError as error:
        kept = folder / f"failed-{target.name}"
        write_text(kept, executed.read_text(encoding="utf-8"))
        raise UavlibError(
            f"notebook {script.stem} failed in cell {error.exec_count}: {error.ename}: {error.evalue} (see {kept})"
        ) from None
    except (RuntimeError, TimeoutError) as error:  # the kernel died, or a cell never ended
        raise UavlibError(f"notebook {script.stem} failed: {str(error).splitlines()[0]}") from None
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
