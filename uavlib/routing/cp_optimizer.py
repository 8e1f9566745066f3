"""(P4) and the TSP in CPLEX CP Optimizer, as the paper solves them. Needs the ``cplex`` extra."""

import importlib.util
import shutil
import sysconfig
from functools import cache

import numpy as np

TIME_LIMIT_S = 5


@cache
def executable() -> str | None:
    """CP Optimizer's program, which docplex itself finds only in an activated environment."""
    if importlib.util.find_spec("docplex") is None:
        return None
    return shutil.which("cpoptimizer", path=sysconfig.get_path("scripts")) or shutil.which("cpoptimizer")


def cp_tour(cost: np.ndarray, before: np.ndarray) -> tuple[np.ndarray, bool] | None:
    """Return an order and whether it is proven, or None where CP Optimizer is missing or refuses.

    The Community Edition refuses more than about 140 stops.
    """
    if executable() is None:
        return None
    from docplex.cp.model import CpoModel
    from docplex.cp.utils import CpoException

    n = len(cost)
    nodes = [*range(n), 0]  # a second copy of node 0 ends the tour, so times can rise along all of it
    travel = np.rint(cost[np.ix_(nodes, nodes)] / (cost.max() or 1) * 1e9).astype(np.int64)
    model = CpoModel()
    visits = [model.interval_var(start=(0, n), size=1, name=f"visit{i}") for i in range(n + 1)]
    route = model.sequence_var(visits, types=list(range(n + 1)))  # (P4): each user is visited once,
    model.add(model.first(route, visits[0]), model.last(route, visits[n]))  # the dummy user first,
    model.add(model.no_overlap(route))  # times rise along the route,
    model.add(model.before(route, visits[a], visits[b]) for a, b in np.argwhere(before))  # sources come first
    legs = (model.element(travel[i].tolist(), model.type_of_next(route, visits[i], n)) for i in range(n))
    model.minimize(model.sum(legs))
    try:
        result = model.solve(
            execfile=executable(),
            TimeLimit=TIME_LIMIT_S,
            RelativeOptimalityTolerance=0,
            Workers=1,
            LogVerbosity="Quiet",
            log_output=None,
        )
    except (CpoException, OSError):
        return None
    if not result:
        return None
    order = np.argsort([result.get_var_solution(visit).get_start() for visit in visits[:n]])
    return order, result.is_solution_optimal()
