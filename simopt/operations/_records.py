"""Cells that name records, `sheet#column` or `file.csv#column`, as inputs of the problem."""

import re
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._basics.errors import InputError, unknown
from .._files import Table, read_table
from ._cells import Reader, shown
from ._columns import COLUMNS
from ._hours import merged
from ._parts import DAY, MINUTES, Hours, Time
from ._tables import Sheet, table_file

if TYPE_CHECKING:
    from .._inputs import Input

FILE_ENDINGS = (".csv", ".tsv", ".txt", ".xlsx")
WHERE = re.compile(r"(.+?) where (.+?)(?: is | ?= ?)(.+)", re.IGNORECASE)
GRAIN = 5.0
"""Minutes. The hours in which recorded jobs arrive are kept this finely."""


class Stamps(NamedTuple):
    name: str
    hours: Hours
    per_week: float


class Records:
    """Finds the tables that cells name, and keeps each column that it has read as an input."""

    def __init__(self, home: Path, sheets: Mapping[str, Sheet], confined: bool) -> None:
        """`home` is the workbook or the folder, and `sheets` are tables that are in neither."""
        self._home, self._sheets, self._confined = home, sheets, confined
        self.folder = home if home.is_dir() else home.parent
        self.tables: dict[str, Table] = {}
        """By what stands before the #."""
        self.inputs: dict[str, Input] = {}
        self._names: dict[tuple[Any, ...], str] = {}
        self._taken: set[str] = set()
        self._memory: dict[tuple[Any, ...], Any] = {}
        """The tables and inputs that were read from files, by place and by `_names`' keys."""

    def anew(self, sheets: Mapping[str, Sheet]) -> "Records":
        """For other cells, with no file read twice."""
        other = Records(self._home, sheets, self._confined)
        if not sheets and not self._sheets:
            other._memory = self._memory
        return other

    def _once(self, key: tuple[Any, ...], read: Callable[[], Any]) -> Any:
        if key not in self._memory:
            self._memory[key] = read()
        return self._memory[key]

    def avoid(self, names: Iterable[str]) -> None:
        """Keep these from being an input's name."""
        self._taken.update(names)

    def time(self, reader: Reader, text: str) -> Time:
        """Any time, whether recorded or not."""
        if "#" not in text[1:]:
            return reader.time(text)
        from .._inputs import Recorded

        unit = reader.unit if reader.unit != "wk" else "d"

        def read(table: Table, *columns: str) -> Recorded:
            if len(columns) == 1:
                return Recorded.read(table, columns[0], unit=unit)
            return Recorded.read(table, start=columns[0], end=columns[1], unit=unit)

        name = self._input(text, unit, read)
        mean = self.inputs[name].mean * MINUTES[unit]  # type: ignore[attr-defined]
        return Time("records", (mean, MINUTES[unit]), name)

    def arrivals(self, text: str) -> Stamps:
        from .._inputs import Arrivals

        name = self._input(text, "", Arrivals.read)
        cycles = self.inputs[name]._cycles  # type: ignore[attr-defined]
        days = [day for day in range(7) if not cycles.closed[day % cycles.weekdays]]
        starts = np.unique(cycles.times // GRAIN * GRAIN).tolist()
        length = max(cycles.spread, GRAIN)
        hours = merged((d * DAY + t, d * DAY + t + length) for d in days for t in starts)
        return Stamps(name, hours, self.inputs[name].mean * len(days))  # type: ignore[attr-defined]

    def _input(self, text: str, unit: str, read: Callable[..., "Input"]) -> str:
        """It goes by its column's name, unless that is taken. A time, which has a `unit`, may be
        the difference of two columns: "start to end". "where kind is urgent" picks rows."""
        place, _, column = (part.strip() for part in text.rpartition("#"))
        if not place or not column:
            raise InputError(f"{shown(text)} must be like sheet#column or file.csv#column")
        if place not in self.tables:
            self.tables[place] = self._once((place,), lambda: self._table(place))
        table = self.tables[place]
        picked = None if column in table else WHERE.fullmatch(column)
        column = picked[1] if picked else column
        is_span = unit and column not in table
        columns = [*map(table.name, column.split(" to ", 1) if is_span else [column])]
        rows = (table.name(picked[2]), picked[3]) if picked else None
        column = " to ".join(columns) + (f" ({rows[1]})" if rows else "")
        if (key := (place.casefold(), column, unit, rows)) not in self._names:
            taken = self._taken | set(self.inputs)
            name = next(n for n in (column, text, f"{text} ({unit})") if n not in taken)
            self.inputs[name] = self._once(key, lambda: read(_picked(table, rows), *columns))
            self._names[key] = name
        return self._names[key]

    def _table(self, place: str) -> Table:
        if place.casefold() in COLUMNS:
            raise InputError(f"records need a sheet of their own, not {place!r}")
        for name, sheet in self._sheets.items():
            if name.casefold() == place.casefold():
                if sheet.fault:
                    raise InputError(f"{name}: {sheet.fault}")
                cells = {heading: [*column] for heading, column in sheet.columns.items()}
                return Table(name, cells, sheet.lines, True, None, ".")  # type: ignore[arg-type]
        file, _, page = place.partition("#")
        if is_file_name(file):
            return read_table(self._allowed(self.folder / file), sheet=page or None, totals=False)
        if not self._home.is_dir():
            return read_table(self._home, sheet=place, totals=False)
        if (found := table_file(self._home, place)) is None:
            raise InputError(f"there is no table {shown(place)}, and no file of that name")
        return read_table(self._allowed(found), totals=False)

    def _allowed(self, path: Path) -> Path:
        if self._confined and not path.resolve().is_relative_to(self.folder.resolve()):
            raise InputError("records must be in the operation's own folder; give the file's name")
        return path


def _picked(table: Table, rows: tuple[str, str] | None) -> Table:
    """The rows that have a value in a column, or one of several with "or" between them."""
    if rows is None:
        return table
    cells = [cell.casefold() for cell in table.texts(rows[0], blank="")]
    known, value = dict.fromkeys(cells), rows[1].casefold()
    wanted = [value] if value in known else value.split(" or ")
    if missing := [value for value in wanted if value not in known]:
        raise unknown(rows[0], missing[0][:60], [*filter(None, known)][:100])
    return table.without({row: "other" for row, cell in enumerate(cells) if cell not in wanted})


def is_file_name(place: str) -> bool:
    return place.lower().endswith(FILE_ENDINGS)
