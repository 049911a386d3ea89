"""Results on standard output."""

import contextlib
import sys
from collections.abc import Iterator, Sequence
from contextvars import ContextVar
from typing import Any, TextIO

from .._files.json import to_json

_results: ContextVar[TextIO] = ContextVar("results")


@contextlib.contextmanager
def results_alone(arguments: Sequence[str]) -> Iterator[None]:
    """Under --json, send all else that is printed, as by a user's model, to standard error."""
    token = _results.set(sys.stdout)
    try:
        with contextlib.redirect_stdout(sys.stderr if "--json" in arguments else sys.stdout):
            yield
    finally:
        _results.reset(token)


def show(result: Any, as_json: bool) -> None:
    """Print a result as text, or its `to_dict()` as JSON."""
    text = to_json(result, indent=2) if as_json else result
    print(text, file=_results.get(sys.stdout), flush=True)
