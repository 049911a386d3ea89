"""The sheet `tasks`."""

from collections import Counter
from functools import cache, partial
from graphlib import CycleError, TopologicalSorter

from ..._basics.errors import InputError
from .._cells import Reader
from .._flow import ancestors, held_during
from .._hours import is_on
from .._mistakes import Row
from .._needs import Names, read_needs
from .._parts import Resource, Task, Time, Way
from .._records import Records

MOST_FAULTS = 10_000
NO_TIME = Time("fixed", (0.0,))


class Pools(Names):
    """The names that a task may need."""

    def __init__(self, resources: list[Resource]) -> None:
        super().__init__("resource", (row.pool for row in resources))
        self.members: dict[str, list[Resource]] = {}
        for row in resources:
            self.members.setdefault(row.pool, []).append(row)
        self._shifts = {row.name.casefold(): row.pool for row in resources}
        self.most_at_once = cache(self._most_at_once)

    def find(self, text: str) -> str:
        if text not in self and (pool := self._shifts.get(text.casefold())):
            raise InputError(f"{text!r} is one shift of {pool!r}; name the pool")
        alike = [pool for pool in self.members if pool.casefold().startswith(f"{text.casefold()} ")]
        if text not in self and alike[1:]:
            raise InputError(
                f"unknown resource {text!r}; if {alike[0]!r} and {alike[1]!r} are its shifts, "
                f"write {text} as their pool"
            )
        return super().find(text)

    def _most_at_once(self, pools: tuple[str, ...]) -> set[tuple[int, ...]]:
        """The numbers on duty in these pools at one time, each at its most."""
        members = [self.members[pool] for pool in pools]
        starts = {start for rows in members for row in rows for start, _ in row.hours}
        return {
            tuple(sum(row.most for row in rows if is_on(row.hours, start)) for rows in members)
            for start in starts
        }


def read_tasks(
    rows: list[Row], jobs: Names, resources: dict[Row, Resource], records: Records
) -> list[Task]:
    """Job by job, and each after those that it waits for."""
    names, pools = Names("task", (row["task"] for row in rows)), Pools([*resources.values()])
    tasks: dict[str, Task] = {}
    places: dict[str, Row] = {}
    for row in rows:
        task = _task(row, jobs, names, pools, records)
        if task.name and places.setdefault(task.name, row) is not row:
            line = places[task.name].line
            row.wrong("task", f"{task.name!r} is also in row {line}; each task needs its own name")
        elif task.name:
            tasks[task.name] = task
    for name, task in tasks.items():
        tasks[name] = _within_its_job(task, tasks, places[name])
    by_job: dict[str, list[Task]] = {task.job: [] for task in tasks.values()}
    for task in _in_order(tasks, places):
        by_job[task.job].append(task)
    for job in filter(None, by_job):
        whole = all(tasks[name].job for task in by_job[job] for name in task.after)
        if whole:
            _check_needs(by_job[job], places, pools)
    return [task for own in by_job.values() for task in own]


def _task(row: Row, jobs: Names, names: Names, pools: Pools, records: Records) -> Task:
    faults, per_fault = row.value("faults", Reader.number), row.value("time_per_fault", Reader.time)
    if faults and faults > MOST_FAULTS:
        row.wrong("faults", f"{faults:g} is over the limit of {MOST_FAULTS:,}")
    if faults and not row["time_per_fault"]:
        row.wrong("time_per_fault", "with faults, give the mean time of one")
    if per_fault and per_fault.mean and not row["faults"]:
        row.wrong("faults", "with time_per_fault, give the mean number of faults")
    if per_fault and per_fault.family not in ("fixed", "exponential"):
        row.wrong("time_per_fault", "each fault's time is exponential; give its mean alone")
    chance = row.value("chance", Reader.share)
    ways = row.read("needs", partial(read_needs, pools=pools, tasks=names)) if pools.members else ()
    return Task(
        job=row.read("job", jobs.find) or "",
        name=row.read("task", names.find) or "",
        after=row.read("after", names.find_all) or (),
        ways=ways or (),
        time=row.value("time", records.time) or NO_TIME,
        faults=faults or 0.0,
        time_per_fault=per_fault.mean if per_fault else 0.0,
        chance=1.0 if chance is None else chance,
        patience=row.value("patience", records.time),
    )


