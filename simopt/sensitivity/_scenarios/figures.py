"""The plots of scenarios and input uncertainty. Import it only to draw: it imports Matplotlib."""

from typing import TYPE_CHECKING

from matplotlib.axes import Axes

from ..._display.plotting import axes, label, legend, series
from ..._display.text import format_point
from ...stats._tabular import percent
from .._charts import MOST_BARS, REFERENCE, error_bars, listed

if TYPE_CHECKING:
    from .uncertainty import InputUncertainty
    from .whatif import WhatIf


def draw_what_if(result: "WhatIf", ax: Axes | None) -> Axes:
    scenarios, (name, *others) = result.scenarios, result.scenarios[0].x
    title = f"{result.response}, with {percent(result.value.confidence)} intervals"
    curve = not others and all(type(s.x[name]) in (int, float) for s in scenarios)
    scenarios = scenarios if curve else scenarios[:MOST_BARS]
    ax = axes(ax) if curve else listed(ax, ["as it is", *(format_point(s.x) for s in scenarios)])
    places = [s.x[name] for s in scenarios] if curve else list(range(1, len(scenarios) + 1))
    groups = {"as it is": [(result.x[name] if curve else 0, result.value)]}
    for place, s in zip(places, scenarios, strict=True):
        kind = s.method.replace("_", " ") + ", collapsed weights" * s.collapsed
        groups.setdefault(kind, []).append((place, s.value))
    for position, (kind, members) in enumerate(groups.items()):
        at, values = [place for place, _ in members], [value for _, value in members]
        means, style = [value.mean for value in values], series(position).points()
        style |= {"label": kind, "zorder": 3 - bool(position)}
        if curve:
            ax.errorbar(at, means, yerr=error_bars(values), **style)
        else:
            ax.errorbar(means, at, xerr=error_bars(values), **style)
    label(ax, title=title, x=name if curve else result.response, y=result.response * curve)
    legend(ax, loc="upper left", bbox_to_anchor=(1, 1))  # inside, its markers pass for data
    return ax


def draw_uncertainty(result: "InputUncertainty", ax: Axes | None) -> Axes:
    ordered = sorted(result.inputs.items(), key=lambda item: -item[1].share)[:MOST_BARS]
    ranges = [
        ("all together", result.value.low, result.value.high),
        *((name, part.at_low, part.at_high) for name, part in ordered),
        ("simulation noise", result.simulated.low, result.simulated.high),
    ]
    ax, mean = listed(ax, [name for name, _, _ in ranges]), result.value.mean
    ax.use_sticky_edges = False
    for row, (_, *ends) in enumerate(ranges):
        low, high = min(mean, *ends), max(mean, *ends)
        ax.barh(row, high - low, 0.55, left=low, color=series(int(row == 0)).colour)
    ax.axvline(mean, **REFERENCE)
    level = percent(result.value.confidence)
    label(ax, title=f"Sources of error, as {level} intervals", x=result.response)
    return ax
