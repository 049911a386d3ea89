"""The sheet `arrivals`."""

import math
import re
from functools import partial

from ..._basics.errors import InputError
from .._cells import Reader, read_unit, shown
from .._hours import open_days, read_hours, time_on
from .._mistakes import Row
from .._needs import Names
from .._parts import ALWAYS, HOUR, MINUTES, WEEK, Hours, Source, Time
from .._records import Records

KINDS = ("every", "per_hour", "records")
MOST_PRIORITIES = 50
PER = re.compile(r"(.+?)(?: an? | per | ?/ ?)([a-z]+)", re.IGNORECASE)


def read_arrivals(rows: list[Row], jobs: Names, records: Records) -> dict[Row, Source]:
    sources: dict[Row, Source] = {}
    priorities: dict[str, set[float]] = {}
    levels: set[float] = set()
    for row in rows:
        job, priority = row.read("job", jobs.find), row.value("priority", _priority)
        if priority is not None and priority not in levels:
            levels.add(priority)
            if len(levels) == MOST_PRIORITIES + 1:
                row.wrong("priority", f"there are over the limit of {MOST_PRIORITIES} priorities")
        if (source := _source(row, records)) and job:
            priorities.setdefault(job, set()).update([] if priority is None else [priority])
            sources[row] = source._replace(
                job=job, priority=math.inf if priority is None else priority
            )
    for row, source in sources.items():  # a priority that is written once serves all a job's rows
        if not row["priority"] and len(priorities[source.job]) == 1:
            sources[row] = source._replace(priority=min(priorities[source.job]))
    return sources


def _priority(reader: Reader, text: str) -> float:
    if text.isalpha():
        raise InputError(f"{shown(text)} must be a number: 1 is served before 2")
    return reader.number(text)


def _rate(hours: Hours, reader: Reader, text: str) -> float:
    """An hour's arrivals. So many a day or a week are spread over that day's or week's `hours`."""
    if not (per := PER.fullmatch(text)):
        return reader.number(text)
    unit, weekly = read_unit(per[2]), time_on(hours, 0, WEEK)
    minutes = {"d": weekly / open_days(hours), "wk": weekly}.get(unit, MINUTES[unit])
    return reader.number(per[1]) * HOUR / minutes


def _source(row: Row, records: Records) -> Source | None:
    hours = row.read("hours", read_hours) or ALWAYS
    gap, rate = row.value("every", records.time), row.value("per_hour", partial(_rate, hours))
    stamps = row.read("records", records.arrivals)
    if len(given := [kind for kind in KINDS if row[kind]]) != 1:
        wanted = "only one" if given else "one"
        row.wrong((given or ["per_hour"])[-1], f"fill in {wanted} of every, per_hour and records")
    elif stamps and row["hours"]:
        row.wrong("hours", "recorded arrivals have their own hours; leave this blank")
    elif stamps:
        return Source("", None, False, stamps.hours, stamps.name, 0.0, stamps.per_week)
    elif gap and gap.mean == 0:
        row.wrong("every", "the time between two jobs must be above 0")
    elif rate == 0:
        return Source("", None, True, hours, "", 0.0, 0.0)
    elif gap := Time("exponential", (HOUR / rate,)) if rate else gap:
        return Source("", gap, bool(rate), hours, "", 0.0, time_on(hours, 0, WEEK) / gap.mean)
    return None


def check_arrivals(
    sources: dict[Row, Source], tasks: list[Row], horizon: float | None, warm_up: float | None
) -> None:
    """Each job has tasks, and arrives while jobs are measured."""
    with_tasks = Names("job", (row["job"] for row in tasks))
    start, length = warm_up or 0.0, horizon or WEEK
    first: dict[str, Row] = {}
    arriving = set()
    for row, source in sources.items():
        first.setdefault(source.job, row)
        if source.per_week and time_on(source.hours, start, start + length):
            arriving.add(source.job)
    for job, row in first.items():
        if tasks and job not in with_tasks:
            row.wrong("job", f"{job!r} has no row in tasks")
        elif job not in arriving and sources[row].per_week:
            column = "records" if row["records"] else "hours"
            row.wrong(column, f"no {job} arrives in the horizon; time 0 is a Monday at 00:00")
        elif job not in arriving:
            row.wrong("per_hour", f"no {job} ever arrives")
