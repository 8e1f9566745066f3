"""A Jupyter kernel that runs several notebooks in turn, so that imports and compiled code are loaded only once."""

import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

import papermill
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from jupyter_core.utils import run_sync

from .processes import SELDOM_COLLECT, environment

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
