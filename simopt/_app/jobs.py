"""Jobs: each is a command and a folder, and the folder holds all that is known of it."""

import contextlib
import json
import os
import re
import shutil
import subprocess
import sys
import threading
from collections.abc import Container
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path, PurePath
from typing import Any, Literal

from .._basics.errors import InputError, SimoptError
from .._basics.writing import write_whole
from .._files import BusyError, locked
from . import limits

RECORD, LOCK, EXIT, STOP, KILL = "job.json", ".lock", "exit-code.txt", ".stop", ".kill"
OUTPUT, MESSAGES, PROGRESS = "output.txt", "messages.txt", "progress.jsonl"
CHECKPOINT, EARLIER, STUDY = "checkpoint.jsonl", "earlier.jsonl", "study.toml"
PRODUCTS = (
    *("plan.html", "plan.xlsx", "result.json"),
    *("frontier.html", "frontier.xlsx", "frontier.json", "report.html"),
)
NAME = re.compile(r"([1-9][0-9]{0,8})-(plan|curve|trial|check|study|report)")
LAST_NUMBER = ".last-number"
KINDS = {
    "plan": "Plan",
    "curve": "Curve",
    "trial": "Design",
    "check": "Check",
    "study": "Comparison",
    "report": "Report",
}

Kind = Literal["plan", "curve", "trial", "check", "study", "report"]
State = Literal["running", "stopping", "done", "stopped", "failed", "cut off"]
ACTIVE = ("running", "stopping")


@dataclass(frozen=True)
class Order:
    """A job that a form asks for."""

    kind: Kind
    title: str
    arguments: list[str | PurePath]
    """Those of `simopt`. A path is relative to the job's folder."""
    home: str | None = None
    """Where the command runs, if not in the job's folder. A user's model may read files by
    relative paths, so it runs where the workbench was started."""
    parent: str | None = None
    facts: dict[str, Any] = field(default_factory=dict)
    """What the job's page needs to know of the problem or the study."""
    files: dict[str, str] = field(default_factory=dict)
    copies: dict[str, Path] = field(default_factory=dict)
    """Another job's files, by the names that they take in this one's folder."""


@dataclass(frozen=True)
class Job:
    folder: Path
    title: str
    arguments: list[str]
    home: str | None
    parent: str | None
    facts: dict[str, Any]
    created: str

    @classmethod
    def read(cls, folder: Path) -> "Job":
        return cls(folder, **json.loads((folder / RECORD).read_text("utf-8")))

    @property
    def name(self) -> str:
        return self.folder.name

    @property
    def number(self) -> int:
        return int(self.name.partition("-")[0])

    @property
    def kind(self) -> str:
        return self.name.partition("-")[2]

    @property
    def directory(self) -> Path:
        return Path(self.home or self.folder)

    @property
    def short(self) -> str:
        return f"{KINDS[self.kind]} {self.number}"

    @property
    def label(self) -> str:
        """For the names of its downloads."""
        return f"{self.short} - {self.title}"

    @property
    def exit_code(self) -> int | None:
        with contextlib.suppress(OSError, ValueError):
            return int((self.folder / EXIT).read_text())
        return None

    def has(self, name: str) -> bool:
        return (self.folder / name).is_file()

    def tail(self, name: str, size: int = 20_000) -> str:
        """The last whole lines of a file, within `size` bytes; nothing where there is no file."""
        with contextlib.suppress(OSError), (self.folder / name).open("rb") as file:
            start = file.seek(max(file.seek(0, os.SEEK_END) - size, 0))
            text = file.read(size).decode(errors="replace")
            return (text.partition("\n")[2] or text) if start else text
        return ""

    def result(self) -> dict[str, Any] | None:
        """What a plan, a trial or a check found."""
        name = OUTPUT if self.kind in ("trial", "check") else "result.json"
        with contextlib.suppress(OSError, ValueError):
            return dict(json.loads((self.folder / name).read_text("utf-8")))
        return None


