"""How each solver's score changes with a problem's size, noise or other parameter."""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from .._basics.errors import one_of
from ..studies import Results
from ..studies._metrics.analysis import StudyMetrics, analyse
from ..studies._metrics.profiles import mean_measure
from ..studies._metrics.scores import MEASURES
from ..studies._metrics.scoring import TARGETS, Targets
from ._canvas import MOST_BANDS, SHARE_LIMITS, Canvas, Solvers
from ._sweeps import Levels, label_levels, ordered, sweep_of
from ._words import MEASURE_NAMES

DODGE = 0.3
"""Solvers stand side by side over this share of the way between two values."""


def problem_sweeps(results: Results) -> dict[tuple[str, str], Levels]:
    """By sweep and parameter, for those that take several values among the problems that ran."""
    found: dict[tuple[str, str], Levels] = {}
    for facts in (scores.facts for scores in analyse(results, None).problems):
        for parameter, value in facts.swept.items():
            levels = found.setdefault((facts.sweep or facts.name, parameter), {})
            levels.setdefault(str(value), []).append(facts.label)
    return {key: ordered(levels) for key, levels in found.items() if len(levels) > 1}


def problem_sweep_table(
    results: Results, *, target: Targets = TARGETS, first_crossing: bool = False
) -> pd.DataFrame:
    """One row for each solver at each value of each swept parameter, averaged over the other swept
    parameters: sweep, parameter, value, solver, problems, and gap, area and solvability, each with
    _low and _high. A solver has no row where it did not run on every problem with that value."""
    analysis, rows = analyse(results, target, first_crossing), []
    for key, levels in problem_sweeps(results).items():
        for value, problems in levels.items():
            for solver in analysis.solvers:
                means = [_mean(analysis, problems, solver, measure) for measure in MEASURES]
                if not math.isnan(means[0][0]):
                    rows.append((*key, value, solver, len(problems), *np.ravel(means)))
    figures = [name + end for name in MEASURES for end in ("", "_low", "_high")]
    return pd.DataFrame(
        rows, columns=["sweep", "parameter", "value", "solver", "problems", *figures]
    )


def plot_problem_sweep(
    results: Results,
    parameter: str,
    *,
    sweep: str | None = None,
    measure: str = "solvability",
    target: Targets = TARGETS,
    first_crossing: bool = False,
    solvers: Solvers = None,
    bands: bool | None = None,
    legend: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """Each solver's score against the values of a swept parameter, such as size or noise, with
    95% intervals. `sweep` names the sweep where several vary this parameter."""
    analysis, found = analyse(results, target, first_crossing), problem_sweeps(results)
    one_of("measure", measure, MEASURES)
    sweep = sweep_of("parameter", parameter, sweep, found)
    levels = found[sweep, parameter]
    ran = {s for labels in levels.values() for p in labels for s in analysis.scores(p).cells}
    canvas = Canvas(results, ax, solvers, ran)
    count = len(canvas.solvers)
    for position, solver in enumerate(canvas.solvers):
        means = [_mean(analysis, problems, solver, measure) for problems in levels.values()]
        mean, low, high = np.transpose(means)
        places = (
            np.arange(len(levels), dtype=np.float64) + DODGE * (position - (count - 1) / 2) / count
        )
        canvas.series(solver, places, mean)
        if count <= MOST_BANDS if bands is None else bands:
            look: Any = canvas.tag(solver, "bar" if count <= MOST_BANDS else "spare band")
            canvas.ax.vlines(places, low, high, canvas.styles[solver].colour, lw=0.7, **look)
    label_levels(canvas.ax, levels)
    if measure == "solvability":
        canvas.ax.set_ylim(*SHARE_LIMITS)
    return canvas.finish(legend, title=sweep, x=parameter, y=MEASURE_NAMES[measure].capitalize())


def _mean(
    analysis: StudyMetrics, problems: list[str], solver: str, measure: str
) -> tuple[float, float, float]:
    cells = [analysis.scores(problem).cells.get(solver) for problem in problems]
    return (math.nan, math.nan, math.nan) if None in cells else mean_measure(cells, measure).last()
