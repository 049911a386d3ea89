"""From a file to a table: its format, its header, and the rows under it."""

import contextlib
import gc
import os
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from difflib import get_close_matches
from itertools import pairwise

from ..._basics.errors import InputError, one_of
from ..commands import command_line
from ..table_record import note_read
from ..text import decode, read_bytes
from .cells import MOST_CELLS, Cell, Grid, as_text, is_datum, name_key
from .delimited import split_text
from .header import HEADER_WITHIN, best_match, top_row
from .margins import with_hidden, without_margins
from .names import find_name, missing_column
from .table import Place, Table
from .units import SCALE, disagrees, named_unit, split_heading
from .workbook import read_sheets

ZIP_MARK, OLD_EXCEL_MARK = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
MOST_COLUMNS = 20_000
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
    totals: bool = True,
) -> Table:
    """Read a CSV, TSV or xlsx file, however it was saved.

        table = simopt.read_table("crews.csv", columns=["subsystem", "scheduled_hours"])
        hours = table.numbers("scheduled_hours", least=0)

    `columns` must be there and `optional` may be, in any letter case and spacing; they take the
    spelling given here. Without a header, columns are called "column 1", "column 2" and so on.
    The other options are for files that leave something open: whether there is a `header`, which
    `sheet` (also written "book.xlsx#sheet"), the `encoding`, and the `decimal` mark. A row of
    sums or means is left out with a warning; with `totals=False` it counts as data.
    """
    required = [columns] if isinstance(columns, str) else list(columns)
    allowed = [optional] if isinstance(optional, str) else list(optional)
    if decimal is not None:
        one_of("decimal mark", decimal, ".,")
    with _without_garbage_collection():
        grid = _grid(path, required, allowed, sheet, encoding, decimal)
        if not grid.rows:
            raise InputError(f"{grid.source} is empty")
        table, beside = _table(grid, required, allowed, header, decimal)
        hidden = grid.hidden
        del grid
        table = with_hidden(without_margins(table, beside, totals), hidden)
    note_read(table)
    return table


