"""`simopt analyze`."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, Any

from cyclopts import Parameter

from .._basics.errors import InputError
from ._arguments import AsJson, parse_value
from ._figures import Confidence, Out, check_out, deliver

if TYPE_CHECKING:
    from .._basics.arrays import Floats
    from .._files.tables.table import Table

RUN_COLUMNS = ("replication", "run", "rep")
"""A column of one of these names is taken to say which run a row belongs to."""


def command(
    file: str,
    /,
    *,
    column: Annotated[Sequence[str], Parameter(negative=(), show_default=False)] = (),
    replication: str | None = None,
    wide: Annotated[bool, Parameter(negative=())] = False,
    cycle: str | None = None,
    regenerates_at: float | None = None,
    length: str | None = None,
    method: str = "auto",
    warmup: str = "auto",
    batches: int | None = None,
    lags: int | None = None,
    half_width: float | None = None,
    relative: str | None = None,
    distribution: str | None = None,
    utilization: float | None = None,
    confidence: Confidence = 0.95,
    header: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    totals: bool = True,
    out: Out = None,
    json: AsJson = False,
) -> None:
    """Estimate a mean from a simulation's output file, with its warm-up, run length and tests.

    Args:
        file: A CSV, TSV or xlsx file (book.xlsx#sheet), with its rows in time order.
        column: The output's column, where the file has several.
        replication: The column that says which run a row belongs to.
        wide: Each column (or each --column) is one replication.
        cycle: The column whose value changes where a regenerative cycle begins.
        regenerates_at: The output's value at the beginning of each cycle, such as 0.
        length: The column of cycle lengths, where each row is one cycle's total.
        method: auto, independent, batch_means, correlated, replications or regenerative.
        warmup: Observations to drop from the start of each run; auto asks MSER.
        batches: How many, for batch means.
        lags: How many autocorrelations the method correlated sums.
        half_width: Say how long a run gives an interval of plus or minus this.
        relative: The same, as a share of the mean: 0.05 or 5%.
        distribution: Test the fit to one, such as uniform or normal,10,2.
        utilization: Of a single server, for the Abate-Whitt warm-up.
        header: Whether the first row names the columns, where the file leaves that open.
        decimal: The decimal mark, likewise.
        encoding: The text encoding, likewise.
        totals: Leave out a row that holds the sum or mean of the others.
    """
    from .._files.tables.reading import read_table
    from ..stats._analysis import analyze
    from ._output_columns import output_columns

    check_out(out, "analysis")
    marks = [name for name in (replication, cycle, length) if name is not None]
    named = [name for name in (*column, *marks) if not name.startswith("column ")]
    table = read_table(
        file, columns=named, header=header, decimal=decimal, encoding=encoding, totals=totals
    )
    if not (marks or wide or regenerates_at is not None):
        replication = next((n for n in RUN_COLUMNS if n in table and n not in column), None)
        marks = [replication] if replication else []
    names = [table.name(name) for name in column] or output_columns(table, marks, wide)
    output: Any
    if wide or len(names) > 1:
        if not wide or marks:
            raise InputError("give one --column; or --wide alone, if each column is a replication")
        output = [_filled(table, name) for name in names]
    else:
        output = table.numbers(names[0], percent=True)
        if replication is not None:
            output = _grouped(output, table.texts(replication))
    analysis = analyze(
        output,
        method=method,
        warmup=parse_value(warmup),
        batches=batches,
        lags=lags,
        cycles=None if cycle is None else table.texts(cycle),
        regenerates_at=regenerates_at,
        lengths=None if length is None else table.numbers(length, least=0),
        half_width=half_width,
        relative=None if relative is None else _share(relative),
        distribution=distribution,
        utilization=utilization,
        confidence=confidence,
        name=names[0] if table.has_header and not wide else "output",
    )
    deliver(analysis, "analysis", json, out)


def _filled(table: "Table", name: str) -> "Floats":
    """A column that may end before the others do, but has no gaps."""
    import numpy as np

    values = table.numbers(name, blank=np.nan, percent=True)
    count = int(np.isfinite(values).sum())
    if not count or np.isnan(values[:count]).any():
        raise InputError(f"{table.where(int(np.isnan(values).argmax()), name)}: the cell is empty")
    return values[:count]


def _grouped(values: "Floats", labels: Sequence[str]) -> list["Floats"]:
    rows: dict[str, list[int]] = {}
    for row, text in enumerate(labels):
        rows.setdefault(text, []).append(row)
    return [values[members] for members in rows.values()]


def _share(text: str) -> Any:
    value = parse_value(text.removesuffix("%"))
    return value / 100 if text.endswith("%") and isinstance(value, int | float) else value
