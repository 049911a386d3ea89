"""What one cell says: a name, a number or a time."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ..numbers import CURRENCIES, currency, readings

Cell = str | float
"""Trimmed text, or a number that a workbook stored as one."""

MOST_ROWS, MOST_CELLS = 5_000_000, 20_000_000
MISSING = {"na", "n/a", "nan", "null", "none", "inf", "-inf", "-", "?"}
INVISIBLE = re.compile(r"\x1b\[[\d;]*m|[\x00-\x08\x0e-\x1b\x7f\xad\u200b]")
NEARLY_A_NUMBER = re.compile(
    rf"[(<>~≈≤≥{CURRENCIES} ]{{0,3}}[+\-−]?\d[\d.,]*(:\d\d)*(\S{{0,2}}| %)|#[A-Z/0]+[!?]|#N/A"
)


class Clock(str):
    """A workbook's time as h:mm:ss, where its format shows only two of the three."""

    leading: str
    """The unit of the first number shown: "hours" or "minutes"."""


class Grid(NamedTuple):
    """The rows of a file or sheet that hold anything."""

    source: str
    rows: list[Sequence[Cell]]
    lines: Sequence[int]
    """Each row's number as an editor or a spreadsheet shows it."""
    decimal: str | None = None
    """The decimal mark that the format implies, where a cell such as 1.234 shows none."""
    file: str = ""
    sheet: str | None = None
    comments: Sequence[int] = ()
    """The numbers of the rows that were skipped as comments."""
    hidden: frozenset[int] = frozenset()
    """The numbers of the rows that a sheet hides or filters out."""


def name_key(name: Cell) -> str:
    """What is left of a name without letter case, spacing and punctuation."""
    text = unicodedata.normalize("NFKC", as_text(name)).casefold()
    return "".join(filter(str.isalnum, text)) or text


def as_text(cell: Cell) -> str:
    if isinstance(cell, str):
        return unicodedata.normalize("NFC", " ".join(INVISIBLE.sub("", cell).split()))
    return repr(cell).removesuffix(".0")


def is_number(cell: Cell) -> bool:
    return not isinstance(cell, str) or bool(readings(cell))


def is_datum(cell: Cell) -> bool:
    """Whether a cell is a number, or stands where one failed, and so cannot be a heading."""
    if not isinstance(cell, str) or is_number(cell):
        return True
    return cell.casefold() in MISSING or bool(NEARLY_A_NUMBER.fullmatch(cell[:100]))


def is_missing(cell: Cell) -> bool:
    return cell == "" or (isinstance(cell, str) and cell.casefold() in MISSING)


def missing_among(cells: Iterable[Cell]) -> set[Cell]:
    """The spellings of a missing value that occur, found quickly in a long column."""
    short = {cell for cell in cells if isinstance(cell, str) and len(cell) <= 4}
    return {cell for cell in short if is_missing(cell) and "inf" not in cell.casefold()}


def dots_may_group(cells: Iterable[Cell], alone: bool) -> bool:
    """Whether cells such as 1.200 may be thousands, although the format implies a decimal point.

    Money has no third decimal; and a program writes either 1.2 beside 980, or 1.200 beside 980.000.
    In a file of one column, `alone`, no separator vouches for the point.
    """
    texts = [cell for cell in cells if isinstance(cell, str)]
    dotted = [text for text in texts if "." in text]
    hundreds = any(re.fullmatch(r"[+-]?[1-9]\d\d", text) for text in texts)
    padded = any(text.endswith("0") for text in dotted)
    return any(map(currency, dotted)) or (hundreds and (padded or alone))


def marks_shown(cells: Iterable[Cell]) -> dict[str, int]:
    """The decimal marks that some cell can only be read with, and the first such position."""
    shown: dict[str, int] = {}
    for position, cell in enumerate(cells):
        if isinstance(cell, str) and ("." in cell or "," in cell):
            values = readings(cell)
            if len(values) == 1:
                shown.setdefault(next(iter(values)), position)
    return shown
