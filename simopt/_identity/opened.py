"""The data files that a model opens as it runs, which belong to its identity."""

import contextlib
import functools
import os
import sys
from collections.abc import Iterable, Iterator
from contextvars import ContextVar
from hashlib import file_digest
from typing import Any

from .sources import is_installed

CODE_SUFFIXES = (".py", ".pyc", ".so", ".pyd", ".nbi", ".nbc")
SYSTEM_FOLDERS = ("/proc/", "/sys/", "/dev/", "/etc/", "/usr/", os.path.dirname(os.__file__))
WRITING = os.O_WRONLY | os.O_RDWR

_opened: ContextVar[dict[str, bool] | None] = ContextVar("opened", default=None)
"""Whether each file has only been read."""


@contextlib.contextmanager
def files_read() -> Iterator[set[str]]:
    """A set that holds, after the block, the files that Python read in it and did not write."""
    _listen()
    opened, read = dict[str, bool](), set[str]()
    token = _opened.set(opened)
    try:
        yield read
    finally:
        _opened.reset(token)
        read.update(path for path, only_read in opened.items() if only_read and _is_data(path))


def digests(paths: Iterable[str], before: float = float("inf")) -> dict[str, str]:
    """A hash of each file that is there. One that has changed since `before`, a time of day, is
    the model's own scratch or output, and is left out."""
    found = {}
    for path in sorted(paths):
        with contextlib.suppress(OSError):
            if os.path.isfile(path) and os.path.getmtime(path) < before:
                with open(path, "rb") as file:
                    found[path] = file_digest(file, "sha256").hexdigest()[:16]
    return found


@functools.cache
def _listen() -> None:
    """A hook cannot be removed, so it is added only where it is first needed."""
    sys.addaudithook(_hear)


def _hear(event: str, arguments: tuple[Any, ...]) -> None:
    if event == "open" and (opened := _opened.get()) is not None:
        path, _, flags = arguments
        if not isinstance(path, int):
            path = os.fsdecode(path)
            opened[path] = opened.get(path, True) and not flags & WRITING


def _is_data(path: str) -> bool:
    return not (
        path.endswith(CODE_SUFFIXES) or path.startswith(SYSTEM_FOLDERS) or is_installed(path)
    )
