"""A request in short pieces: on workers, past a checkpoint, and with an eye on the clock."""

import math
import os
import socket
import time
from collections import deque
from collections.abc import Callable, Sequence, Set
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from concurrent.futures import ThreadPoolExecutor as Threads
from typing import TYPE_CHECKING, Any, NamedTuple

from .._basics.errors import InputError, whole
from .._identity import files_read
from .._modelling import Formulation, formulate
from .._simulators import (
    TRIES,
    Attempt,
    Habits,
    Outputs,
    Piece,
    Replayer,
    Request,
    Sheet,
    Simulator,
    Witness,
    different_on_workers,
)

if TYPE_CHECKING:
    from .._solving import Checkpoint
    from .cluster import Cluster
    from .workers import WorkerPool

PIECE_SECONDS = 0.05
"""About the most work that a kill loses, and still long beside the cost of a hand-over."""
CLUSTER_PIECE_SECONDS = 0.25
"""A hand-over through Dask's scheduler costs about 10 ms."""
PIECE_GROWTH = 4
NOT_WORTH_THREADS = 0.002
MOST_WORKERS = 1024
CRASH = "ended its worker process"

WORKER_CHECKS = 4
"""The most replications that are made here too, to see that workers have the same model."""
NOT_WORTH_WORKERS, REPEAT_PATIENCE = 1.0, 10
"""Seconds of replays; and how many times as long as expected they are waited for."""


class Timed(NamedTuple):
    """A piece as it comes back."""

    attempt: Attempt
    seconds: float
    habits: Habits
    process: tuple[str, int] | None = None
    files: Set[str] = frozenset()
    """Those that the model read, where they were watched for."""


class TimeUp(BaseException):
    """Ends a search. Unlike the end of a budget, no solver can go on from it."""


