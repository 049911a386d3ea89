"""Search, then confirm."""

import contextlib
import math
import os
import time
from typing import Any

from .._basics.errors import positive, whole
from .._confirmation.confirmation import (
    Outcome,
    confirm_design,
    confirmation_budget,
    search_estimate,
)
from .._confirmation.evidence import Evidence
from .._modelling.failures import failure_note
from .._modelling.formulation import formulate
from .._modelling.problem import Problem
from .._parallel.dispatch import MOST_WORKERS, Dispatcher, TimeUp
from .._registry.lookup import check_pair, get_problem, get_solver
from ..search._sampler import BudgetSpent, Sampler
from ..search._search import Search, Trace
from ..search._solver import Solver
from ..stats._streams import Purpose, stream_key
from .pacing import ConfirmingSampler, Progress, has_live_display
from .result import Result
from .review import reviewed

INTERRUPTED, OUT_OF_TIME = "interrupted", "the time limit was reached"
CONFIRMING_TIME_SHARES = 0.1, 0.9
"""Confirmation gets its share of the budget as its share of the time, within these."""
TIME_MARGIN = 0.85
MOST_BUDGET = 100_000_000
"""Replications are kept in memory. Under a time limit, a larger budget counts as this one."""


def solve(
    problem: str | Problem,
    solver: str | Solver = "auto",
    *,
    budget: int | None = None,
    seed: int = 0,
    confirm: float | None = None,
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
    reserved = confirmation_budget(formulation, budget, confirm)
    workers = whole("workers", workers, most=MOST_WORKERS)
    seconds = math.inf if time_limit is None else positive("time_limit", time_limit)
    shown = has_live_display() if progress is None else progress

    with contextlib.ExitStack() as ending:
        kept = None
        if checkpoint is not None:
            from .checkpoint import Checkpoint

            kept = ending.enter_context(contextlib.closing(Checkpoint(checkpoint, formulation)))
        dispatcher = None
        if kept or shown or workers > 1 or (time_limit, client, scheduler) != (None,) * 3:
            dispatcher = Dispatcher(formulation, workers, kept, client=client, scheduler=scheduler)
        search = Search(
            formulation, budget - reserved, seed, common=common_random_numbers, simulator=dispatcher
        )
        run, steps = search.run, _Steps(search, seed, dispatcher)
        ending.callback(search.sampler.simulator.close)
        if shown:
            steps.show(ending.enter_context(contextlib.closing(Progress(run, budget))))
        least, most = CONFIRMING_TIME_SHARES
        share = min(max(reserved / budget, least), most) if reserved else 0.0
        trace = steps.search(solver, began + (1 - share) * seconds)
        confirmed = None
        if reserved and not steps.interrupted:
            confirmed = steps.confirm(budget - trace.replications, began + seconds)

    outcome = confirmed or search_estimate(steps.evidence, search)
    failures = tuple(search.sampler.tally.failures)
    notes = [*search.journal.notes, *steps.notes, *outcome.notes]
    notes.append(failure_note(failures, problem.on_failure))
    if kept and kept.replayed:
        notes.append(f"{kept.replayed:,} replications were read from {checkpoint}.")
    result = Result(
        x=outcome.x,
        objective=outcome.objective,
        verdict=outcome.verdict,
        constraints=outcome.constraints,
        confirmed=confirmed is not None,
        more_replications=outcome.more_replications,
        spent={"search": trace.replications, "confirmation": steps.confirming_calls},
        budget=budget,
        seed=seed,
        solver=solver.name,
        stop_reason=INTERRUPTED if steps.interrupted else trace.stop_reason,
        notes=tuple(filter(None, notes)),
        details=trace.details,
        problem=problem,
        _trace=trace,
        failures=failures,
    )
    workers = dispatcher.workers if dispatcher else 1
    return reviewed(result, search, workers, kept.replayed if kept else 0)


class _Steps:
    """The two steps of a solve, either of which the clock, Ctrl-C or a failure may cut short."""

    def __init__(self, search: Search, seed: int, dispatcher: Dispatcher | None) -> None:
        self._search, self._seed = search, seed
        self._progress: Progress | None = None
        self.evidence = Evidence(search.sampler)
        self.dispatcher = dispatcher
        self.interrupted = False
        self.confirming_calls = 0
        self.notes: list[str] = []

    def show(self, progress: Progress) -> None:
        self._progress = progress
        if self.dispatcher:
            self.dispatcher.on_progress = progress.update

    def search(self, solver: Solver, deadline: float) -> Trace:
        search, began = self._search, time.perf_counter()
        if self.dispatcher:
            self.dispatcher.deadline = deadline
        try:
            return search.conduct(solver)
        except TimeUp:
            self.notes.append("The time limit ended the search before the budget did.")
        except KeyboardInterrupt:
            self._note_interruption("search")
        if self.dispatcher:  # the last request was counted in full, but was not finished
            search.sampler.spent = self.dispatcher.calls
        search.retract_failed()
        reason = INTERRUPTED if self.interrupted else OUT_OF_TIME
        return search.trace(reason, time.perf_counter() - began)

    def confirm(self, budget: int, deadline: float) -> Outcome | None:
        """None where confirmation could not be completed."""
        search, searched = self._search, self._search.sampler
        if self._progress:
            self._progress.step = "confirmation"
        if self.dispatcher:
            self.dispatcher.deadline = math.inf  # a test is cut short by its sampler instead
            affordable = TIME_MARGIN * self.dispatcher.calls_within(deadline - time.monotonic())
            if affordable < 1:
                self.notes.append("The time limit left no time to confirm.")
                return None
            budget = int(min(budget, affordable))
        # A design whose simulation fails here is withdrawn, and the next gets new replications.
        for attempt in range(budget):
            fresh = self._fresh(budget - self.confirming_calls, attempt, deadline)
            try:
                outcome = confirm_design(fresh, self.evidence, search)
            except BudgetSpent:
                self.notes.append("Too few replications were left to confirm.")
                break
            except KeyboardInterrupt:
                self._note_interruption("confirmation")
                break
            finally:
                self.confirming_calls += fresh.spent
            x = searched.points(searched.problem.layout.encode(outcome.x))
            if x.tobytes() not in searched.failed:
                return outcome
            search.retract_failed()
            if self.confirming_calls >= budget or time.monotonic() > deadline:
                break
        if self.dispatcher:
            self.confirming_calls = self.dispatcher.calls - searched.spent
        search.retract_failed()
        return None

    def _fresh(self, budget: int, attempt: int, deadline: float) -> Sampler:
        searched, key = self._search.sampler, stream_key(self._seed, Purpose.CONFIRMATION, attempt)
        fresh = ConfirmingSampler(
            searched.problem, key, budget, searched.common, searched.simulator
        )
        fresh.tally = searched.tally
        fresh.failed, fresh.deadline = searched.failed, deadline
        fresh.least = self.dispatcher.workers if self.dispatcher else 1
        return fresh

    def _note_interruption(self, step: str) -> None:
        self.interrupted = True
        self.notes.append(f"Interrupted during the {step}: this is the best design so far.")
