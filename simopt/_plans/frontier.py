"""A trade-off curve as a page, a workbook and JSON."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from .._basics.errors import InputError
from .._basics.writing import check_outputs, write_whole
from .._files import to_json
from .._frontier import Frontier, FrontierPoint
from .._modelling import formulate
from .._pages import Rows, image_source, render_page, write_workbook
from .._registry import tables_read
from . import frontier_words as words
from . import inputs, plan_words
from .frontier_figure import is_dwarfed, plot_frontier
from .names import Names
from .records import exactness
from .today import today_of

PICTURE, MAIN_PICTURE, SIDE_PICTURE = (7.0, 3.0), (4.5, 3.0), (2.6, 3.0)
FRONTIER_FILES = ("frontier.html", "frontier.xlsx", "frontier.json")
CHANGES_LISTED, VALUES_LISTED = 40, 100
"""On a page: over all its steps, and of the first design."""


def write_frontier(
    curve: Frontier,
    folder: str | os.PathLike[str],
    *,
    title: str | None = None,
    today: Mapping[str, Any] | None = None,
) -> Path:
    """Write frontier.html, frontier.xlsx and frontier.json into `folder`; gives the page's path.

    It makes no replications. `title` and `today` are as for `write_plan`, and the curve's start is
    shown only if it is today's design.
    """
    if not isinstance(curve, Frontier):
        raise InputError(f"this needs the result of frontier, not {type(curve).__name__}")
    start, layout = curve.start.x if curve.start else None, formulate(curve.problem).layout
    if start is None or today_of(curve.problem, today, start) != layout.flat(start):
        curve = replace(curve, start=None)
    title = title or f"The price of service for {curve.problem.name}"
    target, record = check_outputs(folder, FRONTIER_FILES), curve.to_dict()
    record |= {"tables": tables} if (tables := tables_read(curve.problem)) else {}
    write_whole(target / "frontier.json", to_json(record, indent=2) + "\n")
    page = write_whole(target / "frontier.html", _page(curve, title))
    write_workbook(target / "frontier.xlsx", _sheets(curve, title))
    return page


def _page(curve: Frontier, title: str) -> str:
    from .._display.plotting import axes

    problem, names, steps = formulate(curve.problem), Names(curve.problem), words.steps(curve)
    if not is_dwarfed(curve):
        pictures = [plot_frontier(curve, axes(size=PICTURE))]
    else:
        pictures = [
            plot_frontier(curve, axes(size=MAIN_PICTURE), start=False),
            plot_frontier(curve, axes(size=SIDE_PICTURE)),
        ]
    first = next((step.point for step in steps if step.point.verdict == "feasible"), None)
    design = [
        f"{names.label(name)} {plan_words.figure(value)} {names.unit(name)}".strip()
        for name, value in (problem.layout.flat(first.x) if first else {}).items()
    ]
    notes = [
        f"At {', '.join(limits)}: {plan_words.spoken(note)}"
        for note, limits in words.warnings(curve).items()
    ]
    return render_page(
        __package__,
        "frontier.html",
        title=title,
        caution=inputs.caution(curve.problem),
        listings=inputs.listings(curve.problem),
        curve=curve,
        notes=notes,
        fine_print=[note for note in notes if plan_words.FINE_PRINT in note],
        problem=curve.problem,
        names=names,
        words=words,
        figure=plan_words.figure,
        tones=plan_words.TONES,
        spoken=plan_words.spoken,
        headline=words.headline(curve),
        pictures=[image_source(ax) for ax in pictures],
        steps=steps,
        exactness=exactness(curve.problem),
        most=max(CHANGES_LISTED // max(sum(bool(step.changes) for step in steps), 1), 2),
        first=first,
        design=design[:VALUES_LISTED],
        unlisted=len(design[VALUES_LISTED:]),
        other_limits=_other_limits(curve),
        tables=inputs.worth_telling(curve.problem),
    )


def _other_limits(curve: Frontier) -> list[str]:
    names, limits = Names(curve.problem), formulate(curve.problem).stochastic
    return [names.limit(limit) for limit in limits if limit not in curve.varied]


def _sheets(curve: Frontier, title: str) -> dict[str, Rows]:
    layout, names = formulate(curve.problem).layout, Names(curve.problem)
    steps, today = words.steps(curve), [curve.start] if curve.start else []
    points = [*(step.point for step in steps), *today]
    columns = [words.limit_text(curve, step.point) for step in steps]
    columns += ["Today"] * len(today)
    standings = [words.STANDINGS[s.point.verdict] for s in steps] + ["not tested"] * len(today)
    heading = [f"Limit on {words.service_heading(curve)}", "Verdict", names.objective_heading]
    heading += ["95% low", "95% high", "Achieved", "Bound", "Step in objective", "Step in service"]
    table: list[list[Any]] = [[*heading, "What changes"]]
    for step, standing in zip(steps, standings, strict=False):
        changes = "; ".join(step.changes or ())
        figures = [*_figures(step.point), step.extra, step.gain, changes]
        table.append([step.point.limit, standing, *figures])
    table += [[columns[-1], standings[-1], *_figures(point)] for point in today]
    designs = [layout.flat(point.x) for point in points]
    responses = dict.fromkeys(name for point in points for name in point.responses)
    notes = [f"At {step.point.limit:g}: {note}" for step in steps for note in step.point.notes]
    return {
        "Curve": table,
        "Designs": [
            ["Variable", "Unit", *columns],
            ["Verdict", "", *standings],
            *([names.label(n), names.unit(n), *(x[n] for x in designs)] for n in layout.variables),
        ],
        "Responses": [
            ["Mean of response", "Unit", *columns],
            *(
                [names.label(n), names.unit(n), *(_mean(point, n) for point in points)]
                for n in responses
            ),
        ],
        "About": [
            ["Item", "Value"],
            ["Title", title],
            ["Problem", curve.problem.name],
            ["Risk that any confirmed design breaks a limit", curve.risk],
            *(["Other limit", limit] for limit in _other_limits(curve)),
            ["Solver", curve.solver],
            ["Seed", curve.seed],
            ["Budget", curve.budget],
            *([f"Replications: {purpose}", count] for purpose, count in curve.spent.items()),
            *(["Note", note] for note in (*notes, *curve.notes)),
            *(["Assumption", line] for line in curve.problem.assumptions.splitlines()),
        ],
        "Inputs": inputs.sheet(curve.problem),
    }


def _figures(point: FrontierPoint) -> list[float | None]:
    objective, service = point.objective, point.service.mean if point.service else None
    return [objective.mean, objective.low, objective.high, service, point.bound]


def _mean(point: FrontierPoint, response: str) -> float | None:
    return point.responses[response].mean if response in point.responses else None
