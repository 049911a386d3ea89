"""Which row of a file or sheet is the header."""

import re
from collections import Counter
from collections.abc import Sequence

from ..._basics.errors import InputError
from .cells import Cell, Grid, as_text, is_datum, name_key
from .units import split_heading

HEADER_WITHIN = 100
"""The header is among this many first rows that hold anything."""
NETLOGO_HEADER, NETLOGO_STEPS = "[run number]", ("[steps]", "[total steps]")
"""BehaviorSpace writes its header under a preamble of names and numbers."""
YEARS = range(1900, 2200)


def names_in(row: Sequence[Cell]) -> set[str]:
    """The keys of a row's cells, with and without a unit in brackets."""
    texts = [cell for cell in row if isinstance(cell, str) and cell.endswith((")", "]"))]
    return {*map(name_key, row), *(name_key(split_heading(text)[0]) for text in texts)}


def best_match(grid: Grid, wanted: Sequence[str]) -> tuple[int, int]:
    """The most wanted names that one row holds, and the fullest row that does."""
    keys, rows = set(map(name_key, wanted)), grid.rows[:HEADER_WITHIN]
    merits = [(len(keys & names_in(row)), len(_filled(row)) > 1) for row in rows if keys]
    return (max(merits)[0], merits.index(max(merits))) if merits else (0, 0)


def top_row(grid: Grid, wanted: Sequence[str], header: bool | None) -> tuple[int, bool]:
    """The table's first row, below any title, and whether that row is a header."""
    first_cells = [row[0] for row in grid.rows[:HEADER_WITHIN]]
    if NETLOGO_HEADER in first_cells:
        if any(cell in NETLOGO_STEPS for cell in first_cells):
            raise InputError(
                f"{grid.source} is NetLogo's spreadsheet output, which has its runs side by side; "
                "in BehaviorSpace, choose the table output"
            )
        return first_cells.index(NETLOGO_HEADER), header is not False
    found, position = best_match(grid, wanted)
    if found and header is not False:
        return position, True
    rows = [_filled(row) for row in grid.rows[:HEADER_WITHIN]]
    with_data = (row for row in grid.rows[:HEADER_WITHIN] if any(map(is_datum, row)))
    counts = Counter(map(_width, with_data)) or Counter(map(len, rows))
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
    if header is not False and not above:
        if (later := _header_under_figures(rows, first, width)) is not None:
            return later, True
        if header is None:
            _refuse_numbered_headings(grid, rows, first)
    if header is False or not above:
        return first, bool(header)
    widest = [p for p in above if len(rows[p]) == max(len(rows[p]) for p in above)]
    # Such as "about 12", which is a cell to correct and no heading.
    widest = [p for p in widest if not _measured(rows[p])] or widest[:1]
    # Up to two cells may be a title; a wider row over another is a header over units or mistakes.
    return widest[-1] if len(rows[widest[0]]) <= 2 else widest[0], True


def _filled(row: Sequence[Cell]) -> list[Cell]:
    return [cell for cell in row if cell != ""]


def _width(row: Sequence[Cell]) -> int:
    """The filled cells of a row with data, less any note that an empty cell sets apart."""
    end = max(position for position, cell in enumerate(row) if is_datum(cell))
    return len(_filled(row[: row.index("", end)] if "" in row[end:] else row))


def _measured(row: list[Cell]) -> bool:
    pattern = r"(?i)(\W*|about |approx\.? |ca\.? )\d[\d.,:/-]*( ?\S{1,8})?"
    return all(re.fullmatch(pattern, as_text(cell)[:60]) for cell in row)


def _header_under_figures(rows: list[list[Cell]], first: int, width: int) -> int | None:
    """A full row of words, where only shorter rows with figures, such as a year, come before."""
    for position in range(first, len(rows) - 1):
        if len(rows[position]) >= width:
            return None if any(map(is_datum, rows[position])) else position
    return None


def _refuse_numbered_headings(grid: Grid, rows: list[list[Cell]], first: int) -> None:
    def counts_up(row: list[Cell]) -> bool:
        texts = [as_text(cell) for cell in row[not is_datum(row[0]) :]]
        if not all(re.fullmatch(r"[0-9]{1,4}", text) for text in texts) or len(texts) < 2:
            return False
        start = int(texts[0])
        usual = start in YEARS or (start <= 1 and len(texts) > 2)
        return usual and list(map(int, texts)) == list(range(start, start + len(texts)))

    if counts_up(rows[first]) and not any(map(counts_up, rows[first + 1 :])):
        raise InputError(
            f"{grid.source}, row {grid.lines[first]} could be data or a header of numbers; say "
            "--header or --no-header (in Python, header=True or False)"
        )
