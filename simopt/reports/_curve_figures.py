"""Figures of one problem over its budget."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter

from .._basics.errors import one_of
from ..studies import Results
from ..studies._metrics.analysis import MEDIAN, analyse
from ..studies._metrics.curves import FRACTIONS, violation
from ..studies._metrics.profiles import solved_by
from ..studies._metrics.scoring import TARGETS, Targets
from ._canvas import MOST_BANDS, SHARE_LIMITS, Canvas, Solvers

FINE_FRACTIONS = np.linspace(0, 1, 201) ** 2
HIGHEST_GAP = 1.5
"""The linear axis stops here, so that one solver that strays does not flatten all the others."""
LINEAR_BELOW = 0.001


def plot_progress(
    results: Results,
    problem: str,
    *,
    quantile: float | None = None,
    log: bool = False,
    target: Targets = TARGETS,
    first_crossing: bool = False,
    solvers: Solvers = None,
    bands: bool | None = None,
    legend: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """The mean gap against replications spent, or with `quantile` that quantile of it.

    `log` makes the axis logarithmic above 0.001.
    """
    analysis = analyse(results, target, first_crossing)
    scores, level = analysis.scores(problem), MEDIAN if quantile is None else quantile
    canvas = Canvas(results, ax, solvers, scores.cells)
    lowest, highest = 0.0, 1.0
    for solver in canvas.solvers:
        curves = analysis.curves(problem, solver, level)
        band = curves.mean if quantile is None else curves.quantile
        canvas.curve(solver, FRACTIONS * scores.facts.budget, band, bands, MOST_BANDS)
        lowest, highest = min(lowest, band.estimate.min()), max(highest, band.estimate.max())
    canvas.budget_axis(scores.facts.budget)
    if log:
        canvas.ax.set_yscale("symlog", linthresh=LINEAR_BELOW, linscale=0.6)
        canvas.ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        canvas.ax.set_ylim(1.3 * lowest - LINEAR_BELOW / 10, 1.3 * highest)
    else:
        canvas.ax.set_ylim(max(lowest, -1) - 0.03, min(highest, HIGHEST_GAP) + 0.04)
    for level in scores.targets if log else scores.targets[:1]:
        canvas.guide("target" * (level == scores.targets[0]), y=level)
    what = {None: "Mean", MEDIAN: "Median"}.get(quantile) or f"{quantile:g} quantile of the"
    return canvas.finish(legend, title=problem, x="Replications", y=f"{what} gap")


def plot_solve_times(
    results: Results,
    problem: str,
    *,
    target: Targets = TARGETS,
    first_crossing: bool = False,
    solvers: Solvers = None,
    bands: bool | None = None,
    legend: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """The distribution of solve times: the share of runs that have reached a target."""
    scores = analyse(results, target, first_crossing).scores(problem)
    canvas, budget = Canvas(results, ax, solvers, scores.cells), scores.facts.budget
    for solver in canvas.solvers:
        band = solved_by([scores.cells[solver]], FINE_FRACTIONS, [budget]).band()
        canvas.curve(solver, FINE_FRACTIONS * budget, band, bands)
    canvas.budget_axis(budget)
    canvas.ax.set_ylim(*SHARE_LIMITS)
    return canvas.finish(legend, title=problem, x="Replications", y="Share of runs solved")


def plot_feasibility(
    results: Results,
    problem: str,
    *,
    solvers: Solvers = None,
    bands: bool | None = None,
    legend: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """The share of runs whose recommendation is feasible, against replications spent."""
    analysis = analyse(results, None)
    scores = analysis.scores(problem)
    canvas, budget = Canvas(results, ax, solvers, scores.cells), scores.facts.budget
    for solver in canvas.solvers:
        canvas.curve(solver, FRACTIONS * budget, analysis.curves(problem, solver).feasible, bands)
    canvas.budget_axis(budget)
    canvas.ax.set_ylim(*SHARE_LIMITS)
    return canvas.finish(legend, title=problem, x="Replications", y="Share of runs feasible")


def plot_violation(
    results: Results,
    problem: str,
    *,
    constraint: str | None = None,
    solvers: Solvers = None,
    bands: bool | None = None,
    legend: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """How far recommendations are past the limit of `constraint`, as a mean over finished runs.

    By default a run counts its largest excess, each in its own units, and 0 within the limits.
    """
    analysis = analyse(results, None)
    scores = analysis.scores(problem)
    canvas, names = Canvas(results, ax, solvers, scores.cells), list(scores.facts.constraints)
    if not names:
        canvas.say("No stochastic constraints")
        return canvas.finish(False, title=problem)
    chosen = names if constraint is None else [one_of("constraint", constraint, names)]
    for solver in canvas.solvers:
        if band := violation(analysis.trials(problem, solver), list(map(names.index, chosen))):
            canvas.curve(solver, FRACTIONS * scores.facts.budget, band, bands)
    canvas.budget_axis(scores.facts.budget)
    what = "Mean violation" if len(chosen) == 1 else "Mean of the largest violation"
    return canvas.finish(legend, title=problem, x="Replications", y=what)
