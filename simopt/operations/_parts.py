"""What an operation's tables say, once they are checked. Every time is in minutes."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

HOUR, DAY, WEEK = 60.0, 1440.0, 10_080.0
MINUTES = {"s": 1 / 60, "min": 1.0, "h": HOUR, "d": DAY, "wk": WEEK}
MOST_TASKS_A_RUN = 5_000_000
"""On average, in the warm-up and the horizon together."""

Hours = tuple[tuple[float, float], ...]
"""Stretches of the week, in order and apart, in minutes from Monday at 00:00."""
ALWAYS: Hours = ((0.0, WEEK),)


class Time(NamedTuple):
    """A length of time, which may be random."""

    family: str
    numbers: tuple[float, ...]
    """As the cell gives them. For records: their mean, and the minutes in their unit."""
    records: str = ""
    """The name of the problem's input, where the family is "records"."""

    @property
    def mean(self) -> float:
        if self.family in ("uniform", "triangular"):
            return sum(self.numbers) / len(self.numbers)
        return self.numbers[0]


class Claim(NamedTuple):
    """So many of one pool, kept to the end of the task `until`, or else of the task itself."""

    pool: str
    amount: int = 1
    until: str = ""


Way = tuple[Claim, ...]
"""One way to meet all of a task's needs."""


class Resource(NamedTuple):
    name: str
    cost: float
    least: int
    most: int
    today: int | None
    hours: Hours
    pool: str
    """Its own name, where it is in no pool."""
    team: bool


class Source(NamedTuple):
    """A row of `arrivals`."""

    job: str
    gap: Time | None
    """The time between two, counted in `hours` only. None for recorded time stamps."""
    poisson: bool
    hours: Hours
    records: str
    priority: float
    per_week: float
    """The mean number of arrivals."""


class Task(NamedTuple):
    job: str
    name: str
    after: tuple[str, ...]
    ways: tuple[Way, ...]
    """In order of preference; none for a task that needs nothing."""
    time: Time
    faults: float
    time_per_fault: float
    chance: float
    patience: Time | None

    @property
    def mean(self) -> float:
        return self.time.mean + self.faults * self.time_per_fault


class Limit(NamedTuple):
    measure: str
    of: str
    within: float
    ceiling: bool
    level: float
    runs: float | None
    per: float | None
    observed: float | None


@dataclass(frozen=True)
class Parts:
    unit: str
    horizon: float
    warm_up: float | None
    resources: tuple[Resource, ...]
    sources: tuple[Source, ...]
    tasks: tuple[Task, ...]
    """A job's tasks stand together, and each comes after those that it waits for."""
    limits: tuple[Limit, ...]

    @property
    def jobs(self) -> dict[str, list[Task]]:
        jobs: dict[str, list[Task]] = {}
        for task in self.tasks:
            jobs.setdefault(task.job, []).append(task)
        return jobs

    @property
    def pools(self) -> dict[str, list[Resource]]:
        pools: dict[str, list[Resource]] = {}
        for resource in self.resources:
            pools.setdefault(resource.pool, []).append(resource)
        return pools

    @property
    def teams(self) -> set[str]:
        return {row.pool for row in self.resources if row.team}

    @property
    def open_rows(self) -> list[Resource]:
        """The resources whose number is to be chosen; all of them, where none is."""
        return [row for row in self.resources if row.least < row.most] or list(self.resources)

    @property
    def _times(self) -> list[Time]:
        rows = (*self.sources, *self.tasks)
        return [cell for row in rows for cell in row if isinstance(cell, Time)]

    @property
    def inputs(self) -> list[str]:
        """The names of the records, in the order in which the problem declares them."""
        names = [source.records for source in self.sources] + [t.records for t in self._times]
        return list(dict.fromkeys(filter(None, names)))

    @property
    def rates(self) -> dict[str, str]:
        """The jobs that come only by `per_hour`, by the name of the factor on their rate."""
        others = {source.job for source in self.sources if not source.poisson}
        taken = {*self.inputs, *(row.name for row in self.resources)}
        jobs = [job for job in self.jobs if job not in others]
        return {f"{job} per_hour" if job in taken else job: job for job in jobs}

    def scaled(self, factors: Mapping[str, float]) -> "Parts":
        """With those jobs' rates multiplied."""

        def scale(source: Source) -> Source:
            if source.gap is None or (factor := factors.get(source.job)) is None:
                return source
            gap = source.gap._replace(numbers=(source.gap.mean / factor,))
            return source._replace(gap=gap, per_week=source.per_week * factor)

        return replace(self, sources=tuple(map(scale, self.sources)))

    @property
    def is_random(self) -> bool:
        chancy = any(task.faults or 0 < task.chance < 1 for task in self.tasks)
        return chancy or bool(self.inputs) or any(time.family != "fixed" for time in self._times)

    @property
    def tasks_a_minute(self) -> float:
        jobs = self.jobs
        return sum(source.per_week * len(jobs[source.job]) for source in self.sources) / WEEK
