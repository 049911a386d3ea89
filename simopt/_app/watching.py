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


@dataclass
class Drawing:
    stamp: object = None
    """The state of the file that it was drawn from."""
    content: dict[str, Any] = field(default_factory=dict)
    due: float = 0.0


class Figures:
    """The latest figures of each job. Newer ones are drawn in the background, one job at a time."""

    def __init__(self) -> None:
        self.process = SideProcess()
        self._drawings: dict[str, Drawing] = {}
        self._busy = threading.Lock()

    def latest(self, job: Job, active: bool) -> tuple[dict[str, Any], bool]:
        """The figures, and whether newer ones are to come."""
        try:
            status = (job.folder / (PROGRESS if job.kind == "plan" else STORE)).stat()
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


def progress(job: Job) -> dict[str, Any] | None:
    """The last whole line of a solve's trail, with the time left where the solve has said it."""
    for line in reversed(job.tail(PROGRESS, 200_000).splitlines()[-2:]):
        with contextlib.suppress(ValueError):
            point = dict(json.loads(line))
            said = f"^{re.escape(point['step'])}: .* replications, ([0-9:]+) left.*\n\\Z"
            left = re.search(said, job.tail(MESSAGES), re.MULTILINE)
            return point | {"left": left and left[1]}
    return None


def warnings(job: Job) -> list[str]:
    lines = job.tail(MESSAGES).splitlines()
    said = (line.removeprefix(WARNING) for line in lines if line.startswith(WARNING))
    return list(dict.fromkeys(re.sub(r"\S*tables[/\\][0-9a-f]{12}[/\\]", "", w) for w in said))


def failure(job: Job) -> str:
    """Why the command failed, in its own words."""
    text, code = job.tail(MESSAGES), job.exit_code or 0
    if code < 0:
        return f"The process was ended by signal {-code} ({signal.strsignal(-code)})."
    if last := [*re.finditer(r"^simopt: (?!warning: )", text, re.MULTILINE)]:
        return text[last[-1].end() :].strip()
    said = "\n".join([line for line in text.splitlines() if not ROUTINE.match(line)][-30:])
    return said.strip() or f"The process ended with exit code {code}, and left no message."
