"""An operation's tables as a workbook that explains itself."""

import re
from collections.abc import Mapping
from pathlib import Path

from .._basics.errors import InputError
from .._pages import Rows, write_workbook
from ._columns import COLUMNS

PLAIN_NUMBER = re.compile(r"(0|[1-9][0-9]{0,14})(\.[0-9]{0,20}[1-9])?")
TITLE = re.compile(r"[^\\/*?:\[\]]{1,31}")


def write_tables(path: Path, tables: Mapping[str, Mapping[str, list[str]]]) -> None:
    sheets: dict[str, Rows] = {}
    for name, columns in tables.items():
        if not TITLE.fullmatch(name):
            raise InputError(f"a sheet cannot be called {name!r}; choose a short, plain name")
        rows = [[*map(_typed, row)] for row in zip(*columns.values(), strict=True)]
        sheets[name] = [list(columns), *(rows or [[]])]
    lines = [[sheet, *pair] for sheet, columns in COLUMNS.items() for pair in columns.items()]
    sheets.setdefault("help", [["sheet", "column", "what to write"], *lines])
    write_workbook(path, sheets, hints=COLUMNS)


def _typed(text: str) -> str | float:
    return float(text) if PLAIN_NUMBER.fullmatch(text) else text
