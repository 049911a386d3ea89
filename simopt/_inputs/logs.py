"""A table of records: its time stamps and durations, and what to say of how they were read."""

import math
import os
import re
from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property, partial
from itertools import pairwise
from typing import Any

import numpy as np

from .._basics.arrays import Flags, Floats
from .._basics.errors import InputError
from .._files.tables import Table, read_table
from .stamps import (
    BLANKS,
    CLOCK,
    DAY,
    MINUTES_IN,
    ORDERS,
    UNITS,
    AmbiguousDates,
    Stamps,
    read_stamps,
    unit_of,
)

Source = str | os.PathLike[str] | Table
GLANCED, MOST_DATED = 50, 4
LENGTH = re.compile(r"(-?)(?:(\d{1,6}) days?,? )?(\d{1,9}):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?")
DATED_HEADING = re.compile(r"date|time|stamp|arriv|start|end|admit|receiv|creat|open|clos|left")
LENGTH_HEADING = re.compile(r"dur|length|wait|stay|serv|handl|talk|hold|elaps|taken|\((h|min)")
MOMENT_HEADING = re.compile(r"start|end|begin|entry|exit")
STALE = 3.0
"""A row without an end that began this many times the longest duration ago was never closed."""


def split_source(source: str | os.PathLike[str]) -> tuple[str, str | None]:
    """The file and the column of "file#column"."""
    text = os.fspath(source)
    path, mark, column = text.rpartition("#")
    return (path, column) if mark and not os.path.exists(text) else (text, None)


