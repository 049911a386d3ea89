"""`simopt inputs`."""

from collections.abc import Sequence
from typing import Annotated

from cyclopts import Parameter

from ._arguments import AsJson
from ._figures import Out, check_out, deliver


def command(
    file: str,
    /,
    *,
    column: Annotated[Sequence[str], Parameter(negative=(), show_default=False)] = (),
    start: str | None = None,
    end: str | None = None,
    unit: str | None = None,
    cycle: str | None = None,
    interval: str | None = None,
    dayfirst: bool | None = None,
    out: Out = None,
    json: AsJson = False,
) -> None:
    """Show a log as simopt sees it: profile, spread, correlation, trend and fitted families.

    Args:
        file: A CSV, TSV or xlsx file (book.xlsx#sheet), with a row a record.
        column: A column of time stamps or values. May be repeated. By default, the earliest
            column of dates and each column of numbers.
        start: The column that says when each record began.
        end: The column that says when it ended, for durations.
        unit: Of durations: s, min, h or d.
        cycle: The time after which arrivals repeat their pattern: 1D (the default), 1W, 8h.
        interval: The table holds counts, a row a cycle and a column an interval of this length.
        dayfirst: Whether 01/02/2026 is in February, where no date shows it.
    """
    from ..records import summarize

    check_out(out, "inputs")
    summary = summarize(
        file,
        columns=column,
        start=start,
        end=end,
        unit=unit,
        cycle=cycle,
        interval=interval,
        dayfirst=dayfirst,
    )
    deliver(summary, "inputs", json, out)
