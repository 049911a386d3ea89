"""The picture of a trade-off curve."""

import math
from typing import TYPE_CHECKING, Any

from .._basics.errors import InputError
from .._frontier import Frontier, FrontierPoint
from . import frontier_words as words
from .names import Names
from .today import today_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

WIDE_RANGE = 12.0
"""Limits that span this factor are drawn in logarithms; so are chances of failure."""
MOST_TICKS = 9
NARROW = 3.0
"""Inches: axes this narrow have a legend of one column."""
DWARFED = 0.3
"""With today's design in the picture, the curve should fill this share of each axis."""


def plot_frontier(curve: Frontier, ax: "Axes | None" = None, *, start: bool = True) -> "Axes":
    """The objective against the limit, with what each design achieves and the bound on that.

    `start` adds today's design.
    """
    from .._display import plotting

    if not isinstance(curve, Frontier):
        raise InputError(f"this needs the result of frontier, not {type(curve).__name__}")
    ax, (blue, red, green) = plotting.axes(ax), plotting.COLOURS[:3]
    points = words.loosest_first(curve)
    passed = [point for point in points if point.verdict == "feasible"]
    today = curve.start if start and curve.start and curve.start.service else None
    if passed:
        limits, costs = [p.limit for p in passed], [p.objective.mean for p in passed]
        line: dict[str, Any] = {"color": blue, "marker": "o", "markersize": 4, "linewidth": 1.4}
        ax.step(limits, costs, where="pre", label="Confirmed for the limit", **line)  # type: ignore[arg-type]
    tested = {point.tested_at: point for point in passed if point.service}
    for k, point in enumerate(tested.values()):
        ends = (point.service and point.service.mean, point.bound)
        _mark(ax, point, ends, plotting.INK, ".", "" if k else "Achieved, with its bound")
    for verdict, colour, dashes in (("infeasible", red, "-"), ("undecided", plotting.MUTED, ":")):
        for k, point in enumerate(p for p in points if p.verdict == verdict):
            name = "" if k else words.STANDINGS[verdict].capitalize()
            ax.axvline(point.limit or 0, color=colour, linestyle=dashes, linewidth=1.2, label=name)
    if today and today.service:
        name = "Today" if today_of(curve.problem, None, today.x) else "Start"
        _mark(ax, today, (today.service.low, today.service.high), green, "D", name)
    shown = [p.service.mean for p in (*tested.values(), today) if p and p.service]
    _scale(ax, curve, [value for value in shown if math.isfinite(value)])
    ax.ticklabel_format(axis="y", useOffset=False, scilimits=(-5, 9))
    heading = words.service_heading(curve)
    plotting.label(
        ax, x=heading[:1].upper() + heading[1:], y=Names(curve.problem).objective_heading
    )
    across = 1 + (ax.bbox.width > NARROW * ax.figure.dpi)
    plotting.legend(ax, loc="lower left", bbox_to_anchor=(0, 1), ncols=across, borderaxespad=0.2)
    return ax


def is_dwarfed(curve: Frontier) -> bool:
    """Whether today's design lies so far off that the curve needs a picture of its own."""
    passed, today = [p for p in curve.points if p.verdict == "feasible"], curve.start
    if len(passed) < 2 or today is None or today.service is None:
        return False
    costs, limits = [p.objective.mean for p in passed], [p.limit or 0.0 for p in curve.points]
    return any(
        0 < max(values) - min(values) < DWARFED * (max(*values, other) - min(*values, other))
        for values, other in ((costs, today.objective.mean), (limits, today.service.mean))
    )


def _mark(
    ax: "Axes", point: FrontierPoint, ends: tuple[Any, Any], colour: str, marker: str, label: str
) -> None:
    assert point.service is not None
    x, objective = point.service.mean, point.objective
    thin: dict[str, Any] = {"color": colour, "linewidth": 0.8, "markersize": 4, "zorder": 3}
    ax.plot([x], [objective.mean], marker=marker, label=label, **thin)
    if all(end is not None and math.isfinite(end) for end in ends):
        ax.plot(ends, [objective.mean] * 2, marker="|", markevery=[1], **thin)
    if math.isfinite(objective.high - objective.low):
        ax.plot([x, x], [objective.low, objective.high], **thin)


def _scale(ax: "Axes", curve: Frontier, achieved: list[float]) -> None:
    """Ticks at the limits themselves, on the scale that spreads them best."""
    limits = sorted(point.limit or 0.0 for point in curve.points)
    least, most = min(*limits, *achieved, math.inf), max(*limits, *achieved, -math.inf)
    if words.is_share(curve):
        if least > 0 and most < 1 and 1 - limits[0] >= WIDE_RANGE * (1 - limits[-1]):
            ax.set_xscale("logit")
    elif least > limits[0] / WIDE_RANGE > 0 and limits[-1] >= WIDE_RANGE * limits[0]:
        ax.set_xscale("log")
    if ax.get_xscale() != "linear":
        ticks = limits[:: math.ceil(len(limits) / MOST_TICKS)]
        ax.set_xticks(ticks)
        ax.minorticks_off()
    ax.xaxis.set_major_formatter(lambda value, _: words.level(curve, round(value, 12), 6))