class Log:
    """A row a record."""

    def __init__(self, source: Source, dayfirst: bool | None = None) -> None:
        self.table = source if isinstance(source, Table) else read_table(source)
        self._dayfirst, self._read = dayfirst, dict[tuple[str, ...], Stamps]()

    @classmethod
    def of(cls, source: "Source | Log", dayfirst: bool | None) -> "Log":
        return source if isinstance(source, Log) else cls(source, dayfirst)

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
            first = (
                name
                if first and self.follows(name, first) and not self.follows(first, name)
                else first
            )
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

    def arrivals(self, column: str | Sequence[str] | None) -> tuple[Any, tuple[str, ...]]:
        """The time stamps that are filled in, and notes."""
        names = self._stamp_columns(column or self._only(self.dated, "dates"))
        moments, _, notes = self._stamps(names)
        blank = np.isnat(moments)
        if blank.all():
            raise InputError(f"{self.table.source} has no time stamps under {names[0]!r}")
        said = f"Read {(~blank).sum():,} time stamps from {self._place(*names)}."
        return moments[~blank], (said, *notes, *self._left_out(blank, "without a time stamp"))

    def durations(
        self,
        column: str | None,
        start: str | None = None,
        end: str | None = None,
        unit: str | None = None,
    ) -> tuple[Floats, Flags, tuple[str, ...]]:
        """The values, whether each has ended, and notes."""
        unit = unit and unit_of(unit)
        if end is not None:
            if start is None or column is not None:
                raise InputError("give a column of durations, or else both start and end")
            unit = unit or "min"
            values, so_far, notes = self._differences(start, end)
            values, place = values / MINUTES_IN[unit], self._place(start, end)
        else:
            column = self.table.name(column or self._only(self.measured, "numbers"))
            values, unit = self._lengths(column, unit)
            so_far, notes, place = np.full(len(values), math.nan), (), self._place(column)
            if np.isnan(values).any() and (start := start or self.starts):
                moments = self._stamps(self._stamp_columns(start)).moments
                so_far = _minutes(moments[~np.isnat(moments)].max() - moments)
        ended = np.isfinite(values)
        if not ended.any():
            raise InputError(f"{place} has no finished records")
        if unit is None and not _are_latest(~ended, so_far):
            so_far = np.full(len(values), math.nan)
        elif unit is None:
            raise InputError(
                f"{self.table.where(int(np.argmin(ended)), column)}: the cell is empty. If it has "
                "not ended, its time so far counts, so name the unit: in the heading, as in "
                f"'{column} (days)', or as unit= (--unit). Otherwise delete the row"
            )
        so_far = so_far / MINUTES_IN[unit or "min"]
        going = ~ended & (so_far <= STALE * values[ended].max())
        kept = ended | going
        notes = (
            f"Read {kept.sum():,} values from {place}{f', in {unit}' if unit else ''}.",
            *notes,
        )
        if going.any():
            notes += (f"Not ended when the log does, so at least that long: {going.sum():,}.",)
        notes += self._left_out(~kept, "with an empty cell")
        return np.where(ended, values, so_far)[kept], ended[kept], notes

    def _differences(self, start: str, end: str) -> tuple[Floats, Floats, tuple[str, ...]]:
        """Minutes from each start to its end, and to the end of the log."""
        starts, ends = self._stamp_columns(start), self._stamp_columns(end)
        first, last = self._stamps(starts), self._stamps(ends)
        began, finished = first.moments - first.offsets, last.moments - last.offsets
        lengths = _minutes(finished - began)
        if len(ends) > 1 and ends[0] == starts[0]:  # an end with no date of its own
            lengths = np.where(lengths < -DAY / 2, lengths + DAY, lengths)
        if (below := np.flatnonzero(lengths < 0)).size:
            raise InputError(
                f"{self.table.where(int(below[0]), end)}: it ends before it starts, so its "
                f"duration is below zero; mend or delete the row{_more(below)}"
            )
        every = np.concatenate([began, finished])
        latest = every[~np.isnat(every)].max(initial=np.datetime64(0, "us"))
        return lengths, _minutes(latest - began), tuple(dict.fromkeys(first.notes + last.notes))

    def _lengths(self, column: str, unit: str | None) -> tuple[Floats, str | None]:
        """A column of durations, NaN where blank, and their unit if it is known."""
        words = re.findall(r"[a-z]+", re.split(r"[ _]per[ _]|/", column.lower())[0])
        own = next((UNITS[w] for w in words[::-1] if w in UNITS and (words[1:] or w[1:])), None)
        if self.holds_lengths(column):
            texts = self.table.texts(column, blank="")
            values = np.array([self._length(t, own, row, column) for row, t in enumerate(texts)])
            unit, own = unit or own or "min", "min"
        else:
            values = self._numbers(column)
        if (below := np.flatnonzero(values < 0)).size:
            raise InputError(
                f"{self.table.where(int(below[0]), column)}: {values[below[0]]:g} is below zero, "
                f"which no duration is; mend or delete the row{_more(below)}"
            )
        if own and unit:
            values = values * MINUTES_IN[own] / MINUTES_IN[unit]
        return values, unit or own

    def _numbers(self, column: str) -> Floats:
        """With NaN for a cell that is empty, or says that it is, as NA does."""
        cells = self.table.cells(column)
        marks = {c for c in set(cells) if isinstance(c, str) and c and c.lower() in BLANKS}
        missing = [row for row, cell in enumerate(cells) if cell in marks] if marks else []
        values = np.full(len(cells), math.nan)
        filled = self.table.without(dict.fromkeys(missing, "missing"))
        values[np.delete(np.arange(len(cells)), missing)] = filled.numbers(column, blank=math.nan)
        return values

    def _length(self, text: str, unit: str | None, row: int, column: str) -> float:
        """1:30:00 in minutes."""
        if text.lower() in BLANKS:
            return math.nan
        if not (match := LENGTH.fullmatch(text)):
            raise InputError(f"{self.table.where(row, column)}: {text[:40]!r} is not like 1:30:00")
        sign, days, large, small, seconds = match.groups()
        if seconds is None and unit not in ("h", "min"):
            raise InputError(
                f"{self.table.where(row, column)}: {text!r} could be hours or minutes; write it "
                f"like 1:30:00, or head the column '{column} (h)' or '{column} (min)'"
            )
        minutes = 60 * int(large) + int(small) + float(seconds or 0) / 60
        minutes /= 60 if seconds is None and unit == "min" else 1
        return (-1 if sign else 1) * (int(days or 0) * DAY + minutes)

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

    def _only(self, names: list[str], kind: str) -> str:
        if len(names) != 1:
            found = f"several columns of {kind}" if names else f"no column of {kind}"
            raise InputError(
                f"{self.table.source} has {found}; name one of "
                f"{', '.join((names or list(self.table.columns))[:12])}, as file#column"
            )
        return names[0]

    def _place(self, *columns: str) -> str:
        names = " and ".join(repr(self.table.name(column)) for column in columns)
        return f"{os.path.basename(self.table.source)}, {names}"

    def _left_out(self, rows: Flags, why: str) -> tuple[str, ...]:
        if not rows.any():
            return ()
        first = self.table.where(int(np.argmax(rows))).rpartition(", ")[2]
        return (f"Left out: {rows.sum():,} {why}, the first in {first}.",)


def _are_latest(rows: Flags, ages: Floats) -> bool:
    """Whether most of these rows are among the last fifth to begin, as unfinished ones are."""
    known = rows & np.isfinite(ages)
    return bool(known.any() and np.median(ages[known]) <= np.nanquantile(ages, 0.2))


def _minutes(lengths: Any) -> Floats:
    minutes: Floats = lengths / np.timedelta64(1, "m")
    return minutes


def _more(rows: Any) -> str:
    return f", and {len(rows) - 1:,} more like it" if len(rows) > 1 else ""
