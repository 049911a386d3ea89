"""What a user's model may do to the command's own process: change folder, or print past Python."""

import os
import sys
from collections.abc import Sequence

PATH_OPTIONS = ("--out", "--checkpoint", "--earlier", "--exchange", "--designs")


def anchored(arguments: Sequence[str]) -> list[str]:
    """Where the command runs a user's code, its paths made absolute before that code can change
    the folder that they are relative to."""
    if not any(word.endswith(".py") or ":" in word for word in arguments[1:2]):
        return list(arguments)
    words = []
    for before, word in zip(["", *arguments], arguments, strict=False):
        option, equals, value = word.partition("=")
        if equals and option in PATH_OPTIONS:
            word = f"{option}={_absolute(value)}"
        words.append(_absolute(word) if before in PATH_OPTIONS else word)
    return words


def keep_standard_output() -> None:
    """From now on only `sys.stdout` reaches standard output. What compiled code or a child process
    writes to descriptor 1 goes to standard error."""
    old = sys.stdout
    old.flush()
    sys.stdout = os.fdopen(os.dup(1), "w", encoding=old.encoding, errors=old.errors)
    os.dup2(2, 1)


def _absolute(path: str) -> str:
    return os.path.join(os.getcwd(), os.path.expanduser(path)) if path else path
