"""What was read from a table, so that a command can say so."""

import contextlib
from collections.abc import Iterator, Sequence
from contextvars import ContextVar
from dataclasses import asdict, dataclass
from typing import Any, Protocol

LISTED = 12
_watchers: ContextVar[tuple[list["Recorded"], ...]] = ContextVar("watchers", default=())


@dataclass(frozen=True)
class TableRecord:
    file: str
    sheet: str | None
    header_row: int | None
    rows: int
    used: Sequence[str]
    """Columns, by their headings in the file."""
    ignored: Sequence[str]
    left_out: Sequence[tuple[int, str]]
    """Each row that holds something and is neither header nor data, with what it was taken for."""
    doubts: Sequence[tuple[int, str]] = ()
    """Rows that were kept although they may not be data, with the cause of the doubt."""

    def to_dict(self) -> dict[str, Any]:
        rows = {"left_out": self.left_out, "doubts": self.doubts}
        return asdict(self) | {k: [{"row": n, "cause": c} for n, c in v] for k, v in rows.items()}

    def __str__(self) -> str:
        place = self.file + (f", sheet {self.sheet}" if self.sheet else "")
        header = (
            f"under the header in row {self.header_row}" if self.header_row else "and no header"
        )
        parts = {
            "Columns used": self.used,
            "Ignored": self.ignored,
            "Left out": [f"row {line} ({cause})" for line, cause in self.left_out],
            "Kept in doubt": [f"row {line} ({cause})" for line, cause in self.doubts],
        }
        lists = (f" {title}: {_some(items)}." for title, items in parts.items() if items)
        return f"Read {place}: {self.rows:,} row{'s' * (self.rows != 1)} {header}.{''.join(lists)}"


class Recorded(Protocol):
    """A table, whose record grows as its columns are asked for."""

    source: str

    def _record(self) -> TableRecord: ...


def _some(items: Sequence[str]) -> str:
    more = f" and {len(items) - LISTED:,} more" if len(items) > LISTED else ""
    return ", ".join(item[:60] for item in items[:LISTED]) + more


@contextlib.contextmanager
def watching() -> Iterator[list["Recorded"]]:
    """The tables that are read inside the block, by whatever code."""
    tables: list[Recorded] = []
    token = _watchers.set((*_watchers.get(), tables))
    try:
        yield tables
    finally:
        _watchers.reset(token)


@contextlib.contextmanager
def unwatched() -> Iterator[None]:
    token = _watchers.set(())
    try:
        yield
    finally:
        _watchers.reset(token)


def note_read(table: Recorded) -> None:
    for tables in _watchers.get():
        if len(tables) < LISTED and all(other.source != table.source for other in tables):
            tables.append(table)
