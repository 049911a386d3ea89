"""Everything at once."""

from os import PathLike
from pathlib import Path

from .._basics.errors import InputError
from .._basics.writing import write_whole
from ..studies._metrics.analysis import TARGET, analyse
from ..studies._results import Results
from ._contents import study_sheets
from ._page import page
from ._paper import write_paper

PAGE_NAME, PAPER_FOLDER = "report.html", "paper"


def write_report(
    results: Results, folder: str | PathLike[str], *, paper: bool = True, target: float = TARGET
) -> Path:
    """Write `folder`/report.html and return its path.

    With `paper`, `folder`/paper gets each figure as PDF and PNG, each table as LaTeX and CSV, and
    the methods paragraph. A run counts as solved once its gap is under `target`.
    """
    analyse(results, target)
    out = Path(folder)
    if out.exists() and not out.is_dir():
        raise InputError(f"{out} is a file; a report needs a folder")
    out.mkdir(parents=True, exist_ok=True)
    sheets = study_sheets(results, target)
    write_whole(out / PAGE_NAME, page(results, sheets, target))
    if paper:
        write_paper(results, sheets, target, out / PAPER_FOLDER)
    return out / PAGE_NAME
