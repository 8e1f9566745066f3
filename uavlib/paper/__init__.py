"""The paper's method: a start, then Algorithm 1 at each T of a bisection."""

from .search import solve_paper

__all__ = ["solve_paper"]
