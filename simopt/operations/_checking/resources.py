"""The sheet `resources`."""

from .._cells import Reader, read_yes
from .._hours import read_hours, time_on
from .._mistakes import Row
from .._needs import Names
from .._parts import ALWAYS, Resource

MOST_OF_ONE = 100_000
TOTALS = ("total", "totals", "grand total", "subtotal", "sum")


def read_resources(rows: list[Row]) -> dict[Row, Resource]:
    """A row with a mistake is kept, with stand-ins, so that other sheets may still name it."""
    pools = Names("pool", (row["pool"] or row["resource"] for row in rows))
    resources: dict[Row, Resource] = {}
    named: dict[str, Row] = {}
    for row in rows:
        name, cost = row.read("resource", str), row.value("cost", Reader.number)
        least, most, today = (row.value(c, Reader.count) for c in ("least", "most", "today"))
        hours, team = row.read("hours", read_hours), row.read("team", read_yes)
        if most is not None and most > MOST_OF_ONE:
            row.wrong("most", f"{most:,} is over the limit of {MOST_OF_ONE:,}")
        if least is not None and most is not None:
            if least > most:
                row.wrong("least", f"{least:,} is more than most, which is {most:,}")
            elif today is not None and not least <= today <= most:
                row.wrong(
                    "today", f"{today:,} lies outside {least:,} to {most:,}; widen that range"
                )
        if name is None:
            continue
        if (first := named.setdefault(name.casefold(), row)) is not row:
            row.wrong("resource", f"{name!r} is also in row {first.line}; shifts need own names")
        if name.casefold().rstrip(":") in TOTALS:
            row.wrong("resource", "a row of totals would count as a resource; delete it")
        if not row["pool"] and any(mark in name for mark in ",;"):
            row.wrong("resource", "a name that tasks need cannot hold a comma or a semicolon")
        pool = pools.find(row["pool"] or name)
        most = MOST_OF_ONE if most is None else max(most, least or 0)
        resources[row] = Resource(
            name, cost or 0.0, least or 0, most, today, hours or ALWAYS, pool, bool(team)
        )
    _check_pools(resources)
    return resources


def _check_pools(resources: dict[Row, Resource]) -> None:
    first: dict[str, tuple[Row, Resource]] = {}
    for row, resource in resources.items():
        other_row, other = first.setdefault(resource.pool, (row, resource))
        if other.team != resource.team:
            row.wrong("team", f"it differs from row {other_row.line}, which is in the same pool")
    pools = Names("pool", first)
    for row, resource in resources.items():
        if resource.name in pools and pools.find(resource.name) != resource.pool:
            row.wrong("resource", f"{resource.name!r} is also the name of a pool that it is not in")


def check_duty(
    resources: dict[Row, Resource], horizon: float | None, warm_up: float | None
) -> None:
    for row, resource in resources.items():
        if horizon and warm_up is not None and not time_on(resource.hours, 0, warm_up + horizon):
            row.wrong(
                "hours",
                f"{resource.name} is never on duty in a run, which starts on a Monday at 00:00; "
                "change the hours or lengthen the horizon",
            )
