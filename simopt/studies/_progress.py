"""What a running study says on standard error."""

import contextlib
import sys
import time
from collections.abc import Iterator, Sequence
from typing import Any

from ._store import Record

LOG_SECONDS = 15.0
"""Between lines where standard error is a file, which cannot hold a moving bar."""


class StudyProgress:
    def __init__(self, shown: bool) -> None:
        self._shown, self._waiting = shown, False
        self._bar: Any = None
        self._done = self._total = self._failed = 0
        self._failing: set[tuple[str, str]] = set()
        self._logged = time.monotonic()

    def note(self, text: str) -> None:
        if self._shown:
            print(text, file=sys.stderr, flush=True)

    @contextlib.contextmanager
    def showing(self, stored: int, missing: int) -> Iterator[None]:
        """Follow `missing` runs to their end."""
        self._done, self._total = stored, stored + missing
        self.note(f"{missing:,} runs to do" + (f"; {stored:,} already stored." if stored else "."))
        live = sys.stderr.isatty() or "ipykernel" in sys.modules
        with self._moving_bar() if self._shown and live and missing else contextlib.nullcontext():
            try:
                yield
            except KeyboardInterrupt:
                self.note(f"{self._count()}. Run the study again to go on from there.")
                raise
        if self._failed:
            self.note(f"{self._failed:,} of {missing:,} runs failed. A rerun tries them again.")

    def advance(self, records: Sequence[Record], problem: str = "", solver: str = "") -> None:
        self._done += len(records)
        for record in records:
            if record.status == "failed":
                self._failed += 1
                if (problem, solver) not in self._failing:
                    self._failing.add((problem, solver))
                    self.note(
                        f"{solver} failed on {problem} in macroreplication "
                        f"{record.macroreplication}: {record.message}"
                    )
        if self._bar is not None:
            failures = f"{self._failed:,} failed" if self._failed else ""
            self._bar.update(self._bar.task_ids[0], completed=self._done, description=failures)
        elif time.monotonic() - self._logged >= LOG_SECONDS:
            self._logged = time.monotonic()
            self.note(f"{self._count()}.")

    def waiting_for_workers(self, waiting: bool) -> None:
        if waiting and not self._waiting:
            self.note("The cluster has no workers; waiting for some.")
        self._waiting = waiting

    def _count(self) -> str:
        failures = f", {self._failed:,} of them failed" if self._failed else ""
        return f"{self._done:,} of {self._total:,} runs have ended{failures}"

    @contextlib.contextmanager
    def _moving_bar(self) -> Iterator[None]:
        from rich import progress
        from rich.console import Console

        self._bar = progress.Progress(
            progress.BarColumn(),
            progress.MofNCompleteColumn(),
            progress.TimeElapsedColumn(),
            progress.TimeRemainingColumn(),
            progress.TextColumn("{task.description}"),
            console=Console(stderr=True),
            refresh_per_second=4,
            redirect_stdout=False,
        )
        with self._bar:
            self._bar.add_task("", total=self._total, completed=self._done)
            yield
