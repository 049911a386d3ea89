"""A log, or a problem's inputs, as the product sees them."""

import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from .._basics.errors import InputError
from .._display.text import Printable
from .._files import Table
from .._inputs import Arrivals, Input, Log, Recorded, split_source
from ._portraits import Portrait, portrait

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from .._modelling import Problem

MOST_COLUMNS = 6
LABEL = re.compile(r"\b(id|no|nr|number|code|index|row|zip|phone|year|month)\b|^#$")
"""A heading under which numbers are labels."""


@dataclass(frozen=True, repr=False)
class Summary(Printable):
    """A portrait of each input."""

    inputs: Mapping[str, Portrait]
    notes: tuple[str, ...] = ()

    def __str__(self) -> str:
        return "\n\n".join([*map(str, self.inputs.values()), *self.notes])

    def to_dict(self) -> dict[str, Any]:
        inputs = {name: one.to_dict() for name, one in self.inputs.items()}
        return {"inputs": inputs, "notes": list(self.notes)}

    def to_frame(self) -> "pd.DataFrame":
        """A row for each input."""
        import pandas as pd

        return pd.DataFrame(
            {"input": name, **one.figures, "trend": one.trend.change if one.trend else 0.0}
            for name, one in self.inputs.items()
        )

    def plot(self, brief: bool = False) -> "Figure":
        """Each input's profile, spread, correlation and trend, and its Q-Q plots. A `brief` one
        has a single row for each."""
        from ._figures import draw

        return draw([one for one in self.inputs.values() if one.figures], brief)


def summarize(
    source: "str | os.PathLike[str] | Table | Input | Problem",
    *,
    columns: Iterable[str] = (),
    start: str | None = None,
    end: str | None = None,
    unit: str | None = None,
    cycle: str | None = None,
    interval: str | None = None,
    dayfirst: bool | None = None,
) -> Summary:
    """Say what was read from a log, and what it looks like. A problem gives its own inputs.

    In a file, the earliest column of dates is taken as arrivals, and each later one as the end of
    a stage. Each column of numbers is taken as values. `columns`, `start` and `end` choose
    otherwise. With an `interval`, the table holds counts: a row a cycle, and a column an interval.
    """
    notes: list[str] = []
    if isinstance(source, Input):
        inputs: Mapping[str, Input] = {type(source).__name__.lower(): source}
    elif isinstance(source, str | os.PathLike | Table):
        named = [columns] if isinstance(columns, str) else list(columns)
        if not isinstance(source, Table) and "#" in str(source):
            source, named = _in_file(str(source), named)
        log = Log(source, dayfirst)
        if interval is not None:
            inputs = {"counts": _counts(log, interval, cycle)}
        else:
            inputs = _read(log, named, start, end, unit, cycle, notes)
    else:
        from .._modelling import Problem, formulate

        if not isinstance(source, Problem) or not source.inputs:
            raise InputError(f"summarize needs a file, or a problem with inputs, not {source!r}")
        inputs = formulate(source).layout.records or {}
    return Summary({name: portrait(name, one) for name, one in inputs.items()}, tuple(notes))


def _in_file(text: str, named: list[str]) -> tuple[str, list[str]]:
    """After one "#" stands a workbook's sheet, or another file's column."""
    path, last = split_source(text)
    is_sheet = path.lower().endswith((".xlsx", ".xlsm"))
    return (text, named) if last is None or is_sheet else (path, [last, *named])


def _read(
    log: Log,
    named: list[str],
    start: str | None,
    end: str | None,
    unit: str | None,
    cycle: str | None,
    notes: list[str],
) -> dict[str, Input]:
    table, inputs = log.table, dict[str, Input]()
    if end is not None and start is None:
        raise InputError("an end needs its start")
    stages = [start, end] if start and end else []
    if not named and start is None and log.counts:
        named = [log.counts]
    elif not named and end is None:
        start = start or log.clocks.get(log.starts or "", log.starts)
        ends = [*log.dated, *(n for n in log.measured if log.holds_times_of_day(n))]
        stages = [start] if start else []
        for name in ends[:MOST_COLUMNS]:
            stages += [name] * bool(stages and log.follows(stages[-1], name))
        named = [n for n in log.measured if n not in ends and not _is_label(table, n)]
        named = named[:MOST_COLUMNS]
    for name in dict.fromkeys(map(table.name, [*[start or ""] * bool(start), *named])):
        if name in (*log.dated, log.counts) or (start and name == table.name(start)):
            inputs[name] = Arrivals.read(log, name, cycle=cycle)
        else:
            inputs[name] = Recorded.read(log, name, start=start, unit=unit)
    for first, last in pairwise(stages):
        inputs[f"{first} to {last}"] = Recorded.read(log, start=first, end=last, unit=unit)
    if not inputs:
        raise InputError(
            f"{table.source} has no column of dates or of numbers; its columns are "
            + ", ".join(table.columns[:12])
        )
    if unused := [name for name in table.columns if name not in table._used]:
        notes.append(f"Not used: {', '.join(unused[:12])}{', ...' * (len(unused) > 12)}.")
    return inputs


def _is_label(table: Table, column: str) -> bool:
    words = re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", column).lower()
    if LABEL.search(words) and not words.startswith("number of"):
        return True
    values = table.glance(column)
    return values is not None and len(values) > 5 and bool((np.diff(values) == 1).all())


def _counts(log: Log, interval: str, cycle: str | None) -> Arrivals:
    import pandas as pd

    table = log.table
    names = [name for name in log.measured if not _is_label(table, name)]
    if not names:
        raise InputError(f"{table.source} has no columns of counts")
    counts = pd.DataFrame({n: table.numbers(n, blank=np.nan, least=0, whole=True) for n in names})
    if log.dated and len(dates := log.arrivals(log.dated[0])[0]) == len(counts):
        counts.index = pd.DatetimeIndex(dates)
    return Arrivals(counts=counts, interval=interval, cycle=cycle)
