"""Mistakes in an operation's tables, and rows that collect them as they are read."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

from .._basics.errors import InputError
from ._cells import Reader
from ._columns import COLUMNS, REQUIRED

Value = TypeVar("Value")
MOST_SHOWN = 100


@dataclass(frozen=True)
class Mistake:
    """What is wrong, and where."""

    sheet: str
    row: int | None
    """As a spreadsheet numbers it; None where the mistake is in no one row."""
    column: str | None
    message: str

    def __str__(self) -> str:
        row = "" if self.row is None else f", row {self.row}"
        column = "" if self.column is None else f", column {self.column}"
        return f"{self.sheet}{row}{column}: {self.message}"


class MistakesError(InputError):
    """All that is wrong with an operation's tables. `mistakes` holds each as a `Mistake`."""

    def __init__(self, name: str, mistakes: Iterable[Mistake]) -> None:
        self.name, self.mistakes = name, tuple(mistakes)
        count = len(self.mistakes)
        lines = [f"{name} has {count:,} mistake{'s' * (count > 1)}:", *self.mistakes[:MOST_SHOWN]]
        lines += [f"and {count - MOST_SHOWN:,} more"] * (count > MOST_SHOWN)
        super().__init__("\n  ".join(map(str, lines)))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.name, self.mistakes)


def in_order(mistakes: Iterable[Mistake]) -> tuple[Mistake, ...]:
    sheets = list(COLUMNS)
    return tuple(sorted(dict.fromkeys(mistakes), key=lambda m: (sheets.index(m.sheet), m.row or 0)))


@dataclass(frozen=True, eq=False)
class Row:
    """One row of a sheet. A cell that cannot be read adds to `found`, and gives a stand-in."""

    sheet: str
    line: int
    cells: Mapping[str, str]
    """By column. One that the sheet lacks is not among them."""
    readers: Mapping[str, Reader]
    found: list[Mistake]

    def __getitem__(self, column: str) -> str:
        return self.cells.get(column, "")

    def wrong(self, column: str | None, message: str) -> None:
        self.found.append(Mistake(self.sheet, self.line, column, message))

    def read(self, column: str, parse: Callable[[str], Value]) -> Value | None:
        """None where the cell is blank or wrong."""
        if not self[column]:
            if column in self.cells and column in REQUIRED[self.sheet]:
                self.wrong(column, "the cell is empty")
            return None
        try:
            return parse(self[column])
        except InputError as error:
            self.wrong(column, str(error))
            return None

    def value(self, column: str, parse: Callable[[Reader, str], Value]) -> Value | None:
        """`read`, with one of the methods of `Reader`."""
        return self.read(column, lambda text: parse(self.readers[column], text))
