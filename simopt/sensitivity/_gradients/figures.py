"""The plot of a gradient. Import it only to draw: it imports Matplotlib."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes

from ..._display.plotting import label, series
from ...stats._tabular import percent
from .._charts import MOST_BARS, REFERENCE, error_bars, listed

if TYPE_CHECKING:
    from .gradient import Sensitivity


def draw_sensitivity(result: "Sensitivity", ax: Axes | None) -> Axes:
    relative = all(result.x[name] for name in result.gradient)
    unit = {name: abs(result.x[name]) / 100 if relative else 1.0 for name in result.gradient}
    order = sorted(unit, key=lambda name: -abs(result.gradient[name].mean) * unit[name])
    names = order[:MOST_BARS]
    slopes, sizes = [result.gradient[name] for name in names], np.array([unit[k] for k in names])
    ax = listed(ax, names)
    ax.axvline(0, **REFERENCE)
    means = sizes * [slope.mean for slope in slopes]
    ax.errorbar(means, range(len(names)), xerr=sizes * error_bars(slopes), **series(0).points())
    shown = f" (the largest {len(names)} of {len(order)})" if len(order) > len(names) else ""
    label(
        ax,
        title=f"Sensitivity of {result.response}{shown}",
        x=f"Change for a rise of {'1%' if relative else 'one unit'} in the input, "
        f"with {percent(result.value.confidence)} intervals",
    )
    return ax