class Jobs:
    """The jobs in a work folder."""

    def __init__(self, work: Path) -> None:
        self.work, self._turn, self._starting = work, threading.Lock(), threading.Lock()
        self._supervisors: dict[str, subprocess.Popen[bytes]] = {}

    def get(self, name: str) -> Job | None:
        if NAME.fullmatch(name):
            with contextlib.suppress(OSError, ValueError, TypeError):
                return Job.read(self.work / name)
        return None

    def all(self) -> list[Job]:
        """The newest first."""
        jobs = filter(None, map(self.get, self._names()))
        return sorted(jobs, key=lambda job: job.number, reverse=True)

    def _names(self) -> list[str]:
        return list(filter(NAME.fullmatch, os.listdir(self.work) if self.work.is_dir() else ()))

    def state(self, job: Job) -> State:
        alive = job.exit_code is None and self._is_alive(job)
        if alive:
            return "stopping" if job.has(STOP) else "running"
        if (code := job.exit_code) is None:  # read again: it may have ended just now
            return "cut off"
        return "done" if code == 0 else "stopped" if job.has(STOP) else "failed"

    def is_active(self, job: Job) -> bool:
        return self.state(job) in ACTIVE

    def _is_alive(self, job: Job) -> bool:
        with self._turn:
            if (own := self._supervisors.get(job.name)) is not None and own.poll() is None:
                return True  # though it may not have its lock yet
            try:
                with locked(job.folder / LOCK, "it is running"):
                    return False
            except BusyError:
                return True
            except SimoptError:
                return False

    def create(self, order: Order) -> Job:
        """Give the order a folder, and start it."""
        with self._starting:
            self._require_room()
            folder = next_folder(self.work, f"-{order.kind}")
            for name, text in order.files.items():
                write_whole(folder / name, text, private=True)
            for name, source in order.copies.items():
                shutil.copy(source, folder / name)
            directory = Path(order.home or folder)
            arguments = [
                item if isinstance(item, str) else seen_from(directory, folder / item)
                for item in order.arguments
            ]
            if order.kind in ("plan", "curve"):
                number = folder.name.partition("-")[0]
                arguments.insert(1, f"--title={KINDS[order.kind]} {number}: {order.title}")
            record = {key: getattr(order, key) for key in ("title", "home", "parent", "facts")}
            record |= {"arguments": arguments, "created": f"{datetime.now():%Y-%m-%d %H:%M}"}
            write_whole(folder / RECORD, json.dumps(record, indent=1) + "\n", private=True)
            self._launch(job := Job.read(folder))
        return job

    def resume(self, job: Job) -> None:
        """Run the same command again. It goes on from its checkpoint or its store."""
        with self._starting:
            if self.state(job) in ("stopped", "failed", "cut off"):
                self._require_room()
                self._launch(job)

    def stop(self, job: Job, at_once: bool) -> None:
        """As Ctrl-C does; or without waiting for the command to write what it has."""
        if job.exit_code is None:
            for name in (STOP, KILL)[: 1 + at_once]:
                (job.folder / name).touch()

    def _require_room(self) -> None:
        if sum(map(self.is_active, self.all())) >= limits.RUNNING_JOBS:
            raise InputError(
                f"at most {limits.RUNNING_JOBS} jobs run at once; stop one, or wait until one ends"
            )

    def _launch(self, job: Job) -> None:
        detached: dict[str, Any] = {"start_new_session": True}
        if sys.platform == "win32":
            flags = subprocess.CREATE_NO_WINDOW | subprocess.CREATE_NEW_PROCESS_GROUP
            detached = {"creationflags": flags}
        with self._turn:
            for name in (STOP, KILL, PROGRESS, MESSAGES, OUTPUT, *PRODUCTS, EXIT):
                (job.folder / name).unlink(missing_ok=True)
            self._supervisors = {k: p for k, p in self._supervisors.items() if p.poll() is None}
            supervisor = self._supervisors[job.name] = subprocess.Popen(
                [sys.executable, "-P", "-m", f"{__package__}.supervisor", str(job.folder)],
                env=_environment(),
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                **detached,
            )
        threading.Thread(target=supervisor.wait, daemon=True).start()  # or it would stay a zombie


def next_folder(home: Path, ending: str) -> Path:
    """A new folder, under a number that no other has had, even one that was deleted."""
    home.mkdir(parents=True, exist_ok=True)
    while True:  # another server may share the work folder
        last = (home / LAST_NUMBER).read_text() if (home / LAST_NUMBER).exists() else ""
        numbers = (re.match(r"[0-9]{1,9}(?=-[a-z]+$|$)", n) for n in (last, *os.listdir(home)))
        number = 1 + max((int(found[0]) for found in numbers if found), default=0)
        write_whole(home / LAST_NUMBER, str(number), private=True)
        with contextlib.suppress(FileExistsError):
            (folder := home / f"{number}{ending}").mkdir()
            return folder


def report_order(study: Path, title: str, parent: Job | None, ticked: Container[str]) -> Order:
    """A report that is written in a job's folder, so that the study's own is left as it is."""
    source = PurePath("..", parent.name) if parent else study
    arguments: list[str | PurePath] = ["report", source, "--out", PurePath(".")]
    arguments += ["--no-paper"] * ("paper" not in ticked)
    arguments += ["--reference"] * ("reference" in ticked)
    return Order("report", title, arguments, parent=parent.name if parent else None)


def seen_from(directory: Path, path: Path) -> str:
    """A path for a command that runs in `directory`: a relative one, where that is near."""
    path = Path(os.path.normpath(path))
    near = path.is_relative_to(directory.parent)
    return os.path.relpath(path, directory) if near else str(path)


def _environment() -> dict[str, str]:
    """In which a command finds the modules that the server does, from any folder."""
    paths = [os.getcwd()] * (os.getcwd() in sys.path or "" in sys.path)
    paths += map(os.path.abspath, filter(None, os.environ.get("PYTHONPATH", "").split(os.pathsep)))
    return dict(os.environ) | ({"PYTHONPATH": os.pathsep.join(paths)} if paths else {})