class Dispatcher(Simulator):
    """The problem's simulator, with the same outputs however the pieces fall.

    The workers are on this machine, or on Dask, given as a `client` or a `scheduler`'s address.
    """

    def __init__(
        self,
        problem: Formulation,
        workers: int = 1,
        checkpoint: "Checkpoint | None" = None,
        *,
        client: Any = None,
        scheduler: str | None = None,
    ) -> None:
        self._problem, self._simulator, self._checkpoint = problem, problem.simulator, checkpoint
        self.workers = whole("workers", workers, most=MOST_WORKERS)
        """How many pieces may run at once. On a cluster it follows the threads that are there."""
        self._cluster: Cluster | None = None
        if client is not None or scheduler is not None:
            if self.workers > 1 or (client is not None and scheduler is not None):
                raise InputError("give only one of workers, client and scheduler")
            from . import cluster

            remedy = "With a checkpoint, the same call goes on from the last replications made"
            self._cluster = cluster.Cluster(client, scheduler, remedy)
        self._pool: Executor | None = None
        self._packed = b""
        self._size = 1
        self._seconds_each = math.inf
        self._made, self._seconds = 0, 0.0
        self.deadline = math.inf
        """On the clock of `time.monotonic`. After it, no new piece is started."""
        self.calls = 0
        """Replications finished or replayed."""
        self.on_progress: Callable[[int], None] = lambda calls: None
        self.replayer = Replayer(self._simulator, WORKER_CHECKS)
        self.witnesses: list[Witness] = []
        """A replication of each worker that has not been made again."""
        self._processes: set[tuple[str, int]] = set()
        self._checks = 0

    def simulate(self, request: Request) -> Outputs:
        return self._gather(request, stop=True).outputs

    def attempt(self, request: Request) -> Attempt:
        return self._gather(request, stop=False)

    def close(self) -> None:
        self._drop_pool()
        if self._cluster:
            self._cluster.close()
        self._simulator.close()

    def calls_by(self, deadline: float) -> float:
        """About how many replications fit before then, at the pace so far. A cluster that has no
        workers just now is waited for."""
        while self._cluster and not self._cluster.slots() and time.monotonic() < deadline:
            time.sleep(CLUSTER_PIECE_SECONDS)
        seconds = deadline - time.monotonic()
        if seconds <= 0 or not self._seconds:
            return math.inf if seconds > 0 else 0.0
        return seconds * self._slots() * self._made / self._seconds

    def repeat(self, requests: Sequence[Request]) -> list[Attempt] | None:
        """Replications made again on workers, past the checkpoint; None if here is as good.

        One that does not come back in good time counts as failed.
        """
        seconds = sum(request.n for request in requests) * self._seconds_each
        if (self.workers == 1 and not self._cluster) or not NOT_WORTH_WORKERS < seconds < math.inf:
            return None
        futures = [self._submit(request, False) for request in requests]
        left = max(self.deadline - time.monotonic(), 0)
        done = wait(futures, min(REPEAT_PATIENCE * seconds, left)).done
        lost = Attempt({}, {(0, 0): CRASH})
        return [f.result().attempt if f in done and not f.exception() else lost for f in futures]

    def _check_worker(self, request: Request, timed: Timed) -> None:
        """Refuse workers whose model is not the one here, before their work is kept or used."""
        if timed.process is None or timed.attempt.failures:
            return
        replayer, new = self.replayer, timed.process not in self._processes
        self._processes.add(timed.process)
        checks = min(WORKER_CHECKS, replayer.allowance - TRIES)
        if not new and self._checks >= checks:
            return
        piece = Piece([0], 0, max(min(request.n, checks - self._checks), 1))
        witness = Witness.of(request, timed.attempt.outputs, piece)
        if self._checks >= checks:
            self.witnesses.append(witness)
            return
        self._checks = checks if witness.is_telling else self._checks + piece.n
        if difference := replayer.first_difference([witness]):
            raise InputError(different_on_workers(difference))

    def _gather(self, request: Request, stop: bool) -> Attempt:
        cells, alone = len(request.points) * request.n, self.workers == 1
        if self._simulator.releases_gil and cells * self._seconds_each < NOT_WORTH_THREADS:
            alone = True
        if self._cluster:
            alone = False
        if alone and cells <= self._size and self._checkpoint is None:
            self._check_clock()
            attempt, seconds, *_ = _perform(self._simulator, request, stop)
            self._count(cells, seconds)
            return attempt
        sheet = Sheet(request)
        waiting = deque(
            self._checkpoint.replay(request, sheet) if self._checkpoint else [request.whole()]
        )
        missing = sum(piece.size for piece in waiting)
        self.calls += cells - missing

        def finish(piece: Piece, timed: Timed) -> None:
            self._simulator._habits.add(timed.habits)
            self._check_worker(request.part(piece), timed)
            if self._checkpoint:
                self._checkpoint.note_files(set(timed.files))
                self._checkpoint.save(request.part(piece), timed.attempt)
            sheet.put(piece, timed.attempt)
            self._count(piece.size, timed.seconds)

        if not alone:
            self._spread(request, stop, waiting, math.ceil(missing / self._slots()), finish)
        while waiting:
            self._check_clock()
            piece = self._next(waiting, missing)
            perform = _perform_watching if self._checkpoint else _perform
            finish(piece, perform(self._simulator, request.part(piece), stop))
        if not sheet.failures:
            self._simulator._compare(request, sheet.outputs)
        return sheet.attempt()

    def _next(self, waiting: deque[Piece], most: int) -> Piece:
        size = max(self._size, waiting[0].n) if self._simulator.vectorized else self._size
        head, rest = waiting.popleft().split(min(size, most))
        waiting.extendleft(reversed(rest))
        return head

    def _spread(
        self,
        request: Request,
        stop: bool,
        waiting: deque[Piece],
        share: int,
        finish: Callable[[Piece, Timed], None],
    ) -> None:
        """Empty `waiting`. Of several errors, raise the one that a single worker would meet."""
        running: dict[Future[Timed], Piece] = {}
        errors: dict[tuple[int, int], BaseException] = {}
        suspects = 0  # after a crash, this many replications run one at a time to find its cause
        while running or (waiting and not errors):
            while waiting and not errors and len(running) < (1 if suspects else self._slots()):
                if running and time.monotonic() > self.deadline:
                    break
                self._check_clock()
                piece = self._next(waiting, 1 if suspects else share)
                running[self._submit(request.part(piece), stop)] = piece
            patience = CLUSTER_PIECE_SECONDS if self._cluster else None  # its workers come and go
            done = wait(running, patience, FIRST_COMPLETED).done
            if self._cluster and not done and not self._cluster.slots():
                self._check_clock()
            crashed = any(isinstance(future.exception(), BrokenExecutor) for future in done)
            lost = []
            for future in wait(running).done if crashed else done:
                piece, error = running.pop(future), future.exception()
                if error is None:
                    finish(piece, future.result())
                elif not isinstance(error, BrokenExecutor):
                    errors[piece.rows[0], piece.offset] = error
                elif not suspects:
                    lost.append(piece)
                elif stop:
                    errors[piece.rows[0], piece.offset] = request.part(piece).failure(0, 0, CRASH)
                else:
                    finish(piece, Timed(Attempt({}, {(0, 0): CRASH}), PIECE_SECONDS, Habits()))
            suspects = max(suspects - 1, 0) + sum(piece.size for piece in lost)
            waiting.extendleft(sorted(lost, reverse=True))
            if crashed:
                self._drop_pool()
            if errors and all((p.rows[0], p.offset) > min(errors) for p in running.values()):
                break
        if errors:
            raise errors[min(errors)]

    def _slots(self) -> int:
        if self._cluster:
            self.workers = max(self._cluster.slots(), 1)
        return self.workers

    def _submit(self, request: Request, stop: bool) -> "Future[Timed]":
        if self._simulator.releases_gil and not self._cluster:
            self._pool = self._pool or Threads(self.workers)
            return self._pool.submit(_perform, self._simulator, request, stop)
        from .pool import Pool, pack

        self._packed = self._packed or pack(self._problem.declared)
        if self._cluster:
            return _raising(self._cluster.submit(_perform_in, self._packed, request[1:], stop))
        try:
            if self._pool is None:
                self._pool = Pool(self.workers)
                for _ in range(self.workers):  # all load the model now, not each in a later round
                    self._pool.submit(_load, self._packed)
            return self._pool.submit(_perform_packed, self._packed, request[1:], stop)
        except BrokenExecutor as error:
            future: Future[Timed] = Future()
            future.set_exception(error)
            return future

    def _drop_pool(self) -> None:
        pool, self._pool = self._pool, None
        if pool is not None:
            pool.shutdown(wait=False, cancel_futures=True)

    def _check_clock(self) -> None:
        if time.monotonic() > self.deadline:
            raise TimeUp

    def _count(self, size: int, seconds: float) -> None:
        self.calls += size
        self._made, self._seconds = self._made + size, self._seconds + seconds
        self._seconds_each = max(seconds, 1e-9) / size
        longest = CLUSTER_PIECE_SECONDS if self._cluster else PIECE_SECONDS
        fitting = int(longest / self._seconds_each)
        self._size = max(1, min(fitting, max(self._size, PIECE_GROWTH * size)))
        self.on_progress(self.calls)


