"""One writer at a time, also on a cluster's file system that has no locks."""

import contextlib
import errno
import functools
import os
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from .._basics.errors import InputError
from .._basics.writing import unwritable

UNSUPPORTED = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP)


class BusyError(InputError):
    """Another process holds the lock."""


@contextlib.contextmanager
def exclusive(descriptor: int, path: Path, busy: str) -> Iterator[None]:
    """Lock the open file `path`, or refuse with the message `busy`.

    The system's lock ends with its process. Without one, a marker file beside `path` names the
    holder, and is taken over once that process has ended on the same machine.
    """
    import filelock

    with contextlib.ExitStack() as held:
        try:
            if not filelock.lock_descriptor(descriptor, blocking=False):
                raise BusyError(busy)
            held.callback(filelock.unlock_descriptor, descriptor)
        except OSError as error:
            if error.errno not in UNSUPPORTED:
                raise InputError(f"cannot lock {path}: {error.strerror}") from None
            marker = path.with_name(f"{path.name}.held")
            try:
                held.enter_context(filelock.SoftFileLock(marker, timeout=0.2, thread_local=False))
            except filelock.Timeout:
                raise BusyError(f"{busy}. If none is, delete {marker}") from None
        yield


@contextlib.contextmanager
def locked(path: Path, busy: str) -> Iterator[None]:
    """`exclusive`, on a file that is there only to be locked."""
    with contextlib.ExitStack() as held:
        try:
            file = held.enter_context(path.open("ab"))
        except OSError as error:
            raise unwritable(path, error) from error
        held.enter_context(exclusive(file.fileno(), path, busy))
        yield


@functools.cache
def has_record_locks(folder: Path) -> bool:
    """Whether the locks that SQLite takes work there."""
    if sys.platform != "win32":
        import fcntl

        try:
            with contextlib.ExitStack() as files:
                if os.access(folder, os.W_OK):
                    probe = files.enter_context(tempfile.TemporaryFile(dir=folder))
                    fcntl.lockf(probe, fcntl.LOCK_SH | fcntl.LOCK_NB)
                elif file := next(folder.glob("*.sqlite"), None):
                    fcntl.lockf(files.enter_context(file.open("rb")), fcntl.LOCK_SH | fcntl.LOCK_NB)
        except OSError as error:
            return error.errno not in UNSUPPORTED
    return True
