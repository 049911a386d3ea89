"""`--out` for commands whose result has a table and a plot."""

import sys
from pathlib import Path
from typing import Annotated, Any

from cyclopts import Parameter

from .._basics import writing
from .._basics.errors import InputError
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


def check_folder(out: Path | None) -> None:
    """Refuse a file before the work is done, not after."""
    for path in () if out is None else (out, *out.parents):
        if path.exists() and not path.is_dir():
            raise InputError(f"--out takes a folder, and {path} is a file")
    if out is not None:
        writing.check_folder(out)


def deliver(result: Any, name: str, as_json: bool, out: Path | None) -> None:
    """Print the result, then write its table and plot as `name` in the folder `out`."""
    show(result, as_json)
    for note in result.notes if as_json else ():
        if note.startswith("Warning"):
            print(note, file=sys.stderr)
    if out is not None:
        from .._display.plotting import save
        from .._files.csv import write_csv

        table, axes = write_csv(result.to_frame(), out / f"{name}.csv"), result.plot()
        plots = [save(axes, out / f"{name}.{kind}") for kind in ("png", "pdf")]
        print(f"Wrote {', '.join(map(str, [table, *plots]))}", file=sys.stderr)
