"""Local worker processes, and problems and solvers in a form that any worker can load."""

import contextlib
import functools
import io
import os
import pickle
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle

from .._basics.errors import InputError
from .._identity import FILE_MODULE_PREFIX, is_installed
from .process_group import HAS_GROUPS, ProcessGroup, start_worker

THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "BLIS_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMEXPR_NUM_THREADS",
    "NUMBA_NUM_THREADS",
)
KEEP_WORKERS = {"LOKY_MAX_MEMORY_LEAK_SIZE": "1e18"}
"""loky would replace a worker that grows by 300 MB, as one does that loads a large table."""
FEEDER_SECONDS = 1.0
MEMOIZED = type(functools.cache(len))
_packing = threading.Lock()


class Pool(Executor):
    """Fresh processes that use one thread each, ignore Ctrl-C and end when this process does.

    A worker's death fails every pending future with a `concurrent.futures.BrokenExecutor`, and
    the pool has to be replaced. Leaving a `with` block kills the workers without waiting.
    """

    def __init__(self, workers: int, prepare: Callable[[], None] | None = None) -> None:
        """Each worker calls `prepare` as it starts."""
        from loky import ProcessPoolExecutor

        self._group = ProcessGroup()
        self._executor = ProcessPoolExecutor(
            workers,
            initializer=start_worker,
            initargs=(os.getpid(), self._group.group, prepare),
            env=dict.fromkeys(THREAD_VARIABLES, "1") | KEEP_WORKERS,
        )
        self._started = False

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> "Future[Any]":
        with contextlib.nullcontext() if self._started else _interrupts_held():
            self._started = True
            future: Future[Any] = self._executor.submit(fn, *args, **kwargs)
        return future

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """Let pending work finish, unless told not to wait or to cancel it."""
        queue = getattr(self._executor, "_call_queue", None)
        self._executor.shutdown(wait=True, kill_workers=cancel_futures or not wait)
        self._group.kill()
        # loky's daemon thread holds semaphores. If the exit cuts it short, loky warns of a leak.
        if feeder := getattr(queue, "_thread", None):
            feeder.join(FEEDER_SECONDS)

    def kill(self) -> None:
        """End the workers now, with every process that they started."""
        self.shutdown(cancel_futures=True)

    def __exit__(self, *error: object) -> None:
        self.kill()


@contextlib.contextmanager
def _interrupts_held() -> Iterator[None]:
    """Workers inherit the blocked signal, so Ctrl-C cannot hit one that is still starting."""
    if not HAS_GROUPS:
        yield
        return
    from multiprocessing import resource_tracker

    resource_tracker.ensure_running()  # starting it later would unblock the signal
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def pack(thing: Any) -> bytes:
    """`thing` as bytes for `unpack`, with the user's own code inside.

    Lambdas, functions from a script or notebook, files loaded by name and the modules beside them
    go by value, so a worker needs only the installed packages.
    """
    modules = _users_modules()
    files = [module for module in modules if module.__name__.startswith(FILE_MODULE_PREFIX)]
    try:
        return _dump(thing, modules)
    except Exception:
        # A neighbour may hold something that cannot travel. A worker that sees it can import it.
        try:
            return _dump(thing, files)
        except Exception as error:
            raise InputError(
                f"{getattr(thing, 'name', 'the model')} cannot be sent to a worker: {error}. "
                "Open files, connections and locks inside the function that uses them"
            ) from error


@functools.lru_cache(maxsize=64)
def unpack(packed: bytes) -> Any:
    """What `pack` was given. A process builds it once, so compiled code and programs stay warm."""
    return pickle.loads(packed)


_libraries: dict[str, ModuleType] = {}
"""Modules known not to be the user's. Each problem and solver of a study asks about thousands."""


def _users_modules() -> list[ModuleType]:
    """Source modules, not installed, under the current folder, the script's or a loaded file's."""
    sources = {}
    for name, module in sys.modules.copy().items():
        if _libraries.get(name) is module or type(module) is not ModuleType:
            continue
        if not isinstance(file := vars(module).get("__file__"), str):
            continue
        if not _is_own_source(name, file):
            _libraries[name] = module
        elif module.__name__ == name:
            sources[name] = file
    here = os.getcwd()
    entries = (name for name in sources if name.startswith((FILE_MODULE_PREFIX, "__main__")))
    folders = {Path(here), *(Path(here, sources[name]).parent for name in entries)}
    return [
        sys.modules[name]
        for name, file in sources.items()
        if name != "__main__" and not folders.isdisjoint(_folders_above(os.path.join(here, file)))
    ]


def _is_own_source(name: str, file: str) -> bool:
    package = name.partition(".")[0]
    if not file.endswith(".py") or package == "simopt" or package in sys.stdlib_module_names:
        return False
    return name.startswith(FILE_MODULE_PREFIX) or not is_installed(file)


@functools.cache
def _folders_above(file: str) -> frozenset[Path]:
    return frozenset(Path(file).parents)


def _dump(thing: Any, modules: list[ModuleType]) -> bytes:
    with _packing, contextlib.ExitStack() as undo:
        for module in modules:
            if module.__name__ not in cloudpickle.list_registry_pickle_by_value():
                cloudpickle.register_pickle_by_value(module)
                undo.callback(cloudpickle.unregister_pickle_by_value, module)
        file = io.BytesIO()
        _Pickler(file).dump(thing)
        return file.getvalue()


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """Adds the two caches of `functools`, which would go by name or not at all."""

    def reducer_override(self, thing: Any) -> Any:
        if isinstance(thing, MEMOIZED):
            home = thing.__module__
            if home == "__main__" or home in cloudpickle.list_registry_pickle_by_value():
                return _memoized, (thing.__wrapped__, thing.cache_parameters())
        if type(thing) is functools.cached_property:
            return functools.cached_property, (thing.func,), {"attrname": thing.attrname}
        return super().reducer_override(thing)


def _memoized(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    return functools.lru_cache(**options)(function)
