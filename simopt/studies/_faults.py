"""A study's mistakes, gathered so that one message names them all, each with its place."""

import contextlib
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from .._basics.errors import InputError

MOST_FAULTS = 10
LONGEST_MESSAGE = 500
TOKEN = re.compile(r'''"""(?s:.*?)"""|"(?:[^"\\\n]|\\.)*"|'[^'\n]*'|#.*|[\w-]+|[\[\]{},=\n]''')


class Source(NamedTuple):
    """Where a study came from."""

    name: str = ""
    """The file or built-in name as it was typed; empty for a study made in Python."""
    text: str = ""
    folder: Path = Path()
    """Paths in the study are relative to it."""
    settings: tuple[tuple[str, object], ...] = ()
    """Each key's value when the study was read."""
    suite: str = ""
    """The one that the file names, if any."""


class Faults:
    def __init__(self, source: Source) -> None:
        self._source = source
        self._messages: list[str] = []

    def __len__(self) -> int:
        return len(self._messages)

    @contextlib.contextmanager
    def at(self, key: str, entry: int | None = None, word: str = "") -> Iterator[None]:
        """Note a mistake under a key, or in one entry of its list, and go on."""
        try:
            yield
        except (InputError, OverflowError) as error:
            if len(self) >= MOST_FAULTS:
                self.report()
            message = str(error) if isinstance(error, InputError) else "a number is too large"
            culprit = re.search(r"unknown [^']*'([^']*)'|^option (\w+)", message)
            word = (culprit[1] or culprit[2]) if culprit else word
            line = find_line(self._source.text, key, entry, word)
            place = [
                self._source.name,
                f"line {line}" if line else "",
                f"entry {entry + 1} of {key}" if entry is not None else "",
            ]
            if len(message) > LONGEST_MESSAGE:
                message = f"{message[: LONGEST_MESSAGE - 100]} ... {message[-100:]}"
            self._messages.append(
                ": ".join(filter(None, [", ".join(filter(None, place)), message]))
            )

    def report(self) -> None:
        """Raise the mistakes so far, if there are any."""
        if self._messages:
            raise InputError("\n".join(self._messages)) from None


def find_line(text: str, key: str, entry: int | None = None, word: str = "") -> int | None:
    """The line of a top-level key of valid TOML, or of one entry of its list, or of `word` there.

    `tomllib` keeps no positions, so this follows the brackets itself.
    """
    found = None
    for line, owner, position, token in _tokens(text):
        if owner == key and entry in (None, position):
            found = found or line
            if token == word or not word:
                return line
    return found or (find_line(text, key) if entry is not None else None)


def _tokens(text: str) -> Iterator[tuple[int, str, int, str]]:
    """Each name and value: its line, its top-level key, and which entry of that key it is in."""
    line, depth, position, owner = 1, 0, -1, ""
    at_start, in_header, under_header = True, False, False
    headers: dict[str, int] = {}
    for match in TOKEN.finditer(text):
        token = match[0]
        if token == "\n":
            at_start = depth == 0
        elif token in "[{":
            in_header |= at_start
            depth += 1
            if depth == 1 and not in_header and not under_header:
                position = 0
        elif token in "]}":
            depth -= 1
            in_header &= depth > 0
        elif token == ",":
            position += depth == 1 and not under_header
        elif token[0] not in "#=":
            name = token.strip("\"'")
            if at_start and in_header:
                owner, under_header = name, True
                opens_entry = depth == 2 and not text.startswith(".", match.end())
                position = headers[name] = headers.get(name, -1) + opens_entry
            elif at_start and not under_header:
                owner, position = name, -1
            at_start = False
            yield line, owner, position, name
        line += token.count("\n")
