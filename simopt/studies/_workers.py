"""Worker processes that each take one job at a time.

Every worker is a pool of one. So a crash names its job, a hung worker can be killed alone, and
neither disturbs the others. A Dask worker keeps a pool too, and so behaves the same.
"""

import contextlib
import gc
import io
import multiprocessing
import os
import re
import sys
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import BrokenExecutor, Future, ThreadPoolExecutor
from importlib import import_module
from typing import Any

from .._basics.errors import SimoptError
from .._parallel.pool import Pool
from ._jobs import Job, JobResult, failed

ATTEMPTS = 3
"""A run is marked failed once its worker has died this often."""
_starting = threading.Lock()


class WorkerPool:
    """Starts workers as they are needed. `perform` may be called from many threads."""

    def __init__(self) -> None:
        self._idle: list[Pool] = []
        self._all: set[Pool] = set()
        self._dismissed = False

    def hire(self, modules: Sequence[str] = ()) -> None:
        """Start a worker ahead of need, importing `modules`."""
        self._idle.append(self._start(modules))

    def perform(self, job: Job) -> JobResult:
        """Do a job to its end, whatever it does to its worker."""
        several = len(job.macroreplications) > 1
        for _ in range(1 if several else ATTEMPTS):
            try:
                return self._try(job)
            except TimeoutError:
                message = f"it was stopped at the time limit of {job.time_limit:g} s"
                break
            except BrokenExecutor as error:
                codes = re.search(r"exit codes of the workers are \{(.+?)\}", str(error))
                message = f"its worker process died in each of {ATTEMPTS} attempts"
                message += f", last with {codes[1]}" if codes else ""
        if not several:
            return failed(job, message)
        alone = [self.perform(job._replace(macroreplications=[k])) for k in job.macroreplications]
        return JobResult([outcome.records[0] for outcome in alone])

    def dismiss(self) -> None:
        """Kill every worker now. Jobs under way end with an error."""
        with _starting:
            self._dismissed = True
        for worker in list(self._all):
            self._kill(worker)

    def _try(self, job: Job) -> JobResult:
        try:
            worker = self._idle.pop()
        except IndexError:
            worker = self._start()
        try:
            if job.time_limit is not None:  # starting and compiling are not the run's time
                worker.submit(_call, "warm", job).result()
            outcome: JobResult = worker.submit(_call, "perform", job).result(job.time_limit)
        except BaseException:
            self._kill(worker)
            raise
        self._idle.append(worker)
        return outcome

    def _start(self, modules: Sequence[str] = ()) -> Pool:
        with _starting:
            if self._dismissed:
                raise SimoptError("the study has ended")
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


class LocalWorkers:
    """A pool on this machine."""

    def __init__(self, count: int, modules: Sequence[str] = ()) -> None:
        self._count, self._workers, self._threads = count, WorkerPool(), ThreadPoolExecutor(count)
        for _ in range(count):
            self._workers.hire(modules)

    def slots(self) -> int:
        """How many jobs can run at once."""
        return self._count

    def submit(self, job: Job) -> "Future[JobResult]":
        return self._threads.submit(self._workers.perform, job)

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)
        self._workers.dismiss()


def _divert_output() -> None:
    os.dup2(2, 1)  # what a model prints must not mix with results on standard output
    if isinstance(sys.stdout, io.TextIOWrapper):  # a worker is killed, and flushes nothing
        sys.stdout.reconfigure(line_buffering=True)


def _import_all(modules: Sequence[str]) -> None:
    gc.disable()  # imports make many objects and no garbage
    try:
        for name in (f"{__package__}._work", *modules):
            import_module(name)
    finally:
        gc.freeze()
        gc.enable()


def _call(name: str, job: Job) -> Any:
    """By name, so that the coordinator can start workers before it imports what they need."""
    function: Callable[[Job], Any] = getattr(import_module(f"{__package__}._work"), name)
    return function(job)
