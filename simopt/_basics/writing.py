"""The one way to write a file: whole or not at all, and never over a user's own.

Each folder has a ledger, a hidden file with a line for each output that we wrote there: its digest
and its name. A file is ours to replace while its content is in the ledger, so one that a user has
edited since is theirs. Call `check_outputs` before any long work; writing checks again.
"""

import contextlib
import errno
import hashlib
import os
import shutil
from collections.abc import Iterable, Iterator
from pathlib import Path

from .errors import InputError, SimoptError

LEDGER = ".simopt-written"
PAGE_MARK, PAGE_HEAD = b'<meta name="generator" content="simopt ', 400
"""A page says in its first bytes that we wrote it, also where it was copied without its ledger."""


@contextlib.contextmanager
def replacing(path: str | os.PathLike[str], *, private: bool = False) -> Iterator[Path]:
    """A draft to write, which takes the place of `path` if the block ends without an error.

    A `private` file, such as a cache's, has a place that no user chooses, and needs no ledger.
    """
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
        if not private:
            _refuse_foreign(Path(path))
            _enter(target, _digest(draft))
        draft.replace(target)
    except OSError as error:
        raise unwritable(path, error) from error
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def write_whole(
    path: str | os.PathLike[str], content: str | bytes, *, private: bool = False
) -> Path:
    """Text is written as UTF-8. The folder is made if need be."""
    with replacing(path, private=private) as draft:
        draft.write_bytes(content.encode(errors="replace") if isinstance(content, str) else content)
    return Path(path)


def check_outputs(folder: str | os.PathLike[str], names: Iterable[str] = ()) -> Path:
    """Refuse a folder that cannot be written in, or in which one of `names` is not ours to replace.

    Gives the folder, with "~" expanded. Nothing is made yet.
    """
    target = Path(folder).expanduser()
    places = (target.absolute(), *target.absolute().parents)
    nearest = next(place for place in places if os.path.lexists(place))
    if not nearest.is_dir():
        raise InputError(f"cannot make the folder {folder}: {nearest} is a file")
    if not os.access(nearest, os.W_OK):
        raise InputError(f"cannot write in the folder {nearest}")
    for name in names:
        if (target / name).is_dir():
            raise InputError(f"cannot write {target / name}: it is a folder")
        _refuse_foreign(target / name)
    return target


def was_edited(path: Path) -> bool:
    """Whether we wrote this file, and someone has changed it since."""
    digests = _digests(path)
    return bool(digests) and path.is_file() and _digest(path) not in digests


def _refuse_foreign(path: Path) -> None:
    if not path.is_file() or not path.stat().st_size:
        return
    if digests := _digests(path):
        if _digest(path) in digests:
            return
        cause = "was changed after simopt wrote it"
    else:
        with path.open("rb") as file:
            if PAGE_MARK in file.read(PAGE_HEAD):
                return
        cause = "is not known as one that simopt wrote"
    raise InputError(
        f"the file {path} {cause}, so it is not replaced; move or delete it, or write elsewhere"
    )


def _digest(path: Path) -> bytes:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:32].encode()


def _digests(path: Path) -> set[bytes]:
    """Those that the ledger has for this name."""
    folder, name = os.path.split(os.path.realpath(path))
    ledger = Path(folder, LEDGER)
    lines = ledger.read_bytes().splitlines() if ledger.is_file() else []
    entries = (line.partition(b" ") for line in lines)
    return {digest for digest, _, entered in entries if entered == os.fsencode(name)}


def _enter(path: Path, digest: bytes) -> None:
    """By appending, so that neither a crash nor a second writer loses an entry."""
    if digest not in _digests(path):
        with path.with_name(LEDGER).open("ab") as ledger:
            ledger.write(b"%s %s\n" % (digest, os.fsencode(path.name)))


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
