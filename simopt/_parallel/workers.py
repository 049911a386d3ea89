"""Worker processes that each take one task at a time.

Every worker is a pool of one. So a crash names its task, a hung worker can be killed alone, and
neither disturbs the others.
"""

import contextlib
import gc
import io
import multiprocessing
import os
import sys
import threading
from collections.abc import Iterator, Sequence
from importlib import import_module

from .._basics.errors import SimoptError
from .pool import Pool

_starting = threading.Lock()


class WorkerPool:
    """Starts workers as they are needed. It may be used from many threads."""

    def __init__(self) -> None:
        self._idle: list[Pool] = []
        self._all: set[Pool] = set()
        self._dismissed = False

    def hire(self, modules: Sequence[str] = ()) -> None:
        """Start a worker ahead of need, importing `modules`."""
        self._idle.append(self._start(modules))

    @contextlib.contextmanager
    def worker(self) -> Iterator[Pool]:
        """A worker for the caller alone. It is killed if the block raises."""
        try:
            worker = self._idle.pop()
        except IndexError:
            worker = self._start()
        try:
            yield worker
        except BaseException:
            self._kill(worker)
            raise
        self._idle.append(worker)

    def dismiss(self) -> None:
        """Kill every worker now. Tasks under way end with an error."""
        with _starting:
            self._dismissed = True
        for worker in list(self._all):
            self._kill(worker)

    def _start(self, modules: Sequence[str] = ()) -> Pool:
        with _starting:
            if self._dismissed:
                raise SimoptError("the workers have been dismissed")
            # A daemon, as a Dask worker is, may have no children lest they outlive it. Ours cannot.
            process = multiprocessing.current_process()
            daemon, process.daemon = process.daemon, False
            try:
                worker = Pool(1, _divert_output)
                self._all.add(worker)
                worker.submit(_import_all, modules)
            except OSError as error:
                raise SimoptError(f"cannot start a worker process: {error}") from error
            finally:
                process.daemon = daemon
        return worker

    def _kill(self, worker: Pool) -> None:
        with contextlib.suppress(KeyError):  # another thread is killing it
            self._all.remove(worker)
            worker.kill()


def _divert_output() -> None:
    os.dup2(2, 1)  # what a model prints must not mix with results on standard output
    if isinstance(sys.stdout, io.TextIOWrapper):  # a worker is killed, and flushes nothing
        sys.stdout.reconfigure(line_buffering=True)


def _import_all(modules: Sequence[str]) -> None:
    gc.disable()  # imports make many objects and no garbage
    try:
        for name in modules:
            import_module(name)
    finally:
        gc.freeze()
        gc.enable()
