"""The replications that a plan hands on to the job that continues it."""

from collections.abc import Sequence
from pathlib import Path

from .._basics.writing import replacing


def hand_on(checkpoints: Sequence[Path], target: Path) -> None:
    """Join the checkpoints in a copy, since a plan's own grows if it is resumed.

    The copy has the first header, and every whole line after a header.
    """
    with replacing(target, private=True) as draft, draft.open("wb") as joined:
        for position, source in enumerate(filter(Path.is_file, checkpoints)):
            with source.open("rb") as file:
                if position:
                    file.readline()
                joined.writelines(line for line in file if line.endswith(b"}\n"))
