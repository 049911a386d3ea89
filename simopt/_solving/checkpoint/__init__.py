"""A solve's replications on disk, so that a second solve need not repeat them."""

from .file import Checkpoint, read_records

__all__ = ["Checkpoint", "read_records"]
