"""The files for a paper: figures, tables, the methods paragraph, and a document of them all."""

import re
import warnings
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes

from .._basics.writing import write_whole
from .._display.plotting import save
from .._files import write_csv
from ..studies import Results
from ..studies._metrics.scoring import Scoring
from ._contents import (
    Picture,
    leading,
    problem_pictures,
    problem_sweep_pictures,
    study_pictures,
    sweep_pictures,
)
from ._latex import escape, table
from ._methods import commands, methods_paragraph, methods_prose
from ._sheets import DisplayTable

LONGEST_STEM = 80
LEADING_TABLES = ("solvability", "overall", "selections")
FORMULAS = {"(f(x) − f*)/(f0 − f*)": "(f(x) - f^*)/(f_0 - f^*)", " f0 ": "f_0", " f* ": "f^*"}
PREAMBLE = r"""\documentclass{article}
\usepackage[T1]{fontenc}
\IfFileExists{lmodern.sty}{\usepackage{lmodern}}{}
\usepackage{booktabs,graphicx}
\usepackage[textwidth=7in,textheight=9.4in]{geometry}
\begin{document}
\section*{Methods}
\begin{sloppypar}\input{methods}\end{sloppypar}"""


def paper_files(results: Results, sheets: dict[str, DisplayTable], brief: bool) -> list[str]:
    """What `write_paper` will write."""
    stems = [stem for _, pictures in _sections(results, brief) for stem in pictures]
    figures = [f"figures/{stem}.{kind}" for stem in stems for kind in ("pdf", "png")]
    tables = [f"tables/{name}.{kind}" for name in _tables(sheets, brief) for kind in ("csv", "tex")]
    return [*figures, *tables, "methods.tex", "methods.txt", "all.tex"]


def write_paper(
    results: Results, sheets: dict[str, DisplayTable], scoring: Scoring, folder: Path, brief: bool
) -> None:
    document = [PREAMBLE]
    for name, sheet in _tables(sheets, brief).items():
        write_csv(sheet.frame, folder / "tables" / f"{name}.csv")
        write_whole(folder / "tables" / f"{name}.tex", table(sheet))
        if len(sheet.frame):
            document.append(rf"\input{{tables/{name}}}")

    for heading, pictures in _sections(results, brief):
        if pictures:
            document.append(rf"\clearpage\section*{{{escape(heading)}}}\noindent")
        for stem, picture in pictures.items():
            ax = picture.draw(results, **scoring.keywords)
            _save(ax, folder / "figures" / stem)
            document += [
                r"\begin{minipage}[t]{3.4in}\vspace{0pt}",
                rf"\includegraphics{{figures/{stem}.pdf}}\par",
                rf"\small {_caption(picture, ax)}\par\mbox{{}}\end{{minipage}}\hfill",
            ]
        document += [r"\mbox{}"] * bool(pictures)

    typed = "; ".join(rf"\texttt{{{escape(command)}}}" for command in commands(results, scoring))
    prose = escape(methods_prose(results, scoring))
    for plain, formula in FORMULAS.items():
        prose = prose.replace(escape(plain), plain.replace(plain.strip(), f"${formula}$"))
    write_whole(folder / "methods.tex", f"{prose} To reproduce: {typed}.\n")
    write_whole(folder / "methods.txt", methods_paragraph(results, **scoring.keywords) + "\n")
    write_whole(folder / "all.tex", "\n".join([*document, r"\end{document}", ""]))


def _tables(sheets: dict[str, DisplayTable], brief: bool) -> dict[str, DisplayTable]:
    return {name: sheet for name, sheet in sheets.items() if name in LEADING_TABLES or not brief}


def _sections(results: Results, brief: bool) -> list[tuple[str, dict[str, Picture]]]:
    """Each heading, with its pictures by the stems of their files."""
    sections = [("Overview", leading(results, study_pictures(results), brief))]
    if not brief:
        sections += [
            ("Options", sweep_pictures(results)),
            ("Parameters of the problems", problem_sweep_pictures(results)),
            *((problem, problem_pictures(results, problem)) for problem in results.problems),
        ]
    taken: set[str] = set()
    return [(title, {_stem(p.name, taken): p for p in pictures}) for title, pictures in sections]


def _save(ax: Axes, stem: Path) -> None:
    figure: Any = ax.figure
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # a missing glyph, or a name too long to fit
        figure.get_layout_engine().execute(figure)
    figure.set_layout_engine(None)  # both files keep that layout
    for ending in (".pdf", ".png"):
        save(figure, stem.with_suffix(ending))


def _caption(picture: Picture, ax: Axes) -> str:
    shaded = any(str(artist.get_gid()).endswith("band") for artist in ax.collections)
    text = picture.caption + " Bands are pointwise 95% intervals." * shaded
    return rf"\textbf{{{escape(picture.title)}.}} {escape(text)}"


def _stem(name: str, taken: set[str]) -> str:
    """A file name that LaTeX and any file system accept, and that is not yet taken."""
    plain = re.sub(r"[^a-z0-9_]+", "-", name.lower()).strip("-")[-LONGEST_STEM:]
    stem, number = plain, 1
    while stem in taken:
        number += 1
        stem = f"{plain}-{number}"
    taken.add(stem)
    return stem