@contextlib.contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """A long file makes millions of rows and no garbage; searching them would take most time."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


def _table(
    grid: Grid, required: list[str], allowed: list[str], header: bool | None, decimal: str | None
) -> tuple[Table, set[str]]:
    """The rows from the header down, and the columns that stand beside the table."""
    top, headed = top_row(grid, [*required, *allowed], True if required else header)
    left_out = dict.fromkeys(grid.comments, "a comment") | dict.fromkeys(
        grid.lines[:top], "a title"
    )
    rows, lines = grid.rows[top + headed :], grid.lines[top + headed :]
    heading = grid.rows[top] if headed else [""] * Counter(map(len, rows)).most_common(1)[0][0]
    if headed and heading in rows:  # files joined end to end repeat their header
        pairs = list(zip(lines, rows, strict=True))
        left_out |= {line: "the header again" for line, row in pairs if row == heading}
        lines = [line for line, row in pairs if row != heading]
        rows = [row for row in rows if row != heading]
    cells, beside = _columns(grid, heading, rows, lines)
    names = _spelling(grid.source, list(cells), required, allowed)
    if not rows:
        raise InputError(f"{grid.source} has no rows under its header")
    if len(cells) == 1:
        left_out = dict.fromkeys(_empty_cells(lines), "empty") | left_out
    headings = {names.get(name, name): name for name in cells}
    place = Place(grid.file, grid.sheet, grid.lines[top] if headed else None, headings, left_out)
    columns = {name: cells[written] for name, written in headings.items()}
    return Table(grid.source, columns, lines, headed, decimal, grid.decimal, place), beside - {
        *names
    }


def _empty_cells(lines: Sequence[int]) -> list[int]:
    """In a single column a missing value is an empty row, unless all rows are spaced out."""
    missing = lines[-1] - lines[0] + 1 - len(lines)
    if not 0 < missing < len(lines) - 1:
        return []
    return [line for above, below in pairwise(lines) for line in range(above + 1, below)]


def _grid(
    path: str | os.PathLike[str],
    required: list[str],
    allowed: list[str],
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
        return split_text(decode(data, source, encoding), source, [*required, *allowed], decimal)
    sheets = read_sheets(data, source, sheet)
    if len(fitting := _fitting(sheets, required, allowed)) > 1:
        raise InputError(
            f"{source} has several sheets that could be meant ({', '.join(fitting)}); "
            f"name one, as {command_line([f'{source}#{fitting[0]}'])}"
        )
    return sheets[fitting[0]] if fitting else Grid(source, [], [])


def _fitting(sheets: dict[str, Grid], required: list[str], allowed: list[str]) -> list[str]:
    """The sheets that could be meant. Having more of the optional columns decides nothing.

    One that has most of the required columns may be this year's, with a slip in a heading.
    """
    found = {title: best_match(grid, required or allowed)[0] for title, grid in sheets.items()}
    if most := max(found.values(), default=0):
        return [t for t, count in found.items() if 2 * count > (most if required else 0)]
    with_data = [  # then at least a sheet of notes is not meant
        title
        for title, grid in sheets.items()
        if any(is_datum(cell) for row in grid.rows[: 10 * HEADER_WITHIN] for cell in row)
    ]
    return with_data or list(sheets)


def _columns(
    grid: Grid, heading: Sequence[Cell], rows: list[Sequence[Cell]], lines: Sequence[int]
) -> tuple[dict[str, list[Cell]], set[str]]:
    """The cells by heading, and the headings of columns that stand beside the table."""
    source, width = grid.source, len(heading)
    widest = max(width, max(map(len, rows), default=0))
    if widest > MOST_COLUMNS or widest * len(rows) > MOST_CELLS:
        raise InputError(
            f"{source} has more than the limit of {MOST_COLUMNS:,} columns or {MOST_CELLS:,} cells"
        )
    if grid.sheet is None and widest > width:  # a stray separator may have moved a row's cells
        for row, line in zip(rows, lines, strict=True):
            extra = [cell for cell in row[width:] if cell != ""]
            if extra and (row[width] != "" or any(map(is_datum, extra))):
                raise InputError(
                    f"{source}, row {line}, column {row.index(extra[0], width) + 1}: "
                    f"{as_text(extra[0])[:40]!r} lies beyond the table's last column; "
                    "a cell that holds the separator needs quotation marks"
                )
    columns: dict[str, list[Cell]] = {}
    beside, gap = set(), False
    for position, cell in enumerate([*heading, *[""] * (widest - width)]):
        cells = [row[position] if position < len(row) else "" for row in rows]
        if cell == "" and all(value == "" for value in cells):
            gap = bool(columns)
            continue
        name = as_text(cell) or f"column {position + 1}"
        if name in columns:
            raise InputError(f"{source} has two columns called {name!r}")
        if columns and (gap or (cell == "" and any(heading))) and "" in cells:
            beside.add(name)
        columns[name] = cells
    return columns, beside


def _spelling(
    source: str, columns: list[str], required: list[str], optional: list[str]
) -> dict[str, str]:
    """The name that was asked for, by the heading that means it."""
    wanted, spelling = [*required, *optional], {}
    for name in wanted:
        others = [other for other in columns if other == name or other not in wanted]
        if (found := find_name(source, name, others, wanted)) is not None:
            _check_unit(source, found, name)
            spelling[found] = name
    spare = {name_key(name): name for name in columns if name not in spelling}
    bare = {name_key(split_heading(name)[0]): name for name in spare.values()}
    for name in wanted:
        if name in spelling.values():
            continue
        if name in required:
            raise missing_column(source, name, columns, spare.values())
        if near := get_close_matches(name_key(name), bare, n=1, cutoff=MISSPELLING):
            raise InputError(f"{source} has a column {bare[near[0]]!r}; did you mean {name!r}?")
    return spelling


def _check_unit(source: str, heading: str, name: str) -> None:
    bracket = split_heading(heading)[1]
    if not bracket or split_heading(name)[1] or name_key(bracket) in {*name.lower().split("_")}:
        return
    if disagrees(name, bracket):
        raise InputError(
            f"{source}: the column {heading!r} must be in {named_unit(name)}; convert it, "
            f"and call it {name!r}"
        )
    if SCALE.search(bracket) and bracket != "m":
        warnings.warn(f"{source}: the numbers under {heading!r} are not scaled", stacklevel=5)
