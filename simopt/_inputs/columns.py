"""Which of a log's columns hold dates, times of day and numbers, and the moments in them."""

import os
import re
from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property, partial
from itertools import pairwise
from typing import Any

from .._basics.errors import InputError
from .._files import Table, read_table
from .stamps import (
    BLANKS,
    CLOCK,
    ORDERS,
    AmbiguousDates,
    Stamps,
    read_stamps,
)

Source = str | os.PathLike[str] | Table
GLANCED, MOST_DATED = 50, 4
LENGTH = re.compile(r"(-?)(?:(\d{1,6}) days?,? )?(\d{1,9}):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?")
DATED_HEADING = re.compile(r"date|time|stamp|arriv|start|end|admit|receiv|creat|open|clos|left")
LENGTH_HEADING = re.compile(r"dur|length|wait|stay|serv|handl|talk|hold|elaps|taken|\((h|min)")
MOMENT_HEADING = re.compile(r"start|end|begin|entry|exit")


class Columns:
    """A table, each of whose columns of moments is parsed once."""

    def __init__(self, source: Source, dayfirst: bool | None = None) -> None:
        self.table = source if isinstance(source, Table) else read_table(source)
        self._dayfirst, self._read = dayfirst, dict[tuple[str, ...], Stamps]()

    @cached_property
    def measured(self) -> list[str]:
        """The columns that hold numbers or lengths of time."""
        taken = {*self.dated, *self.clocks.values()}
        others = [name for name in self.table.columns if name not in taken]
        return [name for name in others if self.table.is_numeric(name) or self.holds_lengths(name)]

    @property
    def starts(self) -> str | None:
        """The column that says when records begin: of those with dates, the earliest."""
        first = next(iter(self.dated), None)
        for name in self.dated[1:MOST_DATED]:
            if first and self.follows(name, first) and not self.follows(first, name):
                first = name
        return first

    def follows(self, start: str, other: str) -> bool:
        """Whether the times in the other column mostly come after those in `start`."""
        first, second = (self._stamps(self._stamp_columns(name)).moments for name in (start, other))
        return bool((second > first).sum() >= max((second < first).sum(), 1))

    @cached_property
    def dated(self) -> list[str]:
        """The columns that hold dates."""
        return [name for name in self.table.columns if self._holds_dates(name)]

    @cached_property
    def clocks(self) -> dict[str, str]:
        """For a column of bare dates, the one next to it that holds their times of day."""
        columns = self.table.columns
        return {
            name: after
            for name, after in pairwise(columns)
            if name in self.dated
            and not any(CLOCK.search(str(c).removesuffix(" 00:00:00")) for c in self._glance(name))
            and self.holds_times_of_day(after)
        }

    def holds_times_of_day(self, column: str) -> bool:
        """Lengths of time look the same, so the heading decides."""
        heading = column.lower()
        is_length = LENGTH_HEADING.search(heading) and not MOMENT_HEADING.search(heading)
        return self.holds_clock_times(column) and not is_length

    def holds_clock_times(self, column: str) -> bool:
        cells = self._glance(column)
        return bool(cells) and all(CLOCK.fullmatch(str(cell)) for cell in cells)

    def holds_lengths(self, column: str) -> bool:
        cells = self._glance(column)
        return bool(cells) and 2 * sum(bool(LENGTH.fullmatch(str(c))) for c in cells) > len(cells)

    def _stamp_columns(self, column: str | Sequence[str]) -> tuple[str, ...]:
        """One column, or those of a date and of a time."""
        if not isinstance(column, str):
            return tuple(map(self.table.name, column))
        name, columns = self.table.name(column), self.table.columns
        if self.dated and self.holds_clock_times(name):
            before = [other for other in self.dated if columns.index(other) < columns.index(name)]
            return (before or self.dated[:1])[-1], name
        return (name, self.clocks[name]) if name in self.clocks else (name,)

    def _stamps(self, names: tuple[str, ...]) -> Stamps:
        if names not in self._read:
            cells = self._column(names[0])
            if len(names) > 1:
                days = self._stamps(names[:1]).moments.astype("datetime64[D]").astype(str).tolist()
                pairs = zip(days, self._column(names[1]), strict=True)
                cells = [f"{d} {time}" if time != "" and d != "NaT" else "" for d, time in pairs]
            where = partial(self.table.where, column=names[-1])
            try:
                found = read_stamps(cells, where, self._dayfirst)
            except AmbiguousDates:
                found = read_stamps(cells, where, self._order_elsewhere(names[0]))
            earlier = self._read[names[:1]].notes if len(names) > 1 else ()
            self._read[names] = found._replace(notes=earlier + found.notes)
        return self._read[names]

    def _order_elsewhere(self, column: str) -> bool | None:
        """Whether another column of dates shows that the day comes first."""
        for other in self.dated:
            with suppress(InputError):
                notes = read_stamps(self.table.cells(other), str).notes if other != column else ()
                for dayfirst, note in ORDERS.items():
                    if note in notes:
                        return dayfirst
        return None

    def _column(self, name: str) -> list[Any]:
        self.table._used.add(name)
        return list(self.table.cells(name))

    def _glance(self, column: str) -> list[Any]:
        cells = self.table.cells(column)
        some = cells[:: 1 + len(cells) // GLANCED]
        return [cell for cell in some if str(cell).lower() not in BLANKS]

    def _holds_dates(self, column: str) -> bool:
        alone = len(self.table.columns) == 1
        if self.table.is_numeric(column) and not (alone or DATED_HEADING.search(column.lower())):
            return False
        cells, dates = self._glance(column)[:: GLANCED // 10], 0
        for cell in cells:
            for dayfirst in (True, False):
                with suppress(InputError):
                    read_stamps([cell], str, dayfirst)
                    dates += 1
                    break
        return 2 * dates > len(cells)
