"""An operation as the arrays that drive the loop."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...kernels import poisson_table
from .._flow import cycle, held_during
from .._hours import is_on
from .._parts import ALWAYS, DAY, WEEK, Hours, Parts, Resource, Task, Time, Way
from . import arrays
from .arrays import FAMILIES, Model

JOBS_TO_CLOSE = 10
"""Arrivals go on after the horizon for as long as this many jobs take, but at most for a run."""
RUNS_TO_DRAIN, JOBS_TO_DRAIN, WEEKS_TO_DRAIN = 10, 100, 8
"""A job is stranded if it outlasts the horizon by the most of so many runs, jobs and weeks."""
AGES = 200 * 365 * DAY


class Watch(NamedTuple):
    """Asks for tallies of one "task", "job" or "resource", in `cells` periods that repeat."""

    kind: str
    name: str
    within: float = 0.0
    width: float = math.inf
    cells: int = 1


class _Rows:
    """An array of records, in the making."""

    def __init__(self, dtype: np.dtype[Any], *, from_one: bool = False) -> None:
        self._dtype = dtype
        self.rows: list[dict[str, float]] = [{}] if from_one else []

    def add(self, **fields: float) -> int:
        self.rows.append(fields)
        return len(self.rows) - 1

    def extend(self, name: str, rows: Iterable[dict[str, float]]) -> dict[str, int]:
        """Add rows, and give the fields by which another record refers to them."""
        rows, first = list(rows), len(self.rows)
        self.rows += rows
        return {name: first, f"{name}_end": len(self.rows)}

    def array(self) -> Any:
        names = self._dtype.names or ()
        return np.array([tuple(row.get(n, 0) for n in names) for row in self.rows], self._dtype)


class Encoding:
    """`model` holds the arrays, and `cells` the place of each watch's tallies."""

    def __init__(self, parts: Parts, warm_up: float, watches: Sequence[Watch]) -> None:
        self._parts = parts
        self.resources = [row for rows in parts.pools.values() for row in rows]
        self._pools = {name: number for number, name in enumerate(parts.pools)}
        self._tasks = {task.name: number for number, task in enumerate(parts.tasks)}
        self._inputs = {name: number for number, name in enumerate(parts.inputs)}
        self._levels = sorted({source.priority for source in parts.sources})
        self._times, self._pieces, self._queues, self._claims = (
            _Rows(dtype, from_one=True)
            for dtype in (arrays.TIME, arrays.PIECE, arrays.QUEUE, arrays.CLAIM)
        )
        self._watches, self._shifts = _Rows(arrays.WATCH), _Rows(arrays.SHIFT)
        self._successors: list[int] = []
        self._faults: list[float] = []
        self._first_queues: dict[tuple[tuple[Way, ...], bool], int] = {}
        self.cells: dict[Watch, slice] = {}
        self.size = 1
        """Cell 0 is for work that piles up."""
        self._watching: dict[tuple[str, str], list[Watch]] = {}
        for watch in dict.fromkeys(watches):
            self.cells[watch] = slice(self.size, self.size + watch.cells)
            self.size += watch.cells
            self._watching.setdefault(watch[:2], []).append(watch)
        jobs, tasks = self._jobs_and_tasks()
        sources, resources, pools = self._sources(), self._resource_rows(), self._pool_rows()
        self.model = Model(
            span=self._span(warm_up),
            times=self._times.array(),
            pieces=self._pieces.array(),
            shifts=self._shifts.array(),
            changes=self._changes(),
            sources=sources,
            jobs=jobs,
            tasks=tasks,
            successors=np.array(self._successors, np.uint32),
            faults=np.array(self._faults, np.float64),
            queues=self._queues.array(),
            claims=self._claims.array(),
            pools=pools,
            resources=resources,
            watches=self._watches.array(),
        )

    def _span(self, warm_up: float) -> Any:
        parts, end = self._parts, warm_up + self._parts.horizon
        jobs = parts.jobs.values()
        longest = max(sum(task.mean for task in tasks) for tasks in jobs)
        drain = max(RUNS_TO_DRAIN * end, min(JOBS_TO_DRAIN * longest, AGES), WEEKS_TO_DRAIN * WEEK)
        closing = end + min(end, max(warm_up, JOBS_TO_CLOSE * longest, DAY))
        # Queues are compared at the same time of day or week. A run from empty need not settle.
        look_back = max(end / 2 // repeat, 1) * repeat if (repeat := cycle(parts)) else end / 2
        middle = end - look_back if warm_up and look_back < end else math.inf
        first_plan = 1 + max(map(len, jobs))
        return np.array([(warm_up, end, closing, end + drain, middle, first_plan)], arrays.SPAN)

    def _watched(self, kind: str, name: str) -> dict[str, int]:
        return self._watches.extend(
            "watches",
            (
                {
                    "within": w.within,
                    "width": w.width,
                    "cell": self.cells[w].start,
                    "cells": w.cells,
                }
                for w in self._watching.get((kind, name), ())
            ),
        )

    def _time(self, time: Time | None) -> int:
        if time is None:
            return 0
        numbers = time.numbers
        if time.family == "lognormal":
            variance = math.log1p((numbers[1] / numbers[0]) ** 2)
            numbers = (math.log(numbers[0]) - variance / 2, math.sqrt(variance))
        elif time.family == "gamma":
            numbers = ((numbers[0] / numbers[1]) ** 2, numbers[1] ** 2 / numbers[0])
        fields = dict(zip("abc", numbers, strict=False))
        records = self._inputs.get(time.records, 0)
        return self._times.add(family=FAMILIES.index(time.family), records=records, **fields)

    def _week(self, hours: Hours) -> dict[str, int]:
        pieces, area, starts = [], 0.0, _breaks([hours])
        for start, end in zip(starts, [*starts[1:], WEEK], strict=True):
            pieces.append({"start": start, "rate": float(is_on(hours, start)), "area": area})
            area += pieces[-1]["rate"] * (end - start)
        return self._pieces.extend("pieces", pieces)

    def _sources(self) -> Any:
        rows, jobs = _Rows(arrays.SOURCE), list(self._parts.jobs)
        for source in self._parts.sources:
            rows.add(
                job=jobs.index(source.job),
                gap=self._time(source.gap),
                poisson=source.poisson,
                recorded=bool(source.records),
                records=self._inputs.get(source.records, 0),
                level=self._levels.index(source.priority),
                **({} if source.hours == ALWAYS or source.records else self._week(source.hours)),
            )
        return rows.array()

    def _jobs_and_tasks(self) -> tuple[Any, Any]:
        jobs, rows = _Rows(arrays.JOB), _Rows(arrays.TASK)
        for job, tasks in self._parts.jobs.items():
            successors: dict[str, list[int]] = {task.name: [] for task in tasks}
            for position, task in enumerate(tasks):
                for name in task.after:
                    successors[name].append(position)
            last = sum(not later for later in successors.values())
            watches = self._watched("job", job)
            jobs.add(tasks=len(rows.rows), size=len(tasks), last_tasks=last, **watches)
            held = held_during(tasks)
            priorities = {source.priority for source in self._parts.sources if source.job == job}
            for position, task in enumerate(tasks):
                follows = successors[task.name] == [position + 1]
                first, faults = len(self._successors), len(self._faults)
                self._successors += successors[task.name]
                self._faults += poisson_table(task.faults).tolist() if task.faults else []
                rows.add(
                    chance=task.chance,
                    time=self._time(task.time),
                    patience=self._time(task.patience),
                    time_per_fault=task.time_per_fault,
                    faults=faults,
                    faults_end=len(self._faults) if task.faults else 0,
                    before=len(task.after),
                    leads=follows and len(tasks[position + 1].after) == 1,
                    successors=first,
                    successors_end=len(self._successors),
                    queue=self._queue(
                        task, task.patience is None and not held[task.name], priorities
                    ),
                    **self._watched("task", task.name),
                )
        return jobs.array(), rows.array()

    def _queue(self, task: Task, unbounded: bool, priorities: Iterable[float]) -> int:
        """The first of the task's queues, which has one for each priority; 0 if it needs none."""
        if not task.ways:
            return 0
        rows = self._queues.rows
        first = self._first_queues.setdefault((task.ways, unbounded), len(rows))
        if first == len(rows):
            rows += ({"unbounded": unbounded} for _ in self._levels)
        for queue in sorted(first + self._levels.index(priority) for priority in priorities):
            if "claims" not in rows[queue]:
                rows[queue]["claims"] = len(self._claims.rows)
                for way in task.ways:
                    self._way(way, queue)
                rows[queue]["claims_end"] = len(self._claims.rows)
        return first

    def _way(self, way: Way, queue: int) -> None:
        totals: Counter[str] = Counter()
        end = len(self._claims.rows) + len(way)
        for pool, amount, until in way:
            totals[pool] += amount
            self._claims.add(
                pool=self._pools[pool],
                amount=amount,
                total=totals[pool],
                until=self._tasks[until] + 1 if until else 0,
                way_end=end,
                queue=queue,
            )

    def _resource_rows(self) -> Any:
        rows = _Rows(arrays.RESOURCE)
        for row in self.resources:
            rows.add(
                pool=self._pools[row.pool],
                by_period=any(w.cells > 1 for w in self._watching.get(("resource", row.name), ())),
                starts_on=is_on(row.hours, 0.0),
                **(self._week(row.hours) if row.team else {}),
                **self._watched("resource", row.name),
            )
        return rows.array()

    def _pool_rows(self) -> Any:
        rows, first = _Rows(arrays.POOL), 0
        for members in self._parts.pools.values():
            team = self._team(members, first) if members[0].team else {}
            single = len(members) == 1 and not team
            rows.add(resources=first, resources_end=first + len(members), single=single, **team)
            first += len(members)
        return rows.array()

    def _team(self, members: Sequence[Resource], first: int) -> dict[str, int]:
        starts = _breaks(row.hours for row in members)
        week = self._pieces.extend("pieces", ({"start": start} for start in starts))
        for piece, start in enumerate(starts[:-1], week["pieces"]):
            for resource, row in enumerate(members, first):
                if is_on(row.hours, start):
                    self._shifts.add(piece=piece, resource=resource)
        return week | {"team": True}

    def _changes(self) -> Any:
        changes = [
            (time or WEEK, number, is_on(row.hours, time))
            for number, row in enumerate(self.resources)
            for time in _breaks([row.hours])[:-1]
            if is_on(row.hours, time) != is_on(row.hours, time - 0.5)
        ]
        return np.array(sorted(changes) or [(math.inf, 0, False)], arrays.CHANGE)


def _breaks(every: Iterable[Hours]) -> list[float]:
    return sorted({0.0, WEEK, *(time for hours in every for pair in hours for time in pair)})
