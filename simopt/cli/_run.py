"""`simopt run`."""

import contextlib
import sys
from pathlib import Path

from .._basics.errors import SimoptError
from .._basics.writing import check_outputs
from ._arguments import AsJson, Flag
from ._output import show


def command(
    study: str,
    /,
    *,
    out: Path = Path("out"),
    workers: int | None = None,
    scheduler: str | None = None,
    replace: Flag = False,
    report: bool = True,
    reference: Flag = False,
    progress: bool = True,
    json: AsJson = False,
) -> None:
    """Run a study, or what its folder still lacks of it.

    Args:
        study: A TOML file, or a built-in study's name.
        out: The folder for the store and the report.
        workers: How many local processes to use. The default is one a core.
        scheduler: The address of a Dask scheduler to run on instead.
        replace: Discard the stored runs of any problem or solver that has changed.
        report: Write report.html at the end.
        reference: In the report, place the solvers among the shipped results of the suite.
        progress: Write progress and failures to standard error.
    """
    from ..studies import load, run

    check_outputs(out, ["report.html"] if report else [])
    with contextlib.redirect_stdout(sys.stderr):  # a model's file may print as it loads
        results = run(
            study, out, workers=workers, scheduler=scheduler, replace=replace, progress=progress
        )
    show(results, json)
    if report:
        sys.stdout.flush()
        from ..reports import write_report

        shown = load(out, reference=True) if reference else results
        page = write_report(shown, out.expanduser(), paper=False)
        if progress:
            print(f"The report is {page}", file=sys.stderr)
    if {*results.runs["status"]} - {"skipped"} == {"failed"}:
        raise SimoptError("every run failed")
