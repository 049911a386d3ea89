"""A timeline of one run, and demand against staff."""

import math
import textwrap
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MultipleLocator

from .._display import plotting
from ._engine import GAVE_UP, SKIPPED
from ._flow_picture import lanes
from ._hours import DAYS, clock
from ._parts import DAY, HOUR, WEEK, Parts

if TYPE_CHECKING:
    from ._observing import Demand

WIDTH, JOBS_SHOWN, TASKS_NAMED, POOLS_SHOWN, LONGEST_NAME = 7.6, 16, 16, 9, 28
WAITING, BUSY, AWAITED = "#c9ced6", plotting.COLOURS[5], plotting.COLOURS[4]
COLOURS = (*(c for c in plotting.COLOURS if c != "#000000"), "#332288", "#44aa99")
TICKS = (1, 2, 5, 10, 15, 30, HOUR, 2 * HOUR, 3 * HOUR, 6 * HOUR, 12 * HOUR, DAY, 2 * DAY, WEEK)


def _short(name: str) -> str:
    return plotting.literal(name if len(name) <= LONGEST_NAME else name[: LONGEST_NAME - 1] + "…")


def timeline(parts: Parts, steps: Any) -> Figure:
    """The jobs that arrive closest together, in the middle half of the run. Tasks that can overlap
    have lanes of their own in a job's row."""
    steps = steps[steps["outcome"] != SKIPPED]
    jobs = np.unique(steps[["arrival", "source", "number"]])
    margin = max(len(jobs) - JOBS_SHOWN, 0) // 4
    jobs = jobs[margin : len(jobs) - margin]
    if len(jobs) > JOBS_SHOWN:
        spans = jobs["arrival"][JOBS_SHOWN - 1 :] - jobs["arrival"][: 1 - JOBS_SHOWN]
        jobs = jobs[spans.argmin() :][:JOBS_SHOWN]
    lane = {job: lanes(tasks) for job, tasks in parts.jobs.items()}
    ax, colours, names = plotting.axes(size=(WIDTH, 2.9)), dict[int, str](), []
    for row, (_, source, number) in enumerate(jobs.tolist()):
        job = parts.sources[source].job
        height = 0.8 / (max(lane[job].values()) + 1)
        names.append(_short(job))
        for step in steps[(steps["source"] == source) & (steps["number"] == number)]:
            task, ready, ended = int(step["task"]), step["ready"], step["ended"]
            began = ended if math.isnan(step["began"]) else step["began"]
            band = row - 0.4 + height * lane[job][parts.tasks[task].name], height
            colour = colours.setdefault(task, COLOURS[len(colours) % len(COLOURS)])
            bars = [(ready, began - ready), (began, ended - began)]
            edges = ["none", colour if ended > began else "none"]  # so that a brief task shows
            ax.broken_barh(bars, band, facecolors=[WAITING, colour], edgecolors=edges, lw=0.7)
            if step["outcome"] == GAVE_UP:
                ax.plot(ended, row, "x", color=plotting.INK, markersize=4)
    ax.set_yticks(range(len(names)), names)
    ax.set_ylim(max(len(names), 1) - 0.4, -0.6)
    ax.grid(False, axis="y")
    _clock_ticks(ax)
    keys: list[Any] = [Patch(color=WAITING, label="waiting")]
    for task, colour in sorted(colours.items())[:TASKS_NAMED]:
        keys.append(Patch(color=colour, label=_short(parts.tasks[task].name)))
    if ax.lines:
        keys.append(ax.plot([], [], "x", color=plotting.INK, markersize=4, label="lost")[0])
    plotting.legend(ax, handles=keys, loc="upper left", bbox_to_anchor=(1, 1), handlelength=1.2)
    return ax.figure  # type: ignore[return-value]


def _clock_ticks(ax: Any) -> None:
    """The day of the week and the time, or over a long stretch the day's number."""
    first, last = ax.get_xlim()
    rough = (last - first) / 7
    step = next((step for step in TICKS if step >= rough), WEEK * math.ceil(rough / WEEK))

    def moment(minutes: float, _: Any) -> str:
        day = int(minutes // DAY)
        weekday = DAYS[day % 7][:3].title()
        return f"{weekday} {clock(minutes % DAY)}" if step < DAY else f"{weekday}, day {day + 1}"

    ax.xaxis.set_major_locator(MultipleLocator(step))
    ax.xaxis.set_major_formatter(moment)


def staffing(pools: Mapping[str, "Demand"], period: float) -> Figure:
    shown = list(pools.items())[:POOLS_SHOWN]
    columns = min(len(shown), 2 if len(shown) == 4 else 3)
    rows = math.ceil(len(shown) / columns)
    panels = plotting.panels(rows, columns, (WIDTH, 0.3 + 1.25 * rows))
    for ax, (pool, (on_duty, at_work, awaited)) in zip(panels, shown, strict=False):
        edges = np.arange(len(on_duty) + 1) * period
        ax.stairs(at_work, edges, fill=True, color=BUSY, label="at work")
        top = at_work + awaited
        ax.stairs(top, edges, baseline=at_work, fill=True, color=AWAITED, label="waited for")
        ax.stairs(on_duty, edges, baseline=None, color=plotting.INK, linewidth=1.1, label="on duty")
        if edges[-1] > DAY:
            ax.set_xticks(np.arange(7) * DAY, [day[:3].title() for day in DAYS], ha="left")
        else:
            ax.set_xticks(ticks := np.arange(5) * 6 * HOUR, [*map(clock, ticks)])
        ax.set(xlim=(0, edges[-1]), ylim=(0, 1.1 * np.nanmax([*top, *on_duty, 1])))
        ax.locator_params(axis="y", nbins=4, integer=True)
        plotting.label(ax, title=textwrap.shorten(pool, 40, placeholder="…"))
    drawing: Any = panels[0].figure
    keys = panels[0].get_legend_handles_labels()
    drawing.legend(*keys, loc="outside lower center", ncols=3, fontsize=7, frameon=False)
    for ax in panels[len(shown) :]:
        ax.remove()
    return drawing  # type: ignore[no-any-return]
