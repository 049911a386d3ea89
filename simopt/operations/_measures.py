"""The measures that a limit may name, and how each is made from the loop's tallies."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from .._declarations import Ratio
from ._hours import clock, in_period, time_on
from ._parts import DAY, HOUR, MINUTES, WEEK, Limit, Parts, Source

MOST_TIMETABLED = 100_000
"""So many arrivals at a fixed interval reach every period that any will."""


class Measure(NamedTuple):
    of: str
    """A "task", a "job" or a "resource"."""
    level: str
    """A "time", a "share" or a "count"."""
    title: str
    above: tuple[str, str]
    below: tuple[str, str] | None = None
    """A tally and its response's name, above and below the line of a ratio."""
    without_jobs: float = 0.0
    """Its value in a run that has nothing below the line."""


MEASURES = {
    "wait": Measure(
        "task", "time", "wait for {of}", ("total", "total wait for {of}"), ("served", "began {of}")
    ),
    "in_time": Measure(
        "task",
        "share",
        "{of} within {within}",
        ("timely", "began {of} within {within}"),
        ("entered", "came to {of}"),
        without_jobs=1.0,
    ),
    "lost": Measure(
        "job", "share", "{of} lost", ("lost", "number of {of} lost"), ("entered", "{of} arrivals")
    ),
    "time": Measure(
        "job", "time", "time of {of}", ("total", "total time of {of}"), ("served", "{of} ended")
    ),
    "done": Measure("job", "count", "{of} done", ("done", "{of} done")),
    "utilization": Measure("resource", "share", "{of} utilization", ("total", "{of} utilization")),
}


@dataclass(frozen=True)
class Pooled(Ratio):
    """A ratio of totals over all replications, under the planner's name for it."""

    title: str

    def __str__(self) -> str:
        return self.title


class Gauge(NamedTuple):
    """A measure of one task, job, resource or pool, in one of so many periods of the day."""

    measure: str
    of: str
    within: float = 0.0
    period: int = 0
    periods: int = 1

    @property
    def hours(self) -> tuple[float, float]:
        return self.period * DAY / self.periods, (self.period + 1) * DAY / self.periods

    def name(self, pattern: str = "") -> str:
        text = (pattern or MEASURES[self.measure].title).format(
            of=self.of, within=spoken(self.within)
        )
        return text if self.periods == 1 else f"{text} at {'-'.join(map(clock, self.hours))}"

    def pooled(self) -> str | Pooled:
        """What a limit on the long run limits."""
        measure = MEASURES[self.measure]
        if measure.below is None:
            return self.name()
        return Pooled(self.name(measure.above[1]), self.name(measure.below[1]), self.name())

    @property
    def in_a_run(self) -> str:
        """The response that a limit on a share of runs limits."""
        return self.name() + " in a run" * (MEASURES[self.measure].below is not None)


def spoken(minutes: float) -> str:
    """In the largest unit that leaves a whole number, if any does."""
    whole = (u for u in ("d", "h", "min", "s") if not round(minutes / MINUTES[u], 9) % 1)
    unit = next(whole, "h" if minutes > 10 * HOUR else "min") if minutes else "min"
    return f"{minutes / MINUTES[unit]:,.10g} {unit}"


def jobs_of(parts: Parts, measure: str, of: str) -> set[str]:
    """The kinds of job that count in a measure."""
    if (kind := MEASURES[measure].of) == "job":
        return {of}
    return {task.job for task in parts.tasks if kind == "resource" or task.name == of}


def gauges(parts: Parts, limit: Limit, warm_up: float) -> list[Gauge]:
    """One, or one for each period of the day in which its jobs arrive."""
    whole = Gauge(limit.measure, limit.of, limit.within)
    if limit.per is None:
        return [whole]
    jobs = jobs_of(parts, limit.measure, limit.of)
    count, end = round(DAY / limit.per), warm_up + parts.horizon
    arriving = {
        period
        for source in parts.sources
        if source.job in jobs
        for period in _periods(source, count, warm_up, end)
    }
    return [whole._replace(period=k, periods=count) for k in sorted(arriving)] or [whole]


def _periods(source: Source, count: int, start: float, end: float) -> Iterator[int]:
    width = DAY / count
    if source.gap is None or source.gap.family != "fixed" or source.gap.mean <= width / 2:
        for k in range(count):
            if time_on(in_period(source.hours, k * width, (k + 1) * width), start, end) > 0:
                yield k
        return
    gap, weekly = source.gap.mean, time_on(source.hours, 0, WEEK)
    first, last = (math.ceil(time_on(source.hours, 0, t) / gap - 1e-9) for t in (start, end))
    for number in range(first, min(last, first + MOST_TIMETABLED)):
        rest = (number * gap + 1e-6) % weekly
        for opens, closes in source.hours:
            if 0 <= rest < closes - opens:
                yield int((opens + rest) % DAY // width)
            rest -= closes - opens
