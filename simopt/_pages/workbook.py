"""Sheets of plain rows as an xlsx file. Numbers stay numbers, and text is never a formula."""

import math
import re
from collections.abc import Mapping, Sequence
from numbers import Real
from pathlib import Path
from typing import Any

from .._basics.writing import replacing

Rows = Sequence[Sequence[Any]]
LONGEST_TEXT = 32_767
LARGEST_WHOLE = 10**15 - 1
"""A spreadsheet keeps 15 digits, so a longer whole number, such as a seed, is written as text."""
NARROWEST, WIDEST = 10, 60
HINT_SIZE = 130, 340
UNWRITABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
ESCAPE = re.compile("_(?=x[0-9A-Fa-f]{4}_)")
"""A spreadsheet would read _x0041_ as the letter A."""


class Share(float):
    """A fraction that its cell shows as a percentage."""


def write_workbook(
    path: Path, sheets: Mapping[str, Rows], hints: Mapping[str, Mapping[str, str]] | None = None
) -> None:
    """The first row of each sheet is its heading. A sheet with no other row is left out.

    `hints`, by sheet and heading, show when the pointer is on a heading.
    """
    from openpyxl import Workbook
    from openpyxl.comments import Comment
    from openpyxl.styles import Alignment, Font

    book = Workbook()
    book.remove(book.active)
    book.properties.creator = "simopt"
    bold, wrapped = Font(bold=True), Alignment(wrap_text=True, vertical="top")
    for title, rows in sheets.items():
        if len(rows) < 2:
            continue
        sheet, widths = book.create_sheet(title), dict[str, int]()
        sheet.freeze_panes = "B2"
        for row, values in enumerate(rows, 1):
            for column, value in enumerate(values, 1):
                cell = sheet.cell(row, column)
                _put(cell, value)
                length = len(cell.value) + 2 if isinstance(cell.value, str) else NARROWEST
                widths[cell.column_letter] = max(widths.get(cell.column_letter, 0), length)
                if row == 1:
                    cell.font = bold
                    if hint := (hints or {}).get(title, {}).get(value):
                        cell.comment = Comment(hint, "simopt", *HINT_SIZE)
                if length > WIDEST:
                    cell.alignment = wrapped
        for letter, width in widths.items():
            sheet.column_dimensions[letter].width = min(max(width, NARROWEST), WIDEST)
    with replacing(path) as draft:
        book.save(draft)


def _put(cell: Any, value: Any) -> None:
    value = value.item() if hasattr(value, "item") else value
    if value is None or isinstance(value, bool):
        cell.value = value
    elif isinstance(value, Real) and not (isinstance(value, int) and abs(value) > LARGEST_WHOLE):
        cell.value = value if math.isfinite(value) else None
        cell.number_format = "0.0#%" if isinstance(value, Share) else "General"
    elif text := str(value):
        cell.value = ESCAPE.sub("_x005F_", UNWRITABLE.sub("\ufffd", text))[:LONGEST_TEXT]
        cell.data_type = "s"
        cell.quotePrefix = text[0] in "=+-@"  # so that it stays text when the cell is edited
