"""A solve and the clock: its progress on standard error."""

import math
import sys
import time
from collections.abc import Callable

from .trail import Trail

QUIET_SECONDS = 2.0
"""A solve shorter than this says nothing."""
LIVE_SECONDS, LOG_SECONDS = 0.25, 15.0
LINE_WIDTH = 79


def has_live_display() -> bool:
    """Whether standard error is a terminal or a notebook, where a line can be rewritten."""
    return "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())


class Progress:
    """One line: the step, the replications made, the time left, and the best design so far."""

    def __init__(self, budget: int, deadline: float = math.inf) -> None:
        self._budget, self._deadline, self._live = budget, deadline, has_live_display()
        self._began = time.monotonic()
        self._due, self._shown = self._began + QUIET_SECONDS, False
        self._first: tuple[float, int] | None = None
        self.step = "search"
        self.describe: Callable[[], str] = str
        """Says what the best design is."""
        self.trail = Trail(budget)

    def update(self, calls: int) -> None:
        self.trail.update(self.step, calls)
        now = time.monotonic()
        # The pace is taken from here on, so that it leaves out start-up and a checkpoint's replay.
        since, before = self._first = self._first or (now, calls)
        if now < self._due:
            return
        self._due = now + (LIVE_SECONDS if self._live else LOG_SECONDS)
        line = f"{self.step}: {calls:,} of {self._budget:,} replications"
        if calls > before:
            left = (self._budget - calls) * (now - since) / (calls - before)
            minutes, seconds = divmod(round(max(min(left, self._deadline - now), 0)), 60)
            line += f", {minutes}:{seconds:02} left"
        line += f"; {best}" if (best := self.describe()) else ""
        if self._live:
            line = line if len(line) <= LINE_WIDTH else line[: LINE_WIDTH - 3] + "..."
            self._write(f"\r{line:{LINE_WIDTH}}")
            self._shown = True
        else:
            self._write(line + "\n")

    def close(self) -> None:
        if self._shown:
            self._write(f"\r{'':{LINE_WIDTH}}\r")

    @staticmethod
    def _write(text: str) -> None:
        print(text, end="", file=sys.stderr, flush=True)
