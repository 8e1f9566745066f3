"""What ``uavlib.experiments`` and ``uavlib.reproduction.workbench`` give, for code copied from the first notebooks.

New code takes these from ``uavlib.paper`` and ``uavlib.reproduction``.
"""

from collections.abc import Iterable
from typing import Any

from uavlib.paper.printed import *  # noqa: F403
from uavlib.paper.simulation import *  # noqa: F403
from uavlib.plan import Plan
from uavlib.reproduction.cache import PlanCache
from uavlib.reproduction.figures import LOOKS, FigureFolder, use_style  # noqa: F401


class Workbench:
    def __init__(self, out: str | None = None, quick: bool = False, jobs: int | None = None) -> None:
        use_style()
        self._plans, self._folder = PlanCache(out, quick, jobs), FigureFolder(out, quick)
        self.figures, self.cache, self.quick, self.jobs = self._folder.path, self._plans.path, quick, jobs
        self.most_slots, self.tolerance = self._plans.most_slots, self._plans.tolerance
        self.paper_plans = self._plans.paper_plans
        self.save, self.table = self._folder.save, self._folder.table

    def curves(self, *operations: str, operation: str | None = None) -> dict[tuple[str, float, str], Plan | None]:
        return self._plans.curves(*operations, *([] if operation is None else [operation]))

    def record(self, plans: Iterable[Plan | None], **parameters: Any) -> None:
        self._folder.record(plans, **(self._plans.settings | parameters))
