"""Figures of a study as far as it has come."""

import base64
from collections import Counter, defaultdict
from typing import Any

from matplotlib.axes import Axes

from .._display import plotting
from . import wording
from .jobs import Job

MOST_PROBLEMS = 11


def _picture(ax: Axes, caption: str) -> dict[str, str]:
    ax.figure.suptitle("")  # the caption says it
    data = base64.b64encode(plotting.render(ax, "svg")).decode()
    return {"source": f"data:image/svg+xml;base64,{data}", "caption": caption}


def draw(job: Job) -> dict[str, Any]:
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
                notes.setdefault((problem, solver, run.status), wording.plain(run.message))
    alike: dict[tuple[str, str, str], list[str]] = defaultdict(list)
    for (problem, solver, status), message in notes.items():
        alike[status, solver, message].append(problem)
    pictures = [
        _picture(plot_progress(results, problem), f"{problem}: the mean gap to the best")
        for problem in list(begun)[-MOST_PROBLEMS:]
    ]
    selects = any(facts.is_selection for facts in results.problems.values())
    if len(begun) > 1 and not selects:  # one that selects at its end would seem to solve nothing
        pictures.insert(0, _picture(plot_solvability(results), "All problems: the runs solved"))
    return {
        "pictures": pictures,
        "ended": statuses["done"] + statuses["failed"],
        "failed": statuses["failed"],
        "notes": sorted(alike.items()),
        "undrawn": len(begun) - len(list(begun)[-MOST_PROBLEMS:]),
    }
