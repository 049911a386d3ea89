"""One search from start to finish, and the record it leaves."""

import contextlib
import time
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._arrays import Floats, Ints
from .._errors import SimulationError
from .._streams import Purpose, generator, stream_key
from ..modelling.failures import failure_note
from ..modelling.problem import Problem
from ._run import IDLE_REQUESTS, Run
from ._sampler import BudgetSpent, Sampler
from ._solver import Solver

START_TRIES = 20_000
FAILING_STARTS = 50


@dataclass(frozen=True)
class Trace:
    """What a search did."""

    spent: Ints
    """Replications spent at each recommendation. The first is 0."""
    points: Floats
    """The codes of all the problem's inputs at each recommendation. The first is the start."""
    replications: int
    distinct_points: int
    most_replications: int
    """At any one point."""
    solver_seconds: float
    simulation_seconds: float
    stop_reason: str
    notes: tuple[str, ...]
    details: dict[str, Any]


def open_run(
    problem: Problem, budget: int, seed: int, macroreplication: int = 0, common: bool = True
) -> Run:
    """A run that has spent nothing yet."""
    key = stream_key(seed, Purpose.SEARCH, macroreplication)
    sampler = Sampler(problem, key, budget, common)
    rng = generator(seed, Purpose.SOLVER, macroreplication)
    return Run(sampler, problem._layout.start[sampler.free], rng)


def conduct(run: Run, solver: Solver) -> Trace:
    """Let the solver search to its end."""
    began = time.perf_counter()
    if run.space.dimension == 0:
        reason = "every variable is fixed"
    elif not _move_to_allowed_start(run):
        reason = f"none of {START_TRIES:,} points met the deterministic constraints"
    else:
        reason = "the budget was spent"
        with contextlib.suppress(BudgetSpent):
            _move_to_working_start(run)
            solver.search(run)
            reason = "the solver finished"
        if run._journal.idle >= IDLE_REQUESTS:
            reason = "the solver kept asking for points that it had seen or that are not allowed"
    retract_failed(run)
    return trace_of(run, reason, time.perf_counter() - began)


def retract_failed(run: Run) -> None:
    """Replace a recommendation whose simulation has failed: by the one before it, if that ran, or
    else by the best-looking point that did."""
    sampler, history = run._sampler, run._journal.history
    if (
        not sampler.failed
        or not {run._recommended.tobytes(), history[-1][1].tobytes()} & sampler.failed
    ):
        return
    sound = {x: rank for x, rank in sampler.survivors.items() if x not in sampler.failed}
    if not sound:
        note = failure_note(sampler.tally.failures, "infeasible")
        raise SimulationError(f"every point that was tried failed. {note}")
    earlier = [x.tobytes() for _, x in history[1:] if x.tobytes() not in sampler.failed]
    best = earlier[-1] if earlier and earlier[-1] in sound else min(sound, key=sound.__getitem__)
    run.recommend(np.frombuffer(best))


def trace_of(run: Run, stop_reason: str, seconds: float) -> Trace:
    """The record of a run as it stands."""
    sampler, journal = run._sampler, run._journal
    failures = failure_note(sampler.tally.failures, sampler.problem.on_failure)
    return Trace(
        spent=np.array([spent for spent, _ in journal.history], dtype=np.int64),
        points=sampler.codes(np.array([point for _, point in journal.history])),
        replications=sampler.spent,
        distinct_points=len(sampler.visits),
        most_replications=max(sampler.visits.values(), default=0),
        solver_seconds=max(seconds - sampler.simulation_seconds, 0.0),
        simulation_seconds=sampler.simulation_seconds,
        stop_reason=stop_reason,
        notes=(*journal.notes, failures) if failures else tuple(journal.notes),
        details=dict(journal.details),
    )


def _move_to_working_start(run: Run) -> None:
    """Where a failure rules a point out, solvers still get a start that has run."""
    if run._sampler.problem.on_failure != "infeasible" or run.sample(run.start).allowed:
        return
    for _ in range(START_TRIES):
        x = run.space.random(run.rng)
        if run.allowed(x) and run.sample(x).allowed:
            run.start = x
            run.recommend(x)
            run.note("The simulation fails at the start, so the search began elsewhere.")
            return
        if len(run._sampler.failed) >= FAILING_STARTS:
            break
    raise BudgetSpent


def _move_to_allowed_start(run: Run) -> bool:
    if run.allowed(run.start):
        return True
    space = run.space
    for attempt in range(START_TRIES):
        x = space.random(run.rng)
        if attempt % 2:  # a limit on a sum leaves only a corner, which uniform points miss
            corner = space.low if attempt % 4 == 1 else space.high
            x = space.snap(corner + run.rng.random() * (x - corner))
        if run.allowed(x):
            run.start = x
            run.recommend(x)
            run.note("The start breaks a deterministic constraint, so the search began elsewhere.")
            return True
    return False
