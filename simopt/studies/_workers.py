"""A study's jobs on worker processes, which are on this machine or under Dask's workers."""

import re
from collections.abc import Callable, Sequence
from concurrent.futures import BrokenExecutor, Future, ThreadPoolExecutor
from importlib import import_module
from typing import Any

from .._parallel import Cluster, WorkerPool
from ._jobs import Job, JobResult, failed

ATTEMPTS = 3
"""A run is marked failed once its worker has died this often."""
WORK = f"{__package__}._work"


class LocalWorkers:
    """A pool on this machine."""

    def __init__(self, count: int, modules: Sequence[str] = ()) -> None:
        self._count, self._workers, self._threads = count, WorkerPool(), ThreadPoolExecutor(count)
        for _ in range(count):
            self._workers.hire((WORK, *modules))

    def slots(self) -> int:
        """How many jobs can run at once."""
        return self._count

    def submit(self, job: Job) -> "Future[JobResult]":
        return self._threads.submit(_perform, self._workers, job)

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)
        self._workers.dismiss()


class ClusterWorkers:
    """The threads of a Dask cluster."""

    def __init__(self, client: Any = None, scheduler: str | None = None) -> None:
        remedy = "The runs stored so far are safe, and the same command goes on from there"
        self._cluster = Cluster(client, scheduler, remedy)

    def slots(self) -> int:
        return self._cluster.slots()

    def submit(self, job: Job) -> "Future[JobResult]":
        return self._cluster.submit(_perform, job)

    def close(self) -> None:
        self._cluster.close()


def _perform(pool: WorkerPool, job: Job) -> JobResult:
    """Do a job to its end, whatever it does to its worker."""
    several = len(job.macroreplications) > 1
    for _ in range(1 if several else ATTEMPTS):
        try:
            with pool.worker() as worker:
                if job.time_limit is not None:  # starting and compiling are not the run's time
                    worker.submit(_call, "warm", job).result()
                outcome: JobResult = worker.submit(_call, "perform", job).result(job.time_limit)
            return outcome
        except TimeoutError:
            message = f"it was stopped at the time limit of {job.time_limit:g} s"
            break
        except BrokenExecutor as error:
            codes = re.search(r"exit codes of the workers are \{(.+?)\}", str(error))
            message = f"its worker process died in each of {ATTEMPTS} attempts"
            message += f", last with {codes[1]}" if codes else ""
    if not several:
        return failed(job, message)
    alone = [_perform(pool, job._replace(macroreplications=[k])) for k in job.macroreplications]
    return JobResult([outcome.records[0] for outcome in alone])


def _call(name: str, job: Job) -> Any:
    """By name, so that the coordinator can start workers before it imports what they need."""
    function: Callable[[Job], Any] = getattr(import_module(WORK), name)
    return function(job)
