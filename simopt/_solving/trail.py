"""A solve's progress as lines of JSON, for another process to watch."""

import contextlib
import os
import time
from collections.abc import Callable
from typing import Any

from .._files import to_json

VARIABLE = "SIMOPT_PROGRESS_FILE"
"""The environment variable that names the file."""
SECONDS, PARTS = 1.0, 60
"""A line is written this often, and after each such part of the budget."""


class Trail:
    """Does nothing unless the environment names a file."""

    def __init__(self, budget: int) -> None:
        self._path, self._budget = os.environ.get(VARIABLE), budget
        self._due_time, self._due_calls = 0.0, 0.0
        self.facts: Callable[[], dict[str, Any]] = dict
        """What is known of the best design so far."""

    def update(self, step: str, calls: int) -> None:
        if not self._path or (calls < self._due_calls and time.monotonic() < self._due_time):
            return
        line = {"step": step, "replications": calls, "budget": self._budget} | self.facts()
        with contextlib.suppress(OSError), open(self._path, "a", encoding="utf-8") as file:
            file.write(to_json(line) + "\n")
        self._due_time, self._due_calls = time.monotonic() + SECONDS, calls + self._budget / PARTS
