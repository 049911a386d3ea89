"""`simopt analyze`."""

from .._basics.errors import InputError
from .._files import share
from ._arguments import AsJson, Flag, Repeated, parse_value
from ._figures import Confidence, Out, check_out, deliver


def command(
    file: str,
    /,
    *,
    column: Repeated = (),
    by: Repeated = (),
    pool: Flag = False,
    replication: str | None = None,
    time: str | None = None,
    drop_missing: Flag = False,
    wide: Flag = False,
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
        by: A column of settings; each setting gets its own mean. By default they are found.
        pool: Take no column for settings.
        replication: The column that says which run a row belongs to.
        time: The column of times, where each value holds until the next row of its run.
        drop_missing: Leave out the rows whose output is empty or NA.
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
        distribution: Test the fit to one, such as exponential,4.6 or normal,10,2.
        utilization: Of a single server, for the Abate-Whitt warm-up.
        header: Whether the first row names the columns, where the file leaves that open.
        decimal: The decimal mark, likewise.
        encoding: The text encoding, likewise.
        totals: Leave out a row that holds the sum or mean of the others.
    """
    from .._files import read_table
    from ..stats import analyze_table

    if by and pool:
        raise InputError("give --by or --pool, not both")
    check_out(out, "analysis")
    given = filter(None, (*column, *by, replication, time, cycle, length))
    named = [name for name in given if not name.startswith("column ")]
    table = read_table(
        file, columns=named, header=header, decimal=decimal, encoding=encoding, totals=totals
    )
    analysis = analyze_table(
        table,
        column,
        by=by if by or pool else None,
        replication=replication,
        time=time,
        drop_missing=drop_missing,
        wide=wide,
        cycle=cycle,
        length=length,
        method=method,
        warmup=parse_value(warmup),
        batches=batches,
        lags=lags,
        regenerates_at=regenerates_at,
        half_width=half_width,
        relative=None if relative is None else share(relative),
        distribution=distribution,
        utilization=utilization,
        confidence=confidence,
    )
    deliver(analysis, "analysis", json, out)
