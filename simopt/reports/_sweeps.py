"""The effect of each option in a sweep."""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from .._basics.errors import InputError, one_of
from .._display.plotting import INK, MUTED, literal
from ..studies import Results
from ..studies._metrics.analysis import StudyMetrics, analyse
from ..studies._metrics.profiles import mean_measure
from ..studies._metrics.scores import MEASURES, Cell
from ..studies._metrics.scoring import TARGETS, Targets
from ._canvas import Canvas, short_names
from ._words import MEASURE_NAMES

LEVEL_CHARACTERS = 40
"""About how many characters of tick labels fit side by side."""

Levels = dict[str, list[str]]
"""Each value of an option or parameter, as text, and the solvers or problems that have it."""


def sweeps(results: Results) -> dict[tuple[str, str], Levels]:
    """By sweep and option, for options that take several values among the solvers that ran."""
    found: dict[tuple[str, str], Levels] = {}
    for solver in analyse(results, None).solvers:
        facts = results.solvers[solver]
        for option, value in facts.swept.items():
            levels = found.setdefault((facts.sweep or facts.name, option), {})
            levels.setdefault(str(value), []).append(solver)
    return {key: ordered(levels) for key, levels in found.items() if len(levels) > 1}


def sweep_table(
    results: Results, *, target: Targets = TARGETS, first_crossing: bool = False
) -> pd.DataFrame:
    """One row for each value of each swept option, averaged over the other options and over the
    problems that all values ran: sweep, option, value, solvers, problems, and gap, area and
    solvability, each with _low and _high."""
    analysis = analyse(results, target, first_crossing)
    rows = []
    for key, levels in sweeps(results).items():
        for value, problems in _cells(analysis, levels).items():
            cells = [cell for problem in problems for cell in problem]
            means = [mean_measure(cells, m).last() if cells else (math.nan,) * 3 for m in MEASURES]
            rows.append((*key, value, len(levels[value]), len(problems), *np.ravel(means)))
    figures = [name + end for name in MEASURES for end in ("", "_low", "_high")]
    return pd.DataFrame(rows, columns=["sweep", "option", "value", "solvers", "problems", *figures])


def plot_sweep(
    results: Results,
    option: str,
    *,
    sweep: str | None = None,
    measure: str = "area",
    target: Targets = TARGETS,
    first_crossing: bool = False,
    ax: Axes | None = None,
) -> Axes:
    """A measure against one option's values: a grey line a problem, and their mean in black with
    its interval. `sweep` names the sweep where several vary this option."""
    analysis, found = analyse(results, target, first_crossing), sweeps(results)
    one_of("measure", measure, MEASURES)
    sweep = sweep_of("option", option, sweep, found)
    levels = found[sweep, option]
    canvas = Canvas(results, ax, None, analysis.solvers)
    cells = list(_cells(analysis, levels).values())
    if not cells[0]:
        canvas.say("The values share no problem")
        return canvas.finish(False, title=sweep)
    places = np.arange(len(levels))
    means = [[mean_measure(problem, measure).last()[0] for problem in level] for level in cells]
    canvas.ax.plot(places, means, color=MUTED, linewidth=0.7, alpha=0.55)
    pooled = [[cell for problem in level for cell in problem] for level in cells]
    mean, low, high = np.transpose([mean_measure(level, measure).last() for level in pooled])
    look: Any = {"color": INK, "marker": "o", "markersize": 4, "linewidth": 1.3, "capsize": 2.5}
    canvas.ax.errorbar(places, mean, np.abs([mean - low, high - mean]), elinewidth=0.9, **look)
    label_levels(canvas.ax, levels)
    return canvas.finish(False, title=sweep, x=option, y=MEASURE_NAMES[measure].capitalize())


def sweep_of(kind: str, name: str, sweep: str | None, found: dict[tuple[str, str], Levels]) -> str:
    """The sweep that varies the option or parameter `name`."""
    one_of(f"swept {kind}", name, dict.fromkeys(varied for _, varied in found))
    owners = [owner for owner, varied in found if varied == name]
    if sweep is None and len(owners) > 1:
        raise InputError(f"several sweeps vary {name}; give sweep= one of {', '.join(owners)}")
    return one_of("sweep", owners[0] if sweep is None else sweep, owners)


def label_levels(ax: Axes, levels: Levels) -> None:
    labels = [literal(text) for text in short_names(levels).values()]
    crowded = len(labels) * max(map(len, labels)) > LEVEL_CHARACTERS
    slant: dict[str, Any] = {"rotation": 35, "ha": "right"} if crowded else {}
    ax.set_xticks(range(len(levels)), labels, **slant)
    ax.set_xlim(-0.3, len(levels) - 0.7)


def ordered(levels: Levels) -> Levels:
    try:
        return {value: levels[value] for value in sorted(levels, key=float)}
    except ValueError:
        return levels


def _cells(analysis: StudyMetrics, levels: Levels) -> dict[str, list[list[Cell]]]:
    """By value, then by each problem that every member of the sweep ran."""
    members = {solver for solvers in levels.values() for solver in solvers}
    shared = [problem.cells for problem in analysis.problems if members <= set(problem.cells)]
    return {
        value: [[cells[solver] for solver in solvers] for cells in shared]
        for value, solvers in levels.items()
    }
