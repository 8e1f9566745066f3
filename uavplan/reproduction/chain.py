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
from itertools import chain, count
from pathlib import Path

from uavlib.solvers.parallel import check_jobs

from .processes import environment

PAPER_NOTEBOOKS = 5
UNCOMPILED_NOTEBOOKS = 7  # the others need the joint planner
NEEDS_CURVES = "needs-curves"  # the tag of a cell that asks for the cases of Figures 5 and 8


def notebook_folder() -> Path:
    """The notebooks that a wheel carries, or else those of the checkout."""
    package = Path(__file__).parents[1]
    return package / "notebooks" if (package / "notebooks").is_dir() else package.parent / "notebooks"


def reproduce(
    out: Path, quick: bool = False, jobs: int | None = None, source: Path | None = None, only_paper: bool = False
) -> None:
    """Write ``out``/figures and the executed ``out``/notebooks.

    The cases of Figures 5 and 8 are solved in the background. Meanwhile one kernel runs the notebooks on changing the
    model, and another compiles the joint planner and runs those that use it. The paper's notebooks come last, shared
    between the two kernels, so that no core is idle while notebook 5 draws.
    """
    check_jobs(jobs)
    scripts, began = sorted((source or notebook_folder()).glob("[0-9]*.py")), time.monotonic()
    scripts = scripts[:PAPER_NOTEBOOKS] if only_paper else scripts
    paper, numbers = scripts[:PAPER_NOTEBOOKS], count(1)
    needs_curves = any(map(_needs_curves, paper))
    last = iter(sorted(paper, key=_needs_curves, reverse=True))  # the one that draws them is the longest
    queues = (
        chain(scripts[PAPER_NOTEBOOKS:UNCOMPILED_NOTEBOOKS], last if needs_curves else ()),
        chain(scripts[UNCOMPILED_NOTEBOOKS:], last),
    )
    folder = (out / "notebooks").resolve()
    folder.mkdir(parents=True, exist_ok=True)
    if quick:
        print("Quick run: the results are coarse.", flush=True)
    logging.getLogger("papermill").addHandler(logging.NullHandler())

    def say(text: str) -> None:
        print(f"{text} (at {time.monotonic() - began:.0f} s)\n", end="", flush=True)  # one write, as threads take turns

    def run_in_turn(queue: Iterator[Path], kernel: "Kernel", solver: subprocess.Popen | None) -> None:
        with closing(kernel), tempfile.TemporaryDirectory() as scratch:
            for script in queue:
                if solver and script in paper:
                    solver.wait()
                if kernel.killed:
                    return
                say(f"[{next(numbers)}/{len(scripts)}] {script.stem}")
                execute(script, kernel, Path(scratch), {"out": "..", "quick": quick, "jobs": jobs})

    with ThreadPoolExecutor(2) as threads, ExitStack() as stack:  # after a failure, the stack stops all else
        solver = stack.enter_context(_solving_ahead(out, quick, jobs)) if needs_curves else None
        if solver:
            say("solving the cases of Figures 5 and 8")
        # Jupyter takes seconds to import, in which the solves can already run.
        from .execute import Kernel, execute

        runs = []
        for queue in queues:
            kernel = Kernel(folder)
            stack.callback(kernel.kill)
            runs.append(threads.submit(run_in_turn, queue, kernel, solver))
        for run in as_completed(runs):
            run.result()
    print(f"Wrote {out / 'figures'} and {out / 'notebooks'} in {time.monotonic() - began:.0f} s")


def _needs_curves(script: Path) -> bool:
    cell_heads = (line for line in script.read_text(encoding="utf-8").splitlines() if line.startswith("# %%"))
    return any(f'"{NEEDS_CURVES}"' in head for head in cell_heads)


@contextmanager
def _solving_ahead(out: Path, quick: bool, jobs: int | None) -> Iterator[subprocess.Popen]:
    """If this fails, the notebook that needs the cases solves them itself, and reports why."""
    command = [sys.executable, "-m", "uavplan.reproduction.solve_ahead", json.dumps([str(out), quick, jobs])]
    process = subprocess.Popen(command, env=environment(), stderr=subprocess.DEVNULL)
    try:
        yield process
    finally:
        process.terminate()
        process.wait()
