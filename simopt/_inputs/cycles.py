"""Time stamps cut into cycles, with closed days and gaps told apart from quiet ones."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .._basics.arrays import Flags, Floats, Ints
from .._basics.errors import InputError
from .series import correlation
from .stamps import DAY

WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
A_MONDAY = np.datetime64("1970-01-05")
MOST_CYCLES, MOST_ARRIVALS = 200_000, 20_000_000
BY_CHANCE = 0.01
"""A stretch without arrivals is a gap if a log would hold it by chance less often than this."""
LISTED = 4


@dataclass(frozen=True, eq=False)
class Cycles:
    """Consecutive cycles. Days count from a Monday."""

    times: Floats
    """Minutes from the start of the cycle, sorted within each."""
    edges: Ints
    """Cycle k has `times[edges[k]:edges[k + 1]]`."""
    recorded: Flags
    """False before and after the log, and in its gaps."""
    minutes: float
    """The length of a cycle."""
    spread: float
    """A time stands for any moment in the interval of this length that it begins."""
    weekdays: int
    """7 for days whose weekday is known, else 1."""
    origin: Any = None
    """The date and time at which cycle 0 begins, if known."""

    def of(self, cycle: int) -> Floats:
        return self.times[self.edges[cycle] : self.edges[cycle + 1]]

    @property
    def word(self) -> str:
        return "day" if self.minutes == DAY else "week" if self.minutes == 7 * DAY else "cycle"

    @cached_property
    def sizes(self) -> Floats:
        """Arrivals in each cycle; NaN where it was not recorded."""
        return np.where(self.recorded, np.diff(self.edges), np.nan)

    @cached_property
    def weekday(self) -> Ints:
        return np.arange(len(self.recorded)) % self.weekdays

    @cached_property
    def usual(self) -> Floats:
        """The mean size by weekday. For one that was never recorded, the mean of all."""
        days, sizes = self.weekday[self.recorded], self.sizes[self.recorded]
        seen = np.bincount(days, minlength=self.weekdays)
        totals = np.bincount(days, sizes, self.weekdays)
        return np.where(seen > 0, totals / np.maximum(seen, 1), sizes.mean())

    @cached_property
    def closed(self) -> Flags:
        """By weekday: whether it never has arrivals, and not by chance."""
        seen = np.bincount(self.weekday[self.recorded], minlength=self.weekdays)
        closed: Flags = (self.usual == 0) & (seen * self.usual.mean() > -math.log(BY_CHANCE))
        return closed

    @cached_property
    def is_open(self) -> Flags:
        return self.recorded & ~self.closed[self.weekday]

    @cached_property
    def adjusted(self) -> Floats:
        """The sizes of open cycles, with the weekdays' differences taken out."""
        levelled = self.sizes - self.usual[self.weekday] + self.usual[~self.closed].mean()
        return np.where(self.is_open, levelled, np.nan)

    @cached_property
    def block(self) -> int:
        """How many consecutive cycles to draw at a time, so that their correlation is kept.

        Carlstein's (1986) length for an autoregression, in whole weeks where there are weekdays.
        """
        n, r = int(self.is_open.sum()), min(correlation(self.adjusted), 0.95)
        if r < 1.64 / math.sqrt(n) or self.recorded.sum() < 4 * max(self.weekdays, 2):
            return 1
        length = max((2 * r / (1 - r * r)) ** (2 / 3) * n ** (1 / 3), 2 / (1 - r))
        weeks = min(round(length / self.weekdays), n // (8 * self.weekdays))
        return max(max(weeks, 1) * self.weekdays, 2)

    def named(self, cycle: int) -> str:
        if self.origin is None:
            return f"{self.word} {cycle + 1}"
        moment = self.origin + np.timedelta64(round(cycle * self.minutes), "m")
        return str(moment).removesuffix("T00:00").replace("T", " ")

    def remarks(self) -> list[str]:
        """What was found closed or missing."""
        said = []
        if self.closed.any():
            names = ", ".join(WEEKDAYS[day] for day in np.flatnonzero(self.closed))
            said.append(f"Closed on every {names}.")
        first, last = np.flatnonzero(self.recorded)[[0, -1]]
        missing = ~self.recorded & ~self.closed[self.weekday]
        missing[:first] = missing[last:] = False
        if spans := _runs(missing):
            ends = [dict.fromkeys(map(self.named, (a, b - 1))) for a, b in spans[:LISTED]]
            listed = ", ".join(map(" to ".join, ends)) + (", ..." if len(spans) > LISTED else "")
            said.append(
                f"Left out as closed or not recorded: {missing.sum():,} {self.word}"
                f"{'s' * int(missing.sum() > 1)} without arrivals ({listed})."
            )
        return said


def from_stamps(
    stamps: Any, minutes: float, dated: bool, spread: float
) -> tuple[Cycles, list[str]]:
    """`stamps` are datetime64, each for the `spread` minutes that it begins. Unless they are
    `dated`, they count from `A_MONDAY`."""
    since = np.sort(stamps - A_MONDAY) / np.timedelta64(1, "m")
    dates_only = dated and not (since % DAY).any()
    if dates_only and minutes % DAY:
        raise InputError("the log has dates and no times, so a cycle must be a day or more")
    weekdays = 7 if dated and minutes == DAY else 1
    first = since[0] // (minutes * weekdays) * minutes * weekdays
    cycle, times = np.divmod(since - first, minutes)
    if cycle[-1] > MOST_CYCLES:
        raise InputError(
            f"the log runs from {stamps.min()} to {stamps.max()}, which is more than the limit of "
            f"{MOST_CYCLES:,} cycles; look for a mistyped date, or give a longer cycle"
        )
    edges = np.searchsorted(cycle, np.arange(cycle[-1] + 2))
    origin = A_MONDAY + np.timedelta64(round(first), "m") if dated else None
    spread = DAY if dates_only else spread
    spanned = np.arange(len(edges) - 1) >= cycle[0]
    whole = Cycles(times, edges, spanned, minutes, spread, weekdays, origin)
    recorded, said = spanned & ~_gaps(whole), []
    for end in _cut_short(whole):
        recorded[end] = False
        said.append(f"Left out, as the log covers only part of it: {whole.named(end)}.")
    if dates_only:
        said.append("There are dates and no times, so arrivals are spread evenly over their day.")
    return Cycles(times, edges, recorded, minutes, spread, weekdays, origin), said


def from_counts(counts: Floats, interval: float, dates: Any) -> Cycles:
    """A row a cycle, a column an interval. A row of NaN is a gap. `dates` may be None."""
    minutes, origin, weekdays = interval * counts.shape[1], None, 1
    if dates is not None and minutes == DAY:
        days = (dates.astype("datetime64[D]") - A_MONDAY).astype(np.int64)
        first, weekdays = days.min() // 7 * 7, 7
        if len(set(days.tolist())) < len(days) or days.max() - first > MOST_CYCLES:
            raise InputError("the rows of counts need a different date each, near to the others")
        every = np.zeros((days.max() - first + 1, counts.shape[1]))
        listed = np.isin(np.arange(len(every)) % 7, days % 7)
        every[listed | (np.arange(len(every)) < days.min() - first)] = np.nan
        every[days - first] = counts
        counts, origin = every, A_MONDAY + np.timedelta64(first * DAY, "m")
    recorded = np.asarray(np.isfinite(counts).all(1))
    whole = np.nan_to_num(counts).astype(np.int64)
    starts = np.tile(np.arange(counts.shape[1]) * interval, len(counts))
    edges = np.concatenate([[0], np.cumsum(whole.sum(1))])
    times = np.repeat(starts, whole.ravel())
    return Cycles(times, edges, recorded, minutes, interval, weekdays, origin)


def _runs(flags: Flags) -> list[tuple[int, int]]:
    """The start and stop of each run of True."""
    turns = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return list(zip(turns[::2], turns[1::2], strict=True))


def _gaps(cycles: Cycles) -> Flags:
    """Runs of empty cycles that are too long for chance, were sizes negative binomial."""
    sizes, surprise = cycles.sizes, np.zeros(cycles.weekdays)
    for day in range(cycles.weekdays):
        own = sizes[day :: cycles.weekdays]
        if len(busy := own[own > 0]) and (mean := float(busy.mean())) > 1:
            mean -= math.exp(1 - mean)  # about what leaving out the empty ones has added
            dispersion = max(float(busy.var()) / mean, 1 + 1e-6)
            surprise[day] = mean * math.log(dispersion) / (dispersion - 1)
            if len(busy) < (own == 0).sum() and surprise[day] > -math.log(BY_CHANCE):
                surprise[day] *= (sizes > 0).sum() < (sizes == 0).sum()  # or it is seldom open
    gaps = np.zeros(len(sizes), np.bool_)
    threshold = math.log(max((sizes > 0).sum(), 1) / BY_CHANCE)
    for start, stop in _runs(sizes == 0):
        surprises = surprise[cycles.weekday[start:stop]]
        gaps[start:stop] = (surprises.sum() > threshold) & (surprises > 0)
    return gaps


def _cut_short(cycles: Cycles) -> list[int]:
    """The first or last cycle, if it lacks a stretch in which all the others have arrivals."""
    busy = np.flatnonzero(cycles.sizes > 0)
    if len(busy) < 3:
        return []
    ends = []
    for end, side, sign in ((busy[0], 0, 1), (busy[-1], -1, -1)):
        alike = busy[(cycles.weekday[busy] == cycles.weekday[end]) & (busy != end)]
        others = alike if len(alike) else busy[busy != end]
        edge = sign * cycles.of(end)[side]
        missed = [
            (sign * cycles.of(other) < edge).sum() for other in others[:: 1 + len(others) // 50]
        ]
        typical = float(np.median(missed))
        if typical > max(-math.log(BY_CHANCE), 0.1 * cycles.usual[cycles.weekday[end]]):
            ends.append(int(end))
    return ends
