"""The joint planner: path, bandwidth, power and duration move together, from several visiting orders.

``search`` tries the orders, and ``descent`` improves the flight for each. docs/derivation.md derives the descent,
and says which module holds which step.
"""

from .search import solve_joint

__all__ = ["solve_joint"]
