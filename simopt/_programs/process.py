"""Running an external program within limits on its time and output."""

import contextlib
import os
import signal
import subprocess
import threading
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import IO, Any

from .._basics.errors import InputError
from .._declarations import Point
from .._parallel import ProcessGroup
from . import protocol
from .protocol import ErrorReply, ProgramFailed

MOST_OUTPUT = 64_000_000
"""Bytes on each of standard output and standard error, in one replication."""
CHUNK = 65_536
SURE_TO_FIT = 512
"""An empty pipe takes this many bytes without blocking."""
GLANCE_SECONDS, FAREWELL_SECONDS = 0.1, 1.0


class TimedOut(ProgramFailed):
    def __init__(self, limit: float) -> None:
        super().__init__(f"passed its time limit of {limit:g} s")


class Child:
    """One running program. Threads read its pipes, so that neither can fill and block it."""

    def __init__(
        self, arguments: Sequence[str], folder: Path, group: int | None, listens: bool
    ) -> None:
        try:
            self.process = subprocess.Popen(
                arguments,
                cwd=folder,
                env=os.environ | {"PYTHONUNBUFFERED": "1"} if listens else None,
                stdin=subprocess.PIPE if listens else subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
                bufsize=0,
                process_group=group,
            )
        except (OSError, ValueError) as error:
            why = getattr(error, "strerror", None) or error
            raise InputError(f"cannot start {arguments[0]}: {why}") from None
        self.output, self.errors = bytearray(), bytearray()
        self.changed = threading.Condition()
        self.open_pipes = 2
        self.received = [0, 0]
        for index, pipe in enumerate((self.process.stdout, self.process.stderr)):
            threading.Thread(target=self._read, args=(pipe, index), daemon=True).start()

    def _read(self, pipe: IO[bytes], index: int) -> None:
        kept = (self.output, self.errors)[index]
        with pipe:
            while chunk := pipe.read(CHUNK):
                with self.changed:
                    self.received[index] += len(chunk)
                    if self.received[index] <= MOST_OUTPUT:
                        kept += chunk
                    del self.errors[:-CHUNK]
                    self.changed.notify()
        with self.changed:
            self.open_pipes -= 1
            self.changed.notify()

    def send(self, line: bytes) -> None:
        """Begin a replication."""
        with self.changed:
            self.received = [0, 0]
        if len(line) <= SURE_TO_FIT:
            self._write(line)
        else:
            threading.Thread(target=self._write, args=(line,), daemon=True).start()

    def _write(self, line: bytes) -> None:
        pipe = self.process.stdin
        with contextlib.suppress(OSError, ValueError):  # it has ended, which `wait` will notice
            while line and pipe:
                line = line[pipe.write(line) :]

    def wait(self, ready: Callable[[], bool], deadline: float, limit: float) -> bool:
        """True once `ready()` is; False once the program has ended."""
        with self.changed:
            while True:
                if max(self.received) > MOST_OUTPUT:
                    raise ProgramFailed(f"printed more than the limit of {MOST_OUTPUT / 1e6:g} MB")
                if ready():
                    return True
                left = deadline - time.monotonic()
                if left <= 0:
                    raise TimedOut(limit)
                if not self.open_pipes:
                    with contextlib.suppress(subprocess.TimeoutExpired):
                        self.process.wait(left)
                        return False
                    continue
                ended = self.process.poll() is not None
                # Silence after the end: something that it started still holds the pipes.
                if not self.changed.wait(min(left, GLANCE_SECONDS)) and ended:
                    return ready()

    def ending(self) -> str:
        code = self.process.returncode
        if code >= 0:
            return f"exited with code {code}"
        return f"was killed by signal {-code} ({signal.strsignal(-code)})"


