"""The answer: a timed path with its radio, the check that flies it, its summary and its file format."""

from .plan import Plan, load_plan

__all__ = ["Plan", "load_plan"]
