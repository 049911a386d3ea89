"""What this package's plots share. Import it only to draw: it imports Matplotlib."""

from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes

from .._display.plotting import (
    MUTED,
    SIZE,
    axes,
    literal,
)
from ..stats._estimate import Estimate

MOST_BARS = 30
REFERENCE: dict[str, Any] = {"color": MUTED, "linewidth": 0.8}


def listed(ax: Axes | None, names: Sequence[str]) -> Axes:
    """Axes with one named row for each, from the top down."""
    ax = axes(ax, (SIZE[0], 1.1 + 0.24 * max(len(names), 3)))
    ax.set_yticks(range(len(names)), [literal(name) for name in names])
    ax.set_ylim(len(names) - 0.3, -0.7)
    return ax


def error_bars(estimates: Sequence[Estimate]) -> list[list[float]]:
    below = [max(e.mean - e.low, 0.0) for e in estimates]
    return [below, [max(e.high - e.mean, 0.0) for e in estimates]]
