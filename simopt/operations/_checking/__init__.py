"""From an operation's tables to its parts, with every mistake found on the way. A file a sheet."""

from .whole import MOST_TASKS_A_RUN, check

__all__ = ["MOST_TASKS_A_RUN", "check"]
