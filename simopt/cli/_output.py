"""Results on standard output."""

import contextlib
import sys
from collections.abc import Iterator, Sequence
from contextvars import ContextVar
from typing import Any, TextIO

from .._files import Recorded, to_json, watching

_results: ContextVar[TextIO] = ContextVar("results")
_tables: ContextVar[tuple[list[Recorded], set[str]]] = ContextVar("tables")
"""Those that the command has read, and the sources of those that it has told of."""


@contextlib.contextmanager
def results_alone(arguments: Sequence[str]) -> Iterator[None]:
    """Under --json, send all else that is printed, as by a user's model, to standard error."""
    token = _results.set(sys.stdout)
    try:
        with (
            contextlib.redirect_stdout(sys.stderr if "--json" in arguments else sys.stdout),
            watching() as tables,
        ):
            _tables.set((tables, set()))
            yield
    finally:
        _results.reset(token)
        _tables.set(([], set()))


def tell_tables() -> list[dict[str, Any]]:
    """Say on standard error, once, what was read from each table; gives the same for JSON."""
    tables, told = _tables.get(([], set()))
    for table in tables:
        if table.source not in told:
            told.add(table.source)
            print(table._record(), file=sys.stderr)
    return [table._record().to_dict() for table in tables]


def show(result: Any, as_json: bool) -> None:
    """Print a result as text, or its `to_dict()` as JSON."""
    if (tables := tell_tables()) and as_json:
        record = result.to_dict() if hasattr(result, "to_dict") else result
        result = record | {"tables": tables} if isinstance(record, dict) else record
    text = to_json(result, indent=2) if as_json else result
    print(text, file=_results.get(sys.stdout), flush=True)
