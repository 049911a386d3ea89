"""Every file is written whole or not at all: beside its place, and then renamed."""

import contextlib
import errno
import os
import shutil
from collections.abc import Iterator
from pathlib import Path

from .errors import InputError, SimoptError


@contextlib.contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """A draft to write, which takes the place of `path` if the block ends without an error."""
    if os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path):
        yield Path(path)  # a pipe or a device
        return
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".{target.name[:40]}.{os.urandom(4).hex()}.part")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        yield draft
        with draft.open("r+b") as file:  # a network drive may report a full disk only now
            os.fsync(file.fileno())
        with contextlib.suppress(OSError):
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise unwritable(path, error) from error
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def write_whole(path: str | os.PathLike[str], content: str | bytes) -> Path:
    """Text is written as UTF-8. The folder is made if need be."""
    with replacing(path) as draft:
        draft.write_bytes(content.encode(errors="replace") if isinstance(content, str) else content)
    return Path(path)


def check_folder(folder: str | os.PathLike[str]) -> None:
    """Refuse a folder that could not be made or written in, before any work is done."""
    path = Path(folder).absolute()
    nearest = next(place for place in (path, *path.parents) if os.path.lexists(place))
    if not nearest.is_dir():
        raise InputError(f"cannot make the folder {folder}: {nearest} is a file")
    if not os.access(nearest, os.W_OK):
        raise InputError(f"cannot write in the folder {nearest}")


class WriteError(SimoptError, OSError):
    """The disk is full or failing."""


class UnwritablePathError(InputError, OSError):
    """The place that was named cannot take a file."""


def unwritable(path: str | os.PathLike[str], error: OSError) -> SimoptError:
    cause = error.strerror or str(error)
    if isinstance(error, PermissionError):  # Windows says so of a file that Excel has open
        cause += "; if another program has it open, close it"
    failing = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO)
    kind = WriteError if failing else UnwritablePathError
    return kind(f"cannot write {path}: {cause}. Any earlier file there is as it was")
