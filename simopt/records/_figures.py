"""Pictures of inputs."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._basics.arrays import Floats
from .._basics.errors import InputError
from .._display import plotting
from .._display.plotting import COLOURS, MUTED, label
from .._inputs import DAY, Arrivals, Cycles, Recorded, correlation
from ._portraits import Fit, Portrait, as_they_are, clock, loads, quantiles_of

Panel = Callable[[Axes], None]
BLUE, RED = COLOURS[:2]
WIDTH, ROW, BRIEF_ROW, ACROSS = 8.4, 2.0, 1.45, 3
MOST_POINTS, MOST_LAGS = 400, 21


def draw(portraits: Sequence[Portrait], brief: bool) -> Figure:
    if not portraits:
        raise InputError("there are no records to draw")
    groups = [_panels(one, brief) for one in portraits]
    rows = [-(-len(panels) // ACROSS) for panels in groups]
    figure = plotting.figure((WIDTH, sum(rows) * (BRIEF_ROW if brief else ROW)))
    grid, top = figure.add_gridspec(sum(rows), ACROSS), 0
    for one, panels, height in zip(portraits, groups, rows, strict=True):
        for place, panel in enumerate(panels):
            panel(
                ax := plotting.style(
                    figure.add_subplot(grid[top + place // ACROSS, place % ACROSS])
                )
            )
            if place == 0:
                label(ax, title=f"{one.name[:22]}: {ax.get_title('left').lower()}")
        top += height
    return figure


def _panels(one: Portrait, brief: bool) -> list[Panel]:
    if isinstance(given := one.input, Arrivals):
        cycles = given._cycles
        panels: list[Panel] = [partial(_profile, cycles)] * bool(one.profile)
        panels += [partial(_weekdays, one)] * bool(one.weekdays)
        panels += [partial(_cycles_in_order, one, cycles), partial(_against_poisson, cycles)]
        panels += [partial(_correlogram, cycles.adjusted, f"{cycles.word.title()}s apart")]
        return panels[:ACROSS] if brief else panels
    assert isinstance(given, Recorded)
    panels = [partial(_histogram, given), partial(_values_in_order, one, given)]
    panels += [partial(_correlogram, given.values, "Records apart")] * (not brief)
    return panels + [partial(_quantiles, given, fit) for fit in one.fits[: 1 if brief else None]]


def _profile(cycles: Cycles, ax: Axes) -> None:
    edges, table = loads(cycles)
    low, high = np.quantile(table, [0.1, 0.9], axis=0)
    ax.stairs(high, edges, baseline=low, fill=True, color=BLUE, alpha=0.2, linewidth=0)
    ax.stairs(table.mean(0), edges, baseline=None, color=BLUE, linewidth=1.4)
    ticks = edges[:: -(-len(edges) // (5 if cycles.minutes <= DAY else 4))]
    ax.set_xticks(ticks, [clock(t, cycles.minutes) if t < cycles.minutes else "" for t in ticks])
    ax.set_ylim(bottom=0)
    label(ax, title="Profile", x="Mean, and the middle 80%", y=f"In {edges[1] - edges[0]:g} min")


def _weekdays(one: Portrait, ax: Axes) -> None:
    ax.bar([day[:3] for day in one.weekdays], list(one.weekdays.values()), color=BLUE)
    ax.grid(False, axis="x")
    label(ax, title="By weekday", y="Mean arrivals")


def _cycles_in_order(one: Portrait, cycles: Cycles, ax: Axes) -> None:
    first = int(np.argmax(cycles.recorded))
    _in_order(one, np.where(cycles.is_open, cycles.sizes, np.nan)[first:], ax)
    since = "" if cycles.origin is None else f" from {cycles.named(first)}"
    label(ax, x=f"{cycles.word.title()}s{since}", y="Arrivals")


def _values_in_order(one: Portrait, given: Recorded, ax: Axes) -> None:
    every = _in_order(one, given.values, ax)
    label(ax, x="Record", y=f"Mean of {every:,}" if every > 1 else "Value")


def _in_order(one: Portrait, values: Floats, ax: Axes) -> int:
    """Gives how many values each point is the mean of."""
    every, mean = -(-len(values) // MOST_POINTS), float(np.nanmean(values))
    seen = np.flatnonzero(np.isfinite(values))
    _, batch, sizes = np.unique(seen // every, return_inverse=True, return_counts=True)
    places, levels = (np.bincount(batch, column) / sizes for column in (seen + 1, values[seen]))
    ax.plot(places, levels, ".", color=BLUE, markersize=2.5)
    change = one.trend.change if one.trend else 0
    ends = [mean * (1 - change / 2), mean * (1 + change / 2)]
    ax.plot([1, len(values)], ends, color=RED if one.trend else MUTED, linewidth=1.2)
    label(ax, title=f"Trend of {change:+.0%}" if one.trend else "No clear trend")
    return every


def _correlogram(values: Floats, apart: str, ax: Axes) -> None:
    lags = range(1, min(MOST_LAGS, len(values) // 3) + 1)
    ax.bar(lags, [correlation(values, lag) for lag in lags], color=BLUE)
    chance = 2 / np.sqrt(np.isfinite(values).sum())
    ax.axhspan(-chance, chance, color=MUTED, alpha=0.15, linewidth=0)
    ax.set_ylim(min(ax.get_ylim()[0], -0.2), max(ax.get_ylim()[1], 0.5))
    ax.locator_params(axis="x", integer=True)
    label(ax, title="Correlation", x=f"{apart}; grey is within chance")


def _histogram(given: Recorded, ax: Axes) -> None:
    values = given.values[given.ended]
    low, high = np.quantile(values, [0, 0.995 if len(values) > 1000 else 1])
    whole = (values == np.rint(values)).all() and high - low < 60
    bins: Any = np.arange(low - 0.5, high + 1) if whole else min(int(np.sqrt(len(values))) + 2, 40)
    ax.hist(values[values <= high], bins, color=BLUE)
    label(
        ax,
        title="Spread",
        x="Value" + " (the top 0.5% are beyond)" * bool(high < values.max()),
        y="Records",
    )


def _shares(count: int) -> Floats:
    """Plotting positions that reach into both tails."""
    from scipy.special import ndtr, ndtri

    reach = -ndtri(0.5 / max(min(count, 2000), 2))
    shares: Floats = ndtr(np.linspace(-reach, reach, 80))
    return shares if count > 80 else (np.arange(count) + 0.5) / count


def _quantiles(given: Recorded, fit: Fit, ax: Axes) -> None:
    shares = _shares(len(given.values))
    _pairs(fit.distribution._quantiles(shares), quantiles_of(as_they_are(given), shares), ax)
    title = f"Q-Q: {fit.family}" + (", the best fit" if fit.aic == 0 else f", AIC +{fit.aic:,.0f}")
    label(ax, title=title, x="Fitted", y="Recorded")


def _against_poisson(cycles: Cycles, ax: Axes) -> None:
    from scipy.stats import poisson

    sizes = cycles.adjusted[cycles.is_open]
    shares = _shares(len(sizes))
    _pairs(poisson.ppf(shares, sizes.mean()), np.quantile(sizes, shares), ax)
    label(ax, title=f"Q-Q: arrivals a {cycles.word}", x="Poisson", y="Recorded")


def _pairs(expected: Floats, found: Floats, ax: Axes) -> None:
    ax.plot(expected, found, "o", color=BLUE, markersize=2.5)
    ax.axline((float(np.median(found)),) * 2, slope=1, color=MUTED, linewidth=0.8)
