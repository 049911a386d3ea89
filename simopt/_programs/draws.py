"""A program's draws from the problem's inputs. They are made here, so it needs no weights."""

import contextlib
import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path

from .._basics.errors import InputError, one_of, whole
from .._declarations import Layout
from .._simulators import Request
from ..stats._streams import ReplicationStream

MOST_DRAWS = 1_000_000


def check_draws(draws: Mapping[str, int] | None, layout: Layout) -> list[str]:
    """The inputs' names, if `draws` has a count for each."""
    names = list(layout.records or ())
    if not isinstance(draws or {}, Mapping):
        raise InputError(f"draws must give a count for each input by name, not {draws!r}")
    for name, count in (draws or {}).items():
        whole(f"draws of {one_of('input in draws', name, names)}", count, most=MOST_DRAWS)
    if missing := [name for name in names if name not in (draws or {})]:
        raise InputError(
            f"draws must say how many values or cycles of {missing[0]!r} one replication needs, "
            f"as in draws = {{{missing[0]!r}: 100}}"
        )
    return names


def draws_at(
    draws: Mapping[str, int] | None, request: Request, offset: int, salt: int
) -> dict[str, list[float]]:
    """One replication's. Each input has a stream of its own."""
    drawn = {}
    for source, (name, one) in enumerate((request.layout.records or {}).items()):
        rng = ReplicationStream(request.key, source).at(request.first + offset, salt)
        drawn[name] = one.sample(rng, int((draws or {})[name])).tolist()
    return drawn


@contextlib.contextmanager
def as_files(drawn: Mapping[str, list[float]]) -> Iterator[dict[str, str]]:
    """The paths of temporary files with a number on each line."""
    with contextlib.ExitStack() as ending:
        folder = ending.enter_context(tempfile.TemporaryDirectory()) if drawn else ""
        paths = {name: Path(folder, f"{k}.txt") for k, name in enumerate(drawn)}
        for name, path in paths.items():
            path.write_text("".join(f"{value!r}\n" for value in drawn[name]))
        yield {name: str(path) for name, path in paths.items()}
