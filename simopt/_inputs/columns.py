"""Which of a log's columns hold dates, times of day and numbers, and the moments in them."""

import os
import re
from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property, partial
from itertools import pairwise
from typing import Any

import numpy as np

from .._basics.errors import InputError
from .._files import Table, read_table
from .stamps import (
    BLANKS,
    CLOCK,
    DAY,
    DOTTED_CLOCK,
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
COUNT_HEADING = re.compile(r"count\b|calls|offered|volume|arrivals|admissions|visits|orders|^n$")
LOOSE_CLOCK = re.compile(r"(\d{1,4})|(\d\d?)[.h](\d\d?)")
CLOCK_HEADING = re.compile(r"time|hour|heure|zeit|hora|arriv|start|end")
FEWEST_LOOSE = 30
"""So many numbers are not all like 0830 or 8.30 by chance."""
PART = re.compile(
    r"(\d{1,9}(?:\.\d+)?) ?(d(?:ays?)?|h(?:ours?|rs?)?|m(?:in(?:ute)?s?)?|s(?:ec(?:ond)?s?)?)"
)
WORDED = re.compile(rf"(?:p(?:\d+d)?t)?(?:{PART.pattern},? ?){{1,4}}")
"""In lower case: 12 min, 1h 5m, or ISO's pt1h5m."""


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

    @cached_property
    def counts(self) -> str | None:
        """Where each row seems to be an interval, the column that counts its arrivals."""
        name = next((name for name in self.measured if COUNT_HEADING.search(name.lower())), None)
        if name is None or self.starts is None or not self.table.is_numeric(name):
            return None
        moments = self._stamps(self._stamp_columns(self.starts)).moments
        whole = all(str(cell).removesuffix(".0").isdigit() for cell in self._glance(name))
        moments = moments[~np.isnat(moments)]
        regular = whole and interval_of(moments) >= 5 and len(np.unique(moments)) == len(moments)
        return name if regular else None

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
        """For a column of bare dates, the one that holds their times of day: the next, or where
        the log has no other dates, the first such."""
        columns, bare = self.table.columns, [*filter(self._holds_bare_dates, self.dated)]
        pairs = [pair for pair in pairwise(columns) if pair[0] in bare]
        pairs += [(bare[0], other) for other in columns if bare and len(self.dated) == 1]
        return {name: other for name, other in reversed(pairs) if self.holds_times_of_day(other)}

    def _holds_bare_dates(self, column: str) -> bool:
        texts = [str(cell).removesuffix(" 00:00:00") for cell in self._glance(column)]
        return not any(CLOCK.search(text) or DOTTED_CLOCK.search(text) for text in texts)

    def holds_times_of_day(self, column: str) -> bool:
        """Lengths of time look the same, so the heading decides."""
        heading = column.lower()
        is_length = LENGTH_HEADING.search(heading) and not MOMENT_HEADING.search(heading)
        return self.holds_clock_times(column) and not is_length

    def holds_clock_times(self, column: str) -> bool:
        cells = self._glance(column)
        plain = bool(cells) and all(CLOCK.fullmatch(str(cell)) for cell in cells)
        return plain or self._loose_clocks(column) is not None

    def _loose_clocks(self, column: str) -> list[str] | None:
        """Times like 0830, 8.30 or 8h30, as 8:30. A number's minutes must use their whole range."""
        heading = column.lower()
        if not CLOCK_HEADING.search(heading) or LENGTH_HEADING.search(heading):
            return None
        if None in map(_loose_clock, self._glance(column)):
            return None
        cells = self.table.cells(column)
        filled = [cell for cell in {*cells} if str(cell).lower() not in BLANKS]
        dotted = any("." in str(cell).removesuffix(".0") for cell in filled)
        read = {cell: _loose_clock(cell, dotted) for cell in filled}
        if None in read.values() or len(read) < FEWEST_LOOSE:
            return None
        clocks = {cell: f"{time[0]}:{time[1]:02}" for cell, time in read.items() if time}
        hours, minutes = ({time[k] for time in read.values() if time} for k in (0, 1))
        spread = len(hours) > 2 and max(minutes) >= 30 and any(minute % 10 for minute in minutes)
        return [clocks.get(cell, "") for cell in cells] if spread else None

    def holds_lengths(self, column: str) -> bool:
        cells = self._glance(column)
        lengths = (LENGTH.fullmatch(str(c)) or WORDED.fullmatch(str(c).lower()) for c in cells)
        return 2 * sum(map(bool, lengths)) > len(cells)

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
            cells, said = self._column(names[0]), tuple[str, ...]()
            if len(names) > 1:
                times = self._column(names[1])
                times = self._loose_clocks(names[1]) or times
                days, said = _filled_down(self._stamps(names[:1]).moments, times)
                pairs = zip(days.astype("datetime64[D]").astype(str).tolist(), times, strict=True)
                cells = [f"{d} {time}" if time != "" and d != "NaT" else "" for d, time in pairs]
            where = partial(self.table.where, column=names[-1])
            try:
                found = read_stamps(cells, where, self._dayfirst)
            except AmbiguousDates:
                found = read_stamps(cells, where, self._order_elsewhere(names[0]))
            earlier = self._read[names[:1]].notes if len(names) > 1 else ()
            self._read[names] = found._replace(notes=earlier + said + found.notes)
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


def interval_of(moments: Any) -> float:
    """The minutes in the longest part of a day at whose starts all these lie."""
    seconds = moments.astype("datetime64[s]").astype(np.int64)
    return float(np.gcd.reduce(seconds, initial=60 * DAY)) / 60


def _loose_clock(cell: Any, dotted: bool = False) -> tuple[int, int] | None:
    """The hour and minute. As numbers, 8.30 and a `dotted` 8.00 have lost their last zeros."""
    if not (match := LOOSE_CLOCK.fullmatch(str(cell).removesuffix(".0"))):
        return None
    if match[1] and (len(match[1]) > 2 or int(match[1]) >= 24):
        hour, minute = divmod(int(match[1]), 100)
    elif match[1]:
        hour, minute = (int(match[1]), 0) if dotted else (0, int(match[1]))
    else:
        hour, minute = int(match[2]), int(match[3].ljust(2, "0"))
    return (hour, minute) if hour < 24 and minute < 60 else None


def _filled_down(days: Any, times: list[Any]) -> tuple[Any, tuple[str, ...]]:
    """Where most rows have a time and no date, the date is written once a day."""
    blank = np.isnat(days)
    if not blank.any() or 2 * (blank & (np.array(times, object) != "")).sum() <= len(days):
        return days, ()
    above = np.maximum.accumulate(np.where(blank, 0, np.arange(len(days))))
    return days[above], ("A row without a date has the one above it.",)
