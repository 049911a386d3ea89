"""An uploaded table as it was read: its header, what was used, and the cell that is at fault."""

import contextlib
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from .._basics.errors import InputError
from .._files import ZIP_MARK, Grid, Table, as_text, decode, name_key, read_sheets, split_text

FIRST_ROWS, ODD_ROWS, COLUMNS, CHARACTERS = 12, 12, 30, 60


class Upload:
    """The sheets of one file. A text file has one, without a name."""

    def __init__(self, path: Path) -> None:
        self.path, data = path, path.read_bytes()
        self.grids: dict[str, Grid] = {}
        with contextlib.suppress(InputError):  # the model's own reading will name the cause
            if data.startswith(ZIP_MARK):
                sheets = read_sheets(data, str(path), None)
                self.grids = {k: grid for k, grid in sheets.items() if not re.search(r"[/\\]", k)}
            else:
                self.grids = {"": split_text(decode(data, str(path), None), str(path), [], None)}

    def preview(
        self, sheet: str | None, tables: Sequence[Any], fault: str
    ) -> dict[str, Any] | None:
        """`tables` are those that the model read, and `fault` is its complaint, if any."""
        table = next((t for t in tables if t._place.file == str(self.path)), None)
        sheet = table._place.sheet if table is not None else sheet
        named = (g for g in self.grids.values() if g.sheet == sheet or f"{g.source}," in fault)
        grid = next(iter(self.grids.values())) if len(self.grids) == 1 else next(named, None)
        if grid is None or not grid.rows:
            return None
        record = table._record() if table is not None else None
        notes = dict(record.doubts) if record else {}
        left_out = dict(record.left_out) if record else {}
        header = record.header_row if record else None
        rows = dict(zip(grid.lines, grid.rows, strict=True))
        headings = [as_text(cell) for cell in rows.get(header or 0, ())]
        line, column = _place(fault, str(self.path), table, headings)

        wanted = {*list(rows)[:FIRST_ROWS], *sorted({*notes, *left_out})[:ODD_ROWS], header}
        wanted |= {line - 1, line, line + 1} if line else set()
        lines = [number for number in rows if number in wanted]
        width = max(len(rows[number]) for number in lines)
        columns = [k for k in range(width) if k < COLUMNS or k == column]
        ignored = set(record.ignored) if record and not fault else set()

        def cell(number: int, k: int) -> dict[str, Any]:
            text = as_text(rows[number][k]) if k < len(rows[number]) else ""
            return {
                "text": text if len(text) <= CHARACTERS else text[:CHARACTERS] + "…",
                "faulty": number == line and column in (k, None),
                "unused": number in left_out or (k < len(headings) and headings[k] in ignored),
            }

        return {
            "summary": str(record) if record and not fault else "",
            "rows": [
                {
                    "line": number,
                    "is_header": number == header,
                    "cells": [cell(number, k) for k in columns],
                    "note": f"left out: {left_out[number]}"
                    if number in left_out
                    else notes.get(number, ""),
                }
                for number in lines
            ],
            "more_rows": len(rows) - len(lines),
            "more_columns": width - len(columns),
        }


def _place(
    fault: str, file: str, table: Table | None, headings: list[str]
) -> tuple[int | None, int | None]:
    """The row's number and the column's position, from a message that `Table.where` began."""
    found = re.search(
        rf"{re.escape(file)}(?:, sheet .*?)?, row (\d+)(?:, column (.*))?", fault, re.S
    )
    if found is None:
        return None, None
    line, rest = int(found[1]), found[2] or ""
    written, keys = table._place.headings if table is not None else {}, [*map(name_key, headings)]
    for name in sorted(written, key=len, reverse=True):
        if rest.startswith(name) and name_key(written[name]) in keys:
            return line, keys.index(name_key(written[name]))
    position = re.match(r"\d+", rest)
    return line, int(position[0]) - 1 if position else None
