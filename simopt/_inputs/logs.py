"""A table of records: its time stamps and durations, and what to say of how they were read."""

import math
import os
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._basics.arrays import Flags, Floats
from .._basics.errors import InputError
from .columns import LENGTH, PART, WORDED, Columns, Source, interval_of
from .cycles import MOST_ARRIVALS
from .stamps import (
    BLANKS,
    DAY,
    MINUTES_IN,
    UNITS,
    unit_of,
)

STALE = 3.0
"""A row without an end that began this many times the longest duration ago was never closed."""


def split_source(source: str | os.PathLike[str]) -> tuple[str, str | None]:
    """The file and the column of "file#column"."""
    text = os.fspath(source)
    path, mark, column = text.rpartition("#")
    return (path, column) if mark and not os.path.exists(text) else (text, None)


class Log(Columns):
    """A row a record."""

    @classmethod
    def of(cls, source: "Source | Log", dayfirst: bool | None) -> "Log":
        return source if isinstance(source, Log) else cls(source, dayfirst)

    def arrivals(self, column: str | Sequence[str] | None) -> tuple[Any, float, tuple[str, ...]]:
        """The time stamps that are filled in, the minutes that each stands for, and notes."""
        name = self.table.name(column) if isinstance(column, str) else ""
        if name in self.measured and self.starts and not self.holds_clock_times(name):
            return self._counted(self.starts, name)
        names = self._stamp_columns(column or self._only(self.dated, "dates"))
        moments, _, notes = self._stamps(names)
        blank = np.isnat(moments)
        if blank.all():
            raise InputError(f"{self.table.source} has no time stamps under {names[0]!r}")
        said = f"Read {(~blank).sum():,} time stamps from {self._place(*names)}."
        if self.counts:
            notes += (
                f"Each row was taken for one arrival. If {self.counts!r} counts them, name it.",
            )
        return moments[~blank], 0.0, (said, *notes, *self._left_out(blank, "without a time stamp"))

    def _counted(self, start: str, column: str) -> tuple[Any, float, tuple[str, ...]]:
        """A row is an interval, with its start and its number of arrivals."""
        names = self._stamp_columns(start)
        (moments, _, notes), counts = self._stamps(names), self._numbers(column)
        blank = np.isnat(moments) | np.isnan(counts)
        if (wrong := np.flatnonzero(~blank & ((counts < 0) | (counts % 1 != 0)))).size:
            raise InputError(
                f"{self.table.where(int(wrong[0]), column)}: {counts[wrong[0]]:g} is neither a "
                "time stamp nor a count of arrivals"
            )
        moments, counts = moments[~blank], counts[~blank]
        if not 0 < counts.sum() <= MOST_ARRIVALS:
            raise InputError(f"{self._place(column)} must count from 1 to {MOST_ARRIVALS:,} in all")
        if (np.diff(np.unique(moments)) >= np.timedelta64(7, "D")).all():
            raise InputError(f"{self._place(column)} must count by the day, or by a shorter time")
        interval = interval_of(moments)
        said = (
            f"Read {len(counts):,} counts from {self._place(column)}, each for the {interval:,g} "
            f"min from {' and '.join(map(repr, names))}."
        )
        notes = (said, *notes, *self._left_out(blank, "with an empty cell"))
        return np.repeat(moments, counts.astype(np.int64)), interval, notes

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
                "not ended, its time so far counts, so name the unit in the heading, as in "
                f"'{column} (days)'; or give unit= (--unit). Otherwise delete the row"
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
        """1:30:00 or 1h 30m in minutes."""
        if text.lower() in BLANKS:
            return math.nan
        if WORDED.fullmatch(text.lower()):
            parts = PART.findall(text.lower())
            return sum(float(size) * MINUTES_IN[UNITS.get(word, "min")] for size, word in parts)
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
