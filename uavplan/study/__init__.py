"""Sweeps over seeded random layouts, which resume where they stopped."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from uavlib.energy import Airframe
from uavlib.safe_io import PathLike
from uavlib.scenario import Radio, Uav

if TYPE_CHECKING:
    import pandas as pd

RATES_MBPS, DATA_MBIT = (2.0, 5.5), (300.0, 1000.0)
STARTS, METHODS = ("circle", "tsp", "pdp"), ("paper", "joint")


def run_study(
    out: PathLike,
    layouts: int = 50,
    seed: int = 0,
    *,
    rates_mbps: Sequence[float] | None = None,
    data_mbit: Sequence[float] | None = None,
    starts: Sequence[str | Callable] | None = None,
    methods: Sequence[str | Callable] | None = None,
    radio: Radio | None = None,
    objective: str = "time",
    airframe: Airframe | None = None,
    deadline_s: float | None = None,
    uav: Uav | None = None,
    model: Callable | None = None,
    most_slots: int = 300,
    quick: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = True,
) -> "pd.DataFrame":
    """Solve the paper's three relay pairs on random layouts, and return a table with a row for each case.

    Each layout is solved periodically at each of ``rates_mbps`` and one-time at each of ``data_mbit``; by
    default these are the paper's four settings. The paper's method runs from each of ``starts``: a name,
    ``"proposed"``, or a function as ``solve`` takes for ``init``. A function among ``methods`` takes a scenario
    and returns a ``Plan``. ``quick`` makes the defaults the two low demands and the proposed starts.

    Every scenario gets the ``radio``. ``objective``, ``airframe`` and ``deadline_s`` are as in ``solve``, and plans
    are ranked by the objective. The defaults leave out what does not apply: the paper's method, and for least energy
    the periodic cases. With any of these four, the table also gives each plan's energy.

    Every scenario also gets the ``uav``. ``model`` is a subclass of ``Model``: the paper's method then plans with it,
    and every plan is checked against it. That method runs until it has converged, on at most ``most_slots`` slots.

    Each case is stored in the folder ``out`` as it finishes, and a second call does only what is missing.
    ``jobs`` local processes do the work, or the Dask cluster at the address ``scheduler``.
    """
    from uavlib.solvers.parallel import as_finished, check_jobs, with_progress_bar

    from ..warm_up import warm_up
    from .cases import Grid, Setting, run_case
    from .cluster import on_cluster
    from .store import Store, rule_for

    check_jobs(jobs)
    setting = Setting(
        Radio() if radio is None else radio, objective, airframe, deadline_s, Uav() if uav is None else uav, model
    )
    keep = 1 if quick else None
    if rates_mbps is None:
        rates_mbps = RATES_MBPS[:keep] if objective == "time" else ()
    if methods is None:
        methods = ("joint",) if setting.refusal("one-time", "paper") or setting.radio.beyond_paper else METHODS
        methods = ("paper",) if model else methods
    grid = Grid(
        layouts,
        seed,
        rates_mbps,
        DATA_MBIT[:keep] if data_mbit is None else data_mbit,
        (("proposed",) if quick else STARTS) if starts is None else starts,
        methods,
        setting,
        rule_for(Path(out)),
        most_slots,
    )
    cases = grid.cases()
    store = Store(Path(out), grid.identity(), setting.identity())
    missing = [case for case in cases if case.number not in store.rows]
    if scheduler is None and any(case.method == "joint" or case.operation == "periodic" for case in missing):
        warm_up()  # once, here, and not in every worker
    rows = on_cluster(run_case, missing, scheduler) if missing and scheduler else as_finished(run_case, missing, jobs)
    try:
        for row in with_progress_bar(rows, len(missing), "study" if progress else None):
            store.add(row)
    finally:
        table = store.write_table()
    return table
