"""Figures over all the problems of a study."""

import math

import numpy as np
from matplotlib.axes import Axes

from .._basics.errors import one_of, share
from .._display.plotting import INK, MUTED, SMALL_TEXT
from ..studies import Results
from ..studies._metrics.analysis import StudyMetrics, analyse
from ..studies._metrics.comparisons import cliques
from ..studies._metrics.profiles import Profile, performance_ratios, solved_by
from ..studies._metrics.progress import shares_within
from ..studies._metrics.scoring import TARGETS, Targets
from ._canvas import HEIGHT, MOST_BANDS, MOST_WIDE_BANDS, ROW_HEIGHT, SHARE_LIMITS, Canvas, Solvers
from ._words import MEASURE_NAMES

MOMENTS = 101
FRACTIONS = np.linspace(0, 1, MOMENTS)
BUDGET_LABEL = "Fraction of the budget"


def plot_solvability(
    results: Results,
    *,
    quantile: float | None = None,
    target: Targets = TARGETS,
    first_crossing: bool = False,
    solvers: Solvers = None,
    bands: bool | None = None,
    legend: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """The solvability profile: the mean over problems of the share of runs solved.

    With `quantile`, the share of problems on which at least that share of runs is solved.
    """
    analysis = analyse(results, target, first_crossing)
    canvas = Canvas(results, ax, solvers, analysis.solvers)
    most = MOST_BANDS if quantile is None else MOST_WIDE_BANDS
    for solver in canvas.solvers:
        canvas.curve(solver, FRACTIONS, _profile(analysis, solver, quantile).band(), bands, most)
    canvas.budget_axis(1)
    canvas.ax.set_ylim(*SHARE_LIMITS)
    what = "Share of runs solved"
    if quantile is not None:
        what = f"Problems with {100 * quantile:g}% of runs solved"
    return canvas.finish(legend, x=BUDGET_LABEL, y=what)


def plot_difference(
    results: Results,
    *,
    reference: str | None = None,
    quantile: float | None = None,
    target: Targets = TARGETS,
    first_crossing: bool = False,
    solvers: Solvers = None,
    bands: bool | None = None,
    legend: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """Each solver's solvability profile less that of `reference`, by default the leader."""
    analysis = analyse(results, target, first_crossing)
    if reference is None:
        reference = next(iter(analysis.solvability), "")
    else:
        one_of("solver", reference, analysis.solvers)
    canvas = Canvas(results, ax, solvers, set(analysis.solvers) - {reference})
    if not canvas.solvers:
        canvas.say("A difference needs two solvers")
        return canvas.finish(False)
    base = _profile(analysis, reference, quantile)
    for solver in canvas.solvers:
        canvas.curve(solver, FRACTIONS, _profile(analysis, solver, quantile).less(base), bands)
    canvas.budget_axis(1)
    canvas.ax.axhline(0, color=MUTED, linewidth=0.8, zorder=1.5)
    title = f"Against {reference}"
    return canvas.finish(legend, title=title, x=BUDGET_LABEL, y="Difference in share solved")


def plot_data_profile(
    results: Results,
    *,
    target: Targets = TARGETS,
    first_crossing: bool = False,
    solvers: Solvers = None,
    bands: bool | None = None,
    legend: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """Moré and Wild's data profile: the share solved against replications over (variables + 1)."""
    analysis = analyse(results, target, first_crossing)
    canvas = Canvas(results, ax, solvers, analysis.solvers)
    if canvas.solvers:
        units = [len(problem.facts.variables) + 1 for problem in analysis.problems]
        pairs = list(zip(analysis.problems, units, strict=True))
        most = max(problem.facts.budget / unit for problem, unit in pairs)
        times = np.concatenate([c.times.ravel() / u for p, u in pairs for c in p.cells.values()])
        moments = np.geomspace(times[times > 0].min(initial=most / 10) / 1.5, most, MOMENTS)
        for solver in canvas.solvers:
            band = solved_by(analysis.cells(solver), moments, units).band()
            canvas.curve(solver, moments, band, bands)
        canvas.ax.set(xlim=(moments[0], 1.05 * most), ylim=SHARE_LIMITS)
        canvas.log_axis("x")
    return canvas.finish(legend, x="Replications / (variables + 1)", y="Share of runs solved")


def plot_performance_profile(
    results: Results,
    *,
    target: Targets = TARGETS,
    first_crossing: bool = False,
    solvers: Solvers = None,
    legend: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """Dolan and Moré's performance profile: the share of runs solved within a factor of the
    quickest solver's time on the same problem and macroreplication."""
    analysis = analyse(results, target, first_crossing)
    canvas = Canvas(results, ax, solvers, analysis.solvers)
    if canvas.solvers:
        ratios = [performance_ratios(problem.cells) for problem in analysis.problems]
        every = np.concatenate([part for problem in ratios for part in problem.values()])
        factors = np.geomspace(1, 1.3 * every[np.isfinite(every)].max(initial=2), 2 * MOMENTS)
        for solver in canvas.solvers:
            shares = [shares_within(part[solver], factors) for part in ratios if solver in part]
            canvas.steps(solver, factors, np.sum(shares, axis=0) / len(ratios))
        canvas.ax.set(xlim=(1, factors[-1]), ylim=SHARE_LIMITS)
        canvas.log_axis("x")
    return canvas.finish(legend, x="Solve time over the quickest", y="Share of runs solved")


def plot_areas(
    results: Results, *, solvers: Solvers = None, legend: bool = True, ax: Axes | None = None
) -> Axes:
    """The mean of the area under the progress curve against its standard deviation: a point for
    each solver and problem. The lower left is quick and steady."""
    analysis = analyse(results, None)
    canvas = Canvas(results, ax, solvers, analysis.solvers)
    for solver in canvas.solvers:
        areas = [cell.measures["area"].values for cell in analysis.cells(solver) if cell]
        spreads = [area.std(ddof=1) if len(area) > 1 else 0 for area in areas]
        canvas.points(solver, [area.mean() for area in areas], spreads, markersize=4.5)
    return canvas.finish(legend, x="Mean area under the progress curve", y="Standard deviation")


def plot_ranks(
    results: Results,
    *,
    measure: str = "gap",
    target: Targets = TARGETS,
    first_crossing: bool = False,
    ax: Axes | None = None,
) -> Axes:
    """The critical-difference diagram: mean ranks across problems, with a bar beside each group
    of solvers that Nemenyi's test cannot tell apart."""
    analysis = analyse(results, target, first_crossing)
    ranking = analysis.ranking(measure)
    if not analysis.solvers:
        return Canvas(results, ax, None, ()).finish(False)
    order = np.argsort(ranking.means, kind="stable")
    means, count = ranking.means[order], len(order)
    canvas = Canvas(results, ax, [analysis.solvers[i] for i in order], analysis.solvers)
    canvas.rows()
    canvas.resize(max(HEIGHT, 0.8 + ROW_HEIGHT * count))
    critical = ranking.critical_difference
    groups = [] if math.isnan(critical) else cliques(means, critical)
    step = 0.035 * count
    left, right = 1 - step * (len(groups) + 1.5), 1.16 * count + 0.2
    for row, (solver, mean) in enumerate(zip(canvas.solvers, means, strict=True)):
        canvas.ax.plot([1, mean], [row, row], **canvas.styles[solver].line(1))
        canvas.points(solver, [mean], [row], markersize=4.5, alpha=1, gid=None)
        note = {"textcoords": "offset points", "va": "center", "color": INK, "size": SMALL_TEXT - 1}
        canvas.ax.annotate(f"{mean:.2f}", (mean, row), (5, 0), **note)  # type: ignore[arg-type]
    for place, (first, last) in enumerate(groups, start=1):
        ends = [first - 0.2, last + 0.2]
        canvas.ax.plot([left + place * step] * 2, ends, color=INK, lw=2, solid_capstyle="butt")
    if groups or critical > 0:
        _ruler(canvas.ax, critical, count)
    canvas.ax.set_xticks(range(1, count + 1, math.ceil(count / 9)))
    canvas.ax.set_xlim(left, right)
    canvas.ax.spines["left"].set_visible(False)
    return canvas.finish(False, x=f"Mean rank by {MEASURE_NAMES[measure]}")


def _ruler(ax: Axes, critical: float, count: int) -> None:
    """The critical difference, to scale, above the rows."""
    ends = [1, min(1 + critical, count)]
    ax.plot(ends, [-0.9, -0.9], color=INK, linewidth=0.8, marker="|", markersize=4)
    text = f"critical difference {critical:.2f}"
    text += " (off the scale)" if 1 + critical > count else ""
    ax.annotate(text, (1, -0.9), (2, 3), textcoords="offset points", size=SMALL_TEXT - 1, color=INK)
    ax.set_ylim(count - 0.4, -1.3 - 0.04 * count)


def _profile(analysis: StudyMetrics, solver: str, quantile: float | None) -> Profile:
    budgets = [problem.facts.budget for problem in analysis.problems]
    level = None if quantile is None else share("quantile", quantile)
    return solved_by(analysis.cells(solver), FRACTIONS, budgets, level)
