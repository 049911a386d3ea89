"""The sheet `limits`."""

from collections.abc import Callable
from functools import partial

from ..._basics.errors import InputError
from .._cells import Reader, shown
from .._columns import COLUMNS
from .._measures import MEASURES
from .._mistakes import Row
from .._needs import Names
from .._parts import DAY, Limit, Resource, Task

SHORTEST_PERIOD = 5.0
LEVELS: dict[str, Callable[[Reader, str], float]] = {
    "time": Reader.duration,
    "share": Reader.share,
    "count": Reader.number,
}


def read_limits(
    rows: list[Row], jobs: Names, tasks: list[Task], resources: dict[Row, Resource]
) -> list[Limit]:
    """A row with both at_most and at_least makes two limits."""
    subjects = {
        "task": Names("task", (task.name for task in tasks)),
        "job": jobs,
        "resource": Names(
            "resource or pool", (n for row in resources.values() for n in (row.pool, row.name))
        ),
    }
    knows_today = all(row["today"] or r.least == r.most for row, r in resources.items())
    limits = []
    for row in rows:
        name = row.read("measure", _measure)
        within, runs, per = row.value("within", Reader.duration), _runs(row), _period(row)
        if not row["at_most"] and not row["at_least"]:
            row.wrong("at_most", "fill in at_most or at_least")
        if name is None:
            continue
        measure = MEASURES[name]
        of = row.read("of", partial(_subject, name, subjects)) if subjects[measure.of] else None
        if name == "in_time" and not row["within"]:
            row.wrong("within", "in_time needs the longest wait that counts as in time")
        if name != "in_time" and row["within"]:
            row.wrong("within", f"this is for in_time only; {name} takes at_most or at_least")
        most, least = (row.value(side, LEVELS[measure.level]) for side in ("at_most", "at_least"))
        if most is not None and least is not None and least > most:
            row.wrong("at_least", "it is above at_most")
        if most == 1 and name in ("lost", "in_time") and not row["at_most"].endswith("%"):
            row.wrong("at_most", "1 is 100%, which limits nothing; for one in a hundred write 1%")
        observed = row.value("observed", LEVELS[measure.level])
        if row["observed"] and not knows_today:
            row.wrong("observed", "this needs today, in every row of resources that is left open")
        limits += [
            Limit(name, of, within or 0.0, ceiling, level, runs, per, observed)
            for ceiling, level in ((True, most), (False, least))
            if of and level is not None
        ]
    return list(dict.fromkeys(limits))


def _measure(text: str) -> str:
    """No nearest name is offered: that of "waiting time" is in_time."""
    name = text.casefold().replace(" ", "_").replace("utilisation", "utilization")
    if name not in MEASURES:
        raise InputError(f"unknown measure {shown(text)}; write {COLUMNS['limits']['measure']}")
    return name


def _subject(measure: str, subjects: dict[str, Names], text: str) -> str:
    wanted = MEASURES[measure].of
    kind = next((kind for kind, names in subjects.items() if text in names), None)
    if kind and text not in subjects[wanted]:
        own = " or ".join(name for name in MEASURES if MEASURES[name].of == kind)
        raise InputError(
            f"{shown(text)} is a {kind}, and {measure} is of a {wanted}; a {kind} has {own}"
        )
    return subjects[wanted].find(text)


def _runs(row: Row) -> float | None:
    runs = row.value("runs", Reader.share)
    if runs in (0, 1):
        row.wrong("runs", "it must lie between 0% and 100%, as no test can show 100%; try 99%")
    return runs


def _period(row: Row) -> float | None:
    per = row.value("per", Reader.duration)
    if per is None:
        return None
    if not SHORTEST_PERIOD <= per <= DAY or abs(DAY / per - round(DAY / per)) > 1e-3:
        row.wrong("per", "a period must divide the day, and be from 5 min to 24 h, like 2 h")
        return None
    return DAY / round(DAY / per)
