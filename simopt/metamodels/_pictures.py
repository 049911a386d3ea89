"""A design's X space beside its Y space."""

from itertools import combinations, islice
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from .._basics.arrays import Floats
from .._declarations import Choice, Integer
from .._display import plotting

if TYPE_CHECKING:
    from ._runs import Design

MOST_ROWS = 6
MOST_NUMBERED = 60
ROW_HEIGHT = 3.1
CROWDED = (0.045, 0.03)
"""Shares of a panel's width and height within which points share one label."""
Axis = tuple[str, Floats]


def spaces(design: "Design") -> Figure:
    """One row of panels for each pair of coordinates, up to six."""
    free = design._region.free
    sides = {"X": _pairs(list(zip(design._region.named(free), design.x.T[free], strict=True)))}
    if design._done.any():
        sides["Y"] = _pairs(list(zip(design.responses, design.y.T, strict=True)))
    rows, columns = max(map(len, sides.values())), len(sides)
    size = (plotting.PAGE_WIDTH * columns / 2, ROW_HEIGHT * rows + 0.3)
    panels = plotting.panels(rows, columns, size)
    for side, (space, pairs) in enumerate(sides.items()):
        for ax, (across, up) in zip(panels[side::columns], pairs, strict=False):
            _scatter(ax, design, across, up)
        for ax in panels[side::columns][len(pairs) :]:
            ax.set_visible(False)
        gap = design.x_distance if space == "X" else design.y_distance
        title = f"{space} space" + (
            "" if np.isnan(gap) else f": smallest scaled distance {gap:.2g}"
        )
        plotting.label(panels[side], title=title)
    figure = panels[0].figure
    assert isinstance(figure, Figure)
    if len(set(design.phase.tolist())) > 1:
        figure.legend(
            *panels[0].get_legend_handles_labels(),
            loc="outside lower center",
            ncols=MOST_ROWS,
            frameon=False,
            fontsize=plotting.SMALL_TEXT,
        )
    return figure


def _pairs(axes: list[Axis]) -> list[tuple[Axis, Axis]]:
    """Every pair of a few axes; of many, each with its neighbour, so that more of them show."""
    if len(axes) == 1:
        return [(("point", np.arange(1.0, len(axes[0][1]) + 1)), axes[0])]
    if len(axes) <= 3:
        return list(combinations(axes, 2))
    return list(islice(zip(axes[::2], [*axes[1::2], axes[0]], strict=False), MOST_ROWS))


def _scatter(ax: Axes, design: "Design", across: Axis, up: Axis) -> None:
    for position, phase in enumerate(np.unique(design.phase)):
        rows = design.phase == phase
        style = plotting.series(position).points()
        ax.plot(across[1][rows], up[1][rows], label=f"phase {phase}", **style)
    if len(design) <= MOST_NUMBERED:
        _number(ax, np.column_stack([across[1], up[1]]))
    for (name, _), axis, line in ((across, ax.xaxis, ax.axvline), (up, ax.yaxis, ax.axhline)):
        if isinstance(variable := design.variables.get(name), Choice):
            labels = [plotting.literal(option) for option in variable.options]
            axis.set_ticks(range(len(labels)), labels)
        elif isinstance(variable, Integer):
            axis.set_major_locator(MaxNLocator("auto", integer=True))
        for end in design.limits.get(name, ()):
            if end is not None:
                line(end, color=plotting.MUTED, linewidth=0.7, linestyle="--")
    ax.margins(0.07)
    plotting.label(ax, x=across[0], y=up[0])


def _number(ax: Axes, places: Floats) -> None:
    """Write each point's row beside it. Points too close to be told apart share a label."""
    shown = np.flatnonzero(np.isfinite(places).all(axis=1)).tolist()
    reach = np.ptp(places[shown], axis=0) * CROWDED
    groups: dict[int, list[str]] = {}
    for row in shown:
        near = (first for first in groups if (np.abs(places[first] - places[row]) <= reach).all())
        groups.setdefault(next(near, row), []).append(str(row + 1))
    for first, names in groups.items():
        text = ",".join(names[:2]) + ("…" if len(names) > 2 else "")
        place = places[first, 0], places[first, 1]
        ax.annotate(text, place, (3, 2), textcoords="offset points", size=6, color=plotting.MUTED)
