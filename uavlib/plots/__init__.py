"""Pictures of a plan. Each function draws on ``ax``, or on a new figure, and returns what it drew on."""

from .plan import plot_allocation, plot_buffers, plot_path, plot_plan, plot_users

__all__ = ["plot_allocation", "plot_buffers", "plot_path", "plot_plan", "plot_users"]
