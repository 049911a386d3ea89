"""The plots of this package's results. Import it only to draw: it imports Matplotlib."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from .._display import format_point
from .._plotting import MUTED, PAGE_WIDTH, SIZE, axes, label, legend, literal, panels, series
from ..stats._estimate import Estimate
from ..stats._tabular import percent
from ._rare import RareEvent, probability_of

if TYPE_CHECKING:
    from ._goal import Goal
    from ._gradient import Sensitivity
    from ._uncertainty import InputUncertainty
    from ._whatif import WhatIf

MOST_BARS, MOST_PANELS = 30, 6
STAGES = 50
"""Points on the curve of an estimate against its replications."""
REFERENCE: dict[str, Any] = {"color": MUTED, "linewidth": 0.8}


def _listed(ax: Axes | None, names: Sequence[str]) -> Axes:
    """Axes with one named row for each, from the top down."""
    ax = axes(ax, (SIZE[0], 1.1 + 0.24 * max(len(names), 3)))
    ax.set_yticks(range(len(names)), [literal(name) for name in names])
    ax.set_ylim(len(names) - 0.3, -0.7)
    return ax


def _errors(estimates: Sequence[Estimate]) -> list[list[float]]:
    below = [max(e.mean - e.low, 0.0) for e in estimates]
    return [below, [max(e.high - e.mean, 0.0) for e in estimates]]


def draw_sensitivity(result: "Sensitivity", ax: Axes | None) -> Axes:
    relative = all(result.x[name] for name in result.gradient)
    unit = {name: abs(result.x[name]) / 100 if relative else 1.0 for name in result.gradient}
    order = sorted(unit, key=lambda name: -abs(result.gradient[name].mean) * unit[name])
    names = order[:MOST_BARS]
    slopes, sizes = [result.gradient[name] for name in names], np.array([unit[k] for k in names])
    ax = _listed(ax, names)
    ax.axvline(0, **REFERENCE)
    means = sizes * [slope.mean for slope in slopes]
    ax.errorbar(means, range(len(names)), xerr=sizes * _errors(slopes), **series(0).points())
    shown = f" (the largest {len(names)} of {len(order)})" if len(order) > len(names) else ""
    label(
        ax,
        title=f"Sensitivity of {result.response}{shown}",
        x=f"Change for a rise of {'1%' if relative else 'one unit'} in the input, "
        f"with {percent(result.value.confidence)} intervals",
    )
    return ax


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


def draw_what_if(result: "WhatIf", ax: Axes | None) -> Axes:
    scenarios, (name, *others) = result.scenarios, result.scenarios[0].x
    title = f"{result.response}, with {percent(result.value.confidence)} intervals"
    curve = not others and all(type(s.x[name]) in (int, float) for s in scenarios)
    scenarios = scenarios if curve else scenarios[:MOST_BARS]
    ax = axes(ax) if curve else _listed(ax, ["as it is", *(format_point(s.x) for s in scenarios)])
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
            ax.errorbar(at, means, yerr=_errors(values), **style)
        else:
            ax.errorbar(means, at, xerr=_errors(values), **style)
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
    ax, mean = _listed(ax, [name for name, _, _ in ranges]), result.value.mean
    ax.use_sticky_edges = False
    for row, (_, *ends) in enumerate(ranges):
        low, high = min(mean, *ends), max(mean, *ends)
        ax.barh(row, high - low, 0.55, left=low, color=series(int(row == 0)).colour)
    ax.axvline(mean, **REFERENCE)
    level = percent(result.value.confidence)
    label(ax, title=f"Sources of error, as {level} intervals", x=result.response)
    return ax


def draw_rare_event(result: RareEvent, ax: Axes | None) -> Axes:
    ax, weights, confidence = axes(ax), result._weights, result.probability.confidence
    title = f"Probability {result.probability.mean:.3g}, with {percent(confidence)} intervals"
    if weights is None:
        estimates = list(result.levels.values())
        means = [estimate.mean for estimate in estimates]
        ax.errorbar(list(result.levels), means, yerr=_errors(estimates), **series(0).points())
        ax.set_yscale("log")
        label(ax, title=title, x="Level", y="Probability of reaching it")
        return ax
    counts = np.unique(np.linspace(0, len(weights), STAGES + 1)[1:].astype(int).clip(2))
    so_far = [probability_of(weights[:count], confidence) for count in counts]
    lows, highs = [p.low for p in so_far], [p.high for p in so_far]
    ax.fill_between(counts, lows, highs, color=series(0).colour, alpha=0.2, lw=0)
    ax.plot(counts, [p.mean for p in so_far], **series(0).line())
    label(ax, title=title, x="Replications (a jump is one heavy weight)", y="Estimate so far")
    return ax
