"""A solve and the clock: its progress on standard error, and confirming in the time left."""

import math
import sys
import time
from collections.abc import Callable, Sequence

from .._basics.arrays import Floats
from .._runtime import BudgetSpent, Sample, Sampler
from .trail import Trail

QUIET_SECONDS = 2.0
"""A solve shorter than this says nothing."""
LIVE_SECONDS, LOG_SECONDS = 0.25, 15.0
LINE_WIDTH = 79
SLICES = 8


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


class ConfirmingSampler(Sampler):
    """Cuts a sample short, rather than lose it, where retries or the clock leave too little."""

    deadline = math.inf
    """On the clock of `time.monotonic`."""
    least = 1
    """A slice's smallest size: one replication for each worker."""

    def draw(
        self, points: Floats, first: int, n: int, setting: float = 1.0, blocks: Sequence[int] = ()
    ) -> list[Sample]:
        self.accepts_fewer = True
        n = min(n, (self.budget - self.spent) // len(points))
        if n < 1:
            raise BudgetSpent
        if self.deadline == math.inf or len(points) > 1:
            return super().draw(points, first, n, setting, blocks)
        size = max(self.budget // SLICES, self.least)
        (sample,) = super().draw(points, first, min(size, n), setting)
        while sample.allowed and time.monotonic() < self.deadline:
            if (more := min(size, n - sample.n, self.budget - self.spent)) < 1:
                break
            try:
                (new,) = super().draw(points, first + sample.n, more, setting)
            except BudgetSpent:
                break
            sample = sample.joined(new) if new.allowed else new
        if time.monotonic() >= self.deadline:
            self.budget = self.spent
        return [sample]
