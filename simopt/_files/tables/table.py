"""Named columns of cells, which become numbers or text on request."""

import math
import re
from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from difflib import get_close_matches
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._basics.arrays import Floats
from ..._basics.errors import NAMES_SHOWN, InputError
from ..._display.text import Printable, format_table
from .cells import Cell, as_text, currency, is_number, marks_shown, name_key, readings
from .workbook import UNCOMPUTED

if TYPE_CHECKING:
    import pandas as pd

ROWS_SHOWN = 10
CHARACTERS_SHOWN = 40
JUDGED_ROWS = 10_000
NOT_PLAIN = {".": re.compile(r"[^0-9eE+\-.]"), ",": re.compile(r"[^0-9eE+\-,]")}


class Table(Printable):
    """What `read_table` gives. A column is named in any letter case and spacing."""

    def __init__(
        self,
        source: str,
        cells: dict[str, list[Cell]],
        lines: Sequence[int],
        has_header: bool,
        stated_decimal: str | None,
        implied_decimal: str | None,
    ) -> None:
        self.source = source
        self.columns = tuple(cells)
        self.has_header = has_header
        self._cells, self._lines = cells, lines
        self._stated, self._implied = stated_decimal, implied_decimal

    def __len__(self) -> int:
        return len(self._lines)

    def __contains__(self, column: str) -> bool:
        return find_name(self.source, column, self.columns) is not None

    def __str__(self) -> str:
        shown = [map(as_text, cells[:ROWS_SHOWN]) for cells in self._cells.values()]
        table = format_table(self.columns, zip(*shown, strict=True))
        return table + (f"\n... ({len(self):,} rows)" if len(self) > ROWS_SHOWN else "")

    def name(self, column: str) -> str:
        """The column's name as `columns` spells it."""
        found = find_name(self.source, column, self.columns)
        if found is None:
            raise missing_column(self.source, column, self.columns, self.columns)
        return found

    def where(self, row: int, column: str | None = None) -> str:
        """The place of a row (counted from 0) or cell in the file, for a message."""
        place = f"{self.source}, row {self._lines[row]}"
        if column is None:
            return place
        return f"{place}, column {self.name(column).removeprefix('column ')}"

    def is_numeric(self, column: str) -> bool:
        """Whether most filled cells are numbers, so that any others are likely mistakes."""
        filled = [cell for cell in self._cells[self.name(column)][:JUDGED_ROWS] if cell != ""]
        return bool(filled) and 2 * sum(map(is_number, filled)) >= len(filled)

    def texts(self, column: str, *, blank: str | None = None) -> list[str]:
        """A column as text. An empty cell is an error unless `blank` stands in for it."""
        texts = [as_text(cell) for cell in self._cells[self.name(column)]]
        if UNCOMPUTED in texts:
            raise self._wrong(texts.index(UNCOMPUTED), column, "")
        if blank is None and "" in texts:
            raise self._wrong(texts.index(""), column, "")
        return [text or blank or "" for text in texts]

    def numbers(
        self,
        column: str,
        *,
        blank: float | None = None,
        least: float = -math.inf,
        most: float = math.inf,
        whole: bool = False,
    ) -> Floats:
        """A column as finite numbers from `least` to `most`; a cell that is not one is named.

        An empty cell is an error unless `blank`, which may be NaN, stands in for it.
        """
        cells = self._cells[self.name(column)]
        values = self._plain(cells)
        if values is None:
            values = self._parsed(cells, column)
        empty = np.isnan(values)
        for wrong, complaint in (
            (empty & (blank is None), ""),
            (np.isinf(values), "is too large"),
            (values < least, f"must be at least {least:g}"),
            (values > most, f"must be at most {most:g}"),
            (whole & ~empty & (values != np.floor(values)), "must be a whole number"),
        ):
            if wrong.any():
                raise self._wrong(int(np.argmax(wrong)), column, complaint)
        return values if blank is None else np.where(empty, blank, values)

    def to_dict(self) -> dict[str, Any]:
        """Every column: as numbers, with NaN for an empty cell, where `is_numeric`; else text."""
        return {
            name: self.numbers(name, blank=math.nan)
            if self.is_numeric(name)
            else self.texts(name, blank="")
            for name in self.columns
        }

    def to_frame(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(self.to_dict())

    def _plain(self, cells: list[Any]) -> Floats | None:
        """The quick way through a long column of bare numbers with a settled decimal mark."""
        with suppress(TypeError, ValueError):
            joined = "".join(cells)
            decimal = "," if "," in joined else "."
            if not NOT_PLAIN[decimal].search(joined):
                shown = [self._stated] if self._stated else list(marks_shown(cells[:ROWS_SHOWN]))
                if decimal not in joined or shown == [decimal]:
                    return np.array([float(cell.replace(",", ".")) for cell in cells])
        return None

    def _parsed(self, cells: list[Cell], column: str) -> Floats:
        """Each cell on its own; NaN where it is empty."""
        shown = {} if self._stated else marks_shown(cells)
        if len(shown) > 1:
            first, second = sorted(shown.values())
            complaint = f"and {cells[first]!r} in row {self._lines[first]} differ in decimal mark"
            raise self._wrong(second, column, complaint)
        settled = self._stated or next(iter(shown), None)
        values, signs = np.full(len(cells), math.nan), set()
        for row, cell in enumerate(cells):
            if not isinstance(cell, str):
                values[row] = cell
            elif cell:
                values[row] = self._number(cell, settled, row, column)
                signs.add(currency(cell))
                if len(signs - {""}) > 1:
                    raise self._wrong(row, column, "is in another currency than the rows above")
        return values

    def _number(self, cell: str, decimal: str | None, row: int, column: str) -> float:
        values = readings(cell)
        if not values:
            raise self._wrong(row, column, "is not a number")
        if decimal is None and len(set(values.values())) == 1:
            return next(iter(values.values()))
        if decimal is None and len(self._marks) == 1:
            (decimal,) = self._marks
        if decimal is None and "," not in cell:
            decimal = self._implied
        if decimal is None:
            small, large = sorted(values.values(), key=abs)
            raise self._wrong(
                row, column, f"could be {small:g} or {large:g}; write {large:g} or {cell}0"
            )
        if decimal not in values:
            raise self._wrong(row, column, f"is not a number with the decimal mark {decimal!r}")
        return values[decimal]

    @cached_property
    def _marks(self) -> set[str]:
        """The decimal marks that the numeric columns show."""
        numeric = (self._cells[name] for name in self.columns if self.is_numeric(name))
        return {mark for cells in numeric for mark in marks_shown(cells[:JUDGED_ROWS])}

    def _wrong(self, row: int, column: str, complaint: str) -> InputError:
        text = as_text(self._cells[self.name(column)][row])
        if text == UNCOMPUTED:
            said = f"{UNCOMPUTED}; open the workbook in a spreadsheet and save it"
        else:
            said = f"{text[:CHARACTERS_SHOWN]!r} {complaint}" if text else "the cell is empty"
        return InputError(f"{self.where(row, column)}: {said}")


def find_name(
    source: str, name: str, names: Collection[str], rivals: Collection[str] = ()
) -> str | None:
    """The one of `names` that means `name`.

    Where `rivals` are also looked for, a match must be the only one unless they tell it apart.
    """
    if name in names and not rivals:
        return name
    key = name_key(name)
    alike = [other for other in names if name_key(other) == key]
    if sum(name_key(rival) == key for rival in set(rivals)) > 1:
        alike = [other for other in alike if other == name]
    if len(alike) > 1:
        raise InputError(f"{source}: the columns {alike[0]!r} and {alike[1]!r} both mean {name!r}")
    return alike[0] if alike else None


def missing_column(
    source: str, name: str, names: Collection[str], candidates: Iterable[str]
) -> InputError:
    keys = {name_key(candidate): candidate for candidate in candidates}
    if near := get_close_matches(name_key(name), keys, n=1):
        return InputError(f"{source} has no column {name!r}; the nearest is {keys[near[0]]!r}")
    shown = ", ".join(other[:CHARACTERS_SHOWN] for other in list(names)[:NAMES_SHOWN])
    more = ", ..." if len(names) > NAMES_SHOWN else ""
    return InputError(f"{source} has no column {name!r}; it has {shown}{more}")