def _perform(simulator: Simulator, request: Request, stop: bool) -> Timed:
    began = time.perf_counter()
    attempt = Attempt(simulator.simulate(request), {}) if stop else simulator.attempt(request)
    return Timed(attempt, time.perf_counter() - began, simulator._habits)


def _perform_watching(simulator: Simulator, request: Request, stop: bool) -> Timed:
    with files_read() as files:
        timed = _perform(simulator, request, stop)
    return timed._replace(files=files)


def _load(packed: bytes) -> None:
    from .pool import unpack

    formulate(unpack(packed))


def _perform_packed(packed: bytes, fields: tuple[Any, ...], stop: bool) -> Timed:
    from .pool import unpack

    problem = formulate(unpack(packed))
    timed = _perform_watching(problem.simulator, Request(problem.layout, *fields), stop)
    return timed._replace(process=(socket.gethostname(), os.getpid()))


def _perform_in(
    pool: "WorkerPool", packed: bytes, fields: tuple[Any, ...], stop: bool
) -> Timed | BaseException:
    """In a Dask thread. An error is returned, since one that is raised there is the cluster's."""
    try:
        with pool.worker() as worker:
            future = worker.submit(_perform_packed, packed, fields, stop)
            if isinstance(error := future.exception(), BrokenExecutor):
                raise error
    except BrokenExecutor:
        return BrokenExecutor()
    return error or future.result()


def _raising(sent: "Future[Timed | BaseException]") -> "Future[Timed]":
    outcome: Future[Timed] = Future()

    def settle(done: "Future[Timed | BaseException]") -> None:
        answer = done.exception() or done.result()
        if isinstance(answer, BaseException):
            outcome.set_exception(answer)
        else:
            outcome.set_result(answer)

    sent.add_done_callback(settle)
    return outcome
