"""A solve and the clock: its progress on standard error."""

import math
import sys
import time
from collections.abc import Callable
from typing import TYPE_CHECKING

from .trail import Trail

if TYPE_CHECKING:
    from rich.live import Live

QUIET_SECONDS = 2.0
"""A solve shorter than this says nothing."""
LIVE_SECONDS, LOG_SECONDS = 0.25, 15.0


def has_live_display() -> bool:
    """Whether standard error is a terminal or a notebook, where a line can be rewritten."""
    return "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())


class Progress:
    """One line: the step, the replications made, the time left, and the best design so far."""

    def __init__(self, budget: int, deadline: float = math.inf) -> None:
        self._budget, self._deadline, self._live = budget, deadline, has_live_display()
        self._began = time.monotonic()
        self._due = self._began + QUIET_SECONDS
        self._display: Live | None = None
        self._first: tuple[float, int] | None = None
        self.step = "search"
        self.capped = False
        """Whether the budget is only a cap, which says nothing of the time that is left."""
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
        line = f"{self.step}: {calls:,} of {'at most ' * self.capped}{self._budget:,} replications"
        if calls > before and not self.capped:
            left = (self._budget - calls) * (now - since) / (calls - before)
            minutes, seconds = divmod(round(max(min(left, self._deadline - now), 0)), 60)
            line += f", {minutes}:{seconds:02} left"
        line += f"; {best}" if (best := self.describe()) else ""
        if self._live:
            self._rewrite(line)
        else:
            print(line, file=sys.stderr, flush=True)

    def close(self) -> None:
        if self._display is not None:
            self._display.update("")
            self._display.stop()

    def _rewrite(self, line: str) -> None:
        from rich.console import Console
        from rich.live import Live
        from rich.text import Text

        if self._display is None:
            # A notebook is written to as a terminal is, since rich's own way needs ipywidgets.
            console = Console(stderr=True, force_terminal=True, force_jupyter=False)
            self._display = Live(
                console=console,
                auto_refresh=False,
                transient=True,
                redirect_stdout=False,
                redirect_stderr=False,
            )
            self._display.start()
            console.show_cursor()  # a solve that is killed could not bring it back
        self._display.update(Text(line, no_wrap=True, overflow="ellipsis"), refresh=True)