class Slot:
    """A place for one program at a time, and for everything that it starts."""

    def __init__(self, folder: Path, time_limit: float) -> None:
        self._folder, self._limit = folder, time_limit
        self._group: ProcessGroup | None = None
        self._child: Child | None = None
        self._asked = 0
        self.owner = os.getpid()
        self.used = time.monotonic()
        self.closed = threading.Event()

    def run(self, arguments: Sequence[str]) -> Any:
        """Start the program, let it finish, and read its answer."""
        child, deadline = self._start(arguments, False), time.monotonic() + self._limit
        try:
            child.wait(lambda: False, deadline, self._limit)
            if child.process.returncode:
                raise ProgramFailed(child.ending())
            answer = protocol.final_answer(bytes(child.output))
        except BaseException as error:
            self._fail(child, error)
            raise
        if child.open_pipes:
            self._kill()
        return answer

    def listening(self, arguments: Sequence[str]) -> Child:
        """The program, ready for a request. It is started if it is not running."""
        if self._child is None or self._child.process.poll() is not None:
            self._kill()
        child = self._child or self._start(arguments, True)
        self._asked += 1
        if self._asked > 1:
            with child.changed:
                child.errors.clear()
        return child

    def ask(self, arguments: Sequence[str], x: Point, seed: int) -> Any:
        """Put one request to the program."""
        child, deadline = self.listening(arguments), time.monotonic() + self._limit
        try:
            child.send(protocol.request_line(self._asked, x, seed))
            while child.wait(lambda: b"\n" in child.output, deadline, self._limit):
                with child.changed:
                    end = child.output.rindex(b"\n") + 1
                    lines = bytes(child.output[:end]).splitlines()
                    del child.output[:end]
                answers = [protocol.reply(line, self._asked) for line in lines]
                answers = [answer for answer in answers if answer is not None]
                if len(answers) > 1:
                    raise ProgramFailed("answered one request twice")
                if answers:
                    return answers[0]
                if time.monotonic() > deadline:
                    raise TimedOut(self._limit)
            raise ProgramFailed(f"{child.ending()} before it answered")
        except BaseException as error:
            self._fail(child, error)
            raise

    def explained(self, cause: str, final: bool) -> str:
        """`cause`, followed by the end of what the latest replication wrote to standard error."""
        child = self._child
        if final:  # only the end of the program makes sure that all of that has arrived
            self._kill()
        return _with_errors(cause, child)

    def close(self) -> None:
        """End the program's input, and give it a moment to leave by itself."""
        if self.owner != os.getpid():
            return
        self.closed.set()
        try:
            if self._child and self._child.process.stdin:
                self._child.process.stdin.close()
                with contextlib.suppress(subprocess.TimeoutExpired):
                    self._child.process.wait(FAREWELL_SECONDS)
        finally:
            self._kill()

    def _start(self, arguments: Sequence[str], listens: bool) -> Child:
        self._group = self._group or ProcessGroup()
        self._child = Child(arguments, self._folder, self._group.group, listens)
        self._asked = 0
        return self._child

    def _fail(self, child: Child, error: BaseException) -> None:
        if not (isinstance(error, ErrorReply) and child.process.stdin):
            self._kill()
        if isinstance(error, ProgramFailed):
            silent = isinstance(error, TimedOut) and child.process.stdin and self._asked == 1
            hint = " (does it flush its output after each answer?)" if silent else ""
            error.args = (_with_errors(f"{error}{hint}", child),)

    def _kill(self) -> None:
        child, process_group, self._child, self._group = self._child, self._group, None, None
        if process_group:
            process_group.kill()
        if child:
            child.process.kill()
            child.process.wait()
            if child.process.stdin:
                child.process.stdin.close()
            with child.changed:
                child.changed.wait_for(lambda: not child.open_pipes, FAREWELL_SECONDS)


def _with_errors(cause: str, child: Child | None) -> str:
    text = protocol.printable(child.errors.decode(errors="replace")) if child else ""
    return f"{cause}\nIts standard error:\n{text}" if text else cause
