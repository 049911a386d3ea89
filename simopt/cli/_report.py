"""`simopt report`."""

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from ._arguments import AsJson, Flag
from ._output import show

Labels = Annotated[Sequence[str], Parameter(negative=(), show_default=False)]
Gaps = Annotated[Sequence[float], Parameter(negative=())]


def command(
    *folders: Annotated[Path, Parameter(name="DIR", required=True)],
    out: Path | None = None,
    target: Gaps = (0.1, 0.01, 0.001),
    first_crossing: Flag = False,
    problem: Labels = (),
    solver: Labels = (),
    reference: Flag = False,
    everything: Flag = False,
    paper: bool = True,
    json: AsJson = False,
) -> None:
    """Write a study's report, and its figures and tables for a paper.

    Args:
        folders: A study's folder. Several comparable ones are reported together.
        out: The folder to write in. The default is the first study's.
        target: A gap, from 0 to 1, that a solved run stays under. May be repeated.
            By default, a suite's problems have their own.
        first_crossing: Count a run as solved when it first meets a target, as the SimOpt library
            does, whatever it recommends later.
        problem: Report only this problem. May be repeated.
        solver: Report only this solver. May be repeated.
        reference: Place the solvers among the shipped results of the study's suite.
        everything: With --reference, draw every solver, and write every figure and table.
        paper: Also write figures (PDF, PNG), tables (LaTeX, CSV) and a methods paragraph.
    """
    from ..studies import load
    from ..studies._metrics.scoring import Scoring

    scoring = Scoring.of(target, first_crossing, "--target").keywords
    results = load(*folders, reference=reference)
    results = results.select(problems=problem or None, solvers=solver or None)

    from ..reports import missing_table, solvability_table, write_report
    from ..reports._page import findings as findings_of
    from ..reports._report import PAPER_FOLDER
    from ..reports._words import count
    from ..studies._metrics.analysis import analyse

    if out is None:
        out = folders[0] if folders[0].is_dir() else folders[0].parent
    ran = int((results.runs["status"] != "skipped").sum())
    print(f"Reporting on {count(ran, 'run')}...", file=sys.stderr)
    page = write_report(results, out, paper=paper, everything=everything, **scoring)
    findings = findings_of(results, analyse(results, **scoring), missing_table(results))
    written = {"report": page, "paper": out / PAPER_FOLDER if paper else None}
    if json:
        solvers = solvability_table(results, **scoring).to_dict("records")
        show({**written, "findings": findings, "solvers": solvers}, as_json=True)
    else:
        paths = [f"{name.capitalize()}: {path}" for name, path in written.items() if path]
        print(*findings, "", *paths, sep="\n")
