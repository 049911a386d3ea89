"""Recorded arrivals as an input: whole cycles are drawn, so their shape and spread are kept."""

import copy
import math
import os
from collections.abc import Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np

from .._basics.arrays import Floats, Ints
from .._basics.errors import InputError, whole
from .blocks import Blocks, blocks_of, one_block
from .columns import Source
from .cycles import A_MONDAY, MOST_ARRIVALS, Cycles, from_counts, from_stamps
from .doubt import Doubt
from .input import Input
from .logs import Log, split_source
from .series import Trend, trend_of
from .stamps import are_offsets, minutes_of, read_stamps

FEWEST, FEWEST_OF_A_WEEKDAY = 10, 2
"""With fewer cycles, nothing is confirmed."""


class Arrivals(Input):
    """When things arrived. `sample` draws recorded cycles, and a verdict allows for their error.

        calls = simopt.Arrivals(stamps, cycle="1D")
        calls = simopt.Arrivals("calls.csv#received")
        visits = simopt.Arrivals(counts=table, interval="5min")

    Args:
        stamps: Dates and times, as objects, text or spreadsheet numbers; or "file#column".
            Smaller numbers are minutes from the start of the first cycle.
        cycle: The time after which the pattern repeats: "1D" (the default), "1W", "8h".
        counts: In place of stamps, a table with a row a cycle and a column an interval.
        interval: The length of a column of `counts`.
        dayfirst: Whether 01/02/2026 is in February, where no date shows it.
    """

    def __init__(
        self,
        stamps: Any = None,
        *,
        cycle: Any = None,
        counts: Any = None,
        interval: Any = None,
        dayfirst: bool | None = None,
    ) -> None:
        if (stamps is None) == (counts is None) or (counts is None) != (interval is None):
            raise InputError("Arrivals needs time stamps, or else both counts and interval")
        if counts is not None:
            self._take(_counted(counts, minutes_of("interval", interval), cycle), [])
        else:
            self._take(*_stamped(stamps, minutes_of("cycle", cycle or "1D"), dayfirst))

    def _take(self, cycles: Cycles, said: list[str]) -> None:
        self._cycles, self._factor = cycles, 1.0
        self.notes = (*said, *cycles.remarks())
        self._use(blocks_of(cycles))

    @classmethod
    def read(
        cls,
        source: Source | Log,
        column: str | Sequence[str] | None = None,
        *,
        cycle: Any = None,
        dayfirst: bool | None = None,
    ) -> "Arrivals":
        """From a file or a `Table`. `column` holds time stamps, or where a row is an interval, its
        count of arrivals. It may be a pair: the date's and the time's."""
        arrivals, minutes = cls.__new__(cls), minutes_of("cycle", cycle or "1D")
        arrivals._take(*_logged(Log.of(source, dayfirst), column, minutes))
        return arrivals

    @property
    def cycle(self) -> float:
        """The length of a cycle, in minutes."""
        return self._cycles.minutes

    @property
    def mean(self) -> float:
        """Arrivals in an open cycle."""
        return self._factor * float(self._cycles.sizes[self._cycles.is_open].mean())

    def sample(self, rng: Any, cycles: int = 1) -> Floats:
        """The sorted times, in minutes, of one cycle or of several in a row.

        One day is any day that is open. Several begin on a Monday, and keep their weekdays.
        """
        blocks, starts = self._blocks, self._single if cycles == 1 else self._several
        first, pieces, block = int(starts[int(rng.random() * len(starts))]), [], 0
        for step in range(whole("cycles", cycles)):
            turn, place = divmod(first + step, blocks.length)
            if place == 0 or step == 0:
                stratum = turn % self._strata
                u = min(stratum + rng.random(), math.nextafter(stratum + 1, 0))
                block = int(self._cumulative.searchsorted(u, "right"))
                self._count(block)
            k = block * blocks.length + place
            pieces.append(blocks.times[blocks.edges[k] : blocks.edges[k + 1]] + step * self.cycle)
        times = np.concatenate(pieces)
        if self._cycles.spread:
            times += self._cycles.spread * rng.random(len(times))
            times.sort()
        return times

    def __str__(self) -> str:
        cycles = self._cycles
        first, last = np.flatnonzero(cycles.recorded)[[0, -1]]
        count, total = int(cycles.is_open.sum()), int(np.nansum(cycles.sizes))
        dates = (
            "" if cycles.origin is None else f" from {cycles.named(first)} to {cycles.named(last)}"
        )
        return f"{total:,} arrivals in {count:,} {cycles.word}{'s' * (count != 1)}{dates}"

    def _use(self, blocks: Blocks) -> None:
        self._blocks, self._bins, self._strata = blocks, blocks.bins, int(blocks.strata[-1]) + 1
        self._shares = blocks.masses / np.bincount(blocks.bins, blocks.masses)[blocks.bins]
        self._cumulative = self._accumulated(blocks.masses * ~np.isin(self._bins, blocks.imagined))
        places = np.arange(blocks.length * self._strata)
        self._single: Ints = places[~self._cycles.closed[places % self._cycles.weekdays]]
        self._several: Ints = places[:1]
        """The places at which one cycle, and a row of several, may begin."""

    def _accumulated(self, weights: Floats) -> Floats:
        strata = self._blocks.strata
        parts = [np.cumsum(weights[strata == s]) for s in range(self._strata)]
        return np.concatenate([s + part / part[-1] for s, part in enumerate(parts)])

    def _replayed(self) -> Self:
        """The recorded cycles in their order, from any Monday, and round to the first again."""
        other = copy.copy(self)
        other._world = None
        other._use(one_block(self._cycles))
        other._several = np.arange(0, other._blocks.length, self._cycles.weekdays)
        other._single = np.flatnonzero(self._cycles.is_open)
        vars(other)["_doubt"] = None
        return other

    @cached_property
    def _doubt(self) -> Doubt | None:
        return self._blocks.doubt()

    @property
    def _extent(self) -> tuple[int, int, str]:
        cycles = self._cycles
        fewest = max(FEWEST, FEWEST_OF_A_WEEKDAY * int((~cycles.closed).sum()))
        return int(cycles.is_open.sum()), fewest, f"{cycles.word}s"

    @cached_property
    def _trend(self) -> Trend | None:
        return trend_of(self._cycles.adjusted)

    def _scaled(self, factor: float) -> Self:
        if factor * len(self._blocks.times) > 2 * MOST_ARRIVALS:
            raise InputError(f"{factor:g} times the arrivals is more than {MOST_ARRIVALS:,}")
        other = copy.copy(self)
        other._blocks = self._blocks.resized(np.full(len(self._bins), factor))
        other._factor = self._factor * factor
        vars(other)["_doubt"] = self._doubt
        return other

    def _identity(self) -> Any:
        blocks, timing = self._blocks, (self.cycle, self._cycles.spread)
        return blocks.times, blocks.edges, self._cumulative, self._single, self._several, timing


