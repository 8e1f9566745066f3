"""Run one notebook with papermill, and store it without what would differ from run to run."""

from itertools import count
from pathlib import Path
from typing import Any

import jupytext
import nbformat
import papermill

from ..errors import UavlibError
from ..safe_io import write_text
from .kernel import Kernel

WIDGET = "application/vnd.jupyter.widget-view+json"


def execute(script: Path, kernel: Kernel, scratch: Path, parameters: dict[str, Any]) -> None:
    """Write the executed notebook into the kernel's folder. It gets those ``parameters`` that it declares."""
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


def _sources(path: Path) -> list[str]:
    return [cell.source for cell in jupytext.read(path).cells]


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
