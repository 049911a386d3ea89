"""Named columns of cells, which become numbers or text on request."""

import copy
import math
import re
from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from itertools import compress
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..._basics.arrays import Floats
from ..._basics.errors import InputError
from ..._display.text import Printable, format_table
from ..numbers import currency, readings
from ..table_record import TableRecord
from .cells import (
    Cell,
    as_text,
    dots_may_group,
    is_datum,
    is_number,
    marks_shown,
)
from .names import CHARACTERS_SHOWN, find_name, missing_column
from .units import advice, in_unit, named_unit, split_heading, time_unit
from .workbook import UNCOMPUTED

if TYPE_CHECKING:
    import pandas as pd

ROWS_SHOWN = 10
JUDGED_ROWS = 10_000
MEASURE = re.compile(r"[+-]?\d[\d.,]* \S{1,8}")
NOT_PLAIN = {".": re.compile(r"[^0-9eE+\-.]"), ",": re.compile(r"[^0-9eE+\-,]")}


class Place(NamedTuple):
    """Where in its file a table was found."""

    file: str
    sheet: str | None
    header_row: int | None
    headings: dict[str, str]
    """Each column's, as written."""
    left_out: dict[int, str]
    doubts: tuple[tuple[int, str], ...] = ()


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
        place: Place | None = None,
    ) -> None:
        self.source = source
        self.columns = tuple(cells)
        self.has_header = has_header
        self._cells, self._lines = cells, lines
        self._stated, self._implied = stated_decimal, implied_decimal
        self._place = place or Place(source, None, None, {name: name for name in cells}, {})
        self._used: set[str] = set()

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

    def describe(self) -> str:
        """What was read: the sheet, the header's row, the columns used so far, rows left out."""
        return str(self._record())

    def cells(self, column: str) -> Sequence[Cell]:
        """A column as it was written: trimmed text, or numbers where a workbook stores them."""
        return self._cells[self.name(column)]

    def is_numeric(self, column: str) -> bool:
        """Whether most filled cells are numbers, so that any others are likely mistakes."""
        filled = [cell for cell in self._cells[self.name(column)][:JUDGED_ROWS] if cell != ""]
        return bool(filled) and 2 * sum(map(is_number, filled)) >= len(filled)

    def texts(self, column: str, *, blank: str | None = None) -> list[str]:
        """A column as text. An empty cell is an error unless `blank` stands in for it."""
        self._used.add(self.name(column))
        cells = self._cells[self.name(column)]
        distinct = {cell: as_text(cell) for cell in set(cells)}
        texts = [distinct[cell] for cell in cells]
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
        percent: bool = False,
    ) -> Floats:
        """A column as finite numbers from `least` to `most`; a cell that is not one is named.

        An empty cell is an error unless `blank`, which may be NaN, stands in for it. With
        `percent`, a column in which every cell is like 81% gives 0.81, as a workbook would.
        """
        self._used.add(self.name(column))
        cells = self._cells[self.name(column)]
        values = self._plain(cells)
        if values is None:
            shares = percent and all(str(cell).endswith("%") for cell in cells if cell != "")
            cells = [_without_percent(c) for c in cells] if shares else self._in_unit(column)
            values = self._parsed(cells, column) / (100 if shares else 1)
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
            if self.is_numeric(name) and not self._is_half_words(name)
            else self.texts(name, blank="")
            for name in self.columns
        }

    def to_frame(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(self.to_dict())

    def _record(self) -> TableRecord:
        file, sheet, header_row, headings, left_out, doubts = self._place
        used = [headings[name] for name in self.columns if name in self._used]
        ignored = [headings[name] for name in self.columns if name not in self._used]
        return TableRecord(
            file, sheet, header_row, len(self), used, ignored, sorted(left_out.items()), doubts
        )

    def _contents(self) -> Any:
        """For the fingerprint of a model that holds this table."""
        return self._cells, self._stated, self._implied

    def without(self, causes: dict[int, str]) -> "Table":
        """A copy that leaves out some rows (counted from 0), each with its cause."""
        if not causes:
            return self
        kept = copy.copy(self)
        vars(kept).pop("_marks", None)
        stays = [row not in causes for row in range(len(self))]
        kept._cells = {name: list(compress(cells, stays)) for name, cells in self._cells.items()}
        kept._lines = list(compress(self._lines, stays))
        more = {self._lines[row]: cause for row, cause in causes.items()}
        kept._place = self._place._replace(left_out=self._place.left_out | more)
        return kept

    def _doubting(self, causes: dict[int, str]) -> "Table":
        """A copy that records a doubt about some rows."""
        kept, more = copy.copy(self), [(self._lines[row], cause) for row, cause in causes.items()]
        kept._place = self._place._replace(doubts=tuple(sorted([*self._place.doubts, *more])))
        return kept

    def _is_half_words(self, column: str) -> bool:
        filled = [cell for cell in self._cells[column][:JUDGED_ROWS] if cell != ""]
        return 2 * sum(map(is_datum, filled)) <= len(filled)

    def resembles_numbers(self, column: str) -> bool:
        """Whether most filled cells are numbers, or nearly so, as 81% and 12 min are."""
        filled = [cell for cell in self._cells[self.name(column)][:JUDGED_ROWS] if cell != ""]
        near = sum(is_datum(cell) or bool(MEASURE.fullmatch(str(cell))) for cell in filled)
        return bool(filled) and 2 * near >= len(filled)

    def glance(self, column: str) -> Floats | None:
        """A column's likely values, with NaN for any other cell; None where it is text."""
        cells = self._cells[self.name(column)]
        if len(cells) > JUDGED_ROWS:  # only its end is likely to hold anything else
            if not self.resembles_numbers(column):
                return None
            if (head := self._plain(cells[:-ROWS_SHOWN])) is not None:
                return np.append(head, _likely_values(cells[-ROWS_SHOWN:], self._likely_mark))
        values = _likely_values(self._in_unit(column), self._likely_mark)
        filled = len(cells) - cells.count("")
        return values if filled and 2 * np.isfinite(values).sum() >= filled else None

    @property
    def _likely_mark(self) -> str:
        return self._stated or min(self._marks, default=".")

    def _in_unit(self, column: str) -> list[Cell]:
        """The cells, with times as numbers where the heading says in which unit."""
        name = self.name(column)
        unit = named_unit(name) or time_unit(split_heading(self._place.headings[name])[1])
        if unit is None:
            return self._cells[name]
        pairs = ((c, in_unit(c, unit) if isinstance(c, str) else None) for c in self._cells[name])
        return [cell if value is None else value for cell, value in pairs]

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
        doubtful = not settled and dots_may_group(cells, len(self.columns) == 1)
        implied = None if doubtful else self._implied
        values, signs = np.full(len(cells), math.nan), set()
        for row, cell in enumerate(cells):
            if not isinstance(cell, str):
                values[row] = cell
            elif cell:
                values[row] = self._number(cell, settled, implied, row, column)
                signs.add(currency(cell))
                if len(signs - {""}) > 1:
                    raise self._wrong(row, column, "is in another currency than the rows above")
        return values

    def _number(
        self, cell: str, decimal: str | None, implied: str | None, row: int, column: str
    ) -> float:
        values = readings(cell)
        if not values:
            raise self._wrong(row, column, "is not a number" + advice(cell))
        if decimal is None and len(set(values.values())) == 1:
            return next(iter(values.values()))
        if decimal is None and len(self._marks) == 1:
            (decimal,) = self._marks
        if decimal is None and "," not in cell:
            decimal = implied
        if decimal is None:
            small, large = sorted(values.values(), key=abs)
            longer = re.sub(r"(\d)(\D*)$", r"\g<1>0\2", cell)
            complaint = f"could be {small:g} or {large:g}; write {large:g} or {longer}"
            raise self._wrong(row, column, complaint)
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


def _without_percent(cell: Cell) -> Cell:
    return cell.removesuffix("%").rstrip() or cell if isinstance(cell, str) else cell


def _likely_values(cells: list[Cell], decimal: str) -> Floats:
    def value(cell: Cell) -> float:
        if not isinstance(cell := _without_percent(cell), str):
            return cell
        values = readings(cell)
        return values.get(decimal, next(iter(values.values()), math.nan))

    return np.array([value(cell) for cell in cells], dtype=np.float64)
