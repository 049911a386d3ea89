"""Figures of a job as far as it has come."""

import base64
import contextlib
import json
import math
from collections import Counter, defaultdict
from typing import Any

from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, StrMethodFormatter

from .._display import plotting
from .._plans import figure
from .jobs import PROGRESS, Job

SIZE = (3.4, 2.2)
MOST_LIMITS, MOST_PROBLEMS, MOST_POINTS, VALUES_SHOWN = 5, 11, 400, 30
TRAIL_BYTES = 50_000_000
FAR = 20
"""A limit's axis turns logarithmic where estimates lie this many limits away from it."""


def draw(job: Job) -> dict[str, Any]:
    return _search(job) if job.kind == "plan" else _study(job)


def _picture(ax: Axes, caption: str) -> dict[str, str]:
    ax.figure.suptitle("")  # the caption says it
    data = base64.b64encode(plotting.render(ax, "svg")).decode()
    return {"source": f"data:image/svg+xml;base64,{data}", "caption": caption}


def _search(job: Job) -> dict[str, Any]:
    """The objective and the limits of the search's best design, against the replications made."""
    from .designs import value_in

    trail = []
    for line in job.tail(PROGRESS, TRAIL_BYTES).splitlines():
        with contextlib.suppress(ValueError):  # the last line may be half written
            trail.append(json.loads(line))
    trail = [point for point in trail if "x" in point]
    if not trail:
        return {}
    trail = [*trail[: -1 : math.ceil(len(trail) / MOST_POINTS)], trail[-1]]
    pictures = [_line(trail, [point["objective"] for point in trail], job.facts["objective"])]
    for limit in job.facts["limits"][:MOST_LIMITS]:
        checks = [{c["name"]: c for c in p["constraints"]}.get(limit["name"], {}) for p in trail]
        level = next((check["limit"] for check in checks if check), None)
        values = [check.get("estimate") for check in checks]
        pictures.append(_line(trail, values, limit["label"], level))
    variables = job.facts["variables"]
    design = [
        f"{v['label']} {figure(value_in(trail[-1]['x'], v))}" for v in variables[:VALUES_SHOWN]
    ]
    return {"pictures": pictures, "design": design + ["…"] * (len(variables) > VALUES_SHOWN)}


def _line(
    trail: list[dict[str, Any]], values: list[float | None], title: str, limit: float | None = None
) -> dict[str, str]:
    ax, style = plotting.axes(size=SIZE), plotting.series(0)
    spent = [point["replications"] for point in trail]
    y = [math.nan if value is None else value for value in values]
    ax.step(spent, y, where="post", **style.line())
    ax.plot(spent[-1:], y[-1:], **style.points(), clip_on=False)
    if limit is not None:
        ax.axhline(limit, label="limit", **plotting.series(1).line(1))
        plotting.legend(ax)
        if limit > 0 and max(filter(None, values), default=0) > FAR * limit:
            ax.set_yscale("symlog", linthresh=2 * limit)
            ax.set_ylim(bottom=min([0, *filter(None, values)]))
            ax.yaxis.set_major_formatter(StrMethodFormatter("{x:,g}"))
    if tested := [p["replications"] for p in trail if p["step"] == "confirmation"]:
        ax.axvspan(tested[0], trail[-1]["budget"], color=plotting.GRID, alpha=0.6, linewidth=0)
    ax.set_xlim(0, trail[-1]["budget"])
    ax.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
    ax.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    plotting.label(ax, x="Replications")
    last = figure(y[-1], 5) if limit is None else f"estimated at {figure(y[-1], 4)}"
    return _picture(ax, f"{title}: {last}")


def _study(job: Job) -> dict[str, Any]:
    """The report's own curves, of the runs that are stored so far."""
    from ..reports import plot_progress, plot_solvability
    from ..studies._results import load

    results = load(job.folder)
    statuses: Counter[str] = Counter()
    begun, notes = {}, dict[tuple[str, str, str], str]()
    for problem, solver in results._pairs():
        for run in results._records(problem, solver):
            statuses[run.status] += 1
            if run.status == "done":
                begun[problem] = True
            else:
                notes.setdefault((problem, solver, run.status), run.message)
    alike: dict[tuple[str, str, str], list[str]] = defaultdict(list)
    for (problem, solver, status), message in notes.items():
        alike[status, solver, message].append(problem)
    pictures = [
        _picture(plot_progress(results, problem), f"{problem}: the mean gap to the best")
        for problem in list(begun)[-MOST_PROBLEMS:]
    ]
    if len(begun) > 1:
        pictures.insert(0, _picture(plot_solvability(results), "All problems: the runs solved"))
    return {
        "pictures": pictures,
        "ended": statuses["done"] + statuses["failed"],
        "failed": statuses["failed"],
        "notes": sorted(alike.items()),
        "undrawn": len(begun) - len(list(begun)[-MOST_PROBLEMS:]),
    }
