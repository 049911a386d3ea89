"""What a call needs before its first replication: a start, earlier work, workers and files."""

import contextlib
import math
import os
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

from .._basics.arrays import Floats
from .._basics.errors import InputError, whole
from .._declarations import PointLike
from .._modelling import Formulation, Problem, formulate
from .._parallel import MOST_WORKERS, Dispatcher
from .earlier import Past, from_checkpoint
from .pacing import Progress, has_live_display
from .result import Result

if TYPE_CHECKING:
    from .checkpoint import Checkpoint

File = str | os.PathLike[str]
Earlier = Result | File | Past | None

MOST_BUDGET = 100_000_000
"""Under a time limit, a larger budget counts as this one."""


@contextlib.contextmanager
def simulating(
    problem: Formulation,
    budget: int,
    checkpoint: File | None,
    progress: bool | None,
    deadline: float = math.inf,
    *,
    workers: Any = 1,
    client: Any = None,
    scheduler: Any = None,
) -> Iterator[tuple[Dispatcher | None, "Checkpoint | None", Progress | None]]:
    """Opens what a call needs of workers, a checkpoint and a line of progress, and closes it."""
    workers = whole("workers", workers, most=MOST_WORKERS)
    shown = has_live_display() if progress is None else progress
    with contextlib.ExitStack() as ending:
        kept = dispatcher = line = None
        if checkpoint is not None:
            from .checkpoint import Checkpoint

            kept = ending.enter_context(contextlib.closing(Checkpoint(checkpoint, problem)))
        if (
            kept
            or shown
            or workers > 1
            or deadline < math.inf
            or (client, scheduler) != (None, None)
        ):
            dispatcher = Dispatcher(problem, workers, kept, client=client, scheduler=scheduler)
        ending.callback((dispatcher or problem.simulator).close)
        if shown and dispatcher:
            line = ending.enter_context(contextlib.closing(Progress(budget, deadline)))
            dispatcher.on_progress = line.update
        yield dispatcher, kept, line


def codes_of_start(problem: Formulation, start: PointLike) -> Floats | None:
    """Variables that a mapping leaves out keep their own start."""
    layout = problem.layout
    if isinstance(start, Mapping):
        if fixed := [name for name in start if name in problem.declared.uncontrollable]:
            raise InputError(f"start gives {fixed[0]!r}, which is not a variable")
        start = layout.flat(problem.declared.start) | layout.flat(start)
    try:
        return None if start is None else layout.encode(start)
    except InputError as error:
        raise InputError(f"start: {error}") from None


def past_of(problem: Formulation, earlier: Earlier) -> Past:
    if earlier is None or isinstance(earlier, Past):
        return earlier or Past()
    if isinstance(earlier, str | os.PathLike):
        return from_checkpoint(earlier, problem)
    if not isinstance(earlier, Result):
        raise InputError(f"earlier must be a Result or a checkpoint's name, not {earlier!r}")
    then = same_simulation(problem, earlier.problem, "result")
    return Past(list(earlier._ledger or ()), then.layout.encode(earlier.x), earlier._standing)


def same_simulation(problem: Formulation, other: Problem, kind: str) -> Formulation:
    from .._registry import simulation_identity

    then = formulate(other)
    if then is not problem and simulation_identity(then) != simulation_identity(problem):
        raise InputError(
            f"earlier is a {kind} of another simulation, {then.name!r}, or of other variables"
        )
    return then


def past_note(past: Past, problem: Formulation) -> str:
    from .._runtime import Ledger, Reader

    if not (total := sum(draw.n for draw in past.draws)):
        return "There were no earlier replications to build on."
    if (used := Reader(Ledger(past.draws), problem).usable()) == total:
        return f"The search built on {total:,} earlier replications."
    return (
        f"The search built on {used:,} of {total:,} earlier replications. The others lack a "
        "response that this problem uses, or differ in an input that it holds fixed."
    )


def checkpoint_note(kept: "Checkpoint", path: object) -> str:
    note = f"{kept.replayed:,} replications were read from {path}." if kept.replayed else ""
    if 2 * kept.replayed < kept.held:
        note += (
            f" This solve had no use for {kept.held - kept.replayed:,} in {path}, which a plan or "
            "another budget, seed or solver made. To learn from them, give the file as earlier "
            "(--earlier)."
        )
    return note.strip()
