"""Run notebooks in a Jupyter kernel."""

import sys
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any

import jupytext
import nbformat
import papermill
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from jupyter_core.utils import run_sync

from uavlib.errors import UavlibError
from uavlib.safe_io import write_text

from .processes import SELDOM_COLLECT, environment

# --- A Jupyter kernel that runs several notebooks in turn, so that imports and compiled code are loaded only once.

CELL_TIMEOUT_S = 3600
# What a notebook leaves behind: its widgets, figures, style and variables.
CLEAR = """
import sys
if "ipywidgets" in sys.modules:
    sys.modules["ipywidgets"].Widget.close_all()
if "matplotlib.pyplot" in sys.modules:
    sys.modules["matplotlib.pyplot"].close("all")
    sys.modules["matplotlib.pyplot"].rcdefaults()
get_ipython().reset()
"""


class Kernel(AsyncKernelManager):
    """It is this very Python, whatever else Jupyter has registered. It starts with its first notebook."""

    def __init__(self, folder: Path) -> None:
        super().__init__(kernel_name="python3", kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
        self.folder, self.killed = folder, False
        self.clients: list[Any] = []

    def client(self, **options: Any) -> Any:
        """Papermill does not close its client of a kernel that it was given, so ``run`` must."""
        self.clients.append(super().client(**options))
        return self.clients[-1]

    def run(self, source: Path, target: Path, parameters: dict[str, Any]) -> None:
        """Execute the notebook ``source`` into ``target``, and clear up after it."""
        if not self.has_kernel:
            arguments = ["--log-level=CRITICAL", "--HistoryManager.enabled=False"]
            arguments.append(f"--IPKernelApp.exec_lines={SELDOM_COLLECT}")
            run_sync(self.start_kernel)(cwd=str(self.folder), env=environment(), extra_arguments=arguments)
        if self.killed:
            raise RuntimeError("the run was stopped")
        try:
            papermill.execute_notebook(
                source,
                target,
                parameters,
                kernel_name="python3",
                km=self,
                progress_bar=False,
                request_save_on_cell_execute=False,
                execution_timeout=CELL_TIMEOUT_S,
                log_output=True,
                stderr_file=sys.stderr,
            )
            run_sync(self.clients[-1].execute_interactive)(CLEAR, silent=True, timeout=60)
        finally:
            while self.clients:
                self.clients.pop().stop_channels()

    def kill(self) -> None:
        """Make ``run`` fail, now and from now on. Any thread may call this."""
        self.killed = True
        with suppress(AttributeError):  # it has not started, or has ended
            self.provisioner.process.kill()  # type: ignore[union-attr]

    def close(self) -> None:
        if self.has_kernel:
            run_sync(self.shutdown_kernel)(now=True)


# --- Run one notebook with papermill, and store it without what would differ from run to run.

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
