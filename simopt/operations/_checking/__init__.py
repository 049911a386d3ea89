"""From an operation's tables to its parts, with every mistake found on the way. A file a sheet."""

from .whole import check

__all__ = ["check"]
