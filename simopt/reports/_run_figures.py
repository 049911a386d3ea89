"""Figures of one problem with a mark for each run."""

import contextlib
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from .._basics.arrays import Floats
from .._basics.errors import InputError, one_of, whole
from .._display.plotting import INK, MUTED
from ..studies import History, ProblemFacts, Results
from ..studies._metrics.analysis import analyse
from ._canvas import Canvas, Solvers

GOLDEN = 0.6180339887498949
"""Its multiples, modulo 1, spread marks evenly without random numbers."""
CONTOURS = 11
CONTOUR_COLOUR, INFEASIBLE_COLOUR = "#aab1ba", "#e9ebee"
CONTOUR_LOOK: dict[str, Any] = {"colors": CONTOUR_COLOUR, "linewidths": 0.5, "linestyles": "solid"}
FARTHEST_BOUND = 20
"""In sizes of the paths. A bound beyond this does not widen the view."""
MOST_STEPS = 200
LEAST_VIEW, VIEW_MARGIN = 0.2, 0.15
"""A path's figure shows at least this share of each range, and this much more than the paths."""


def plot_final_objectives(
    results: Results, problem: str, *, solvers: Solvers = None, ax: Axes | None = None
) -> Axes:
    """Each run's final objective, hollow where infeasible, over the feasible ones' quartiles."""
    scores = analyse(results, None).scores(problem)
    canvas = Canvas(results, ax, solvers, scores.cells)
    for row, solver in enumerate(canvas.solvers):
        cell, colour = scores.cells[solver], canvas.styles[solver].colour
        heights = row + 0.5 * ((0.5 + GOLDEN * np.arange(cell.runs)) % 1 - 0.5)
        for hollow, shown in ((False, cell.feasible), (True, ~cell.feasible)):
            shown = shown & ~np.isnan(cell.objective)
            canvas.points(
                solver, cell.objective[shown], heights[shown], hollow=hollow, markersize=3, gid=None
            )
        if cell.feasible.any():
            low, median, high = np.quantile(cell.objective[cell.feasible], [0.25, 0.5, 0.75])
            top, bottom = row - 0.38, row + 0.38
            box = [low, high, high, low], [top, top, bottom, bottom]
            canvas.ax.fill(*box, color=colour, alpha=0.2, linewidth=0)
            canvas.ax.plot([median, median], [top, bottom], color=INK, linewidth=0.9)
    if scores.basis != "none":
        canvas.guide(scores.basis, x=scores.best)
    canvas.rows()
    _objective_axis(canvas.ax)
    return canvas.finish(False, title=problem, x=_objective_label(scores.facts))


