"""The plot of an output analysis. Import it only to draw: it imports Matplotlib."""

import math
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from .._display.plotting import MUTED, PAGE_WIDTH, axes, label, legend, literal, panels, series
from ._steady import autocorrelation
from ._tabular import percent
from ._warmup import welch

if TYPE_CHECKING:
    from ._analysis import Analysis
    from ._by_setting import AnalysisBySetting

MOST_POINTS, MOST_LAGS = 4000, 50
ROW_HEIGHT, MOST_HEIGHT = 0.22, 9.0
NOISE_BAND = 1.96
"""Over √n: 95% of an independent series' autocorrelations lie within it."""


def draw_analysis(analysis: "Analysis") -> Axes:
    left, right = panels(1, 2, (PAGE_WIDTH, 2.8), width_ratios=(3, 2))
    curve, mean = welch(analysis._runs), analysis.mean
    every = math.ceil(len(curve) / MOST_POINTS)
    positions = np.arange(1, len(curve) + 1)[::every]
    left.plot(positions, curve[::every], label="moving average", **series(0).line(1.0))
    band = f"{percent(mean.confidence)} interval of the mean"
    left.axhspan(mean.low, mean.high, color=series(1).colour, alpha=0.25, lw=0.5, label=band)
    if analysis.warmup:
        left.axvline(analysis.warmup, label=f"warm-up: {analysis.warmup:,}", **series(2).line())
    label(left, title="Welch's plot", x="Observation", y=analysis.name)
    legend(left, loc="upper center", bbox_to_anchor=(0.5, -0.18), ncols=3, columnspacing=1)

    n = len(analysis._tested)
    lags = min(MOST_LAGS, max(1, n // 4))
    right.axhspan(-NOISE_BAND / n**0.5, NOISE_BAND / n**0.5, color=MUTED, alpha=0.2, lw=0)
    right.bar(range(1, lags + 1), autocorrelation(analysis._tested, lags), color=series(0).colour)
    right.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    label(right, title=f"Autocorrelation of the {analysis.unit}", x="Lag (grey: within chance)")
    return left


def draw_settings(result: "AnalysisBySetting") -> Axes:
    means = [setting.analysis.mean for setting in result.settings]
    ax = axes(None, (PAGE_WIDTH, min(1.2 + ROW_HEIGHT * len(means), MOST_HEIGHT)))
    rows, colour = range(len(means)), series(0).colour
    ax.hlines(rows, [mean.low for mean in means], [mean.high for mean in means], color=colour)
    ax.plot([mean.mean for mean in means], rows, "o", color=colour, markersize=4)
    every = math.ceil(ROW_HEIGHT * len(means) / MOST_HEIGHT)
    ax.set_yticks(rows[::every], [literal(s.label[:60]) for s in result.settings[::every]])
    ax.set_ylim(len(means) - 0.5, -0.5)
    label(ax, x=f"Mean of {result.name}, with its {percent(means[0].confidence)} interval")
    return ax
