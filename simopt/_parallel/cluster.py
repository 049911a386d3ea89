"""Workers on Dask distributed, for studies and solves.

A Dask worker never runs a model itself: each of its threads hands the task to a process of a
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
from typing import Any, Concatenate, ParamSpec, TypeVar

from .. import __version__
from .._basics.errors import ClusterLost, InputError
from .workers import WorkerPool

P = ParamSpec("P")
T = TypeVar("T")

SENDS = 3
"""How often a task is sent before the deaths of Dask's own workers end the work."""
CONNECT_SECONDS = 10
RECOUNT_SECONDS = 2.0
IDLE_SECONDS = 30.0
"""A pool with no task for this long is dismissed, since its coordinator may have been killed."""
RELEASE = f"simopt {__version__} on Python {sys.version_info.major}.{sys.version_info.minor}"


class Cluster:
    """The threads of a Dask cluster, given as a client or as its scheduler's address.

    `remedy` ends the message for a cluster that fails.
    """

    def __init__(self, client: Any, scheduler: str | None, remedy: str) -> None:
        self._owned, self._remedy = client is None, remedy
        self._client = _connect(scheduler) if client is None else client
        if not hasattr(self._client, "get_executor"):
            raise InputError(f"client must be a dask.distributed.Client, not {client!r}")
        self._executor = self._client.get_executor(pure=False)
        self._owner, self._task = uuid.uuid4().hex, _task()
        self._slots, self._counted = 0, -RECOUNT_SECONDS

    def slots(self) -> int:
        """How many tasks can run at once, which changes as workers come and go."""
        if time.monotonic() - self._counted > RECOUNT_SECONDS:
            try:
                self._slots = sum(self._client.nthreads().values())
            except Exception as error:
                raise self._lost(error) from error
            self._counted = time.monotonic()
        return self._slots

    def submit(
        self, function: Callable[Concatenate[WorkerPool, P], T], *args: P.args, **kwargs: P.kwargs
    ) -> "Future[T]":
        """Call a function of this package in a Dask thread, with that worker's pool."""
        outcome: Future[T] = Future()
        self._send(pickle.dumps((function, args, kwargs)), outcome, SENDS)
        return outcome

    def close(self) -> None:
        with contextlib.suppress(Exception):  # the scheduler may be gone
            self._executor.shutdown(wait=False)
            if self._client.status == "running":
                self._client.run(self._task, RELEASE, self._owner, None, on_error="ignore")
        if self._owned:
            log = logging.getLogger("distributed.client")  # it logs a lost scheduler's traceback
            disabled, log.disabled = log.disabled, True
            try:
                self._client.close()
            finally:
                log.disabled = disabled

    def _send(self, call: bytes, outcome: "Future[Any]", attempts: int) -> None:
        def settle(done: "Future[bytes | str]") -> None:
            try:
                answer = done.result()
                if isinstance(answer, str):
                    outcome.set_exception(InputError(answer))
                else:
                    outcome.set_result(pickle.loads(answer))
            except BaseException as error:
                # Dask blames the tasks of a worker that died, though no model ran inside it.
                if type(error).__name__ == "KilledWorker" and attempts > 1:
                    again = (call, outcome, attempts - 1)  # from outside Dask's own thread
                    threading.Thread(target=self._send, args=again, daemon=True).start()
                else:
                    outcome.set_exception(self._lost(error))

        try:
            self._executor.submit(self._task, RELEASE, self._owner, call).add_done_callback(settle)
        except Exception as error:
            outcome.set_exception(self._lost(error))

    def _lost(self, error: BaseException) -> ClusterLost:
        cause = str(error)[:200] or "its scheduler is gone, or cancelled the work"
        return ClusterLost(f"the Dask cluster failed: {cause}. {self._remedy}")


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


def _task() -> Callable[[str, str, bytes | None], bytes | str]:
    """A nested function travels by value, so the scheduler needs no simopt of its own."""

    def simopt_job(release: str, owner: str, call: bytes | None) -> bytes | str:
        from importlib import import_module

        try:
            cluster = import_module("simopt._parallel.cluster")
        except ImportError as error:
            return f"a Dask worker cannot import simopt ({error}); install simopt-bench there"
        if release != cluster.RELEASE:
            return f"a Dask worker has {cluster.RELEASE}, but this is {release}; make them equal"
        answer: bytes = cluster.serve(owner, call)
        return answer

    return simopt_job


class _HeldPool:
    """The pool of one study or solve, inside a Dask worker."""

    def __init__(self) -> None:
        self.pool, self.calls, self.last_call = WorkerPool(), 0, time.monotonic()


_pools: dict[str, _HeldPool] = {}
_pools_lock = threading.Lock()


def serve(owner: str, call: bytes | None) -> bytes:
    """Inside a Dask worker: make a call for a study or solve, or without one end its processes."""
    if call is None:
        with _pools_lock:
            ended = _pools.pop(owner, None)
        if ended is not None:
            ended.pool.dismiss()
        return b""
    with _pools_lock:
        if owner not in _pools:
            _pools[owner] = _HeldPool()
            threading.Thread(target=_dismiss_when_idle, args=(owner,), daemon=True).start()
        held = _pools[owner]
        held.calls += 1
    try:
        function, args, kwargs = pickle.loads(call)
        return pickle.dumps(function(held.pool, *args, **kwargs))
    finally:
        with _pools_lock:
            held.calls, held.last_call = held.calls - 1, time.monotonic()


def _dismiss_when_idle(owner: str) -> None:
    while True:
        time.sleep(IDLE_SECONDS / 10)
        with _pools_lock:
            if (held := _pools.get(owner)) is None:
                return
            if held.calls == 0 and time.monotonic() - held.last_call > IDLE_SECONDS:
                del _pools[owner]
                break
    held.pool.dismiss()
