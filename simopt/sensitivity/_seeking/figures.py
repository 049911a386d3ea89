"""The plot of goal seeking. Import it only to draw: it imports Matplotlib."""

from typing import TYPE_CHECKING

from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ..._display.plotting import PAGE_WIDTH, label, legend, panels, series
from ...stats._tabular import percent

if TYPE_CHECKING:
    from .goal import Goal

MOST_PANELS = 6


def draw_goal(goal: "Goal") -> Axes:
    pairs = list(zip(goal.intervals, goal.targets, strict=True))[:MOST_PANELS]
    grid = panels(len(pairs), 2, (PAGE_WIDTH, 0.5 + 2.1 * len(pairs)))
    steps = [row["iteration"] for row in goal.iterations]
    line = series(0).points() | series(0).line()
    for (name, response), left, right in zip(pairs, grid[::2], grid[1::2], strict=True):
        left.plot(steps, [row[name] for row in goal.iterations], **line)
        band = f"{percent(goal.confidence)} interval"
        left.axhspan(*goal.intervals[name], color=series(1).colour, alpha=0.3, lw=0.5, label=band)
        label(left, title=f"{name} = {goal.x[name]:.5g}", x="Iteration", y=name)
        right.plot(steps, [row[f"mean {response}"] for row in goal.iterations], **line)
        right.axhline(goal.targets[response], label="target", **series(1).line())
        label(right, title=f"Mean {response}", x="Iteration", y=response)
    for ax in grid:
        ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        legend(ax)
    return grid[0]
