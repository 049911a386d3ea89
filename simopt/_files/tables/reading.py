"""From a file to a table: its format, its header, and the rows under it."""

import os
from collections import Counter
from collections.abc import Iterable, Sequence
from difflib import get_close_matches

from ..._basics.errors import InputError, one_of
from ..text import decode, read_bytes
from .cells import Cell, Grid, as_text, is_datum, name_key
from .delimited import split_text
from .table import Table, find_name, missing_column
from .workbook import read_sheets

ZIP_MARK, OLD_EXCEL_MARK = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
HEADER_WITHIN = 100
"""The header is among this many first rows that hold anything."""
MISSPELLING = 0.85
"""How alike a heading and an optional name must be for the one to be a slip for the other."""


def read_table(
    path: str | os.PathLike[str],
    *,
    columns: Iterable[str] = (),
    optional: Iterable[str] = (),
    header: bool | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Table:
    """Read a CSV, TSV or xlsx file, however it was saved.

        table = simopt.read_table("crews.csv", columns=["subsystem", "scheduled_hours"])
        hours = table.numbers("scheduled_hours", least=0)

    `columns` must be there and `optional` may be, in any letter case and spacing; they take the
    spelling given here. Without a header, columns are called "column 1", "column 2" and so on.
    The other options are for files that leave something open: whether there is a `header`, which
    `sheet` (also written "book.xlsx#sheet"), the `encoding`, and the `decimal` mark.
    """
    required = [columns] if isinstance(columns, str) else list(columns)
    allowed = [optional] if isinstance(optional, str) else list(optional)
    if decimal is not None:
        one_of("decimal mark", decimal, ".,")
    grid = _grid(path, [*required, *allowed], sheet, encoding, decimal)
    if not grid.rows:
        raise InputError(f"{grid.source} is empty")
    top, headed = _top(grid, [*required, *allowed], True if required else header)
    if headed:
        heading, rows, lines = grid.rows[top], grid.rows[top + 1 :], grid.lines[top + 1 :]
        if heading in rows:  # files joined end to end repeat their header
            lines = [line for line, row in zip(lines, rows, strict=True) if row != heading]
            rows = [row for row in rows if row != heading]
    else:
        rows, lines = grid.rows[top:], grid.lines[top:]
        heading = [""] * Counter(map(len, rows)).most_common(1)[0][0]
    cells = _columns(grid.source, heading, rows, lines)
    cells = _renamed(grid.source, cells, required, allowed)
    if not rows:
        raise InputError(f"{grid.source} has no rows under its header")
    return Table(grid.source, cells, lines, headed, decimal, grid.decimal)


def _grid(
    path: str | os.PathLike[str],
    wanted: Sequence[str],
    sheet: str | None,
    encoding: str | None,
    decimal: str | None,
) -> Grid:
    book, mark, page = str(path).rpartition("#")
    if mark and sheet is None and not os.path.exists(path) and os.path.isfile(book):
        path, sheet = book, page
    data, source = read_bytes(path), str(path)
    if data.startswith(OLD_EXCEL_MARK):
        raise InputError(f"{source} is an xls or encrypted workbook; save it as plain xlsx or CSV")
    if not data.startswith(ZIP_MARK):
        if sheet is not None:
            raise InputError(f"{source} is not a workbook, so it has no sheet {sheet!r}")
        return split_text(decode(data, source, encoding), source, wanted, decimal)
    sheets = read_sheets(data, source, sheet)
    merits = {title: _best_match(grid, wanted)[0] for title, grid in sheets.items()}
    if not any(merits.values()):  # then at least a sheet of notes is not meant
        merits = {t: any(is_datum(c) for r in grid.rows for c in r) for t, grid in sheets.items()}
    best = [title for title, merit in merits.items() if merit == max(merits.values())]
    if len(best) > 1:
        raise InputError(
            f"{source} has several sheets that could be meant ({', '.join(best)}); "
            f"name one, as {source}#{best[0]}"
        )
    return sheets[best[0]] if best else Grid(source, [], [])


def _best_match(grid: Grid, wanted: Sequence[str]) -> tuple[int, int]:
    """The most wanted names that one row holds, and the first row that does."""
    keys = set(map(name_key, wanted))
    counts = [len(keys & set(map(name_key, row))) for row in grid.rows[:HEADER_WITHIN] if keys]
    return (max(counts), counts.index(max(counts))) if counts else (0, 0)


def _top(grid: Grid, wanted: Sequence[str], header: bool | None) -> tuple[int, bool]:
    """The table's first row, below any title, and whether that row is a header."""
    found, position = _best_match(grid, wanted)
    if found and header is not False:
        return position, True
    rows = [[cell for cell in row if cell != ""] for row in grid.rows[:HEADER_WITHIN]]
    counts = Counter(map(len, rows))
    width = max(counts, key=lambda count: (counts[count], count))
    data = (
        position
        for position, row in enumerate(rows)
        if is_datum(row[0]) or (len(row) >= width and any(map(is_datum, row)))
    )
    first = next(data, None)
    if first is None:
        return next(p for p, row in enumerate(rows) if len(row) >= width), header is not False
    # A column of row numbers often has no heading.
    above = [p for p in range(first) if len(rows[p]) + (grid.rows[p][0] == "") >= width]
    if header is False or not above:
        return first, bool(header)
    widest = [p for p in above if len(rows[p]) == max(len(rows[p]) for p in above)]
    # Up to two cells may be a title; a wider row over another is a header over units or mistakes.
    return widest[-1] if len(rows[widest[0]]) <= 2 else widest[0], True


def _columns(
    source: str, heading: list[Cell], rows: list[list[Cell]], lines: list[int]
) -> dict[str, list[Cell]]:
    width = len(heading)
    for row, line in zip(rows, lines, strict=True):
        if len(row) > width and (extra := [cell for cell in row[width:] if cell != ""]):
            raise InputError(
                f"{source}, row {line}, column {row.index(extra[0], width) + 1}: "
                f"{as_text(extra[0])[:40]!r} lies beyond the table's last column; "
                "a cell that holds the separator needs quotation marks"
            )
    columns: dict[str, list[Cell]] = {}
    for position, cell in enumerate(heading):
        cells = [row[position] if position < len(row) else "" for row in rows]
        if cell == "" and all(value == "" for value in cells):
            continue
        name = as_text(cell) or f"column {position + 1}"
        if name in columns:
            raise InputError(f"{source} has two columns called {name!r}")
        columns[name] = cells
    return columns


def _renamed(
    source: str, columns: dict[str, list[Cell]], required: list[str], optional: list[str]
) -> dict[str, list[Cell]]:
    wanted, spelling = [*required, *optional], {}
    for name in wanted:
        others = [other for other in columns if other == name or other not in wanted]
        if (found := find_name(source, name, others, wanted)) is not None:
            spelling[found] = name
    spare = {name_key(name): name for name in columns if name not in spelling}
    for name in wanted:
        if name in spelling.values():
            continue
        if name in required:
            raise missing_column(source, name, columns, spare.values())
        if near := get_close_matches(name_key(name), spare, n=1, cutoff=MISSPELLING):
            raise InputError(f"{source} has a column {spare[near[0]]!r}; did you mean {name!r}?")
    return {spelling.get(name, name): cells for name, cells in columns.items()}
