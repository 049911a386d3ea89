"""How a job stands, without making its page wait for anything slow."""

import contextlib
import json
import re
import signal
import threading
import time
from dataclasses import dataclass, field
from typing import Any

from .._basics.errors import SimoptError
from . import wording
from .jobs import MESSAGES, PROGRESS, Job
from .offers import STORE
from .side_process import Deferred, SideProcess

REST = 3
"""After drawing a running job, wait this many times as long, to leave it the processor."""
LONGEST_REST, JOBS_KEPT = 30, 20
ROUTINE = re.compile(
    r"[^:]+: [\d,]+ of [\d,]+ replications|[\d,]+ of [\d,]+ runs have|[\d,]+ runs to do|Read "
)
WARNING = "simopt: warning: "
TRAIL_BYTES = 2_000_000


@dataclass
class Drawing:
    stamp: object = None
    """The state of the file that it was drawn from."""
    content: dict[str, Any] = field(default_factory=dict)
    due: float = 0.0


class Figures:
    """The latest figures of each study. Newer ones are drawn in the background, one at a time."""

    def __init__(self) -> None:
        self.process = SideProcess()
        self._drawings: dict[str, Drawing] = {}
        self._busy = threading.Lock()

    def latest(self, job: Job, active: bool) -> tuple[dict[str, Any], bool]:
        """The figures, and whether newer ones are to come."""
        try:
            status = (job.folder / STORE).stat()
        except OSError:
            return {}, False
        stamp = status.st_mtime_ns, status.st_size, active
        drawing = self._drawings.get(job.name, Drawing())
        due = drawing.stamp != stamp and (not active or time.monotonic() > drawing.due)
        if due and self._busy.acquire(blocking=False):
            threading.Thread(target=self._draw, args=(job, stamp, active), daemon=True).start()
        return drawing.content, drawing.stamp != stamp

    def _draw(self, job: Job, stamp: object, active: bool) -> None:
        try:
            began, old = time.monotonic(), self._drawings.get(job.name, Drawing())
            try:
                content = self.process.call(Deferred("pictures", "draw"), job)
            except SimoptError as error:  # a store is unreadable until its first commit
                content = old.content | ({} if active else {"fault": str(error)})
            now = time.monotonic()
            rest = min(REST * (now - began), LONGEST_REST) * bool(old.content.get("pictures"))
            others = [item for item in self._drawings.items() if item[0] != job.name]
            self._drawings = dict(others[-JOBS_KEPT:]) | {
                job.name: Drawing(stamp, content, now + rest)
            }
        finally:
            self._busy.release()


def _trail(job: Job) -> list[dict[str, Any]]:
    points = []
    for line in job.tail(PROGRESS, TRAIL_BYTES).splitlines():
        with contextlib.suppress(ValueError):  # the last line may be half written
            points.append(json.loads(line))
    return points


def progress(job: Job) -> dict[str, Any] | None:
    """The last whole line of a solve's trail."""
    return next(reversed(_trail(job)), None)


def descent(job: Job, active: bool) -> dict[str, Any] | None:
    """A plan's confirmed objective against its replications, as a line within a unit square.

    Without a limit that chance could break there is nothing to confirm, and the line is the
    search's own estimate.
    """
    result, confirming = None if active else job.result(), bool(job.facts.get("limits"))
    trail = [point for point in _trail(job) if point.get("objective") is not None]
    steps = [
        (p["replications"], p["objective"]) for p in trail if p.get("confirmed") or not confirming
    ]
    end = trail[-1]["replications"] if trail else 0
    if confirming and job.facts.get("in_hand") is not None:  # from the plan that it continues
        steps.insert(0, (0, job.facts["in_hand"]))
    if result and confirming:
        steps = [(r["replications"], r["objective"]["mean"]) for r in result.get("ladder", ())]
        end = result["replications"]
    if not steps:
        return None
    values = [value for _, value in steps]
    low, high, end = min(values), max(values), max(end, steps[-1][0], 1)
    corners = [
        (n / end, (high - value) / (high - low) if high > low else 0.5) for n, value in steps
    ]
    shape = {"corners": corners, "low": low, "high": high, "end": end}
    return shape | {"first": values[0], "last": values[-1], "confirmed": confirming}


def warnings(job: Job) -> list[str]:
    lines = job.tail(MESSAGES).splitlines()
    said = (line.removeprefix(WARNING) for line in lines if line.startswith(WARNING))
    return list(dict.fromkeys(wording.plain(w, job.folder.parent) for w in said))


def failure(job: Job) -> str:
    """Why the command failed, in its own words."""
    text, code = job.tail(MESSAGES), job.exit_code or 0
    if code < 0:
        return f"The process was ended by signal {-code} ({signal.strsignal(-code)})."
    if last := [*re.finditer(r"^simopt: (?!warning: )", text, re.MULTILINE)]:
        return wording.plain(text[last[-1].end() :].strip(), job.folder.parent)
    said = "\n".join([line for line in text.splitlines() if not ROUTINE.match(line)][-30:])
    said = wording.plain(said.strip()[-wording.LONGEST :], job.folder.parent)
    return said or f"The process ended with exit code {code}, and left no message."
