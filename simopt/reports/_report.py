"""Everything at once."""

from os import PathLike
from pathlib import Path

from .._basics.writing import check_outputs, write_whole
from ..studies import Results
from ..studies._metrics.analysis import analyse
from ..studies._metrics.scoring import TARGETS, Targets
from ._contents import is_brief, study_sheets
from ._page import page
from ._paper import paper_files, write_paper

PAGE_NAME, PAPER_FOLDER = "report.html", "paper"


def write_report(
    results: Results,
    folder: str | PathLike[str],
    *,
    paper: bool = True,
    everything: bool = False,
    target: Targets = TARGETS,
    first_crossing: bool = False,
) -> Path:
    """Write `folder`/report.html and return its path.

    With `paper`, `folder`/paper gets each figure as PDF and PNG, each table as LaTeX and CSV, and
    the methods paragraph. A run is solved from the time after which its gap stays under a
    `target`, or with `first_crossing` from the first time that it is under. Among reference
    results, only the leading figures and tables are made, of your solvers and five rivals, unless
    you ask for `everything`.
    """
    scoring = analyse(results, target, first_crossing).scoring
    out = check_outputs(folder, [PAGE_NAME])
    sheets, brief = study_sheets(results, scoring), is_brief(results, everything)
    if paper:
        check_outputs(out / PAPER_FOLDER, paper_files(results, sheets, brief))
    write_whole(out / PAGE_NAME, page(results, sheets, scoring, brief))
    if paper:
        write_paper(results, sheets, scoring, out / PAPER_FOLDER, brief)
    return out / PAGE_NAME