def plot_final_feasibility(
    results: Results,
    problem: str,
    *,
    constraint: str | None = None,
    solvers: Solvers = None,
    legend: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """Each run's final objective against how far it is past the limit of `constraint`.

    By default that is the worst constraint, each in units of its root mean square excess.
    """
    scores = analyse(results, None).scores(problem)
    names = list(scores.facts.constraints)
    canvas = Canvas(results, ax, solvers, scores.cells)
    if not names or not any(np.isfinite(c.objective).any() for c in scores.cells.values()):
        canvas.say("No run finished" if names else "No stochastic constraints")
        return canvas.finish(False, title=problem)
    chosen = names if constraint is None else [one_of("constraint", constraint, names)]
    columns = [names.index(name) for name in chosen]
    scale = np.ones(1)
    if len(columns) > 1:
        excess = np.concatenate([cell.excess for cell in scores.cells.values()])
        scale = np.sqrt(np.mean(np.where(np.isfinite(excess), excess, 0) ** 2, axis=0))
        scale[scale == 0] = 1
    for solver in canvas.solvers:
        cell = scores.cells[solver]
        worst = (cell.excess[:, columns] / scale).max(axis=1)
        for hollow, shown in ((False, cell.feasible), (True, ~cell.feasible)):
            canvas.points(solver, cell.objective[shown], worst[shown], hollow=hollow)
    canvas.guide("limit", y=0)
    if scores.basis != "none":
        canvas.guide(scores.basis, x=scores.best)
    _objective_axis(canvas.ax)
    what = "Excess over the limit" if len(columns) == 1 else "Worst excess, scaled"
    return canvas.finish(legend, title=problem, x=_objective_label(scores.facts), y=what)


def plot_effort(
    results: Results,
    problem: str,
    *,
    solvers: Solvers = None,
    legend: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """Where each run's replications went: distinct points against replications a point."""
    scores, runs = analyse(results, None).scores(problem), results.runs
    runs = runs[(runs["problem"] == problem) & (runs["distinct_points"] > 0)]
    canvas = Canvas(results, ax, solvers, runs["solver"])
    for solver in canvas.solvers:
        own = runs[runs["solver"] == solver]
        points, spent = own["distinct_points"].to_numpy(), own["replications"].to_numpy()
        canvas.points(solver, points, spent / points)
    if canvas.solvers:
        budget, distinct = scores.facts.budget, runs["distinct_points"]
        each, span = runs["replications"] / distinct, np.array([0.5, 2.0 * budget])
        canvas.ax.plot(span, budget / span, color=MUTED, lw=0.7, ls=(0, (3, 2)), zorder=1.5)
        canvas.ax.set_xlim(distinct.min() / 1.6, distinct.max() * 1.6)
        canvas.ax.set_ylim(each.min() / 1.6, each.max() * 1.6)
        canvas.log_axis("x")
        canvas.log_axis("y")
    return canvas.finish(legend, title=problem, x="Distinct points", y="Replications a point")


def _ends(variable: dict[str, Any]) -> tuple[float, float]:
    low, high = variable["low"], variable["high"]
    return -np.inf if low is None else float(low), np.inf if high is None else float(high)


def has_plane(facts: ProblemFacts) -> bool:
    """Whether the problem has two numeric variables, and neither is fixed."""
    free = [v for v in facts.variables if v["kind"] != "choice" and _ends(v)[0] < _ends(v)[1]]
    return len(free) == len(facts.variables) == 2


def plot_path(
    results: Results,
    problem: str,
    *,
    macroreplication: int = 0,
    solvers: Solvers = None,
    legend: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """The recommendations of one macroreplication over a two-variable problem's contours.

    The view closes in on the paths. Where the store has no grid, the contours are interpolated
    between all judged recommendations.
    """
    facts = analyse(results, None).scores(problem).facts
    if not has_plane(facts):
        raise InputError(f"a path needs two numeric variables, and {problem} does not have them")
    number = whole("macroreplication", macroreplication, least=0)
    histories = results.histories(problem)
    paths = {run.solver: run.all_points for run in histories if run.macroreplication == number}
    if histories and not paths:
        raise InputError(f"no run of {problem} finished macroreplication {number}")
    canvas = Canvas(results, ax, solvers, paths)
    first, second = facts.variables
    landmarks = {
        look: np.array([point[first["name"]], point[second["name"]]])
        for look, point in ((("o", 5), facts.start), (("*", 8), facts.optimum_x))
        if point is not None
    }
    low, high = _view(facts, np.vstack([*paths.values(), *landmarks.values()]))
    _contours(canvas.ax, facts, histories, low, high)
    for solver in canvas.solvers:
        path = paths[solver]
        steps = np.unique(np.geomspace(1, len(path), MOST_STEPS).round().astype(int) - 1)
        canvas.path(solver, *path[steps].T)
    for (marker, size), place in landmarks.items():
        canvas.ax.plot(*place, marker, ms=size, mfc="white", mec=INK, mew=0.7, zorder=2.5)
    xlim, ylim = np.transpose([low - 0.02 * (high - low), high + 0.02 * (high - low)])
    canvas.ax.set(xlim=xlim, ylim=ylim)
    canvas.ax.grid(False)
    return canvas.finish(legend, title=problem, x=first["name"], y=second["name"])


def _view(facts: ProblemFacts, points: Floats) -> tuple[Floats, Floats]:
    """The corners of a box around `points`, inside the bounds."""
    low, high = np.array([_ends(variable) for variable in facts.variables]).T
    reach = np.maximum(np.ptp(points, axis=0), np.abs(points).max(axis=0))
    reach = FARTHEST_BOUND * np.where(reach > 0, reach, 1.0)
    low, high = np.maximum(low, points.min(0) - reach), np.minimum(high, points.max(0) + reach)
    wanted = np.ptp(points, axis=0) * (1 + 2 * VIEW_MARGIN)
    size = np.clip(wanted, LEAST_VIEW * (high - low), high - low)
    corner = np.clip((points.min(axis=0) + points.max(axis=0) - size) / 2, low, high - size)
    return corner, corner + size


def _contours(
    ax: Axes, facts: ProblemFacts, histories: Sequence[History], low: Floats, high: Floats
) -> None:
    def levels_in_view(x: Floats, y: Floats, heights: Floats) -> Floats:
        return _levels(heights[(low[0] <= x) & (x <= high[0]) & (low[1] <= y) & (y <= high[1])])

    if (grid := facts.contour) is not None:
        x, y = np.meshgrid(grid.x, grid.y)
        heights, outside = np.array(grid.objective, dtype=float), ~np.array(grid.feasible)
        if outside.any():
            ax.contourf(x, y, outside * 1.0, [0.5, 1.5], colors=INFEASIBLE_COLOUR)
        if len(levels := levels_in_view(x, y, heights)) > 1:
            ax.contour(x, y, heights, levels, zorder=1, **CONTOUR_LOOK)
    elif histories:
        judged = np.concatenate([np.column_stack([run.points, run.objective]) for run in histories])
        x, y, heights = np.unique(judged[np.isfinite(judged[:, 2])], axis=0).T
        if len(levels := levels_in_view(x, y, heights)) > 1:
            with contextlib.suppress(ValueError, RuntimeError):  # the points lie on one line
                ax.tricontour(x, y, heights, levels, zorder=1, **CONTOUR_LOOK)


def _levels(heights: Floats) -> Floats:
    """Quantiles, closer together at both ends, suit steep and flat objectives of either sense."""
    finite = heights[np.isfinite(heights)]
    shares = np.sin(np.linspace(0, np.pi / 2, CONTOURS + 2)[1:-1]) ** 2
    return np.unique(np.quantile(finite, shares)) if len(finite) else finite


def _objective_axis(ax: Axes) -> None:
    ax.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]))
    ax.ticklabel_format(axis="x", useOffset=False)


def _objective_label(facts: ProblemFacts) -> str:
    return f"Final objective ({'lower' if facts.sign > 0 else 'higher'} is better)"
