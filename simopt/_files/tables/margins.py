"""What surrounds a table's rows without being one of them: notes and totals."""

import warnings

from ..._basics.errors import InputError
from .cells import Cell, is_datum
from .table import Table
from .totals import NumberColumn, summaries

MOST_NOTES, MOST_STRAGGLERS = 50, 4
APART = "stands apart below the table"
NOTE_WORDS = 7
"""Fewer may be the name of a row that was left unfinished."""


def without_margins(table: Table, beside: set[str], totals: bool) -> Table:
    """The table less its notes and, unless `totals` is False, its totals.

    `beside` names the columns that an empty one, or the lack of a heading, sets apart.
    """
    table = table.without(dict.fromkeys(_notes(table, beside), "a note"))
    if not totals:
        return table
    columns = [NumberColumn(table._cells[name], table.glance(name)) for name in table.columns]
    left_out = {}
    for found in summaries(columns):
        place = table.where(found.row)
        if not found.sure:
            raise InputError(
                f"{place} holds {found.what}. Delete it; or, if it is a row like the others, "
                "move it between two of them"
            )
        left_out[found.row] = found.what
        warnings.warn(f"{place} holds {found.what}, and was left out", stacklevel=3)
    doubts = dict.fromkeys(_stragglers(table, left_out), APART)
    for row in doubts:
        warnings.warn(f"{table.where(row)} {APART}, but was kept", stacklevel=3)
    return table._doubting(doubts).without(left_out)


def with_hidden(table: Table, hidden: frozenset[int]) -> Table:
    """Hidden rows count, as they do in a spreadsheet's own sums, but not without a word."""
    rows = [row for row, line in enumerate(table._lines) if line in hidden] if hidden else []
    if rows:
        warnings.warn(
            f"{table.where(rows[0])} is hidden, but was kept ({len(rows):,} such in all); "
            "delete any that should not count",
            stacklevel=3,
        )
    return table._doubting(dict.fromkeys(rows, "hidden"))


def _stragglers(table: Table, left_out: dict[int, str]) -> list[int]:
    """A few last rows, such as "Seed, 42", under the table's only gap."""
    lines, size = table._lines, len(table)
    for row in range(max(size - MOST_STRAGGLERS, size // 2 + 1), size):
        if lines[row] - lines[row - 1] > 1:
            explained = lines[row] - 1 in table._place.left_out and len(table.columns) > 1
            if not explained and lines[row - 1] - lines[0] == row - 1:
                return [later for later in range(row, size) if later not in left_out]
    return []


def _notes(table: Table, beside: set[str]) -> list[int]:
    """The last rows, where they hold only words and are no row that was left unfinished."""
    inside = [name for name in table.columns if name not in beside] or list(table.columns)
    first = len(table)
    while first > max(len(table) - MOST_NOTES, 1) and not any(
        table._cells[name][first - 1] != "" and is_datum(table._cells[name][first - 1])
        for name in inside
    ):
        first -= 1
    numeric = [name for name in inside if all(map(is_datum, table._cells[name][:first][-20:]))]
    for row in range(first, len(table)):
        cells: list[Cell] = [table._cells[name][row] for name in inside]
        text = " ".join(str(cell) for cell in cells if cell != "")
        apart = table._lines[row] - table._lines[row - 1] > 1
        prose = len(text.split()) >= NOTE_WORDS or ": " in text or text[:1] == "*"
        alone = len(inside) > 1 and all(cell == "" for cell in cells[1:])
        if not text or (numeric and ((prose and (apart or alone)) or (apart and alone))):
            if text:
                warnings.warn(
                    f"{table.where(row)} was taken for a note, and left out: {text[:60]!r}",
                    stacklevel=4,
                )
            return list(range(row, len(table))) if text else _only_beside(table, inside, row)
    return []


def _only_beside(table: Table, inside: list[str], first: int) -> list[int]:
    rows = range(first, len(table))
    return [row for row in rows if all(table._cells[name][row] == "" for name in inside)]
