"""The planner's pages, which the manual shows under `simopt.reports`."""

from .._plans import plot_frontier, write_frontier, write_plan

__all__ = ["plot_frontier", "write_frontier", "write_plan"]
