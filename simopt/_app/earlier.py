"""The replications that a plan hands on to the job that continues it."""

import contextlib
import json
import math
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from .._basics.writing import replacing

POINT = re.compile(rb'"x": (\[[^\]]*\])')


def hand_on(checkpoints: Sequence[Path], design: Sequence[float], target: Path) -> None:
    """Join the checkpoints in a copy, since a plan's own grows if it is resumed.

    A search begins at the file's last point. That would be one of the plan's neighbours, or today's
    design, so a line at the plan's own `design` is moved to the end.
    """
    held = b""
    with replacing(target) as draft, draft.open("wb") as joined:
        for line in _lines(checkpoints):
            if _is_at(line, design):
                line, held = held, line
            joined.write(line)
        joined.write(held)


def _lines(checkpoints: Sequence[Path]) -> Iterator[bytes]:
    """The first header, and every whole line after a header."""
    for position, source in enumerate(filter(Path.is_file, checkpoints)):
        with source.open("rb") as file:
            if position:
                file.readline()
            yield from (line for line in file if line.endswith(b"}\n"))


def _is_at(line: bytes, design: Sequence[float]) -> bool:
    if found := POINT.search(line):
        with contextlib.suppress(ValueError, TypeError):  # a damaged line
            return all(map(math.isclose, json.loads(found[1]), design))
    return False
