"""``uavlib reproduce``: run every notebook in order with papermill."""

import logging
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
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
WARM_UP = "import uavlib; uavlib.solve(uavlib.paper_scenario('one-time', 3000))"


def notebook_folder() -> Path:
    """The notebooks that a wheel carries, or else those of the checkout."""
    package = Path(__file__).parents[1]
    return package / "notebooks" if (package / "notebooks").is_dir() else package.parent / "notebooks"


def reproduce(out: Path, quick: bool = False, jobs: int | None = None, source: Path | None = None) -> None:
    """Write ``out``/figures and the executed ``out``/notebooks."""
    check_jobs(jobs)
    scripts, began = sorted((source or notebook_folder()).glob("[0-9]*.py")), time.monotonic()
    (out / "notebooks").mkdir(parents=True, exist_ok=True)
    if quick:
        print("Quick run: the results are coarse.", flush=True)
    logging.getLogger("papermill").addHandler(logging.NullHandler())
    # The first notebooks do not need the joint planner, so it is compiled while they run.
    compiler = subprocess.Popen([sys.executable, "-c", WARM_UP], stderr=subprocess.DEVNULL)
    try:
        with _own_kernel() as scratch:
            for number, script in enumerate(scripts, 1):
                print(
                    f"[{number}/{len(scripts)}] {script.stem} (at {time.monotonic() - began:.0f} s)",
                    flush=True,
                )
                _run(script, out / "notebooks", scratch, {"out": "..", "quick": quick, "jobs": jobs})
    finally:
        compiler.terminate()
        compiler.wait()
    print(f"Wrote {out / 'figures'} and {out / 'notebooks'} in {time.monotonic() - began:.0f} s")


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
    """Drop what belongs to one run: timings, progress bars, and widgets, which are dead without a kernel."""
    for key in ("papermill", "widgets", "language_info", *(() if in_place else ("jupytext",))):
        notebook.metadata.pop(key, None)
    if in_place:
        notebook.cells = [cell for cell in notebook.cells if "injected-parameters" not in cell.metadata["tags"]]
    for number, cell in enumerate(notebook.cells):
        cell.id, cell.metadata = (
            f"cell-{number}",
            {"tags": tags} if (tags := cell.metadata.get("tags")) else {},
        )
        if cell.cell_type == "code":
            cell.outputs = [
                output
                for output in cell.outputs
                if output.get("name") != "stderr" and WIDGET not in output.get("data", ())
            ]
    return notebook
