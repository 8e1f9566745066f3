"""The joint planner: path, bandwidth, power and duration move together, from several visiting orders."""

from .search import solve_joint

__all__ = ["solve_joint"]
