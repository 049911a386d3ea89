"""`--out` for commands whose result has a table and a plot."""

import sys
from pathlib import Path
from typing import Annotated, Any

from cyclopts import Parameter

from .._basics.writing import check_outputs
from ._output import show

Out = Annotated[
    Path | None,
    Parameter(help="A folder for the table as CSV and the plot as PNG and PDF."),
]
Replications = Annotated[int, Parameter(name=["-n", "--replications"])]
Response = Annotated[
    str | None,
    Parameter(help="The response to study. The default is the objective's, or else a limited one."),
]
Confidence = Annotated[float, Parameter(help="The level of the intervals.")]


def check_out(out: Path | None, name: str, *more: str) -> None:
    """Before the work is done: may `deliver` write `name` there, and the files `more`?"""
    if out is not None:
        check_outputs(out, [f"{name}.csv", f"{name}.png", f"{name}.pdf", *more])


def deliver(result: Any, name: str, as_json: bool, out: Path | None) -> None:
    """Print the result, then write its table and plot as `name` in the folder `out`."""
    show(result, as_json)
    for note in result.notes if as_json else ():
        if note.startswith("Warning"):
            print(note, file=sys.stderr)
    if out is not None:
        from .._display.plotting import save
        from .._files import write_csv

        out = out.expanduser()
        table, axes = write_csv(result.to_frame(), out / f"{name}.csv"), result.plot()
        plots = [save(axes, out / f"{name}.{kind}") for kind in ("png", "pdf")]
        print(f"Wrote {', '.join(map(str, [table, *plots]))}", file=sys.stderr)
