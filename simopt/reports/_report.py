"""Everything at once."""

from os import PathLike
from pathlib import Path

from .._basics.writing import check_outputs, write_whole
from ..studies import Results
from ..studies._metrics.analysis import analyse
from ..studies._metrics.scoring import TARGETS, Targets
from ._contents import study_sheets
from ._page import page
from ._paper import paper_files, write_paper

PAGE_NAME, PAPER_FOLDER = "report.html", "paper"


def write_report(
    results: Results,
    folder: str | PathLike[str],
    *,
    paper: bool = True,
    target: Targets = TARGETS,
    first_crossing: bool = False,
) -> Path:
    """Write `folder`/report.html and return its path.

    With `paper`, `folder`/paper gets each figure as PDF and PNG, each table as LaTeX and CSV, and
    the methods paragraph. A run is solved from the time after which its gap stays under a
    `target`, or with `first_crossing` from the first time that it is under.
    """
    scoring = analyse(results, target, first_crossing).scoring
    out = check_outputs(folder, [PAGE_NAME])
    sheets = study_sheets(results, scoring)
    if paper:
        check_outputs(out / PAPER_FOLDER, paper_files(results, sheets))
    write_whole(out / PAGE_NAME, page(results, sheets, scoring))
    if paper:
        write_paper(results, sheets, scoring, out / PAPER_FOLDER)
    return out / PAGE_NAME