def _logged(
    log: Log, column: str | Sequence[str] | None, minutes: float
) -> tuple[Cycles, list[str]]:
    moments, spread, said = log.arrivals(column)
    cycles, more = from_stamps(moments, minutes, True, spread)
    return cycles, [*said, *more]


def _stamped(stamps: Any, minutes: float, dayfirst: bool | None) -> tuple[Cycles, list[str]]:
    if isinstance(stamps, str | os.PathLike):
        path, column = split_source(stamps)
        return _logged(Log(path, dayfirst), column, minutes)
    if dated := not are_offsets(stamps := _column(stamps)):
        moments, _, said = read_stamps(stamps, lambda row: f"time stamp {row + 1}", dayfirst)
        if missing := int(np.isnat(moments).sum()):
            said = (*said, f"Left out: {missing:,} without a time stamp.")
            moments = moments[~np.isnat(moments)]
    else:
        moments = A_MONDAY + np.rint(np.asarray(stamps, float) * 60e6).astype("timedelta64[us]")
        said = ("The numbers were taken as minutes from the start of the first cycle.",)
    if not len(moments):
        raise InputError("there are no records: the log has no time stamps")
    cycles, more = from_stamps(moments, minutes, dated, 0.0)
    return cycles, [*said, *more]


def _column(stamps: Any) -> Any:
    try:
        column = stamps if hasattr(stamps, "ndim") else np.array(list(stamps), dtype=object)
    except TypeError:
        raise InputError(f"Arrivals needs a list of time stamps, not {stamps!r}") from None
    if column.ndim != 1:
        raise InputError("Arrivals needs one column of time stamps; a table of counts is counts=")
    return column


def _counted(counts: Any, interval: float, cycle: Any) -> Cycles:
    try:
        table = np.array(counts, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError("counts must be a table of numbers, with rows of one length") from None
    if table.ndim not in (1, 2) or not table.size:
        raise InputError(
            "counts is empty, or is no table: give a row a cycle, a column an interval"
        )
    table = table.reshape(len(table), -1)
    blank = np.isnan(table).all(1, keepdims=True)
    if (wrong := np.argwhere(~((table >= 0) & (table == np.floor(table))) & ~blank)).size:
        row, column = wrong[0]
        raise InputError(
            f"counts, row {row + 1}, column {column + 1}: {table[row, column]:g} is not a whole "
            "number, 0 or more"
        )
    if not 0 < np.nansum(table) <= MOST_ARRIVALS:
        raise InputError(f"counts must add up to between 1 and {MOST_ARRIVALS:,} arrivals")
    if cycle is not None:  # the rest of the cycle is closed
        spare = minutes_of("cycle", cycle) / interval - table.shape[1]
        if not (0 <= spare <= 1e5 and math.isclose(spare, round(spare), abs_tol=1e-9)):
            raise InputError(f"the intervals of a row of counts do not fit a cycle of {cycle}")
        table = np.pad(table, ((0, 0), (0, round(spare))))
    index = getattr(counts, "index", None)
    dated = getattr(getattr(index, "dtype", None), "kind", "") == "M"
    return from_counts(
        table, interval, index.tz_localize(None).to_numpy() if index is not None and dated else None
    )
