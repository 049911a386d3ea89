"""The plot of a rare event. Import it only to draw: it imports Matplotlib."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from matplotlib.axes import Axes

from ..._display.plotting import axes, label, series
from ...stats._estimate import Estimate
from ...stats._tabular import percent
from .._charts import error_bars

if TYPE_CHECKING:
    from .estimate import RareEvent


def draw_rare_event(result: "RareEvent", so_far: Mapping[int, Estimate], ax: Axes | None) -> Axes:
    """`so_far` holds the estimate after each of several counts of replications."""
    ax, confidence = axes(ax), result.probability.confidence
    title = f"Probability {result.probability.mean:.3g}, with {percent(confidence)} intervals"
    if not so_far:
        estimates = list(result.levels.values())
        means = [estimate.mean for estimate in estimates]
        ax.errorbar(list(result.levels), means, yerr=error_bars(estimates), **series(0).points())
        ax.set_yscale("log")
        label(ax, title=title, x="Level", y="Probability of reaching it")
        return ax
    counts, estimates = list(so_far), list(so_far.values())
    lows, highs = [p.low for p in estimates], [p.high for p in estimates]
    ax.fill_between(counts, lows, highs, color=series(0).colour, alpha=0.2, lw=0)
    ax.plot(counts, [p.mean for p in estimates], **series(0).line())
    label(ax, title=title, x="Replications (a jump is one heavy weight)", y="Estimate so far")
    return ax
