"""report.html."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._display.plotting import Series
from .._files import to_json
from .._pages import render_page
from ..studies import Results
from ..studies._metrics.analysis import StudyMetrics, analyse
from ..studies._metrics.scoring import Scoring
from . import _sheets as columns
from . import _words as words
from ._canvas import MOST_BANDS, styles
from ._contents import (
    Picture,
    leading,
    problem_pictures,
    problem_sweep_pictures,
    study_pictures,
    sweep_pictures,
)
from ._findings import best_solver, problem_description, problem_findings, study_findings
from ._methods import commands, methods_prose
from ._outcomes import are_selections, outcome_findings
from ._reference import coverage_findings, reference_findings
from ._sheets import DisplayTable
from ._svg import Inliner

WIDE, TALL = 4.1, 3.4
"""Inches."""
FIRST_PICKED = 4
"""With more solvers than MOST_BANDS, the page opens with this many leaders picked out."""
MARKER_PATHS = {
    "o": "M-3.4 0a3.4 3.4 0 1 0 6.8 0a3.4 3.4 0 1 0-6.8 0",
    "s": "M-3-3h6v6h-6z",
    "^": "M0-4 4 3.4h-8z",
    "D": "M0-4.2 4.2 0 0 4.2-4.2 0z",
    "v": "M0 4 4-3.4h-8z",
    "P": "M-1.4-4h2.8v2.6H4v2.8H1.4V4h-2.8V1.4H-4v-2.8h2.6z",
    "X": "M-2-4 0-2 2-4 4-2 2 0 4 2 2 4 0 2-2 4-4 2-2 0-4-2z",
}


def page(results: Results, sheets: dict[str, DisplayTable], scoring: Scoring, brief: bool) -> str:
    analysis, inliner = analyse(results, **scoring.keywords), Inliner()
    shown = analysis.featured if brief else analysis.solvers
    crowded = len(shown) > MOST_BANDS
    thinned = crowded and not analysis.focus

    def drawn(pictures: Sequence[Picture]) -> list[dict[str, Any]]:
        pictures = leading(results, pictures, brief)
        drawings = [p.draw(results, **scoring.keywords, legend=False, bands=True) for p in pictures]
        figures = []
        for picture, ax, shape in zip(pictures, drawings, _shapes(drawings), strict=True):
            svg = inliner.inline(ax, f"{picture.title}. {picture.caption}")
            figures.append(vars(picture) | {"svg": svg, "shape": shape})
        return figures

    problems = [
        _section(analysis, label, sheets, thinned, brief)
        | {"figures": drawn(problem_pictures(results, label))}
        for label in results.problems
    ]
    leader, overall = next(iter(analysis.solvability), None), sheets.get("overall")
    return render_page(
        __package__,
        "report.html",
        title=" + ".join(folder.name for folder in results.folders),
        size=_size(results, analysis),
        findings=findings(results, analysis, sheets["missing"].frame),
        selections=are_selections(results),
        keys={
            solver: _key(position, style)
            for position, (solver, style) in enumerate(styles(results).items())
        },
        solvers=shown,
        focus=analysis.focus,
        brief=brief,
        crowded=crowded,
        replicated=analysis.replicated,
        picked=list(dict.fromkeys([*analysis.focus, *analysis.solvability]))[:FIRST_PICKED]
        if crowded
        else [],
        own=results._reference is not None,
        solved_rule=words.solved_rule(analysis),
        leaderboard=_leaderboard(sheets) if overall else None,
        overall=_involving(overall, leader) if overall and thinned else overall,
        grid=_grid(results, analysis, sheets["missing"]),
        figures=drawn(study_pictures(results)),
        sweep_figures=drawn(sweep_pictures(results)),
        problem_sweep_figures=drawn(problem_sweep_pictures(results)),
        sheets=sheets,
        problems=problems,
        methods=methods_prose(results, scoring),
        commands=commands(results, scoring),
        options={solver: to_json(facts.options) for solver, facts in results.solvers.items()},
        studies=list(dict.fromkeys(session.text for session in results.sessions if session.text)),
        figure_css=inliner.css,
    )


def findings(results: Results, analysis: StudyMetrics, missing: pd.DataFrame) -> list[str]:
    """The sentences that a report opens with."""
    ranking = outcome_findings(results)
    own = [] if ranking else reference_findings(results, analysis)
    return own + coverage_findings(results) + study_findings(analysis, missing, ranking)


def _shapes(drawings: Sequence[Any]) -> list[str]:
    """A row holds three figures, and a tall one takes two rows. The first few are widened to go
    two to a row, so that the last row is full."""
    shapes = ["tall" * bool(ax.figure.get_figheight() > TALL) for ax in drawings]
    wide = 2 * (-(len(shapes) + shapes.count("tall")) % 3)
    for position, ax in enumerate(drawings[: 0 if "tall" in shapes[:wide] else wide]):
        ax.figure.set_figwidth(WIDE)
        shapes[position] = "wide"
    return shapes


def _size(results: Results, analysis: StudyMetrics) -> str:
    parts = [words.count(len(results.solvers), "solver")]
    parts.append(words.count(len(results.problems), "problem"))
    if runs := [cell.runs for problem in analysis.problems for cell in problem.cells.values()]:
        parts.append(f"{words.span(runs)} macroreplication{'s' * (max(runs) > 1)}")
    return " · ".join([*parts, words.count(sum(runs), "run")])


def _key(position: int, style: Series) -> dict[str, Any]:
    return {
        "position": position,
        "colour": style.colour,
        "dashes": " ".join(f"{1.6 * length:g}" for length in style.dashes) or "none",
        "marker": MARKER_PATHS[style.marker],
    }


def _leaderboard(sheets: dict[str, DisplayTable]) -> DisplayTable:
    areas, ranks = sheets["solvability"], sheets["ranks"]
    return replace(
        areas,
        caption=f"{areas.caption} {ranks.caption}",
        columns=[*areas.columns, columns.MEAN_RANK],
        frame=areas.frame.merge(ranks.frame[["solver", "mean_rank"]], on="solver"),
    )


def _grid(
    results: Results, analysis: StudyMetrics, missing: DisplayTable
) -> dict[str, list[dict[str, Any]]]:
    """The share of runs solved, by solver and problem."""
    absent = {(row.problem, row.solver): row.status for row in missing.frame.itertuples()}
    grid: dict[str, list[dict[str, Any]]] = {}
    for solver in dict.fromkeys([*analysis.solvability, *results.solvers]):
        grid[solver] = []
        for problem in results.problems:
            cell = analysis.scores(problem).cells.get(solver)
            share = 0.0 if cell is None else float(np.isfinite(cell.times).mean())
            hint = absent.get((problem, solver), "") if cell is None else f"{cell.failed} failed"
            text = words.NOTHING if cell is None else words.percent(share).removesuffix("%")
            failed = cell is not None and cell.failed > 0
            hint = f"{solver} on {problem}" + (f": {hint}" if cell is None or failed else "")
            grid[solver].append({"share": share, "text": text, "failed": failed, "hint": hint})
    return grid


def _section(
    analysis: StudyMetrics, label: str, sheets: dict[str, DisplayTable], crowded: bool, brief: bool
) -> dict[str, Any]:
    scores = analysis.scores(label)
    final, target, effort, comparisons, missing = (
        replace(sheet, frame=sheet.frame[sheet.frame["problem"] == label])
        for sheet in map(
            sheets.__getitem__, ("final", "target", "effort", "comparisons", "missing")
        )
    )
    loosest = target.frame.drop_duplicates("solver")
    merged = final.frame.merge(loosest[["solver", "solved", "median", "budget"]], on="solver")
    merged = merged.merge(effort.frame[["solver", "replications"]], on="solver", how="left")
    summary = replace(
        final,
        caption=f"{final.caption} Solved and the solve time are for the target "
        f"{(scores.targets or analysis.scoring.targets)[0]:g}.",
        columns=[*final.columns, columns.SOLVED, columns.MEDIAN_TIME, columns.SPENT],
        frame=merged.sort_values("gap", kind="stable"),
    )
    best = best_solver(scores) or next(iter(scores.cells), None)
    few = summary.frame[summary.frame["solver"].isin([*analysis.featured, best])]
    shortened = brief and len(few) < len(summary.frame)
    return {
        "label": label,
        "description": problem_description(scores),
        "assumptions": scores.facts.assumptions,
        "findings": problem_findings(analysis, scores),
        "summary": replace(summary, frame=few) if shortened else summary,
        "missing": list(missing.frame.itertuples()),
        "details": {
            **({"Every solver": summary} if shortened else {}),
            "Paired comparisons": _involving(comparisons, best) if crowded else comparisons,
            "Replications to reach the target": target,
            "Replications and time": effort,
        },
    }


def _involving(sheet: DisplayTable, solver: str | None) -> DisplayTable:
    """The comparisons of one solver, where all pairs would be too many to read."""
    frame = sheet.frame
    return replace(
        sheet,
        caption=f"{sheet.caption} Only pairs with {solver} are shown; Holm's p allows for all.",
        frame=frame[(frame["first"] == solver) | (frame["second"] == solver)],
    )