def _within_its_job(task: Task, tasks: dict[str, Task], row: Row) -> Task:
    """The task, less what it says of another job's tasks."""

    def foreign(column: str, named: list[str]) -> list[str]:
        others = [name for name in named if task.job and tasks[name].job not in (task.job, "")]
        for name in others:
            row.wrong(column, f"{name!r} is a task of {tasks[name].job}, not of {task.job}")
        return others

    strangers = foreign("after", list(task.after))
    kept = foreign("needs", [claim.until for way in task.ways for claim in way if claim.until])
    after = tuple(name for name in task.after if name not in strangers)
    return task._replace(after=after, ways=() if kept else task.ways)


def _in_order(tasks: dict[str, Task], places: dict[str, Row]) -> list[Task]:
    """As near to the sheet's order as may be. Each circle is named, and cut."""
    while True:
        sorter = TopologicalSorter({name: task.after for name, task in tasks.items()})
        try:
            sorter.prepare()
            break
        except CycleError as error:
            circle: list[str] = error.args[1]
        first = min(range(1, len(circle)), key=lambda k: places[circle[k]].line)
        name, path = circle[first], [*circle[first:], *circle[1 : first + 1]]
        path = path if len(path) <= 12 else [*path[:6], "...", *path[-5:]]
        places[name].wrong("after", f"the tasks go in a circle: {' → '.join(path)}")
        after = tuple(other for other in tasks[name].after if other != circle[first - 1])
        tasks[name] = tasks[name]._replace(after=after)
    ordered, ready = [], list(sorter.get_ready())
    while ready:
        ready.remove(name := min(ready, key=lambda name: places[name].line))
        ordered.append(tasks[name])
        sorter.done(name)
        ready += sorter.get_ready()
    return ordered


def _check_needs(tasks: list[Task], places: dict[str, Row], pools: Pools) -> None:
    """An alternative that is out of reach is no mistake, while another is within it."""
    before, held = ancestors(tasks), held_during(tasks)
    for task in tasks:
        certain = _amounts(tuple(c for kept in held[task.name] if len(kept) == 1 for c in kept[0]))
        faults = [_misuse(way, before[task.name], pools) for way in task.ways]
        shortages = [_shortage(w, pools) or _blocks_itself(w, certain, pools) for w in task.ways]
        if fault := next(filter(None, faults + shortages * all(shortages)), ""):
            places[task.name].wrong("needs", fault)


def _amounts(way: Way) -> Counter[str]:
    amounts = Counter[str]()
    for claim in way:
        amounts[claim.pool] += claim.amount
    return amounts


def _misuse(way: Way, earlier: set[str], pools: Pools) -> str:
    teams = [claim for claim in way if pools.members[claim.pool][0].team]
    if len(teams) > 1:
        return "a task can have only one team, as its time is that team's person-time"
    if teams and (teams[0].amount > 1 or teams[0].until):
        return f"{teams[0].pool} is a team, which works whole and on one task; give its name alone"
    if late := next((claim.until for claim in way if claim.until in earlier), ""):
        return f"nothing can be kept until {late!r}, which ends before this task begins"
    return ""


def _shortage(way: Way, pools: Pools) -> str:
    """Why no design could meet the needs in this way."""
    amounts = _amounts(way)
    for pool, amount in amounts.items():
        if amount > (most := max(pools.most_at_once((pool,)))[0]):
            return f"it needs {amount:,} of {pool}, and the most on duty at once is {most:,}"
    wanted = list(amounts.values())
    if not any(all(map(int.__ge__, duty, wanted)) for duty in pools.most_at_once(tuple(amounts))):
        return f"{' and '.join(amounts)} are never on duty together in these numbers"
    return ""


def _blocks_itself(way: Way, held: Counter[str], pools: Pools) -> str:
    for pool, amount in _amounts(way).items():
        if held[pool] + amount > (most := sum(row.most for row in pools.members[pool])):
            return (
                f"the job still holds {held[pool]:,} of {pool}, and the most is {most:,}; "
                "what a job holds need not be named again"
            )
    return ""
