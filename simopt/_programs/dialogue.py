"""One run's exchange of lines with a solver that is a program of its own."""

import contextlib
import sys
import threading
import time
from collections import deque
from collections.abc import Iterator
from queue import SimpleQueue

from . import protocol
from .process import Child, TimedOut
from .program import Program
from .protocol import ProgramFailed


class Dialogue:
    def __init__(self, child: Child, time_limit: float) -> None:
        self._child, self._limit = child, time_limit
        self._heard: deque[bytes] = deque()
        self._unsent: SimpleQueue[bytes] = SimpleQueue()
        self.keep = False
        """Whether the program has said that it waits for another run."""
        self.renew()
        # A program that prints without reading must not be able to block this process.
        threading.Thread(target=self._write, daemon=True).start()

    def renew(self) -> None:
        """Start the limits on time and output afresh."""
        self._deadline = time.monotonic() + self._limit
        with self._child.changed:
            self._child.received = [0, 0]

    def say(self, line: bytes) -> None:
        """An empty line ends the dialogue."""
        self._unsent.put(line)

    def hear(self) -> bytes | None:
        """The program's next line, or None once it has ended."""
        child = self._child
        if time.monotonic() > self._deadline:
            raise TimedOut(self._limit)
        while not self._heard:
            try:
                running = child.wait(lambda: b"\n" in child.output, self._deadline, self._limit)
            except TimedOut as error:
                raise ProgramFailed(f"{error} (does it flush after each line?)") from None
            with child.changed:
                end = child.output.rindex(b"\n") + 1 if running else len(child.output)
                self._heard += bytes(child.output[:end]).splitlines()
                del child.output[:end]
            if not running and not self._heard:
                return None
        return self._heard.popleft()

    def check_ending(self) -> None:
        if self._child.process.returncode:
            raise ProgramFailed(self._child.ending())

    def _write(self) -> None:
        while line := self._unsent.get():
            self._child._write(line)


@contextlib.contextmanager
def talking_to(program: Program) -> Iterator[Dialogue]:
    """With the program that an earlier run kept, or else a new one."""
    slot = program._take_slot()
    try:
        rest = protocol.filled(program.command[1:], {"python": sys.executable})
        child = slot.listening([program._executable, *rest])
        talk = Dialogue(child, program.time_limit)
        try:
            yield talk
        except ProgramFailed as error:
            raise ProgramFailed(slot.explained(str(error), final=True)) from None
        finally:
            talk.say(b"")
            if not talk.keep:
                slot._kill()
    finally:
        slot.used = time.monotonic()
        program._idle.append(slot)
