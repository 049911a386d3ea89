"""What one cell says: a name, or a number in one of the ways that people write them."""

import re
import unicodedata
from collections.abc import Iterable
from functools import cache
from typing import NamedTuple

Cell = str | float
"""Trimmed text, or a number that a workbook stored as one."""

CURRENCIES = "$€£¥₹"
MISSING = {"na", "n/a", "nan", "null", "none", "inf", "-inf", "-", "?"}
FULL_WIDTH = 0xFEE0
INVISIBLE = re.compile(r"\x1b\[[\d;]*m|[\x00-\x08\x0e-\x1b\x7f\xad\u200b]")
PLAIN_SIGNS = str.maketrans(
    {"−": "-", "–": "-", "’": "'", "\xa0": " ", "\u202f": " ", "\u2009": " ", "\u200b": None}
    | {chr(ord(sign) + FULL_WIDTH): sign for sign in "0123456789+-.,"}
)


class Grid(NamedTuple):
    """The rows of a file or sheet that hold anything."""

    source: str
    rows: list[list[Cell]]
    lines: list[int]
    """Each row's number as an editor or a spreadsheet shows it."""
    decimal: str | None = None
    """The decimal mark that the format implies, where a cell such as 1.234 shows none."""


def name_key(name: Cell) -> str:
    """What is left of a name without letter case, spacing and punctuation."""
    text = unicodedata.normalize("NFKC", as_text(name)).casefold()
    return "".join(filter(str.isalnum, text)) or text


def as_text(cell: Cell) -> str:
    if isinstance(cell, str):
        return unicodedata.normalize("NFC", " ".join(INVISIBLE.sub("", cell).split()))
    return repr(cell).removesuffix(".0")


@cache
def _pattern(decimal: str) -> re.Pattern[str]:
    point, other = (r"\.", ",") if decimal == "." else (",", r"\.")
    grouped = rf"[1-9]\d{{0,2}}(?P<group>[ '{other}])(?:\d{{3}}(?P=group))*\d{{3}}"
    return re.compile(
        rf"[+-]?(?:(?:\d+(?:{point}\d*)?|{point}\d+)(?:[eE][+-]?\d+)?|{grouped}(?:{point}\d*)?)"
    )


def readings(cell: str) -> dict[str, float]:
    """The cell's value under each decimal mark with which it is a number."""
    if not cell.isascii():
        cell = cell.translate(PLAIN_SIGNS)
    if cell.startswith(('="', "'")):  # two ways to make a spreadsheet keep digits as text
        cell = cell.strip("=\"'")
    if sign := currency(cell):
        cell = re.sub(rf"^([+-]?)[{sign}] ?| ?[{sign}]$", r"\1", cell, count=1)
    values = {}
    for decimal in ".,":
        if match := _pattern(decimal).fullmatch(cell):
            digits = cell.replace(match["group"], "") if match["group"] else cell
            values[decimal] = float(digits.replace(",", "."))
    return values


def currency(cell: str) -> str:
    return next((sign for sign in CURRENCIES if sign in cell), "")


def is_number(cell: Cell) -> bool:
    return not isinstance(cell, str) or bool(readings(cell))


def is_datum(cell: Cell) -> bool:
    """Whether a cell is a number, or stands where one failed, and so cannot be a heading."""
    if not isinstance(cell, str) or is_number(cell):
        return True
    failed = r"[+-]?\d[\d.,]*\S{0,2}|#[A-Z/0]+[!?]|#N/A"
    return cell.casefold() in MISSING or bool(re.fullmatch(failed, cell))


def marks_shown(cells: Iterable[Cell]) -> dict[str, int]:
    """The decimal marks that some cell can only be read with, and the first such position."""
    shown: dict[str, int] = {}
    for position, cell in enumerate(cells):
        if isinstance(cell, str) and ("." in cell or "," in cell):
            values = readings(cell)
            if len(values) == 1:
                shown.setdefault(next(iter(values)), position)
    return shown
