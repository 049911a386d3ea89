"""The one-page plan: a result that a manager can read, print and sign."""

import math
import os
from dataclasses import asdict
from pathlib import Path
from typing import Any

from .._basics.errors import InputError, whole
from .._basics.writing import write_whole
from .._files.json import to_json
from .._modelling.constraints import ConstraintCheck
from .._modelling.formulation import formulate
from .._parallel.dispatch import MOST_WORKERS
from .._registry.origin import tables_read
from .._solving.result import Result
from . import _plan_words as words
from ._html import image_source, render_page
from ._plan_changes import Surroundings, check_replications, explore

# What fits on a page. The rest is in result.json.
LIMITS_DRAWN, LIMITS_TABULATED, ROWS, VALUES_LISTED = 4, 2, 16, 60
PICTURE_SIZE = (4.6, 0.72)


def write_plan(
    result: Result,
    folder: str | os.PathLike[str],
    *,
    replications: int | None = None,
    workers: int = 1,
) -> dict[str, int]:
    """Write plan.html and result.json into `folder`; gives the extra replications by purpose.

    To show utilization and what one fewer and one more of each resource would do, the design and
    each neighbour get `replications` more, outside the budget; 0 skips that. By default they
    share as many as the budget held, with 5 to 1,000 each.
    """
    if not isinstance(result, Result):
        raise InputError(f"a plan is made from the result of solve, not {type(result).__name__}")
    workers = whole("workers", workers, most=MOST_WORKERS)
    target = prepare(folder, replications)
    page, data = target / "plan.html", target / "result.json"
    # The answer is saved first, and an earlier plan must not outlive its own.
    page.unlink(missing_ok=True)
    write_whole(data, to_json(result, indent=2) + "\n")
    around = explore(result, check_replications(replications), workers)
    record = result.to_dict() | {"plan": asdict(around)}
    record |= {"tables": tables} if (tables := tables_read(result.problem)) else {}
    write_whole(data, to_json(record, indent=2) + "\n")
    write_whole(page, _page(result, around))
    return dict(around.spent)


def prepare(folder: str | os.PathLike[str], replications: int | None) -> Path:
    """Check the arguments and make the folder, which is best done before a long search."""
    check_replications(replications)
    target = Path(folder).expanduser()
    try:
        target.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {folder}: {error.strerror}") from None
    if not os.access(target, os.W_OK):
        raise InputError(f"cannot write in the folder {folder}")
    return target


def _page(result: Result, around: Surroundings) -> str:
    problem, checks = result.problem, result.constraints
    drawn = words.tightest(checks, LIMITS_DRAWN)
    tabulated = words.tightest(around.reference, LIMITS_TABULATED)
    # Resources without a utilization, such as a fleet, come first; then the busiest.
    formulation = formulate(problem)
    x = formulation.layout.flat(result.x)
    load = {name: share.mean for name, share in around.utilization.items()}
    kept = set(sorted(x, key=lambda name: -load.get(name, math.inf))[: ROWS - 1])
    kept.add(around.bottleneck or next(iter(x)))
    names = [name for name in x if name in kept or len(x) <= ROWS]
    others = [f"{name} {words.figure(v)}" for name, v in x.items() if name not in names]
    return render_page(
        "plan.html",
        result=result,
        tables=tables_read(problem),
        problem=problem,
        noisy_objective=formulation.response is not None,
        around=around,
        words=words,
        headline=words.headline(result),
        objective_name=words.objective_name(formulation),
        objective=words.objective_text(result),
        limits=[_limit(checks[position]) for position in drawn],
        other_limits=[check for position, check in enumerate(checks) if position not in drawn],
        columns=[
            (words.quantity(formulation.stochastic[position]), around.reference[position])
            for position in tabulated
        ],
        rows=words.rows(result, around, names, tabulated),
        others=others[:VALUES_LISTED],
        unlisted=len(others[VALUES_LISTED:]),
        counted=bool((formulation.layout.step == 1).all()),
        choices=bool(formulation.layout.categorical.any()),
        findings=words.findings(result, around),
    )


def _limit(check: ConstraintCheck) -> dict[str, Any]:
    measured = check.n > 0 and math.isfinite(check.estimate)
    return {"check": check, "measured": measured, "picture": _picture(check) if measured else ""}


def _picture(check: ConstraintCheck) -> str:
    """A number line: the estimate, the reach of its bound, and the side of the limit to avoid."""
    from .._display.plotting import COLOURS, INK, SMALL_TEXT, axes

    ax = axes(size=PICTURE_SIZE)
    blue, red = COLOURS[:2]
    marks = [v for v in (check.estimate, check.bound, check.limit) if math.isfinite(v)]
    margin = 0.25 * (max(marks) - min(marks)) or 0.1 * abs(check.limit) or 1.0
    low, high = min(marks) - margin, max(marks) + margin
    ceiling = check.side == "upper"
    ax.axvspan(check.limit, high if ceiling else low, color=red, alpha=0.14, linewidth=0)
    ax.axvline(check.limit, color=red, linewidth=1.4)
    ax.plot([check.estimate, min(max(check.bound, low), high)], [0, 0], color=blue, linewidth=2.2)
    ax.plot(check.bound, 0, marker="|", color=blue, markersize=11, markeredgewidth=2)
    ax.plot(check.estimate, 0, marker="o", color=INK, markersize=5.5)
    outward = 1 if ceiling else -1
    for text, value, colour, way, lift in (
        ("estimate", check.estimate, INK, -outward, 0),
        ("bound", check.bound, blue, 0, 10),
        ("limit", check.limit, red, outward, -10),
    ):
        ax.annotate(
            text,
            (value, 0),
            xytext=(5 * way, lift),
            textcoords="offset points",
            ha=("center", "left", "right")[way],
            va="center",
            color=colour,
            fontsize=SMALL_TEXT,
        )
    ax.set(xlim=(low, high), ylim=(-1, 1), yticks=[])
    ax.ticklabel_format(axis="x", useOffset=False, scilimits=(-5, 9))
    ax.locator_params(axis="x", nbins=6)
    ax.spines["left"].set_visible(False)
    ax.grid(False)
    return image_source(ax)
