"""The compiled event loop. It is driven by arrays, so one compilation serves every operation."""

from .arrays import CELL, GAVE_UP, SERVED, SKIPPED, STRANDED
from .encoding import Watch
from .running import Engine, Trace

__all__ = ["CELL", "GAVE_UP", "SERVED", "SKIPPED", "STRANDED", "Engine", "Trace", "Watch"]
