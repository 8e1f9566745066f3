"""``uavlib.reproduction.workbench``: use ``PlanCache``, ``FigureFolder`` and ``use_style``."""

from collections.abc import Iterable
from typing import Any

from uavlib.plan import Plan
from uavlib.reproduction.cache import PlanCache
from uavlib.reproduction.figure_folder import FigureFolder
from uavlib.reproduction.style import LOOKS, use_style

__all__ = ["LOOKS", "Workbench"]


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
