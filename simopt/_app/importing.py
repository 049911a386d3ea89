"""From a template or from uploaded files to a draft, and from a draft back to files."""

import csv
import io
import os
import re
import shutil
import tempfile
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from .._basics.errors import InputError
from .._basics.writing import write_whole
from .._files import as_text, read_table
from ..operations import COLUMNS, Operation, holds_operation
from . import uploads
from .drafts import RECORDS, SHEETS, TEMPLATES, Draft, Grid
from .logs import operation_of, sheets_of
from .uploads import File, plain_name

NO_OPERATION = (
    "an operation is a workbook with the sheets resources, arrivals, tasks, limits and settings, "
    "or five CSV files of those names. If this is a log of records, begin with a template, and "
    "add the log there"
)


def from_template(folder: Path, name: str) -> Draft:
    return Draft(folder, TEMPLATES[name][0], _grids(Operation.template(name)))


def from_files(folder: Path, files: Sequence[File]) -> Draft:
    """A workbook or five CSV files, and any logs that they name."""
    records = folder / RECORDS
    paths = [write_whole(records / file.accepted(), file.data, private=True) for file in files]
    book = next(filter(holds_operation, paths), None)
    tables = [book] if book else [path for path in paths if path.stem.casefold() in SHEETS]
    if not tables:
        raise InputError(NO_OPERATION)
    operation = Operation.read(book or records, confined=True)
    draft = Draft(folder, book.stem if book else "My operation", _grids(operation))
    for mistake in operation.mistakes:
        grid = draft.grids[mistake.sheet]
        meant = re.fullmatch(r"did you mean '(\w+)'\?", mistake.message)
        if meant and mistake.column in grid.headings[len(COLUMNS[mistake.sheet]) :]:
            _move(grid, grid.headings.index(mistake.column), grid.headings.index(meant[1]))
            draft.notes.append(f"In {mistake.sheet}, {mistake.column!r} was read as {meant[1]}")
        elif mistake.row is None and not grid.rows:
            draft.notes.append(f"The table of {mistake.sheet} begins empty: {mistake.message}")
    if book:
        _unpack_records(book, draft)
    for path in set(tables):
        path.unlink()
    return draft


def _grids(operation: Operation) -> dict[str, Grid]:
    frames = operation.frames()
    return {
        sheet: Grid(
            [*map(str, frames[sheet].columns)],
            {str(k): row for k, row in enumerate(frames[sheet].to_numpy().tolist(), 1)},
        )
        for sheet in SHEETS
    }


def _move(grid: Grid, source: int, target: int) -> None:
    del grid.headings[source]
    for row in grid.rows.values():
        row[target] = row.pop(source)


def _unpack_records(book: Path, draft: Draft) -> None:
    """Each other sheet becomes a file of its name, which a cell finds as it found the sheet."""
    for title in sheets_of(book):
        if title.casefold() in (*SHEETS, "help"):
            continue
        try:
            table = read_table(book, sheet=title, totals=False)
        except InputError as error:
            draft.notes.append(f"The sheet {title} was left out: {error}")
            continue
        columns = ([*map(as_text, table.cells(name))] for name in table.columns)
        name = plain_name(title)
        _write_csv(book.with_name(f"{name}.csv"), [table.columns, *zip(*columns, strict=True)])
        for row in (row for grid in draft.grids.values() for row in grid.rows.values()):
            row[:] = [name + c[len(title) :] if c.startswith(f"{title}#") else c for c in row]


def _write_csv(path: Path, rows: Iterable[Sequence[Any]]) -> None:
    csv.writer(text := io.StringIO(), quoting=csv.QUOTE_ALL).writerows(rows)
    write_whole(path, text.getvalue(), private=True)


def frozen(draft: Draft, work: Path) -> Path:
    """The draft as a folder of tables that a command can read, and that no edit will change."""
    folder = work / uploads.FOLDER / draft.version / plain_name(draft.name)
    for sheet, grid in draft.grids.items():
        _write_csv(folder / f"{sheet}.csv", [grid.headings, *grid.rows.values()])
    for log in draft.logs:
        if not (copy := folder / log.name).exists():
            try:
                os.link(log, copy)
            except OSError:  # not every file system has links
                shutil.copy(log, copy)
    # A command is not confined, so a cell must not find its way back to the draft's own folder.
    for row in (row for grid in draft.grids.values() for row in grid.rows.values()):
        if any(re.match(r"[^#]*[/\\].*\.(csv|tsv|txt|xlsx)\s*#", c, re.I | re.S) for c in row):
            raise InputError("a cell must name a file of records without any folder")
    return folder


def workbook(draft: Draft) -> bytes:
    """With the records that its cells name."""
    with tempfile.TemporaryDirectory() as folder:
        return operation_of(draft).write(Path(folder, "operation.xlsx")).read_bytes()
