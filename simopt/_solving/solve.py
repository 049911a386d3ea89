"""Search, then confirm."""

import contextlib
import math
import os
import time
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from .._basics.arrays import Floats
from .._basics.errors import InputError, positive, whole
from .._confirmation.budget import confirmation_budget, first_release_budget, test_budget
from .._confirmation.outcome import search_estimate
from .._declarations import PointLike
from .._modelling import Formulation, Problem, formulate
from .._parallel.dispatch import MOST_WORKERS, Dispatcher
from .._registry.lookup import check_pair, get_problem, get_solver
from .._runtime import Search, Solver
from .._simulators import failure_note
from .._verdicts import SMALLEST_TEST, Audit
from .earlier import Draw, Draws, from_checkpoint, generation, refuse_same_file, teach
from .pacing import Progress, has_live_display
from .result import Result
from .review import against_earlier, reviewed
from .steps import INTERRUPTED, Steps

if TYPE_CHECKING:
    from .checkpoint import Checkpoint

Earlier = Result | str | os.PathLike[str] | None

CONFIRMING_TIME_SHARES = 0.1, 0.9
"""Confirmation gets its share of the budget as its share of the time, within these."""
MOST_BUDGET = 100_000_000
"""Replications are kept in memory. Under a time limit, a larger budget counts as this one."""


def solve(
    problem: str | Problem,
    solver: str | Solver = "auto",
    *,
    budget: int | None = None,
    seed: int = 0,
    confirm: float | None = None,
    start: PointLike = None,
    earlier: Earlier = None,
    common_random_numbers: bool = True,
    workers: int = 1,
    client: Any = None,
    scheduler: str | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    time_limit: float | None = None,
    progress: bool | None = None,
) -> Result:
    """Find a good design, then judge it on replications that the search never saw.

    `budget` covers both steps, and is the problem's own unless given. `confirm` is the part kept
    for the second: a share below 1, or a count. With `confirm=0` the search gets everything, the
    estimate is its own, and a stochastic constraint stays undecided.

    `start` is today's design, where that is not the variables' own start. `earlier` is a result or
    a checkpoint of the same simulation, whatever its limits, costs, bounds or solver: the search
    builds on its replications, and `budget` counts only new ones.

    For a slow simulation: `workers` make replications side by side, with the same result.
    So do the workers of a Dask `client`, or of the `scheduler` at an address.
    `checkpoint` names a file that keeps them, so that the same call again resumes. `time_limit`,
    in seconds, ends the search early enough to confirm. `progress` goes to standard error, by
    default only in a terminal or notebook. Ctrl-C returns the best design so far, unconfirmed.
    """
    began = time.monotonic()
    problem, solver = get_problem(problem), get_solver(solver)
    check_pair(solver, problem)
    formulation = formulate(problem)
    budget = problem.budget if budget is None else whole("budget", budget)
    budget = whole("budget", min(budget, MOST_BUDGET) if time_limit else budget, most=MOST_BUDGET)
    start_codes = codes_of_start(formulation, start)
    refuse_same_file(earlier, checkpoint)
    given, answer = earlier_draws(formulation, earlier)
    reserved = confirmation_budget(formulation, budget, confirm, sum(draw.n for draw in given))
    workers = whole("workers", workers, most=MOST_WORKERS)
    seconds = math.inf if time_limit is None else positive("time_limit", time_limit)
    shown = has_live_display() if progress is None else progress

    with contextlib.ExitStack() as ending:
        kept = None
        if checkpoint is not None:
            from .checkpoint import Checkpoint

            kept = ending.enter_context(contextlib.closing(Checkpoint(checkpoint, formulation)))
            if kept.is_first_release and confirm is None and not given:
                reserved = first_release_budget(formulation, budget)
        dispatcher = None
        if kept or shown or workers > 1 or (time_limit, client, scheduler) != (None,) * 3:
            dispatcher = Dispatcher(formulation, workers, kept, client=client, scheduler=scheduler)
        at_stake = bool(formulation.stochastic) and reserved > SMALLEST_TEST
        audit = Audit(formulation, budget, dispatcher, at_stake=at_stake)
        number, draws = generation(given), Draws(given)
        search = Search(
            formulation,
            budget - reserved,
            seed,
            number,
            common=common_random_numbers,
            simulator=audit,
            start=start_codes,
        )
        search.sampler.others = kept is not None  # so that the file can serve other limits
        steps = Steps(search, seed, number, dispatcher, draws)
        if reserved and formulation.stochastic:
            search.journal.test_size = test_budget(formulation, reserved)
            search.observations()
        if earlier is not None:
            steps.notes.append(teach(search, given, answer))
        ending.callback(search.sampler.simulator.close)
        if shown:
            steps.show(ending.enter_context(contextlib.closing(Progress(budget, began + seconds))))
        least, most = CONFIRMING_TIME_SHARES
        share = min(max(reserved / budget, least), most) if reserved else 0.0
        trace = steps.search(solver, began + (1 - share) * seconds)
        confirmed = None
        if reserved and not steps.interrupted:
            confirmed = steps.confirm(
                budget - trace.replications - audit.allowance, began + seconds
            )
        trust = audit.trust(replay=not steps.interrupted)

    outcome = confirmed or search_estimate(steps.evidence, search)
    failures = tuple(search.sampler.tally.failures)
    notes = [*search.journal.notes, *steps.notes, *outcome.notes]
    notes.append(failure_note(failures, problem.on_failure))
    notes.append(checkpoint_note(kept, checkpoint) if kept else "")
    result = Result(
        x=outcome.x,
        objective=outcome.objective,
        verdict=outcome.verdict,
        constraints=outcome.constraints,
        confirmed=confirmed is not None,
        more_replications=outcome.more_replications,
        spent={
            "search": trace.replications,
            "confirmation": steps.confirming_calls + audit.calls * at_stake,
        },
        budget=budget,
        seed=seed,
        solver=solver.name,
        stop_reason=INTERRUPTED if steps.interrupted else trace.stop_reason,
        notes=tuple(filter(None, notes)),
        details=trace.details,
        problem=problem,
        _trace=trace,
        failures=failures,
        responses=outcome.responses,
        start=outcome.start,
        saving=outcome.saving,
        unproved=outcome.unproved,
        _draws=draws,
        _checkpoint_header=kept.header if kept else None,
    )
    result = reviewed(result, search, trust)
    return against_earlier(result, earlier) if isinstance(earlier, Result) else result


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


def earlier_draws(problem: Formulation, earlier: Earlier) -> tuple[list[Draw], Floats | None]:
    """The draws, and the codes of the answer where it is known."""
    if earlier is None:
        return [], None
    if isinstance(earlier, str | os.PathLike):
        return from_checkpoint(earlier, problem), None
    if not isinstance(earlier, Result):
        raise InputError(f"earlier must be a Result or a checkpoint's name, not {earlier!r}")
    from .._registry.identity import simulation_identity

    then = formulate(earlier.problem)
    if then is not problem and simulation_identity(then) != simulation_identity(problem):
        raise InputError(
            f"earlier is a result of another simulation, {then.name!r}, or of other variables"
        )
    return list(earlier._draws or ()), then.layout.encode(earlier.x)


def checkpoint_note(kept: "Checkpoint", path: object) -> str:
    note = f"{kept.replayed:,} replications were read from {path}." if kept.replayed else ""
    if 2 * kept.replayed < kept.held:
        note += (
            f" This solve had no use for {kept.held - kept.replayed:,} in {path}, which a plan or "
            "another budget, seed or solver made. To learn from them, give the file as earlier "
            "(--earlier)."
        )
    return note.strip()
