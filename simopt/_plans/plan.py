"""The plan: a result that a manager can read, print and sign."""

import contextlib
import os
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

from .._basics.errors import InputError, whole
from .._basics.writing import check_outputs, write_whole
from .._files import to_json
from .._modelling import formulate
from .._pages import write_workbook
from .._parallel import MOST_WORKERS, Dispatcher
from .._registry import tables_read
from .._solving import Progress, Result, has_live_display
from .plan_changes import Exploration, check_replications
from .plan_page import plan_page
from .plan_samples import PlanSamples
from .plan_sheets import plan_sheets
from .records import RecordsSection, as_tested, history_of, in_own_terms
from .today import against_today

FILES = ("plan.html", "plan.xlsx", "result.json")


def write_plan(
    result: Result,
    folder: str | os.PathLike[str],
    *,
    title: str | None = None,
    today: Mapping[str, Any] | None = None,
    replications: int | None = None,
    workers: int = 1,
    client: Any = None,
    scheduler: str | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: bool | None = None,
) -> dict[str, int]:
    """Write plan.html, plan.xlsx and result.json into `folder`; gives the extra replications by
    purpose.

    `title` heads the page. `today` is today's design, where that was not the solve's start; it may
    lie outside the ranges. A built-in problem's own start is not taken for today's.

    The design's figures are those of its confirmation. Today's design and each neighbour (one
    fewer or one more of a resource) get `replications`, outside the budget; 0 skips them. By
    default they share about a third as many as the budget held, with at least 5 each.

    The other arguments are those of `solve`, whose `checkpoint` can keep these replications too.
    Ctrl-C writes the plan without the neighbours, and is then raised again.
    """
    if not isinstance(result, Result):
        raise InputError(f"a plan is made from the result of solve, not {type(result).__name__}")
    workers = whole("workers", workers, most=MOST_WORKERS)
    result, title = against_today(result, today), title or f"Plan for {result.problem.name}"
    target, tested = prepare(folder, replications), as_tested(result)
    problem, history = formulate(tested.problem), None
    if replications is None and result.problem.simulation is None:  # it runs elsewhere
        replications = 0
    page, book, data = (target / name for name in FILES)
    # The answer is saved first, and an earlier plan must not outlive its own.
    for stale in (page, book):
        with contextlib.suppress(OSError):  # writing it will name the cause
            stale.unlink()
    write_whole(data, to_json(result, indent=2) + "\n")

    with contextlib.ExitStack() as ending:
        kept, interrupted = None, False
        if checkpoint is not None:
            from .._solving import Checkpoint

            kept = Checkpoint(checkpoint, problem, tested._checkpoint_header)
            ending.callback(kept.close)
        dispatcher = Dispatcher(problem, workers, kept, client=client, scheduler=scheduler)
        ending.callback(dispatcher.close)
        samples = PlanSamples(tested, dispatcher, keep_all=kept is not None)
        exploration = Exploration(tested, check_replications(replications), samples)
        if has_live_display() if progress is None else progress:
            line = ending.enter_context(contextlib.closing(Progress(exploration.most_replications)))
            line.step, dispatcher.on_progress = "plan", line.update
        try:
            exploration.run()
            dispatcher.close()  # the check against history starts workers of its own
            history = history_of(
                result, replications, workers=workers, client=client, scheduler=scheduler
            )
        except KeyboardInterrupt:
            interrupted = True

    around = in_own_terms(result, exploration.found(interrupted), history)
    record = result.to_dict() | {"plan": asdict(around)}
    record |= {"history": history.to_dict()} if history else {}
    records = RecordsSection(result, history)
    record |= {"tables": tables} if (tables := tables_read(result.problem)) else {}
    write_whole(data, to_json(record, indent=2) + "\n")
    write_whole(page, plan_page(result, around, records, title))
    write_workbook(book, plan_sheets(result, around, title) | records.sheets())
    if interrupted:
        raise KeyboardInterrupt
    return dict(around.spent)


def prepare(folder: str | os.PathLike[str], replications: int | None) -> Path:
    """Check the arguments and the folder, which is best done before a long search."""
    check_replications(replications)
    return check_outputs(folder, FILES)
