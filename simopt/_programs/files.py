"""The files that make up an external program: finding, hashing and carrying them."""

import os
import shutil
import sys
import tempfile
from collections.abc import Mapping, Sequence
from hashlib import file_digest
from pathlib import Path

from .._basics.errors import InputError

MOST_CARRIED_BYTES = 8_000_000
"""A larger program has to be on a file system that the workers share."""

Bundle = Mapping[str, tuple[bytes, int]]
"""Contents and permissions, by path inside the folder."""


def executable(name: str, folder: Path) -> str:
    """A path starts from the folder. A bare name is on the PATH, or else in the folder."""
    beside = os.path.join(folder, os.path.expanduser(name))
    if found := (None if os.path.dirname(name) else shutil.which(name)) or _runnable(beside):
        return os.path.abspath(found)
    if os.path.isfile(beside):
        raise InputError(f"{name} is not executable; put its interpreter first in the command")
    raise InputError(f"there is no program {name!r} in {folder} or on the PATH")


def _runnable(path: str) -> str | None:
    """On Windows `queue` may be `queue.exe`, which `shutil.which` misses before Python 3.12."""
    endings = os.environ.get("PATHEXT", ".COM;.EXE;.BAT;.CMD").lower().split(";")
    if sys.platform == "win32" and not path.lower().endswith(tuple(filter(None, endings))):
        return next((path + end for end in endings if end and os.path.isfile(path + end)), None)
    return shutil.which(path)


def relative(argument: str, folder: Path) -> str:
    """An argument without the folder's location."""
    return argument.replace(os.path.join(folder, ""), "") if folder.name else argument


def program_files(command: Sequence[str], patterns: Sequence[str], folder: Path) -> dict[str, Path]:
    """The files that the command names, and those that match. A pattern with "!" removes some."""
    names = [name for argument in command for name in (argument, argument.partition("=")[2])]
    paths = {folder / name for name in names if os.path.isfile(folder / name)}
    if command and (program := _runnable(os.path.join(folder, command[0]))):
        paths.add(Path(program))
    for pattern in patterns:
        wanted = folder / pattern.removeprefix("!")
        base = Path(wanted.anchor) if os.path.isabs(pattern.removeprefix("!")) else folder
        try:
            matches = list(base.glob(str(wanted.relative_to(base))))
        except (ValueError, IndexError, OSError, RecursionError):
            raise InputError(f"files: {pattern!r} is not a file's name or a pattern") from None
        inside = [file for match in matches if match.is_dir() for file in match.rglob("*")]
        found = {p for p in (*matches, *inside) if p.is_file() and "__pycache__" not in p.parts}
        if pattern.startswith("!"):
            paths -= found
        elif found:
            paths |= found
        else:
            raise InputError(f"files: nothing in {folder} matches {pattern!r}")
    return {Path(relative(str(path), folder)).as_posix(): path for path in sorted(paths)}


def digests(files: Mapping[str, Path]) -> dict[str, str]:
    hashed = {}
    for name, path in files.items():
        try:
            with path.open("rb") as file:
                hashed[name] = file_digest(file, "sha256").hexdigest()
        except OSError as error:
            raise InputError(f"cannot read {path}: {error.strerror}") from None
    return hashed


def bundle(files: Mapping[str, Path]) -> Bundle:
    """The files inside the folder, unless they are too large to carry."""
    inside = {n: p for n, p in files.items() if not os.path.isabs(n) and ".." not in n.split("/")}
    if sum(path.stat().st_size for path in inside.values()) > MOST_CARRIED_BYTES:
        return {}
    return {name: (path.read_bytes(), path.stat().st_mode) for name, path in inside.items()}


def unbundle(files: Bundle) -> "tempfile.TemporaryDirectory[str]":
    folder = tempfile.TemporaryDirectory(prefix="simopt-", ignore_cleanup_errors=True)
    for name, (content, mode) in files.items():
        path = Path(folder.name, name)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
        path.chmod(mode)
    return folder
