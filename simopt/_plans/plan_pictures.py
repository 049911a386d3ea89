"""A plan's pictures: a number line for each limit, and a chart for each vector."""

import math
from collections.abc import Sequence
from typing import Any

from .._declarations import ConstraintCheck
from .._pages import image_source
from .plan_words import figure, sign_of

LINE_SIZE, THIN_LINE_SIZE, CHART_SIZE = (2.6, 0.4), (1.5, 0.17), (7.6, 1.45)
VALUES_WRITTEN, CHARACTERS_ACROSS, LONGEST_TICK = 50, 130, 14


def number_line(check: ConstraintCheck, ticks: bool) -> str:
    """The estimate, the reach of its bound, and the side of the limit to avoid."""
    from .._display.plotting import COLOURS, INK, axes

    ax = axes(size=LINE_SIZE if ticks else THIN_LINE_SIZE)
    blue, red = COLOURS[:2]
    marks = [v for v in (check.estimate, check.bound, check.limit) if math.isfinite(v)]
    if not ticks:  # lines that have no scale must be alike: from 0, or for a chance, from 1
        marks.append(check.name.startswith("P(") * (100.0 if sign_of(check) else 1.0))
    margin = 0.25 * (max(marks) - min(marks)) or 0.1 * abs(check.limit) or 1.0
    low, high = min(marks) - margin, max(marks) + margin
    ceiling = check.side == "upper"
    ax.axvspan(check.limit, high if ceiling else low, color=red, alpha=0.14, linewidth=0)
    ax.axvline(check.limit, color=red, linewidth=1.4)
    ax.plot([check.estimate, min(max(check.bound, low), high)], [0, 0], color=blue, linewidth=2.2)
    ax.plot(check.bound, 0, marker="|", color=blue, markersize=8, markeredgewidth=2)
    ax.plot(check.estimate, 0, marker="o", color=INK, markersize=5)
    ax.set(xlim=(low, high), ylim=(-1, 1), yticks=[])
    ax.xaxis.set_major_formatter(
        lambda value, _: figure(round(float(value), 14), 8) + sign_of(check)
    )
    ax.locator_params(axis="x", nbins=4)
    ax.spines["left"].set_visible(False)
    ax.xaxis.set_visible(ticks)
    ax.spines["bottom"].set_visible(ticks)
    ax.grid(False)
    drawing: Any = ax.figure
    drawing.set_layout_engine(None)
    drawing.subplots_adjust(0.06, 0.48 if ticks else 0.05, 0.94, 0.95)
    return image_source(ax)


def has_room(values: Sequence[float]) -> bool:
    """Whether a chart can write each value above its bar."""
    longest = max(len(figure(value, 3)) for value in values)
    return len(values) <= VALUES_WRITTEN and len(values) * (longest + 0.5) <= CHARACTERS_ACROSS


def vector_chart(
    heading: str,
    entries: Sequence[str],
    plan: Sequence[float],
    start: tuple[str, Sequence[float]] | None,
) -> str:
    """A bar for each entry, with a mark at its value in the start, whose name comes first."""
    from .._display import plotting

    ax, places = plotting.axes(size=CHART_SIZE), range(len(plan))
    bars = ax.bar(places, plan, 0.75, color=plotting.COLOURS[5], label="Plan")
    if has_room(plan):
        texts = [figure(value, 3) for value in plan]
        ax.bar_label(bars, texts, fontsize=plotting.SMALL_TEXT, color=plotting.INK, zorder=4)
    if start:
        ends = [k - 0.45 for k in places], [k + 0.45 for k in places]
        ax.hlines(start[1], *ends, color=plotting.COLOURS[1], linewidth=1.1, label=start[0])
        plotting.legend(ax, loc="lower right", bbox_to_anchor=(1, 0.98), ncols=2, borderaxespad=0)
    ticks = [e if len(e) <= LONGEST_TICK else e[: LONGEST_TICK - 1] + "…" for e in entries]
    every = math.ceil(len(ticks) * (max(map(len, ticks)) + 1.5) / CHARACTERS_ACROSS)
    slanted = every > 1 and len(ticks) <= VALUES_WRITTEN and not "".join(ticks).isdigit()
    every = 1 if slanted else every
    style = {"rotation": 35, "ha": "right", "rotation_mode": "anchor"} if slanted else {}
    ax.set_xticks(places[::every], [*map(plotting.literal, ticks[::every])], minor=False, **style)
    ax.set_xlim(-0.7, len(plan) - 0.3)
    ax.margins(y=0.18)
    ax.locator_params(axis="y", nbins=4, integer=all(isinstance(value, int) for value in plan))
    ax.grid(False, axis="x")
    plotting.label(ax, title=heading)
    return image_source(ax)
