"""What follows from the order of tasks, without simulating."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from statistics import fmean

from ._hours import cycle_of, time_on
from ._parts import ALWAYS, WEEK, Parts, Task, Way

LONG_TASK = 0.25
"""Of a stretch on duty."""


def ancestors(tasks: Sequence[Task]) -> dict[str, set[str]]:
    """All that must end before each of one job's tasks, which are in order."""
    before: dict[str, set[str]] = {}
    for task in tasks:
        before[task.name] = set(task.after).union(*(before[name] for name in task.after))
    return before


def held_during(tasks: Sequence[Task]) -> dict[str, list[list[Way]]]:
    """What a job is sure to hold while it waits for each task: for each earlier task that leaves
    it something, the claims that are kept in each of that task's ways."""
    before = ancestors(tasks)
    held: dict[str, list[list[Way]]] = {task.name: [] for task in tasks}
    for holder in tasks:
        if holder.chance < 1 or not any(claim.until for way in holder.ways for claim in way):
            continue
        for name in (name for name in held if holder.name in before[name]):
            kept = [
                tuple(c for c in way if c.until == name or name in before.get(c.until, ()))
                for way in holder.ways
            ]
            held[name] += [kept] if all(kept) else []
    return held


def time_on_duty(parts: Parts, design: Mapping[str, float]) -> dict[str, float]:
    """For each pool, its members' minutes on duty in a week."""
    return {
        pool: sum(design[row.name] * time_on(row.hours, 0, WEEK) for row in rows)
        for pool, rows in parts.pools.items()
    }


def _schedule(
    parts: Parts, design: Mapping[str, float]
) -> tuple[dict[str, float], dict[str, float]]:
    """Each task's mean length, and about when it ends if its job never waits."""
    pools, duty = parts.pools, time_on_duty(parts, design)
    lengths: dict[str, float] = {}
    ends: dict[str, float] = {}
    for task in parts.tasks:
        teams = [c.pool for way in task.ways[:1] for c in way if pools[c.pool][0].team]
        lengths[task.name] = task.mean / ((duty[teams[0]] / WEEK if teams else 1.0) or 1.0)
        start = max((ends[name] for name in task.after), default=0.0)
        ends[task.name] = start + task.chance * lengths[task.name]
    return lengths, ends


def longest_job(parts: Parts) -> float:
    """About how long it takes, with the most of everything and no waiting."""
    return max(_schedule(parts, {row.name: row.most for row in parts.resources})[1].values())


def work_asked(parts: Parts, design: Mapping[str, float]) -> dict[str, float]:
    """For each pool, the minutes of work asked of it in a week, if no job waited or was lost and
    each had its first choice. The design matters where something is held while a team works."""
    pools, (lengths, ends) = parts.pools, _schedule(parts, design)
    work, jobs = dict.fromkeys(pools, 0.0), dict.fromkeys(parts.jobs, 0.0)
    for source in parts.sources:
        jobs[source.job] += source.per_week
    for task in parts.tasks:
        for pool, amount, until in task.ways[0] if task.ways else ():
            own = task.mean if pools[pool][0].team else lengths[task.name]
            kept = max(ends[until] - ends[task.name], 0.0) if until else 0.0
            work[pool] += jobs[task.job] * task.chance * amount * (own + kept)
    return work


def working_late(parts: Parts) -> list[str]:
    """The pools whose tasks are long beside a stretch on duty, so that much work runs past its
    end. A team stops with its shift."""
    jobs = {job: sum(s.per_week for s in parts.sources if s.job == job) for job in parts.jobs}
    late = []
    for pool, rows in parts.pools.items():
        stretches = [end - start for row in rows if row.hours != ALWAYS for start, end in row.hours]
        tasks = [
            (jobs[task.job] * task.chance * task.mean, task.mean)
            for task in parts.tasks
            if any(claim.pool == pool for way in task.ways[:1] for claim in way)
        ]
        # The task in hand as a shift ends is picked by its share of the work.
        work, weighted = sum(w for w, _ in tasks), sum(w * mean for w, mean in tasks)
        if stretches and not rows[0].team and weighted > LONG_TASK * fmean(stretches) * work:
            late.append(pool)
    return late


def is_overloaded(parts: Parts, design: Mapping[str, float]) -> bool:
    """Whether the work that cannot leave, or go elsewhere, fills all of some pool's time."""
    leaving = {task.job for task in parts.tasks if task.patience}
    tasks = (
        task._replace(ways=()) if task.job in leaving or len(task.ways) > 1 else task
        for task in parts.tasks
    )
    work, duty = work_asked(replace(parts, tasks=tuple(tasks)), design), time_on_duty(parts, design)
    return any(work[pool] > duty[pool] * (1 - 1e-9) for pool in work)


def cycle(parts: Parts) -> float:
    """A day or a week, after which arrivals and shifts repeat; 0 where they never vary."""
    if any(source.records for source in parts.sources):
        return WEEK
    return cycle_of([r.hours for r in parts.resources] + [s.hours for s in parts.sources])
