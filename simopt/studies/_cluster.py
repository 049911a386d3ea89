"""Workers on Dask distributed.

A Dask worker never runs a model itself: each of its threads hands the job to a process of a
`WorkerPool`. Crashes, time limits and thread counts are then as on one machine.
"""

import contextlib
import logging
import pickle
import sys
import threading
import time
import uuid
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

from .. import __version__
from .._basics.errors import InputError, SimoptError
from ._jobs import Job, JobResult
from ._workers import ATTEMPTS, WorkerPool

CONNECT_SECONDS = 10
RECOUNT_SECONDS = 2.0
IDLE_SECONDS = 30.0
"""A pool with no job for this long is dismissed, since its coordinator may have been killed."""
RELEASE = f"simopt {__version__} on Python {sys.version_info.major}.{sys.version_info.minor}"


class ClusterWorkers:
    """The threads of a Dask cluster, given as a client or as its scheduler's address."""

    def __init__(self, client: Any = None, scheduler: str | None = None) -> None:
        self._owned = client is None
        self._client = _connect(scheduler) if client is None else client
        if not hasattr(self._client, "get_executor"):
            raise InputError(f"client must be a dask.distributed.Client, not {client!r}")
        self._executor = self._client.get_executor(pure=False)
        self._study, self._task = uuid.uuid4().hex, _task()
        self._slots, self._counted = 0, -RECOUNT_SECONDS

    def slots(self) -> int:
        """How many jobs can run at once, which changes as workers come and go."""
        if time.monotonic() - self._counted > RECOUNT_SECONDS:
            try:
                self._slots = sum(self._client.nthreads().values())
            except Exception as error:
                raise _lost(error) from error
            self._counted = time.monotonic()
        return self._slots

    def submit(self, job: Job) -> "Future[JobResult]":
        outcome: Future[JobResult] = Future()
        self._send(pickle.dumps(job), outcome, ATTEMPTS)
        return outcome

    def close(self) -> None:
        with contextlib.suppress(Exception):  # the scheduler may be gone
            self._executor.shutdown(wait=False)
            if self._client.status == "running":
                self._client.run(self._task, RELEASE, self._study, None, on_error="ignore")
        if self._owned:
            log = logging.getLogger("distributed.client")  # it logs a lost scheduler's traceback
            disabled, log.disabled = log.disabled, True
            try:
                self._client.close()
            finally:
                log.disabled = disabled

    def _send(self, job: bytes, outcome: "Future[JobResult]", attempts: int) -> None:
        def settle(done: "Future[bytes | str]") -> None:
            try:
                answer = done.result()
            except BaseException as error:
                # Dask blames the tasks of a worker that died, though no model ran inside it.
                if type(error).__name__ == "KilledWorker" and attempts > 1:
                    again = (job, outcome, attempts - 1)  # from outside Dask's own thread
                    threading.Thread(target=self._send, args=again, daemon=True).start()
                else:
                    outcome.set_exception(_lost(error))
            else:
                if isinstance(answer, str):
                    outcome.set_exception(InputError(answer))
                else:
                    outcome.set_result(pickle.loads(answer))

        try:
            self._executor.submit(self._task, RELEASE, self._study, job).add_done_callback(settle)
        except Exception as error:
            outcome.set_exception(_lost(error))


def _connect(scheduler: str | None) -> Any:
    try:
        from distributed import Client
        from distributed.comm import get_address_host_port
    except ImportError:
        raise InputError("a scheduler needs Dask: pip install 'simopt-bench[dask]'") from None
    try:
        get_address_host_port(scheduler)
    except (ValueError, TypeError, NotImplementedError):
        raise InputError(
            f"a scheduler's address is like tcp://HOST:8786, not {scheduler!r}"
        ) from None
    try:
        return Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {scheduler}: {error}") from error


def _lost(error: BaseException) -> SimoptError:
    cause = str(error)[:200] or "its scheduler is gone, or cancelled the work"
    return SimoptError(
        f"the Dask cluster failed: {cause}. The runs stored so far are safe, and the same "
        "command goes on from there"
    )


def _task() -> Callable[[str, str, bytes | None], bytes | str]:
    """A nested function travels by value, so the scheduler needs no simopt of its own."""

    def simopt_job(release: str, study: str, job: bytes | None) -> bytes | str:
        from importlib import import_module

        try:
            cluster = import_module("simopt.studies._cluster")
        except ImportError as error:
            return f"a Dask worker cannot import simopt ({error}); install simopt-bench there"
        if release != cluster.RELEASE:
            return f"a Dask worker has {cluster.RELEASE}, but this is {release}; make them equal"
        answer: bytes = cluster.serve(study, job)
        return answer

    return simopt_job


class _StudyPool:
    """One study's pool inside a Dask worker."""

    def __init__(self) -> None:
        self.pool, self.jobs, self.last_job = WorkerPool(), 0, time.monotonic()


_pools: dict[str, _StudyPool] = {}
_pools_lock = threading.Lock()


def serve(study: str, job: bytes | None) -> bytes:
    """Inside a Dask worker: do a job of a study, or without one end the study's processes."""
    if job is None:
        with _pools_lock:
            ended = _pools.pop(study, None)
        if ended is not None:
            ended.pool.dismiss()
        return b""
    with _pools_lock:
        if study not in _pools:
            _pools[study] = _StudyPool()
            threading.Thread(target=_dismiss_when_idle, args=(study,), daemon=True).start()
        held = _pools[study]
        held.jobs += 1
    try:
        return pickle.dumps(held.pool.perform(pickle.loads(job)))
    finally:
        with _pools_lock:
            held.jobs, held.last_job = held.jobs - 1, time.monotonic()


def _dismiss_when_idle(study: str) -> None:
    while True:
        time.sleep(IDLE_SECONDS / 10)
        with _pools_lock:
            if (held := _pools.get(study)) is None:
                return
            if held.jobs == 0 and time.monotonic() - held.last_job > IDLE_SECONDS:
                del _pools[study]
                break
    held.pool.dismiss()
