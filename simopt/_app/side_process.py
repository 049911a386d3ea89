"""A process beside the server, for work that may be slow, or may run a user's code.

So a model that hangs, exits or fills the memory as it is built costs one message, and the
server's own process never imports NumPy.
"""

import contextlib
import multiprocessing
import os
import sys
import threading
import time
from collections.abc import Mapping, Sequence
from hashlib import sha256
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

import psutil

from .._basics.errors import InputError, SimoptError
from .._parallel import ProcessGroup, start_worker
from . import limits

WATCH_SECONDS = 0.1
NOT_USERS = {"simopt", "__main__", "__mp_main__", *sys.stdlib_module_names}
_digests: dict[str, str] = {}
"""In the side process: of each module's file as it was first seen; empty unless it is a user's."""


class Deferred(NamedTuple):
    """A function of this package, in a module that only the side process imports."""

    module: str
    name: str


class SideProcess:
    """Makes one call at a time. It is started again after a call that it did not survive,
    and when a file of the user's that it has run is edited."""

    def __init__(self, modules: Sequence[str] = ()) -> None:
        """`modules` are imported while it has nothing else to do."""
        self._modules, self._turn = list(modules), threading.Lock()
        self._process: Any = None
        self._sources: dict[str, str] = {}

    def start(self) -> None:
        context = multiprocessing.get_context("spawn")
        self._group = ProcessGroup()
        self._pipe, far_end = context.Pipe()
        arguments = (far_end, os.getpid(), self._group.group, self._modules)
        self._process = context.Process(target=_serve, args=arguments)
        self._process.start()
        far_end.close()

    def call(self, function: Deferred, *arguments: Any) -> Any:
        with self._turn:
            stale = changed_since(self._sources)
            if stale or self._process is None or not self._process.is_alive():
                self.close()
                self.start()
            try:
                self._pipe.send((function, arguments))
                self._wait()
                answer, error, self._sources = self._pipe.recv()
            except (EOFError, OSError, psutil.Error):
                self.close()
                raise SimoptError("the process that was loading it ended abruptly") from None
        if error is not None:
            raise error
        return answer

    def _wait(self) -> None:
        deadline, process = time.monotonic() + limits.SIDE_SECONDS, self._process
        while not self._pipe.poll(WATCH_SECONDS):
            late = time.monotonic() > deadline
            if late or psutil.Process(process.pid).memory_info().rss > limits.SIDE_BYTES:
                self.close()
                most = f"{limits.SIDE_SECONDS} s" if late else f"{limits.SIDE_BYTES / 1e9:g} GB"
                raise InputError(f"this takes more than the workbench's limit of {most}")

    def close(self) -> None:
        process, self._process, self._sources = self._process, None, {}
        if process is not None:
            process.kill()
            process.join()
            self._group.kill()


def sources() -> dict[str, str]:
    """The digest of each file of the user's that this process has imported or run."""
    from .._identity import is_installed

    for name, module in list(sys.modules.items()):
        file = getattr(module, "__dict__", {}).get("__file__")
        if isinstance(file, str) and file not in _digests:
            foreign = name.partition(".")[0] in NOT_USERS or is_installed(file)
            _digests[file] = "" if foreign else _digest(file)
    return {file: digest for file, digest in _digests.items() if digest}


def changed_since(digests: Mapping[str, str]) -> list[str]:
    """The names of those files that are no longer as they were."""
    return [os.path.basename(file) for file, digest in digests.items() if _digest(file) != digest]


def _digest(file: str) -> str:
    with contextlib.suppress(OSError):
        return sha256(Path(file).read_bytes()).hexdigest()[:16]
    return ""


def _serve(pipe: Any, parent: int, group: int | None, modules: list[str]) -> None:
    start_worker(parent, group, None)
    os.dup2(2, 1)  # standard output is for the address, and a model may print as it loads
    with contextlib.suppress(EOFError, BrokenPipeError):
        while True:
            while modules and not pipe.poll():
                with contextlib.suppress(Exception):  # the call that needs it will say why
                    import_module(modules.pop(0))
            (module, name), arguments = pipe.recv()
            try:
                function = getattr(import_module(f"{__package__}.{module}"), name)
                pipe.send((function(*arguments), None, sources()))
            except InputError as error:
                pipe.send((None, InputError(str(error)), sources()))
            except (Exception, SystemExit) as error:
                kind = "" if isinstance(error, SimoptError) else f"{type(error).__name__}: "
                pipe.send((None, SimoptError(f"{kind}{error}"), sources()))
